"""The effect that a day without sun would have, from which the sun's own is measured.

The straight terms of sunshine are zero then. But training has no such day at noon, so the curved
ones are carried on to it along a straight line through the days that there were.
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
