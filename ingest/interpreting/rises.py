"""From a register's readings to the mean power over regular intervals."""

import numpy as np
import pandas as pd

from ridgecast.arrays import Flags, Floats, Ints
from ridgecast.ingest.interpreting.context import Context
from ridgecast.ingest.interpreting.courses import MOST_SLIPS, daily_resets, is_negative
from ridgecast.ingest.interpreting.editions import without_overruled
from ridgecast.ingest.interpreting.grids import intervals_touching, nearest_step, rise_within
from ridgecast.ingest.placeholders import is_placeholder
from ridgecast.ingest.record import Rows
from ridgecast.ingest.regularity import HOUR, WEEK, commonest, steps_kept_up

_STEPS = 60 * np.array([1, 5, 10, 15, 30, 60])
_GAPS_TO_TELL = 500  # the step of irregular readings is told early, so that it does not change
JUMP = 20  # times the highest rises of other intervals: that is another meter, and no load
_CATCHING_UP = 3  # times those, after standing still: it had frozen
_NEAR_ZERO = 100  # usual rises
_FURTHEST_RETURN = 5000  # readings
# Longer gaps get no intervals, so that the work follows the rows and not the span of their dates.
_MOST_STEPS_MISSING, _MOST_STEPS_IDLE = 100, 10_000


def register_load(readings: Rows, context: Context) -> Rows:
    """A row for each interval, in MW, which is NaN where the readings do not tell."""
    rows = without_overruled(context.settled(readings, are_instants=True))
    values = np.where(is_placeholder(rows.value), 0, rows.value) * context.field_of("scale", rows)
    sign = -1 if is_negative(values) else 1
    if sign < 0:
        name = context.headings[rows.heading[0]].column
        context.notes.append(
            f"{name!r} is negative, and keeps its sign. To turn it, give --column '- NAME'."
        )
    steps = _steps(rows.time)
    starts_anew = daily_resets(rows.time, context.on_local_clock, sign * values)
    is_stray = _strays(rows.time, sign * values, starts_anew)
    context.report("stray_reading", rows.time, is_stray)
    rows = rows.assign(value=sign * values, step_seconds=steps)[~is_stray]
    if len(rows) < 2:
        return rows[:0]
    is_unknown = _unknown_rises(rows, context)
    steps = np.unique(rows.step_seconds[:-1]).tolist()
    load = Rows.join([_by_interval(rows, is_unknown, step, context) for step in steps])
    return load.assign(value=sign * load.value)


def longest_shared(step: Ints | int) -> Floats:
    """The longest gap whose energy is shared out evenly. The load within a longer is unknown."""
    return np.asarray(np.maximum(HOUR, 2.5 * step))


def _steps(times: Ints) -> Ints:
    """The length of the intervals that suit the readings around each time."""
    shown = steps_kept_up(times, times, longest=HOUR)
    usual = np.median(np.diff(times[:_GAPS_TO_TELL])) if len(times) > 1 else HOUR
    return nearest_step(np.where(shown, shown, usual), _STEPS)


def _unknown_rises(rows: Rows, context: Context) -> Flags:
    """For each gap between readings, whether it tells nothing of the load within it."""
    gaps, rises, steps = np.diff(rows.time), np.diff(rows.value), rows.step_seconds[:-1]
    is_export = (rises < 0) & _runs_backwards(rows.time, rows.value)
    is_reset = _stand_out(rises / np.maximum(gaps, steps), JUMP) | ((rises < 0) & ~is_export)
    is_long = (gaps > longest_shared(steps)) & (rises != 0)
    is_shared = (gaps >= 2 * steps) & (rises != 0) & ~is_long & ~is_reset
    context.report("reset", rows.time[:-1], is_reset)
    context.report("short_gap", rows.time[:-1], is_shared)
    if is_export.any():
        context.notes.append(f"Falls of the register, which count as export: {is_export.sum():,}.")
    return np.asarray(is_reset | is_long)


