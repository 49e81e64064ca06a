"""Predictive distributions from a model's own recent out-of-sample errors."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np

from ridgecast.arrays import Floats, Ints
from ridgecast.features.time.smoothing import neighbour_weights
from ridgecast.models.uncertainty.shape import Shape

MEMORY_DAYS = 196  # seven refits: how far back the errors lie that a forecast may depend on
# Neighbouring hours share their errors; the few recent ones must be shared more widely.
_POOLING_HOURS = 1.0
_RECENT_POOLING_HOURS = 3.0
# With few errors the model's own scale counts as this many days, and as too small by this much.
_PRIOR_DAYS = 3.0
_PRIOR_SQUARE = 1.7
# Hard spells last about a week. The usual size of errors counts as this many of the recent days.
_HALF_LIFE_DAYS = 6.0
_USUAL_DAYS = 5.0
_LARGEST_SQUARE = 25.0  # one freak day should not widen the intervals for half a year
_LARGEST_RECENT_SQUARE = 12.0
# That limit is itself moved by an absurd error. So errors are first cut to this many times the
# usual day's worst, which is at least two of the model's standard deviations.
_LARGEST_ERROR = 6.0
_USUAL_WORST_ERROR = 2.0
_EXACT = 0.05  # in the model's standard deviations; rounding alone reaches 0.001
# The last 24 hours of load make this share of the recent variance. A surprise in its last hours,
# beyond this many squared standard deviations, is taken to last.
_LATEST_SHARE = 0.2
_SURPRISE_HOURS, _SURPRISE_SQUARE = 6, 9.0


@dataclass(frozen=True)
class Calibration:
    """The distribution of (load - mean) / the model's scale, at one origin.

    Attributes
    ----------
    usual : (slots,) its standard deviation over the last months.
    recent : (slots,) the factor by which the last weeks' and hours' errors change that.
    errors : (days, slots) past errors divided by both, NaN where there is none.
    shape : their distribution.
    """

    usual: Floats
    recent: Floats
    errors: Floats
    shape: Shape

    @classmethod
    def assumed(cls, slots: int) -> Self:
        errors = np.empty((0, slots))
        return cls(np.ones(slots), np.ones(slots), errors, Shape.pooled(errors))


@dataclass(frozen=True)
class Method:
    """How to calibrate. It is `pooled` for one shape, and no regard for the latest hours."""

    days: int
    wait: int
    per_hour: int
    follow_recent: bool = True
    pooled: bool = False


def calibrate(errors: Floats, arrived: Ints, method: Method) -> Calibration:
    """Calibrate at the origin after those of some errors (days, slots), in the model's scale.

    `arrived` is how many of the errors, in order, each origin knew, up to and with that one.
    """
    per_hour, whole_days = method.per_hour, max(len(errors) - method.wait + 1, 0)
    latest, errors = errors.ravel()[: arrived[-1]], _telling(errors[:whole_days])
    found = ~np.isnan(errors)
    squares = np.where(found, errors, 0) ** 2
    pooling = neighbour_weights(errors.shape[1], _POOLING_HOURS * per_hour)
    counts = pooling @ found.sum(axis=0) + _PRIOR_DAYS

    def slot_variance(values: Floats) -> Floats:
        return (pooling @ values.sum(axis=0) + _PRIOR_DAYS * _PRIOR_SQUARE) / counts

    squares = np.minimum(squares, _LARGEST_SQUARE * slot_variance(squares))
    recent = np.ones((len(arrived), errors.shape[1]))
    if method.follow_recent:
        weights, variance = (
            _recency_weights(len(arrived), whole_days, method.wait),
            slot_variance(squares),
        )
        nearby = neighbour_weights(errors.shape[1], _RECENT_POOLING_HOURS * per_hour).T
        sizes = weights @ (
            np.minimum(squares / variance, np.inf if method.pooled else _LARGEST_RECENT_SQUARE)
            @ nearby
        )
        recent = (sizes + _USUAL_DAYS) / (weights @ (found @ nearby) + _USUAL_DAYS)
        if not method.pooled:
            recent = _with_latest(
                recent, latest**2 / np.resize(variance, len(latest)), arrived, per_hour
            )
    then = recent[:whole_days]
    usual = slot_variance(squares / then)
    standard = (errors / np.sqrt(then * usual))[found.any(axis=1)]
    # A few quiet weeks are no reason to be much surer than the model itself.
    least = _PRIOR_SQUARE * (1 - len(standard) / method.days)
    usual = np.maximum(usual, least / recent[-1])
    shape = Shape.pooled(standard) if method.pooled else Shape.by_slot(standard, per_hour)
    return Calibration(np.sqrt(usual), np.sqrt(recent[-1]), standard, shape)


def _with_latest(recent: Floats, squares: Floats, arrived: Ints, per_hour: int) -> Floats:
    """The recent variance (origins, slots), given the `squares` that each origin had last seen."""
    found = ~np.isnan(squares)
    capped = np.where(found, np.minimum(squares, _LARGEST_SQUARE), 0)
    totals, counts = (np.append(0, np.cumsum(each)) for each in (capped, found))

    def mean_of_last(hours: int) -> Floats:
        """A missing error counts as a usual one."""
        start, length = np.maximum(arrived - hours * per_hour, 0), hours * per_hour
        missing = length - (counts[arrived] - counts[start])
        return ((totals[arrived] - totals[start])[:, None] + missing[:, None] * recent) / length

    lasting = np.maximum(mean_of_last(_SURPRISE_HOURS) - _SURPRISE_SQUARE * recent, 0)
    return (1 - _LATEST_SHARE) * recent + _LATEST_SHARE * mean_of_last(24) + lasting


def _telling(errors: Floats) -> Floats:
    """The errors that say something of the next ones, with the absurd ones cut down."""
    sizes = np.fmax.reduce(np.abs(errors), axis=1)
    # A flat load is hit exactly, which says nothing of the time after it began to move.
    errors = np.where(np.logical_or.accumulate(sizes > _EXACT)[:, None], errors, np.nan)
    sizes = sizes[sizes > _EXACT]
    limit = _LARGEST_ERROR * max(np.median(sizes) if len(sizes) else 0, _USUAL_WORST_ERROR)
    return errors.clip(-limit, limit)


@lru_cache(maxsize=32)
def _recency_weights(origins: int, days: int, wait: int) -> Floats:
    """For each origin, the weight of each day's errors, which are known `wait` days later."""
    ages = np.arange(origins)[:, None] - wait - np.arange(days)
    return np.where(ages >= 0, 0.5 ** (np.abs(ages) / _HALF_LIFE_DAYS), 0)
