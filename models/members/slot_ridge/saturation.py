"""Beyond all the weather that training saw, the load levels off: cooling or heating is full on."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ridgecast.arrays import Floats

# Short of a year, a new high is only the next season.
_LEAST_DAYS = 350
# Beyond its highest, the effect keeps its slope for about this share of its range.
_STRAIGHT_SHARE = 0.05


@dataclass(frozen=True)
class Saturation:
    """By slot, the `highest` effect of the weather in training, and a `width` in MW."""

    highest: Floats
    width: Floats

    @classmethod
    def of(cls, effects: Floats, found: Floats) -> Self | None:
        """From the weather's effects (slots, rows) in training."""
        if found.sum(axis=1).max() < _LEAST_DAYS:
            return None
        seen = np.where(found > 0, effects, np.nan)
        low, high = np.nanmin(seen, axis=1, keepdims=True), np.nanmax(seen, axis=1, keepdims=True)
        return cls(high, np.maximum(_STRAIGHT_SHARE * (high - low), 1e-12))

    def held_back(self, effects: Floats) -> Floats:
        """The MW to take off, so that an effect beyond the highest grows as a logarithm."""
        beyond = np.maximum(effects - self.highest, 0)
        return beyond - self.width * np.arcsinh(beyond / self.width)