def _by_interval(rows: Rows, is_unknown: Flags, step: int, context: Context) -> Rows:
    """The intervals of one step, for the gaps that have this step."""
    times, gaps = rows.time, np.diff(rows.time)
    is_own = rows.step_seconds[:-1] == step
    phase = commonest(times[:-1][is_own] % step)
    if phase % 900:  # Whole hours of some zones are quarters of UTC's. Other phases are a logger's.
        phase = context.local_phase(times[0], step)
    is_own &= gaps <= step * np.where(is_unknown, _MOST_STEPS_MISSING, _MOST_STEPS_IDLE)
    starts = intervals_touching(times, is_own, step, phase)
    energy = rise_within(starts, step, times, rows.value, is_unknown)
    # Rounding takes off the binary noise of a difference between large numbers.
    power = energy.round(11) * (HOUR / step)
    opening = rows[np.searchsorted(times, starts, side="right") - 1]
    closing = rows[np.searchsorted(times, starts + step)]
    return closing.assign(
        time=starts,
        value=power,
        step_seconds=step,
        provisional=opening.provisional | closing.provisional,
        edition=np.maximum(opening.edition, closing.edition),
    )


def _high(rises: Floats) -> float:
    """The highest rise but for a few, which may be faults. A long history has more of those."""
    faults = max(3, len(rises) // 2000)
    return float(np.sort(rises[rises > 0])[:-faults].max(initial=0) or np.inf)


def _stand_out(moves: Floats, factor: float) -> Flags:
    """Those far above the highest rises, and above their neighbours, as a charger's are not."""
    sizes = np.pad(np.abs(moves), 1)
    beside = np.maximum(sizes[:-2], sizes[2:])
    return np.asarray(sizes[1:-1] > factor * np.maximum(_high(moves), beside))


def _runs_backwards(times: Ints, readings: Floats) -> Flags:
    """For each gap, whether slips are common within a week of it, as they are in a sunny season."""
    firsts = np.searchsorted(times[:-1], times[:-1] - WEEK)
    stops = np.searchsorted(times[:-1], times[:-1] + WEEK)
    moves = np.diff(readings)
    is_slip = (moves < 0) & (moves > -JUMP * _high(moves)) & (readings[1:] > readings[:-1] / 2)
    slips, rises = (np.append(0, np.cumsum(each)) for each in (is_slip, moves > 0))
    fewest = np.maximum(MOST_SLIPS * (rises[stops] - rises[firsts]), 2)
    return np.asarray(slips[stops] - slips[firsts] > fewest)


def _strays(times: Ints, readings: Floats, starts_anew: Flags) -> Flags:
    """Readings that do not show where the register stood."""
    positive = pd.Series(readings).where(readings > 0)
    moves = np.diff(readings[readings > 0])
    near_zero = _NEAR_ZERO * np.median(moves[moves > 0]) if (moves > 0).any() else 0
    is_stray = np.zeros(len(readings), bool)
    if (readings > 0).any():  # a zero is sound only if the register rises from it
        is_stray = (readings <= 0) & ~((readings == 0) & (positive.bfill() <= near_zero).to_numpy())
    is_stray &= ~(starts_anew & (readings == 0))
    kept = np.flatnonzero(~is_stray)
    # Without its resets, a daily total is a running total like any other.
    levels = readings + np.cumsum(starts_anew * np.roll(readings, 1))
    is_stray[kept] = _returned_from(times[kept], levels[kept])
    kept = np.flatnonzero(~is_stray)
    is_stray[kept] = _frozen(readings[kept])
    return is_stray


def _frozen(values: Floats) -> Flags:
    """Repeats of one value, which a rise far above any other then makes up for."""
    moves = np.diff(values, prepend=values[:1])
    catches_up = (
        pd.Series(np.sign(moves) * _stand_out(moves, _CATCHING_UP)).mask(moves == 0).bfill() == 1
    )
    return np.asarray((np.diff(values, prepend=np.nan) == 0) & catches_up.to_numpy())


def _returned_from(times: Ints, values: Floats) -> Flags:
    """Those that the register jumps to and back from."""
    is_stray = np.zeros(len(values), bool)
    moves = np.diff(values)
    least = np.where(_runs_backwards(times, values), JUMP * _high(moves), 0)
    for at in (np.flatnonzero(moves < -least) + 1).tolist():
        high, low = values[at - 1], values[at]
        later = at + np.flatnonzero(values[at : at + _FURTHEST_RETURN] >= high)
        first = max(at - _FURTHEST_RETURN, 0)
        earlier = first + np.flatnonzero(values[first:at] <= low)
        half, spans = (high - low) / 2, []
        if len(later) and values[later[0]] - values[later[0] - 1] > half:
            spans.append(np.arange(at, later[0]))
        if len(earlier) and values[earlier[-1] + 1] - values[earlier[-1]] > half:
            spans.append(np.arange(earlier[-1] + 1, at))
        if spans:
            is_stray[min(spans, key=len)] = True
    return is_stray
