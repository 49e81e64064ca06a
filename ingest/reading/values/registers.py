"""A meter's cumulative register: how it is told, and the load that its rises give."""

from collections import Counter
from datetime import timedelta
from typing import NamedTuple

import numpy as np
import pandas as pd

from ridgecast.arrays import Flags, Floats, Ints
from ridgecast.errors import InputError
from ridgecast.ingest.reading.advice import Choice, UnsettledError
from ridgecast.ingest.reading.layouts import Context
from ridgecast.ingest.reading.options import NoSeriesError
from ridgecast.ingest.reading.values.unit import Unit
from ridgecast.local_time import nanoseconds

_HOUR = 3600
# No load keeps rising for this long, and for so many values between resets, with so few slips.
_HOURS_TO_TELL, _RISES_TO_TELL, _MOST_SLIPS = 20, 12, 0.03
_HOURS_TO_TELL_A_RAMP = 7 * 24  # one that rises evenly may be made up, as in an example
_MOST_FALLS = 0.25  # of the rises; beyond that it is no register, whatever the user says
_STEPS = 60 * np.array([1, 5, 10, 15, 30, 60])
_JUMP = 100  # times the rise of other intervals: that is another meter, and no load
_FURTHEST_RETURN = 5000  # readings


class Course(NamedTuple):
    """How a column's values move. A reset loses over half of the value, and a slip less."""

    name: str
    unit: Unit
    rises: int
    resets: int
    slips: int
    hours: float
    is_even: bool

    @classmethod
    def of(cls, name: str, unit: Unit, seconds: Ints, values: Floats) -> "Course":
        found = values > 0  # a logger writes 0 for no reading
        seconds, first = np.unique(seconds[found], return_index=True)
        values = values[found][first]
        moves = np.diff(values)
        rises, resets = moves[moves > 0], (values[1:] < values[:-1] / 2).sum()
        is_even = not len(rises) or np.isclose(rises, np.median(rises)).mean() > 0.9
        hours = np.ptp(seconds) / _HOUR if len(seconds) else 0
        return cls(name, unit, len(rises), resets, (moves < 0).sum() - resets, hours, bool(is_even))

    @property
    def falls(self) -> int:
        return self.resets + self.slips

    @property
    def is_load(self) -> bool:
        return self.falls > max(_MOST_FALLS * self.rises, 2)

    @property
    def is_register(self) -> bool:
        if self.rises < _RISES_TO_TELL * (self.resets + 1) or self.slips > _MOST_SLIPS * self.rises:
            return False
        if self.is_even:
            return self.unit.is_energy and not self.falls and self.hours >= _HOURS_TO_TELL_A_RAMP
        return self.hours >= _HOURS_TO_TELL


def may_be_registers(courses: list[Course]) -> bool:
    return bool(courses) and all(each.unit.is_energy and not each.is_load for each in courses)


def are_registers(courses: list[Course], context: Context) -> bool:
    """Whether a table's columns hold registers.

    All or none do, so one that stands still, as an unused tariff's does, follows the others.
    """
    stated = context.options.cumulative
    rising = [course.name for course in courses if stated or course.is_register]
    if not rising:
        if may_be_registers(courses) and all(c.rises > 2 and not c.falls for c in courses):
            context.notes.append(
                "The values only rise, but are too few to tell a register. If they are a meter's "
                "running total, give --cumulative (`cumulative = true` in a config)."
            )
        return False
    if loads := [course.name for course in courses if course.is_load]:
        if stated:
            raise InputError(
                f"column {loads[0]!r} rises and falls, so it is no cumulative register. Take "
                "`cumulative` out, or name another column."
            )
        raise InputError(
            f"column {rising[0]!r} holds a cumulative register, but a series of {loads[0]!r} rises "
            "and falls. Read only one kind, by `column` or `where`."
        )
    for name, unit, *_ in courses:
        if not unit.is_energy:
            has = "no unit" if unit.assumed else f"{unit.name}, which is no unit of energy"
            likely = ["kWh", "Wh", "MWh"] if unit.assumed else [f"{unit.name}h"]
            raise UnsettledError(
                f"column {name!r} is read as a meter's cumulative register, but has {has}.",
                [Choice("unit", each) for each in likely],
                "If it is the load itself, give --no-cumulative (`cumulative = false`).",
            )
    if not stated:
        context.proved["cumulative"] = True
    context.notes.append("The values are a cumulative register, so its rises are the load.")
    return True


