"""The requests for one point's weather, and how their answers are saved."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import pandas as pd

from ridgecast.config.fetch import OpenMeteoSource, Point
from ridgecast.ingest.fetching.downloads import Download
from ridgecast.ingest.fetching.errors import DownloadError
from ridgecast.ingest.fetching.open_meteo_replies import parse, their_names, with_temperature
from ridgecast.ingest.fetching.weather_files import WeatherFiles
from ridgecast.weather_variables import VARIABLES

_FORECAST, ARCHIVE, PREVIOUS_RUNS = "api", "archive-api", "previous-runs-api"
_DAY = pd.Timedelta(days=1)
ARCHIVE_DELAY = 7 * _DAY  # the archive may run some days behind
PAST_DAYS = 92  # the most that the forecast service gives
_OFFSET_SPAN = 31 * _DAY
_FORECAST_DAYS = 10  # seven days ahead on any clock, counted from today in GMT
_FIRST_ARCHIVED = pd.Timestamp("1940-01-01")
_FIRST_PREVIOUS_RUN = pd.Timestamp("2024-01-01")


@dataclass(frozen=True)
class PointDownloads:
    """The downloads into `files` that are due at `now`, with the forecasts of a weather `model`."""

    point: Point
    place: OpenMeteoSource
    model: str | None
    files: WeatherFiles
    now: pd.Timestamp

    def forecast(self) -> Download:
        name = of_model(self.model, "forecast")
        new_file = f"{name}-{self.now.tz_convert('UTC'):%Y%m%dT%H%M%SZ}.csv"
        file = self.files.last_with_room(f"{name}-*.csv") or new_file
        query = self._query(self.model, forecast_days=_FORECAST_DAYS)
        save = partial(self._save_forecast, file)
        return Download(name, self._url(_FORECAST), save, query, file, service=_FORECAST)

    def observed(self, since: pd.Timestamp) -> list[Download]:
        today = self._today
        archive = [
            self._year(ARCHIVE, f"archive-{first.year}.csv", first, last)
            for first, last in _years(since, today - _DAY)
            if first <= today - ARCHIVE_DELAY
        ]
        query = self._query(past_days=PAST_DAYS, forecast_days=1)
        url = self._url(_FORECAST)
        return [*archive, Download("recent.csv", url, self._save_recent, query, service=_FORECAST)]

    def previous_runs(self, since: pd.Timestamp, leads: Iterable[int]) -> Iterator[Download]:
        """Each hour's forecast from a run that began so many days before it."""
        for lead in leads:
            name = of_model(self.model, f"previous-day{lead}")
            for first, last in _years(max(since, _FIRST_PREVIOUS_RUN), self._today + lead * _DAY):
                yield self._year(PREVIOUS_RUNS, f"{name}-{first.year}.csv", first, last, lead)

    def earlier(self, start: pd.Timestamp, stop: pd.Timestamp) -> Iterator[Download]:
        """The archive's days from `start` to before `stop`, as `YYYY.csv`."""
        for first, last in _years(max(start, _FIRST_ARCHIVED), stop - _DAY):
            year = self._year(ARCHIVE, f"{first.year}.csv", first, last)
            # The end is in the name, so that a year which has grown is downloaded anew.
            yield replace(year, name=f"until-{last:%Y-%m-%d}")

    @property
    def _today(self) -> pd.Timestamp:
        return self.now.tz_convert(None).normalize()

    def _year(
        self, service: str, file: str, first: pd.Timestamp, last: pd.Timestamp, lead: int = 0
    ) -> Download:
        """Days of one year, from the archive or as they were forecast `lead` days before."""
        hours = pd.date_range(first, last + _DAY, freq="h", tz="UTC", inclusive="left")
        is_settled = self.now > hours[-1] + ARCHIVE_DELAY
        # A year may lie before a weather model's first run, or not have begun.
        may_be_blank = is_settled or hours[0] > self.now
        dates = {"start_date": f"{first:%Y-%m-%d}", "end_date": f"{last:%Y-%m-%d}"}
        return Download(
            # The start is in the name so that an earlier `since` downloads the year anew.
            # So does the prefix, for a year that was cached with its temperature alone.
            f"weather-{Path(file).stem}-{first:%m-%d}",
            self._url(service),
            partial(self._save_year, file, lead, may_be_blank),
            self._query(self.model if lead else None, lead, **dates),
            file,
            is_whole=partial(self.files.hold, file, hours) if is_settled else None,
            service=service,
            excused=(403,) if self.place.api_key_env else (),
        )

    def _url(self, service: str) -> str:
        host = f"https://{'customer-' if self.place.api_key_env else ''}{service}.open-meteo.com"
        root = re.sub(r"/v1(/forecast|/archive)?$", "", self.place.base_url or host)
        return f"{root}/v1/{'archive' if service == ARCHIVE else 'forecast'}"

    def _query(
        self, model: str | None = None, lead: int = 0, /, **extra: str | float
    ) -> dict[str, str | float]:
        # A reply has one offset for all its times, so only GMT is safe across clock changes.
        return {
            "latitude": self.point.latitude,
            "longitude": self.point.longitude,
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
        self.files.add(file, weather, issued)

    def _save_year(self, file: str, lead: int, may_be_blank: bool, body: bytes) -> None:
        weather = parse(body, lead).loc[: self.now + lead * _DAY]
        # This is when the run began. The store adds the time that it took to be published.
        issued = (weather.index - lead * _DAY).to_series(weather.index, "issued") if lead else None
        self.files.add(file, weather if may_be_blank else with_temperature(weather), issued)

    def _save_recent(self, body: bytes) -> None:
        weather = with_temperature(parse(body).loc[: self.now])
        self.files.add("recent.csv", weather.apply(self._continuing_the_archive))

    def _continuing_the_archive(self, recent: pd.Series) -> pd.Series:
        """The hours that the archive lacks, from the forecast service less its offset by hour.

        Once the archive is overdue for an hour, its saved value stays and counts as the archive's.
        So the offset outlasts an archive that has stopped coming.
        """
        variable, hours = VARIABLES[recent.name], recent.index
        years = (self.files.values(variable.name, f"archive-{y}.csv") for y in hours.year.unique())
        saved = self.files.values(variable.name, "recent.csv").reindex(hours)
        archive = pd.concat(years).reindex(hours)
        archive = archive.fillna(saved.where(hours < self.now - ARCHIVE_DELAY))
        errors = archive - recent
        errors = errors.where(hours >= (errors.last_valid_index() or self.now) - _OFFSET_SPAN)
        offset = errors.groupby(hours.hour).transform("mean").fillna(0)
        return archive.fillna((recent + offset).clip(*variable.true_range).round(2))


def of_model(model: str | None, name: str) -> str:
    return f"{model}-{name}" if model else name


def _years(first: pd.Timestamp, last: pd.Timestamp) -> Iterator[tuple[pd.Timestamp, pd.Timestamp]]:
    """The first and last day of each year within a span, newest first."""
    for year in pd.period_range(first, last, freq="Y")[::-1]:
        yield max(first, year.start_time), min(last, year.end_time).normalize()
