"""Values on the grid, shifted or averaged over their neighbours in time."""

from functools import lru_cache

import numpy as np

from ridgecast.arrays import Floats, Ints


@lru_cache(maxsize=64)
def neighbour_weights(slots: int, width: float) -> Floats:
    """A Gaussian smoother (slots, slots) whose standard deviation is `width`. Rows sum to 1."""
    distance = np.arange(slots)[:, None] - np.arange(slots)
    weights = np.exp(-0.5 * (distance / width) ** 2)
    return weights / weights.sum(axis=1, keepdims=True)


@lru_cache(maxsize=64)
def anchor_slots(slots: int, apart: int) -> tuple[Ints, Floats]:
    """Choose anchor slots about `apart` from each other.

    Returns them (anchors,), and the matrix (slots, anchors) that interpolates linearly from them.
    """
    count = max(round(slots / apart), 1)
    anchors = ((np.arange(count) + 0.5) * slots / count).astype(int)
    weights = [np.interp(np.arange(slots), anchors, unit) for unit in np.eye(count)]
    return anchors, np.array(weights).T


def shifted(curves: Floats, slots: int, hours: int) -> Floats:
    """(origins, slots) the values some `hours` after each slot of the last day of the curves.

    Beyond either end of the curves (origins, cells), the value at that end is repeated.
    """
    cells = np.arange(curves.shape[1])[-slots:] + hours * slots // 24
    return curves[:, cells.clip(0, curves.shape[1] - 1)]


def hourly_means(values: Floats, skip_gaps: bool = False) -> Floats:
    """(days, 24) the means of values (days, slots).

    An hour that lacks any of its slots is NaN, or with `skip_gaps` only one that lacks them all.
    """
    by_hour = values.reshape(len(values), 24, values.shape[1] // 24)
    if not skip_gaps:
        return by_hour.mean(axis=2)
    counts = (~np.isnan(by_hour)).sum(axis=2)
    return np.nansum(by_hour, axis=2) / np.where(counts, counts, np.nan)


def trailing_mean(values: Floats, length: int) -> Floats:
    """The mean of the last `length` rows at each row, or of all rows so far near the start."""
    totals = np.cumsum(values, axis=0)
    totals[length:] -= totals[:-length].copy()
    counts = np.minimum(np.arange(1, len(values) + 1), length)
    return totals / counts.reshape(-1, *[1] * (values.ndim - 1))


def exponential_mean(values: Floats, half_life: float, start: Floats | float) -> Floats:
    """The exponentially weighted moving average of values (..., cells), in the same shape.

    The `half_life` is in cells, and `start` (...) is the average before the first cell.
    """
    decay = 0.5 ** (1 / half_life)
    elapsed = np.arange(values.shape[-1])
    ages = elapsed - elapsed[:, None]
    weights = np.where(ages >= 0, (1 - decay) * decay ** np.abs(ages), 0)
    return values @ weights + np.multiply.outer(start, decay ** (elapsed + 1))
