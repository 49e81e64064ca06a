"""The times of the week at which a meter logs, if it does so only in opening hours."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ridgecast.arrays import Flags, Ints
from ridgecast.features.time.gaps import COMPLETE_SHARE

# A day is judged by the same weekday of this many weeks before it. The first weeks are judged
# together, and are over before any forecast can be made.
_WEEKS = 7
# Scattered gaps are not opening hours. A week has breaks only if this many cells are never logged,
# and the others are complete.
_FEWEST_CELLS = 7


class LoggedHours:
    """Where load can be expected, judging by the same weekday of the weeks before.

    `found` (days, slots) says where there is load. In a week without regular breaks, load is
    expected in every cell.

    Attributes
    ----------
    usual : (days, slots) where most of those weeks had load, so that its absence is a fault.
    known : (days, slots) where more than one of them had load, so that it can be forecast.
    has_breaks : (days,) whether the week up to a day has regular times without load.
    """

    def __init__(self, found: Flags) -> None:
        self.usual, self.known = np.ones((2, *found.shape), bool)
        self.has_breaks = np.zeros(len(found), bool)
        if len(found) < 7 * _WEEKS or _most_gaps_at_one_time(found) < _WEEKS - 1:
            return
        counts, weeks = _weeks_with_load(found)
        known = (counts > 1) | (weeks < _WEEKS - 1)
        is_regular = _over_week(counts * known) >= COMPLETE_SHARE * _over_week(weeks * known)
        self.has_breaks = (_over_week(~known) >= _FEWEST_CELLS) & is_regular
        self.known = known | ~self.has_breaks[:, None]
        self.usual = (2 * counts > weeks) | ~self.has_breaks[:, None]

    def known_on(self, day: int, known_days: int) -> Flags:
        """(slots,) the row `day` of `known`, if only the first `known_days` may be used.

        For a day far ahead, that is the row of the same weekday in an earlier week.
        """
        return self.known[day - 7 * max((day - known_days) // 7, 0)]


def _most_gaps_at_one_time(found: Flags) -> int:
    """The largest number of gaps that any time of the week has had. A break needs many."""
    times_of_week = np.flatnonzero(~found) % (7 * found.shape[1])
    return int(np.bincount(times_of_week).max(initial=0))


def _weeks_with_load(found: Flags) -> tuple[Ints, Ints]:
    """Count the earlier weeks in which a cell had load (days, slots), and all weeks (days, 1)."""
    # An outage says nothing about the opening hours, so only weeks with some load count.
    week_has_load = np.convolve(found.any(axis=1), np.ones(7))[: len(found)] > 0
    # The extra column counts the weeks themselves.
    flags = np.column_stack([found, week_has_load])
    counts = np.zeros(flags.shape, int)
    for weekday in range(7):
        days = np.arange(weekday, len(found), 7)
        counted = week_has_load[days] | (days < 7 * _WEEKS)
        sums = sliding_window_view(flags[days[counted]], _WEEKS, axis=0).sum(axis=2)
        counts[days] = sums[np.maximum(np.cumsum(counted) - counted - _WEEKS, 0)]
    return counts[:, :-1], counts[:, -1:]


def _over_week(values: Ints | Flags) -> Ints:
    """(days,) the sum of values (days, slots) over the week up to each day, or the first week."""
    return np.pad(np.convolve(values.sum(axis=1), np.ones(7, int), "valid"), (6, 0), "edge")
