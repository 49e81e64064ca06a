"""Past and forecast temperature of one place, from Open-Meteo, saved as plain CSV files."""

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

_VARIABLE = "temperature_2m"
_DAY = pd.Timedelta(days=1)
_ARCHIVE_DELAY = 7 * _DAY  # the archive runs some days behind
_RECENT_DAYS = 31  # overlaps the archive, to measure the offset from it
# Seven days ahead on any clock, counted from today in GMT.
_FORECAST_DAYS = 10
_FIRST_PREVIOUS_RUN = pd.Timestamp("2024-01-01")
_LONGEST_LEAD = 7  # in days; older runs are not served


def observed_source(place: OpenMeteoSource) -> Source:
    files = (f"{_folder(place)}/recent.csv", f"{_folder(place)}/archive-*.csv")
    return Source(files=files, column="temperature", unit="C")


def forecast_source(place: OpenMeteoSource) -> ForecastSource:
    files = (f"{_folder(place)}/previous-*.csv", f"{_folder(place)}/forecast-*.csv")
    return ForecastSource(files=files, column="temperature", unit="C", issued_column="issued")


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
        """The forecast, old forecasts for `days` ahead, and the past temperature if `observed`."""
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
        variable = _VARIABLE if lead is None else f"{_VARIABLE}_previous_day{lead}"
        for year in pd.period_range(first, last, freq="Y")[::-1]:
            start, end = max(first, year.start_time), min(last, year.end_time).normalize()
            if lead is None and start > last - _ARCHIVE_DELAY + _DAY:
                continue
            dates = {"start_date": f"{start:%Y-%m-%d}", "end_date": f"{end:%Y-%m-%d}"}
            check = partial(self._check_year, variable, year, lead)
            # The start is in the cache's name so that an earlier `since` downloads the year anew.
            query = self._query(hourly=variable, **dates)
            yield Download(f"{name}-{start:%Y-%m-%d}", url, check, query, f"{name}-{year}.csv")

    def _url(self, host: str, path: str) -> str:
        paid = "customer-" if self.place.api_key_env else ""
        return f"{self.place.base_url or f'https://{paid}{host}.open-meteo.com'}/v1/{path}"

    def _query(self, **extra: str | float) -> dict[str, str | float]:
        # A reply has one offset for all its times, so only GMT is safe across clock changes.
        return {
            "latitude": self.place.latitude,
            "longitude": self.place.longitude,
            "hourly": _VARIABLE,
            "timezone": "GMT",
            "timeformat": "unixtime",
            **extra,
        }

    def _check_forecast(self, body: bytes) -> Checked:
        values = _parse(body, _VARIABLE).loc[self.now.floor("h") :]
        if values.empty or values.index[-1] < self.now + _DAY:
            raise DownloadError("the forecast does not reach tomorrow", transient=True)
        return Checked(_csv(values, issued=self.now.floor("s")))

    def _check_year(self, variable: str, year: pd.Period, lead: int | None, body: bytes) -> Checked:
        values = _parse(body, variable)
        end = (year + 1).start_time.tz_localize("UTC")
        final = self.now > end + _ARCHIVE_DELAY and values.index[-1] >= end - _DAY
        if lead is None:
            return Checked(_csv(values), final)
        values = values.loc[: self.now + lead * _DAY]
        return Checked(_csv(values, issued=values.index - lead * _DAY), final)

    def _check_recent(self, body: bytes) -> Checked:
        """The days that the archive lacks, from the forecast model less its offset from it."""
        recent = _parse(body, _VARIABLE).loc[: self.now]
        if paths := sorted((self.root / _folder(self.place)).glob("archive-*.csv"))[-2:]:
            tables = [pd.read_csv(path, index_col="time", parse_dates=True) for path in paths]
            archive = pd.concat(tables)["temperature"].reindex(recent.index)
            if archive.notna().any():
                recent = archive.fillna((recent + (archive - recent).mean()).round(2))
        return Checked(_csv(recent))


def _folder(place: OpenMeteoSource) -> str:
    return f"open-meteo_{place.latitude}_{place.longitude}"


def _parse(body: bytes, variable: str) -> pd.Series:
    """A reply's hourly values in °C, without its nulls."""
    try:
        reply = json.loads(body)
        times = pd.to_datetime(reply["hourly"]["time"], unit="s", utc=True)
        values = pd.Series(reply["hourly"][variable], times, dtype=float).dropna().sort_index()
        unit = reply["hourly_units"][variable]
    except (ValueError, KeyError, TypeError):
        raise DownloadError("the answer is not whole, valid JSON data", transient=True) from None
    if values.empty:
        raise DownloadError("the answer holds only nulls", transient=True)
    if unit != "°C":
        raise DownloadError("the answer is not in °C")
    return values


def _csv(values: pd.Series, **columns: Any) -> bytes:
    if values.empty:
        raise DownloadError("the answer holds none of the hours asked for", transient=True)
    table = pd.DataFrame({"temperature": values, **columns}).rename_axis("time")
    return table.to_csv(date_format="%Y-%m-%dT%H:%M:%S%z", lineterminator="\n").encode()
