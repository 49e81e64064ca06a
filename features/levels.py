"""The level of the load before each origin, and whether a fit has known such a level."""

import numpy as np

from ridgecast.arrays import Flags, Floats, Ints
from ridgecast.features.time.day_grid import day_rows

# A fit knows a level once it has had two weeks of it, or a quarter of a short window.
_DAYS_TO_KNOW = 14
_FLAT = 0.01  # of the later swings: a meter that is not yet connected, or on standby
_FURTHEST_RANGES = 5.0  # for a load that hardly varies, far less than doubling is new
_DAYS_AFTER_CLOSING = 4  # to the end of the weekend after it


class Levels:
    """The 24 hours of load before each day's origin, from `first_day` on.

    Parameters
    ----------
    load : (cells,) as it would have been on ordinary days, whatever the user's periods.
    ended : (days,) how many cells each origin sees.
    in_excursion : (days,) the origins within an episode of outliers.
    closed : (days,) holidays and customary closings.
    as_it_came : (cells,) the real load, by which the `ignored` origins are judged instead.
    ignored : (days,) the origins whose target days are ignored.
    """

    def __init__(
        self,
        load: Floats,
        slots: int,
        first_day: int,
        ended: Ints,
        in_excursion: Flags,
        closed: Flags,
        as_it_came: Floats,
        ignored: Flags,
    ) -> None:
        self._load, self._as_it_came, self._ignored = load, as_it_came, ignored
        self._ended, self._slots = ended, slots
        hours = load[self._last_cells(ended)]
        self.first_day, self._in_excursion = first_day, in_excursion
        self._mean, self._low, self._high = hours.mean(axis=1), hours.min(axis=1), hours.max(axis=1)
        self._just_closed = np.convolve(closed, np.ones(_DAYS_AFTER_CLOSING))[: len(closed)] > 0

    def _last_cells(self, ended: Ints) -> Ints:
        """(origins, slots) the cells of the last 24 hours, the latest first."""
        return np.maximum(ended[:, None] - np.arange(1, self._slots + 1), 0)

    def first_connected(self, start_day: int, stop_day: int) -> int:
        """The first of these origins at which the load is not flat, against the later load."""
        rows = day_rows(self.first_day, start_day, stop_day)
        swings = (self._high - self._low)[rows]
        before = int(np.argmax(swings > _FLAT * _known_high(swings))) if len(swings) else 0
        return self.first_day + rows.start + before if before else start_day

    def is_new(self, days: Ints, start_day: int, stop_day: int) -> Flags:
        """Where the load is unlike any that a fit on the origins from `start_day` has known.

        Its mean has doubled or halved, and passed the usual peaks; or it was flat, and has moved.
        """
        known = day_rows(self.first_day, self.first_connected(start_day, stop_day), stop_day)
        now = days - self.first_day
        high, low = _known_high(self._mean[known]), -_known_high(-self._mean[known])
        peak, trough = _known_high(self._high[known]), -_known_high(-self._low[known])
        furthest = _FURTHEST_RANGES * (peak - trough)
        ceiling = max(high + min(abs(high), furthest), peak)
        floor = min(low - min(abs(low) / 2, furthest), trough)
        cells = self._last_cells(self._ended[now])
        latest = np.where(self._ignored[now, None], self._as_it_came[cells], self._load[cells])
        mean = latest.mean(axis=1)
        was_flat = peak - trough < _FLAT * np.ptp(latest, axis=1)
        # The calendar tells a model when a shutdown ends, which the latest load cannot.
        has_fallen = (mean < floor) & ~self._just_closed[now]
        return (mean > ceiling) | has_fallen | was_flat | self._in_excursion[now]


def _known_high(values: Floats) -> float:
    return float(np.sort(values)[-min(_DAYS_TO_KNOW, len(values) // 4 + 1)])
