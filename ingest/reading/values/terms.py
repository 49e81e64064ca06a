"""One column of values, as a term of the sum that gives a series."""

from dataclasses import dataclass

import pandas as pd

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
