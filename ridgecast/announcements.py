"""Where an input is unusual, and so announces load that would otherwise look like a fault.

Both the checks of stored load and the library's rule for outliers go by this.
"""

import numpy as np
import pandas as pd

from ridgecast.arrays import Flags, Floats

# An input is compared with this many days before. A value is usual once a quarter of them have it.
_DAYS_COMPARED = 28
# An unusual value lies this share of the usual range's width beyond that range.
_MARGIN = 0.75
# The range counts as at least this share of its level wide, so a new tariff announces nothing.
_LEAST_WIDTH = 0.25


def is_unusual(by_day: Floats) -> Flags:
    """(days, slots) where an input (days, slots) lies well outside its range on ordinary days.

    That range runs from the lower quartile of the earlier days' minima to the upper quartile of
    their maxima. So a rare flag is unusual whenever it is set, the first time too, and a price
    only at its extremes. No verdict depends on a later day, and a missing value is not unusual.
    """

    def quartile(daily: Floats, level: float, side: str) -> Floats:
        earlier = pd.Series(daily).shift().rolling(_DAYS_COMPARED, min_periods=1)
        return np.asarray(earlier.quantile(level, side))[:, None]

    low = quartile(np.fmin.reduce(by_day, axis=1), 0.25, "higher")
    high = quartile(np.fmax.reduce(by_day, axis=1), 0.75, "lower")
    margin = _MARGIN * np.maximum(high - low, _LEAST_WIDTH * np.maximum(high, -low))
    return (by_day < low - margin) | (by_day > high + margin)
