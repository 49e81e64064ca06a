"""Buildings that are forecast as if they had just been connected."""

from dataclasses import replace
from functools import cache
from typing import Any

import pandas as pd
from scipy.stats import gmean

from benchmarks.accuracy.datasets import LEVELS, data_folder
from ridgecast import Forecaster, History, Settings, score

EIGHT = ("b0", "b11", "b119", "b23", "b33", "b4", "b5", "b64")
DAYS_OF_LOAD = (3, 7, 21, 42)
_ZONE = "Europe/London"


def building(name: str) -> History:
    """A building with all its weather. Its file writes a missing reading as 0."""
    rows, weather = _table("buildings"), _table("buildings_weather")
    load = rows.loc[rows["series"] == name, "load"]
    variables = {each: weather[each] for each in ("temperature", "humidity", "irradiance")}
    return History(load.where(load != 0), name=name, **variables)


def building_settings(model: dict[str, Any] | None = None) -> Settings:
    forecast = {"quantiles": LEVELS.tolist()}
    return Settings(timezone=_ZONE, holidays="GB-ENG", model=model or {}, forecast=forecast)


def scored_days(year: int = 2022) -> pd.DatetimeIndex:
    """Every ninth day of a year, back from 30 December, so that all weekdays take their turn."""
    return pd.date_range(end=f"{year}-12-30", periods=41, freq="9D")


def new_site_scores(
    days: int, model: dict[str, Any] | None = None, year: int = 2022
) -> dict[str, float]:
    """The eight buildings' scores with just `days` times 24 hours of load before each origin."""
    settings = building_settings(model)
    scores = pd.DataFrame([score(_as_new(building(name), days, settings, year)) for name in EIGHT])
    return {"pinball": gmean(scores["pinball"]), "coverage_90": scores["coverage_90"].mean()}


def _as_new(whole: History, days: int, settings: Settings, year: int) -> pd.DataFrame:
    tables = []
    for target in scored_days(year):
        origin = (target - pd.Timedelta(hours=14)).tz_localize(_ZONE)
        history = whole.between(origin - pd.Timedelta(days=days), origin, pd.Timedelta(days=2))
        if history.load.count() < 24:  # The meter was out.
            continue
        history = replace(history, load=history.load[history.load.first_valid_index() :])
        table = Forecaster(settings).fit(history, origin).forecast(history, origin).table
        tables.append(table.assign(actual=whole.load.reindex(table["time"]).to_numpy()))
    return pd.concat(tables, ignore_index=True)


@cache
def _table(name: str) -> pd.DataFrame:
    table = pd.read_csv(data_folder() / "benchmarks" / f"{name}.csv.gz")
    times = pd.DatetimeIndex(pd.to_datetime(table.pop("time"), utc=True))
    return table.set_index(times.tz_convert(_ZONE))
