"""The design matrices of a training window, arranged so that products with them are cheap.

A fit spends most of its time on reading these matrices and on their Gram matrices XᵀWX. Two
properties of the features halve that. Most are *shared*: they have the same value at every slot,
as the day of the week has, and so are held only once. And many of those are *rare*, as the flag of
a holiday is, so their products need to be summed over only a few rows.
"""

from typing import NamedTuple

import numpy as np

from ridgecast.arrays import Floats, Ints
from ridgecast.features.time.spans import NEARLY_ALL


class Sums(NamedTuple):
    """The weighted sums over rows that each slot's regression needs.

    Attributes
    ----------
    gram : (slots, chosen, chosen) XᵀWX, for some chosen features only.
    totals : (slots, features) the weighted sum of each feature. The first feature is 1.
    moment : (slots, features) XᵀWy.
    """

    gram: Floats
    totals: Floats
    moment: Floats


class WindowMatrix:
    """A window of rows in design matrices `values` (slots, features, rows).

    Which features are shared or rare is judged within the window alone. So the later rows of a
    design do not even affect the rounding of a fit. `move_to` must be called first.
    """

    def __init__(self, values: Floats) -> None:
        self._values, self._rows = values, slice(None)
        self._differs = np.zeros(values.shape[1:], bool)  # by feature and row, between slots
        for of_slot in values[1:]:
            self._differs |= of_slot != values[0]
        self._varying = np.empty(0, int)
        self._varying_values = values[:, :0]

    def move_to(self, rows: slice) -> None:
        """Make `rows` the window."""
        differs = self._differs[:, rows].any(axis=1)
        varying, self._shared = np.flatnonzero(differs), np.flatnonzero(~differs)
        if not np.array_equal(varying, self._varying):
            self._varying, self._varying_values = varying, self._values.take(varying, axis=1)
        self._rows, self._shared_values = rows, self._values[0, self._shared, rows]

    def at(self, slot: int) -> Floats:
        """One slot's matrix (features, rows)."""
        return self._values[slot, :, self._rows]

    def times(self, coef: Floats) -> Floats:
        """The fitted values (slots, sets, rows) of some coefficients (slots, sets, features)."""
        fitted = coef.take(self._varying, axis=2) @ self._varying_values[:, :, self._rows]
        shared_coef = coef.take(self._shared, axis=2).reshape(-1, len(self._shared))
        return fitted + (shared_coef @ self._shared_values).reshape(fitted.shape)

    def sums(self, target: Floats, weights: Floats, chosen: Ints) -> Sums:
        """The sums for a `target` and row `weights`, both (slots, rows), and `chosen` features."""
        (slots, rows), features = target.shape, self._values.shape[1]
        is_rare = (self._shared_values == 0).sum(axis=1) >= NEARLY_ALL * rows
        common, rare = self._shared_values[~is_rare], self._shared_values[is_rare]
        rare_rows = np.flatnonzero(rare.any(axis=0))
        rare = rare.take(rare_rows, axis=1)
        # The products are worked out in this order of the features. The rare ones start at `split`.
        order = np.concatenate([self._shared[~is_rare], self._varying, self._shared[is_rare]])
        position, split = np.argsort(order), features - len(rare)

        gram = np.empty((slots, len(chosen), len(chosen)))
        totals, moment = np.empty((2, slots, features))
        weighted, products = np.empty((split, rows)), np.empty((features, features))
        for slot, root_weights in enumerate(np.sqrt(weights)):
            varying = self._varying_values[slot, :, self._rows]
            np.multiply(common, root_weights, out=weighted[: len(common)])
            np.multiply(varying, root_weights, out=weighted[len(common) :])
            weighted_rare = rare * root_weights[rare_rows]
            np.matmul(weighted, weighted.T, out=products[:split, :split])
            products[split:, :split] = weighted_rare @ weighted.take(rare_rows, axis=1).T
            products[:split, split:] = products[split:, :split].T
            products[split:, split:] = weighted_rare @ weighted_rare.T
            copy_submatrix(products, position[chosen], gram[slot])
            totals[slot] = products[0]

            weighted_target = root_weights * target[slot]
            moment[slot, :split] = weighted @ weighted_target
            moment[slot, split:] = weighted_rare @ weighted_target[rare_rows]
        return Sums(gram, totals[:, position], moment[:, position])


def copy_submatrix(matrix: Floats, indices: Ints, out: Floats) -> None:
    """Set `out` to `matrix[np.ix_(indices, indices)]`, in a fraction of the time that takes."""
    # With the default mode, NumPy would write to a buffer first.
    matrix[indices].take(indices, axis=1, out=out, mode="clip")
