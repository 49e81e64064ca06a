"""Learning from each day's error between refits: a Kalman filter for each slot, in batch form.

The error of the fitted regression on a day is modelled as the sum of three independent terms:

    error = the effect of the errors in the coefficients + drift + noise

The coefficients' errors stay the same until the next fit. The drift is a sum of stationary AR(1)
processes: some move the level, and others multiply the effect of a group of terms. The filter
gives the expected value of the first two terms on each day, given the errors of earlier days.

There are some two hundred coefficients, and usually only a few weeks of days. So the filter does
not carry a state from day to day. It takes the Cholesky factor of the days' covariance matrix,
as in Gaussian-process regression. That gives the same numbers, and is the cheaper way until the fit
is over a year old.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import dtrsv
from scipy.linalg.lapack import dpotrf

from ridgecast.arrays import Flags, Floats
from ridgecast.models.members.slot_ridge.normal_equations import JITTER
from ridgecast.models.robust import LARGEST_ERROR


class DriftPrior(NamedTuple):
    """How far and how fast the load drifts away from the fitted regression.

    Attributes
    ----------
    level_variance : the variance of the level's drift, as a share of the usual noise variance.
    persistence : the correlation of each drift with its value a day earlier.
    weekday_variance : the variance of each weekday's separate drift, as a share of the level's.
    effect_deviation : the standard deviation of the drift in each group's effect, as a share of it.
    """

    level_variance: float
    persistence: float
    weekday_variance: float = 0.0
    effect_deviation: float = 0.0


# The drift of a ridge that is not part of a blend.
UNBLENDED = DriftPrior(level_variance=0.2, persistence=0.95)
# A blend has a member for each of these two drifts, and weighs them by their errors.
SLOW = DriftPrior(level_variance=0.1, persistence=0.95)
FAST = DriftPrior(level_variance=1.0, persistence=0.98, weekday_variance=0.5, effect_deviation=0.2)

# The correlation between the level's drift on working days and on days off.
_DAY_TYPE_CORRELATION = 0.5
# The standard deviation of the drift in the sun's effect, as a share of that effect. Every member
# has it, since solar panels get dirty, shaded or switched off.
_SUN_DEVIATION = 0.1


@dataclass(frozen=True)
class ErrorModel:
    """What the covariance of a fit's errors on some consecutive days is built from.

    The first days are the last ones of training, and the others are new.

    Attributes
    ----------
    noise : (slots, days) the noise variance.
    usual_noise : (slots,) the noise variance of an average training day.
    day_off : (days,) where the target day is a day off.
    sun : (slots, days) the effect of sunshine on the load, in MW.
    effects : (slots, groups, days) the effects of the groups of terms that may drift, in MW.
    from_coefficients : (slots, new days, new days) the covariance that is due to the errors in the
        coefficients. The training days have none, as they are in the coefficients already.
    """

    noise: Floats
    usual_noise: Floats
    day_off: Flags
    sun: Floats
    effects: Floats
    from_coefficients: Floats

    def variance(self, drift: DriftPrior) -> Floats:
        """The variance (slots, days) of the error without its noise, before any is observed."""
        of_level = drift.level_variance * (1 + drift.weekday_variance) * self.usual_noise
        variance = of_level[:, None] + (self._drifting_effects(drift) ** 2).sum(axis=1)
        variance[:, self._new_days] += self.from_coefficients.diagonal(axis1=1, axis2=2)
        return variance

    def filtered(self, drift: DriftPrior, errors: Floats, wait: int) -> tuple[Floats, Floats]:
        """Each day's expected error, and the variance that is left in it apart from the noise.

        Both are conditional on the `errors` that are at least `wait` days old. All three arrays
        are (slots, days), and a missing error is NaN.
        """
        days = np.arange(len(self.day_off))
        apart = np.abs(days[:, None] - days)
        autocorrelation = (drift.persistence**days)[apart]
        of_level = np.where(self.day_off[:, None] == self.day_off, 1, _DAY_TYPE_CORRELATION)
        of_level = drift.level_variance * (of_level + drift.weekday_variance * (apart % 7 == 0))
        effects = self._drifting_effects(drift)
        effects_by_day = effects.transpose(0, 2, 1).copy()

        variance = self.variance(drift)
        # A day without load is given so much noise that it says nothing.
        noise = np.where(np.isnan(errors), self.noise / JITTER**2, self.noise)
        total_variance = variance * (1 + JITTER) + noise
        errors, new = np.nan_to_num(errors), self._new_days
        expected, explained = np.empty((2, *errors.shape))
        for slot, usual_noise in enumerate(self.usual_noise):
            covariance = effects_by_day[slot] @ effects[slot]
            covariance += usual_noise * of_level
            covariance *= autocorrelation
            covariance[new, new] += self.from_coefficients[slot]
            covariance.flat[:: len(days) + 1] = total_variance[slot]
            expected[slot], explained[slot] = condition_on_past(errors[slot], covariance, wait)
        return expected, np.maximum(variance - explained, 0)

    @property
    def _new_days(self) -> slice:
        return slice(len(self.day_off) - self.from_coefficients.shape[1], None)

    def _drifting_effects(self, drift: DriftPrior) -> Floats:
        """The standard deviation (slots, 1 + groups, days) of each effect's drift, signed."""
        return np.hstack(
            [_SUN_DEVIATION * self.sun[:, None], drift.effect_deviation * self.effects]
        )


def condition_on_past(errors: Floats, covariance: Floats, wait: int) -> tuple[Floats, Floats]:
    """Each day's expected error given those at least `wait` days old, and the variance explained.

    `errors` and both results are (days,). `covariance` (days, days) is overwritten.

    With the covariance factored as LLᵀ, the errors are Lz for independent innovations z. L is lower
    triangular, so each innovation depends only on the errors up to its own day. The expected error
    of a day is thus its row of Lz, summed over only the innovations that are old enough.
    """
    factor, failed = dpotrf(covariance.T, lower=1, overwrite_a=1)
    if failed:
        raise np.linalg.LinAlgError("the covariance of the errors is not positive definite")
    innovations = _clipped_innovations(factor, errors)
    for age in range(wait):
        np.fill_diagonal(factor[age:], 0)
    return factor @ innovations, np.einsum("de,de->d", factor, factor)


def _clipped_innovations(factor: Floats, errors: Floats) -> Floats:
    """Solve Lz = errors by forward substitution, and clip each z before the next one uses it.

    Otherwise one extreme day would drag the level.
    """
    innovations = dtrsv(factor, errors, lower=1)
    is_extreme = np.abs(innovations) > LARGEST_ERROR
    if is_extreme.any():
        for day in range(is_extreme.argmax(), len(errors)):
            innovation = (errors[day] - factor[day, :day] @ innovations[:day]) / factor[day, day]
            innovations[day] = min(max(innovation, -LARGEST_ERROR), LARGEST_ERROR)
    return innovations
