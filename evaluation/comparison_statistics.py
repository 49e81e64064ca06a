"""Whether one forecast's losses are lower than another's by more than noise."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, special

MIN_DAYS = 14  # each day of the week twice


def diebold_mariano(differences: ArrayLike) -> float | None:
    """The two-sided p-value that daily loss differences average zero; None for too few days.

    The variance of their mean comes from the series' slowest cosine waves, which keep the
    autocorrelation that a plain variance misses. With m waves the statistic follows Student's t
    with m degrees of freedom. Few are used, since a model's edge comes and goes with the seasons.
    """
    daily = np.asarray(differences, dtype=float)
    if len(daily) < MIN_DAYS:
        return None
    waves = round(1.5 * np.cbrt(len(daily)))
    level, *swings = fft.dct(daily, norm="ortho")[: waves + 1]
    noise = np.sqrt(np.mean(np.square(swings)))
    if noise == 0:
        return float(level == 0)
    return float(2 * special.stdtr(waves, -abs(level) / noise))
