"""From a register's readings to its rises over regular intervals."""

from collections import Counter
from datetime import timedelta

import numpy as np
import pandas as pd

from ridgecast.arrays import Flags, Floats, Ints
from ridgecast.ingest.reading.options import NoSeriesError
from ridgecast.ingest.reading.times.regularity import gaps_within
from ridgecast.local_time import nanoseconds

_HOUR = 3600
_STEPS = 60 * np.array([1, 5, 10, 15, 30, 60])
JUMP = 20  # times the highest rises of other intervals: that is another meter, and no load
_CATCHING_UP = 3  # times those, after standing still: it had frozen
_NEAR_ZERO = 100  # usual rises
MOST_SLIPS = 0.03  # of the rises; one that slips more often runs backwards when it exports
_FURTHEST_RETURN = 5000  # readings


def regular_intervals(
    times: pd.Series, groups: Ints, known_step: timedelta | None
) -> tuple[pd.Timedelta, int]:
    """The step of the intervals that suit readings at these times, and their phase in seconds."""
    times, groups = times.dropna(), groups[times.notna()]
    usual = float(np.median(gaps)) if len(gaps := gaps_within(times, groups)) else _HOUR
    if usual > 1.5 * _HOUR:
        raise NoSeriesError(
            f"its register is read every {usual / _HOUR:.0f} hours, which tells no hourly load. "
            "Export it by the hour or finer."
        )
    usual = known_step.total_seconds() if known_step else usual
    step = int(_STEPS[np.abs(np.log(_STEPS / usual)).argmin()])
    phase = int(np.bincount(nanoseconds(times) // 10**9 % step).argmax())
    # Whole hours of some zones are quarters of UTC's. Any other phase is a logger's.
    return pd.Timedelta(seconds=step), 0 if phase % 900 else phase


def longest_shared(step: int) -> float:
    """The longest gap whose energy is shared out evenly. The load within a longer is unknown."""
    return max(_HOUR, 2.5 * step)


def is_negative(readings: Floats) -> bool:
    """Whether most are. Each value counts once, as a placeholder may fill most of a file."""
    return bool(np.nansum(np.sign(np.unique(readings))) < 0)


def rises_by_interval(
    seconds: Ints, readings: Floats, bounds: Ints, events: Counter[str]
) -> tuple[Floats, Floats]:
    """How far a register rose between `bounds`, and where it stood at each; NaN where unknown.

    The readings are in time order. What was left out or filled in is counted in `events`.
    """
    is_sound = ~_strays(readings)
    events["Stray or frozen readings, which are left out"] += int((~is_sound).sum())
    seconds, readings, step = seconds[is_sound], readings[is_sound], bounds[1] - bounds[0]
    gaps, rises = np.diff(seconds), np.diff(readings)
    rates = rises / np.maximum(gaps, step)
    is_reset = _stand_out(rates, JUMP)
    if _runs_backwards(readings):
        events["Falls of the register, which count as export"] += int((rises < 0).sum())
    else:
        is_reset |= rises < 0
    is_gap = (gaps > longest_shared(step)) & (rises != 0) & ~is_reset
    is_shared = (gaps >= 2 * step) & (rises != 0) & ~is_gap & ~is_reset
    events["Resets or changes of meter, whose intervals are missing"] += int(is_reset.sum())
    events["Gaps too long to share out, whose intervals are missing"] += int(is_gap.sum())
    events["Short gaps, whose energy is shared out evenly"] += int(is_shared.sum())

    def at_bounds(values: Floats) -> Floats:
        return np.interp(bounds, seconds, values, left=np.nan, right=np.nan)

    unknown = at_bounds(np.cumsum(np.append(0, (is_reset | is_gap) * gaps)))
    levels = at_bounds(readings)
    # Rounding takes off the binary noise of a difference between large numbers.
    return np.where(np.diff(unknown) == 0, np.diff(levels).round(7), np.nan), levels


def _high(rises: Floats) -> float:
    """The fourth highest, as the first three may be faults."""
    return float(np.sort(rises[rises > 0])[:-3].max(initial=0) or np.inf)


def _stand_out(moves: Floats, factor: float) -> Flags:
    """Those far above the highest rises, and above their neighbours, as a charger's are not."""
    sizes = np.pad(np.abs(moves), 1)
    beside = np.maximum(sizes[:-2], sizes[2:])
    return np.asarray(sizes[1:-1] > factor * np.maximum(_high(moves), beside))


def _runs_backwards(readings: Floats) -> bool:
    moves = np.diff(readings)
    is_slip = (moves < 0) & (moves > -JUMP * _high(moves)) & (readings[1:] > readings[:-1] / 2)
    return bool(is_slip.sum() > max(MOST_SLIPS * (moves > 0).sum(), 2))


def _strays(readings: Floats) -> Flags:
    """Readings that are no standing of the register."""
    positive = pd.Series(readings).where(readings > 0)
    moves = np.diff(positive.dropna())
    near_zero = _NEAR_ZERO * np.median(moves[moves > 0]) if (moves > 0).any() else 0
    is_stray = np.zeros(len(readings), bool)
    if len(positive.dropna()):  # a zero is sound only if the register rises from it
        is_stray = (readings <= 0) & ~((readings == 0) & (positive.bfill() <= near_zero).to_numpy())
    for find in (_returned_from, _frozen):
        kept = np.flatnonzero(~is_stray)
        is_stray[kept] = find(readings[kept])
    return is_stray


def _frozen(values: Floats) -> Flags:
    """Repeats of one value, which a rise far above any other then makes up for."""
    moves = np.diff(values, prepend=values[:1])
    catches_up = (
        pd.Series(np.sign(moves) * _stand_out(moves, _CATCHING_UP)).mask(moves == 0).bfill() == 1
    )
    return np.asarray((np.diff(values, prepend=np.nan) == 0) & catches_up.to_numpy())


def _returned_from(values: Floats) -> Flags:
    """Those that the register jumps to and back from."""
    is_stray = np.zeros(len(values), bool)
    least = JUMP * _high(np.diff(values)) if _runs_backwards(values) else 0
    for at in (np.flatnonzero(np.diff(values) < -least) + 1).tolist():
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
