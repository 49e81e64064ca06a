"""Corrections of weather forecasts, learnt from the errors of those that earlier origins used.

An error is the reading less the forecast. Unless it is said otherwise, arrays have the shape
(origins, slots), for consecutive origins and one number of days ahead. Each number of days ahead
has its own correction, since an older issue errs differently from a newer one. That number is
called `ahead` here. An error becomes known only once that many more days have ended.
"""

from typing import Literal, NamedTuple

import numpy as np

from ridgecast.arrays import Flags, Floats
from ridgecast.features.time.smoothing import neighbour_weights, shifted
from ridgecast.features.time.spans import HABIT_DAYS, LEAST_DAYS, USUAL_DAYS

# The kinds of correction, of which each adds to the one before. A saved model keeps the kind that
# it was trained with.
# - "offset": the recent mean error at each time of day;
# - "shape": a ridge regression of the remaining error on the shape of the forecast curve;
# - "latest": that regression with further predictors from the latest readings.
Correction = Literal["offset", "shape", "latest"]
# Nearby times of day share their data, by Gaussian weights with this standard deviation in hours.
_POOLING_HOURS = 3.0
# The prior standard deviation of a coefficient, by the kind of correction.
_EXPECTED_COEFFICIENT = {"shape": 0.075, "latest": 0.2}


class Latest(NamedTuple):
    """The last reading at each time of day that an origin knew.

    Attributes
    ----------
    readings : (origins, slots) their values.
    of_its_day : (origins, slots) true for those of the origin's day, and false for the day before.
    """

    readings: Floats
    of_its_day: Flags


def offsets(errors: Floats, ahead: int) -> Floats:
    """(origins, slots) the mean of the last four weeks' errors that each origin knew."""
    sums = sum_before(np.nan_to_num(errors), ahead, USUAL_DAYS)
    counts = sum_before(~np.isnan(errors), ahead, USUAL_DAYS)
    return sums / np.maximum(counts, 1)


def corrections(
    forecasts: Floats,
    errors: Floats,
    ahead: int,
    largest_error: float,
    count: int,
    latest: Latest | None,
) -> Floats:
    """(count, slots) what to add to the forecasts of the last `count` origins.

    That is the offset, plus a ridge regression's prediction of the remaining error. Its predictors
    describe the forecast curve and, if the `latest` readings are given, how the forecasts differ
    from those. An error that lies more than `largest_error` from the offset is taken for a fault of
    the data, and is left out.
    """
    has_offset = sum_before(~np.isnan(errors), ahead, USUAL_DAYS) >= LEAST_DAYS
    is_fault = has_offset & (np.abs(errors - offsets(errors, ahead)) > largest_error)
    errors = np.where(is_fault, np.nan, errors)
    offset = offsets(errors, ahead)

    predictors = _shape_predictors(forecasts)
    if latest:
        from_readings = _latest_predictors(forecasts, latest, ahead)
        predictors += [each.clip(-largest_error, largest_error) for each in from_readings]
    # Each predictor is centred over the same days as the errors are by their offset.
    no_error = np.isnan(errors)
    centred = [each - offsets(np.where(no_error, np.nan, each), ahead) for each in predictors]
    terms = np.nan_to_num(np.stack(centred, axis=-1)) * has_offset[:, :, None]
    remaining = np.where(has_offset, errors - offset, np.nan)
    expected = _EXPECTED_COEFFICIENT["latest" if latest else "shape"]
    coefficients = _coefficients(terms, remaining, ahead, count, expected)
    return offset[-count:] + (coefficients * terms[-count:]).sum(axis=-1)


def _shape_predictors(forecasts: Floats) -> list[Floats]:
    """Four predictors: the forecast, its slope, its departure from nearby hours and its daily mean.

    They correct errors of amplitude, of timing, of detail and of the day's level.
    """
    near = {hours: shifted(forecasts, forecasts.shape[1], hours) for hours in range(-2, 3)}
    level = forecasts.mean(axis=1, keepdims=True)
    detail = forecasts - np.mean(list(near.values()), axis=0)
    return [forecasts, near[1] - near[-1], detail, np.broadcast_to(level, forecasts.shape)]


def _latest_predictors(forecasts: Floats, latest: Latest, ahead: int) -> list[Floats]:
    """Three predictors from the latest readings.

    They are the last known error at each slot, the mean of those errors, and the change from the
    latest reading that the forecast expects.
    """
    # The forecast for an origin's own day was made `ahead` origins earlier.
    earlier = np.pad(forecasts, ((ahead + 1, 0), (0, 0)), constant_values=np.nan)
    then = np.where(latest.of_its_day, earlier[1:][: len(forecasts)], earlier[: len(forecasts)])
    errors = latest.readings - then
    mean = np.broadcast_to(errors.mean(axis=1, keepdims=True), errors.shape)
    return [errors, mean, forecasts - latest.readings]


def _coefficients(terms: Floats, errors: Floats, ahead: int, count: int, expected: float) -> Floats:
    """(count, slots, predictors) the ridge coefficients of the last `count` origins.

    Each slot's regression is fitted to the known `errors` of that slot and of the nearby ones.
    `terms` (origins, slots, predictors) are the predictors, and `expected` is the prior standard
    deviation of a coefficient.
    """
    found, slots = ~np.isnan(errors), errors.shape[1]
    columns = np.dstack([terms, np.nan_to_num(errors)]) * found[:, :, None]
    pooling = neighbour_weights(slots, _POOLING_HOURS * slots / 24)
    # The errors are the last column, so one array of cross-products holds X'X, X'y and y'y.
    products = (columns[..., None] * columns[..., None, :]).reshape(*errors.shape, -1)
    sums = sum_before(pooling @ products, ahead, HABIT_DAYS).reshape(*columns.shape, -1)[-count:]
    gram, moment, squares = sums[..., :-1, :-1], sums[..., :-1, -1:], sums[..., -1:, -1:]
    pooled_days = sum_before(found @ pooling.T, ahead, HABIT_DAYS)[-count:]
    counts = np.maximum(pooled_days, 1)[:, :, None, None]
    # The penalty is the noise variance over the prior variance. The second pass takes the noise
    # from the residuals of the first, so a wholly systematic error is corrected in full.
    noise = squares / counts
    for _ in range(2):
        penalty = (noise / expected**2 + 1e-3) * np.eye(terms.shape[-1])
        coefficients = np.linalg.solve(gram + penalty, moment)
        explained = (coefficients * (2 * moment - gram @ coefficients)).sum(axis=-2, keepdims=True)
        noise = np.maximum(squares - explained, 0) / counts
    return coefficients[..., 0].astype(float)


def sum_before(values: np.ndarray, ahead: int, days: int) -> Floats:
    """For each row of values (origins, ...), the sum of the last `days` rows that it knows.

    An origin knows the rows that lie more than `ahead` before its own.
    """
    # Row i of the totals is the sum of the rows before i - ahead.
    totals = np.zeros((len(values) + ahead + 1, *values.shape[1:]))
    np.cumsum(values, axis=0, out=totals[ahead + 1 :])
    sums = totals[: len(values)].copy()
    sums[days:] -= totals[: len(sums[days:])]
    return sums
