"""The times of the week at which a meter logs, for one that does so in opening hours only."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ridgecast.arrays import Flags, Floats, Ints

# The first weeks are judged together, which is over before any forecast can be made.
_WEEKS = 7
# Scattered gaps are no opening hours: those come to a cell a day, and leave the rest mostly whole.
_FEWEST_CELLS, _REGULAR = 7, 0.75


class LoggedHours:
    """By (day, slot), what the same weekday of the weeks before says of it.

    Attributes
    ----------
    usual : where load came in most of those weeks, so that its absence is a fault.
    known : where it came in more than one of them, so that there is something to forecast.
    has_breaks : by day, whether its week has times at which no load is known.
    """

    def __init__(self, found: Flags) -> None:
        self.usual, self.known = np.ones((2, *found.shape), bool)
        self.has_breaks = np.zeros(len(found), bool)
        if len(found) < 7 * _WEEKS or _most_gaps_at_one_time(found) < _WEEKS - 1:
            return
        counts, weeks = _weeks_with_load(found)
        known = (counts > 1) | (weeks < _WEEKS - 1)
        is_regular = _over_week(counts * known) >= _REGULAR * _over_week(weeks * known)
        self.has_breaks = (_over_week(~known) >= _FEWEST_CELLS) & is_regular
        self.known = known | ~self.has_breaks[:, None]
        self.usual = (2 * counts > weeks) | ~self.has_breaks[:, None]

    def known_on(self, day: int, known_days: int) -> Flags:
        """`known` for a day, as the first `known_days` alone tell it."""
        return self.known[day - 7 * max((day - known_days) // 7, 0)]


def _most_gaps_at_one_time(found: Flags) -> int:
    """The largest number of gaps that any time of the week has had. A break needs many."""
    times_of_week = np.flatnonzero(~found) % (7 * found.shape[1])
    return int(np.bincount(times_of_week).max(initial=0))


def _weeks_with_load(found: Flags) -> tuple[Ints, Ints]:
    """By (day, slot), in how many of the weeks before it had load, and by (day, 1) of how many."""
    # An outage says nothing of the hours, so only weeks with some load count.
    is_alive = np.convolve(found.any(axis=1), np.ones(7))[: len(found)] > 0
    flags = np.column_stack([found, is_alive])
    counts = np.zeros(flags.shape, int)
    for weekday in range(7):
        days = np.arange(weekday, len(found), 7)
        counted = is_alive[days] | (days < 7 * _WEEKS)
        sums = sliding_window_view(flags[days[counted]], _WEEKS, axis=0).sum(axis=2)
        counts[days] = sums[np.maximum(np.cumsum(counted) - counted - _WEEKS, 0)]
    return counts[:, :-1], counts[:, -1:]


def _over_week(values: Ints | Flags) -> Ints:
    """By day, the total of the seven up to it, or of the first seven."""
    return np.pad(np.convolve(values.sum(axis=1), np.ones(7, int), "valid"), (6, 0), "edge")


def over_breaks(load: Floats, is_break: Flags) -> Floats:
    """Load by (day, slot) with something for lags to see where none is due.

    That is the week's latest load at that time of day, or else the last before the break.
    """
    blank = is_break & np.isnan(load)
    if not blank.any():
        return load
    days = np.arange(len(load))[:, None]
    latest = np.maximum.accumulate(np.where(np.isnan(load), -7, days), axis=0)
    same_time = np.take_along_axis(load, np.maximum(latest, 0), axis=0)
    filled = np.where(blank & (days - latest < 7), same_time, load).ravel()
    cells = np.where(blank.ravel() & np.isnan(filled), 0, np.arange(len(filled)))
    return filled[np.maximum.accumulate(cells)].reshape(load.shape)
