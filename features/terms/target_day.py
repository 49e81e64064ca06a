"""A weather variable on the target day, and the factors that its features interact with."""

from dataclasses import dataclass

import numpy as np

from ridgecast.arrays import Floats
from ridgecast.features.terms.feature import Columns, Feature
from ridgecast.features.time.smoothing import exponential_mean, shifted

# A feature's least scale, as a share of its measure's size. One that hardly varied in training,
# such as the sun at dawn in winter, must not get a steep slope.
LEAST_SHARE = 0.1


@dataclass(frozen=True)
class Measure:
    """The scale on which a weather variable enters the features.

    Attributes
    ----------
    name : what its features are called.
    zero : the value that is measured as 0.
    full : a value with a large effect. If it is below `zero`, the scale is reversed, as when cloud
        cover is measured as clear sky.
    """

    variable: str
    name: str
    zero: float
    full: float

    @property
    def size(self) -> float:
        """The distance from `zero` to `full`."""
        return abs(self.full - self.zero)

    def of(self, values: Floats) -> Floats:
        """Measure values from `zero`, in the direction of `full`."""
        return (values - self.zero) * np.sign(self.full - self.zero)

    def term(self, suffix: str, values: Floats, linear_only: bool = False) -> Columns:
        """One feature of this variable, named by the measure's name and a suffix."""
        least_scale = LEAST_SHARE * self.size
        feature = Feature(
            self.name + suffix, self.variable, self.variable, least_scale, linear_only
        )
        return {feature: values}


@dataclass(frozen=True)
class TargetDay:
    """The target days of some origins.

    The methods take curves (origins, cells) that end with the target day.

    Attributes
    ----------
    season, summer_time, trend : calendar features (origins, 1).
    discomfort : heat and cold (origins, slots) from 0 to 1. It is empty without a temperature.
    """

    slots: int
    season: Columns
    summer_time: Columns
    trend: Columns
    discomfort: Columns

    def of(self, curve: Floats, hours_later: int = 0) -> Floats:
        """(origins, slots) the value at each slot of the target day, or some hours after it."""
        return shifted(curve, self.slots, hours_later)

    def mean(self, curve: Floats) -> Floats:
        """(origins, 1) the mean of the target day."""
        return self.of(curve).mean(axis=1, keepdims=True)

    def around(self, curve: Floats) -> Floats:
        """(origins, slots) the mean of the values at a slot, an hour before and an hour after."""
        return (self.of(curve, -1) + self.of(curve) + self.of(curve, 1)) / 3

    def smoothed(self, curve: Floats) -> Floats:
        """(origins, slots) the exponential mean with a half-life of 3 hours, as a room responds."""
        return self.of(exponential_mean(curve, 3 * self.slots / 24, curve[:, 0]))
