"""Values on the grid, shifted or averaged over their neighbours in time."""

from functools import lru_cache

import numpy as np

from ridgecast.arrays import Floats, Ints


@lru_cache(maxsize=64)
def neighbour_weights(slots: int, width: float) -> Floats:
    """A matrix that averages each slot with its neighbours, by a bell `width` slots wide."""
    distance = np.arange(slots)[:, None] - np.arange(slots)
    weights = np.exp(-0.5 * (distance / width) ** 2)
    return weights / weights.sum(axis=1, keepdims=True)


@lru_cache(maxsize=64)
def anchor_slots(slots: int, apart: int) -> tuple[Ints, Floats]:
    """Slots about `apart` from each other, and the matrix that interpolates from them to all."""
    count = max(round(slots / apart), 1)
    anchors = ((np.arange(count) + 0.5) * slots / count).astype(int)
    return anchors, np.array([np.interp(np.arange(slots), anchors, row) for row in np.eye(count)]).T


def shifted(curves: Floats, slots: int, hours: int) -> Floats:
    """The last day of curves (origins, cells), some hours later. Their ends are held."""
    cells = np.arange(curves.shape[1])[-slots:] + hours * slots // 24
    return curves[:, cells.clip(0, curves.shape[1] - 1)]


def trailing_mean(values: Floats, length: int) -> Floats:
    """The mean of the last `length` rows at each row, or of all rows so far near the start."""
    totals = np.cumsum(values, axis=0)
    totals[length:] -= totals[:-length].copy()
    counts = np.minimum(np.arange(1, len(values) + 1), length)
    return totals / counts.reshape(-1, *[1] * (values.ndim - 1))


def exponential_mean(values: Floats, half_life: float, start: Floats | float) -> Floats:
    """The exponential mean along the last axis, which stood at `start` before it."""
    decay = 0.5 ** (1 / half_life)
    elapsed = np.arange(values.shape[-1])
    ages = elapsed - elapsed[:, None]
    weights = np.where(ages >= 0, (1 - decay) * decay ** np.abs(ages), 0)
    return values @ weights + np.multiply.outer(start, decay ** (elapsed + 1))
