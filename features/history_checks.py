"""Checks of what callers pass as the fields of a history.

Each check returns its field in the one form that the rest of the code expects: finite floats or
NaN, in the order of their zone-aware times. `name` is the series' name, for the error messages.
"""

from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from ridgecast.arrays import Ints
from ridgecast.errors import InputError
from ridgecast.features.categories import with_indicators
from ridgecast.local_time import DAY, HOUR, nanoseconds
from ridgecast.weather_variables import Variable

Timed = TypeVar("Timed", pd.Series, pd.DataFrame)
# The columns of a table of forecasts once it has been checked, with their types.
_FORECAST_COLUMNS = {
    "station": pd.StringDtype(na_value=np.nan),
    "time": pd.DatetimeTZDtype("ns", "UTC"),
    "issued": pd.DatetimeTZDtype("ns", "UTC"),
    "value": np.dtype(float),
}


def load(values: Any, name: str) -> pd.Series:
    """Check the load, which must be one Series."""
    if not isinstance(values, pd.Series):
        raise InputError(
            f"{name}: load must be a pandas Series by zone-aware time, not a "
            f"{type(values).__name__}. Select one column, or write pd.Series(values, times)."
        )
    return _by_time(values, f"{name}: load")


def readings(values: Any, name: str, variable: Variable) -> pd.DataFrame | None:
    """Check a weather variable's readings, and return them with a column for each station."""
    if (stations := columns(values, name, variable.name)) is not None:
        _check_possible(stations.to_numpy(), variable, f"{name}: {variable.name}")
    return stations


def inputs(values: Any, name: str) -> pd.DataFrame | None:
    """Check the inputs, and turn each that is categorical into indicators."""
    label = f"{name}: inputs"
    if isinstance(values, pd.Series):
        values = values.to_frame(values.name or "inputs")
    if isinstance(values, pd.DataFrame):
        values = with_indicators(values, label)
    elif isinstance(values, Mapping) and all(isinstance(v, pd.Series) for v in values.values()):
        tables = [with_indicators(each.to_frame(key), label) for key, each in values.items()]
        pairs = [pair for table in tables for pair in table.items()]
        own = {str(key): _by_time(column, f"{label} {key!r}") for key, column in pairs}
        if len(own) < len(pairs):
            raise InputError(f"{label} has two columns of one name. Rename one.")
        times = pd.concat(own, axis=1, sort=True).index if own else None
        values = {key: _held_at(times, column) for key, column in own.items()}
    return columns(values, name, "inputs")


