"""Years of made-up load whose response to the temperature is known."""

from functools import cache

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from ridgecast import History, Settings

ZONE = "Europe/Berlin"


def settings(**keys):
    return Settings(timezone=ZONE, **keys)


def at(text):
    return pd.Timestamp(text, tz=ZONE)


def response(temperature):
    return 3 * (temperature - 20).clip(lower=0) + 2 * (12 - temperature).clip(lower=0)


def _noise(seed, count, hours):
    kept = np.exp(-1 / hours)
    shocks = np.random.default_rng(seed).standard_normal(count)
    return lfilter([np.sqrt(1 - kept**2)], [1, -kept], shocks)


@cache
def _temperature():
    times = pd.date_range("2014-01-01", "2024-01-01", freq="h", tz=ZONE, inclusive="left")
    season = -np.cos(2 * np.pi * (times.day_of_year - 20) / 365.25)
    swing = 4 * np.cos(2 * np.pi * (times.hour - 15) / 24)
    return pd.Series(13 + 10 * season + swing + 3 * _noise(0, len(times), 90), times)


def temperature(start="2014"):
    return _temperature()[start:].copy()


def load_in(weather, start="2021-06", seed=1):
    """About 120 MW, with a working day's shape and 2 MW of noise."""
    weather = weather[start:]
    times = weather.index
    at_work = (times.day_of_week < 5) * np.sin(np.pi * times.hour / 24) ** 2
    return 100 + 20 * at_work + response(weather) + 2 * _noise(seed, len(times), 8)


def history(start="2021-06", weather_start="2014", name="load", seed=1):
    weather = temperature(weather_start)
    return History(load_in(weather, start, seed), weather, name=name)
