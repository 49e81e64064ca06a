"""Predictive distributions from a model's own recent out-of-sample errors."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np

from ridgecast.arrays import Flags, Floats, Ints
from ridgecast.features.time.smoothing import neighbour_weights
from ridgecast.models.ledger.calibrating.latest_hours import lean, with_latest
from ridgecast.models.ledger.calibrating.quiet_spells import in_spells_that_are_over
from ridgecast.models.ledger.calibrating.shape import Shape

MEMORY_DAYS = 196  # seven refits: how far back the errors lie that a forecast may depend on
# Neighbouring hours share their errors; the few recent ones must be shared more widely.
_POOLING_HOURS = 1.0
_RECENT_POOLING_HOURS = 3.0
# With few errors the model's own scale counts as this many days, and as too small by this much.
_PRIOR_DAYS = 3.0
PRIOR_SQUARE = 1.7
# Hard spells last about a week. The usual size of errors counts as this many of the recent days.
_HALF_LIFE_DAYS = 6.0
_USUAL_DAYS = 5.0
_LARGEST_SQUARE = 25.0  # one extreme day should not widen the intervals for half a year
_LARGEST_RECENT_SQUARE = 12.0  # nor for weeks, where the latest hours answer for it
# Those limits are themselves moved by an absurd error. So errors are first cut to this many times
# the usual day's worst, which is at least two of the model's standard deviations.
_LARGEST_ERROR = 6.0
_USUAL_WORST_ERROR = 2.0
_EXACT = 0.05  # in the model's standard deviations; rounding alone reaches 0.001


@dataclass(frozen=True)
class Calibration:
    """The distribution of (load - mean) / the model's scale, at one origin.

    Attributes
    ----------
    usual : (slots,) its standard deviation over the last months.
    recent : (slots,) the factor by which the last weeks' and hours' errors change that.
    errors : (days, slots) past errors divided by both, NaN where there is none.
    ages : (days,) how many days before this one their origins were.
    shape : their distribution.
    expected_error : (slots,) how far the last hours' errors move it, in the model's scale.
    """

    usual: Floats
    recent: Floats
    errors: Floats
    ages: Ints
    shape: Shape
    expected_error: Floats

    @classmethod
    def assumed(cls, slots: int) -> Self:
        errors, ones = np.empty((0, slots)), np.ones(slots)
        return cls(ones, ones, errors, np.empty(0, int), Shape.pooled(errors), np.zeros(slots))


@dataclass(frozen=True)
class Method:
    """How to calibrate on up to so many `days` of errors, each whole `wait` days later.

    It is `pooled` for one shape, and no regard for the latest hours. Only with `follow_level` may
    it move the model's mean.
    """

    days: int
    wait: int
    per_hour: int
    follow_size: bool = True
    follow_level: bool = True
    pooled: bool = False


def calibrate(errors: Floats, arrived: Ints, method: Method) -> Calibration:
    """Calibrate at the origin after those of some errors (days, slots), in the model's scale.

    `arrived` is how many of the errors, in order, each origin knew, up to and with that one.
    """
    per_hour, slots = method.per_hour, errors.shape[1]
    whole_days = max(len(errors) - method.wait + 1, 0)
    known = errors.ravel()[: arrived[-1]]
    errors = errors[:whole_days]
    if not method.pooled:
        begun = np.append(known, np.full(-len(known) % slots, np.nan)).reshape(-1, slots)
        errors = np.where(in_spells_that_are_over(begun, per_hour)[:whole_days], np.nan, errors)
    errors = _telling(errors)
    found = ~np.isnan(errors)
    squares = np.where(found, errors, 0) ** 2
    pooling = neighbour_weights(slots, _POOLING_HOURS * per_hour)
    counts = pooling @ found.sum(axis=0) + _PRIOR_DAYS

    def slot_variance(values: Floats) -> Floats:
        return (pooling @ values.sum(axis=0) + _PRIOR_DAYS * PRIOR_SQUARE) / counts

    squares = np.minimum(squares, _LARGEST_SQUARE * slot_variance(squares))
    recent, variance = np.ones((len(arrived), slots)), slot_variance(squares)
    if method.follow_size and method.pooled:
        recent = _recent_variance(squares / variance, found, len(arrived), method)
    elif method.follow_size:
        capped = np.minimum(squares / variance, _LARGEST_RECENT_SQUARE)
        recent = _recent_variance(capped, found, len(arrived), method)
        latest = np.minimum(known**2 / np.resize(variance, len(known)), _LARGEST_SQUARE)
        recent = with_latest(recent, latest, arrived, per_hour)
    then = recent[:whole_days]
    usual = slot_variance(squares / then)
    standard = (errors / np.sqrt(then * usual))[found.any(axis=1)]
    # A few quiet weeks are no reason to be much surer than the model itself.
    least = PRIOR_SQUARE * (1 - len(standard) / method.days)
    usual = np.maximum(usual, least / recent[-1])
    shape = Shape.pooled(standard) if method.pooled else Shape.by_slot(standard, per_hour)
    if method.follow_level and not method.pooled:
        moved = lean(known[errors.size :], slots, per_hour)
    else:
        shape, moved = shape.centred(), np.zeros(slots)
    ages = len(arrived) - 1 - np.flatnonzero(found.any(axis=1))
    return Calibration(np.sqrt(usual), np.sqrt(recent[-1]), standard, ages, shape, moved)


def _recent_variance(squares: Floats, found: Flags, origins: int, method: Method) -> Floats:
    """By (origin, slot), the mean of the `squares` of the weeks before it, drawn towards one."""
    weights = _recency_weights(origins, len(squares), method.wait)
    nearby = neighbour_weights(squares.shape[1], _RECENT_POOLING_HOURS * method.per_hour).T
    return (weights @ (squares @ nearby) + _USUAL_DAYS) / (weights @ (found @ nearby) + _USUAL_DAYS)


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
