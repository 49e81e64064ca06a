"""What weather does not do. The checks of its readings and of its forecasts both go by this."""

from math import inf
from typing import NamedTuple

from ridgecast.weather_variables import DARK


class Limits(NamedTuple):
    """The limits of one variable, in its standard unit.

    Attributes
    ----------
    spike : the weather does not jump this far and come back within hours.
    stuck_hours : a value that repeats for less than this is never taken to be stuck.
    moves_between : nor is one outside these two, since the weather can rest at its extremes.
    """

    spike: float
    stuck_hours: float
    moves_between: tuple[float, float] = (-inf, inf)


# Clouds come and go at once, so sunshine has no spikes. Many sensors rest at 97% humidity in fog.
LIMITS = {
    "temperature": Limits(10, 6),
    "dew_point": Limits(10, 6),
    "irradiance": Limits(inf, 3, (DARK, inf)),
    "cloud_cover": Limits(inf, 48, (0, 100)),
    "humidity": Limits(50, 12, (0, 97)),
    "wind_speed": Limits(80, 24),
}
# A stuck value also repeats for this many times as long as is usual in its series.
TIMES_USUAL = 3
# A temperature does not change by this many °C from one hour to the next.
LEAP = 15
