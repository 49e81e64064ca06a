"""What a source said: its numbers as written, under headings that say how they were labelled.

The reader produces this record and the store keeps it. Only `interpreting` turns it into load.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Literal, NamedTuple, Self

import numpy as np
import pandas as pd

from ridgecast.arrays import Flags, Floats, Ints
from ridgecast.local_time import NO_TIME as NO_TIME

TIME_COLUMNS = ("time", "issued", "published")
_UTC_MICROSECONDS = pd.DatetimeTZDtype("us", "UTC")


@dataclass(frozen=True)
class Heading:
    """What a source says of one column, or of one kind of row in a column.

    Attributes
    ----------
    series
        The name of the series, which may be empty if it `is_lone`.
    is_lone
        Whether the file held no other series. It is then called "", unless others join it.
    may_have_peers
        Whether another lone name may be another series, and not just another header.
    channel
        The name of this part of a sum. It is empty if the numbers are the whole series.
    sign
        The sign in that sum.
    terms
        The table's channels, if the user or the format has named each as a term of the sum.
    company
        If not, a key that the channels share which the table gives for the same times.
    alone_as
        Set if the file had nothing but this "tariff" or "export". A tariff is then a channel only
        if other files have it as one, and an export is read only if they have nothing else.
    lists_channels
        Whether the format has a row, if only a blank one, for each channel that a meter has.
    column, unit
        The names of the column and its unit, for messages.
    scale, is_energy
        The factor that gives MW, or MWh if the numbers are energy.
    unit_stated
        False if the unit was assumed, and None if an early release did not record that.
    table_step
        For a series with a single row, the step of the table's others in seconds, or else 0.
    stamps_end
        Whether a stamp marks the end of an interval.
    may_be_register, is_named_register
        Whether the format allows a cumulative register, and whether the header speaks of one.
    derived_from
        Set if these are not a source's numbers, but the values that a store of format 1 had
        worked out: from "values" or from a "register".
    """

    series: str = ""
    is_lone: bool = False
    may_have_peers: bool = False
    channel: str = ""
    sign: int = 1
    terms: tuple[str, ...] = ()
    company: str = ""
    alone_as: Literal["", "tariff", "export"] = ""
    lists_channels: bool = False
    column: str = ""
    unit: str = ""
    scale: float = 1.0
    is_energy: bool = False
    unit_stated: bool | None = True
    table_step: int = 0
    stamps_end: bool = False
    may_be_register: bool = False
    is_named_register: bool = False
    derived_from: Literal["", "values", "register"] = ""


@dataclass(frozen=True)
class Rows:
    """Arrays of one length, with times in seconds since 1970.

    A DataFrame would hold the same, but costs too much when it is made for thousands of series.

    Attributes
    ----------
    time, value
        The stamp and the number, which is NaN where the source left a blank.
    issued, published, provisional
        When a forecast was made, when the value was published, and whether it may yet change.
    step_seconds
        The step that the file states or keeps up at this row, or 0 if it shows none.
    file, row
        The file's number, and the row's within it. For interpreting, files are numbered by rank.
    edition
        The number of the ingest that stored the row. Later ones that repeat it do not store it.
    heading
        The position of the row's heading in a list that goes with the rows.
    """

    time: Ints
    value: Floats
    issued: Ints
    published: Ints
    provisional: Flags
    step_seconds: Ints
    file: Ints
    row: Ints
    edition: Ints
    heading: Ints

    @classmethod
    def of(cls, time: Ints, **columns: Any) -> Self:
        """Rows from arrays or single values. What is not given is absent, false or 0."""
        given = {"time": time, "issued": NO_TIME, "published": NO_TIME} | columns
        return cls(**{name: _column(name, given.get(name, 0), len(time)) for name in DTYPES})

    @classmethod
    def join(cls, parts: Sequence["Rows"]) -> "Rows":
        if len(parts) == 1:
            return parts[0]
        if not parts:
            return cls.of(np.zeros(0, np.int64))
        return cls(**{n: np.concatenate([getattr(part, n) for part in parts]) for n in DTYPES})

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, chosen: np.ndarray | slice) -> Self:
        if isinstance(chosen, np.ndarray) and chosen.dtype == bool and chosen.all():
            return self
        time = self.time[chosen]

        def part(column: np.ndarray) -> np.ndarray:
            is_single_value = column.strides == (0,) and len(column)
            return np.broadcast_to(column[0], len(time)) if is_single_value else column[chosen]

        others = {name: part(getattr(self, name)) for name in DTYPES if name != "time"}
        return type(self)(time=time, **others)

    def assign(self, **columns: Any) -> Self:
        return replace(self, **{n: _column(n, new, len(self)) for n, new in columns.items()})

    @property
    def valued(self) -> Self:
        return self[~np.isnan(self.value)]

    def to_columns(self) -> dict[str, Any]:
        """The arrays by name, with the times as zone-aware ones."""
        columns = {name: getattr(self, name) for name in DTYPES}
        return columns | {name: to_times(columns[name]) for name in TIME_COLUMNS}

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame(self.to_columns())


DTYPES: dict[str, type] = {field.name: np.int32 for field in fields(Rows)}
DTYPES |= dict.fromkeys(TIME_COLUMNS, np.int64) | {"value": np.float64, "provisional": np.bool_}


class Block(NamedTuple):
    """The rows of one heading in one table. `place` names the table's member or sheet."""

    heading: Heading
    rows: Rows
    place: str = ""


def to_times(seconds: Ints) -> pd.DatetimeIndex:
    microseconds = np.multiply(seconds, 1_000_000, dtype=np.int64, casting="unsafe")
    microseconds[seconds == NO_TIME] = NO_TIME
    return pd.DatetimeIndex(microseconds, dtype=_UTC_MICROSECONDS, copy=False)


def to_seconds(times: pd.Series | pd.DatetimeIndex) -> Ints:
    return np.asarray(times.to_numpy("datetime64[s]").astype(np.int64))


def field_of(headings: Sequence[Heading], name: str, rows: Rows) -> np.ndarray:
    """One attribute of each row's heading."""
    of_heading = np.array([getattr(heading, name) for heading in headings])
    return of_heading.repeat(len(rows)) if len(headings) == 1 else of_heading[rows.heading]


def group_numbers(*keys: np.ndarray) -> Ints:
    """Number the rows from 0, so that those which agree in all the keys share a number."""
    order = np.lexsort(keys[::-1])
    begins = np.zeros(len(order), bool)
    for key in keys:
        ordered = key[order]
        begins[1:] |= ordered[1:] != ordered[:-1]
    numbers = np.empty(len(order), np.int64)
    numbers[order] = np.cumsum(begins)
    return numbers


def highest_in_group(groups: Ints, values: Ints, among: Flags) -> Ints:
    """For each row, the highest of its group's values `among` some rows, or a very low number."""
    highest = np.full(len(groups), NO_TIME)
    np.maximum.at(highest, groups[among], values[among].astype(np.int64))
    return highest[groups]


def _column(name: str, values: Any, length: int) -> np.ndarray:
    """A single value is repeated without taking memory, which matters in wide tables."""
    array: np.ndarray = np.asarray(values, DTYPES[name])
    return array if array.ndim else np.broadcast_to(array, length)
