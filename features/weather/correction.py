"""How forecasts differ from readings, learnt from the issues that earlier origins used.

Arrays are (origins, slots), for consecutive origins and one day ahead. Each day ahead has its own
correction, since an older issue errs differently from a newer one.
"""

from typing import Literal, NamedTuple

import numpy as np

from ridgecast.arrays import Flags, Floats
from ridgecast.features.time.smoothing import neighbour_weights, shifted

# Each adds terms to the one before. A saved model keeps the one that it was trained with.
Correction = Literal["offset", "shape", "latest"]
# Long enough for single errors to cancel, and short enough to follow the season.
OFFSET_DAYS = 28
# Amplitude and timing change more slowly, and take more days to tell.
_SHAPE_DAYS = 112
# A past error was judged by an offset, whose own errors were judged by the one before.
LOOK_BACK_DAYS = _SHAPE_DAYS + 2 * OFFSET_DAYS
_LEAST_DAYS = 7  # before that, nothing is usual yet
_POOLING_HOURS = 3.0
# A term is expected to explain about this share of itself.
_EXPECTED_COEFFICIENT = {"shape": 0.075, "latest": 0.2}
_COPIED_SHARE = 0.95  # of the forecasts, that equal their readings
_UNLIKE_SWINGS = 2.5  # km/h and m/s differ by 3.6


class Agreement(NamedTuple):
    """By day: where the last weeks' forecasts are a copy of the readings, or on another scale."""

    is_copy: Flags
    is_unlike: Flags


class Latest(NamedTuple):
    """The last `readings` at each slot that an origin knew, and which of them are `of_its_day`."""

    readings: Floats
    of_its_day: Flags


def offsets(errors: Floats, wait: int) -> Floats:
    """By slot, the mean of the last weeks' errors, of which each is known `wait` days later."""
    return _sum_before(np.nan_to_num(errors), wait, OFFSET_DAYS) / np.maximum(
        _sum_before(~np.isnan(errors), wait, OFFSET_DAYS), 1
    )


def corrections(
    forecasts: Floats,
    errors: Floats,
    wait: int,
    largest_error: float,
    count: int,
    latest: Latest | None,
) -> Floats:
    """For the last `count` origins, the offset and a ridge on what is unusual in the forecast.

    With the `latest` readings, that includes how it and the last forecasts differ from them.
    Errors that lie more than `largest_error` from the offset are faults, and teach nothing.
    """
    has_usual = _sum_before(~np.isnan(errors), wait, OFFSET_DAYS) >= _LEAST_DAYS
    is_fault = has_usual & (np.abs(errors - offsets(errors, wait)) > largest_error)
    errors = np.where(is_fault, np.nan, errors)
    offset = offsets(errors, wait)
    signs = _shapes(forecasts)
    if latest:
        signs += [
            each.clip(-largest_error, largest_error) for each in _misses(forecasts, latest, wait)
        ]
    unusual = [sign - offsets(np.where(np.isnan(errors), np.nan, sign), wait) for sign in signs]
    terms = np.nan_to_num(np.stack(unusual, axis=-1)) * has_usual[:, :, None]
    rest = np.where(has_usual, errors - offset, np.nan)
    expected = _EXPECTED_COEFFICIENT["latest" if latest else "shape"]
    coefficients = _coefficients(terms, rest, wait, count, expected)
    return offset[-count:] + (coefficients * terms[-count:]).sum(axis=-1)


def agreement(forecasts: Floats, readings: Floats, least_swing: float) -> Agreement:
    found = ~np.isnan(forecasts + readings)

    def total(values: np.ndarray) -> Floats:
        return _sum_before(np.where(found, values, 0).sum(axis=1), 0, OFFSET_DAYS)

    counts = np.maximum(total(found), 1)
    variances = [total(v**2) / counts - (total(v) / counts) ** 2 for v in (forecasts, readings)]
    small, large = np.sort(variances, axis=0)
    tells = (counts >= _LEAST_DAYS * found.shape[1]) & (large > least_swing**2)
    is_copy = total(forecasts == readings) > _COPIED_SHARE * counts
    return Agreement(tells & is_copy, tells & (large > _UNLIKE_SWINGS**2 * small))


def _shapes(forecasts: Floats) -> list[Floats]:
    """What tells of the amplitude, the timing, the detail and the day's level."""
    near = {hours: shifted(forecasts, forecasts.shape[1], hours) for hours in range(-2, 3)}
    level = forecasts.mean(axis=1, keepdims=True)
    detail = forecasts - np.mean(list(near.values()), axis=0)
    return [forecasts, near[1] - near[-1], detail, np.broadcast_to(level, forecasts.shape)]


def _misses(forecasts: Floats, latest: Latest, wait: int) -> list[Floats]:
    """The last known error at each slot, their mean, and the change that the forecast promises."""
    earlier = np.pad(forecasts, ((wait + 1, 0), (0, 0)), constant_values=np.nan)
    then = np.where(latest.of_its_day, earlier[1:][: len(forecasts)], earlier[: len(forecasts)])
    errors = latest.readings - then
    mean = np.broadcast_to(errors.mean(axis=1, keepdims=True), errors.shape)
    return [errors, mean, forecasts - latest.readings]


def _coefficients(terms: Floats, errors: Floats, wait: int, count: int, expected: float) -> Floats:
    """For each origin and slot, a ridge on the known errors of that slot and the nearby ones."""
    found, slots = ~np.isnan(errors), errors.shape[1]
    columns = np.dstack([terms, np.nan_to_num(errors)]) * found[:, :, None]
    pooling = neighbour_weights(slots, _POOLING_HOURS * slots / 24)
    # The cross-products are symmetric, so only one triangle is summed.
    left, right = np.triu_indices(columns.shape[-1])
    pair_of = np.empty((columns.shape[-1],) * 2, int)
    pair_of[left, right] = pair_of[right, left] = np.arange(len(left))
    products = columns.take(left, axis=-1) * columns.take(right, axis=-1)
    sums = _sum_before(pooling @ products, wait, _SHAPE_DAYS)[-count:].take(pair_of, axis=-1)
    gram, moment, squares = sums[..., :-1, :-1], sums[..., :-1, -1:], sums[..., -1:, -1:]
    pooled_days = _sum_before(found @ pooling.T, wait, _SHAPE_DAYS)[-count:]
    counts = np.maximum(pooled_days, 1)[:, :, None, None]
    # The second pass knows the noise better, so a plain fault is put right in full.
    noise = squares / counts
    for _ in range(2):
        penalty = (noise / expected**2 + 1e-3) * np.eye(terms.shape[-1])
        coefficients = np.linalg.solve(gram + penalty, moment)
        explained = (coefficients * (2 * moment - gram @ coefficients)).sum(axis=-2, keepdims=True)
        noise = np.maximum(squares - explained, 0) / counts
    return coefficients[..., 0].astype(float)


def _sum_before(values: np.ndarray, wait: int, days: int) -> Floats:
    """For each origin, the sum over so many days that are known when its own day begins."""
    # Row i of the totals is the sum of the rows before i - wait.
    totals = np.zeros((len(values) + wait + 1, *values.shape[1:]))
    np.cumsum(values, axis=0, out=totals[wait + 1 :])
    sums = totals[: len(values)].copy()
    sums[days:] -= totals[: len(sums[days:])]
    return sums
