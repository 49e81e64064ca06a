"""What adjustments do to any load of a series: to its mean, a quantile or a sample path.

Each adjustment multiplies the load by a factor that is not negative, adds to it, and stops it at
the bounds. That keeps the order of any two loads, so a moved quantile is still that quantile.
Stopping some outcomes at a bound would move the mean by less than was asked. As with the model's
own paths, the other outcomes are then shrunk towards that bound, until the mean is the one asked.

An adjustment may begin or end inside an interval. So the intervals are cut into *pieces* at all
such times, and an interval's load is the mean of its pieces', weighed by their lengths.

An adjustment of a total moves its parts. So every total stays the sum of its parts.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ridgecast.arrays import Flags, Floats, Ints
from ridgecast.operations.adjusting.adjustment import Adjustment, hindsight_until
from ridgecast.operations.adjusting.following import has_followed, is_relative, whole_spell
from ridgecast.operations.adjusting.rows import Rows
from ridgecast.operations.adjusting.sampling import even_sample


class _Step(NamedTuple):
    """One adjustment at some pieces. A shift or a bound is one number, or has a row per piece."""

    pieces: Ints
    factor: float
    shift: Floats | float
    floor: Floats | float = -np.inf
    ceiling: Floats | float = np.inf

    def take(self, load: Floats) -> Flags:
        """Move the `load` (all pieces, columns) in place. Returns which pieces were stopped."""
        before = load[self.pieces]
        free = self.factor * before + self.shift
        # A load that is beyond a bound already, as one that was set there, is not pulled back.
        held = free.clip(np.minimum(self.floor, before), np.maximum(self.ceiling, before))
        load[self.pieces] = held
        return (np.abs(held - free) > 0).any(axis=1)

    def only(self, kept: Flags) -> "_Step":
        return _Step._make(each[kept] if isinstance(each, np.ndarray) else each for each in self)


class Moves:
    """The effect of some adjustments on the series of one table, but not yet on its totals.

    With `as_they_stood`, an adjustment counts where it was in force before the load was known.

    Attributes
    ----------
    moved : the table's rows that any adjustment reaches, in ascending order.
    bounds : (moved, 2) their floors and ceilings.
    applied, stopped : the adjustments that reach any row, and those that a bound has stopped.
    unshared : those that give an amount for a total which has no forecast that its parts add up to.
    followed : by id, the rows that one is left out of, as the model has followed the change.
    """

    def __init__(
        self, rows: Rows, adjustments: Sequence[Adjustment], as_they_stood: bool = False
    ) -> None:
        self.applied: list[Adjustment] = []
        self.stopped: list[Adjustment] = []
        self.unshared: list[Adjustment] = []
        self.followed: dict[int, Ints] = {}
        reached: list[tuple[Adjustment, Ints]] = []
        first, stop = rows.starts.min(), rows.starts.max() + rows.step
        for each in sorted(adjustments, key=lambda each: each.id):
            if each.end.value <= first or each.start.value >= stop:
                continue
            own = _reached(rows, each, as_they_stood)
            if len(own) and not rows.can_take(each):
                self.unshared.append(each)
            elif len(own):
                self.applied.append(each)
                reached.append((each, own))
        self.moved = np.unique(np.concatenate([np.empty(0, int), *(own for _, own in reached)]))
        self.bounds = rows.bounds_at(self.moved)
        self._cut(rows.starts[self.moved], rows.step)

        self._steps: list[_Step] = []
        values = rows.values[self.moved][self._row]
        is_set, self._is_stopped = np.zeros(len(values), bool), np.zeros(len(self.moved), bool)
        for each, own in reached:
            is_within = (self._starts >= each.start.value) & (self._starts < each.end.value)
            pieces = np.flatnonzero(is_within & np.isin(self.moved, own)[self._row])
            step = self._step(each, pieces, values[pieces, 0], rows.per_megawatt)
            if is_relative(each):
                at = self.moved[self._row[pieces]]
                # A load that has been set is no longer the model's, whatever that has followed.
                is_done = has_followed(whole_spell(each, adjustments), rows, at) & ~is_set[pieces]
                step, self.followed[each.id] = step.only(~is_done), at[is_done]
            else:
                is_set[pieces] = True
            self._steps.append(step)
            if (is_stopped := step.take(values)).any():
                self.stopped.append(each)
                self._is_stopped[self._row[step.pieces[is_stopped]]] = True

    def apply(self, load: Floats) -> Floats:
        """The `load` (moved, columns) after the adjustments."""
        by_piece = load[self._row]
        for step in self._steps:
            step.take(by_piece)
        if len(by_piece) == len(load):
            return by_piece
        # Summing the moves, and not the loads, leaves a load that has not moved exactly as it was.
        firsts = by_piece[self._first]
        moves = self._weight[:, None] * (by_piece - firsts[self._row])
        return firsts + np.add.reduceat(moves, self._first)

    def figures(self, values: Floats, deviation: Floats, levels: Floats) -> tuple[Floats, Floats]:
        """The mean and quantiles (moved, 1 + levels), and the deviation, after the adjustments."""
        new, new_deviation = self.apply(values), self._deviation(values[:, 0], deviation)
        if (at := self._is_stopped).any():
            sample = self.apply(even_sample(values, deviation, levels, self.bounds))
            bound, shrinkage = _shrinking(sample[at], new[at, 0])
            shrinkage = shrinkage.clip(0, 1)
            new[at, 1:] = bound + shrinkage * (new[at, 1:] - bound)
            new_deviation[at] *= shrinkage[:, 0]
        return new, new_deviation

    def paths(self, paths: Floats) -> Floats:
        """Sample paths (moved, paths) after the adjustments."""
        result, wanted = self.apply(paths), self.apply(paths.mean(axis=1, keepdims=True))[:, 0]
        bound, shrinkage = _shrinking(result, wanted)
        return np.where(shrinkage == 1, result, bound + shrinkage * (result - bound))

    def _deviation(self, mean: Floats, deviation: Floats) -> Floats:
        """It changes as the span of two deviations around the mean, which a bound may squeeze."""
        floor, ceiling = self.bounds.T
        low = np.maximum(mean - 2 * deviation, np.minimum(floor, mean))
        high = np.minimum(mean + 2 * deviation, np.maximum(ceiling, mean))
        new_low, new_high = self.apply(np.column_stack([low, high])).T
        return deviation * ratio(new_high - new_low, high - low)

    def _cut(self, starts: Ints, step: int) -> None:
        """Find each piece's row, start and share of the interval, and each row's first piece."""
        times = [time.value for each in self.applied for time in (each.start, each.end)]
        cuts = np.unique(np.array(times, np.int64))
        before = np.searchsorted(cuts, starts, side="right")
        counts = 1 + np.searchsorted(cuts, starts + step) - before
        self._row = np.repeat(np.arange(len(starts)), counts)
        self._first = np.cumsum(counts) - counts
        number = np.arange(len(self._row)) - self._first[self._row]
        next_cut, own_start = before[self._row] + number, starts[self._row]
        self._starts = np.maximum(own_start, np.where(number > 0, cuts[next_cut - 1], own_start))
        ends = np.minimum(own_start + step, np.append(cuts, np.iinfo(np.int64).max)[next_cut])
        self._weight = (ends - self._starts) / step

    def _step(self, each: Adjustment, pieces: Ints, mean: Floats, per_megawatt: float) -> _Step:
        """`mean` (pieces,) is the load that the earlier adjustments have left there."""
        floor, ceiling = np.hsplit(self.bounds[self._row[pieces]], 2)
        if each.kind == "scale":
            # A site can always be shut, whatever its bounds are while it runs.
            return _Step(pieces, each.value, 0.0, np.minimum(floor, 0), np.maximum(ceiling, 0))
        # The parts of a total share an amount by their sizes. A series has all of its own.
        _, time, count = np.unique(self._starts[pieces], return_inverse=True, return_counts=True)
        whole, size = (np.bincount(time, x).astype(float)[time] for x in (mean, np.abs(mean)))
        share = np.where(size > 0, ratio(np.abs(mean), size), 1 / count[time])
        amount = each.value * per_megawatt
        if each.kind == "add":
            return _Step(pieces, 1.0, (share * amount)[:, None], floor, ceiling)
        # This is 0 unless some parts are negative and others positive.
        own = np.where(np.abs(whole) == size, 0, mean - share * whole)
        return _Step(pieces, 0.0, (own + share * amount)[:, None])


def ratio(top: Floats, bottom: Floats) -> Floats:
    """Their ratio, or 0 where the `bottom` is 0."""
    return np.divide(top, bottom, out=np.zeros(len(top)), where=bottom != 0)


def _shrinking(sample: Floats, wanted: Floats) -> tuple[Floats, Floats]:
    """Towards what, and by which factor, to shrink each row for its mean. Both are (rows, 1)."""
    found = sample.mean(axis=1)
    bound = np.where(found > wanted, sample.min(axis=1), sample.max(axis=1))
    is_met = np.isclose(found, wanted, rtol=1e-9, atol=0)
    return bound[:, None], np.where(is_met, 1, ratio(wanted - bound, found - bound))[:, None]


def _reached(rows: Rows, each: Adjustment, as_they_stood: bool) -> Ints:
    """The rows of series, never of totals, that an adjustment reaches."""
    own = rows.named(each.series)
    starts, counts = rows.starts[own], rows.meet(own, each)
    if as_they_stood:
        counts &= starts >= hindsight_until(each).value
    if each.withdrawn:
        counts &= as_they_stood and starts < hindsight_until(each.withdrawn).value
    return own[counts]
