"""The Gram matrices XᵀWX and the moments XᵀWy, which take most of a fit's time."""

import numpy as np
from scipy.linalg.blas import dgemm

from ridgecast.arrays import Flags, Floats

# A feature is rare if it is zero on all but this share of the rows, as the flag of a holiday is.
_RARE_SHARE = 0.025


def weighted_gram(
    columns: Floats, target: Floats, weights: Floats, is_nonzero: Flags
) -> tuple[Floats, Floats]:
    """XᵀWX (slots, features, features) and XᵀWy (slots, features), for diagonal weights W.

    `columns` is (slots, features, rows), and `target` and `weights` are (slots, rows).
    `is_nonzero` (features, rows) must be true wherever a feature is not zero at some slot.

    About a third of the features are rare. Their products are summed over just the rows on which
    any of them occurs, which halves the work.
    """
    slots, features, rows = columns.shape
    is_rare = is_nonzero.sum(axis=1) <= _RARE_SHARE * rows
    common, rare = np.flatnonzero(~is_rare), np.flatnonzero(is_rare)
    rare_rows = np.flatnonzero(is_nonzero[rare].any(axis=0))
    # The products are first laid out with the common features before the rare ones.
    split, order = len(common), np.concatenate([common, rare])
    original_order = np.argsort(order)
    products, sums = np.empty((features, features)), np.empty(features)

    gram, moment = np.empty((slots, features, features)), np.empty((slots, features))
    for slot, root_weights in enumerate(np.sqrt(weights)):
        weighted_target = root_weights * target[slot]
        on_all_rows = columns[slot][common]
        on_all_rows *= root_weights
        np.matmul(on_all_rows, on_all_rows.T, out=products[:split, :split])
        sums[:split] = on_all_rows @ weighted_target

        of_rare = columns[slot][rare].take(rare_rows, axis=1) * root_weights[rare_rows]
        products[split:, :split] = of_rare @ on_all_rows.take(rare_rows, axis=1).T
        products[:split, split:] = products[split:, :split].T
        products[split:, split:] = of_rare @ of_rare.T
        sums[split:] = of_rare @ weighted_target[rare_rows]

        copy_submatrix(products, original_order, gram[slot])
        moment[slot] = sums[original_order]
    return gram, moment


def copy_submatrix(matrix: Floats, indices: np.ndarray, out: Floats) -> None:
    """Set `out` to `matrix[np.ix_(indices, indices)]`, in a fraction of the time that takes."""
    # With the default mode, NumPy would write to a buffer first.
    matrix[indices].take(indices, axis=1, out=out, mode="clip")


class MovingGram:
    """XᵀX and Xᵀy over a window of rows that moves forward, without the rows that lack a target.

    Successive training windows share most of their rows. So the sums are only updated with the
    rows that enter the window and those that leave it. The arguments are as in `weighted_gram`,
    except that a missing target is NaN.

    Attributes
    ----------
    gram : (slots, features, features).
    moment : (slots, features).
    largest_squares : (features,) the largest sum of squares that each feature has had in any
        window, over all slots. Subtraction leaves a rounding error in proportion to it.
    """

    gram: Floats
    moment: Floats

    def __init__(self, columns: Floats, target: Floats, is_nonzero: Flags) -> None:
        self._columns, self._is_nonzero = columns, is_nonzero
        self._target = np.nan_to_num(target)
        self._found = (~np.isnan(target)).astype(float)
        self._rows = slice(0, 0)
        self.largest_squares = np.zeros(columns.shape[1])

    def move_to(self, rows: slice) -> None:
        """Make the sums those over `rows`."""
        old = self._rows
        if old.start <= rows.start < old.stop <= rows.stop:
            self._exchange(entering=slice(old.stop, rows.stop), leaving=slice(old.start, rows.start))
        else:
            self.gram, self.moment = weighted_gram(
                self._columns[:, :, rows],
                self._target[:, rows],
                self._found[:, rows],
                self._is_nonzero[:, rows],
            )
        self._rows = rows
        squares = self.gram.diagonal(axis1=1, axis2=2).sum(axis=0)
        self.largest_squares = np.maximum(self.largest_squares, squares)

    def _exchange(self, entering: slice, leaving: slice) -> None:
        """Add the `entering` rows with a weight of 1, and the `leaving` ones with -1."""
        weights = np.hstack([self._found[:, entering], -self._found[:, leaving]])
        target = np.hstack([self._target[:, entering], self._target[:, leaving]])
        if not weights.size:
            return
        for slot, columns in enumerate(self._columns):
            changed = np.hstack([columns[:, entering], columns[:, leaving]])
            weighted = changed * weights[slot]
            # This is `gram[slot] += weighted @ changed.T` without a temporary matrix.
            dgemm(1.0, changed.T, weighted.T, 1.0, self.gram[slot].T, trans_a=1, overwrite_c=1)
            self.moment[slot] += weighted @ target[slot]
