"""What the errors of the last hours say of those to come, learnt from the past months."""

from dataclasses import dataclass

import numpy as np

from ridgecast.arrays import Flags, Floats
from ridgecast.features.time.smoothing import neighbour_weights
from ridgecast.models.adaptive_ridge.steps import student_t_weights

_HALF_LIFE_DAYS = 90.0
# The penalty on an error's coefficient, in days. A day ahead, there is far less to be learnt.
_NEAR_PENALTY, _FAR_PENALTY = 3.0, 50.0
_WEATHER_DOUBT = 0.5  # the coefficient of new weather is expected to be within this of its prior
_STEPS = 3
_DEGREES_OF_FREEDOM, _VARIANCE_OVER_SCALE = 4.0, 1.6
_WEIGHT_POOLING_HOURS = 2.0
# From this lead on, neighbouring slots share their coefficients in full.
_SHARING_LEAD_HOURS, _SHARING_HOURS = 4.0, 1.0
_PRIOR_DAYS = 2.0  # on which the revision gained nothing
# How little an odd day widens the next hour's interval, and one a day ahead.
_NEAR_CALM, _FAR_CALM = 20.0, 100.0
_USUAL_ODDNESS = 3.0  # a day that is more times as odd than the average counts as this odd
_LEAST_SCALE = 0.5  # of the mean absolute error, or the idle days of a charger would rule the fit
_DAYS_TO_KNOW, _REACH = 3, 2.0  # an error counts up to so many times what so many days have reached
_TRUST_TOLERANCE = 1.01
_LARGEST_SEEN = 1000.0  # in standard deviations
_SPHERE_DAYS = 0.1  # of independent errors, which keep their covariance invertible


@dataclass(frozen=True)
class Signs:
    """What each origin has learnt since its model's issue time, in MW.

    Attributes
    ----------
    errors : (days, spans) the mean errors of the last hours, the latest first.
    scale : (days,) the model's scale in those hours; infinite if there are none.
    past_shifts : (days, spans) how much the new weather would have moved their forecasts.
    shifts : (days, slots) how much it has moved the forecasts to come.
    """

    errors: Floats
    scale: Floats
    past_shifts: Floats
    shifts: Floats


