"""What the last two weeks of irradiance say of any day's: when it is night, and what cannot be."""

import numpy as np
import pandas as pd

from ridgecast.arrays import Flags, Floats, Ints
from ridgecast.weather_variables import DARK

_ALL = slice(None)
_DAYS = 14
# In W/m²: a time of day that has not been lighter than dusk is night, and nothing bright is.
_DUSK, _BRIGHT = 50, 200
_BRIGHT_HOURS_AT_NIGHT = 3  # a clock change moves the dawn by one


class Daylight:
    """Made from readings (days, slots). Each day goes by the ones before it that had daylight."""

    def __init__(self, readings: Floats) -> None:
        table = pd.DataFrame(readings)
        lit = table[table.max(axis=1) > DARK].fillna(0)
        highs = lit.rolling(_DAYS, _DAYS // 2).max().reindex(table.index).ffill().shift()
        self._is_night: Flags = (highs <= _DUSK).to_numpy()
        self._was_bright: Flags = (highs.max(axis=1) > _BRIGHT).to_numpy()

    def with_nights(self, values: Floats, rows: Ints | slice = _ALL) -> Floats:
        """Days (…, days, slots) with zeros for their blank nights, as many loggers leave them."""
        return np.where(np.isnan(values) & self._is_night[rows], 0.0, values)

    def checked(self, values: Floats, rows: Ints | slice = _ALL) -> Floats:
        """The same, with NaN for a day in another unit or on another clock, or of a dead sensor."""
        values = self.with_nights(values, rows)
        is_unlit = (values.max(axis=-1) <= DARK) & self._was_bright[rows]
        bright_nights = 24 * ((values > _BRIGHT) & self._is_night[rows]).mean(axis=-1)
        is_faulty = is_unlit | (bright_nights >= _BRIGHT_HOURS_AT_NIGHT)
        return np.where(is_faulty[..., None], np.nan, values)
