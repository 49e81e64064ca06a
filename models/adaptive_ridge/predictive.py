"""The predictive distribution that an iterate gives, in the user's units."""

from dataclasses import dataclass

import numpy as np

from ridgecast.models.adaptive_ridge.iteration import Iterate
from ridgecast.models.adaptive_ridge.noise import Noise, noise_variance
from ridgecast.models.adaptive_ridge.problem import Problem
from ridgecast.models.adaptive_ridge.steps import MAX_LOG_VARIANCE, Array

# How far a standardised fit's log variance may leave its training range, as a share of the range.
_EXTRAPOLATION = 0.25


@dataclass(frozen=True)
class Predictive:
    """The fitted distributions of some candidates. Arrays and predictions have a row for each."""

    coef: Array
    intercept: Array
    variance_coef: Array
    variance_intercept: Array
    log_factor: Array  # log variance - (Zβ + c)
    bounds: tuple[Array, Array]  # of Zβ + c
    noise: Noise

    @classmethod
    def of(cls, problem: Problem, iterate: Iterate) -> "Predictive":
        options = problem.options
        level = noise_variance(options.noise, options.df, iterate.squares, problem.shares)
        errors = np.copysign(np.sqrt(iterate.squares / level[:, None]), iterate.residuals)
        noise = Noise.fit(options.noise, options.df, errors, problem.shares, problem.size)
        log_factor = np.log(level * iterate.optimism) - iterate.variance[:, -1]

        low, high = iterate.log_shape.min(axis=1), iterate.log_shape.max(axis=1)
        margin = _EXTRAPOLATION * (high - low) if options.standardize else MAX_LOG_VARIANCE
        centre = iterate.variance[:, -1] + 2 * np.log(problem.response.scale)
        bounds = (centre + low - margin, centre + high + margin)
        return cls(*restore(problem, iterate.mean, iterate.variance), log_factor, bounds, noise)

    def mean(self, X: Array) -> Array:
        return self.coef @ X.T + self.intercept[:, None]

    def log_std(self, Z: Array) -> Array:
        low, high = self.bounds
        fitted = np.clip(Z @ self.variance_coef.T + self.variance_intercept, low, high)
        return (fitted + self.log_factor).T / 2

    def log_density(self, X: Array, Z: Array, y: Array) -> Array:
        log_std = self.log_std(Z)
        return self.noise.log_density((y - self.mean(X)) * np.exp(-log_std)) - log_std


def restore(problem: Problem, mean: Array, variance: Array) -> tuple[Array, Array, Array, Array]:
    """α, its intercept, β and c in the user's units, from stacks of working coefficients."""
    centre, scale = problem.response.centre[0], problem.response.scale[0]
    coef, intercept = problem.mean.restore(mean * scale)
    variance_coef, variance_intercept = problem.variance.restore(variance)
    return coef, intercept + centre, variance_coef, variance_intercept + 2 * np.log(scale)
