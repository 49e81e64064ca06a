"""Checks of irradiance against the last two weeks, which show when it is night."""

import numpy as np
import pandas as pd

from ridgecast.arrays import Flags, Floats, Ints
from ridgecast.weather_variables import DARK

# The rows of all days.
_ALL = slice(None)
# A day is judged by this many earlier days with daylight, of which at least half must exist.
_DAYS = 14
# A time of day is night if its irradiance has not exceeded this many W/m² on those days.
_DUSK = 50
# Irradiance above this many W/m² is broad daylight.
_BRIGHT = 200
# A day with this many bright hours at night is faulty. A clock change moves the dawn by only one.
_BRIGHT_HOURS_AT_NIGHT = 3


class Daylight:
    """When it is night on each day, judging by the `readings` (days, slots) before that day.

    The methods take values (..., days, slots), and the `rows` of the days that those are for.
    """

    def __init__(self, readings: Floats) -> None:
        table = pd.DataFrame(readings)
        lit = table[table.max(axis=1) > DARK].fillna(0)
        highs = lit.rolling(_DAYS, _DAYS // 2).max()
        highs = highs.reindex(table.index).ffill().shift()  # as known on the day before
        self._is_night: Flags = (highs <= _DUSK).to_numpy()
        self._was_bright: Flags = (highs.max(axis=1) > _BRIGHT).to_numpy()

    def with_nights(self, values: Floats, rows: Ints | slice = _ALL) -> Floats:
        """Fill gaps at night with zeros, since many loggers leave the night blank."""
        return np.where(np.isnan(values) & self._is_night[rows], 0.0, values)

    def checked(self, values: Floats, rows: Ints | slice = _ALL) -> Floats:
        """Fill the nights as `with_nights` does, and set faulty days to NaN.

        A day that stays dark after bright ones is in another unit, or comes from a dead sensor. One
        that is bright at night is on another clock.
        """
        values = self.with_nights(values, rows)
        is_unlit = (values.max(axis=-1) <= DARK) & self._was_bright[rows]
        bright_nights = 24 * ((values > _BRIGHT) & self._is_night[rows]).mean(axis=-1)
        is_faulty = is_unlit | (bright_nights >= _BRIGHT_HOURS_AT_NIGHT)
        return np.where(is_faulty[..., None], np.nan, values)
