"""Made-up load and weather that behave like a real grid's, for the demo and for tests."""

from datetime import date

import numpy as np
import pandas as pd
from holidays import country_holidays
from scipy.signal import lfilter

_BASE_LOAD = 29_000.0
_LATITUDE = np.radians(36)
_HOURS = np.arange(0, 25, 2)
_WORKING_DAY = (0.88, 0.82, 0.81, 0.87, 1.07, 1.16, 1.12, 1.14, 1.14, 1.15, 1.09, 0.99, 0.88)
_DAY_OFF = (0.88, 0.82, 0.80, 0.81, 0.89, 0.96, 0.96, 0.95, 0.97, 1.03, 1.01, 0.94, 0.88)


def generate(
    start: str | date,
    end: str | date,
    timezone: str = "Asia/Tokyo",
    holidays: str | None = "JP",
    step: str = "1h",
    seed: int = 0,
    solar: float | None = None,
) -> pd.DataFrame:
    """Load (MW) and temperature (°C) of the local days from `start` to `end`, both included.

    The noise is larger by day, on days off and in heat or cold. A later `end` only adds rows.
    With `solar`, the MW that roofs yield at 1,000 W/m², the other weather variables come too.
    """
    after = pd.Timestamp(end) + pd.Timedelta(days=1)
    times = pd.date_range(start, after, freq=step, tz=timezone, inclusive="left", name="time")
    step_hours = pd.Timedelta(step) / pd.Timedelta(hours=1)
    streams = iter(np.random.default_rng(seed).spawn(8))

    def noise(memory_hours: float) -> np.ndarray:
        return red_noise(next(streams), len(times), memory_hours / step_hours)

    hour = np.asarray(times.hour + times.minute / 60)
    season = -np.cos(2 * np.pi * (np.asarray(times.day_of_year) + hour / 24 - 28) / 365.25)
    fair = noise(48)
    daily_swing = (3.2 + 1.1 * np.tanh(fair)) * np.cos(2 * np.pi * (hour - 14.5) / 24)
    temperature = 16.5 + 10.5 * season + daily_swing + 2.2 * noise(96) + 0.5 * noise(4)

    # Buildings answer to the last hours' weather as well as to the present one.
    remembered = pd.Series(temperature).ewm(halflife=12 / step_hours).mean().to_numpy()
    felt = 0.6 * temperature + 0.4 * remembered
    weather = 0.036 * np.logaddexp(0, felt - 21.5) + 0.021 * np.logaddexp(0, 14 - felt)

    day_off = days_off(times, holidays)
    shape = np.where(
        day_off, np.interp(hour, _HOURS, _DAY_OFF), np.interp(hour, _HOURS, _WORKING_DAY)
    )
    daytime = np.sin(np.pi * hour / 24) ** 2
    spread = (0.005 + 0.008 * daytime) * (1 + 3 * weather) * np.where(day_off, 1.3, 1)
    load = _BASE_LOAD * shape * (1 + weather) * np.exp(spread * noise(6) + 0.008 * noise(24 * 30))
    columns = {"load": load, "temperature": temperature}
    if solar is not None:
        cloud = 50 - 50 * np.tanh(0.6 * fair + 1.1 * noise(12))
        sunshine = _clear_sky(times, hour + step_hours / 2) * (1 - 0.85 * (cloud / 100) ** 2)
        dryness = np.logaddexp(0, 6 + daily_swing - cloud / 25 + 2 * noise(24))
        columns |= {
            "load": load - solar * sunshine / 1000,
            "irradiance": np.append(0, sunshine[:-1]),  # stamped at the end of its interval
            "cloud_cover": cloud,
            "humidity": 100 * np.exp(-dryness / 16),
            "dew_point": temperature - dryness,
            "wind_speed": 11 * np.exp(0.5 * noise(12)),
        }
    return pd.DataFrame(columns, index=times).round(1)


def red_noise(random: np.random.Generator, count: int, memory: float) -> np.ndarray:
    """An AR(1) process with a variance of 1, whose correlation falls to 1/e in `memory` steps."""
    kept = np.exp(-1 / memory)
    return lfilter([np.sqrt(1 - kept**2)], [1, -kept], random.standard_normal(count))


def _clear_sky(times: pd.DatetimeIndex, hour: np.ndarray) -> np.ndarray:
    """W/m², with the sun highest at noon on the local clock."""
    tilt = np.radians(-23.4) * np.cos(2 * np.pi * (np.asarray(times.day_of_year) + 10) / 365.25)
    turn = np.cos(2 * np.pi * (hour - 12) / 24)
    height = np.sin(_LATITUDE) * np.sin(tilt) + np.cos(_LATITUDE) * np.cos(tilt) * turn
    return 1050 * height.clip(0) ** 1.15


def days_off(times: pd.DatetimeIndex, region: str | None) -> np.ndarray:
    """Whether each time falls on a weekend or a public holiday."""
    day_off = np.asarray(times.day_of_week >= 5)
    if region is None:
        return day_off
    country, _, subdivision = region.partition("-")
    public = country_holidays(country, subdiv=subdivision or None, years=set(times.year))
    return day_off | times.tz_localize(None).normalize().isin(pd.to_datetime(list(public)))
