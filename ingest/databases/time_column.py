"""The column by which a query's rows are sorted, and by which the recent ones are asked for."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import timedelta
from typing import Self

import numpy as np
import pandas as pd
import pyarrow as pa

from ridgecast.arrays import Flags
from ridgecast.ingest.databases.cells import Cells
from ridgecast.ingest.reading.options import NoSeriesError
from ridgecast.ingest.reading.tables.table import Column
from ridgecast.ingest.reading.times.dates import UNIX_TIME
from ridgecast.ingest.reading.times.time_columns import find_time_columns
from ridgecast.ingest.reading.times.wall_times import closes_its_day
from ridgecast.ingest.reading.times.zones import get_zone

_ISO_DATE = r"\d{4}-\d\d-\d\d(?:[ T].*)?"
_NUMBERS = ("int", "float", "Decimal")
_MILLISECONDS_FROM = 1e11  # as seconds, this would be the year 5138


@dataclass(frozen=True)
class TimeColumn:
    """A column whose values the database orders as times, at least to the day.

    Attributes
    ----------
    kind
        As in `Cells`.
    days, times
        Each row's date as written, and its time. Without an offset, that is the wall clock's.
    per_second
        The units in a second of a Unix time, or else 0.
    is_local
        Whether any time lacks an offset.
    """

    name: str
    kind: str
    days: pd.DatetimeIndex
    times: pd.DatetimeIndex
    per_second: int
    is_local: bool

    @classmethod
    def find(cls, cells: Cells, other_than: Collection[str | None]) -> Self | None:
        """The column that the reader takes for the date, unless its values do not sort."""
        excluded = {name.casefold() for name in other_than if name}
        columns = [
            Column(name, pd.Series(cells.table[name].fill_null(""), dtype="str"))
            for name in cells.table.column_names
            if name.casefold() not in excluded
        ]
        try:
            return cls.of(cells, find_time_columns(columns).date.name)
        except NoSeriesError:  # the reader will say what is wrong
            return None

    @classmethod
    def of(cls, cells: Cells, name: str) -> Self | None:
        if (kind := cells.kinds.get(name)) is None:
            return None
        codes, texts = pd.Series(cells.table[name], dtype="str").factorize()
        per_second, is_local = 0, False
        if kind in _NUMBERS and texts.str.fullmatch(UNIX_TIME).all():
            numbers = texts.astype(float)
            per_second = 1000 if numbers.min() > _MILLISECONDS_FROM else 1
            if numbers.max() / per_second > _MILLISECONDS_FROM:  # seconds and milliseconds mixed
                return None
            times = pd.to_datetime((numbers // per_second).astype("int64"), unit="s")
            days = times.normalize()
        elif (
            kind in ("instant", "datetime", "date", "str") and texts.str.fullmatch(_ISO_DATE).all()
        ):
            days = pd.to_datetime(texts.str[:10], format="%Y-%m-%d", errors="coerce")
            times = pd.to_datetime(texts, format="ISO8601", utc=True, errors="coerce")
            if days.hasnans or times.hasnans:
                times = days.tz_localize("UTC")  # such as 24:00: a day's rows keep their order
            times = times.tz_localize(None)
            is_local = not texts.str.contains(r":\d\d(?:\.\d+)? ?(?:Z|UTC|[-+]\d)").all()
        else:
            return None
        days, times = (each.take(codes, fill_value=pd.NaT) for each in (days, times))
        return cls(name, kind, days, times, per_second, is_local)

    def first_recent_day(self, look_back: timedelta, now: pd.Timestamp) -> pd.Timestamp:
        """Counted from the newest row, but never from a forecast's or a stray future date."""
        today = now.tz_convert(None).normalize()
        past = self.days[self.days <= today]
        return ((past.max() if len(past) else today) - look_back).normalize()

    def bound(self, day: pd.Timestamp) -> object:
        """The start of a day, as a value of this column's own type."""
        if self.per_second:
            return int(day.timestamp()) * self.per_second
        return {
            "instant": day.tz_localize("UTC").to_pydatetime(),
            "datetime": day.to_pydatetime(),
            "date": day.date(),
            "str": day.date().isoformat(),
        }[self.kind]

    def is_before(self, day: pd.Timestamp) -> Flags:
        """Rows without a time count as earlier."""
        return np.asarray(~(self.days >= day))

    def in_order(self, table: pa.Table, zone: str) -> pa.Table:
        """The rows by time, except on days on which the reader learns from their order.

        Only that tells the two turns of a repeated hour, and a 00:00 that stands for 24:00.
        """
        positions, moves = np.arange(len(table)), np.diff(self.times.asi8)
        if (moves < 0).sum() > 10 * (moves > 0).sum() and self.times.hour.any():  # newest first
            positions = positions[::-1]
        keeps_order = self.days.isin(self.days[self.is_repeated(zone)]) | self._closes_days()
        ticks = self.times.where(~keeps_order, self.days).asi8
        return table.take(positions[np.argsort(ticks[positions], kind="stable")])

    def is_repeated(self, zone: str) -> Flags:
        """For each row, whether its time lacks an offset and came twice on that zone's clock."""
        if not self.is_local:
            return np.zeros(len(self.times), bool)
        wall = self.times.dropna().unique()
        placed = wall.tz_localize(get_zone(zone), ambiguous="NaT", nonexistent="shift_forward")
        return self.times.isin(wall[placed.isna()])

    def _closes_days(self) -> bool:
        return self.is_local and closes_its_day(
            pd.Series(self.days), pd.Series(self.times - self.days)
        )
