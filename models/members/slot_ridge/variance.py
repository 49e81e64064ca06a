"""The model of the noise variance: the paper's exp(Zβ), for the features Z of each slot.

The noise changes slowly over a day, and one slot's squared residuals alone are too erratic. So β is
fitted only at *anchor* slots some hours apart, each to the squared residuals of the slots around
it, and is interpolated between them.
"""

from dataclasses import dataclass

import numpy as np

from ridgecast.arrays import Floats
from ridgecast.features.time.smoothing import anchor_slots, neighbour_weights
from ridgecast.models.adaptive_ridge.steps import likelihood_variance_step

# The hours between anchor slots.
_HOURS_APART = 3
# An anchor takes the squared residuals of the slots within about this many hours.
_POOLING_HOURS = 1.5
# The ridge penalty of the first step. That step only weighs the rows, so it stays near a constant.
_INITIAL_PENALTY = 200.0
# A squared residual counts for at most this many average ones, lest one extreme day decide β.
_LARGEST_SQUARE = 25.0
# The cap on a term of the log variance. No real one is so large, and a larger one could overflow.
_LARGEST_LOG_RATIO = 20.0
# The paper's δ. With it, a term that is worth 3% of the variance is not yet dropped.
_DELTA = 0.03**2


@dataclass(frozen=True)
class VarianceFit:
    """The fitted log variance. Each array is (slots, features), with the intercept first.

    Attributes
    ----------
    coef : the coefficients of the centred features.
    centre : each feature's mean in training, and 0 for the intercept.
    low, high : each feature's range in training.
    """

    coef: Floats
    centre: Floats
    low: Floats
    high: Floats

    @property
    def usual_noise(self) -> Floats:
        """The noise variance (slots,) of a day on which every feature is at its mean."""
        return np.exp(self.coef[:, 0])

    def raw_coef(self) -> Floats:
        """The coefficients (slots, features) of the raw features, which are not centred."""
        coef = self.coef.copy()
        coef[:, 0] -= (self.coef * self.centre).sum(axis=1)
        return coef

    def terms(self, columns: Floats) -> Floats:
        """The terms whose sum is the log variance. They and `columns` are (slots, features, rows).

        Each feature is clipped to its range in training, as the exponential would soon explode.
        """
        inside = np.clip(columns, self.low[:, :, None], self.high[:, :, None])
        inside -= self.centre[:, :, None]
        inside *= self.coef[:, :, None]
        # The first term is the log of the usual variance, which may have any size.
        np.clip(inside[:, 1:], -_LARGEST_LOG_RATIO, _LARGEST_LOG_RATIO, out=inside[:, 1:])
        return inside


class VarianceSteps:
    """Successive fits of the variance on one training window, each starting from the last.

    `columns` (slots, features, rows) is Z. `found` (slots, rows) is 1 where a row has load, and 0
    elsewhere.
    """

    def __init__(self, columns: Floats, found: Floats, per_hour: int) -> None:
        slots = len(columns)
        anchors, self._interpolation = anchor_slots(slots, _HOURS_APART * per_hour)
        self._pooling = neighbour_weights(slots, _POOLING_HOURS * per_hour)[anchors]
        self._columns, self._found, self._has_load = columns, found, found.any(axis=0)
        usable = columns if self._has_load.all() else columns.compress(self._has_load, axis=2)
        self._low, self._high = usable.min(axis=2), usable.max(axis=2)
        self._centre = np.einsum("sfr->sf", usable) / usable.shape[2]
        self._centre[:, 0] = 0

        # The anchors' features are standardised. One that is constant gets a scale of zero.
        self._designs = designs = usable[anchors]
        designs -= self._centre[anchors, :, None]
        deviations = np.sqrt(np.einsum("afr,afr->f", designs, designs) / designs[:, 0].size)
        is_used = (self._high > self._low).any(axis=0) & (deviations > 0)
        is_used[0] = True  # the intercept
        self._scales = np.divide(1, deviations, out=np.zeros_like(deviations), where=is_used)
        designs *= self._scales[:, None]
        self._grams = designs @ designs.transpose(0, 2, 1)
        self._coef = np.zeros(self._grams.shape[:2])

    def step(self, squares: Floats, noise: Floats, gamma: float | None = None) -> VarianceFit:
        """Fit to squared residuals (slots, rows), which are 0 where there is no load.

        It is an adaptive step with the penalty `gamma`, or a plain ridge if that is None. Each
        slot's squares are divided by their mean, so that slots can be pooled, and the variance that
        is fitted to those is multiplied by `noise` (slots,).
        """
        means = np.maximum(squares.sum(axis=1) / self._found.sum(axis=1), 1e-6 * noise)
        relative = np.minimum(squares / means[:, None], _LARGEST_SQUARE)
        pooled = (self._pooling @ relative + 1e-9) / (self._pooling @ self._found + 1e-9)
        pooled = pooled.compress(self._has_load, axis=1)
        penalty = np.full(len(self._scales), _INITIAL_PENALTY if gamma is None else gamma)
        penalty[0] = 0
        for anchor, (design, gram) in enumerate(zip(self._designs, self._grams, strict=True)):
            self._coef[anchor] = likelihood_variance_step(
                design.T,
                gram,
                pooled[anchor],
                self._coef[anchor],
                penalty,
                _DELTA,
                adaptive=gamma is not None,
                n_steps=2,
            )
        coef = self._interpolation @ self._coef * self._scales
        coef[:, 0] += np.log(noise)
        return VarianceFit(coef, self._centre, self._low, self._high)

    def variances(self, fit: VarianceFit) -> Floats:
        """The fitted variance (slots, rows) of each training row, and 1 where it has no load."""
        log_variance = (fit.raw_coef()[:, None] @ self._columns)[:, 0]
        usual = fit.coef[:, :1]
        log_variance = log_variance.clip(usual - _LARGEST_LOG_RATIO, usual + _LARGEST_LOG_RATIO)
        return np.exp(np.where(self._found > 0, log_variance, 0))
