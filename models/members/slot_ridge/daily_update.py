"""Learning from each day's error between refits: a Kalman filter, for a block of days at once."""

from typing import NamedTuple

import numpy as np

from ridgecast.arrays import Flags, Floats


class Drift(NamedTuple):
    """The level drifts by a `share` of the noise variance, and fades by a `persistence` a day.

    Each day of the week drifts on its own too, by a share `by_weekday` of that, and the effect of
    each group of terms by a share `of_effects` of itself.
    """

    share: float
    persistence: float
    by_weekday: float = 0.0
    of_effects: float = 0.0


ALONE = Drift(0.2, 0.95)
# A blend moves between these two by their errors.
SLOW, FAST = Drift(0.1, 0.95), Drift(1.0, 0.98, by_weekday=0.5, of_effects=0.2)
_SHARED_DRIFT = 0.5  # between working days and days off
# The sun's effect always drifts, by this share of itself: panels get dirty, shaded or switched off.
_SUN_DRIFT = 0.1
_LARGEST_INNOVATION = 6.0  # in standard deviations: one extreme day must not drag the level along
_ROUNDING = 1e-12  # keeps the covariance positive where a feature is far outside its range


def drift_covariance(
    drift: Drift, usual_noise: Floats, day_off: Flags, sun: Floats, effects: Floats
) -> Floats:
    """The covariance (slots, days, days) of the drift of the level, the `sun` and the `effects`.

    The last are by (slot, group, day).
    """
    days = np.arange(len(day_off))
    apart = np.abs(days[:, None] - days)
    alike = np.where(day_off[:, None] == day_off, 1, _SHARED_DRIFT)
    alike = alike + drift.by_weekday * (apart % 7 == 0)
    moving = np.hstack([_SUN_DRIFT * sun[:, None], drift.of_effects * effects])
    level = drift.share * usual_noise[:, None, None] * alike
    return (level + moving.transpose(0, 2, 1) @ moving) * drift.persistence**apart


def updates(errors: Floats, noise: Floats, covariance: Floats, wait: int) -> tuple[Floats, Floats]:
    """Each day's correction from the errors at least `wait` days old, and the variance it removes.

    `errors` and their `noise` variance are (slots, days), and `covariance` is that of the rest of
    the error. The Cholesky factor of the total turns the errors into independent innovations in
    time order, so no day's correction depends on a later day.
    """
    days = np.arange(errors.shape[1])
    total = covariance.copy()
    total[:, days, days] *= 1 + _ROUNDING
    # A day without load is an observation with so much noise that it tells nothing.
    total[:, days, days] += np.where(np.isnan(errors), 1e30 * noise, noise)
    factor = np.linalg.cholesky(total)
    errors = np.nan_to_num(errors)
    innovations = np.zeros(errors.shape)
    for day in days:
        expected = np.einsum("sd,sd->s", factor[:, day, :day], innovations[:, :day])
        innovation = (errors[:, day] - expected) / factor[:, day, day]
        innovations[:, day] = innovation.clip(-_LARGEST_INNOVATION, _LARGEST_INNOVATION)
    gains = np.tril(factor, -wait)
    return (gains @ innovations[:, :, None])[:, :, 0], (gains**2).sum(axis=2)
