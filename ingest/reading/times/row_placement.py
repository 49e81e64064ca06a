"""Puts a table's rows on the UTC time line, or says why that cannot be done."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from ridgecast.config.section import format_duration
from ridgecast.errors import InputError
from ridgecast.ingest.reading import limits
from ridgecast.ingest.reading.advice import Choice, UnsettledError, spell_option
from ridgecast.ingest.reading.layouts import Context
from ridgecast.ingest.reading.options import Edge, NoSeriesError
from ridgecast.ingest.reading.times.clocks import fixed_clocks, tell_clock
from ridgecast.ingest.reading.times.stated_clocks import standard_clock
from ridgecast.ingest.reading.times.utc_conversion import NO_TIME, clashes, to_utc
from ridgecast.ingest.reading.times.wall_times import WallTimes
from ridgecast.ingest.reading.times.zones import get_zone
from ridgecast.ingest.regularity import find_steps, kept_up
from ridgecast.weather_variables import VARIABLES

_HOUR = pd.Timedelta(hours=1)
# An hourly poll may slip a little.
_LONGEST_STEP = {"load": 1.25 * _HOUR, **dict.fromkeys(VARIABLES, 6 * _HOUR)}
_FAR_FROM_ALL = pd.Timedelta(days=300)  # a wrong year, less the span of a short file


@dataclass(frozen=True)
class Rows:
    """What timing needs to know of each row besides its stamp."""

    numbers: np.ndarray
    groups: np.ndarray  # rows of one series and issue share a group
    values: pd.Series
    has_value: pd.Series  # in any column, and other than zero


@dataclass(frozen=True)
class Placed:
    """Rows on the time line. `times` is NaT for empty rows that stand in for a skipped hour."""

    times: pd.Series
    step: pd.Timedelta
    zone: str
    offsets: pd.Series
    stamps_end: bool = False  # whether the time of a load marks the end of its interval


@dataclass(frozen=True)
class _Stamps:
    """The rows' stamps on one zone's clock. Telling the edge and placing share the conversions."""

    wall_times: WallTimes
    rows: Rows
    zone: str
    _converted: dict[pd.Timedelta, pd.Series] = field(default_factory=dict)

    def in_utc(self, back: pd.Timedelta) -> pd.Series:
        if back not in self._converted:
            rows, zone = self.rows, get_zone(self.zone)
            self._converted[back] = to_utc(self.wall_times, zone, rows.groups, rows.has_value, back)
        return self._converted[back]


def place_rows(wall_times: WallTimes, rows: Rows, is_energy: bool, context: Context) -> Placed:
    """UTC times: irradiance by the end of its interval, and all else as stamped."""
    step, *other_steps = _tell_steps(wall_times, rows, context)
    is_load = context.options.kind == "load"
    zone = tell_clock(wall_times, context, rows.groups)
    # A register's readings and uneven samples need their seconds.
    stamps = _Stamps(wall_times.to_the_second() if is_load else wall_times, rows, zone)
    back = step if _tell_edge(stamps, step, context) == "end" else NO_TIME
    forward = step if _stamps_a_means_start(wall_times, context) else NO_TIME
    if other_steps:
        steps = ", ".join(map(format_duration, [step, *other_steps]))
        if not is_load and (back or forward or is_energy):
            raise InputError(
                f"its step changes ({steps}), so the length of each interval cannot be told. "
                "Split the file where the step changes."
            )
        context.notes.append(f"The step changes within the file: {steps}.")
    placed = _place(stamps, step, back, context)
    times = placed.times + back + forward if back or forward else placed.times
    return replace(placed, times=times, stamps_end=is_load and bool(back))


def _place(stamps: _Stamps, step: pd.Timedelta, back: pd.Timedelta, context: Context) -> Placed:
    """Each row at the instant `back` before its stamp."""
    wall_times, rows, zone = stamps.wall_times, stamps.rows, stamps.zone
    wall, times = wall_times.wall, stamps.in_utc(back)
    if (impossible := times.isna() & rows.has_value).any():
        at = int(impossible.argmax())
        cause = (
            f"row {rows.numbers[at]}: it has a value for {wall.iloc[at]:%Y-%m-%d %H:%M}, "
            f"which does not fit that day's clock in {zone}."
        )
        clocks = fixed_clocks(wall, rows.groups, rows.values, zone, context.options.kind)
        if clocks and zone in (wall_times.clock_zone, context.titled_clock):
            standard = standard_clock(zone, wall.max().year)
            context.notes.append(f"It has no summer time, so {zone} is read as {standard}.")
            return _place(_Stamps(wall_times, rows, standard), step, back, context)
        other_edge = [Choice("stamps", "end", "if they mark the end of each interval")]
        raise UnsettledError(cause, other_edge + clocks, "If only that row is wrong, delete it.")
    distinct = times.drop_duplicates().dropna()
    offsets = (wall[distinct.index] - back - distinct.dt.tz_localize(None)).set_axis(distinct)
    return Placed(times, step, zone, offsets)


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
    period = wall_times.period
    steps = [period] if period else find_steps(wall_times.comparable, rows.groups)
    may_be_partial = context.options.may_be_partial and not period
    if not steps or (may_be_partial and _are_scattered(wall_times.wall)):
        return [_HOUR]  # this only places them on the clock, and their series gives their step
    kind = context.options.kind
    # Rows that state their own length are no long means, however far apart they are.
    if kind in _LONGEST_STEP and steps[0] > _LONGEST_STEP[kind] and not context.layout.minutes:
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
    elif not edge and context.layout.elements.keys().isdisjoint(VARIABLES):
        context.notes.append(
            "Each value is taken as the mean of the interval before its stamp. "
            f"If it is that of the one after, give {spell_option('stamps', 'start')}."
        )
    return edge == "start"


def _tell_edge(stamps: _Stamps, step: pd.Timedelta, context: Context) -> Edge:
    """Whether a stamp marks the start or the end of its interval."""
    wall_times, layout, options = stamps.wall_times, context.layout, context.options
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
    if not edge and _changes_prove_ends(stamps, step):
        context.proved["stamps"] = edge = "end"
        context.notes.append(
            "Its clock changes show that stamps mark the end of each interval, so they are moved "
            "to its start."
        )
    elif edge == "end":
        context.notes.append("Stamps mark the end of each interval, and are moved to its start.")
    elif not edge and "load" not in layout.elements:
        ends_at_midnight = starts_late and last == last.normalize()
        doubt = ", though the file runs from a step past midnight to midnight" * ends_at_midnight
        context.notes.append(
            f"Stamps are taken as interval starts{doubt}. "
            f"If they are ends, give {spell_option('stamps', 'end')}."
        )
    return edge or "start"


def _changes_prove_ends(stamps: _Stamps, step: pd.Timedelta) -> bool:
    """Whether rows that have no instant as starts fall into line as ends."""
    rows = stamps.rows
    as_starts = clashes(stamps.in_utc(NO_TIME), rows.groups) & rows.has_value
    if not as_starts.any():
        return False
    times = stamps.in_utc(step)
    as_ends = clashes(times, rows.groups) & rows.has_value
    goes_on = (times[as_starts & ~as_ends] + step).isin(times).any()
    return bool(goes_on and as_ends.sum() < as_starts.sum() and times[as_ends].notna().all())
