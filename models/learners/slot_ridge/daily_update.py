"""Learning from each day's error between refits: a Kalman filter, for a block of days at once."""

import numpy as np

from ridgecast.arrays import Flags, Floats

# The level may drift by this share of the noise variance. The drift fades day by day, and half
# of it is shared between working days and days off.
_DRIFT_SHARE = 0.2
_DRIFT_PERSISTENCE = 0.95
_SHARED_DRIFT = 0.5
# The sun's effect drifts too, by this share of itself: panels get dirty, shaded or switched off.
_SUN_DRIFT = 0.1
_LARGEST_INNOVATION = 6.0  # in standard deviations: one freak day must not drag the level along
_ROUNDING = 1e-12  # keeps the covariance positive where a feature is far outside its range


def drift_covariance(usual_noise: Floats, day_off: Flags, sun: Floats | None) -> Floats:
    """The covariance (slots, days, days) of the drift of the level and of the `sun`'s effect."""
    days = np.arange(len(day_off))
    fading = _DRIFT_PERSISTENCE ** np.abs(days[:, None] - days)
    alike = np.where(day_off[:, None] == day_off, 1, _SHARED_DRIFT)
    covariance = _DRIFT_SHARE * usual_noise[:, None, None] * (fading * alike)
    if sun is not None:
        covariance += _SUN_DRIFT**2 * sun[:, :, None] * sun[:, None, :] * fading
    return covariance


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