def regular_intervals(
    times: pd.Series, groups: Ints, known_step: timedelta | None
) -> tuple[pd.Timedelta, int]:
    """The step of the intervals that suit readings at these times, and their phase in seconds."""
    seconds, groups = nanoseconds(times.dropna()) // 10**9, groups[times.notna()]
    order = np.lexsort((seconds, groups))
    gaps = np.diff(seconds[order])[np.diff(groups[order]) == 0]
    usual = np.median(gaps[gaps > 0]) if gaps.any() else _HOUR
    if usual > 1.5 * _HOUR:
        raise NoSeriesError(
            f"its register is read every {usual / _HOUR:.0f} hours, which tells no hourly load. "
            "Export it by the hour or finer."
        )
    usual = known_step.total_seconds() if known_step else usual
    step = int(_STEPS[np.abs(np.log(_STEPS / usual)).argmin()])
    phase = int(np.bincount(seconds % step).argmax())
    # Whole hours of some zones are quarters of UTC's. Any other phase is a logger's.
    return pd.Timedelta(seconds=step), 0 if phase % 900 else phase


def longest_shared(step: int) -> float:
    """The longest gap whose energy is shared out evenly. The load within a longer is unknown."""
    return max(_HOUR, 2.5 * step)


def rises_by_interval(
    seconds: Ints, readings: Floats, bounds: Ints, events: Counter[str]
) -> tuple[Floats, Floats]:
    """How far a register rose between `bounds`, and where it stood at each; NaN where unknown.

    The readings are in time order. What was left out or filled in is counted in `events`.
    """
    is_sound = ~_strays(readings)
    events["Readings left out, as the register returned from them"] += int((~is_sound).sum())
    seconds, readings, step = seconds[is_sound], readings[is_sound], bounds[1] - bounds[0]
    if not len(seconds):
        return np.full(len(bounds) - 1, np.nan), np.full(len(bounds), np.nan)
    gaps, rises = np.diff(seconds), np.diff(readings)
    rates = rises / np.maximum(gaps, step)
    high = np.sort(rates[rates > 0])[:-3].max(initial=0) or np.inf
    is_reset = (rises < 0) | (rates > _JUMP * high)
    is_gap = (gaps > longest_shared(step)) & (rises > 0) & ~is_reset
    is_shared = (gaps >= 2 * step) & (rises > 0) & ~is_gap & ~is_reset
    events["Resets or changes of meter, whose intervals are missing"] += int(is_reset.sum())
    events["Gaps too long to share out, whose intervals are missing"] += int(is_gap.sum())
    events["Short gaps, whose energy is shared out evenly"] += int(is_shared.sum())

    def at_bounds(values: Floats) -> Floats:
        return np.interp(bounds, seconds, values, left=np.nan, right=np.nan)

    unknown = at_bounds(np.cumsum(np.append(0, (is_reset | is_gap) * gaps)))
    levels = at_bounds(readings)
    # Rounding takes off the binary noise of a difference between large numbers.
    return np.where(np.diff(unknown) == 0, np.diff(levels).round(7), np.nan), levels


def _strays(readings: Floats) -> Flags:
    """Readings that the register jumps to and back from, and zeros that it does not rise from."""
    moves = np.diff(readings)
    is_stray = readings < 0
    if (moves > 0).any():
        following = pd.Series(readings).mask(readings <= 0).bfill().to_numpy()
        is_stray |= (readings == 0) & ~(following <= _JUMP * np.median(moves[moves > 0]))
    elif readings.any():
        is_stray |= readings == 0
    kept = np.flatnonzero(~is_stray)
    values = readings[kept]
    for at in (np.flatnonzero(np.diff(values) < 0) + 1).tolist():
        high, low = values[at - 1], values[at]
        later = at + np.flatnonzero(values[at : at + _FURTHEST_RETURN] >= high)
        first = max(at - _FURTHEST_RETURN, 0)
        earlier = first + np.flatnonzero(values[first:at] <= low)
        half, spans = (high - low) / 2, []
        if len(later) and values[later[0]] - values[later[0] - 1] > half:
            spans.append(kept[at : later[0]])
        if len(earlier) and values[earlier[-1] + 1] - values[earlier[-1]] > half:
            spans.append(kept[earlier[-1] + 1 : at])
        if spans:
            is_stray[min(spans, key=len)] = True
    return is_stray
