"""Years of weather from before those of the store, as downloaded from Open-Meteo's archive.

They are kept out of the store, so they never change a model for the next days or its data's
fingerprint. What needs many years of weather puts them in front of a history's readings.
"""

from dataclasses import replace
from datetime import date
from functools import lru_cache

import numpy as np
import pandas as pd

from ridgecast.arrays import Floats, Ints
from ridgecast.config import Config
from ridgecast.features.history import History
from ridgecast.ingest.fetching.open_meteo import earlier_files
from ridgecast.ingest.fetching.weather_files import WeatherFiles
from ridgecast.local_time import HOUR, nanoseconds
from ridgecast.operations.sources import downloads_dir, unmeasured
from ridgecast.phrases import spelled_out
from ridgecast.weather_variables import VARIABLES, Variable

# A station's offset from the archive is a mean for each month and each of so many parts of the day.
_PARTS_OF_DAY = 8
# Each of those means needs this many readings.
_FEWEST_READINGS = 10


def years_before(config: Config, first: date, last: date) -> range:
    """The calendar years whose weather the outlooks from the days `first` to `last` may use."""
    return range(first.year - config.outlook.weather_years, last.year + 1)


def with_earlier_weather(
    history: History, config: Config, origin: pd.Timestamp
) -> tuple[History, list[str]]:
    """The history with the downloaded years before its own readings, and notes on them.

    The archive is shifted to match a user's own station, by their difference before `origin`. For
    forecasts from several origins, give the first.
    """
    if not (place := config.fetch.open_meteo):
        return history, []
    points = earlier_files(place, downloads_dir(config))
    first_year = years_before(config, origin, origin).start
    longer, adjusted, unmatched = {}, [], []
    for name, variable in VARIABLES.items():
        if (stations := getattr(history, name)) is None:
            continue
        archives = {point: _archive(files, name, first_year) for point, files in points.items()}
        columns = {}
        for station, column in stations.items():
            archive = _archive_for(station, history.name, archives)
            readings = columns[station] = column.dropna().tz_convert("UTC")
            if readings.empty or (earlier := archive[archive.index < readings.index[0]]).empty:
                continue
            if name not in unmeasured(config):
                offsets = _offsets(readings[readings.index < origin], archive.loc[:origin])
                if offsets is None:
                    unmatched.append(variable.label)
                    continue
                adjusted.append(variable.label)
                earlier = _shifted(earlier, offsets, variable)
            columns[station] = pd.concat([earlier, readings])
            longer[name] = columns
    tables = {
        name: pd.concat(columns, axis=1, sort=True).tz_convert(config.timezone)
        for name, columns in longer.items()
    }
    return replace(history, **tables), _notes(adjusted, unmatched)


def _archive_for(station: str, series: str, archives: dict[str, pd.Series]) -> pd.Series:
    """That of the point with the station's name, or else the mean in the hours that all have."""
    # A station that is named for its series has lost that part of its name in the history.
    for name in (f"{series} {station}", station, series):
        if name in archives:
            return archives[name]
    return pd.concat(archives, axis=1, sort=True).dropna().mean(axis=1)


def _archive(files: WeatherFiles, variable: str, first_year: int) -> pd.Series:
    paths = sorted(files.path(variable, "").glob("[0-9][0-9][0-9][0-9].csv"))
    wanted = [path for path in paths if int(path.stem) >= first_year]
    return _read(files, variable, tuple((path.name, path.stat().st_mtime_ns) for path in wanted))


@lru_cache(maxsize=8 * len(VARIABLES))
def _read(files: WeatherFiles, name: str, versions: tuple[tuple[str, int], ...]) -> pd.Series:
    """The possible values of some files. All series share them, until a file's time changes."""
    nothing = pd.Series(index=pd.DatetimeIndex([], tz="UTC"), dtype=float)
    values = pd.concat([nothing, *(files.values(name, file) for file, _ in versions)])
    return values[values.between(VARIABLES[name].lowest, VARIABLES[name].highest)]


def _offsets(readings: pd.Series, archive: pd.Series) -> Floats | None:
    """The mean of the readings less the archive in each of `_cells`, or None if one has too few."""
    if archive.empty:
        return None
    times, hours = nanoseconds(readings.index), nanoseconds(archive.index)
    # A station need not read on the hour, but a hole in the archive must not be bridged.
    before = hours[(np.searchsorted(hours, times, side="right") - 1).clip(0)]
    after = hours[np.searchsorted(hours, times).clip(max=len(hours) - 1)]
    is_covered = (before <= times) & (times <= after) & (after - before <= HOUR)
    differences = readings.to_numpy() - np.interp(times, hours, archive.to_numpy())
    cells = _cells(readings.index)[is_covered]
    counts = np.bincount(cells, minlength=12 * _PARTS_OF_DAY)
    if counts.min() < _FEWEST_READINGS:
        return None
    return np.bincount(cells, differences[is_covered]) / counts


def _shifted(archive: pd.Series, offsets: Floats, variable: Variable) -> pd.Series:
    shifted = (archive + offsets[_cells(archive.index)]).clip(*variable.true_range)
    # The nights stay dark, though a part of the day may hold a sunrise.
    return shifted.where(archive > 0, 0) if variable.name == "irradiance" else shifted


def _cells(times: pd.DatetimeIndex) -> Ints:
    """For each time, a number for its month and its part of the day."""
    return np.asarray((times.month - 1) * _PARTS_OF_DAY + times.hour * _PARTS_OF_DAY // 24)


def _notes(adjusted: list[str], unmatched: list[str]) -> list[str]:
    notes = []
    if adjusted:
        notes.append(
            f"Before your own readings begin, the {spelled_out([*dict.fromkeys(adjusted)])} is "
            "Open-Meteo's, shifted by its mean difference from them by month and time of day."
        )
    if unmatched:
        notes.append(
            f"Open-Meteo's earlier years of {spelled_out([*dict.fromkeys(unmatched)])} are not "
            "used: matching them to your own readings takes both in every month of the year."
        )
    return notes
