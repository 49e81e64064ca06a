"""What the errors of the last hours before an origin say about the size and sign of the next."""

import numpy as np

from ridgecast.arrays import Floats, Ints

# The mean squared error of the last 24 hours makes up this share of the recent variance.
_LAST_DAY_SHARE = 0.25
# A sudden rise in the errors is looked for in the mean square of this many last hours.
_SURPRISE_HOURS = 6
# Whatever that has beyond this many times the recent variance is taken to last, and is added.
_SURPRISE_SQUARE = 9.0

# This share of an error is expected again at the same time of the target day. It is small because
# the model's lags have taken up the rest.
_SAME_TIME_SHARE = 0.12
# This share of the errors' mean over a whole day is expected again at all times.
_ALL_DAY_SHARE = 0.17
# For both, errors are clipped at this many standard deviations. A larger one is likely an outlier.
_LARGEST_ERROR = 3.0


def with_latest_hours(recent: Floats, squares: Floats, arrived: Ints, per_hour: int) -> Floats:
    """The `recent` variance (origins, slots), adjusted to the last hours before each origin.

    `squares` (intervals,) are the squared errors in order of time, and NaN where missing. They and
    `recent` are multiples of the usual variance. `arrived` (origins,) is how many each origin knew.
    """
    found = ~np.isnan(squares)
    running_sum, running_count = np.zeros((2, len(squares) + 1))
    running_sum[1:] = np.where(found, squares, 0).cumsum()
    running_count[1:] = found.cumsum()

    def mean_of_last(hours: int) -> Floats:
        """The mean square (origins, slots), in which a missing error counts as `recent`."""
        length = hours * per_hour
        start = np.maximum(arrived - length, 0)
        sums = running_sum[arrived] - running_sum[start]
        missing = length - (running_count[arrived] - running_count[start])
        return (sums / length)[:, None] + (missing / length)[:, None] * recent

    surprise = np.maximum(mean_of_last(_SURPRISE_HOURS) - _SURPRISE_SQUARE * recent, 0)
    return (1 - _LAST_DAY_SHARE) * recent + _LAST_DAY_SHARE * mean_of_last(24) + surprise


def expected_error(errors: Floats, slots: int, per_hour: int) -> Floats:
    """The error (slots,) to expect, given the `errors` of a day that has only partly arrived.

    The model learns from whole days, so it has not seen these. They start at the first slot.
    """
    by_slot = np.zeros(slots)
    by_slot[: len(errors)] = errors[:slots].clip(-_LARGEST_ERROR, _LARGEST_ERROR)
    by_slot[np.isnan(by_slot)] = 0
    return _SAME_TIME_SHARE * by_slot + _ALL_DAY_SHARE * by_slot.sum() / (24 * per_hour)
