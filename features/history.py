"""The data of one series, as a forecaster takes it."""

import dataclasses
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Self

import numpy as np
import pandas as pd

from ridgecast.errors import InputError
from ridgecast.features import history_checks as checks
from ridgecast.features.history_checks import Timed
from ridgecast.weather_variables import FORECASTS, VARIABLES

# The fields that are indexed by time. Those of forecasts are tables with a column of times.
_BY_TIME = ("load", "inputs", *VARIABLES)


@dataclass(frozen=True, eq=False)
class History:
    """Load, and what is known of the weather, on zone-aware times.

    It may reach past an origin: a forecaster takes only what was known then. NaN means missing.

    Parameters
    ----------
    load : Series
        Mean MW by interval start, at the forecast's step or a finer one.
    temperature : Series, DataFrame or dict of Series, optional
        Readings in °C, a column for each station.
    temperature_forecast : DataFrame or Series, optional
        Columns `time` and `value`, and optionally `issued` and `station`. A value without an
        issue time counts as known at every origin.
    inputs : DataFrame or dict of Series, optional
        Other values known ahead, a column each. A categorical or text column becomes a column of
        0 and 1 for each category, named like `mode=1`.
    name : str
        Fills the `series` column of forecasts.
    irradiance, cloud_cover, humidity, dew_point, wind_speed : optional
        Like `temperature`, in W/m², %, %, °C and km/h, and each with its `_forecast`. Irradiance
        is the mean of the interval that ends at its time.
    load_forecasts : dict of DataFrame or Series, optional
        Other people's forecasts of this load, by name. Each is like `temperature_forecast`, with
        the mean MW of the interval that starts at its `time`.
    """

    load: pd.Series
    temperature: pd.DataFrame | None = None
    temperature_forecast: pd.DataFrame | None = None
    inputs: pd.DataFrame | None = None
    name: str = "load"
    _: KW_ONLY
    irradiance: pd.DataFrame | None = None
    irradiance_forecast: pd.DataFrame | None = None
    cloud_cover: pd.DataFrame | None = None
    cloud_cover_forecast: pd.DataFrame | None = None
    humidity: pd.DataFrame | None = None
    humidity_forecast: pd.DataFrame | None = None
    dew_point: pd.DataFrame | None = None
    dew_point_forecast: pd.DataFrame | None = None
    wind_speed: pd.DataFrame | None = None
    wind_speed_forecast: pd.DataFrame | None = None
    load_forecasts: Mapping[str, pd.DataFrame] = dataclasses.field(default_factory=dict)

    def __post_init__(self) -> None:
        name = str(self.name)
        checked = {
            "name": name,
            "load": checks.load(self.load, name),
            "inputs": checks.inputs(self.inputs, name),
            "load_forecasts": checks.load_forecasts(self.load_forecasts, name),
        }
        for each in VARIABLES.values():
            checked[each.name] = checks.readings(getattr(self, each.name), name, each)
            checked[each.forecast] = checks.forecasts(getattr(self, each.forecast), name, each)
        for field, value in checked.items():
            object.__setattr__(self, field, value)

    def between(self, start: pd.Timestamp, end: pd.Timestamp, ahead: pd.Timedelta) -> Self:
        """Cut out the load from `start` to before `end`.

        All else is kept for the time `ahead` beyond the end. Forecasts that were issued after the
        end are left out.
        """

        def cut(table: pd.DataFrame) -> pd.DataFrame:
            is_too_new = table["issued"] > end  # False where there is no issue time
            return table[table["time"].between(start, end + ahead) & ~is_too_new]

        fields = {}
        for field in _BY_TIME:
            if (values := getattr(self, field)) is not None:
                stop = end if field == "load" else end + ahead
                rows = slice(_rows_before(values, start), _rows_before(values, stop))
                fields[field] = values.iloc[rows].copy()  # A view would keep all rows in memory.
        for field in FORECASTS:
            if (table := getattr(self, field)) is not None:
                fields[field] = cut(table)
        of_load = {name: cut(table) for name, table in self.load_forecasts.items()}
        return type(self)(**fields, name=self.name, load_forecasts=of_load)

    def after(self, earlier: "History", keep_until: pd.Timestamp) -> Self:
        """Continue an `earlier` history with this one.

        Each field takes the earlier values until its own begin, and at least until `keep_until`.
        A station, input or load forecast that only the earlier history has ends where it ended.
        """
        fields = {}
        for field in (*_BY_TIME, *FORECASTS):
            old, new = getattr(earlier, field), getattr(self, field)
            is_forecast = field in FORECASTS
            if new is None or new.empty:
                # An empty table of forecasts still says that the variable is to be forecast.
                fields[field] = new if old is None and is_forecast else old
            elif old is None:
                fields[field] = new
            else:
                join = _joined_forecasts if is_forecast else _joined
                fields[field] = join(old, new, keep_until)
        of_load = dict(earlier.load_forecasts)
        for name, new in self.load_forecasts.items():
            old = of_load.setdefault(name, new)
            if old is not new and not new.empty:
                of_load[name] = _joined_forecasts(old, new, keep_until).assign(station="")
        return type(self)(**fields, name=self.name, load_forecasts=of_load)


def _rows_before(values: Timed, time: pd.Timestamp) -> int:
    return int(np.count_nonzero(values.index < time))


def _joined(old: Timed, new: Timed, keep_until: pd.Timestamp) -> Timed:
    """Old values followed by new ones. A column that only the new values have is kept whole."""
    kept = old.iloc[: _rows_before(old, max(keep_until, new.index[0]))].tz_convert(new.index.tz)
    overlap = np.count_nonzero(new.index <= kept.index[-1]) if len(kept) else 0
    joined = pd.concat([kept, new.iloc[overlap:]])
    if old.ndim == 2 and len(added := new.columns.difference(old.columns)):
        return pd.concat([joined.drop(columns=added), new[added]], axis=1, sort=True)
    return joined


def _joined_forecasts(old: Timed, new: Timed, keep_until: pd.Timestamp) -> Timed:
    """Old forecasts followed by new ones, cut by the time that they are for."""
    cut = max(keep_until, new["time"].iloc[0])
    kept, overlap = np.count_nonzero(old["time"] < cut), np.count_nonzero(new["time"] < cut)
    return pd.concat([old.iloc[:kept], new.iloc[overlap:]], ignore_index=True)


def weather_of(history: History, variable: str) -> tuple[pd.DataFrame | None, pd.DataFrame | None]:
    """A variable's readings and its forecasts."""
    return getattr(history, variable), getattr(history, VARIABLES[variable].forecast)


def variables_of(history: History) -> list[str]:
    """The weather variables that have readings or forecasts."""
    return [
        name for name in VARIABLES if any(table is not None for table in weather_of(history, name))
    ]


def as_history(data: object) -> History:
    """Accept a History as it is, or a Series as the load of one."""
    if isinstance(data, pd.Series):
        return History(data)
    if isinstance(data, History):
        return data
    raise InputError(
        f"a history must be a History or a Series of load, not a {type(data).__name__}. Write "
        "History(load, temperature), each a Series by zone-aware time. From a table, take one "
        'series at a time, as in table.set_index("time")["load"], or give a Portfolio all of them.'
    )
