"""Features of humidity, dew point and wind, which change how heat and cold are felt."""

from ridgecast.arrays import Floats
from ridgecast.features.terms.feature import Columns, crossed
from ridgecast.features.terms.target_day import Measure, TargetDay

_HIGH = 0.3  # of the measure's size: where air turns muggy, or a breeze becomes a wind


def air_columns(measure: Measure, curve: Floats, day: TargetDay) -> tuple[Columns, Columns]:
    """The features of the mean and of the variance, from curves (origins, cells)."""
    curve, term = measure.of(curve), measure.term
    lately = day.felt(curve)
    felt = term(", 3 h mean", lately)
    mean = term("", day.of(curve)) | felt | term(", day's mean", day.mean(curve))
    mean |= term(", when high", (lately - _HIGH * measure.size).clip(0), linear_only=True)
    # Moist air makes more work for cooling, and wind for heating. A sea breeze has its season.
    return mean | crossed(felt, day.discomfort | day.season), felt
