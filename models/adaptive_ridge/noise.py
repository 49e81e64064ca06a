"""The distribution of the noise ε: its scale, quantiles and density.

Rows run along the last axis, and candidates along the first.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from ridgecast.models.adaptive_ridge.steps import Array, student_t_weights

_KNOT_LEVELS = (np.arange(500) + 0.5) / 500  # reaches the 0.1% tails
_SCALE_ROUNDS = 30  # fixed, so that no candidate's scale depends on the others in its stack


@dataclass(frozen=True)
class Noise:
    """A distribution of variance 1. An empirical one is held as its quantiles, the knots."""

    family: str
    df: float
    knots: Array | None = None
    bandwidth: Array | None = None

    @classmethod
    def fit(cls, family: str, df: float, errors: Array, shares: Array, size: float) -> "Noise":
        """`errors` are residuals over their standard deviations, standing for `size` rows."""
        if family != "empirical":
            return cls(family, df)
        knots = np.quantile(errors, _KNOT_LEVELS, axis=-1, weights=shares, method="inverted_cdf")
        quartile_range = np.ptp(np.quantile(knots, [0.25, 0.75], axis=0), axis=0)
        # Silverman's rule, for a logistic kernel; the floor serves when most errors are equal.
        spread = np.clip(quartile_range / 1.34, 0.05, 1.0)
        bandwidth = 0.9 * np.sqrt(3) / np.pi * spread * size**-0.2
        return cls(family, df, knots.T, bandwidth)

    def quantiles(self, levels: Array) -> Array:
        """The quantiles (levels,) of the first candidate's distribution."""
        if self.knots is not None:
            return np.interp(levels, _KNOT_LEVELS, self.knots[0])
        if self.family == "laplace":
            tail = np.minimum(levels, 1 - levels)
            return np.sign(0.5 - levels) * np.log(2 * tail) / np.sqrt(2)
        if self.family == "student-t":
            return special.stdtrit(self.df, levels) * np.sqrt(1 - 2 / self.df)
        return special.ndtri(levels)

    def log_density(self, errors: Array) -> Array:
        if self.knots is not None and self.bandwidth is not None:
            return _kernel_log_density(errors, self.knots, self.bandwidth[:, None])
        if self.family == "laplace":
            return -np.sqrt(2) * np.abs(errors) - np.log(2) / 2
        if self.family == "student-t":
            constant = special.betaln(0.5, self.df / 2) + np.log(self.df - 2) / 2
            return -(self.df + 1) / 2 * np.log1p(errors**2 / (self.df - 2)) - constant
        return -(errors**2 + np.log(2 * np.pi)) / 2


def noise_variance(family: str, df: float, squares: Array, shares: Array) -> Array:
    """The variance of the family's member that is most likely to give these squared errors."""
    if family == "laplace":
        return 2 * (np.sqrt(squares) @ shares) ** 2
    if family == "student-t":
        return student_t_squared_scale(squares, shares, df) * df / (df - 2)
    return squares @ shares


def student_t_squared_scale(squares: Array, shares: Array, df: float) -> Array:
    """The maximum-likelihood squared scale of a Student-t, for each row of squared errors."""
    # The iteration starts from the geometric mean of the squares. An outlier hardly moves that, and
    # it is about a third of the squared scale.
    squared_scale = 3 * np.exp(np.log(squares) @ shares)
    for _ in range(_SCALE_ROUNDS):
        weights = student_t_weights(squares / squared_scale[:, None], df)
        squared_scale = (weights * squares) @ shares / (weights @ shares)
    return squared_scale


def _kernel_log_density(errors: Array, knots: Array, bandwidth: Array) -> Array:
    total = np.full(errors.shape, -np.inf)
    for knot in knots.T:
        distance = np.abs(errors - knot[:, None]) / bandwidth
        total = np.logaddexp(total, -distance - 2 * np.log1p(np.exp(-distance)))
    return total - np.log(knots.shape[1] * bandwidth)
