"""Revising a forecast by what has been learnt since it was issued.

For each slot, the error to come is regressed on the errors of the last hours and on the changes
that a newer weather forecast has made. It is a ridge regression on the past months, in which old
days and outliers have less weight. The model's scale is then narrowed by the share of the variance
that the regression explains, and widened on days whose last errors are unusual.
"""

from dataclasses import dataclass

import numpy as np

from ridgecast.arrays import Flags, Floats
from ridgecast.features.time.smoothing import neighbour_weights
from ridgecast.models.adaptive_ridge.steps import student_t_weights

# The half-life of a past day's weight.
_HALF_LIFE_DAYS = 90.0
# Each day is divided by the model's scale, but by at least this share of the mean absolute error.
# Otherwise the idle days of a load such as a charger's would dominate the fit.
_LEAST_SCALE_SHARE = 0.5
# The regression is not extrapolated far beyond the sizes of error that this many past days reached.
_DAYS_IN_RANGE = 3
# A last error is clipped at this many times that size.
_RANGE_FACTOR = 2.0

# The penalty on the coefficient of a last error, in days of data, for a slot that comes next.
_NEAR_PENALTY = 3.0
# That penalty for a slot a day or more ahead, about which the last errors say far less.
_FAR_PENALTY = 50.0
# The prior standard deviation of the coefficient of a change in the weather.
_WEATHER_PRIOR_DEVIATION = 0.5
# Coefficients are smoothed over the slots within about this many hours.
_SMOOTHING_HOURS = 1.0
# The smoothing grows with the lead, and is complete from this lead on.
_SMOOTHING_LEAD_HOURS = 4.0
# The unexplained share of the variance is drawn towards 1 by this many days without any gain.
_PRIOR_DAYS = 2.0

# How many times the regression is solved, with new weights for outliers in between.
_STEPS = 3
# Outliers are weighted as under Student-t noise with this many degrees of freedom.
_DEGREES_OF_FREEDOM = 4.0
# The residuals' mean square is taken to be this many times the square of that noise's scale. That
# is a setting of its own: an exact Student-t would have 2.
_VARIANCE_OVER_SCALE = 1.6
# A day's weight goes by its squared residuals within about this many hours.
_WEIGHT_POOLING_HOURS = 2.0
# The revision is used in the largest share whose past loss is within this factor of the least.
_LOSS_TOLERANCE = 1.01

# The degrees of freedom by which unusual last errors widen the interval of a slot that comes next.
# The more there are, the less it is widened.
_NEAR_WIDENING_FREEDOM = 20.0
# Those degrees of freedom for a slot a day or more ahead.
_FAR_WIDENING_FREEDOM = 100.0
# In the covariance of the last errors, days whose squared Mahalanobis distance is over this many
# times the expected one are down-weighted.
_LARGEST_DISTANCE_RATIO = 3.0
# That covariance gets this many days of independent errors, which keep it invertible.
_IDENTITY_DAYS = 0.1
# For the widening, the last errors are clipped at this many standard deviations.
_LARGEST_ERROR = 1000.0


@dataclass(frozen=True)
class Predictors:
    """What each day's origin has learnt since its model's issue time, in MW.

    Attributes
    ----------
    errors : (days, windows) the mean errors in windows of the last hours, the latest first.
    scale : (days,) the model's scale in those hours. It is infinite if they have no error.
    past_shifts : (days, 2) how much the newer weather would have moved those hours' forecasts.
    shifts : (days, slots) how much it has moved the forecasts to come.
    """

    errors: Floats
    scale: Floats
    past_shifts: Floats
    shifts: Floats


def regress(
    predictors: Predictors, errors: Floats, scale: Floats, leads: Floats, per_hour: int
) -> tuple[Floats, Floats]:
    """The error to expect, and the scale that is left after taking it off. Both are (days, slots).

    Parameters
    ----------
    errors : (known days, slots) the errors of the first days, from which the regression learns.
        Each of these days gets its leave-one-out prediction, so that its revised error is fair.
    scale : (days, slots) the model's scale.
    leads : (slots,) the hours from the last load to each slot.
    """
    known, slots = errors.shape
    # From here on, arrays have the slots first.
    found, target = ~np.isnan(errors.T), np.nan_to_num(errors.T)
    recency = found * 0.5 ** (np.arange(known)[::-1] / _HALF_LIFE_DAYS)
    recency *= found.sum(axis=1, keepdims=True) / _row_sums(recency)
    least_size = _LEAST_SCALE_SHARE * np.abs(target).sum(axis=1, keepdims=True) / _row_sums(found)
    size = np.maximum(np.where(np.isfinite(scale), scale, np.inf).T, least_size)

    limit = _largest_usable(predictors.errors[:known])
    for_all_slots = np.hstack([predictors.errors.clip(-limit, limit), predictors.past_shifts])
    columns = np.dstack([np.tile(for_all_slots, (slots, 1, 1)), predictors.shifts.T])
    expected, unexplained = _robust_ridge(
        columns / size[:, :, None], target / size[:, :known], recency, len(limit), leads, per_hour
    )
    expected *= np.where(np.isinf(size), 0, size)
    expected *= _useful_share(expected[:, :known], target, recency)

    standardised = predictors.errors / predictors.scale[:, None]
    widening = _widening(standardised, recency.mean(axis=0), leads)
    revised_scale = scale * np.sqrt(unexplained * widening).T
    # However unusual the last errors are, they add no more than the largest of them.
    widest = np.hypot(scale, np.abs(predictors.errors).max(axis=1, keepdims=True))
    has_errors = np.isfinite(predictors.scale)[:, None]
    return expected.T, np.where(has_errors, np.minimum(revised_scale, widest), scale)


