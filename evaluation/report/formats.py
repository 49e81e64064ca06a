"""Numbers, times and tables as text, for the pages and the terminal alike."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from math import floor, isfinite, log10

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

MISSING = "–"
_WEATHER = {
    "forecast": "weather forecast",
    "observed": "observed weather (hindsight)",
    "past-years": "the weather of past years",
    "none": "no weather",
}


@dataclass(frozen=True)
class Table:
    """Cells of text. The first `labels` columns hold words, and the others numbers."""

    headings: list[str]
    rows: list[list[str]]
    labels: int = 1

    @classmethod
    def of(cls, columns: Mapping[str, Sequence[str]], labels: int = 1) -> "Table":
        return cls([*columns], [[*row] for row in zip(*columns.values(), strict=True)], labels)

    def frame(self) -> pd.DataFrame:
        return pd.DataFrame(self.rows, columns=self.headings)


def decimals(values: ArrayLike, digits: int = 4) -> int:
    """The decimal places that give the largest of the values so many digits."""
    sizes = np.abs(np.asarray(values, dtype=float))
    largest = sizes[np.isfinite(sizes)].max(initial=0)
    return min(max(digits - 1 - floor(log10(largest)), 0), 9) if largest else 0


def number(value: float | None, places: int | None = None, *, signed: bool = False) -> str:
    if value is None or not isfinite(value):
        return MISSING
    places = decimals(value, digits=3) if places is None else places
    sign = "+" if signed and round(value, places) else ""
    return f"{value:{sign}z,.{places}f}"


def with_units(heading: str, cells: Sequence[str], units: Sequence[str]) -> dict[str, list[str]]:
    """A column whose unit is in its heading if the rows share one, and else in each cell."""
    if len(set(units)) == 1:
        return {f"{heading} {units[0]}": list(cells)}
    pairs = zip(cells, units, strict=True)
    return {heading: [cell if cell == MISSING else f"{cell} {unit}" for cell, unit in pairs]}


def percent(value: float | None, places: int = 1, *, signed: bool = False) -> str:
    text = number(value, places, signed=signed)
    return text if text == MISSING else f"{text}%"


def span(low: float, high: float, places: int) -> str:
    return f"{number(low, places)} to {number(high, places)}"


def day(when: date) -> str:
    return f"{when:%a} {when.day} {when:%b %Y}"


def month(name: str) -> str:
    """A month such as "2011-01", as "Jan 2011"."""
    return f"{date.fromisoformat(f'{name}-01'):%b %Y}"


def period(first: date, last: date) -> str:
    return day(first) if day(first) == day(last) else f"{day(first)} to {day(last)}"


def clock(time: pd.Timestamp) -> str:
    """The local time, with its offset in the hour that a clock change repeats."""
    local = time.to_pydatetime()
    repeated = local.replace(fold=0).utcoffset() != local.replace(fold=1).utcoffset()
    return f"{local:%H:%M}" + (f" (UTC{local.isoformat()[-6:]})" if repeated else "")


def moment(time: pd.Timestamp) -> str:
    return f"{day(time)}, {clock(time)}"


def weekday_clock(time: pd.Timestamp) -> str:
    return f"{time:%a} {time.day} {clock(time)}"


def interval_rows(table: pd.DataFrame, columns: list[str]) -> list[list[str]]:
    """Each interval's time and its values in `columns`, all to the decimals of the mean."""
    places = decimals(table["mean"])
    return [
        [weekday_clock(time), *(number(value, places) for value in values)]
        for time, values in zip(table["time"], table[columns].to_numpy(), strict=True)
    ]


def chance(probability: float) -> str:
    """A probability, never rounded to certainty."""
    if probability < 0.01:
        return "<1%"
    return ">99%" if probability > 0.99 else f"{probability:.0%}"


def weather(column: pd.Series) -> str:
    return ", ".join(_WEATHER[kind] for kind in column.unique())
