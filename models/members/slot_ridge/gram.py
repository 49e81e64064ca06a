"""Unweighted Gram matrices over a training window that moves forward."""

import numpy as np
from scipy.linalg.blas import dgemm

from ridgecast.arrays import Floats, Ints
from ridgecast.models.members.slot_ridge.columns import Sums, WindowMatrix, copy_submatrix


class MovingGram:
    """XᵀX and Xᵀy of each slot, over those rows of a window that have a target.

    Successive training windows share most of their rows. So the sums are only updated with the
    rows that enter the window and those that leave it.

    Parameters
    ----------
    values : (slots, features, rows) the design matrices.
    target : (slots, rows) the load, and NaN where it is missing.

    Attributes
    ----------
    columns : the design matrices within the window.
    gram : (slots, features, features) XᵀX.
    largest_squares : (features,) the largest sum of squares that each feature has had in any
        window, over all slots. Subtraction leaves a rounding error in proportion to it.
    """

    def __init__(self, values: Floats, target: Floats) -> None:
        self._values, self.columns = values, WindowMatrix(values)
        self._target = np.nan_to_num(target)
        self._found = (~np.isnan(target)).astype(float)
        self._rows = slice(0, 0)
        self.largest_squares = np.zeros(values.shape[1])

    def move_to(self, rows: slice) -> None:
        """Make `rows` the window."""
        old, self._rows = self._rows, rows
        self.columns.move_to(rows)
        if old.start <= rows.start < old.stop <= rows.stop:
            self._exchange(slice(old.stop, rows.stop), slice(old.start, rows.start))
        else:
            every_feature = np.arange(self._values.shape[1])
            sums = self.columns.sums(self._target[:, rows], self._found[:, rows], every_feature)
            self.gram, self._moment = sums.gram, sums.moment
        squares = self.gram.diagonal(axis1=1, axis2=2).sum(axis=0)
        self.largest_squares = np.maximum(self.largest_squares, squares)

    def sums(self, chosen: Ints) -> Sums:
        """A copy of the window's sums, with the Gram matrices of the `chosen` features."""
        gram = np.empty((len(self.gram), len(chosen), len(chosen)))
        for whole, of_chosen in zip(self.gram, gram, strict=True):
            copy_submatrix(whole, chosen, of_chosen)
        return Sums(gram, self.gram[:, 0].copy(), self._moment.copy())

    def _exchange(self, entering: slice, leaving: slice) -> None:
        """Add the `entering` rows with a weight of 1, and the `leaving` ones with -1."""
        weights = np.hstack([self._found[:, entering], -self._found[:, leaving]])
        target = np.hstack([self._target[:, entering], self._target[:, leaving]])
        if not weights.size:
            return
        for slot, columns in enumerate(self._values):
            changed = np.hstack([columns[:, entering], columns[:, leaving]])
            weighted = changed * weights[slot]
            # This is `gram[slot] += weighted @ changed.T` without a temporary matrix.
            dgemm(1.0, changed.T, weighted.T, 1.0, self.gram[slot].T, trans_a=1, overwrite_c=1)
            self._moment[slot] += weighted @ target[slot]
