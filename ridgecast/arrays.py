"""The types of the arrays that pass between the parts, and runs within one."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]


def runs(begins: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each position, the first and last position of its run. Position 0 always begins one."""
    firsts = np.concatenate([[0], 1 + np.flatnonzero(begins[1:])])
    lengths = np.diff(firsts, append=len(begins))
    return np.repeat(firsts, lengths), np.repeat(firsts + lengths - 1, lengths)
