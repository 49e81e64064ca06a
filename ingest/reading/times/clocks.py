"""Which clock a file's stamps are on, and what its clock changes say of that."""

import numpy as np
import pandas as pd

from ridgecast.ingest.reading.advice import Choice, ask_for_zone
from ridgecast.ingest.reading.layouts import Context
from ridgecast.ingest.reading.options import Kind
from ridgecast.ingest.reading.times.stated_clocks import STANDARD, standard_clock, standard_offset
from ridgecast.ingest.reading.times.utc_conversion import clashes
from ridgecast.ingest.reading.times.wall_times import WallTimes
from ridgecast.ingest.reading.times.zones import get_zone

_HOUR = pd.Timedelta(hours=1)
# The local hour at which each is at its lowest, and how far a clock must be off to show in that.
_LOWEST_HOUR = {"load": 3, "temperature": 3, "irradiance": 0, "humidity": 15}
_HOURS_TO_SHOW = 3


def tell_clock(wall_times: WallTimes, context: Context, groups: np.ndarray | None = None) -> str:
    """The zone in which stamps without an offset are read."""
    layout, options, zone, notes = context.layout, context.options, context.zone, context.notes
    stated = wall_times.clock_zone or layout.market_clock
    if wall_times.offset.notna().all():
        return "UTC" if stated in (None, STANDARD) else str(stated)
    titled = None if stated else context.titled_clock
    if titled and zone and groups is not None and _belies(wall_times.wall, groups, zone, titled):
        notes.append(f"The title says {titled}, but the stamps change with the clock of {zone}.")
        return zone
    stated = stated or titled
    if not zone and stated in (None, STANDARD):
        raise ask_for_zone("its times have no UTC offset or time zone.")
    if stated == STANDARD and zone:
        stated = standard_clock(zone, wall_times.wall.max().year)
        notes.append(f"The file states standard time all year, which in {zone} is {stated}.")
    elif stated:
        overruled = options.timezone not in (None, stated)
        notes.append(
            f"Stamps are on the file's own clock, {stated}"
            + (f", not on that of {options.timezone}." if overruled else ".")
        )
    elif not (options.timezone or layout.timezone):
        notes.append(f"The file names no time zone, so {zone} is assumed.")
    return str(stated or zone)


def fixed_clocks(
    wall: pd.Series, groups: np.ndarray, values: pd.Series, zone: str, kind: Kind
) -> list[Choice]:
    """The clocks without summer time that a file of this zone may keep, the likeliest first."""
    if _repeats_an_hour(wall, groups, zone):
        return []
    offset = standard_offset(zone, wall.max().year) / 3600
    name = f"Etc/GMT{-offset:+.0f}" if offset % 1 == 0 else standard_clock(zone, wall.max().year)
    utc = Choice("timezone", "UTC", "if its times are in UTC")
    standard = Choice("timezone", name, "if it keeps standard time all year")
    if not offset:
        return [utc]
    if abs(offset) < _HOURS_TO_SHOW or kind not in _LOWEST_HOUR:
        return [standard, utc]
    means = values.groupby(wall.dt.hour).median().dropna()

    def lowness(hours_ahead: float) -> float:
        angles = (means.index + hours_ahead - _LOWEST_HOUR[kind]) * np.pi / 12
        return float(-(means - means.mean()) @ np.cos(angles))

    return [utc, standard] if lowness(offset) > lowness(0) else [standard]


def _repeats_an_hour(wall: pd.Series, groups: np.ndarray, zone: str) -> bool:
    """Whether stamps come twice where the zone's clock goes back, as they do not elsewhere."""
    local = wall.dt.tz_localize(get_zone(zone), ambiguous="NaT", nonexistent="shift_forward")
    is_repeat = clashes(wall, groups)
    return bool(is_repeat[local.isna()].mean() > is_repeat.mean() + 0.25)


def _belies(wall: pd.Series, groups: np.ndarray, zone: str, stated: str) -> bool:
    """Whether a fixed clock is stated, yet the stamps skip or repeat an hour as the zone does."""
    if "/" in stated or stated in ("CET", "EET", "WET"):
        return False
    times = wall.drop_duplicates().sort_values()
    local = times.dt.tz_localize(get_zone(zone), ambiguous="NaT", nonexistent="NaT")
    step = times.diff().median()
    skips = (times.diff() == step + _HOUR) & (local.diff() == step)
    return bool(skips.any()) or _repeats_an_hour(wall, groups, zone)
