"""What adjustments do to any load of a series: to its mean, a quantile or a sample path.

Each adjustment multiplies the load by a factor that is not negative, adds to it, and stops it at
the bounds. That keeps the order of any two loads, so a moved quantile is still that quantile.

An adjustment may begin or end inside an interval. So the intervals are cut into *pieces* at all
such times, and an interval's load is the mean of its pieces', weighed by their lengths.

An adjustment of a total moves its parts. So every total stays the sum of its parts.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ridgecast.arrays import Flags, Floats, Ints
from ridgecast.operations.adjusting.adjustment import Adjustment
from ridgecast.operations.adjusting.rows import Rows


class _Step(NamedTuple):
    """One adjustment at some pieces. The others are (pieces, 1), or hold for all of them."""

    pieces: Ints
    factor: float
    shift: Floats | float
    floor: Floats | float = -np.inf
    ceiling: Floats | float = np.inf

    def take(self, load: Floats) -> bool:
        """Move the `load` (all pieces, columns) in place. Returns whether a bound stopped it."""
        before = load[self.pieces]
        free = self.factor * before + self.shift
        # A load that is beyond a bound already, as one that was set there, is not pulled back.
        held = free.clip(np.minimum(self.floor, before), np.maximum(self.ceiling, before))
        load[self.pieces] = held
        return bool((np.abs(held - free) > 0).any())


class Moves:
    """The effect of some adjustments on the series of one table, but not yet on its totals.

    With `as_they_stood`, an adjustment counts where it was in force before the load was known.

    Attributes
    ----------
    moved : the table's rows that any adjustment reaches, in ascending order.
    bounds : (moved, 2) their floors and ceilings.
    applied, stopped : the adjustments that reach any row, and those that a bound has stopped.
    unshared : those that give an amount for a total which has no forecast, unlike its parts.
    """

    def __init__(
        self, rows: Rows, adjustments: Sequence[Adjustment], as_they_stood: bool = False
    ) -> None:
        self.applied: list[Adjustment] = []
        self.stopped: list[Adjustment] = []
        self.unshared: list[Adjustment] = []
        reached: list[tuple[Adjustment, Ints]] = []
        for each in sorted(adjustments, key=lambda each: each.id):
            own = _reached(rows, each, as_they_stood)
            if len(own) and each.kind != "scale" and not len(rows.of(each.series)):
                self.unshared.append(each)
            elif len(own):
                self.applied.append(each)
                reached.append((each, own))
        self.moved = np.unique(np.concatenate([np.empty(0, int), *(own for _, own in reached)]))
        self.bounds = rows.bounds_at(self.moved)
        self._cut(rows.starts[self.moved], rows.step)

        self._steps: list[_Step] = []
        values = rows.values[self.moved][self._row]
        for each, own in reached:
            is_within = (self._starts >= each.start.value) & (self._starts < each.end.value)
            pieces = np.flatnonzero(is_within & np.isin(self.moved, own)[self._row])
            self._steps.append(self._step(each, pieces, values[pieces, 0], rows.per_megawatt))
            if self._steps[-1].take(values):
                self.stopped.append(each)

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

    def deviation(self, mean: Floats, deviation: Floats) -> Floats:
        """The standard deviation (moved,) after the adjustments.

        It changes as the span of two deviations around the mean does, which a bound may squeeze.
        """
        floor, ceiling = self.bounds.T
        low = np.maximum(mean - 2 * deviation, np.minimum(floor, mean))
        high = np.minimum(mean + 2 * deviation, np.maximum(ceiling, mean))
        new_low, new_high = self.apply(np.column_stack([low, high])).T
        return deviation * ratio(new_high - new_low, high - low)

    def paths(self, paths: Floats) -> Floats:
        """Sample paths (moved, paths) after the adjustments.

        Stopping some paths at a bound moves their mean away from it. As the model's own paths are,
        they are then shrunk towards the bound, to have the mean that the table has.
        """
        result = self.apply(paths)
        wanted, found = self.apply(paths.mean(axis=1, keepdims=True))[:, 0], result.mean(axis=1)
        bound = np.where(found > wanted, result.min(axis=1), result.max(axis=1))
        off = ~np.isclose(found, wanted, rtol=1e-9, atol=0)
        shrinkage = ratio(wanted - bound, found - bound)[off, None]
        result[off] = bound[off, None] + shrinkage * (result[off] - bound[off, None])
        return result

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


def _reached(rows: Rows, each: Adjustment, as_they_stood: bool) -> Ints:
    """The rows of series, never of totals, that an adjustment reaches."""
    own = rows.of_parts(each.series) if each.series in rows.totals else rows.of(each.series)
    starts = rows.starts[own]
    counts: Flags = (starts < each.end.value) & (starts + rows.step > each.start.value)
    if as_they_stood and each.known_until is not None:
        counts &= starts >= each.known_until.value
    if each.withdrawn:
        known = each.withdrawn.known_until
        counts &= known is not None and as_they_stood and starts < known.value
    return own[counts]
