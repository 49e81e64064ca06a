"""Spikes: values between a jump that the series never makes and the jump back."""

from dataclasses import replace

import numpy as np

from ridgecast.ingest.quality.timeline import Timeline

# A jump is this many times a typical week's most unusual change.
_SURPRISE = 4
_HOURS_BEFORE_JUMP = 6  # how far back the unseen start of an excursion is sought
_HOURS_TO_UNDO = 14 * 24  # a jump back this soon ends a level shift, and starts no other
# Load that an origin finds still away after this many hours counts as a change of level.
_HOURS_TO_FOLLOW = 3
# Beyond this many times its usual peak, it is more likely in another unit, and must last a day.
_LARGEST_SURGE = 6


class _Jumps:
    """The changes of a series that lie far beyond its habits."""

    def __init__(self, line: Timeline, smallest: np.ndarray | float) -> None:
        excess = _excess_change(line)
        threshold = np.maximum(_SURPRISE * line.usual(np.abs(excess)), smallest)
        # A large change that is usual at this time of day varies more, too.
        self.threshold = np.maximum(threshold, np.abs(line.changes - excess) / 2)
        self.line, self.excess = line, np.nan_to_num(excess)
        self._starts = np.flatnonzero(np.abs(self.excess) > self.threshold)

    def first_from(self, position: int) -> int | None:
        index = np.searchsorted(self._starts, position)
        return int(self._starts[index]) if index < len(self._starts) else None


def find_spikes(
    line: Timeline, smallest: np.ndarray | float, patience_hours: float, can_grow: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """Which values are spikes, and which begin a shift in level.

    A jump is at least `smallest`. The values after it are spikes until they come back, unless
    their origin sees the new level last longer than `patience_hours`. A series that `can_grow` is
    also believed if its origin finds it still away after a few hours, and its habits grow with it.
    """
    spikes = np.zeros(len(line.values), dtype=bool)
    shifts = spikes.copy()
    jumps = before_shift = _Jumps(line, smallest)
    resume, shift, shifted_at = 0, 0.0, -np.inf
    while (start := jumps.first_from(resume)) is not None:
        resume, jump = start + 1, jumps.excess[start]
        recent = int(np.searchsorted(line.hours, line.hours[start] - _HOURS_BEFORE_JUMP))
        # The end of an excursion whose start went unseen, or was accepted, is no spike.
        if abs(jumps.excess[recent : start + 1].sum()) < abs(jump) / 2:
            continue
        if line.hours[start] - shifted_at < _HOURS_TO_UNDO and abs(shift + jump) < abs(jump) / 2:
            jumps, shifted_at = before_shift, -np.inf
            continue
        limit = int(np.searchsorted(line.hours, line.hours[start] + patience_hours))
        back = _find_return(jumps.line, jumps.excess, start, limit, jumps.threshold[start])
        if back is not None or limit == len(spikes):
            stop = limit if back is None else back
            spikes[start:stop] = True
            resume = stop + 1
        else:
            stop = limit
            spikes[start:limit] = line.last_seen[start:limit] < limit
            shifts[start] = True
            resume, shift, shifted_at, before_shift = limit + 1, jump, line.hours[start], jumps
            if can_grow and (grown := _grown(jumps.line, start, limit)):
                jumps = _Jumps(grown, smallest)
        if can_grow and (goes_on := _goes_on(line, start, stop)).any():
            spikes[start:stop] &= ~goes_on
            shifts[start] = True
    return spikes, shifts


def _goes_on(line: Timeline, start: int, stop: int) -> np.ndarray:
    """For each value of a run, whether its origin found the run some hours old and not yet over."""
    seen = line.last_seen[start:stop] + 1 - start
    largest = np.maximum.accumulate(np.abs(line.values[start:stop]))
    is_credible = largest[np.minimum(seen, stop - start) - 1] <= _LARGEST_SURGE * _peak(line, start)
    return is_credible & (seen <= stop - start) & (seen * line.step_hours >= _HOURS_TO_FOLLOW)


def _peak(line: Timeline, position: int) -> float:
    return float(max(line.usual_high[position], -line.usual_low[position]))


def _grown(line: Timeline, start: int, limit: int) -> Timeline | None:
    """The series with its past scaled up to the level from `start`, if that has outgrown it.

    Otherwise the ordinary ramps of the new level would be taken for jumps.
    """
    peak = _peak(line, start)
    new_peak = np.quantile(np.abs(line.values[start:limit]), 0.9)  # one spike is not the new peak
    if not 0 < peak < new_peak:
        return None
    past = line.values[:start] * new_peak / peak
    return replace(line, values=np.append(past, line.values[start:]))


def _excess_change(line: Timeline) -> np.ndarray:
    """How far each change lies outside what is usual at its clock time. No change is usual."""
    low, high = line.usual_changes
    low, high = np.minimum(low, 0), np.maximum(high, 0)
    after_gap = line.steps_taken > 1
    if after_gap.any():
        steepest = line.usual(np.maximum(high, -low))
        reach = np.minimum(line.steps_taken * steepest, line.usual_high - line.usual_low)
        low, high = np.where(after_gap, -reach, low), np.where(after_gap, reach, high)
    is_announced = np.diff(line.spell, prepend=line.spell[0]) != 0
    return np.where(is_announced, 0, line.changes - np.clip(line.changes, low, high))


def _find_return(
    line: Timeline, excess: np.ndarray, start: int, limit: int, threshold: float
) -> int | None:
    """The first position up to `limit` at which the jump at `start` is undone."""
    span = slice(start, limit + 1)
    # Small surprises add up, so the longer the excursion the less exact its return.
    elapsed = line.hours[span] - line.hours[start]
    tolerance = np.minimum(abs(excess[start]) / 2, threshold * np.sqrt(elapsed))
    undone = np.abs(np.cumsum(excess[span])) < tolerance
    # A gap hides the size of a change, and then the usual range has to tell.
    after_gap = np.logical_or.accumulate(line.steps_taken[span] > 1) & (elapsed > 0)
    values = line.values[span]
    in_range = (values >= line.usual_low[start]) & (values <= line.usual_high[start])
    back = np.flatnonzero(undone | (after_gap & in_range))
    return start + int(back[0]) if len(back) else None
