"""Features of humidity, dew point and wind, which change the effect of heat and cold."""

from ridgecast.arrays import Floats
from ridgecast.features.terms.feature import Columns, crossed
from ridgecast.features.terms.target_day import Measure, TargetDay

# Above this share of a measure's size, the air turns muggy or a breeze becomes a wind.
_HIGH = 0.3


def air_columns(measure: Measure, curve: Floats, day: TargetDay) -> tuple[Columns, Columns]:
    """The features of the mean and of the variance, from curves (origins, cells)."""
    curve, term = measure.of(curve), measure.term
    smooth = day.smoothed(curve)
    smoothed = term(", 3 h mean", smooth)
    mean = term("", day.of(curve)) | smoothed | term(", day's mean", day.mean(curve))
    mean |= term(", when high", (smooth - _HIGH * measure.size).clip(0), linear_only=True)
    # Moist air makes more work for cooling, and wind for heating. Sea breezes are seasonal.
    return mean | crossed(smoothed, day.discomfort | day.season), smoothed
