"""Calibrating a predictive distribution on a model's own recent out-of-sample errors.

All errors here are measured in the model's scale: (load - mean) / scale. At each slot, the next
such error is taken to be

    expected_error + usual · recent · z

`usual` is the errors' standard deviation over the last months, and `recent` is a factor for their
size in the last days and hours. z has the distribution, or *shape*, of the past errors, each
divided by the two factors as they stood at its own origin.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np
from scipy.linalg import toeplitz

from ridgecast.arrays import Flags, Floats, Ints
from ridgecast.features.time.smoothing import neighbour_weights
from ridgecast.models.ledger.calibrating.latest_hours import expected_error, with_latest_hours
from ridgecast.models.ledger.calibrating.shape import Shape
from ridgecast.models.robust import HALF_LIFE_DAYS, LARGEST_ERROR, NEIGHBOUR_HOURS, SPELL_HOURS

# How far back the errors lie that a forecast may depend on. It is seven refits of four weeks.
MEMORY_DAYS = 196

# The usual variance is drawn towards a prior, which counts as this many days of errors.
_PRIOR_DAYS = 3.0
# That prior. It is above 1 because a model's own scale tends to be too small.
PRIOR_SQUARE = 1.7

# The recent variance is drawn towards the usual one, which counts as this many days.
_USUAL_DAYS = 5.0

# A day whose errors are all below this was forecast exactly. Rounding alone reaches 0.001.
_EXACT = 0.05


@dataclass(frozen=True)
class Calibration:
    """The distribution of (load - mean) / the model's scale, at one origin.

    Attributes
    ----------
    usual : (slots,) its standard deviation over the last months.
    recent : (slots,) the factor by which the last weeks' and hours' errors change that.
    errors : (days, slots) the past errors divided by both, and NaN where there is none.
    ages : (days,) how many days before this origin each of those days had its own.
    shape : the distribution of those `errors`.
    expected_error : (slots,) how far the last hours' errors move the mean, in the model's scale.
    """

    usual: Floats
    recent: Floats
    errors: Floats
    ages: Ints
    shape: Shape
    expected_error: Floats

    @classmethod
    def assumed(cls, slots: int) -> Self:
        """No calibration: the model's own mean and scale, with the shape of a Student-t."""
        errors, ones = np.empty((0, slots)), np.ones(slots)
        return cls(ones, ones, errors, np.empty(0, int), Shape.pooled(errors), np.zeros(slots))


@dataclass(frozen=True)
class Method:
    """How to calibrate.

    Attributes
    ----------
    days : how many days of errors a full history has.
    wait : how many origins later the errors of a forecast have all arrived.
    per_hour : the number of slots in an hour.
    follow_size : whether the variance follows the size of the recent errors.
    follow_level : whether the errors may move the model's mean.
    pooled : whether to use the simpler method, which has one shape for all slots, never moves the
        mean, and has no rules for the latest hours.
    """

    days: int
    wait: int
    per_hour: int
    follow_size: bool = True
    follow_level: bool = True
    pooled: bool = False


