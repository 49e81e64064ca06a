"""A fit's coefficients as a reader sees them, with the terms that matter marked.

Adaptive ridge shrinks a useless term without making it exactly zero. So a term counts as *kept*
if its typical effect passes a threshold.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ridgecast.arrays import Flags, Floats
from ridgecast.models.members.slot_ridge.variance import NEGLIGIBLE_SHARE, VarianceFit


@dataclass(frozen=True)
class Coefficients:
    """The terms of the mean or of the log variance.

    Attributes
    ----------
    names, groups : each term's name, and the group of features that it belongs to.
    values : (slots, terms) the coefficients of the raw features.
    sizes : (slots, terms) the absolute effect of one standard deviation of each feature.
    kept : (slots, terms) where that effect is large enough to matter.
    """

    names: list[str]
    groups: list[str]
    values: Floats
    sizes: Floats
    kept: Flags

    @classmethod
    def of_mean(
        cls, names: list[str], groups: list[str], coef: Floats, scales: Floats, usual_noise: Floats
    ) -> Self:
        """The arguments are as the attributes of `RidgeFit` and `VarianceFit` with these names."""
        sizes = np.abs(coef) / np.where(scales > 0, scales, np.inf)
        threshold = NEGLIGIBLE_SHARE * np.sqrt(usual_noise)[:, None]
        return cls(names, groups, coef, sizes, sizes > threshold)

    @classmethod
    def of_variance(cls, names: list[str], groups: list[str], fit: VarianceFit) -> Self:
        # The fit does not store standard deviations, so a quarter of the range stands in for one.
        sizes = np.abs(fit.coef) * (fit.high - fit.low) / 4
        return cls(names, groups, fit.raw_coef(), sizes, sizes > NEGLIGIBLE_SHARE)
