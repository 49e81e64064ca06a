"""Past and forecast weather of one place, from Open-Meteo, saved as plain CSV files.

The temperature's files lie in the place's folder, and each other variable's in one below it.
"""

import json
import os
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from ridgecast.config.sources import Fetch, ForecastSource, OpenMeteoSource, Source
from ridgecast.errors import ConfigError
from ridgecast.ingest.fetching.client import DownloadError
from ridgecast.ingest.fetching.downloads import Checked, Download, download_all, first_day
from ridgecast.weather_variables import VARIABLES

_THEIR_NAMES = {
    "temperature": "temperature_2m",
    "irradiance": "shortwave_radiation",
    "cloud_cover": "cloud_cover",
    "humidity": "relative_humidity_2m",
    "dew_point": "dew_point_2m",
    "wind_speed": "wind_speed_10m",
}
_DAY = pd.Timedelta(days=1)
_ARCHIVE_DELAY = 7 * _DAY  # the archive runs some days behind
_RECENT_DAYS = 31  # overlaps the archive, to measure the offset from it
# Seven days ahead on any clock, counted from today in GMT.
_FORECAST_DAYS = 10
_FIRST_PREVIOUS_RUN = pd.Timestamp("2024-01-01")
_LONGEST_LEAD = 7  # in days; older runs are not served


def observed_source(place: OpenMeteoSource, variable: str) -> Source:
    folder = _folder(place, variable)
    files = (f"{folder}/recent.csv", f"{folder}/archive-*.csv")
    return Source(files=files, **_read_options(variable))


def forecast_source(place: OpenMeteoSource, variable: str) -> ForecastSource:
    folder = _folder(place, variable)
    files = (f"{folder}/previous-*.csv", f"{folder}/forecast-*.csv")
    return ForecastSource(files=files, issued_column="issued", **_read_options(variable))


def _read_options(name: str) -> dict[str, Any]:
    variable = VARIABLES[name]
    stamps = "end" if variable.is_mean else None
    return {"column": name, "unit": variable.unit.lstrip("°"), "stamps": stamps}


def api_key(place: OpenMeteoSource) -> str | None:
    if place.api_key_env is None:
        return None
    if key := os.environ.get(place.api_key_env, "").strip():
        return key
    raise ConfigError(
        "fetch.open_meteo.api_key_env: the environment variable that it names is not set. "
        "Set it to your key, or remove api_key_env to use the free, non-commercial service."
    )


