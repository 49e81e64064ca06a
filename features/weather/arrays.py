"""A history's weather as plain arrays, so that equal weather can be recognised by its content."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ridgecast.arrays import Floats, Ints


class Readings(NamedTuple):
    """One station's `values` (readings,) at their `times` (readings,) in UTC."""

    times: np.ndarray
    values: Floats


class ForecastRows(NamedTuple):
    """A history's table of forecasts as arrays (rows,).

    `station` holds positions in `stations`, and the times are in UTC.
    """

    stations: tuple[str, ...]
    station: Ints
    time: np.ndarray
    issued: np.ndarray
    value: Floats

    @classmethod
    def of(cls, table: pd.DataFrame) -> "ForecastRows":
        station, names = pd.factorize(table["station"])
        time, issued = _in_utc(table["time"]), _in_utc(table["issued"])
        return cls(tuple(names), station, time, issued, table["value"].to_numpy())

    def table(self) -> pd.DataFrame:
        """The table again, with its own copy of the values."""
        station = pd.Index(self.stations, dtype=str).take(self.station)
        return pd.DataFrame(
            {"station": station, "time": self.time, "issued": self.issued, "value": self.value}
        )


def _in_utc(times: pd.Series | pd.DatetimeIndex) -> np.ndarray:
    """Times as a NumPy array in their own unit, which takes no conversion."""
    return np.asarray(pd.DatetimeIndex(times).tz_convert(None))


def readings_of(table: pd.DataFrame) -> dict[str, Readings]:
    """By station, the readings of a table that has a column for each."""
    times, columns = _in_utc(table.index), table.to_numpy().T
    return {name: Readings(times, own) for name, own in zip(table, columns, strict=True)}
