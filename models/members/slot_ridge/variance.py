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
from ridgecast.models.members.slot_ridge.normal_equations import JITTER
from ridgecast.models.robust import LARGEST_ERROR, SPELL_HOURS

# The penalty of a ridge without adaptive steps. It expects a term to explain 6% of the spread.
PLAIN_RIDGE_PENALTY = 300.0
# An effect of less than this share of the noise hardly matters. Its square is the paper's δ.
NEGLIGIBLE_SHARE = 0.05
# The cap on a term of the log variance. No real one is so large, and a larger one could overflow.
_LARGEST_LOG_RATIO = -np.log(JITTER)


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
        anchors, self._interpolation = anchor_slots(slots, round(SPELL_HOURS * per_hour))
        self._pooling = neighbour_weights(slots, SPELL_HOURS * per_hour)[anchors]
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
        # Extreme errors are capped, lest one day decide β.
        relative = np.minimum(squares / means[:, None], LARGEST_ERROR**2)
        pooled = (self._pooling @ relative + 1e-9) / (self._pooling @ self._found + 1e-9)
        pooled = pooled.compress(self._has_load, axis=1)
        penalty = np.full(len(self._scales), PLAIN_RIDGE_PENALTY if gamma is None else gamma)
        penalty[0] = 0
        for anchor, (design, gram) in enumerate(zip(self._designs, self._grams, strict=True)):
            self._coef[anchor] = likelihood_variance_step(
                design.T,
                gram,
                pooled[anchor],
                self._coef[anchor],
                penalty,
                NEGLIGIBLE_SHARE**2,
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
