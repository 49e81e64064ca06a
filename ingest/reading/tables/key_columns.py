"""The columns of time, series and issue time, which tell a table's rows apart."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from ridgecast.ingest.reading.layouts import Context, matching
from ridgecast.ingest.reading.result import TIME_DTYPE
from ridgecast.ingest.reading.tables.column_names import find_column
from ridgecast.ingest.reading.tables.table import Column, Table
from ridgecast.ingest.reading.times.clocks import tell_clock
from ridgecast.ingest.reading.times.time_columns import TimeColumns, find_time_columns
from ridgecast.ingest.reading.times.utc_conversion import NO_TIME
from ridgecast.ingest.reading.times.wall_times import WallTimes, read_wall_times
from ridgecast.ingest.reading.times.zones import get_zone


@dataclass(frozen=True)
class KeyColumns:
    time: TimeColumns
    series: Column | None
    issued: Column | None

    @classmethod
    def of(cls, table: Table, context: Context) -> Self:
        options = context.options
        series = issued = None
        if options.series_column:
            series = find_column(table.columns, options.series_column, "series_column")
        else:
            candidates = matching(table.columns, context.layout.series)
            series = next((c for c in candidates if c.cells[c.cells != ""].nunique() > 1), None)
        if options.issued_column:
            issued = find_column(table.columns, options.issued_column, "issued_column")
        time = find_time_columns([c for c in table.columns if c not in (series, issued)])
        return cls(time, series, issued)

    @property
    def needed(self) -> list[Column]:
        time = self.time
        return list(filter(None, (time.date, time.clock, time.minute, self.series, self.issued)))

    @property
    def columns(self) -> list[Column]:
        """With the rivals of those, such as an interval's end. None of them holds values."""
        return [*self.needed, *self.time.used]

    def read(self, table: Table, needed: pd.Series, context: Context) -> pd.DataFrame:
        """Columns `series` and `issued`, which each `needed` row must fill if they are given."""
        series, issued = self.series, self.issued
        keys = pd.DataFrame({"series": series.cells if series else ""}, index=needed.index)
        if series:
            table.refuse((series.cells == "") & needed, series, "names no series")
        keys["issued"] = pd.Series(dtype=TIME_DTYPE)
        if issued:
            wall_times = read_wall_times(TimeColumns(issued), context)
            table.refuse(wall_times.wall.isna() & needed, issued, "is not an issue time")
            keys["issued"] = _issue_times(wall_times, context).astype(TIME_DTYPE)
        return keys


def _issue_times(wall_times: WallTimes, context: Context) -> pd.Series:
    # To the second: rounded up, a forecast downloaded just before its origin would come too late.
    wall_times = replace(wall_times, clock=wall_times.unrounded)
    if wall_times.clock.max() == NO_TIME:
        context.notes.append(
            "Forecasts count as known from the midnight that starts their issue day."
        )
    written = (wall_times.wall - wall_times.offset).dt.tz_localize("UTC")
    if written.count() == wall_times.wall.count():
        return written
    # In a repeated hour take the later instant: a forecast must not seem known too early.
    winter = np.zeros(len(written), dtype=bool)
    zone = get_zone(tell_clock(wall_times, context))
    local = wall_times.wall.dt.tz_localize(zone, ambiguous=winter, nonexistent="shift_forward")
    return written.fillna(local.dt.tz_convert("UTC"))
