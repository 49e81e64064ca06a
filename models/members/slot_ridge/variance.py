"""The variance model: the paper's exp(Zβ), fitted every few hours and interpolated between."""

from dataclasses import dataclass

import numpy as np

from ridgecast.arrays import Floats
from ridgecast.features.time.smoothing import anchor_slots, neighbour_weights
from ridgecast.models.adaptive_ridge.steps import likelihood_variance_step

# The noise changes slowly over a day, and one slot's squared errors alone are too erratic.
_HOURS_APART = 3
_POOLING_HOURS = 1.5
_INITIAL_PENALTY = 200.0  # the first step only weighs the rows, so it stays near a constant
# One extreme day may count for this many ordinary squared errors at most.
_LARGEST_SQUARE = 25.0
_LARGEST_LOG_RATIO = 20.0  # no real variance is so far from the usual one, and more overflows
_DELTA = 0.03**2  # the paper's δ: a term worth 3% of the variance is not yet dropped


@dataclass(frozen=True)
class VarianceFit:
    """Log-variance coefficients (slots, features), and the range each feature had in training."""

    coef: Floats
    centre: Floats
    low: Floats
    high: Floats

    @property
    def usual_noise(self) -> Floats:
        """The noise variance (slots,) of a day on which every feature is at its mean."""
        return np.exp(self.coef[:, 0])

    def raw_coef(self) -> Floats:
        """The coefficients of the features as they are, not centred."""
        coef = self.coef.copy()
        coef[:, 0] -= (self.coef * self.centre).sum(axis=1)
        return coef

    def terms(self, columns: Floats) -> Floats:
        """Each feature's share of the log variance. Clipping keeps it from exploding."""
        inside = np.clip(columns, self.low[:, :, None], self.high[:, :, None])
        inside -= self.centre[:, :, None]
        inside *= self.coef[:, :, None]
        # The first term is the usual level.
        np.clip(inside[:, 1:], -_LARGEST_LOG_RATIO, _LARGEST_LOG_RATIO, out=inside[:, 1:])
        return inside


class VarianceSteps:
    """Successive variance steps on one training window, each on newer residuals."""

    def __init__(self, columns: Floats, found: Floats, per_hour: int) -> None:
        slots = len(columns)
        self._found, self._pooling = found, neighbour_weights(slots, _POOLING_HOURS * per_hour)
        self._anchors, self._spread = anchor_slots(slots, _HOURS_APART * per_hour)
        self._rows = found.any(axis=0)
        self._columns = columns
        usable = columns if self._rows.all() else columns[:, :, self._rows]
        self._low, self._high = usable.min(axis=2), usable.max(axis=2)
        self._centre = usable.mean(axis=2)
        self._centre[:, 0] = 0
        centred = usable[self._anchors] - self._centre[self._anchors, :, None]
        sizes = np.sqrt(np.einsum("afr,afr->f", centred, centred) / centred[:, 0].size)
        varies = (self._high > self._low).any(axis=0) | (np.arange(len(sizes)) == 0)
        self._scales = np.divide(1, sizes, out=np.zeros_like(sizes), where=varies & (sizes > 0))
        self._designs = centred * self._scales[:, None]
        self._grams = self._designs @ self._designs.transpose(0, 2, 1)
        self._coef = np.zeros(self._grams.shape[:2])

    def step(self, squares: Floats, noise: Floats, gamma: float | None = None) -> VarianceFit:
        """Refit to squared residuals of typical size `noise`: a ridge, or adaptive by `gamma`."""
        usual = np.maximum(squares.sum(axis=1) / self._found.sum(axis=1), 1e-6 * noise)
        relative = np.minimum(squares / usual[:, None], _LARGEST_SQUARE)
        pooling = self._pooling[self._anchors]
        pooled = (pooling @ relative + 1e-9) / (pooling @ self._found + 1e-9)
        penalty = np.full(len(self._scales), _INITIAL_PENALTY if gamma is None else gamma)
        penalty[0] = 0
        for anchor, (design, gram) in enumerate(zip(self._designs, self._grams, strict=True)):
            self._coef[anchor] = likelihood_variance_step(
                design.T,
                gram,
                pooled[anchor, self._rows],
                self._coef[anchor],
                penalty,
                _DELTA,
                adaptive=gamma is not None,
                n_steps=2,
            )
        coef = self._spread @ self._coef * self._scales
        coef[:, 0] += np.log(noise)
        return VarianceFit(coef, self._centre, self._low, self._high)

    def variances(self, fit: VarianceFit) -> Floats:
        """The fitted variance of each training row."""
        log_variance = (fit.raw_coef()[:, None] @ self._columns)[:, 0]
        usual = fit.coef[:, :1]
        log_variance = log_variance.clip(usual - _LARGEST_LOG_RATIO, usual + _LARGEST_LOG_RATIO)
        return np.exp(np.where(self._found > 0, log_variance, 0))
