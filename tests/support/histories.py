"""Synthetic histories and settings for tests of the forecaster."""

from functools import cache

import numpy as np
import pandas as pd

from ridgecast import History, Settings
from ridgecast.ingest.synthetic import generate

ZONE = "Europe/Berlin"
NUMBERS = ["mean", "variance", "q0.05", "q0.5", "q0.95"]
# Where the hour is beside the point, few hours keep the fits quick.
EVENING = {"days": [0], "issue_time": "20:00"}


@cache
def _generated(start, end, step, solar=None, seed=1):
    return generate(start, end, timezone=ZONE, holidays="DE", step=step, seed=seed, solar=solar)


def data(start="2023-01-01", end="2023-04-30", step="1h"):
    return _generated(start, end, step).copy()


def sunny(start="2023-03-01", end="2023-07-10", step="1h", solar=6000, seed=1):
    """All the weather, and a load from which roofs take `solar` MW at 1,000 W/m²."""
    return _generated(start, end, step, solar, seed).copy()


def with_weather(frame, *variables, **others):
    return history(frame, **{name: frame[name] for name in variables} | others)


def forecasts_of(values, error=0.1):
    """Morning issues that err by a share, the same all day, and stay within the values' range."""
    issues = weather_forecasts(values, error=0, hour=0)
    factors = np.random.default_rng(0).normal(1, error, issues["issued"].nunique())
    wrong = issues["value"] * factors[pd.factorize(issues["issued"])[0]]
    return issues.assign(value=wrong.clip(values.min(), values.max()))


def history(frame=None, **others):
    frame = data() if frame is None else frame
    return History(**{"load": frame["load"], "temperature": frame["temperature"]} | others)


def settings(model=None, **forecast):
    return Settings(timezone=ZONE, holidays="DE", forecast=forecast, model=model or {})


def within(load, *ranges):
    """Which values lie on the days of some ranges, both ends included."""
    days = load.index.strftime("%Y-%m-%d")
    return np.any([(days >= first) & (days <= last) for first, last in ranges], axis=0)


def at(text):
    return pd.Timestamp(text, tz=ZONE)


def weather_forecasts(temperature, error=1.5, offset=0.0, hour=6, days=3):
    """A forecast issued every morning, whose error is the same all day."""
    times = temperature.index
    firsts = np.flatnonzero(times.hour == hour)
    stops = times.searchsorted(times[firsts] + pd.Timedelta(days=days), side="right")
    rows = np.concatenate(list(map(np.arange, firsts, stops)))
    errors = np.random.default_rng(0).normal(0, error, len(firsts))
    return pd.DataFrame(
        {
            "time": times[rows],
            "issued": times[firsts].repeat(stops - firsts),
            "value": temperature.to_numpy()[rows] + offset + errors.repeat(stops - firsts),
        }
    )


def rows_from(table, origin):
    return table[table["origin"] == origin].reset_index(drop=True)
