"""The baseline from which the sun's effect on the load is measured: a day without any sun.

The terms that are linear in sunshine are zero on such a day. The curved terms, which are steep
near zero, cannot be trusted there, since training has no noon without light. So their sum is
regressed on the sunshine of the training days, and that straight line is read off at zero.

The effect is not the solar panels' output. Daylight also saves lighting, and the sun's warmth is
counted with the temperature.
"""

import numpy as np

from ridgecast.arrays import Floats
from ridgecast.features.matrix import Features


def sunless_effect(features: Features, coef: Floats, rows: slice, found: Floats) -> Floats | None:
    """The sum (slots, 1) of the terms of sunshine without any sun, or None if there are no such.

    `coef` (slots, features) was fitted to the `rows`. `found` (slots, rows) is 1 where they have
    load, and 0 elsewhere.
    """
    if "irradiance" in features.weather:
        sunshine = features.weather["irradiance"][:, rows]
    elif "cloud_cover" in features.weather:
        sunshine = 100 - features.weather["cloud_cover"][:, rows]
    else:
        return None
    is_curved = np.array([feature.steep_at_zero for feature in features.mean.features])
    effects = (coef[:, None, is_curved] @ features.mean.values[:, is_curved, rows])[:, 0]
    is_counted = found * ~np.isnan(sunshine)
    counts = np.maximum(is_counted.sum(axis=1, keepdims=True), 1)
    sunshine = np.nan_to_num(sunshine)

    def mean(values: Floats) -> Floats:
        return (is_counted * values).sum(axis=1, keepdims=True) / counts

    centred = sunshine - mean(sunshine)
    slope = mean(centred * effects) / np.maximum(mean(centred**2), 1e-9)
    return mean(effects) - slope * mean(sunshine)
