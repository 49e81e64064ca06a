"""Where an input is unusual, and so announces load that would otherwise look like a fault.

Both the checks of stored load and the library's rule for outliers go by this.
"""

import numpy as np
import pandas as pd

from ridgecast.arrays import Flags, Floats

# An input is compared with this many weeks before. So is load, so an event that comes too often
# to be unusual has by then become one of the load's habits.
_WEEKS_COMPARED = 4
# An unusual value lies this share of the usual range's width beyond that range.
_MARGIN = 0.5
# The range counts as at least this share of its level wide, so a new tariff announces nothing.
_LEAST_WIDTH = 0.5


def is_unusual(by_day: Floats) -> Flags:
    """(days, slots) where an input (days, slots) lies well outside its range in a typical week.

    So a rare flag is unusual whenever it is set, the first time too, and a price only at its
    extremes. What has come on each day for a week is a new normal. No verdict depends on a later
    day, and a missing value is not unusual.
    """
    low, high = -_usual_high(-by_day), _usual_high(by_day)
    margin = _MARGIN * np.maximum(high - low, _LEAST_WIDTH * np.maximum(high, -low))
    is_outside = (by_day < low - margin) | (by_day > high + margin)
    days_outside = pd.Series(is_outside.any(axis=1), dtype=float).shift().rolling(7).sum()
    return np.asarray(is_outside & (days_outside != 7).to_numpy()[:, None])


def _usual_high(by_day: Floats) -> Floats:
    """(days, 1) the lower median of the maxima of the weeks before each day."""
    weekly = pd.Series(np.fmax.reduce(by_day, axis=1)).rolling(7, min_periods=1).max()
    weeks = np.sort([weekly.shift(1 + 7 * week) for week in range(_WEEKS_COMPARED)], axis=0)
    middle = np.maximum(np.isfinite(weeks).sum(axis=0) - 1, 0) // 2  # NaN is sorted last
    return np.asarray(weeks[middle, np.arange(len(by_day))][:, None])