def _robust_ridge(
    columns: Floats, target: Floats, recency: Floats, windows: int, leads: Floats, per_hour: int
) -> tuple[Floats, Floats]:
    """The predictions (slots, days), and the share (slots, 1) of the variance left unexplained.

    `columns` is (slots, days, features). The first `windows` features are the last errors, and the
    last is the shift of the slot's own forecast. `target` and `recency` are (slots, known days),
    and both are 0 where there is no error.
    """
    (slots, known), features = target.shape, columns.shape[2]
    past, found, days = columns[:, :known], recency > 0, _row_sums(recency)
    smoothing = neighbour_weights(slots, _SMOOTHING_HOURS * per_hour)
    smoothed_share = np.minimum(leads[:, None] / _SMOOTHING_LEAD_HOURS, 1)
    pooling = neighbour_weights(slots, _WEIGHT_POOLING_HOURS * per_hour)

    weights, unexplained = recency, np.ones((slots, 1))
    for _ in range(_STEPS):
        weighted = past.transpose(0, 2, 1) * weights[:, None]
        gram = weighted @ past
        penalty = np.full((slots, features), _WEATHER_PRIOR_DEVIATION**-2)
        mean_squares = gram.diagonal(axis1=1, axis2=2)[:, :windows] / days
        penalty[:, :windows] = _by_lead(_NEAR_PENALTY, _FAR_PENALTY, leads) * mean_squares
        # As in a Bayesian regression, the penalty is in proportion to the residual variance.
        inverse = np.linalg.inv(gram + (unexplained * penalty + 1e-3)[:, None] * np.eye(features))
        coef = (inverse @ weighted @ target[:, :, None])[:, :, 0]
        coef += smoothed_share * (smoothing @ coef - coef)
        # The forecast has followed the newer weather in full. This may only take that back.
        coef[:, -1] = coef[:, -1].clip(-1, 0)
        predictions = (columns @ coef[:, :, None])[:, :, 0]

        leverage = ((inverse @ past.transpose(0, 2, 1)) * weighted).sum(axis=1)
        loo_residuals = found * (target - predictions[:, :known]) / np.maximum(1 - leverage, 1e-6)
        after = (weights * loo_residuals**2).sum(axis=1, keepdims=True)
        before = (weights * target**2).sum(axis=1, keepdims=True)
        unexplained = np.minimum((after + _PRIOR_DAYS) / (before + _PRIOR_DAYS), 1)
        squares = (
            loo_residuals**2
            * days
            / ((recency * loo_residuals**2).sum(axis=1, keepdims=True) + 1e-12)
        )
        weights = recency * student_t_weights(
            _VARIANCE_OVER_SCALE * pooling @ squares, _DEGREES_OF_FREEDOM
        )
    predictions[:, :known] = np.where(found, target - loo_residuals, predictions[:, :known])
    return predictions, unexplained


def _largest_usable(past: Floats) -> Floats:
    """The size (windows,) at which last errors are clipped, given the `past` (days, windows)."""
    if len(past) < _DAYS_IN_RANGE:
        return np.zeros(past.shape[1])
    return _RANGE_FACTOR * np.sort(np.abs(past), axis=0)[-_DAYS_IN_RANGE]


def _useful_share(expected: Floats, errors: Floats, recency: Floats) -> float:
    """The share of the `expected` errors that would have left about the least absolute error.

    The regression divides each day by the model's scale, which can hide the harm that it does to
    the large errors. This check is in MW. All arrays are (slots, known days).
    """
    shares = np.linspace(1, 0, 5)
    losses = np.array([(recency * np.abs(errors - share * expected)).sum() for share in shares])
    return shares[np.argmax(losses <= _LOSS_TOLERANCE * losses.min())]


def _widening(errors: Floats, recency: Floats, leads: Floats) -> Floats:
    """The factor (slots, days) on the variance for how unusual each day's last errors are.

    Under a multivariate Student-t with f degrees of freedom, the variance of what is to come grows
    as f + d², where d is the Mahalanobis distance of what has been seen. So a spike, which the
    regression takes for a change, also leaves the forecast unsure. `errors` (days, windows) are in
    the model's scale, and `recency` (known days,) weighs the first of them.
    """
    errors = errors.clip(-_LARGEST_ERROR, _LARGEST_ERROR)
    past, weights = errors[: len(recency)], recency
    # The expected d² is the number of windows that ever have errors.
    usual_distance = max(past.any(axis=0).sum(), 1)
    prior = _IDENTITY_DAYS * np.eye(errors.shape[1])
    for _ in range(2):
        covariance = ((past.T * weights) @ past + prior) / (weights.sum() + _IDENTITY_DAYS)
        distance = (np.linalg.solve(covariance, errors.T).T * errors).sum(axis=1)
        excess = distance[: len(past)] / (_LARGEST_DISTANCE_RATIO * usual_distance)
        weights = recency / np.maximum(excess, 1)
    freedom = _by_lead(_NEAR_WIDENING_FREEDOM, _FAR_WIDENING_FREEDOM, leads)
    return (freedom + distance) / (freedom + usual_distance)


def _by_lead(near: float, far: float, leads: Floats) -> Floats:
    """Values (slots, 1) that go from `near` at a lead of zero to `far` at 24 hours and beyond."""
    return near + (far - near) * np.minimum(leads[:, None] / 24, 1)


def _row_sums(weights: Floats | Flags) -> Floats:
    """The sum (slots, 1) of each slot's weights, but at least 1, so that it can be divided by."""
    return np.maximum(weights.sum(axis=1, keepdims=True), 1)
