"""A weather variable on the target day, and what its terms may be crossed with."""

from dataclasses import dataclass

import numpy as np

from ridgecast.arrays import Floats
from ridgecast.features.terms.feature import Columns, Feature
from ridgecast.features.time.smoothing import exponential_mean, shifted

# A term that training barely saw move, as the sun at dawn in winter, must not get a steep slope.
_LEAST_SHARE = 0.1


@dataclass(frozen=True)
class Measure:
    """How a variable enters: as its distance from `zero`, which `full` is a large one of."""

    variable: str
    name: str
    zero: float
    full: float

    @property
    def size(self) -> float:
        return abs(self.full - self.zero)

    def of(self, values: Floats) -> Floats:
        return (values - self.zero) * np.sign(self.full - self.zero)

    def term(self, suffix: str, values: Floats, linear_only: bool = False) -> Columns:
        least_scale = _LEAST_SHARE * self.size
        feature = Feature(
            self.name + suffix, self.variable, self.variable, least_scale, linear_only
        )
        return {feature: values}


@dataclass(frozen=True)
class TargetDay:
    """The target days of some origins. `discomfort` is heat and cold, if there is a temperature."""

    slots: int
    season: Columns
    summer_time: Columns
    trend: Columns
    discomfort: Columns

    def of(self, curve: Floats, hours_later: int = 0) -> Floats:
        """The target day's part of curves (origins, cells), or of the same some hours later."""
        return shifted(curve, self.slots, hours_later)

    def mean(self, curve: Floats) -> Floats:
        return self.of(curve).mean(axis=1, keepdims=True)

    def around(self, curve: Floats) -> Floats:
        """The mean of each time and the hours beside it."""
        return (self.of(curve, -1) + self.of(curve) + self.of(curve, 1)) / 3

    def felt(self, curve: Floats) -> Floats:
        """The exponential mean over three hours, in which a room follows the weather."""
        return self.of(exponential_mean(curve, 3 * self.slots / 24, curve[:, 0]))
