"""The files of the desk's demo: its sites' load, with some incidents, and the weather."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from ridgecast.demo.sites import HOLIDAYS, TIMEZONE, Site
from ridgecast.ingest.synthetic import generate, red_noise
from ridgecast.operations.files.output_files import write_table
from ridgecast.origins import DailyOrigins

ISSUE_HOUR = 6
ORIGINS = DailyOrigins(TIMEZONE, 60 * ISSUE_HOUR)
# The site that runs at 40%, the one whose load is late, and the one that is near its capacity.
SLUMPED, LATE, NEAR_CAPACITY = "glassworks", "supermarket", "data-hall"
ADJUSTED = "cold-store"

_DAYS_OF_LOAD = 400
_HOUR = pd.Timedelta(hours=1)
_SLUMP, _LATENESS = 36 * _HOUR, 20 * _HOUR
# Each weather forecast is issued an hour before an origin, and covers this many hours.
_WEATHER_HOURS = 72
# The day after each of the demo's starts is up to this many °C warmer than was thought before.
_WARM_SPELL = 5


class Outage(NamedTuple):
    """A fall in a site's load that people know of beforehand, and the model does not."""

    series: str
    start: pd.Timestamp
    end: pd.Timestamp
    scale: float
    why: str


@dataclass(frozen=True)
class Portfolio:
    """What the sites and the weather did, and what was known of it when.

    `starts` are the latest origins at each start of the demo. The incidents lie just before each,
    but never before the previous one, so a further start changes no value that was delivered.
    The recent load, and the weather forecasts, begin `recent_days` before the first.
    """

    starts: Sequence[pd.Timestamp]
    sites: Mapping[str, Site]
    recent_days: int

    @property
    def outages(self) -> list[Outage]:
        """One that is over at the first start, and one on the day after it."""

        def at(days: int, hour: int) -> pd.Timestamp:
            day = self.starts[0].date() + timedelta(days=days)
            return DailyOrigins(TIMEZONE, 60 * hour).on(day)

        return [
            Outage(ADJUSTED, at(-3, 8), at(-3, 16), 0.6, "Two compressors are being serviced"),
            Outage(ADJUSTED, at(1, 16), at(1, 20), 0.7, "Demand response has been called"),
        ]

    def capacity(self) -> float:
        """A connection that the warm day after the first start will about fill, in MW."""
        load = self._load[NEAR_CAPACITY]
        tomorrow = load[load.index.date == self.starts[0].date() + timedelta(days=1)]
        return float(np.floor(100 * tomorrow.max() * 0.985) / 100)

    def deliver(self, folder: Path) -> None:
        """Write the recent load and the weather, as they stood at the last start."""
        origin, times = self.starts[-1], self._load.index
        load = self._load[(self._recent <= times) & (times < origin)].copy()
        if LATE in load:
            load.loc[load.index >= origin - _LATENESS, LATE] = np.nan
        _write_load(load, folder / "synthetic-load.parquet")
        readings = self._weather[times <= origin].reset_index()
        write_table(readings, folder / "synthetic-weather.parquet")
        write_table(self._weather_forecasts, folder / "synthetic-weather-forecasts.parquet")

    def deliver_earlier(self, folder: Path) -> None:
        """Write the rest of a year's load, which peak days and an outlook need."""
        earlier = self._load[self._load.index < self._recent]
        _write_load(earlier, folder / "synthetic-load-earlier.parquet")

    @property
    def _recent(self) -> pd.Timestamp:
        return ORIGINS.on(self.starts[0].date() - timedelta(days=self.recent_days))

    @cached_property
    def _usual_weather(self) -> pd.DataFrame:
        first = self.starts[0].date() - timedelta(days=_DAYS_OF_LOAD)
        last = self.starts[-1].date() + timedelta(days=6)
        return generate(first, last, TIMEZONE, HOLIDAYS, solar=0)[["temperature", "irradiance"]]

    @cached_property
    def _weather(self) -> pd.DataFrame:
        usual = self._usual_weather
        warmth = sum(_warm_spell(usual.index, start) for start in self.starts)
        return usual.assign(temperature=usual["temperature"] + warmth).round(1)

    @cached_property
    def _weather_forecasts(self) -> pd.DataFrame:
        """Each day's forecast is what came, with errors that grow with the lead time."""
        usual = self._usual_weather
        days = pd.date_range(self._recent.date(), self.starts[-1].date()).date
        origins = pd.DatetimeIndex([ORIGINS.on(day) for day in days])
        leads = np.arange(_WEATHER_HOURS)
        rows = usual.iloc[(usual.index.get_indexer(origins)[:, None] + leads).ravel()].reset_index()
        rows.insert(0, "issued", origins.repeat(_WEATHER_HOURS) - _HOUR)
        spread = np.tile(0.5 + leads / 72, len(origins))
        of_warmth, of_sun = (
            red_noise(random, len(rows), 18) for random in np.random.default_rng(1).spawn(2)
        )
        rows["temperature"] += 0.8 * spread * of_warmth
        rows["irradiance"] *= np.minimum(np.exp(0.12 * spread * of_sun), 1.15)
        for start in self.starts:
            is_foreseen = rows["issued"] >= start - _HOUR
            rows["temperature"] += is_foreseen * _warm_spell(pd.DatetimeIndex(rows["time"]), start)
        return rows.round({"temperature": 1, "irradiance": 0})

    @cached_property
    def _load(self) -> pd.DataFrame:
        load = pd.DataFrame(
            {name: own.load(name, self._weather) for name, own in self.sites.items()}
        )

        def scale(series: str, start: pd.Timestamp, end: pd.Timestamp, factor: float) -> None:
            if series in load:
                load.loc[(start <= load.index) & (load.index < end), series] *= factor

        for outage in self.outages:
            scale(outage.series, outage.start, outage.end, outage.scale)
        for before, start in zip([load.index[0], *self.starts], self.starts, strict=False):
            scale(SLUMPED, max(before, start - _SLUMP), start, 0.4)
        return load.round(4)


def _warm_spell(times: pd.DatetimeIndex, start: pd.Timestamp) -> np.ndarray:
    """The °C that are added in the three days after a start, most in the second's afternoon."""
    hours = np.asarray((times - start) / _HOUR)
    return _WARM_SPELL * np.sin(np.pi * hours.clip(0, 66) / 66) ** 2


def _write_load(load: pd.DataFrame, path: Path) -> None:
    rows = load.melt(var_name="site", value_name="load_mw", ignore_index=False)
    write_table(rows.dropna().reset_index(), path)
