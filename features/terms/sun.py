"""Features of sunshine, from irradiance or from the clear share of the sky."""

from dataclasses import replace

import numpy as np

from ridgecast.arrays import Floats
from ridgecast.features.terms.feature import Columns, crossed
from ridgecast.features.terms.target_day import Measure, TargetDay

# The sunshine of these hours before and after a slot is a feature too. Solar panels lie far from
# the station and face other ways, and a file's time stamps may be an hour out.
_NEARBY_HOURS = (-2, -1, 1, 2)


def sun_columns(measure: Measure, curve: Floats, day: TargetDay) -> tuple[Columns, Columns]:
    """The features of the mean and of the variance, from curves (origins, cells)."""
    curve = measure.of(curve).clip(0)
    now, term = day.of(curve), measure.term
    around, smoothed = day.around(curve), term(", 3 h mean", day.smoothed(curve))
    daily = term(", day's mean", day.mean(curve))

    mean = term("", now) | smoothed | daily
    # The response is concave: lights go out with the first daylight, and hot panels yield less.
    root = term(", root", np.sqrt(measure.size * now), linear_only=True)
    mean |= {replace(feature, steep_at_zero=True): values for feature, values in root.items()}
    for hours in _NEARBY_HOURS:
        mean |= term(f" at {hours:+} h", day.of(curve, hours))
    # Solar capacity grows, and the sun's angle changes with the season and the clock.
    mean |= crossed(term(" around then", around), day.trend | day.season | day.summer_time)
    # Sun on a building adds to its cooling and reduces its heating. Hot days are sunny, so this is
    # explained as an effect of temperature, and is not mistaken for the yield of solar panels.
    warmth = crossed(smoothed, day.discomfort)
    mean |= {replace(feature, group="temperature"): values for feature, values in warmth.items()}

    # Passing clouds make the hourly curve uneven, and the load harder to forecast.
    unevenness = np.abs(np.diff(now[:, :: day.slots // 24], 2)).mean(axis=1, keepdims=True)
    variance = term("", around) | term(", root", np.sqrt(measure.size * around)) | daily
    return mean, variance | term(", unevenness", unevenness)
