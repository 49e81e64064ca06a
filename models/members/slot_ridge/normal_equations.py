"""The slots' normal equations in centred and scaled features, and the steps taken on them."""

import numpy as np
from scipy.linalg.blas import dger, dtrmm
from scipy.linalg.lapack import dpotrf, dpotrs, dtrtri

from ridgecast.arrays import Floats
from ridgecast.models.adaptive_ridge.steps import adaptive_step, ridge_step


class NormalEquations:
    """Made from Gram matrices whose first feature is constant. A zero scale drops a feature.

    Coefficients are *standard*, those of the scaled features, until `raw` converts them.
    """

    def __init__(self, gram: Floats, moment: Floats, scales: Floats) -> None:
        self._active = active = np.flatnonzero(scales)
        self._scales = scales[active]
        totals = gram[:, 0, :1]
        self.centre, self._level = gram[:, 0] / totals, moment[:, :1] / totals
        sums, centre = gram[:, 0, active], self.centre[:, active]
        self._moment = (moment[:, active] - sums * self._level) * self._scales
        self._gram = np.empty((len(gram), len(active), len(active)))
        products = np.outer(self._scales, self._scales)
        for slot, own in enumerate(self._gram):
            np.take(gram[slot][active], active, axis=1, out=own, mode="clip")
            dger(-1.0, centre[slot], sums[slot], a=own.T, overwrite_a=1)
            own *= products

    def ridge(self, penalty: float) -> Floats:
        slots = zip(self._gram, self._moment, strict=True)
        return np.array([ridge_step(gram, moment, penalty) for gram, moment in slots])

    def adaptive(self, sizes: Floats, penalty: float) -> Floats:
        slots = zip(self._gram, self._moment, sizes, strict=True)
        return np.array([adaptive_step(gram, moment, own, penalty) for gram, moment, own in slots])

    def adaptive_with_factors(self, sizes: Floats, penalty: float) -> tuple[Floats, Floats]:
        """An adaptive step, and for each slot an upper U such that UᵀU is its precision."""
        lower = [self._factor(slot, penalty / own**2) for slot, own in enumerate(sizes)]
        standard = [dpotrs(*pair, lower=1)[0] for pair in zip(lower, self._moment, strict=True)]
        return np.array(standard), np.array([each.T for each in lower])

    def leverage(self, slot: int, columns: Floats, penalty: float) -> Floats:
        """How much each row of one slot's `columns` decides its own fitted value in `ridge`."""
        centred = columns[self._active] - self.centre[slot, self._active, None]
        root = self._root(slot, penalty) * self._scales
        whitened = dtrmm(1.0, root, centred.T, side=1, lower=1, trans_a=1, overwrite_b=1)
        return np.einsum("rf,rf->r", whitened, whitened)

    def covariance(self, slot: int, penalty: float) -> Floats:
        """That of one slot's coefficients in `ridge`, in multiples of its noise."""
        root = self._root(slot, penalty)
        return root.T @ root

    def raw(self, standard: Floats) -> Floats:
        """Coefficients of the features as they are, the intercept first."""
        coef = np.zeros(self.centre.shape)
        coef[:, self._active] = standard * self._scales
        coef[:, 0] = self._level[:, 0] - (coef * self.centre).sum(axis=1)
        return coef

    def _root(self, slot: int, penalty: float) -> Floats:
        return dtrtri(self._factor(slot, penalty), lower=1, overwrite_c=1)[0]

    def _factor(self, slot: int, penalty: Floats | float) -> Floats:
        """The lower Cholesky factor of a slot's penalised Gram matrix."""
        system = self._gram[slot].copy()
        # The slight extra ridge outweighs rounding where a nearly exact fit has huge weights.
        system.flat[:: len(system) + 1] += penalty + 1e-12 * system.diagonal().max()
        factor, failed = dpotrf(system.T, lower=1, overwrite_a=1)
        if failed:
            raise np.linalg.LinAlgError("the penalised Gram matrix is not positive definite")
        return factor
