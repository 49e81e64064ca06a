"""The arithmetic of the two short ridges: a robust adaptive fit, and then daily updates.

Each slot has two regressions on the same rows. The first uses all the features, and the second
leaves out the weather. Both weigh the rows by the residuals of the first.
"""

import numpy as np
from scipy.linalg.lapack import dtrtri

from ridgecast.arrays import Floats
from ridgecast.features.time.smoothing import neighbour_weights
from ridgecast.models.adaptive_ridge.steps import student_t_weights
from ridgecast.models.robust import DEGREES_OF_FREEDOM, LARGEST_ERROR, SPELL_HOURS

# The weight of a day halves in this many days, both in the fit and in the updates.
HALF_LIFE_DAYS = 60.0
# The penalty on a scaled coefficient. It expects a term to move the load by 40% of its spread.
_PENALTY = 6.0
# A scaled coefficient's usual square, over the target's variance. Each step multiplies the first
# prior variance of a coefficient by its square over this, plus δ.
_USUAL_SQUARE = 0.039
# The paper's δ, which lets a term that was shrunk to nothing come back.
_DELTA = 0.23
# Each day moves the noise variance by this share of the way to its squared error. So a lasting
# change stops counting as outliers within weeks.
_NOISE_RATE = 0.05


class RecursiveRidges:
    """Two ridges for each slot, whose noise variance is never below `least_noise`.

    Attributes
    ----------
    coef : (2, slots, features) their coefficients, once they are fitted.
    """

    coef: Floats
    _covariance: Floats  # (2, slots, features, features) of the coefficients, over the noise
    _noise: Floats  # (slots,) the noise variance

    def __init__(self, slots: int, per_hour: int, least_noise: float) -> None:
        self._least_noise = least_noise
        self._pooling = neighbour_weights(slots, SPELL_HOURS * per_hour)

    def fit(
        self, columns: Floats, target: Floats, recency: Floats, first_sizes: Floats, spread: Floats
    ) -> None:
        """Minimise Σ weight · residual² + penalty · Σ (coefficient / size)², in adaptive steps.

        Parameters
        ----------
        columns : (slots, features, rows) the features.
        target : (slots, rows) the target, and 0 where it is missing.
        recency : (slots, rows) each row's weight by its age, and 0 where the target is missing.
        first_sizes : (2, slots, features) the first step's sizes. A zero leaves a feature out.
        spread : (slots,) the target's root mean square.
        """
        weights, sizes = recency, first_sizes
        # As in the main member, a plain ridge is followed by two adaptive steps.
        for is_last in (False, False, True):
            self._solve(columns, target, weights, sizes, with_covariance=is_last)
            residuals = target - (self.coef[0, :, None] @ columns)[:, 0]
            squares = (recency > 0) * residuals**2
            self._noise = (recency * squares).sum(axis=1) / recency.sum(axis=1) + self._least_noise
            if not is_last:
                weights = recency * self._outlier_weights(squares / self._noise[:, None])
                scaled = self.coef / np.where(first_sizes > 0, first_sizes, 1) / spread[:, None]
                sizes = first_sizes * np.sqrt(self._pooling @ scaled**2 / _USUAL_SQUARE + _DELTA)

    def learn(self, row: Floats, target: Floats) -> None:
        """Take one step of recursive least squares, on a day's `row` (slots, features).

        `target` is (slots,), and NaN where it is missing.
        """
        found = ~np.isnan(target)
        errors = np.where(found, target - (self.coef * row).sum(axis=2), 0)
        squares = errors[0] ** 2 / self._noise
        weights = found * self._outlier_weights(squares)
        change = np.minimum(self._pooling @ squares, LARGEST_ERROR**2) - 1
        noise = self._noise * (1 + _NOISE_RATE * found * change)
        self._noise = np.maximum(noise, self._least_noise)

        direction = (self._covariance @ row[:, :, None])[..., 0]
        leverage = (direction * row).sum(axis=2)
        gain = direction * (weights / (1 + weights * leverage))[..., None]
        self.coef = self.coef + gain * errors[..., None]
        self._covariance -= np.einsum("msf,msg->msfg", gain, direction)
        self._covariance *= 2 ** (1 / HALF_LIFE_DAYS)  # All earlier days lose weight.

    def _solve(
        self, columns: Floats, target: Floats, weights: Floats, sizes: Floats, with_covariance: bool
    ) -> None:
        """Set the coefficients, and if asked their covariance over the noise variance.

        The features are multiplied by their `sizes`, so that a size of zero needs no division.
        """
        weighted = columns * weights[:, None]
        gram, moment = weighted @ columns.transpose(0, 2, 1), weighted @ target[:, :, None]
        features = columns.shape[1]
        self.coef = np.zeros(sizes.shape)
        if with_covariance:
            self._covariance = np.zeros((*sizes.shape, features))
        for ridge, own_sizes in enumerate(sizes):
            used = np.flatnonzero(own_sizes.any(axis=0))
            size = own_sizes[:, used, None]
            products = size * size.transpose(0, 2, 1)
            system = products * gram[:, used[:, None], used] + _PENALTY * np.eye(len(used))
            if with_covariance:
                covariance = products * _inverses(system)
                self._covariance[ridge][:, used[:, None], used] = covariance
                coef = covariance @ moment[:, used]
            else:
                coef = size * np.linalg.solve(system, size * moment[:, used])
            self.coef[ridge][:, used] = coef[..., 0]

    def _outlier_weights(self, squares: Floats) -> Floats:
        """Student-t weights, from squared residuals (slots, ...) over the noise variance."""
        pooled = self._pooling @ squares
        t_variance = DEGREES_OF_FREEDOM / (DEGREES_OF_FREEDOM - 2)
        return student_t_weights(t_variance * pooled, DEGREES_OF_FREEDOM)


def _inverses(systems: Floats) -> Floats:
    """The inverses of positive definite matrices (slots, n, n), from their Cholesky factors."""
    try:
        factors = np.linalg.cholesky(systems)
    except np.linalg.LinAlgError:
        # Rounding can outweigh the penalty if the profile fits the load almost exactly.
        return np.asarray(np.linalg.inv(systems), float)
    roots = np.array([dtrtri(factor.T)[0] for factor in factors])
    return roots @ roots.transpose(0, 2, 1)
