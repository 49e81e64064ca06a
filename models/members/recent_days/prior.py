"""What is assumed of a load before any of it has been seen.

An hour's load is the sum of independent normal terms. Each has a covariance between days, times one
between hours. Their sizes are all multiples of one unknown unit, on which no mean depends.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from ridgecast.arrays import Flags, Floats, Ints


class Prior(NamedTuple):
    """The standard deviation of each term, and the other parameters.

    Attributes
    ----------
    level : a shift of a whole day, whose correlation halves every `level_days`.
    shape : a daily shape that all days have. Its correlation halves every `shape_hours`.
    activity, daytime : the load of a working day beyond that, in any shape and in that of a bell.
        A day off has the share `on_days_off` of both.
    bell_centre, bell_hours, at_night : the bell's peak and width, and what is added to it for the
        size of the terms that are largest by day.
    day_type, weekday : a shape for each type of day, and one for each weekday.
    shape_days, type_days : all shapes drift. The correlation of the common ones halves in the first
        number of days, and that of the last two in the second.
    day, noise : a single day's own shape, and a single hour's noise at the bell's peak.
    detail_hours : the correlation within those three shapes halves in this time.
    degree, heat, sun : the effect of one °C, of one more °C of heat, and of full sunshine.
    unit_factor : the unit, over the mean absolute innovation. It allows for the next day being
        harder to forecast than the next hour, and for calibration expecting too small a scale.
    unit_share : in the first two weeks, the unit is also taken to be this share of the load.
    """

    level: float
    level_days: float
    shape: float
    shape_hours: float
    activity: float
    daytime: float
    on_days_off: float
    bell_centre: float
    bell_hours: float
    at_night: float
    day_type: float
    weekday: float
    shape_days: float
    type_days: float
    day: float
    noise: float
    detail_hours: float
    degree: float
    heat: float
    sun: float
    unit_factor: float
    unit_share: float


# These minimise the day-ahead pinball loss over random six-week stretches of buildings and grids.
# Those are from `buildings` in 2019 and 2021, GEFCom2012 in 2006, `solar_homes` in 2011,
# `staplegrove` in 2019 and the grids' years before their test years (see docs/benchmarks.md).
PRIOR = Prior(
    level=0.6, level_days=1.9, shape=4.3, shape_hours=7.8, activity=4.5, daytime=10.0,
    on_days_off=0.17, bell_centre=13.9, bell_hours=3.9, at_night=0.31, day_type=1.8, weekday=0.82,
    shape_days=910.0, type_days=130.0, day=0.92, noise=1.2, detail_hours=1.7, degree=0.22,
    heat=0.74, sun=4.4, unit_factor=1.37, unit_share=0.016,
)  # fmt: skip


class Days(NamedTuple):
    """Some days in order, which need not be consecutive. Each array is (days,).

    Attributes
    ----------
    number : counts the days from any one.
    rest, type, weekday : as a `Calendar` and `day_types` have them.
    is_rare : holidays, and the days around the year's end. Each is somewhat unlike any other.
    """

    number: Ints
    rest: Floats
    type: Ints
    weekday: Ints
    is_rare: Flags


def covariance(days: Days) -> tuple[Floats, Floats]:
    """The covariance of the hours of some days without the noise, and the noise variance of each.

    They are (hours, hours) and (hours,), with the 24 hours of one day after those of another.
    """
    p, apart, bell = PRIOR, np.abs(days.number[:, None] - days.number), daytime()
    activity, by_day = 1 - (1 - p.on_days_off) * days.rest, p.at_night + bell
    smooth, detail, sizes = _decay(p.shape_hours), _decay(p.detail_hours), np.outer(by_day, by_day)
    same_type = days.type[:, None] == days.type
    same_weekday = same_type & (days.weekday[:, None] == days.weekday)
    of_type = p.day_type**2 * same_type + p.weekday**2 * same_weekday
    lasting = 0.5 ** (apart / p.shape_days)
    terms = [
        # The constant stands for the load's mean, of which nothing is known.
        (p.level**2 * 0.5 ** (apart / p.level_days) + (2 * p.daytime) ** 2, np.ones((24, 24))),
        (p.shape**2 * lasting, smooth),
        (
            np.outer(activity, activity) * lasting,
            p.activity**2 * sizes * smooth + p.daytime**2 * np.outer(bell, bell),
        ),
        (of_type * 0.5 ** (apart / p.type_days), sizes * detail),
        (p.day**2 * (apart == 0), detail),
        (p.shape**2 * np.diag(days.is_rare), sizes * smooth),
    ]
    of_days, of_hours = (np.stack(each, axis=1) for each in zip(*terms, strict=True))
    # For each day and hour, this is a product of matrices (days, terms) and (terms, 24).
    summed = of_days.transpose(0, 2, 1)[:, None] @ of_hours
    noise = 0.5**2 + (p.noise * np.outer(activity, by_day)) ** 2
    return summed.reshape(noise.size, noise.size), noise.ravel()


def daytime() -> Floats:
    """(24,) a bell around the early afternoon, with a peak of 1."""
    return np.exp(-0.5 * ((np.arange(24) + 0.5 - PRIOR.bell_centre) / PRIOR.bell_hours) ** 2)


@cache
def effect_shapes() -> Floats:
    """(24, 3) the main ways in which a variable's effect varies over the day.

    Half of its variance is common to all hours, and half is as smooth as the daily shape.
    """
    variances, shapes = np.linalg.eigh((1 + _decay(PRIOR.shape_hours)) / 2)
    return (shapes * np.sqrt(variances))[:, -3:]


def _decay(half_life: float) -> Floats:
    hours = np.arange(24)
    return 0.5 ** (np.abs(hours[:, None] - hours) / half_life)
