"""Revising a forecast by what has been learnt since it was issued.

For each slot, the error to come is regressed on the errors of the last hours and on the changes
that a newer weather forecast has made. It is a ridge regression on the past months, in which old
days and outliers have less weight. The model's scale is then narrowed by the share of the variance
that the regression explains.
"""

from dataclasses import dataclass

import numpy as np

from ridgecast.arrays import Flags, Floats
from ridgecast.features.time.smoothing import neighbour_weights
from ridgecast.models.adaptive_ridge.steps import student_t_weights
from ridgecast.models.robust import DEGREES_OF_FREEDOM, NEIGHBOUR_HOURS, SPELL_HOURS

# The half-life of a past day's weight.
_HALF_LIFE_DAYS = 90.0
# The prior, that the forecast cannot be improved, counts as this many days. For the last errors it
# counts as many more for each hour of lead, since they say less and less.
_PRIOR_DAYS = 2.0
# How many times the regression is solved, with new weights for outliers in between.
_STEPS = 3


@dataclass(frozen=True)
class Predictors:
    """What each day's origin has learnt since its model's issue time, in MW.

    Attributes
    ----------
    errors : (days, windows) the mean errors in windows of the last hours, the latest first.
    past_shifts : (days, 2) how much the newer weather would have moved those hours' forecasts.
    shifts : (days, slots) how much it has moved the forecasts to come.
    """

    errors: Floats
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
    # Each day is divided by the model's scale, but by at least the mean absolute error. Otherwise
    # the idle days of a load such as a charger's would dominate the fit.
    least_size = np.abs(target).sum(axis=1, keepdims=True) / _row_sums(found)
    size = np.maximum(np.where(np.isfinite(scale), scale, np.inf).T, least_size)

    windows = predictors.errors.shape[1]
    for_all_slots = np.hstack([predictors.errors, predictors.past_shifts])
    columns = np.dstack([np.tile(for_all_slots, (slots, 1, 1)), predictors.shifts.T])
    expected, unexplained = _robust_ridge(
        columns / size[:, :, None], target / size[:, :known], recency, windows, leads, per_hour
    )
    expected *= np.where(np.isinf(size), 0, size)
    expected *= _useful_share(expected[:, :known], target, recency)
    has_errors = predictors.errors.any(axis=1, keepdims=True)
    return expected.T, np.where(has_errors, scale * np.sqrt(unexplained).T, scale)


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
    # Coefficients are smoothed over neighbouring slots, but for the next hours, where they differ.
    smoothing = neighbour_weights(slots, NEIGHBOUR_HOURS * per_hour)
    smoothed_share = np.minimum(leads[:, None] / SPELL_HOURS, 1)
    pooling = neighbour_weights(slots, SPELL_HOURS * per_hour)

    weights, unexplained = recency, np.ones((slots, 1))
    for _ in range(_STEPS):
        weighted = past.transpose(0, 2, 1) * weights[:, None]
        gram = weighted @ past
        penalty = np.full((slots, features), _PRIOR_DAYS)
        mean_squares = gram.diagonal(axis1=1, axis2=2)[:, :windows] / days
        penalty[:, :windows] *= (1 + leads[:, None]) * mean_squares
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
        # A Student-t's variance is larger than the square of its scale, by df / (df - 2).
        df = DEGREES_OF_FREEDOM
        weights = recency * student_t_weights(df / (df - 2) * pooling @ squares, df)
    predictions[:, :known] = np.where(found, target - loo_residuals, predictions[:, :known])
    return predictions, unexplained


def _useful_share(expected: Floats, errors: Floats, recency: Floats) -> float:
    """The share of the `expected` errors that would have left the least absolute error.

    The regression divides each day by the model's scale, which can hide the harm that it does to
    the large errors. This check is in MW. All arrays are (slots, known days).
    """
    shares = np.linspace(1, 0, 5)
    losses = [(recency * np.abs(errors - share * expected)).sum() for share in shares]
    return shares[np.argmin(losses)]


def _row_sums(weights: Floats | Flags) -> Floats:
    """The sum (slots, 1) of each slot's weights, but at least 1, so that it can be divided by."""
    return np.maximum(weights.sum(axis=1, keepdims=True), 1)
