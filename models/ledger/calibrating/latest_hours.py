"""What the errors of the last hours before an origin say of the next ones."""

import numpy as np

from ridgecast.arrays import Floats, Ints

# The last 24 hours make this share of the recent variance. A surprise in the last of them, beyond
# this many squared standard deviations, is taken to last.
_LATEST_SHARE = 0.25
_SURPRISE_HOURS, _SURPRISE_SQUARE = 6, 9.0
# An error comes back by these shares: at its own time of day, and at all times for a whole day of
# such errors. The lags have taken up the rest.
_SAME_TIME_SHARE, _ALL_DAY_SHARE = 0.12, 0.17
_LARGEST_ERROR = 3.0  # beyond that, it is more likely an outlier than a change


def with_latest(recent: Floats, squares: Floats, arrived: Ints, per_hour: int) -> Floats:
    """The `recent` variance (origins, slots), given the `squares` that had `arrived` by each."""
    found = ~np.isnan(squares)
    totals, counts = (np.append(0, np.cumsum(v)) for v in (np.where(found, squares, 0), found))

    def mean_of_last(hours: int) -> Floats:
        """A missing error counts as a usual one."""
        start, length = np.maximum(arrived - hours * per_hour, 0), hours * per_hour
        missing = length - (counts[arrived] - counts[start])
        return ((totals[arrived] - totals[start])[:, None] + missing[:, None] * recent) / length

    lasting = np.maximum(mean_of_last(_SURPRISE_HOURS) - _SURPRISE_SQUARE * recent, 0)
    return (1 - _LATEST_SHARE) * recent + _LATEST_SHARE * mean_of_last(24) + lasting


def lean(errors: Floats, slots: int, per_hour: int) -> Floats:
    """By slot, the error to expect after those of a day that has begun, and is not learnt yet."""
    begun = np.zeros(slots)
    begun[: len(errors)] = np.nan_to_num(errors[:slots]).clip(-_LARGEST_ERROR, _LARGEST_ERROR)
    return _SAME_TIME_SHARE * begun + _ALL_DAY_SHARE * begun.sum() / (24 * per_hour)
