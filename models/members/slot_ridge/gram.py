"""Gram matrices of a window that moves, updated with the rows that enter and leave it."""

import numpy as np

from ridgecast.arrays import Floats


def weighted_gram(columns: Floats, target: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """XᵀWX and XᵀWy for each slot, from (slots, features, rows) and two of (slots, rows)."""
    slots, features, rows = columns.shape
    gram, moment = np.empty((slots, features, features)), np.empty((slots, features))
    weighted = np.empty((features, rows))
    for slot, root in enumerate(np.sqrt(weights)):
        np.multiply(columns[slot], root, out=weighted)
        np.matmul(weighted, weighted.T, out=gram[slot])
        moment[slot] = weighted @ (root * target[slot])
    return gram, moment


class MovingGram:
    """The unweighted Gram matrices over the rows whose target is known."""

    def __init__(self, columns: Floats, target: Floats) -> None:
        self._columns, self._target = columns, np.nan_to_num(target)
        self._found = (~np.isnan(target)).astype(float)
        self._rows = slice(0, 0)
        self.gram, self.moment = self._of(self._rows)
        # The largest sums so far bound the rounding error that subtraction leaves behind.
        self.peak = np.zeros(columns.shape[1])

    def move_to(self, rows: slice) -> None:
        held = self._rows
        if held.start <= rows.start < held.stop <= rows.stop:
            entering, leaving = slice(held.stop, rows.stop), slice(held.start, rows.start)
            for change, part in ((np.add, entering), (np.subtract, leaving)):
                for total, amount in zip((self.gram, self.moment), self._of(part), strict=True):
                    change(total, amount, out=total)
        else:
            self.gram, self.moment = self._of(rows)
        self._rows = rows
        self.peak = np.maximum(self.peak, self.gram.diagonal(axis1=1, axis2=2).sum(axis=0))

    def _of(self, rows: slice) -> tuple[Floats, Floats]:
        return weighted_gram(self._columns[:, :, rows], self._target[:, rows], self._found[:, rows])
