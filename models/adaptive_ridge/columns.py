"""Which columns of the input form the paper's X and Z, and which go unpenalised."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ridgecast.errors import InputError
from ridgecast.models.adaptive_ridge.steps import Array

Selection = ArrayLike | slice | None


@dataclass(frozen=True)
class Columns:
    """The names of the input's columns, and the positions among them of those with each role."""

    names: Sequence[str]
    mean: NDArray[np.intp]
    variance: NDArray[np.intp]
    unpenalized: NDArray[np.intp]

    @classmethod
    def select(
        cls, names: Sequence[str], mean: Selection, variance: Selection, unpenalized: Selection
    ) -> "Columns":
        return cls(
            names,
            _positions("mean_features", slice(None) if mean is None else mean, names),
            _positions("variance_features", slice(None) if variance is None else variance, names),
            _positions("unpenalized", [] if unpenalized is None else unpenalized, names),
        )

    def split(self, values: Array) -> tuple[Array, Array]:
        """X and Z: the same object if they have the same columns, and no copy if they have all."""
        X = _take(values, self.mean)
        return X, X if np.array_equal(self.mean, self.variance) else _take(values, self.variance)


def _take(values: Array, positions: NDArray[np.intp]) -> Array:
    consecutive = len(positions) and (np.diff(positions) == 1).all()
    return values[:, positions[0] : positions[-1] + 1] if consecutive else values[:, positions]


def _positions(parameter: str, selection: Any, names: Sequence[str]) -> NDArray[np.intp]:
    everything = np.arange(len(names))
    if isinstance(selection, slice):
        return everything[selection]
    items = list(np.atleast_1d(np.asarray(selection, dtype=object)))
    if items and all(isinstance(item, bool | np.bool_) for item in items):
        if len(items) != len(names):
            raise InputError(
                f"{parameter} is a mask of {len(items)} values, but X has {len(names)} columns."
            )
        return everything[np.array(items, dtype=bool)]
    positions = [_position(parameter, item, names) for item in items]
    if len(set(positions)) < len(positions):
        raise InputError(f"{parameter} gives a column more than once.")
    return np.array(positions, dtype=np.intp)


def _position(parameter: str, item: Any, names: Sequence[str]) -> int:
    if isinstance(item, str) and item in names:
        return names.index(item)
    if isinstance(item, int | np.integer) and -len(names) <= item < len(names):
        return int(item) % len(names)
    raise InputError(
        f"{parameter} holds {item!r}, which is neither the name nor the position of one of the "
        f"{len(names)} columns of X ({', '.join(names[:8])}{', …' if len(names) > 8 else ''})."
    )