def regress(
    signs: Signs, errors: Floats, scale: Floats, leads: Floats, per_hour: int
) -> tuple[Floats, Floats]:
    """By (day, slot), the error to expect, and what is left of the model's `scale`.

    The first days have `errors` to learn from, and each of those is expected without its own.
    `leads` are the hours from the last load to each slot.
    """
    known, slots = errors.shape
    found, spans = ~np.isnan(errors.T), signs.errors.shape[1]
    usual_error = np.nansum(np.abs(errors), axis=0)[:, None] / _at_least_one(found)
    size = np.maximum(np.where(np.isfinite(scale), scale, np.inf).T, _LEAST_SCALE * usual_error)
    reach = _reach(signs.errors[:known])
    common = np.hstack([signs.errors.clip(-reach, reach), signs.past_shifts])
    columns = np.dstack([np.tile(common, (slots, 1, 1)), signs.shifts.T]) / size[:, :, None]
    x, y = columns[:, :known], np.nan_to_num(errors.T) / size[:, :known]
    recency = found * 0.5 ** (np.arange(known)[::-1] / _HALF_LIFE_DAYS)
    recency *= found.sum(axis=1, keepdims=True) / _at_least_one(recency)
    days, farness = _at_least_one(recency), np.minimum(leads[:, None] / 24, 1)
    sharing = np.minimum(leads[:, None] / _SHARING_LEAD_HOURS, 1)
    nearby = neighbour_weights(slots, _WEIGHT_POOLING_HOURS * per_hour)

    weights, unexplained = recency, np.ones((slots, 1))
    for _ in range(_STEPS):
        weighted = x.transpose(0, 2, 1) * weights[:, None]
        gram = weighted @ x
        penalty = np.full((slots, x.shape[2]), _WEATHER_DOUBT**-2)
        usual = gram.diagonal(axis1=1, axis2=2)[:, :spans] / days
        penalty[:, :spans] = (_NEAR_PENALTY + (_FAR_PENALTY - _NEAR_PENALTY) * farness) * usual
        inverse = np.linalg.inv(gram + (unexplained * penalty + 1e-3)[:, None] * np.eye(x.shape[2]))
        coef = (inverse @ weighted @ y[:, :, None])[:, :, 0]
        coef += sharing * (neighbour_weights(slots, _SHARING_HOURS * per_hour) @ coef - coef)
        coef[:, -1] = coef[:, -1].clip(-1, 0)  # new weather is followed in part, or in full
        expected = (columns @ coef[:, :, None])[:, :, 0]
        leverage = ((inverse @ x.transpose(0, 2, 1)) * weighted).sum(axis=1)
        left = found * (y - expected[:, :known]) / np.maximum(1 - leverage, 1e-6)
        after, before = ((weights * each**2).sum(axis=1, keepdims=True) for each in (left, y))
        unexplained = np.minimum((after + _PRIOR_DAYS) / (before + _PRIOR_DAYS), 1)
        squares = left**2 * days / ((recency * left**2).sum(axis=1, keepdims=True) + 1e-12)
        weights = recency * student_t_weights(
            _VARIANCE_OVER_SCALE * nearby @ squares, _DEGREES_OF_FREEDOM
        )
    expected[:, :known] = np.where(found, y - left, expected[:, :known])
    expected *= np.where(np.isinf(size), 0, size)
    expected *= _trust(expected[:, :known], np.nan_to_num(errors.T), recency)

    calm = _NEAR_CALM + (_FAR_CALM - _NEAR_CALM) * farness
    seen = (signs.errors / signs.scale[:, None]).clip(-_LARGEST_SEEN, _LARGEST_SEEN)
    factor = np.sqrt(unexplained * _widening(seen, recency.mean(axis=0), calm)).T
    widest = np.hypot(scale, np.abs(signs.errors).max(axis=1, keepdims=True))
    has_seen = np.isfinite(signs.scale)[:, None]
    return expected.T, np.where(has_seen, np.minimum(scale * factor, widest), scale)


def _reach(past: Floats) -> Floats:
    """By span, the size of error beyond which the regression would rest on too few days."""
    sizes = np.sort(np.abs(past), axis=0)
    return _REACH * sizes[-_DAYS_TO_KNOW] if len(past) >= _DAYS_TO_KNOW else np.zeros(past.shape[1])


def _trust(expected: Floats, errors: Floats, recency: Floats) -> float:
    """The share of the expected errors that would have left the least absolute error, in MW.

    The regression weighs days by the model's scale, which can hide what it does to the large ones.
    """
    shares = np.linspace(1, 0, 5)
    losses = np.array([(recency * np.abs(errors - share * expected)).sum() for share in shares])
    return shares[np.argmax(losses <= _TRUST_TOLERANCE * losses.min())]


def _widening(seen: Floats, recency: Floats, calm: Floats) -> Floats:
    """By (slot, day), how the variance follows the oddness of the errors `seen`, as a Student-t's.

    So a spike, which would otherwise pass for a change, leaves the forecast unsure.
    """
    past, weights = seen[: len(recency)], recency
    usual, prior = max(past.any(axis=0).sum(), 1), _SPHERE_DAYS * np.eye(seen.shape[1])
    for _ in range(2):
        covariance = ((past.T * weights) @ past + prior) / (weights.sum() + _SPHERE_DAYS)
        oddness = (np.linalg.solve(covariance, seen.T).T * seen).sum(axis=1)
        weights = recency / np.maximum(oddness[: len(past)] / (_USUAL_ODDNESS * usual), 1)
    return (calm + oddness) / (calm + usual)


def _at_least_one(weights: Floats | Flags) -> Floats:
    return np.maximum(weights.sum(axis=1, keepdims=True), 1)
