"""Conditioning the prior on hourly load, for many origins with one Cholesky factor.

With the covariance factored as LLᵀ, the load is Lz for independent innovations z, each of which
depends only on the load up to its own hour. So an origin's forecast is the target day's rows of Lz,
summed over the hours that it knew. Weather and inputs are regressors with normal priors, whose
coefficients each origin estimates by generalised least squares.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular
from scipy.linalg.lapack import dpotrf

from ridgecast.arrays import Flags, Floats
from ridgecast.features.sharing import shared
from ridgecast.features.time.smoothing import neighbour_weights
from ridgecast.features.time.spans import RECENT_DAYS, USUAL_DAYS
from ridgecast.models.members.recent_days.prior import PRIOR, Days, covariance, effect_shapes
from ridgecast.models.robust import HALF_LIFE_DAYS, SPELL_HOURS


class HourlyForecast(NamedTuple):
    """One origin's forecast.

    Attributes
    ----------
    mean, scale : (24,) its mean and standard deviation.
    effects : (24, variables) the part of the mean that is due to each variable's departure from
        its mean over the known hours.
    calendar : (24,) how far the rest departs from the mean of the known days.
    """

    mean: Floats
    scale: Floats
    effects: Floats
    calendar: Floats


class Posterior:
    """The process on some days.

    Parameters
    ----------
    load : (days, 24) with NaN where it is missing. At least one hour must have load.
    variables : (days, 24, variables) as each hour had them. Each effect has a prior deviation of 1.
    """

    def __init__(self, days: Days, load: Floats, variables: Floats) -> None:
        self._load, self._variables, self._found = load, variables, ~np.isnan(load.ravel())
        # Many series have the same days and no gaps. A backtest's larger factors are not kept.
        factorise = _shared_factor if len(load) <= USUAL_DAYS + RECENT_DAYS else _factor
        self._factor, self._variance = factorise(days, self._found)
        # All is measured from the first hour with load, which every origin knows.
        first = np.unravel_index(self._found.argmax(), load.shape)
        self._first_load, self._first_variables = load[first], variables[first]
        columns = np.dstack([load - self._first_load, self._regressors(variables)])
        columns = np.where(self._found[:, None], columns.reshape(load.size, -1), 0)
        self._whitened = solve_triangular(self._factor, columns, lower=True, check_finite=False)

    def forecast(self, known: int, target: int, variables: Floats, sizes: Floats) -> HourlyForecast:
        """The forecast of the day in row `target`, from the first `known` hours.

        `variables` (24, variables) are those of that day, and `sizes` (variables,) multiply the
        prior deviations of their effects. Hours of that day which are known are not forecast.
        """
        hours = slice(24 * target, 24 * target + 24)
        is_to_come = np.arange(hours.start, hours.stop) >= known
        rows = np.where(is_to_come[:, None], self._factor[hours, :known], 0)
        sizes = np.repeat(sizes, effect_shapes().shape[1])
        load, past = self._whitened[:known, 0], self._whitened[:known, 1:] * sizes
        inverse = np.linalg.inv(past.T @ past + np.eye(len(sizes)))
        coef = inverse @ (past.T @ load)
        ahead = self._regressors(variables) * sizes
        unexplained = ahead - rows @ past
        mean = self._first_load + rows @ load + unexplained @ coef
        variance = self._variance[hours] - (rows**2).sum(axis=1)
        variance += (unexplained @ inverse * unexplained).sum(axis=1)

        days = -(-known // 24)
        found = (self._found & (np.arange(len(self._found)) < known)).reshape(-1, 24)[:days]
        innovations = np.resize(load - past @ coef, found.shape)
        scale = np.sqrt(variance) * _unit(innovations, found, mean)

        counts = found.sum(axis=0)
        shares = found / np.maximum(counts, 1)
        usual = (shares[..., None] * self._variables[:days]).sum(axis=0)
        terms = (ahead - self._regressors(usual) * sizes) * coef * (counts > 0)[:, None]
        effects = terms.reshape(24, -1, effect_shapes().shape[1]).sum(axis=2)
        usual_load = (shares * np.nan_to_num(self._load[:days])).sum(axis=0)
        calendar = (mean - effects.sum(axis=1) - usual_load) * (counts > 0)
        return HourlyForecast(mean, scale, effects, calendar)

    def _regressors(self, variables: Floats) -> Floats:
        """Each of the `variables` (..., 24, variables) times each shape of its effect."""
        products = (variables - self._first_variables)[..., None] * effect_shapes()[:, None]
        return products.reshape(*variables.shape[:-1], products.shape[-2] * products.shape[-1])


def _factor(days: Days, found: Flags) -> tuple[Floats, Floats]:
    """The lower triangle of L (hours, hours), and each hour's variance, given which have load."""
    matrix, noise = covariance(days)
    variance = matrix.diagonal() + noise
    # An hour without load is given so much noise that it says nothing.
    matrix.flat[:: len(matrix) + 1] += np.where(found, noise, 1e30)
    return dpotrf(matrix.T, lower=1, overwrite_a=1, clean=0)[0], variance


_shared_factor = shared(_factor)


def _unit(innovations: Floats, found: Flags, mean: Floats) -> Floats:
    """(24,) the unit of the prior, from the recent `innovations` (days, 24) around each hour."""
    recency = found * 0.5 ** (np.arange(len(found))[::-1, None] / HALF_LIFE_DAYS)
    pooling = neighbour_weights(24, SPELL_HOURS)
    size = pooling @ (recency * np.abs(innovations)).sum(axis=0) / (pooling @ recency.sum(axis=0))
    days = found.sum() / 24
    assumed = PRIOR.unit_share * mean * np.sqrt(max(1 / max(days - 1, 1) - 1 / RECENT_DAYS, 0))
    return np.hypot(PRIOR.unit_factor * size, assumed)
