"""Past and forecast weather of one place, from Open-Meteo."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from ridgecast.config.sources import Fetch, ForecastSource, OpenMeteoSource, Source
from ridgecast.errors import ConfigError
from ridgecast.ingest.fetching.downloads import Download, download_all, first_day
from ridgecast.ingest.fetching.errors import DownloadError
from ridgecast.ingest.fetching.open_meteo_replies import parse, their_names, with_temperature
from ridgecast.ingest.fetching.weather_files import WeatherFiles
from ridgecast.weather_variables import VARIABLES

# It covers the globe 15 days ahead, and its previous runs go back to early 2024.
USUAL_MODEL = "ecmwf_ifs025"

_FORECAST, _ARCHIVE, _PREVIOUS_RUNS = "api", "archive-api", "previous-runs-api"
_DAY = pd.Timedelta(days=1)
_ARCHIVE_DELAY = 7 * _DAY  # the archive may run some days behind
_PAST_DAYS = 92  # the most that the forecast service gives
_OFFSET_SPAN = 31 * _DAY
_FORECAST_DAYS = 10  # seven days ahead on any clock, counted from today in GMT
_FIRST_ARCHIVED = pd.Timestamp("1940-01-01")
_FIRST_PREVIOUS_RUN = pd.Timestamp("2024-01-01")
_LONGEST_LEAD = 7  # in days; older runs are not served

_NOT_IN_THE_PLAN = {
    _ARCHIVE: (
        "Open-Meteo refuses its archive to your key (HTTP 403), so the past weather begins at most "
        f"{_PAST_DAYS} days before the first download. To learn from more, add files of past "
        "weather, such as under [temperature], or take the Professional plan."
    ),
    _PREVIOUS_RUNS: (
        "Open-Meteo refuses its previous runs to your key (HTTP 403), so the intervals rest on a "
        "guess at the weather forecast's errors until you have four weeks of daily downloads. "
        "Download every day, or take the Professional plan."
    ),
}
_NO_EARLIER_YEARS = (
    "Open-Meteo refuses its archive to your key (HTTP 403), so there are no earlier years of "
    "weather. Add files of them, such as under [temperature], or take the Professional plan."
)
_NO_MODEL_NAMED = (
    "This workspace leaves the weather model to Open-Meteo, so the intervals may be calibrated on "
    f'another one than that which forecasts. Set model = "{USUAL_MODEL}" under [fetch.open_meteo]; '
    "the next `ridgecast run` then trains anew."
)


def observed_source(place: OpenMeteoSource, variable: str) -> Source:
    files = _patterns(place, variable, "recent.csv", "archive-*.csv")
    return Source(files=files, **_read_options(variable))


def forecast_source(place: OpenMeteoSource, model: str | None, variable: str) -> ForecastSource:
    """The forecasts of one weather model, and of no other."""
    names = (_of_model(model, f"{kind}-*.csv") for kind in ("previous", "forecast"))
    files = _patterns(place, variable, *names)
    return ForecastSource(files=files, issued_column="issued", **_read_options(variable))


def earlier_files(place: OpenMeteoSource, root: Path) -> WeatherFiles:
    """The years from `fetch_earlier`, as `YYYY.csv`, where no source of the store looks."""
    return WeatherFiles(root / _folder(place) / "earlier")


@dataclass(frozen=True)
class OpenMeteo:
    """The downloads into `root` that are due at `now`, with the forecasts of a weather `model`."""

    place: OpenMeteoSource
    model: str | None
    settings: Fetch
    root: Path
    now: pd.Timestamp

    def fetch(self, days: Iterable[int], observed: bool) -> list[str]:
        """Download what is missing, and return a warning for each thing that cannot be had."""
        downloads, key = self.plan(days, observed), _api_key(self.place)
        refused = download_all(downloads, self._files.folder, self.settings, self.now, key)
        warnings = [_NOT_IN_THE_PLAN[download.service] for download in refused]
        return warnings if self.model else [*warnings, _NO_MODEL_NAMED]

    def fetch_earlier(self, years: range, up_to_now: bool) -> list[str]:
        """Download what is missing of these years of the archive, and return any warning.

        They end where the store's own downloads begin, or if `up_to_now`, with the last month that
        is no longer revised. A year counts as 16 of the 600 calls that are free in a minute.
        """
        if up_to_now:
            stop = (self.now.tz_convert(None) - _ARCHIVE_DELAY).normalize().replace(day=1)
        else:
            stop = first_day(self.settings, self.now)
        start, stop = pd.Timestamp(years.start, 1, 1), min(stop, pd.Timestamp(years.stop, 1, 1))
        files, downloads = earlier_files(self.place, self.root), []
        for first, last in _years(max(start, _FIRST_ARCHIVED), stop - _DAY):
            year = self._year(_ARCHIVE, files, f"{first.year}.csv", first, last)
            # The end is in the name, so that a year which has grown is downloaded anew.
            downloads.append(replace(year, name=f"until-{last:%Y-%m-%d}"))
        key = _api_key(self.place)
        refused = download_all(downloads, files.folder, self.settings, self.now, key)
        return [_NO_EARLIER_YEARS] if refused else []

    def plan(self, days: Iterable[int], observed: bool) -> list[Download]:
        """The forecast, the past weather if `observed`, and old forecasts for `days` ahead."""
        since = first_day(self.settings, self.now)
        today = self.now.tz_convert(None).normalize()
        downloads = [self._forecast()]  # first, as it alone cannot be had later
        if observed:
            downloads += [*self._archive(since, today), self._recent()]
        # A value made a whole day more ahead than its target day was known at any issue time.
        for lead in sorted({min(day + 1, _LONGEST_LEAD) for day in days}):
            name = _of_model(self.model, f"previous-day{lead}")
            for first, last in _years(max(since, _FIRST_PREVIOUS_RUN), today + lead * _DAY):
                file = f"{name}-{first.year}.csv"
                downloads.append(self._year(_PREVIOUS_RUNS, self._files, file, first, last, lead))
        return downloads

    @property
    def _files(self) -> WeatherFiles:
        return WeatherFiles(self.root / _folder(self.place))

    def _forecast(self) -> Download:
        name = _of_model(self.model, "forecast")
        file = f"{name}-{self.now.tz_convert('UTC'):%Y%m%dT%H%M%SZ}.csv"
        query = self._query(self.model, forecast_days=_FORECAST_DAYS)
        save = partial(self._save_forecast, file)
        return Download(name, self._url(_FORECAST), save, query, file, service=_FORECAST)

    def _recent(self) -> Download:
        query = self._query(past_days=_PAST_DAYS, forecast_days=1)
        url = self._url(_FORECAST)
        return Download("recent.csv", url, self._save_recent, query, service=_FORECAST)

    def _archive(self, since: pd.Timestamp, today: pd.Timestamp) -> list[Download]:
        return [
            self._year(_ARCHIVE, self._files, f"archive-{first.year}.csv", first, last)
            for first, last in _years(since, today - _DAY)
            if first <= today - _ARCHIVE_DELAY
        ]

    def _year(
        self,
        service: str,
        files: WeatherFiles,
        file: str,
        first: pd.Timestamp,
        last: pd.Timestamp,
        lead: int = 0,
    ) -> Download:
        """Days of one year, from the archive or as they were forecast `lead` days before."""
        hours = pd.date_range(first, last + _DAY, freq="h", tz="UTC", inclusive="left")
        is_settled = self.now > hours[-1] + _ARCHIVE_DELAY
        # A year may lie before a weather model's first run, or not have begun.
        may_be_blank = is_settled or hours[0] > self.now
        dates = {"start_date": f"{first:%Y-%m-%d}", "end_date": f"{last:%Y-%m-%d}"}
        return Download(
            # The start is in the name so that an earlier `since` downloads the year anew.
            # So does the prefix, for a year that was cached with its temperature alone.
            f"weather-{Path(file).stem}-{first:%m-%d}",
            self._url(service),
            partial(self._save_year, files, file, lead, may_be_blank),
            self._query(self.model if lead else None, lead, **dates),
            file,
            is_whole=partial(files.hold, file, hours) if is_settled else None,
            service=service,
            excused=(403,) if self.place.api_key_env else (),
        )

    def _url(self, service: str) -> str:
        host = f"https://{'customer-' if self.place.api_key_env else ''}{service}.open-meteo.com"
        return (
            f"{self.place.base_url or host}/v1/{'archive' if service == _ARCHIVE else 'forecast'}"
        )

    def _query(
        self, model: str | None = None, lead: int = 0, /, **extra: str | float
    ) -> dict[str, str | float]:
        # A reply has one offset for all its times, so only GMT is safe across clock changes.
        return {
            "latitude": self.place.latitude,
            "longitude": self.place.longitude,
            "hourly": ",".join(their_names(lead).values()),
            "timezone": "GMT",
            "timeformat": "unixtime",
            **({"models": model} if model else {}),
            **extra,
        }

    def _save_forecast(self, file: str, body: bytes) -> None:
        weather = with_temperature(parse(body)).loc[self.now.floor("h") :]
        if not weather.loc[self.now + _DAY :, "temperature"].count():
            raise DownloadError("the forecast does not reach tomorrow", transient=True)
        issued = pd.Series(self.now.floor("s"), weather.index, name="issued")
        self._files.add(file, weather, issued)

    def _save_year(
        self, files: WeatherFiles, file: str, lead: int, may_be_blank: bool, body: bytes
    ) -> None:
        weather = parse(body, lead).loc[: self.now + lead * _DAY]
        issued = (weather.index - lead * _DAY).to_series(weather.index, "issued") if lead else None
        files.add(file, weather if may_be_blank else with_temperature(weather), issued)

    def _save_recent(self, body: bytes) -> None:
        weather = with_temperature(parse(body).loc[: self.now])
        self._files.add("recent.csv", weather.apply(self._continuing_the_archive))

    def _continuing_the_archive(self, recent: pd.Series) -> pd.Series:
        """The hours that the archive lacks, from the forecast service less its offset by hour.

        Once the archive is overdue for an hour, its saved value stays and counts as the archive's.
        So the offset outlasts an archive that has stopped coming.
        """
        variable, hours = VARIABLES[recent.name], recent.index
        years = (self._files.values(variable.name, f"archive-{y}.csv") for y in hours.year.unique())
        saved = self._files.values(variable.name, "recent.csv").reindex(hours)
        archive = pd.concat(years).reindex(hours)
        archive = archive.fillna(saved.where(hours < self.now - _ARCHIVE_DELAY))
        errors = archive - recent
        errors = errors.where(hours >= (errors.last_valid_index() or self.now) - _OFFSET_SPAN)
        offset = errors.groupby(hours.hour).transform("mean").fillna(0)
        return archive.fillna((recent + offset).clip(*variable.true_range).round(2))


def _api_key(place: OpenMeteoSource) -> str | None:
    if place.api_key_env is None:
        return None
    if key := os.environ.get(place.api_key_env, "").strip():
        return key
    raise ConfigError(
        "fetch.open_meteo.api_key_env: the environment variable that it names is not set. "
        "Set it to your key, or remove api_key_env to use the free, non-commercial service."
    )


def _folder(place: OpenMeteoSource) -> str:
    return f"open-meteo_{place.latitude}_{place.longitude}"


def _of_model(model: str | None, name: str) -> str:
    return f"{model}-{name}" if model else name


def _patterns(place: OpenMeteoSource, variable: str, *names: str) -> tuple[str, ...]:
    files = WeatherFiles(Path(_folder(place)))
    return tuple(files.path(variable, name).as_posix() for name in names)


def _read_options(name: str) -> dict[str, Any]:
    variable = VARIABLES[name]
    stamps = "end" if variable.is_mean else None
    return {"column": name, "unit": variable.unit.lstrip("°"), "stamps": stamps}


def _years(first: pd.Timestamp, last: pd.Timestamp) -> Iterator[tuple[pd.Timestamp, pd.Timestamp]]:
    """The first and last day of each year within a span, newest first."""
    for year in pd.period_range(first, last, freq="Y")[::-1]:
        yield max(first, year.start_time), min(last, year.end_time).normalize()
