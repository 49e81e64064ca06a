"""Downloaded weather as plain CSV files, one for each variable under the same name."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from ridgecast.atomic import write_text
from ridgecast.weather_variables import VARIABLES

STATION = "station"
_UTC = "+0000"  # put on and taken off by hand, as pandas is many times slower with an offset
# In bytes, about 25 forecasts. An ingest looks at every file, and reads a changed one whole.
_FULL_FILE = 400_000


@dataclass(frozen=True)
class WeatherFiles:
    """The temperature's files lie in a place's `folder`, and the others' in folders below it.

    A `station` is written in each row, so that the store tells several places apart.
    """

    folder: Path
    station: str = ""

    def path(self, variable: str, name: str) -> Path:
        return self.folder / name if variable == "temperature" else self.folder / variable / name

    def last_with_room(self, pattern: str) -> str | None:
        """The last of the names that match, unless that file is full."""
        last = max(self.folder.glob(pattern), key=lambda path: path.name, default=None)
        return last.name if last and last.stat().st_size < _FULL_FILE else None

    def add(self, name: str, weather: pd.DataFrame, issued: pd.Series | None = None) -> None:
        """Write hourly values by variable. The file's own stay for any other hour or issue."""
        # The temperature comes last, as its file stands for them all in the cache.
        for variable in sorted(weather, key=lambda variable: variable == "temperature"):
            new = weather[[variable]] if issued is None else weather[[variable]].join(issued)
            if len(new := new.dropna()):
                path = self.path(variable, name)
                rows = pd.concat([_read(path, variable), new]).reset_index(names="time")
                keys = ["time"] if issued is None else ["issued", "time"]
                rows = rows.drop_duplicates(keys, keep="last").sort_values(keys)
                _write(rows, path, variable, self.station)

    def values(self, variable: str, name: str) -> pd.Series:
        """What a file holds, which is nothing if there is none."""
        table = _read(self.path(variable, name), variable)
        nothing = pd.Series(index=pd.DatetimeIndex([], tz="UTC"), dtype=float)
        return nothing if table is None else table[variable]

    def hold(self, name: str, hours: pd.DatetimeIndex) -> bool:
        """Whether every variable has all of these hours."""
        return all(hours.isin(self.values(variable, name).index).all() for variable in VARIABLES)


def _read(path: Path, variable: str) -> pd.DataFrame | None:
    """None for a file that is missing or damaged, which the next download then replaces."""
    try:
        table = pd.read_csv(path, usecols=lambda name: name != STATION)
        table = table.astype({variable: float}).dropna()
        for column in table.columns.drop(variable):
            stamps = table[column].astype(str).str.removesuffix(_UTC)
            table[column] = pd.to_datetime(stamps, format="%Y-%m-%dT%H:%M:%S", utc=True)
        return table.set_index("time")
    except (FileNotFoundError, ValueError, KeyError):
        return None


def _write(table: pd.DataFrame, path: Path, variable: str, station: str) -> None:
    for column in table.columns.drop(variable):
        stamps = np.datetime_as_string(table[column].dt.tz_convert(None).to_numpy(), "s")
        table[column] = np.char.add(stamps, _UTC)
    if station:
        table[STATION] = station
    write_text(table.to_csv(index=False, lineterminator="\n"), path)
