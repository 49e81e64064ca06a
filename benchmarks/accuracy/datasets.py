"""The public data sets, read from the folder that RIDGECAST_DATA names."""

import os
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ridgecast import Backtest, History, Settings, backtest, read
from ridgecast.weather_variables import FORECASTS, SECTIONS

LEVELS = np.arange(1, 20) / 20


@dataclass(frozen=True)
class Dataset:
    name: str
    timezone: str
    holidays: str
    start: str
    end: str
    on_forecasts: bool = False

    def history(self, forecasts: bool = False, **changes: Any) -> History:
        """The data with observed weather, or with the stored weather forecasts too."""
        unused = () if forecasts or self.on_forecasts else FORECASTS
        return replace(_read(self.name, self.timezone), **dict.fromkeys(unused) | changes)

    def settings(self, model: dict[str, Any] | None = None, **forecast: Any) -> Settings:
        return Settings(
            timezone=self.timezone,
            holidays=self.holidays,
            model=model or {},
            forecast={"quantiles": LEVELS.tolist(), **forecast},
        )

    def backtest(
        self, history: History | None = None, model: dict[str, Any] | None = None, **forecast: Any
    ) -> Backtest:
        settings = self.settings(model, **forecast)
        return backtest(history or self.history(), settings, self.start, self.end)


TOKYO = Dataset("tokyo", "Asia/Tokyo", "JP", "2019-01-01", "2019-12-31")
VICTORIA = Dataset("vic_elec", "Australia/Melbourne", "AU-VIC", "2014-01-01", "2014-12-31")
GEFCOM = Dataset("gefcom2014e", "America/New_York", "US", "2014-01-01", "2014-12-31")
NSW = Dataset("nsw_ecmwf", "Australia/Sydney", "AU-NSW", "2025-01-01", "2025-12-31")
OPENSTEF = Dataset("openstef", "Europe/Amsterdam", "NL", "2020-11-28", "2021-01-27")
SETS = (TOKYO, VICTORIA, GEFCOM, NSW)
NSW_WEATHER = replace(NSW, name="nsw_weather", on_forecasts=True)
WEATHER_SETS = (
    NSW_WEATHER,
    Dataset("solar_homes", "Australia/Sydney", "AU-NSW", "2012-07-01", "2013-06-29"),
    Dataset("staplegrove", "Europe/London", "GB-ENG", "2020-08-01", "2021-07-31"),
)


def data_folder() -> Path:
    folder = Path(os.environ.get("RIDGECAST_DATA", ""))
    if not (folder / "tokyo").is_dir():
        raise SystemExit("Set RIDGECAST_DATA to the folder that docs/contributing.md describes.")
    return folder.resolve()


@cache
def _read(name: str, timezone: str) -> History:
    if name == "tokyo":
        load, temperature = (
            pd.concat(read(path, kind=kind) for path in sorted(data_folder().glob(pattern)))
            for pattern, kind in (("tokyo/juyo-*", "load"), ("tokyo/temperature-*", "temperature"))
        )
        return History(load.tz_convert(timezone), temperature.tz_convert(timezone), name=name)
    table = pd.read_csv(next(data_folder().glob(f"benchmarks/{name}.csv*")))
    table.index = pd.DatetimeIndex(pd.to_datetime(table["time"], utc=True)).tz_convert(timezone)
    return History(table["load"], name=name, **{part: table.get(part) for part in SECTIONS})
