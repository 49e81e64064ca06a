"""Past and forecast weather of one or more points, from Open-Meteo."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import time, timedelta
from pathlib import Path
from typing import Any

import pandas as pd

from ridgecast.config.fetch import Fetch, OpenMeteoSource, Point
from ridgecast.config.sources import ForecastSource, Source
from ridgecast.ingest.fetching.client import Manners
from ridgecast.ingest.fetching.downloads import Download, download_all, first_day
from ridgecast.ingest.fetching.keys import key_from
from ridgecast.ingest.fetching.open_meteo_point import (
    ARCHIVE,
    ARCHIVE_DELAY,
    PAST_DAYS,
    PREVIOUS_RUNS,
    PointDownloads,
    of_model,
)
from ridgecast.ingest.fetching.weather_files import STATION, WeatherFiles
from ridgecast.weather_variables import VARIABLES

# It covers the globe 15 days ahead, and its previous runs go back to early 2024.
USUAL_MODEL = "ecmwf_ifs025"
# By the names of files, how long after the issue time in them their forecasts became known. That
# of a previous run is its start. ECMWF's runs reach Open-Meteo up to 7 h 40 min later, and took an
# hour more until October 2025. The store adds this as it reads, so it holds for rows of any age.
ISSUE_DELAYS = {"*previous-day*.csv": timedelta(hours=9)}

# From this time of day on, the runs that began at midnight are out, with an hour to spare for a
# change of the clocks.
_MIDNIGHTS_RUN_IS_OUT = time(10)
_LONGEST_LEAD = 7  # in days; older runs are not served

_NOT_IN_THE_PLAN = {
    ARCHIVE: (
        "Open-Meteo refuses its archive to your key (HTTP 403), so the past weather begins at most "
        f"{PAST_DAYS} days before the first download. To learn from more, add files of past "
        "weather, such as under [temperature], or take the Professional plan."
    ),
    PREVIOUS_RUNS: (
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
    return Source(files=files, **_read_options(place, variable))


def forecast_source(place: OpenMeteoSource, model: str | None, variable: str) -> ForecastSource:
    """The forecasts of one weather model, and of no other."""
    names = (of_model(model, f"{kind}-*.csv") for kind in ("previous", "forecast"))
    files = _patterns(place, variable, *names)
    return ForecastSource(files=files, issued_column="issued", **_read_options(place, variable))


def earlier_files(place: OpenMeteoSource, root: Path) -> dict[str, WeatherFiles]:
    """By point, the years from `fetch_earlier`, where no source of the store looks."""
    folder = root / _folder(place) / "earlier"
    return {point.name: _files(folder, point) for point in place.places}


@dataclass(frozen=True)
class OpenMeteo:
    """The downloads into `root` that are due at `now`, with the forecasts of a weather `model`."""

    place: OpenMeteoSource
    model: str | None
    settings: Fetch
    root: Path
    now: pd.Timestamp

    def fetch(
        self, days: Iterable[int], observed: bool, first_issue: time = _MIDNIGHTS_RUN_IS_OUT
    ) -> list[str]:
        """Download what is missing, and return a warning for each thing that cannot be had."""
        refused = self._download(self.plan(days, observed, first_issue), self._folder)
        warnings = list(dict.fromkeys(_NOT_IN_THE_PLAN[each.service] for each in refused))
        return warnings if self.model else [*warnings, _NO_MODEL_NAMED]

    def fetch_earlier(self, years: range, up_to_now: bool) -> list[str]:
        """Download what is missing of these years of the archive, and return any warning.

        They end where the store's own downloads begin, or if `up_to_now`, with the last month that
        is no longer revised. A year counts as 16 of the 600 calls that are free in a minute.
        """
        if up_to_now:
            stop = (self.now.tz_convert(None) - ARCHIVE_DELAY).normalize().replace(day=1)
        else:
            stop = first_day(self.settings, self.now)
        start, stop = pd.Timestamp(years.start, 1, 1), min(stop, pd.Timestamp(years.stop, 1, 1))
        folder = self._folder / "earlier"
        downloads = [
            _in_its_folder(download, each.point)
            for each in self._points(folder)
            for download in each.earlier(start, stop)
        ]
        return [_NO_EARLIER_YEARS] if self._download(downloads, folder) else []

    def plan(
        self, days: Iterable[int], observed: bool, first_issue: time = _MIDNIGHTS_RUN_IS_OUT
    ) -> list[Download]:
        """The forecast, the past weather if `observed`, and old forecasts for `days` ahead."""
        since, points = first_day(self.settings, self.now), self._points(self._folder)
        # A run that began a day more ahead than the target day began by the issue day's midnight.
        # An early issue time does not have that run yet, and needs the one of the day before too.
        extra_days = (1, 2) if first_issue < _MIDNIGHTS_RUN_IS_OUT else (1,)
        leads = sorted({min(day + extra, _LONGEST_LEAD) for day in days for extra in extra_days})
        # The forecasts come first, as they alone cannot be had later.
        downloads = [_in_its_folder(each.forecast(), each.point) for each in points]
        for each in points:
            past = [*(each.observed(since) if observed else ()), *each.previous_runs(since, leads)]
            downloads += [_in_its_folder(download, each.point) for download in past]
        return downloads

    @property
    def _folder(self) -> Path:
        return self.root / _folder(self.place)

    def _points(self, folder: Path) -> list[PointDownloads]:
        return [
            PointDownloads(point, self.place, self.model, _files(folder, point), self.now)
            for point in self.place.places
        ]

    def _download(self, downloads: list[Download], folder: Path) -> list[Download]:
        key, variable = None, self.place.api_key_env
        if variable:
            remedy = (
                "Set it to your key, or remove api_key_env to use the free, non-commercial service."
            )
            key = key_from(variable, "apikey", "open_meteo", remedy)
        return download_all(downloads, folder, self.settings, self.now, Manners(key))


def _folder(place: OpenMeteoSource) -> str:
    """Named points share a folder, and so a record of downloads and the provider's refusals."""
    return "open-meteo" if place.points else f"open-meteo_{place.latitude}_{place.longitude}"


def _subfolder(point: Point) -> Path:
    """A point that is moved or renamed starts afresh, and the others keep their files."""
    return Path(f"{point.name}_{point.latitude}_{point.longitude}" if point.name else "")


def _files(folder: Path, point: Point) -> WeatherFiles:
    return WeatherFiles(folder / _subfolder(point), point.name)


def _in_its_folder(download: Download, point: Point) -> Download:
    """The download under the names that it has in the record which all points share."""
    names = download.name, download.file or download.name
    name, file = ((_subfolder(point) / each).as_posix() for each in names)
    return replace(download, name=name, file=file)


def _patterns(place: OpenMeteoSource, variable: str, *names: str) -> tuple[str, ...]:
    points = [_files(Path(_folder(place)), point) for point in place.places]
    return tuple(files.path(variable, name).as_posix() for name in names for files in points)


def _read_options(place: OpenMeteoSource, name: str) -> dict[str, Any]:
    variable = VARIABLES[name]
    return {
        "column": name,
        "unit": variable.unit.lstrip("°"),
        "stamps": "end" if variable.is_mean else None,
        "series_column": STATION if place.points else None,
    }