@dataclass(frozen=True)
class OpenMeteo:
    """The downloads into `root` that are due at `now`."""

    place: OpenMeteoSource
    settings: Fetch
    root: Path
    now: pd.Timestamp

    def fetch(self, days: Iterable[int], observed: bool) -> int:
        """Download what is missing, and count the new files."""
        downloads, folder = self.plan(days, observed), self.root / _folder(self.place)
        return download_all(downloads, folder, self.settings, self.now, api_key(self.place))

    def plan(self, days: Iterable[int], observed: bool) -> list[Download]:
        """The forecast, old forecasts for `days` ahead, and the past weather if `observed`."""
        url = self._url("api", "forecast")
        query = self._query(forecast_days=_FORECAST_DAYS)
        file = f"forecast-{self.now.tz_convert('UTC'):%Y%m%dT%H%M%SZ}.csv"
        downloads = [Download("forecast", url, self._check_forecast, query, file)]
        since = first_day(self.settings, self.now)
        today = self.now.tz_convert(None).normalize()
        if observed:
            archive = self._url("archive-api", "archive")
            if since < today - _ARCHIVE_DELAY:
                downloads += self._years("archive", archive, since, today - _DAY, lead=None)
            query = self._query(past_days=_RECENT_DAYS, forecast_days=1)
            downloads.append(Download("recent.csv", url, self._check_recent, query))
        # A value made a whole day more ahead than its target day was known at any issue time.
        for lead in sorted({min(day + 1, _LONGEST_LEAD) for day in days}):
            previous = self._url("previous-runs-api", "forecast")
            span = max(since, _FIRST_PREVIOUS_RUN), today + lead * _DAY
            downloads += self._years(f"previous-day{lead}", previous, *span, lead=lead)
        return downloads

    def _years(
        self, name: str, url: str, first: pd.Timestamp, last: pd.Timestamp, lead: int | None
    ) -> Iterable[Download]:
        for year in pd.period_range(first, last, freq="Y")[::-1]:
            start, end = max(first, year.start_time), min(last, year.end_time).normalize()
            if lead is None and start > last - _ARCHIVE_DELAY + _DAY:
                continue
            dates = {"start_date": f"{start:%Y-%m-%d}", "end_date": f"{end:%Y-%m-%d}"}
            check = partial(self._check_year, year, lead)
            # The start is in the cache's name so that an earlier `since` downloads the year anew.
            # So does the prefix, for a year that was cached with its temperature alone.
            key = f"weather-{name}-{start:%Y-%m-%d}"
            yield Download(key, url, check, self._query(lead, **dates), f"{name}-{year}.csv")

    def _url(self, host: str, path: str) -> str:
        paid = "customer-" if self.place.api_key_env else ""
        return f"{self.place.base_url or f'https://{paid}{host}.open-meteo.com'}/v1/{path}"

    def _query(self, lead: int | None = None, /, **extra: str | float) -> dict[str, str | float]:
        # A reply has one offset for all its times, so only GMT is safe across clock changes.
        return {
            "latitude": self.place.latitude,
            "longitude": self.place.longitude,
            "hourly": ",".join(_their_names(lead).values()),
            "timezone": "GMT",
            "timeformat": "unixtime",
            **extra,
        }

    def _check_forecast(self, body: bytes) -> Checked:
        weather = _parse(body).loc[self.now.floor("h") :]
        if not weather.loc[self.now + _DAY :, "temperature"].count():
            raise DownloadError("the forecast does not reach tomorrow", transient=True)
        return _files(weather, issued=self.now.floor("s"))

    def _check_year(self, year: pd.Period, lead: int | None, body: bytes) -> Checked:
        weather = _parse(body, lead)
        end = (year + 1).start_time.tz_localize("UTC")
        final = self.now > end + _ARCHIVE_DELAY and bool(weather.loc[end - _DAY :].count().all())
        if lead is None:
            return _files(weather, final)
        weather = weather.loc[: self.now + lead * _DAY]
        return _files(weather, final, issued=weather.index - lead * _DAY)

    def _check_recent(self, body: bytes) -> Checked:
        return _files(_parse(body).loc[: self.now].apply(self._continuing_the_archive))

    def _continuing_the_archive(self, recent: pd.Series) -> pd.Series:
        """The days that the archive lacks, from the forecast model less its offset by hour."""
        variable = VARIABLES[recent.name]
        paths = sorted((self.root / _folder(self.place, variable.name)).glob("archive-*.csv"))[-2:]
        if not paths:
            return recent
        tables = [pd.read_csv(path, index_col="time", parse_dates=True) for path in paths]
        archive = pd.concat(tables)[variable.name].reindex(recent.index)
        offset = (archive - recent).groupby(recent.index.hour).transform("mean").fillna(0)
        return archive.fillna((recent + offset).clip(*variable.true_range).round(2))


def _folder(place: OpenMeteoSource, variable: str = "temperature") -> str:
    folder = f"open-meteo_{place.latitude}_{place.longitude}"
    return folder if variable == "temperature" else f"{folder}/{variable}"


def _their_names(lead: int | None) -> dict[str, str]:
    suffix = "" if lead is None else f"_previous_day{lead}"
    return {variable: name + suffix for variable, name in _THEIR_NAMES.items()}


def _parse(body: bytes, lead: int | None = None) -> pd.DataFrame:
    """A reply's hourly values by variable. Any but the temperature may be blank throughout."""
    names = _their_names(lead)
    try:
        reply = json.loads(body)
        times = pd.to_datetime(reply["hourly"]["time"], unit="s", utc=True)
        columns = {variable: reply["hourly"].get(name) for variable, name in names.items()}
        weather = pd.DataFrame(columns, times, dtype=float).sort_index()
        given = weather.columns[weather.notna().any()]
        units = {variable: reply["hourly_units"][names[variable]] for variable in given}
    except (ValueError, KeyError, TypeError):
        raise DownloadError("the answer is not whole, valid JSON data", transient=True) from None
    if "temperature" not in units:
        raise DownloadError("the answer holds only nulls", transient=True)
    for variable, unit in units.items():
        if unit != VARIABLES[variable].unit:
            raise DownloadError(f"the answer is not in {VARIABLES[variable].unit}")
    return weather


def _files(weather: pd.DataFrame, final: bool = False, **columns: Any) -> Checked:
    """A CSV file for each variable that has values."""
    table, files = weather.assign(**columns).rename_axis("time"), {}
    for variable in weather.columns[weather.notna().any()]:
        rows = table[[variable, *columns]].dropna()
        text = rows.to_csv(date_format="%Y-%m-%dT%H:%M:%S%z", lineterminator="\n")
        files[variable] = text.encode()
    if "temperature" not in files:
        raise DownloadError("the answer holds none of the hours asked for", transient=True)
    return Checked(files.pop("temperature"), final, files)
