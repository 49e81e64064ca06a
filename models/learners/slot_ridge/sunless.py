"""The effect that a day without sun would have, from which the sun's own is measured.

Training has no such day at noon, and the fitted curve may bend any way below the dullest one. So
the point is found on a straight line through the days that there were.
"""

import numpy as np

from ridgecast.arrays import Floats


def sunless_effect(effects: Floats, sunshine: Floats, found: Floats) -> Floats:
    """By (slot, 1), from the effects and sunshine (slots, rows) of the rows that are `found`."""

    def mean(values: Floats) -> Floats:
        counts = np.maximum(found.sum(axis=1, keepdims=True), 1)
        return (found * values).sum(axis=1, keepdims=True) / counts

    departure = sunshine - mean(sunshine)
    slope = mean(departure * effects) / np.maximum(mean(departure**2), 1e-9)
    return mean(effects) - slope * mean(sunshine)
