"""A regression problem on the scale where it is solved, and the way back to the user's units."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ridgecast.errors import InputError
from ridgecast.models.adaptive_ridge.options import Options
from ridgecast.models.adaptive_ridge.steps import MAX_LOG_VARIANCE, ROUNDING, Array

# This many rows are weighted and then multiplied at a time, so that they stay in the cache.
_BLOCK_ROWS = 1024
# With more columns than rows, residuals below this share of y say nothing about the noise.
_INTERPOLATION = 1e-3
_SMALLEST_SQUARE = np.exp(-MAX_LOG_VARIANCE)  # leaves a logarithm even when y is zero throughout
# The fourth power of anything larger overflows, and so can its weighted square.
_LARGEST_RAW_VALUE = np.sqrt(np.sqrt(np.finfo(float).max))


@dataclass(frozen=True)
class Design:
    """The columns (values - centre) / scale, then a column of ones if there is an intercept."""

    matrix: Array
    centre: Array
    scale: Array

    @classmethod
    def of(
        cls, values: Array, weights: Array, *, centred: bool, scaled: bool, ones: bool
    ) -> "Design":
        n_rows, n_columns = values.shape
        matrix = np.empty((n_rows, n_columns + ones), order="F")
        matrix[:, n_columns:] = 1.0
        for start in range(0, n_rows, _BLOCK_ROWS):
            rows = slice(start, start + _BLOCK_ROWS)
            matrix[rows, :n_columns] = values[rows]
        shares = weights / weights.sum()
        moments = [_normalise(column, shares, centred, scaled) for column in matrix.T[:n_columns]]
        return cls(matrix, *np.reshape(moments, (n_columns, 2)).T)

    @property
    def n_features(self) -> int:
        return len(self.scale)

    def products(self, weights: Array, y: Array) -> tuple[Array, Array]:
        """XᵀWX and XᵀWy, in one pass over the rows."""
        n_columns = self.matrix.shape[1]
        gram, moment = np.zeros((n_columns, n_columns)), np.zeros(n_columns)
        for start in range(0, len(y), _BLOCK_ROWS):
            rows = slice(start, start + _BLOCK_ROWS)
            roots = np.sqrt(weights[rows])
            block = self.matrix[rows] * roots[:, None]
            moment += (roots * y[rows]) @ block
            gram += block.T @ block
        return gram, moment

    def restore(self, coef: Array) -> tuple[Array, Array]:
        """The slopes and intercepts of the original columns, for a stack of coefficients."""
        slopes = coef[:, : self.n_features] / self.scale
        return slopes, coef[:, self.n_features :].sum(axis=1) - slopes @ self.centre


@dataclass(frozen=True)
class Problem:
    """The paper's X, Z* and Y, with a positive weight for each row."""

    mean: Design
    variance: Design
    response: Design
    weights: Array
    options: Options

    @classmethod
    def of(cls, X: Array, Z: Array, y: Array, weights: Array, options: Options) -> "Problem":
        """Pass the same object as X and Z to have them share their memory and their Gram matrix."""
        if not weights.any():
            raise InputError("Every sample weight is zero, so there is nothing to fit.")
        if not weights.all():
            kept = weights > 0
            kept_X = X[kept]
            return cls.of(kept_X, kept_X if Z is X else Z[kept], y[kept], weights[kept], options)
        intercept, scaled = options.fit_intercept, options.standardize
        if scaled:
            # Weights count rows; a sum below the number of rows can only be a normalisation.
            weights = weights / min(weights.mean(), 1.0)
        mean = Design.of(X, weights, centred=intercept, scaled=scaled, ones=intercept)
        if Z is X and intercept:
            variance = mean
        else:
            centred = not options.as_published
            variance = Design.of(Z, weights, centred=centred, scaled=scaled, ones=True)
        response = Design.of(y[:, None], weights, centred=intercept, scaled=scaled, ones=False)
        return cls(mean, variance, response, weights, options)

    @cached_property
    def y(self) -> Array:
        return self.response.matrix[:, 0]

    @cached_property
    def size(self) -> float:
        """The number of observations that the rows stand for."""
        return max(float(self.weights.sum()), len(self.weights))

    @cached_property
    def shares(self) -> Array:
        """`values @ shares` is a weighted mean over the rows."""
        return self.weights / self.weights.sum()

    @cached_property
    def mean_products(self) -> tuple[Array, Array]:
        return self.mean.products(self.weights, self.y)

    @cached_property
    def variance_gram(self) -> Array:
        shared = self.variance is self.mean
        gram, _ = self.mean_products if shared else self.variance.products(self.weights, self.y)
        return gram

    @cached_property
    def smallest_square(self) -> float:
        """What stands in for a squared residual of zero, which has no logarithm."""
        can_interpolate = self.options.standardize and self.mean.n_features >= self.size
        resolution = _INTERPOLATION if can_interpolate else ROUNDING
        return max(resolution**2 * float(self.y**2 @ self.shares), _SMALLEST_SQUARE)

    @cached_property
    def leverage(self) -> Array:
        """Each row's leverage on a standardised mean, were the columns uncorrelated."""
        matrix = self.mean.matrix
        return np.minimum(np.einsum("ij,ij->i", matrix, matrix) / self.size, 1.0)


def _normalise(column: Array, shares: Array, centred: bool, scaled: bool) -> tuple[float, float]:
    """Centre and scale a column in place, and return the centre and the scale."""
    low, high = column.min(), column.max()
    peak = max(-low, high)
    if peak > _LARGEST_RAW_VALUE and not scaled:
        raise InputError(f"A value of size {peak:g} would overflow: set standardize=True.")
    centre = float(column @ shares) if centred else 0.0
    column -= centre
    if peak == 0 or (centred and high - low <= ROUNDING * peak):
        column[:] = 0.0
        return centre, peak if scaled and peak else 1.0
    if not scaled:
        return centre, 1.0
    column /= peak  # So that the squares neither overflow nor vanish.
    spread = np.sqrt(column**2 @ shares)
    column /= spread
    return centre, peak * spread
