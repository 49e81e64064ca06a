"""Signs that forecasts are not what they should be, where the evidence is too weak to mend them."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ridgecast.arrays import Flags, Floats, Ints
from ridgecast.features.time.gaps import COMPLETE_SHARE
from ridgecast.features.time.spans import HABIT_DAYS, LEAST_DAYS, NEARLY_ALL, USUAL_DAYS
from ridgecast.features.weather.correction import sum_before

# Values that differ by this factor may be in another unit. km/h and m/s differ by 3.6.
_UNLIKE_FACTOR = 2.5


class Agreement(NamedTuple):
    """How the forecasts of the four weeks before each day compare with the readings.

    Attributes
    ----------
    is_copy : (days,) where they are a copy of the readings.
    is_on_another_scale : (days,) where they vary far more or far less than the readings, as in
        another unit.
    """

    is_copy: Flags
    is_on_another_scale: Flags


def agreement(forecasts: Floats, readings: Floats, least_swing: float) -> Agreement:
    """Compare forecasts with readings, both (days, slots).

    There is no verdict unless one of them has a standard deviation above `least_swing`.
    """
    found = ~np.isnan(forecasts + readings)

    def total(values: np.ndarray) -> Floats:
        return sum_before(np.where(found, values, 0).sum(axis=1), 0, USUAL_DAYS)

    counts = np.maximum(total(found), 1)
    variances = [total(v**2) / counts - (total(v) / counts) ** 2 for v in (forecasts, readings)]
    small, large = np.sort(variances, axis=0)
    can_judge = (counts >= LEAST_DAYS * found.shape[1]) & (large > least_swing**2)
    is_copy = total(forecasts == readings) > NEARLY_ALL * counts
    return Agreement(can_judge & is_copy, can_judge & (large > _UNLIKE_FACTOR**2 * small))


def has_changed_scale(forecasts: Floats, readings: Floats, rows: Ints, target: Floats) -> Flags:
    """(origins,) whether the forecasts of a speed seem to have changed their unit lately.

    They do if yesterday's were far from their usual multiple of the readings, or if the mean of the
    `target` day (origins,) is a clear record and far from the usual one. `forecasts` and `readings`
    are (days, slots), and `rows` (origins,) are those of the origins' days.
    """
    means, measured = (pd.Series(each.mean(axis=1)).shift() for each in (forecasts, readings))
    ratios, past = means / measured.where(measured > 0), means.rolling(HABIT_DAYS, USUAL_DAYS)
    usual_ratio = ratios.rolling(HABIT_DAYS, USUAL_DAYS).median()
    low, usual, high = (each.to_numpy()[rows] for each in (past.min(), past.median(), past.max()))
    margin = np.sqrt(_UNLIKE_FACTOR)
    is_record = (target < low / margin) | (target > high * margin)
    was_off = _are_unlike(ratios.to_numpy(), usual_ratio.to_numpy())[rows]
    return was_off | (is_record & _are_unlike(target, usual))


def is_repeat(before: Floats, after: Floats) -> Flags:
    """(days,) whether a day of values (days, slots) varies, and just as the one `before` did.

    The last hours are not compared, since they are interpolated towards the next day.
    """
    compared = np.s_[:, : round(COMPLETE_SHARE * after.shape[1])]
    varies = np.ptp(after[compared], axis=1) > 0
    return varies & np.logical_and.reduce(before[compared] == after[compared], axis=1)


def _are_unlike(one: Floats, other: Floats) -> Flags:
    return np.maximum(one, other) > _UNLIKE_FACTOR * np.minimum(one, other)
