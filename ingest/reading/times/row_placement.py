"""Puts a table's rows on the UTC time line, or says why that cannot be done."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ridgecast.config.section import format_duration
from ridgecast.errors import InputError
from ridgecast.ingest.reading import limits
from ridgecast.ingest.reading.layouts import Context
from ridgecast.ingest.reading.options import Edge, NoSeriesError, spell_option, unsettled
from ridgecast.ingest.reading.times.regularity import kept_up
from ridgecast.ingest.reading.times.utc_conversion import NO_TIME, find_steps, to_utc
from ridgecast.ingest.reading.times.wall_times import WallTimes
from ridgecast.ingest.reading.times.zones import get_zone
from ridgecast.weather_variables import VARIABLES

_HOUR = pd.Timedelta(hours=1)
_LONGEST_STEP = {"load": _HOUR, **dict.fromkeys(VARIABLES, 6 * _HOUR)}
_FAR_FROM_ALL = pd.Timedelta(days=300)  # a wrong year, less the span of a short file


@dataclass(frozen=True)
class Rows:
    """What timing needs to know of each row besides its stamp."""

    numbers: np.ndarray
    groups: np.ndarray  # rows of one series and issue share a group
    has_value: pd.Series


@dataclass(frozen=True)
class Placed:
    """Rows on the time line. `times` is NaT for empty rows that stand in for a skipped hour."""

    times: pd.Series
    step: pd.Timedelta
    zone: str
    offsets: pd.Series


def place_rows(wall_times: WallTimes, rows: Rows, is_energy: bool, context: Context) -> Placed:
    """UTC times: load by the start of its interval, irradiance by the end, the rest as stamped."""
    step, *other_steps = _tell_steps(wall_times, rows, context)
    zone = tell_clock(wall_times, context)
    back = step if _tell_edge(wall_times, step, context) == "end" else NO_TIME
    forward = step if _stamps_a_means_start(wall_times, context) else NO_TIME
    if other_steps:
        steps = ", ".join(map(format_duration, [step, *other_steps]))
        if back or forward or is_energy:
            raise InputError(
                f"its step changes ({steps}), so the length of each interval cannot be told. "
                "Split the file where the step changes."
            )
        context.notes.append(f"The step changes within the file: {steps}.")
    starts = to_utc(wall_times, get_zone(zone), rows.groups, rows.has_value, back)
    if (impossible := starts.isna() & rows.has_value).any():
        at = int(impossible.argmax())
        moment = wall_times.wall.iloc[at]
        raise unsettled(
            f"row {rows.numbers[at]}: it has a value for {moment:%Y-%m-%d %H:%M}, "
            f"which does not fit that day's clock in {zone}. The file may be in UTC, or in "
            "standard time all year (UTC-5 is Etc/GMT+5).",
            "timezone",
            "UTC",
        )
    offsets = (wall_times.wall - back - starts.dt.tz_localize(None)).set_axis(starts).dropna()
    times = starts if context.options.kind == "load" else starts + back + forward
    return Placed(times, step, zone, offsets)


def tell_clock(wall_times: WallTimes, context: Context) -> str:
    """The zone in which stamps without an offset are read."""
    layout, options, notes = context.layout, context.options, context.notes
    stated = wall_times.clock_zone or layout.market_clock
    if wall_times.offset.notna().all():
        return stated or "UTC"
    if stated:
        overruled = options.timezone not in (None, stated)
        notes.append(
            f"Stamps are on the file's own clock, {stated}"
            + (f", not on that of {options.timezone}." if overruled else ".")
        )
        return stated
    if zone := options.timezone or layout.timezone:
        return zone
    if not options.default_timezone:
        raise unsettled("its times have no UTC offset or time zone.", "timezone", "Asia/Tokyo")
    notes.append(f"The file names no time zone, so {options.default_timezone} is assumed.")
    return options.default_timezone


def check_span(wall: pd.Series, numbers: np.ndarray) -> None:
    """Refuse a mistyped year, which would stretch the series over decades of nothing."""
    distance = (wall - wall.quantile(0.5, interpolation="lower")).abs()
    farthest = int(distance.argmax())
    moment = wall.iloc[farthest]
    nearest = (wall[wall != moment] - moment).abs().min()
    if not limits.FIRST_YEAR <= moment.year <= limits.LAST_YEAR:
        cause = f"is outside the years {limits.FIRST_YEAR} to {limits.LAST_YEAR}"
    elif wall.max().year - wall.min().year > limits.MAX_YEARS:
        cause = f"makes the file span over the limit of {limits.MAX_YEARS} years"
    elif nearest > _FAR_FROM_ALL and wall.nunique() > 12 and wall.dt.hour.any():
        cause = f"is {nearest.days:,} days from any other time"
    else:
        return
    raise InputError(f"row {numbers[farthest]}: {moment.date()} {cause}. Correct its year.")


def _tell_steps(wall_times: WallTimes, rows: Rows, context: Context) -> list[pd.Timedelta]:
    """The file's usual step, then any other that it keeps up for a while."""
    series_step = context.options.series_step
    if series_step and not wall_times.period and _are_scattered(wall_times.wall):
        return [pd.Timedelta(series_step)]
    steps = (
        [wall_times.period] if wall_times.period else find_steps(wall_times.comparable, rows.groups)
    )
    if not steps:
        context.notes.append("A single time shows no step, so an hour is assumed.")
        return [_HOUR]
    kind = context.options.kind
    if kind in _LONGEST_STEP and steps[0] > _LONGEST_STEP[kind]:
        raise NoSeriesError(
            f"its values are {format_duration(steps[0])} apart, and daily or other long means are "
            f"not hourly readings. Export {kind} by the hour or finer, with times of day."
        )
    return steps