def calibrate(errors: Floats, arrived: Ints, method: Method) -> Calibration:
    """Calibrate the origin that follows those of the `errors` (origins, slots).

    `arrived` (origins + 1,) is how many of the errors, counted row by row, each origin knew. Its
    last entry is that of the origin which is calibrated. No later error is used.
    """
    per_hour, slots, origins = method.per_hour, errors.shape[1], len(arrived)
    whole_days = max(len(errors) - method.wait + 1, 0)
    known = errors.ravel()[: arrived[-1]]
    # Unlike `errors` from here on, this includes the day that has only partly arrived.
    known_by_day = np.concatenate([known, np.full(-len(known) % slots, np.nan)]).reshape(-1, slots)
    errors = errors[:whole_days]
    errors = _informative(errors)

    found = ~np.isnan(errors)
    squares = np.where(found, errors, 0) ** 2
    pooling = neighbour_weights(slots, NEIGHBOUR_HOURS * per_hour)
    counts = pooling @ found.sum(axis=0) + _PRIOR_DAYS

    def slot_variance(squares: Floats) -> Floats:
        """The mean (slots,) of some squares (days, slots), with the neighbours and the prior."""
        return (pooling @ squares.sum(axis=0) + _PRIOR_DAYS * PRIOR_SQUARE) / counts

    # One extreme day must not widen the intervals for half a year.
    squares = np.minimum(squares, LARGEST_ERROR**2 * slot_variance(squares))
    variance = slot_variance(squares)

    # The square of the factor `recent`, as it stood at each origin: (origins + 1, slots).
    if not method.follow_size:
        recent_variance = np.ones((origins, slots))
    else:
        recent_variance = _recent_variance(squares / variance, found, origins, method)
    if method.follow_size and not method.pooled:
        latest = np.minimum(known_by_day**2 / variance, LARGEST_ERROR**2).ravel()
        recent_variance = with_latest_hours(recent_variance, latest, arrived, per_hour)

    recent_then, recent_now = recent_variance[:whole_days], recent_variance[-1]
    usual_variance = slot_variance(squares / recent_then)
    days_with_errors = np.flatnonzero(found.any(axis=1))
    standardised = (errors / np.sqrt(recent_then * usual_variance))[days_with_errors]
    # A few weeks of small errors are no reason to be much surer than the model itself. So the
    # variance has a floor, which falls to zero as the history of errors fills up.
    least_variance = PRIOR_SQUARE * (1 - len(standardised) / method.days)
    usual_variance = np.maximum(usual_variance, least_variance / recent_now)

    shape = Shape.pooled(standardised) if method.pooled else Shape.by_slot(standardised)
    if method.follow_level and not method.pooled:
        shift = expected_error(known[errors.size :], slots, per_hour)
    else:
        shape, shift = shape.centred(), np.zeros(slots)
    ages = origins - 1 - days_with_errors
    usual_deviation, recent_factor = np.sqrt(usual_variance), np.sqrt(recent_now)
    return Calibration(usual_deviation, recent_factor, standardised, ages, shape, shift)


def _recent_variance(squares: Floats, found: Flags, origins: int, method: Method) -> Floats:
    """The exponential mean (origins, slots) of the `squares` that each origin knew, drawn to 1.

    `squares` and `found` are (days, slots), and a square that is not found is 0.
    """
    weights = _recency_weights(origins, len(squares), method.wait)
    pooling = neighbour_weights(squares.shape[1], SPELL_HOURS * method.per_hour).T
    sums = weights @ (squares @ pooling)
    counts = weights @ (found.astype(float) @ pooling)
    return (sums + _USUAL_DAYS) / (counts + _USUAL_DAYS)


def _informative(errors: Floats) -> Floats:
    """The errors (days, slots) with absurd ones clipped, and NaN for exact days at the start.

    An absurd error would inflate the variance that later caps are multiples of, so it is judged
    by the median of the days' largest errors. A flat load is forecast exactly, which says nothing
    about the time after it began to move.
    """
    # NumPy reduces a long axis much faster than a short one, hence the transposed copy.
    largest = np.fmax.reduce(np.abs(errors.T, order="C"), axis=0)
    is_inexact = largest > _EXACT
    ordered = np.sort(largest[is_inexact])
    count = len(ordered)
    median = (ordered[(count - 1) // 2] + ordered[count // 2]) / 2 if count else 0
    limit = LARGEST_ERROR * max(median, 2)  # A sound model's largest error of a day is about 2.
    errors = errors.clip(-limit, limit)
    errors[: is_inexact.argmax() if count else None] = np.nan
    return errors


@lru_cache(maxsize=32)
def _recency_weights(origins: int, days: int, wait: int) -> Floats:
    """The weight (origins, days) of each day's errors, which are known `wait` origins later."""
    # A weight depends only on the age, so each diagonal has just one.
    ages = np.arange(1 - days, origins) - wait
    by_age = np.where(ages >= 0, 0.5 ** (np.abs(ages) / HALF_LIFE_DAYS), 0)
    return toeplitz(by_age[days - 1 :], by_age[days - 1 :: -1]) if days else np.zeros((origins, 0))
