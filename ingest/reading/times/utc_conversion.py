"""From a wall clock to UTC, through the hours that clock changes skip or repeat."""

from collections.abc import Iterator
from datetime import tzinfo

import numpy as np
import pandas as pd

from ridgecast.ingest.reading.times.wall_times import DAY, WallTimes

NO_TIME = pd.Timedelta(0)
_HOUR = pd.Timedelta(hours=1)


def to_utc(
    wall_times: WallTimes,
    zone: tzinfo,
    groups: np.ndarray,
    has_value: pd.Series,
    back: pd.Timedelta,
) -> pd.Series:
    """The instant `back` before each stamp, or NaT where the zone's clock never showed it.

    Writers differ in how they label the hours around a clock change. The reading that leaves
    the fewest values without an instant of their own is the file's.
    """
    written = (wall_times.wall - wall_times.offset - back).dt.tz_localize("UTC")
    if written.notna().all():
        return written
    best, fewest = written, np.inf
    for times in _readings(wall_times, zone, groups, back):
        times = written.fillna(times.dt.tz_convert("UTC"))
        if (count := (clashes(times, groups) & has_value).sum()) < fewest:
            best, fewest = times, count
        if not fewest:
            break
    return best


def clashes(times: pd.Series, groups: np.ndarray) -> pd.Series:
    """The rows that have no instant of their own."""
    # Sorting takes a fraction of the memory that hashing does.
    instants = pd.DatetimeIndex(times).asi8
    order = np.lexsort((instants, groups))
    is_repeat = np.zeros(len(times), bool)
    is_repeat[order[1:]] = (np.diff(instants[order]) == 0) & (np.diff(groups[order]) == 0)
    return times.isna() | is_repeat


def _readings(
    wall_times: WallTimes, zone: tzinfo, groups: np.ndarray, back: pd.Timedelta
) -> Iterator[pd.Series]:
    day, clock = wall_times.day, wall_times.clock
    if wall_times.period:
        yield _elapsed(day, clock - back, zone)
    # "Hour ending 2:00" names the hour that starts at 1:00, even if the clock then jumps.
    overruns = (clock - back >= DAY) & wall_times.numbered
    yield _localise((wall_times.wall - back).mask(overruns), zone, groups)
    if back > NO_TIME:
        yield _localise(wall_times.wall.mask(overruns), zone, groups) - back
    if wall_times.numbered and not wall_times.period:
        yield _elapsed(day, clock - back, zone)


def _elapsed(day: pd.Series, since_midnight: pd.Series, zone: tzinfo) -> pd.Series:
    summer = np.ones(len(day), dtype=bool)
    times = day.dt.tz_localize(zone, ambiguous=summer, nonexistent="shift_forward") + since_midnight
    return times.where(times.dt.tz_localize(None).dt.normalize() == day)


def _localise(wall: pd.Series, zone: tzinfo, groups: np.ndarray) -> pd.Series:
    """Of a repeated time, the one that comes first in time order is summer time."""
    sure = wall.dt.tz_localize(zone, ambiguous="NaT", nonexistent="NaT")
    if not (unsure := sure.isna() & wall.notna()).any():
        return sure
    moves = wall.diff()
    newest_first = (moves < NO_TIME).sum() > (moves > NO_TIME).sum()
    rows = pd.DataFrame({"group": groups, "day": wall.dt.normalize(), "wall": wall})[unsure]
    rows = rows[::-1] if newest_first else rows
    night = [rows["group"], rows["day"]]
    # Irregular stamps never repeat, but they step back.
    steps_back = (rows["wall"].groupby(night).diff() < NO_TIME).groupby(night).cumsum()
    turns = rows.groupby(["group", "wall"]).cumcount()
    has_stepped = steps_back.groupby(night).transform("max") == 1
    if not rows.assign(turn=steps_back)[has_stepped].duplicated().any():
        turns = turns.mask(has_stepped, steps_back)
    # If a group's first times come only once and it goes straight on, they are the second turn.
    is_single = turns.groupby(night).transform("max") == 0
    first, last = (rows["wall"].groupby(night).transform(end) for end in ("min", "max"))
    if is_single.any():
        starts = wall.groupby(groups).transform("min")[rows.index]
        goes_on = wall.mask(unsure).groupby(groups).transform("min")[rows.index] - last <= _HOUR
        turns = turns.mask(is_single & (first == starts) & goes_on, 1)
    summer = (turns % 2 == 0).reindex(wall.index, fill_value=True).to_numpy(bool)
    return wall.dt.tz_localize(zone, ambiguous=summer, nonexistent="NaT")
