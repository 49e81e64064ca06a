"""Levelling off the weather's effect where it exceeds all that training saw.

The regression would carry its last slope on without end. A real load stops rising once cooling or
heating runs at full power.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ridgecast.arrays import Floats
from ridgecast.features.input_range import TRUSTED_MARGIN
from ridgecast.features.outliers import range_width
from ridgecast.features.time.spans import RECENT_DAYS

# Beyond its highest value, the effect keeps its slope for about this share of its range.
_LINEAR_SHARE = 0.05


@dataclass(frozen=True)
class Saturation:
    """An effect that exceeds the `highest` by x is taken to exceed it by width · asinh(x / width).

    That is about x at first, and then grows as a logarithm.

    Attributes
    ----------
    highest : (slots, 1) the largest sum of the weather's terms in training, in MW.
    width : (slots, 1) in MW.
    """

    highest: Floats
    width: Floats

    @classmethod
    def of(cls, effects: Floats, load: Floats, found: Floats) -> Self:
        """The saturation for the weather's `effects` on the `load` of training.

        All arrays are (slots, rows). `found` is 1 where a row has load, and 0 elsewhere.
        """
        seen = np.where(found > 0, effects, np.nan)
        low, high = np.nanmin(seen, axis=1, keepdims=True), np.nanmax(seen, axis=1, keepdims=True)
        width = _LINEAR_SHARE * (high - low)
        if found.sum(axis=1).max() < 365 - RECENT_DAYS:
            # Until training has seen about a year, a new high may be just the next season. The
            # slope is then kept for longer, and has halved at about the margin that is trusted.
            load = load[found > 0]
            width = np.full(high.shape, TRUSTED_MARGIN * range_width(load.min(), load.max()) / 2)
        return cls(high, np.maximum(width, 1e-12))

    def rise(self, effects: Floats) -> Floats:
        """By how many MW (slots, rows) the `effects`, once levelled off, exceed the highest."""
        beyond = np.maximum(effects - self.highest, 0)
        return self.width * np.arcsinh(beyond / self.width)
