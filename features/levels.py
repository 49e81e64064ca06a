"""The level of the load before each origin, and whether a fit has seen such a level."""

import numpy as np

from ridgecast.arrays import Flags, Floats, Ints
from ridgecast.features.time.day_grid import day_rows

# A fit knows a level once it has had this many days of it, or a quarter of a short window.
_DAYS_TO_KNOW = 14
# Load is flat if its daily range is under this share of the later one, as when a meter is not yet
# connected or is on standby.
_FLAT = 0.01
# A level that lies this many widths of the usual range away is new, even if it has not doubled or
# halved. That matters for a load that hardly varies.
_FURTHEST_RANGES = 5.0
# For this many days from a closing, low load is no surprise. They reach over the weekend after it.
_DAYS_AFTER_CLOSING = 4


class Levels:
    """The 24 hours of load before each day's origin, from `first_day` on.

    Parameters
    ----------
    load : (cells,) as it would have been on ordinary days, whatever the user's periods.
    ended : (days,) how many cells each origin sees.
    in_excursion : (days,) the origins within an excursion of outliers.
    closed : (days,) the origins whose own day is a holiday or a customary closing.
    unadjusted : (cells,) the load with no allowance for periods. It judges the `ignored` origins.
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
        unadjusted: Floats,
        ignored: Flags,
    ) -> None:
        self._load, self._unadjusted, self._ignored = load, unadjusted, ignored
        self._ended, self._slots = ended, slots
        hours = load[self._last_cells(ended)]
        self.first_day, self._in_excursion = first_day, in_excursion
        self._mean, self._low, self._high = hours.mean(axis=1), hours.min(axis=1), hours.max(axis=1)
        self._just_closed = np.convolve(closed, np.ones(_DAYS_AFTER_CLOSING))[: len(closed)] > 0

    def _last_cells(self, ended: Ints) -> Ints:
        """(origins, slots) the cells of the last 24 hours, the latest first."""
        return np.maximum(ended[:, None] - np.arange(1, self._slots + 1), 0)

    def first_connected(self, start_day: int, stop_day: int) -> int:
        """The day of the first origin in a window at which the load is not flat.

        The window runs from `start_day` to before `stop_day`.
        """
        rows = day_rows(self.first_day, start_day, stop_day)
        ranges = (self._high - self._low)[rows]
        if not len(ranges):
            return start_day
        flat_days = int(np.argmax(ranges > _FLAT * _known_high(ranges)))
        return self.first_day + rows.start + flat_days if flat_days else start_day

    def is_new(self, days: Ints, start_day: int, stop_day: int) -> Flags:
        """(origins,) whether the load before each origin on `days` is at a level new to a fit.

        The fit is on the origins from `start_day` to before `stop_day`. A level is new if the mean
        of the last 24 hours has doubled or halved, and has also passed the usual peaks or troughs.
        It is new, too, if the load was flat and now moves, or if it is in an excursion.
        """
        known = day_rows(self.first_day, self.first_connected(start_day, stop_day), stop_day)
        now = days - self.first_day
        high, low = _known_high(self._mean[known]), -_known_high(-self._mean[known])
        peak, trough = _known_high(self._high[known]), -_known_high(-self._low[known])
        furthest = _FURTHEST_RANGES * (peak - trough)
        ceiling = max(high + min(abs(high), furthest), peak)
        floor = min(low - min(abs(low) / 2, furthest), trough)

        cells = self._last_cells(self._ended[now])
        latest = np.where(self._ignored[now, None], self._unadjusted[cells], self._load[cells])
        mean = latest.mean(axis=1)
        was_flat = peak - trough < _FLAT * np.ptp(latest, axis=1)
        # The calendar tells a model when a shutdown ends, which the latest load cannot.
        has_fallen = (mean < floor) & ~self._just_closed[now]
        return (mean > ceiling) | has_fallen | was_flat | self._in_excursion[now]


def _known_high(values: Floats) -> float:
    """The highest level that enough of some daily values reach for a fit to know it."""
    return float(np.sort(values)[-min(_DAYS_TO_KNOW, len(values) // 4 + 1)])
