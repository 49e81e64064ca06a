"""The made-up sites of the desk's demo, and how their load follows the clock and the weather."""

from dataclasses import dataclass
from zlib import crc32

import numpy as np
import pandas as pd

from ridgecast.ingest.synthetic import days_off, red_noise

TIMEZONE = "Europe/Rome"
HOLIDAYS = "IT"


@dataclass(frozen=True)
class Site:
    """A site's character.

    Attributes
    ----------
    size
        In MW. The shapes and the responses to the weather are shares of it.
    working_day, day_off
        The load at 0:00, 2:00 and so on to 22:00.
    cooling, heating
        The further load for each °C above `cools_above`, and below 14 °C.
    noise
        The standard deviation of what nothing explains, as a share of the load.
    solar
        The MW that its roof yields at 1,000 W/m².
    """

    size: float
    working_day: tuple[float, ...]
    day_off: tuple[float, ...]
    cooling: float = 0
    cools_above: float = 21
    heating: float = 0
    noise: float = 0.03
    solar: float = 0

    def load(self, name: str, weather: pd.DataFrame) -> pd.Series:
        """Hourly MW under this weather. Later weather only adds rows."""
        times, temperature = weather.index, weather["temperature"]
        working, off = (
            np.interp(times.hour, range(0, 24, 2), shape, period=24)
            for shape in (self.working_day, self.day_off)
        )
        shape = np.where(days_off(times, HOLIDAYS), off, working)
        felt = 0.7 * temperature + 0.3 * temperature.ewm(halflife=12).mean()
        cooling = self.cooling * np.logaddexp(0, felt - self.cools_above)
        heating = self.heating * np.logaddexp(0, 14 - felt)
        quick, slow = np.random.default_rng(crc32(name.encode())).spawn(2)
        noise = red_noise(quick, len(times), 3) + 0.4 * red_noise(slow, len(times), 24 * 10)
        used = self.size * shape * (1 + cooling + heating) * np.exp(self.noise * noise)
        # Irradiance is stamped at the end of its hour, and load at the start.
        return used - self.solar * weather["irradiance"].shift(-1, fill_value=0) / 1000


_ROUND_THE_CLOCK = (1.0,) * 12
SITES = {
    "cold-store": Site(
        size=1.1,
        working_day=(0.82, 0.8, 0.84, 1.0, 1.08, 1.04, 1.0, 1.06, 1.04, 0.94, 0.88, 0.85),
        day_off=(0.82, 0.8, 0.8, 0.84, 0.88, 0.88, 0.88, 0.88, 0.86, 0.85, 0.84, 0.83),
        cooling=0.018,
        cools_above=0,
    ),
    "data-hall": Site(
        size=2.4,
        working_day=_ROUND_THE_CLOCK,
        day_off=_ROUND_THE_CLOCK,
        cooling=0.009,
        cools_above=0,
        noise=0.008,
    ),
    "solar-depot": Site(
        size=0.7,
        working_day=(0.9, 0.85, 0.6, 0.6, 0.7, 0.7, 0.65, 0.7, 0.7, 0.8, 1.0, 1.0),
        day_off=(0.6, 0.55, 0.4, 0.3, 0.3, 0.3, 0.3, 0.3, 0.3, 0.4, 0.55, 0.6),
        heating=0.01,
        noise=0.05,
        solar=0.6,
    ),
    "head-office": Site(
        size=1.3,
        working_day=(0.33, 0.32, 0.33, 0.45, 0.86, 1.0, 0.98, 1.0, 0.93, 0.66, 0.43, 0.36),
        day_off=(0.33, 0.32, 0.32, 0.33, 0.35, 0.37, 0.37, 0.37, 0.36, 0.35, 0.34, 0.33),
        cooling=0.04,
        heating=0.022,
    ),
    "supermarket": Site(
        size=0.6,
        working_day=(0.5, 0.48, 0.55, 0.8, 0.96, 0.98, 1.0, 0.98, 1.0, 1.04, 0.94, 0.58),
        day_off=(0.5, 0.48, 0.52, 0.7, 0.94, 1.02, 1.04, 1.0, 1.0, 0.98, 0.72, 0.54),
        cooling=0.022,
        cools_above=15,
        heating=0.008,
        noise=0.02,
    ),
    "glassworks": Site(
        size=2.0,
        working_day=(0.84, 0.83, 0.85, 0.98, 1.04, 1.05, 1.0, 1.04, 1.02, 0.97, 0.94, 0.86),
        day_off=(0.83, 0.82, 0.82, 0.85, 0.87, 0.87, 0.86, 0.87, 0.86, 0.85, 0.84, 0.83),
        noise=0.025,
    ),
}