def _held_at(times: pd.DatetimeIndex, values: pd.Series) -> pd.Series:
    """An input at the times of all inputs, so that a daily one has no gaps beside an hourly one.

    A value lasts for the shorter of the gaps around it, and a daily one through a 25-hour day.
    """
    if len(values) < 2 or len(values) == len(times):
        return values
    own, wanted = nanoseconds(values.index), nanoseconds(times)
    gaps = np.pad(np.diff(own), 1, mode="edge")
    step = np.minimum(gaps[:-1], gaps[1:])
    ends = own + np.where(step >= DAY - HOUR, (step + HOUR) // DAY * DAY + HOUR, step)
    latest = np.searchsorted(own, wanted, side="right") - 1
    return pd.Series(values.to_numpy()[latest], times).where(
        (latest >= 0) & (wanted < ends[latest])
    )


def columns(values: Any, name: str, kind: str) -> pd.DataFrame | None:
    """Turn a Series, a table or a mapping of Series into a table with named columns."""
    label = f"{name}: {kind}"
    if isinstance(values, pd.Series):
        values = values.to_frame(values.name or kind)
    if isinstance(values, Mapping) and all(isinstance(each, pd.Series) for each in values.values()):
        named = {str(key): _by_time(each, f"{label} {key!r}") for key, each in values.items()}
        values = pd.concat(named, axis=1, sort=True) if named else None
    if values is None:
        return None
    if not isinstance(values, pd.DataFrame):
        raise InputError(
            f"{label} must be a Series, a DataFrame or a dict of Series, by zone-aware time. "
            "Give its values their times, as in pd.Series(values, times)."
        )
    if values.columns.empty:
        return None
    names = pd.Index([str(column) for column in values.columns])
    if names.has_duplicates:
        raise InputError(f"{label} has two columns {names[names.duplicated()][0]!r}. Rename one.")
    if not names.identical(values.columns):
        values = values.set_axis(names, axis=1)
    return _by_time(values, label)


def forecasts(table: Any, name: str, variable: Variable) -> pd.DataFrame | None:
    """Check a weather variable's forecasts, and return them as a sorted table."""
    if table is None:
        return None
    label = f"{name}: {variable.forecast}"
    table = _issues(table, label)
    _check_possible(table["value"].to_numpy(), variable, label)
    return table


def load_forecasts(tables: Any, name: str) -> dict[str, pd.DataFrame]:
    """Check other people's forecasts of the load, and return them as sorted tables by name."""
    if not isinstance(tables, Mapping | None):
        raise InputError(
            f'{name}: load_forecasts must be a dict by name, as in {{"vendor": table}}, not a '
            f"{type(tables).__name__}."
        )
    checked = {}
    for key, given in (tables or {}).items():
        label = f"{name}: load_forecasts {key!r}"
        checked[str(key)] = table = _issues(given, label)
        if table["station"].nunique() > 1:
            raise InputError(f"{label} has several stations. Give each a name of its own.")
    return dict(sorted(checked.items()))


def _issues(table: Any, label: str) -> pd.DataFrame:
    if isinstance(table, pd.Series):
        table = _by_time(table, label).rename("value").rename_axis("time").reset_index()
    if not isinstance(table, pd.DataFrame) or table.columns.has_duplicates:
        raise InputError(
            f"{label} must be a Series by zone-aware time, or a DataFrame with one column each "
            "of `time`, `value`, and optionally `issued` and `station`."
        )
    if missing := {"time", "value"} - set(table.columns):
        raise InputError(f"{label} lacks the column {min(missing)!r}.")
    table = table.reset_index(drop=True)
    if not _has_final_columns(table):
        table = _with_final_columns(table, label)
    return _in_order(table, label)


def _has_final_columns(table: pd.DataFrame) -> bool:
    """Whether a table of forecasts needs no conversion, as when it was checked before."""
    return (
        list(table.dtypes.items()) == list(_FORECAST_COLUMNS.items())
        and not table["time"].hasnans
        and not table["station"].hasnans
        and bool(np.isfinite(table["value"].to_numpy()).all())
    )


def _with_final_columns(table: pd.DataFrame, label: str) -> pd.DataFrame:
    """Convert the columns of a table of forecasts, and drop rows without a time or a value."""
    table = table.reindex(columns=list(_FORECAST_COLUMNS))
    for column in ("time", "issued"):
        if table[column].isna().all():
            table[column] = pd.Series(pd.NaT, table.index, "datetime64[ns, UTC]")
        if (times := _zoned(pd.Index(table[column]))) is None:
            raise InputError(f"{label}: {column!r} must hold zone-aware times. Use `tz_localize`.")
        table[column] = times.tz_convert("UTC").as_unit("ns")
    table["value"] = _numbers(table["value"], label)
    table = table.dropna(subset=["time", "value"], ignore_index=True)
    table["station"] = table["station"].astype(str).fillna("")
    return table


def _in_order(table: pd.DataFrame, label: str) -> pd.DataFrame:
    """Sort forecasts by time, then by issue time, then by station, and refuse repeated rows."""
    station = pd.factorize(table["station"])[0]
    keys = np.array([station, nanoseconds(table["issued"]), nanoseconds(table["time"])])
    follows = np.zeros(keys[0, 1:].shape, bool)  # whether each row belongs after the one before
    for key in keys:
        follows = (key[1:] > key[:-1]) | ((key[1:] == key[:-1]) & follows)
    if follows.all():
        return table
    order = np.lexsort(keys)
    repeated = (np.diff(keys[:, order]) == 0).all(axis=0)
    if repeated.any():
        time = table["time"].iloc[order[repeated.argmax()]]
        raise InputError(
            f"{label} has two values of one issue at {time}. "
            "Keep one, or tell them apart by `issued` or `station`."
        )
    return table.iloc[order].reset_index(drop=True)


def _by_time(values: Timed, label: str) -> Timed:
    """Check that each row has a zone-aware time of its own, and sort the rows by it."""
    index = _zoned(values.index)
    if index is values.index and _is_rising(index.asi8):
        # Most data is in order already, and needs none of the slower steps below.
        return _numbers(values, label)
    if index is None or index.hasnans:
        raise InputError(
            f"{label} needs an index of zone-aware times. Use `tz_localize` to state their zone."
        )
    if index.has_duplicates:
        raise InputError(
            f"{label} has two values at {index[index.duplicated()][0]}. Keep one of them."
        )
    return _numbers(values, label).set_axis(index).sort_index()


def _is_rising(instants: Ints) -> bool:
    """Whether there are times, each later than the one before. NaT counts as the earliest time."""
    return bool(
        len(instants) and instants[0] != pd.NaT.value and (instants[1:] > instants[:-1]).all()
    )


def _zoned(times: pd.Index) -> pd.DatetimeIndex | None:
    """Convert zone-aware times, however they are stored. Return None for anything else."""
    if isinstance(times.dtype, pd.DatetimeTZDtype):
        return times
    if isinstance(times.dtype, pd.ArrowDtype):
        zone = getattr(times.dtype.pyarrow_dtype, "tz", None)
        return (
            pd.DatetimeIndex(times.astype("datetime64[ns, UTC]")).tz_convert(zone) if zone else None
        )
    if len(times) and all(getattr(time, "tzinfo", None) for time in times.dropna()):
        # Times with several UTC offsets are stored as objects.
        return pd.to_datetime(times, utc=True)
    return None


def _numbers(values: Timed, label: str) -> Timed:
    try:
        numbers = values.astype(float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{label} must hold numbers: {error}.") from None
    if np.isinf(numbers.to_numpy()).any():
        raise InputError(f"{label} holds an infinite value. Mark missing values as NaN.")
    return numbers


def _check_possible(values: np.ndarray, variable: Variable, label: str) -> None:
    if (wrong := values[(values < variable.lowest) | (values > variable.highest)]).size:
        raise InputError(
            f"{label} holds {wrong[0]:g}, which is no {variable.label} in {variable.unit}. "
            "Convert the unit, and mark missing values as NaN."
        )
