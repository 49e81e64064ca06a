"""Loads at any level of probability, from the few quantiles that a table has."""

import numpy as np
from scipy.special import ndtri

from ridgecast.arrays import Floats, Ints

_EVEN_SCORES = ndtri((np.arange(200) + 0.5) / 200)


def places(scores: Floats, levels: Floats) -> tuple[Ints, Floats]:
    """Normal scores (intervals, draws), as places among the scores of the `levels`.

    A place is the index of a segment in a flattened table (intervals, segments), and the distance
    from the segment's start. The outermost segments go on for ever.
    """
    knots = ndtri(levels[: max(len(levels) - 1, 1)])
    segment = (np.searchsorted(knots, scores) - 1).clip(0)
    return segment + len(knots) * np.arange(len(scores))[:, None], scores - knots[segment]


def load_at(values: Floats, deviation: Floats, levels: Floats, at: tuple[Ints, Floats]) -> Floats:
    """The load at some `places`. It is linear in the score between one quantile and the next.

    `values` (intervals, 1 + levels) are the mean and the quantiles.
    """
    quantiles, (segment, distance) = values[:, 1:], at
    if len(levels) == 1:
        return quantiles + deviation[:, None] * distance
    slopes = np.diff(quantiles) / np.diff(ndtri(levels))
    return quantiles[:, :-1].take(segment) + slopes.take(segment) * distance


def even_sample(values: Floats, deviation: Floats, levels: Floats, bounds: Floats) -> Floats:
    """Equally likely loads (intervals, draws) with the intervals' means. Quantiles may be NaN."""
    sample, has = np.empty((len(values), len(_EVEN_SCORES))), ~np.isnan(values)
    for columns in np.unique(has, axis=0):
        at, own = (has == columns).all(axis=1), levels[columns[1:]]
        scores = places(np.tile(_EVEN_SCORES, (at.sum(), 1)), own)
        sample[at] = load_at(values[at][:, columns], deviation[at], own, scores)
    sample, mean = sample.clip(*np.hsplit(bounds, 2)), values[:, :1]
    # A load that mostly rests at one end of its range stays there, and the rest is stretched.
    low, high = sample[:, :1], sample[:, -1:]
    rest = np.where(mean - low <= high - mean, low, high)
    reach = (sample - rest).mean(axis=1, keepdims=True)
    sample = rest + (sample - rest) * np.divide(mean - rest, reach, where=reach != 0, out=0 * rest)
    # If all the quantiles are the same, the mean is owed to a rare load beyond them.
    sample[:, -1] += len(_EVEN_SCORES) * (mean[:, 0] - sample.mean(axis=1))
    return sample