def _are_scattered(wall: pd.Series) -> bool:
    """Whether stamps keep up no step, and are not those of daily or monthly means either."""
    times = wall.drop_duplicates().sort_values()
    gaps = times.diff().dropna()
    if gaps.empty:
        return True
    # A clock change moves the stamps of daily means by an hour.
    whole_days = ((gaps - gaps.dt.round("D")).abs() <= _HOUR) & (gaps > _HOUR)
    if whole_days.all() and (len(gaps) > 3 or (times == times.dt.normalize()).all()):
        return False
    return not kept_up(gaps.dt.total_seconds().to_numpy(np.int64)).any()


def _stamps_a_means_start(wall_times: WallTimes, context: Context) -> bool:
    """A weather variable that is a mean is usually stamped at the end of its interval."""
    variable = VARIABLES.get(context.options.kind)
    if not (variable and variable.is_mean) or (wall_times.numbered and wall_times.edge == "end"):
        return False
    edge = context.options.stamps or wall_times.edge or context.layout.stamps
    if edge == "start":
        context.notes.append("Stamps mark the start of each interval, and are moved to its end.")
    elif not edge and not context.layout.weather:
        context.notes.append(
            "Each value is taken as the mean of the interval before its stamp. "
            f"If it is that of the one after, give {spell_option('stamps', 'start')}."
        )
    return edge == "start"


def _tell_edge(wall_times: WallTimes, step: pd.Timedelta, context: Context) -> Edge:
    """Whether a stamp marks the start or the end of its interval."""
    layout, options = context.layout, context.options
    if wall_times.numbered and wall_times.edge == "end":
        if options.kind == "load":
            context.notes.append("Intervals are numbered: the first of a day starts at midnight.")
        return "end"
    if options.kind != "load":
        return "start"
    first, last = wall_times.wall.min(), wall_times.wall.max()
    starts_late = first - first.normalize() == step
    edge = options.stamps or wall_times.edge or layout.stamps
    if not edge and layout.starts_at_midnight:
        edge = "end" if starts_late else "start"
    if edge == "end":
        context.notes.append("Stamps mark the end of each interval, and are moved to its start.")
    elif not edge and not layout.values:
        ends_at_midnight = starts_late and last == last.normalize()
        doubt = ", though the file runs from a step past midnight to midnight" * ends_at_midnight
        context.notes.append(
            f"Stamps are taken as interval starts{doubt}. "
            f"If they are ends, give {spell_option('stamps', 'end')}."
        )
    return edge or "start"
