"""The times of the week at which a meter logs, for one that does so in opening hours only."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ridgecast.arrays import Flags, Floats

# The first weeks are judged together, which is over before any forecast can be made.
_WEEKS = 7
_MOST = 0.5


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
        # An outage says nothing of the hours, so only weeks with some load count.
        with_load = found.any(axis=1)
        is_alive = np.convolve(with_load, np.ones(7))[: len(found)] > 0
        for weekday in range(7 if len(found) >= 7 * _WEEKS else 0):
            days = np.arange(weekday, len(found), 7)
            counted = is_alive[days] | (days < 7 * _WEEKS)
            counts = sliding_window_view(found[days[counted]], _WEEKS, axis=0).sum(axis=2)
            counts = counts[np.maximum(np.cumsum(counted) - counted - _WEEKS, 0)]
            weeks = np.where(days < 7 * _WEEKS, is_alive[days[:_WEEKS]].sum(), _WEEKS)[:, None]
            self.known[days] = (counts > 1) | (weeks < _WEEKS - 1)
            self.usual[days] = (counts > _MOST * weeks) | (weeks < _WEEKS - 1)
        breaks = ~self.known.all(axis=1)
        self.has_breaks: Flags = np.convolve(breaks, np.ones(7))[: len(found)] > 0
        self.usual |= ~self.has_breaks[:, None]

    def known_on(self, day: int, known_days: int) -> Flags:
        """`known` for a day, as the first `known_days` alone tell it."""
        return self.known[day - 7 * max((day - known_days) // 7, 0)]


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
