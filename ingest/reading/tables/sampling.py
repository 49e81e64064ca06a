"""What a column holds, judged on a few of its cells, so that it costs the same at any length."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

_SAMPLE_SIZE = 100  # enough for a majority to show


def spread(length: int) -> np.ndarray:
    """The first positions, and others spread evenly over the rest."""
    if length <= _SAMPLE_SIZE:
        return np.arange(length)
    half = _SAMPLE_SIZE // 2
    return np.append(np.arange(half), np.linspace(half, length - 1, half, dtype=int))


def sample(cells: pd.Series) -> list[str]:
    """Some of the cells that are not empty."""
    filled = np.flatnonzero(cells.array != "")
    return cells.array.take(filled[spread(len(filled))]).tolist()


def count_matches(cells: Iterable[str], pattern: str) -> int:
    return sum(1 for match in map(re.compile(pattern).fullmatch, cells) if match)


def mostly(cells: list[str], pattern: str) -> bool:
    return count_matches(cells, pattern) > len(cells) / 2
