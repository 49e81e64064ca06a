"""The spread of a total whose parts have been adjusted.

A total's spread comes from its own past errors, which a table does not hold. But its variance and
those of its parts imply one correlation common to all pairs of parts. With that correlation, the
parts' new deviations give the total's.
"""

import numpy as np

from ridgecast.arrays import Floats, Ints
from ridgecast.operations.adjusting.moves import ratio


def stretch(total: Floats, before: Floats, after: Floats, places: Ints) -> Floats:
    """The factor (intervals,) by which a total's standard deviation changes.

    `total` (intervals,) is that deviation. `before` and `after` (parts' rows,) are the parts', and
    `places` gives the interval of each.
    """

    def summed(values: Floats) -> Floats:
        return np.bincount(places, values, len(total)).astype(float)

    # The total's variance if the parts were independent, and if they moved as one.
    apart, as_one = summed(before**2), summed(before) ** 2
    new_apart, new_as_one = summed(after**2), summed(after) ** 2
    least = -1 / np.maximum(summed(np.sign(before)) - 1, 1)  # that so many parts can have
    correlation = ratio(total**2 - apart, as_one - apart).clip(least, 1)

    def change(common: Floats) -> Floats:
        new = (1 - common) * new_apart + common * new_as_one
        return ratio(new, (1 - common) * apart + common * as_one)

    # A negative correlation may be real, as where load is switched between two meters, or only
    # noise in the calibration. It is believed where that makes the total wider.
    return np.sqrt(np.maximum(change(correlation), change(correlation.clip(0))))
