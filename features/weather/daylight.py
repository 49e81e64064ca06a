"""Checks of irradiance against the last two weeks, which show when it is night."""

import numpy as np
import pandas as pd

from ridgecast.arrays import Flags, Floats, Ints
from ridgecast.features.time.spans import LEAST_DAYS, RECENT_DAYS
from ridgecast.weather_variables import DARK

# A time of day is night if its irradiance has not exceeded this many W/m² on the recent days.
DUSK = 50
# Irradiance above this many W/m² is broad daylight.
BRIGHT = 200


class Daylight:
    """When it is night on each day, judging by the `readings` (days, slots) before that day.

    Attributes
    ----------
    is_night : (days, slots) where the sun has lately never shone.
    is_day : (days, slots) where it has been bright, and also an hour before and after.
    """

    def __init__(self, readings: Floats) -> None:
        table = pd.DataFrame(readings)
        lit = table[table.max(axis=1) > DARK].fillna(0)
        highs = lit.rolling(RECENT_DAYS, LEAST_DAYS).max()
        highs = highs.reindex(table.index).ffill().shift()  # as known on the day before
        self.is_night: Flags = (highs <= DUSK).to_numpy()
        self.is_day = _away_from_its_ends((highs > BRIGHT).to_numpy())
        self._was_bright: Flags = (highs.max(axis=1) > BRIGHT).to_numpy()

    def checked(self, values: Floats, rows: Ints) -> Floats:
        """Set the faulty days of `values` (..., days, slots) to NaN, given those days' `rows`.

        A day that stays dark after bright ones is in another unit, or comes from a dead sensor. One
        that is bright for over an hour of the night is on another clock.
        """
        is_unlit = (values.max(axis=-1) <= DARK) & self._was_bright[rows]
        is_astray = (values > BRIGHT) & _away_from_its_ends(self.is_night[rows])
        is_faulty = is_unlit | (24 * is_astray.mean(axis=-1) > 1)
        return np.where(is_faulty[..., None], np.nan, values)


def _away_from_its_ends(flags: Flags) -> Flags:
    """(days, slots) the flags that also hold an hour before and after, as the clock may change."""
    hour = flags.shape[1] // 24
    return flags & np.roll(flags, hour, axis=1) & np.roll(flags, -hour, axis=1)
