"""The types of the arrays that pass between modules, and the runs and values within an array."""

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


def distinct(numbers: np.ndarray) -> np.ndarray:
    """The different whole numbers, in order. On long arrays, `np.unique` is many times slower."""
    ordered = np.sort(numbers, kind="stable")
    return np.append(ordered[:1], ordered[1:][ordered[1:] != ordered[:-1]])


def is_repeated(numbers: np.ndarray) -> Flags:
    """Which of the whole numbers occur more than once."""
    order = np.argsort(numbers, kind="stable")
    equals_next = np.flatnonzero(np.diff(numbers[order]) == 0)
    repeated = np.zeros(len(numbers), bool)
    repeated[order[equals_next]] = repeated[order[equals_next + 1]] = True
    return repeated
