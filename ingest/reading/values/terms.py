"""One column of values, as a term of the sum that gives a series."""

from dataclasses import dataclass

import pandas as pd

from ridgecast.ingest.placeholders import are_placeholders, is_placeholder, outlying_placeholders
from ridgecast.ingest.reading.values.units import Unit


@dataclass(frozen=True)
class Term:
    """A column's numbers as written, with its unit and its sign in a sum.

    Some formats also say of each number when it was `published`, in UTC, and whether it is still
    `provisional`. Those decide between two values for one time.
    """

    name: str
    numbers: pd.Series
    unit: Unit
    sign: int
    published: pd.Series | None = None
    provisional: pd.Series | None = None


def in_standard_unit(
    term: Term, series: pd.Series, step: pd.Timedelta, notes: list[str]
) -> pd.Series:
    """Converted weather, in which no placeholder such as -999 passes for a reading."""
    numbers = term.numbers
    converted = term.unit.convert(numbers, step).mask(is_placeholder(numbers.to_numpy()), numbers)
    if not (is_outlying := outlying_placeholders(numbers, series)).any():
        return converted
    is_hidden = is_outlying & ~are_placeholders(converted, series)
    if is_hidden.any():
        notes.append(
            f"Placeholders such as {numbers[is_hidden].iloc[0]:g}, which count as missing: "
            f"{is_hidden.sum():,}."
        )
    return converted.mask(is_hidden)
