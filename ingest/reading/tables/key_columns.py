"""The series and issue time of each row, which tell apart the values of one time."""

import numpy as np
import pandas as pd

from ridgecast.ingest.reading import vocabulary
from ridgecast.ingest.reading.layouts import Context, matching
from ridgecast.ingest.reading.options import unsettled
from ridgecast.ingest.reading.result import TIME_DTYPE
from ridgecast.ingest.reading.tables.table import Column, Table
from ridgecast.ingest.reading.tables.value_columns import find_column
from ridgecast.ingest.reading.times.row_placement import tell_clock
from ridgecast.ingest.reading.times.time_columns import TimeColumns
from ridgecast.ingest.reading.times.utc_conversion import NO_TIME
from ridgecast.ingest.reading.times.wall_times import WallTimes, read_wall_times
from ridgecast.ingest.reading.times.zones import get_zone
from ridgecast.ingest.reading.vocabulary import words


def find_key_columns(table: Table, context: Context) -> tuple[Column | None, Column | None]:
    """The columns of series and of issue times."""
    options = context.options
    series = issued = None
    if options.series_column:
        series = find_column(table.columns, options.series_column, "series_column")
    elif context.layout.series:
        candidates = matching(table.columns, context.layout.series)
        series = next((c for c in candidates if c.cells[c.cells != ""].nunique() > 1), None)
    if options.issued_column:
        issued = find_column(table.columns, options.issued_column, "issued_column")
    return series, issued


def read_keys(
    table: Table, series: Column | None, issued: Column | None, needed: pd.Series, context: Context
) -> pd.DataFrame:
    """Columns `series` and `issued`, which each `needed` row must fill if they are given."""
    keys = pd.DataFrame({"series": series.cells if series else ""}, index=needed.index)
    if series:
        table.refuse((series.cells == "") & needed, series, "names no series")
    keys["issued"] = pd.Series(dtype=TIME_DTYPE)
    if issued:
        wall_times = read_wall_times(TimeColumns(issued), context)
        table.refuse(wall_times.wall.isna() & needed, issued, "is not an issue time")
        keys["issued"] = _issue_times(wall_times, context).astype(TIME_DTYPE)
    return keys


def check_one_value_a_time(
    wall_times: WallTimes, groups: np.ndarray, values: pd.Series, spare: dict[str, pd.Series]
) -> None:
    """Refuse a long table of several series or issues that is being read as one."""
    keys = pd.DataFrame({"group": groups, "time": wall_times.comparable})
    if not keys.duplicated().any():
        return
    versions = values.groupby([keys["group"], keys["time"]]).nunique()
    if (versions > 1).mean() <= 0.5:
        return
    cause = "most times have several different values"
    for name, cells in spare.items():
        recurs = cells.nunique() <= len(cells) / 2
        if recurs and keys.assign(key=cells).duplicated().mean() < 0.01:  # but for clock changes
            likely = bool(vocabulary.SERIES.search(words(name)))
            raise unsettled(
                f"{cause}, one for each {name!r}.", "series_column", name, likely=likely
            )
    raise unsettled(
        f"{cause}. For forecasts made at several times, name their `issued_column`. "
        "For several series, name the column that tells them apart.",
        "series_column",
        "NAME",
    )


def _issue_times(wall_times: WallTimes, context: Context) -> pd.Series:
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
