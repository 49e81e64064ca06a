"""Open-Meteo's names for the weather variables, and its replies as tables."""

import json

import pandas as pd

from ridgecast.ingest.fetching.errors import DownloadError
from ridgecast.weather_variables import VARIABLES

_THEIR_NAMES = {
    "temperature": "temperature_2m",
    "irradiance": "shortwave_radiation",
    "cloud_cover": "cloud_cover",
    "humidity": "relative_humidity_2m",
    "dew_point": "dew_point_2m",
    "wind_speed": "wind_speed_10m",
}


def their_names(lead: int) -> dict[str, str]:
    suffix = f"_previous_day{lead}" if lead else ""
    return {variable: name + suffix for variable, name in _THEIR_NAMES.items()}


def parse(body: bytes, lead: int = 0) -> pd.DataFrame:
    """A reply's hourly values by variable, any of which may be blank throughout."""
    names = their_names(lead)
    try:
        reply = json.loads(body)
        times = pd.to_datetime(reply["hourly"]["time"], unit="s", utc=True)
        columns = {variable: reply["hourly"].get(name) for variable, name in names.items()}
        weather = pd.DataFrame(columns, times, dtype=float).sort_index()
        given = weather.columns[weather.notna().any()]
        units = {variable: reply["hourly_units"][names[variable]] for variable in given}
    except (ValueError, KeyError, TypeError):
        raise DownloadError("the answer is not whole, valid JSON data", transient=True) from None
    for variable, unit in units.items():
        if unit != VARIABLES[variable].unit:
            raise DownloadError(f"the answer is not in {VARIABLES[variable].unit}")
    return weather


def with_temperature(weather: pd.DataFrame) -> pd.DataFrame:
    if not weather["temperature"].count():
        raise DownloadError("the answer holds only nulls", transient=True)
    return weather
