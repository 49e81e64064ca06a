"""The normal equations of every slot's regression, and their penalised solutions."""

import numpy as np
from scipy.linalg.blas import dger, dtrmm
from scipy.linalg.lapack import dpotrf, dpotrs, dtrtri

from ridgecast.arrays import Floats
from ridgecast.models.adaptive_ridge.steps import ridge_step
from ridgecast.models.members.slot_ridge.columns import Sums

# A share of a variance that is as good as nothing, and yet outweighs rounding errors. It is added
# to the diagonal of a matrix before that is factored.
JITTER = 1e-12


class NormalEquations:
    """The equations (XᵀWX + P)α = XᵀWy of each slot, for any diagonal penalty P.

    They are set up in standardised features: each is centred on its weighted mean at the slot, and
    multiplied by its scale. Centring takes the place of the intercept, which so is not penalised.
    A feature is *active* if its scale is not zero, and the others are left out. All methods deal
    in standardised coefficients (slots, active features), until `raw` converts them.

    Parameters
    ----------
    sums : those of the raw features, with the Gram matrices of the active ones. It is overwritten.
    scales : (features,) one over each feature's standard deviation, or 0.

    Attributes
    ----------
    centre : (slots, features) the weighted mean of each feature.
    """

    def __init__(self, sums: Sums, scales: Floats) -> None:
        self._active = active = np.flatnonzero(scales)
        self._scales = scales[active]
        total_weight = sums.totals[:, :1]
        self.centre = sums.totals / total_weight
        self._mean_target = sums.moment[:, :1] / total_weight
        totals, centre = sums.totals[:, active], self.centre[:, active]
        self._moment = (sums.moment[:, active] - totals * self._mean_target) * self._scales
        self._gram = sums.gram
        scale_products = np.outer(self._scales, self._scales)
        for slot, gram in enumerate(self._gram):
            # Centring subtracts the outer product of the totals and the means, here in place.
            dger(-1.0, centre[slot], totals[slot], a=gram.T, overwrite_a=1)
            gram *= scale_products

    def ridge(self, penalty: float) -> Floats:
        """The coefficients under the same penalty for every feature."""
        slots = zip(self._gram, self._moment, strict=True)
        return np.array([ridge_step(gram, moment, penalty) for gram, moment in slots])

    def adaptive(self, sizes: Floats, penalty: float) -> Floats:
        """The coefficients under the penalties `penalty / sizes²`.

        `sizes` (slots, active features) say how large each is expected to be, and are positive.
        """
        slots = zip(self._gram, self._moment, penalty / sizes**2, strict=True)
        return np.array([ridge_step(*equations) for equations in slots])

    def adaptive_with_factors(
        self, sizes: Floats, penalty: float, unit: float
    ) -> tuple[Floats, np.ndarray]:
        """The coefficients of `adaptive`, and the Cholesky factors of their precision.

        The factors are (slots, active features, active features), in single precision. Each is an
        upper triangular U with UᵀU = unit² (XᵀWX + P).
        """
        coef, factors = np.empty(sizes.shape), np.empty(self._gram.shape, np.float32)
        for slot, penalties in enumerate(penalty / sizes**2):
            lower = self._factor(slot, penalties)
            coef[slot] = dpotrs(lower, self._moment[slot], lower=1)[0]
            np.multiply(lower.T, unit, out=factors[slot])
        return coef, factors

    def leverage(self, slot: int, columns: Floats, penalty: float) -> Floats:
        """The leverage (rows,) in `ridge` of each row x of one slot's `columns` (features, rows).

        That is xᵀ(XᵀWX + P)⁻¹x, the share of its own target in its fitted value.
        """
        centred = columns[self._active]
        centred -= self.centre[slot, self._active, None]
        whitening = self._inverse_factor(slot, penalty) * self._scales
        # This is `centred.T @ whitening.T`, at half the cost since `whitening` is triangular.
        whitened = dtrmm(1.0, whitening, centred.T, side=1, lower=1, trans_a=1, overwrite_b=1)
        return np.einsum("rf,rf->r", whitened, whitened)

    def covariance(self, slot: int, penalty: float) -> Floats:
        """(XᵀWX + P)⁻¹: the covariance of a slot's `ridge` coefficients over its noise variance."""
        inverse = self._inverse_factor(slot, penalty)
        return inverse.T @ inverse

    def raw(self, standardised: Floats) -> Floats:
        """The coefficients (slots, features) of the raw features, with the intercept first."""
        coef = np.zeros(self.centre.shape)
        coef[:, self._active] = standardised * self._scales
        coef[:, 0] = self._mean_target[:, 0] - (coef * self.centre).sum(axis=1)
        return coef

    def _inverse_factor(self, slot: int, penalty: float) -> Floats:
        return dtrtri(self._factor(slot, penalty), lower=1, overwrite_c=1)[0]

    def _factor(self, slot: int, penalty: Floats | float) -> Floats:
        """The lower Cholesky factor of one slot's XᵀWX + P."""
        system = self._gram[slot].copy()
        system.flat[:: len(system) + 1] += penalty + JITTER * system.diagonal().max()
        # The transpose is the same matrix, already in LAPACK's memory order.
        factor, failed = dpotrf(system.T, lower=1, overwrite_a=1)
        if failed:
            raise np.linalg.LinAlgError("the penalised Gram matrix is not positive definite")
        return factor
