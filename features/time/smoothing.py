"""Sharing strength between neighbouring times of day."""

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
