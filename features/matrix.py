"""Features stacked into arrays, with one design matrix for each slot of the day."""

from dataclasses import dataclass

import numpy as np

from ridgecast.arrays import Floats, Ints
from ridgecast.features.outliers import range_width
from ridgecast.features.terms.feature import Columns, Feature, plain
from ridgecast.features.terms.target_day import LEAST_SHARE


@dataclass(frozen=True)
class Matrix:
    """The design matrices of all slots, with `values` of shape (slots, features, origins).

    The first feature is the intercept.
    """

    features: list[Feature]
    values: Floats

    @classmethod
    def stack(cls, columns: Columns, rows: int, slots: Ints) -> "Matrix":
        """Stack columns for this many `rows` of origins, and for the `slots`, which end the day."""
        columns = plain("level", {"intercept": np.ones((1, 1))}) | columns
        values = np.empty((len(slots), len(columns), rows))
        for index, column in enumerate(columns.values()):
            values[:, index] = column.T[slots[0] :] if column.shape[1] > 1 else column.T
        return cls(list(columns), values)

    @property
    def names(self) -> list[str]:
        return [feature.name for feature in self.features]

    def select(self, names: list[str], rows: slice) -> Floats:
        """The named features at some origins, as (slots, names, origins).

        A feature that this matrix lacks is 0, such as a holiday that none of its days has.
        """
        if names == self.names:
            return self.values[:, :, rows]
        position = {name: index for index, name in enumerate(self.names)}
        found = np.array([name in position for name in names])
        return self.values[:, [position.get(name, 0) for name in names], rows] * found[:, None]


def least_scales(features: list[Feature], training: Floats) -> Floats:
    """(features,) the least standard deviation by which each feature is standardised.

    An input has no known unit, so its size is taken from its `training` values (slots, features,
    rows). If it has hardly varied against that size, only a clear effect gets a slope.
    """
    least = np.array([feature.least_scale for feature in features])
    is_input = [feature.group == "inputs" for feature in features]
    inputs = training[:, is_input]
    least[is_input] = LEAST_SHARE * range_width(inputs.min(axis=(0, 2)), inputs.max(axis=(0, 2)))
    return least


@dataclass(frozen=True)
class Features:
    """The design matrices under one scenario of weather.

    Attributes
    ----------
    mean : the paper's X, from which the mean is predicted.
    variance : the paper's Z, from which the log variance is predicted.
    weather : by variable, (slots, origins) on the target day, and NaN where it is missing.
    """

    mean: Matrix
    variance: Matrix
    weather: dict[str, Floats]
