"""What the errors of the last hours before an origin say about the size and sign of the next."""

import numpy as np

from ridgecast.arrays import Floats, Ints
from ridgecast.models.robust import LARGEST_ERROR

# The mean squared error of the last 24 hours makes up this share of the recent variance.
_LAST_DAY_SHARE = 0.25
# This share of the recent errors is expected again. It is small, as the lags take up the rest.
_LASTING_SHARE = 0.15


def with_latest_hours(recent: Floats, squares: Floats, arrived: Ints, per_hour: int) -> Floats:
    """The `recent` variance (origins, slots), adjusted to the last hours before each origin.

    `squares` (intervals,) are the squared errors in order of time, and NaN where missing. They and
    `recent` are multiples of the usual variance. `arrived` (origins,) is how many each origin knew.
    """
    found = ~np.isnan(squares)
    running_sum, running_count = np.zeros((2, len(squares) + 1))
    running_sum[1:] = np.where(found, squares, 0).cumsum()
    running_count[1:] = found.cumsum()
    length = 24 * per_hour
    start = np.maximum(arrived - length, 0)
    sums = running_sum[arrived] - running_sum[start]
    # A missing error counts as one of the recent size.
    missing = length - (running_count[arrived] - running_count[start])
    last_day = (sums / length)[:, None] + (missing / length)[:, None] * recent
    return (1 - _LAST_DAY_SHARE) * recent + _LAST_DAY_SHARE * last_day


def expected_error(errors: Floats, slots: int, per_hour: int) -> Floats:
    """The error (slots,) to expect, given the `errors` of a day that has only partly arrived.

    The model learns from whole days, so it has not seen these. They start at the first slot, and
    count both at their own time of day and, through their mean, at all times.
    """
    by_slot = np.zeros(slots)
    by_slot[: len(errors)] = np.nan_to_num(errors[:slots].clip(-LARGEST_ERROR, LARGEST_ERROR))
    return _LASTING_SHARE * (by_slot + by_slot.sum() / (24 * per_hour))
