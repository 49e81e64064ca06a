"""Weather values at their own times, turned into means over the intervals of a grid."""

import numpy as np

from ridgecast.arrays import Flags, Floats, Ints
from ridgecast.local_time import HOUR

# A reading that is not joined to the next one is held for this long.
LONGEST_HOLD = 3 * HOUR
# Two readings are joined by a line if each could be held until halfway. Stations and weather
# models report every six hours at the coarsest.
LONGEST_INTERPOLATION = LONGEST_HOLD + LONGEST_HOLD
# A gap of up to this length between means is filled. The sun moves too far in a longer one.
_LONGEST_GAP_IN_MEANS = 2 * HOUR


def mean_of_readings(
    times: Ints, values: Floats, starts: Ints, step: int, known_by: Ints | None = None
) -> Floats:
    """The mean (intervals,) over each interval of the line through instantaneous readings.

    Where the next reading is far off, or is not yet known, the last one is held for a while. After
    that the result is NaN.

    Parameters
    ----------
    times, values : (readings,) in the order of time, without NaN.
    starts : (intervals,) the start of each interval, whose length is `step`.
    known_by : (intervals,) if given, an interval uses no reading from after this instant.
    """
    if not len(times):
        return np.full(len(starts), np.nan)
    # (3, intervals): the start, the middle and the end of each interval.
    instants = starts + np.array([[0], [step // 2], [step]])
    before = np.maximum(np.searchsorted(times, instants, side="right") - 1, 0)
    age = instants - times[before]
    # By reading, the time and the change of value until the next one. The last has no next one.
    gaps, changes = np.diff(times, append=times[-1]), np.diff(values, append=values[-1])
    is_joined = ((gaps > 0) & (gaps <= LONGEST_INTERPOLATION))[before]
    if known_by is not None:
        is_joined &= (times + gaps)[before] <= known_by
    at_instants = age / np.maximum(gaps, 1)[before]
    at_instants *= is_joined
    at_instants *= changes[before]
    at_instants += values[before]
    at_instants[(age < 0) | (~is_joined & (age > LONGEST_HOLD))] = np.nan
    # These are the weights of the trapezoidal rule on the two halves of an interval.
    return np.array([0.25, 0.5, 0.25]) @ at_instants


def mean_of_means(
    ends: Ints,
    values: Floats,
    starts: Ints,
    step: int,
    known_by: Ints | None = None,
    is_dark: Flags | bool = False,
) -> Floats:
    """The mean (intervals,) over each interval of values that are themselves means.

    Each of the `values` (readings,) is the mean of the step that ends at its time in `ends`, as
    irradiance is. An interval that they do not cover is 0 where it `is_dark` (intervals,), since
    many files leave the night blank. The other parameters are those of `mean_of_readings`.
    """
    if len(ends) < 2:
        return np.where(is_dark, 0, np.full(len(starts), np.nan))
    stops = starts + step
    edges, means, arrivals = _pieces(ends, values)
    # The integral of the values, and the number of unfilled gaps, up to each edge.
    totals = np.append(0, np.cumsum(np.nan_to_num(means) * np.diff(edges)))
    holes = np.append(0, np.cumsum(np.isnan(means)))
    # The first and the last piece that each interval overlaps.
    first = (np.searchsorted(edges, starts, side="right") - 1).clip(0, len(means) - 1)
    last = (np.searchsorted(edges, stops) - 1).clip(0, len(means) - 1)
    whole = (starts >= edges[0]) & (stops <= edges[-1]) & (holes[last + 1] == holes[first])
    if known_by is not None:
        whole &= arrivals[last] <= known_by
    total = means[first] * (edges[first + 1] - starts) + (totals[last + 1] - totals[first + 1])
    total -= means[last] * (edges[last + 1] - stops)
    # By day, an interval that is not wholly covered holds the last value for a while.
    latest = np.searchsorted(ends, stops, side="right") - 1
    is_held = (latest >= 0) & (stops - ends[latest] <= _LONGEST_GAP_IN_MEANS)
    return np.select([whole, is_dark, is_held], [total / step, 0, values[latest]], np.nan)


def _pieces(ends: Ints, values: Floats) -> tuple[Ints, Floats, Ints]:
    """Lay out means and the gaps between them as consecutive pieces of time.

    Returns the edges (pieces + 1,), the mean of each piece (pieces,), and the instant at which that
    is known (pieces,). A short gap gets the mean of its two sides, and a long one gets NaN.
    """
    apart = np.diff(ends, prepend=2 * ends[0] - ends[1])
    # A value covers the time since the one before, unless that is longer than the step before.
    lengths = np.minimum(apart, np.append(apart[0], apart[:-1]))
    lengths = np.where(apart > LONGEST_INTERPOLATION, np.minimum(lengths, HOUR), lengths)
    after_gap = 1 + np.flatnonzero((apart > lengths)[1:])
    is_short = (apart - lengths)[after_gap] <= np.maximum(lengths[after_gap], _LONGEST_GAP_IN_MEANS)
    fills = np.where(is_short, (values[after_gap - 1] + values[after_gap]) / 2, np.nan)
    edges = np.append(ends[0] - lengths[0], np.insert(ends, after_gap, (ends - lengths)[after_gap]))
    return edges, np.insert(values, after_gap, fills), np.insert(ends, after_gap, ends[after_gap])
