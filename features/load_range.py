"""What a series has done so far, and the load that lies far outside it."""

import numpy as np

from ridgecast.arrays import Flags, Floats, Ints, runs

# Load reached on this many days is the series' own, however odd: a pump's, or a stadium's.
_DAYS_TO_BELONG = 3
# A freak lies this many spans beyond that. A record, or a plant that doubles, stays well inside.
_FREAK_SPANS = 2.0
# The first days are judged together, which is over before any forecast can be made.
_FIRST_DAYS = 14
# A fit knows a level once it has had two weeks of it, or a quarter of a short window.
_DAYS_TO_KNOW = 14
_FLAT = 0.01  # of the later swings: a meter that is not yet connected, or on standby
_FURTHEST_RANGES = 5.0  # for a load that hardly varies, far less than doubling is new


def span(low: Floats | float, high: Floats | float) -> Floats:
    """The width of a range. A flat load counts as spanning half its size."""
    return np.maximum(high - low, np.maximum(np.abs(low), np.abs(high)) / 2)


def freaks(load: Floats, day_of: Ints) -> Flags:
    """The values far outside all that the days before did. After a day of them, they are real."""
    found = np.flatnonzero(~np.isnan(load))
    is_freak = np.zeros(len(load), bool)
    if not len(found):
        return is_freak
    values, begins_day = load[found], np.diff(day_of[found], prepend=-1) > 0
    firsts, day = np.flatnonzero(begins_day), np.cumsum(begins_day) - 1
    if len(firsts) < _FIRST_DAYS:
        return is_freak
    judge = np.maximum(day, _FIRST_DAYS) - 1
    high = _reached(np.maximum.reduceat(values, firsts))[judge]
    low = -_reached(-np.minimum.reduceat(values, firsts))[judge]
    margin = _FREAK_SPANS * span(low, high)
    outside = (values > high + margin) | (values < low - margin)
    run_start, _ = runs(np.diff(outside, prepend=False))
    per_day = np.median(np.bincount(day_of))
    is_freak[found] = outside & (found - found[run_start] < per_day)
    return is_freak


def _reached(peaks: Floats) -> Floats:
    """The highest value that enough of the days so far have reached."""
    reached = np.maximum.accumulate(peaks)
    for _ in range(_DAYS_TO_BELONG - 1):
        reached = np.maximum.accumulate(np.minimum(peaks, np.append(-np.inf, reached[:-1])))
    return reached


class Levels:
    """The 24 hours of load before each origin from `first_day` on, of which `ended` cells exist."""

    def __init__(self, load: Floats, slots: int, first_day: int, ended: Ints) -> None:
        hours = load[np.maximum(ended[:, None] - 1 - np.arange(slots), 0)]
        self.first_day = first_day
        self._mean, self._low, self._high = hours.mean(axis=1), hours.min(axis=1), hours.max(axis=1)

    def first_connected(self, start_day: int, stop_day: int) -> int:
        """The first of these origins at which the load is not flat, against the later load."""
        rows = self._rows(start_day, stop_day)
        swings = (self._high - self._low)[rows]
        before = int(np.argmax(swings > _FLAT * _known_high(swings))) if len(swings) else 0
        return self.first_day + rows.start + before if before else start_day

    def is_new(self, days: Ints, start_day: int, stop_day: int) -> Flags:
        """Where the load is unlike any that a fit on the origins from `start_day` has known.

        Its mean has doubled or halved, and passed the usual peaks; or it was flat, and has moved.
        """
        known, now = (
            self._rows(self.first_connected(start_day, stop_day), stop_day),
            days - self.first_day,
        )
        high, low = _known_high(self._mean[known]), -_known_high(-self._mean[known])
        peak, trough = _known_high(self._high[known]), -_known_high(-self._low[known])
        furthest = _FURTHEST_RANGES * (peak - trough)
        ceiling = max(high + min(abs(high), furthest), peak)
        floor = min(low - min(abs(low) / 2, furthest), trough)
        was_flat = peak - trough < _FLAT * (self._high[now] - self._low[now])
        return (self._mean[now] > ceiling) | (self._mean[now] < floor) | was_flat

    def _rows(self, start_day: int, stop_day: int) -> slice:
        return slice(max(start_day - self.first_day, 0), max(stop_day - self.first_day, 0))


def _known_high(values: Floats) -> float:
    return float(np.sort(values)[-min(_DAYS_TO_KNOW, len(values) // 4 + 1)])
