"""The data of one series, as a forecaster takes it."""

from dataclasses import dataclass
from typing import Self, TypeVar

import numpy as np
import pandas as pd

from ridgecast.errors import InputError
from ridgecast.local_time import nanoseconds

Timed = TypeVar("Timed", pd.Series, pd.DataFrame)

# No air temperature lies outside this range in °C, while most in kelvin and many in °F do.
_AIR_TEMPERATURES = (-90.0, 70.0)


@dataclass(frozen=True, eq=False)
class History:
    """Load, and what is known of the weather, on zone-aware times.

    It may reach past an origin: a forecaster takes only what was known then. NaN means missing.

    Parameters
    ----------
    load : Series
        Mean MW by interval start, at the forecast's step or a finer one.
    temperature : Series or DataFrame, optional
        Readings in °C, a column for each station.
    temperature_forecast : DataFrame or Series, optional
        Columns `time` and `value`, and optionally `issued` and `station`. A value without an
        issue time counts as known at every origin.
    inputs : DataFrame, optional
        Other numbers known ahead, a column each.
    name : str
        Fills the `series` column of forecasts.
    """

    load: pd.Series
    temperature: pd.DataFrame | None = None
    temperature_forecast: pd.DataFrame | None = None
    inputs: pd.DataFrame | None = None
    name: str = "load"

    def __post_init__(self) -> None:
        if not isinstance(self.load, pd.Series):
            raise InputError(f"{self.name}: load must be a pandas Series. Select one column.")
        checked = {
            "load": _checked(self.load, f"{self.name}: load"),
            "temperature": _checked_columns(self.temperature, self.name, "temperature"),
            "temperature_forecast": _checked_forecasts(self.temperature_forecast, self.name),
            "inputs": _checked_columns(self.inputs, self.name, "inputs"),
        }
        for field, value in checked.items():
            object.__setattr__(self, field, value)
        if self.temperature is not None:
            _check_celsius(self.temperature.to_numpy(), f"{self.name}: temperature")

    def between(self, start: pd.Timestamp, end: pd.Timestamp, ahead: pd.Timedelta) -> Self:
        """The load from `start` to before `end`, with the other data to `ahead` later."""

        def cut(values: Timed | None, stop: pd.Timestamp) -> Timed | None:
            if values is None:
                return None
            return values[(values.index >= start) & (values.index < stop)]

        forecasts = self.temperature_forecast
        if forecasts is not None:
            wanted = forecasts["time"].between(start, end + ahead) & ~(forecasts["issued"] > end)
            forecasts = forecasts[wanted]
        return type(self)(
            cut(self.load, end),
            cut(self.temperature, end + ahead),
            forecasts,
            cut(self.inputs, end + ahead),
            self.name,
        )

    def after(self, earlier: "History", keep_until: pd.Timestamp) -> Self:
        """This history, with `earlier` standing for all before its start or before `keep_until`."""

        def join(old: Timed | None, new: Timed | None) -> Timed | None:
            if new is None or new.empty:
                return old
            if old is None or (old.ndim == 2 and set(old.columns) != set(new.columns)):
                return new
            kept = old[old.index < max(keep_until, new.index[0])].tz_convert(new.index.tz)
            return pd.concat([kept, new[new.index > kept.index[-1]]]) if len(kept) else new

        old, forecasts = earlier.temperature_forecast, self.temperature_forecast
        if old is not None and forecasts is not None:
            cut = max(keep_until, forecasts["time"].iloc[0]) if len(forecasts) else None
            parts = [old[old["time"] < cut], forecasts[forecasts["time"] >= cut]] if cut else [old]
            forecasts = pd.concat(parts)
        return type(self)(
            join(earlier.load, self.load),
            join(earlier.temperature, self.temperature),
            old if forecasts is None else forecasts,
            join(earlier.inputs, self.inputs),
            self.name,
        )


def _checked(values: Timed, label: str) -> Timed:
    index = values.index
    if not isinstance(index, pd.DatetimeIndex) or index.tz is None or index.hasnans:
        raise InputError(
            f"{label} needs an index of zone-aware times. Use `tz_localize` to state their zone."
        )
    if index.has_duplicates:
        raise InputError(
            f"{label} has two values at {index[index.duplicated()][0]}. Keep one of them."
        )
    try:
        numbers = values.astype(float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{label} must hold numbers: {error}.") from None
    if np.isinf(numbers.to_numpy()).any():
        raise InputError(f"{label} holds an infinite value. Mark missing values as NaN.")
    return numbers.sort_index()


def _checked_columns(
    values: pd.Series | pd.DataFrame | None, name: str, kind: str
) -> pd.DataFrame | None:
    if values is None:
        return None
    if isinstance(values, pd.Series):
        values = values.to_frame(values.name or kind)
    if values.columns.empty:
        return None
    return _checked(values.rename(columns=str), f"{name}: {kind}")


def _checked_forecasts(table: pd.Series | pd.DataFrame | None, name: str) -> pd.DataFrame | None:
    if table is None:
        return None
    label = f"{name}: temperature_forecast"
    if isinstance(table, pd.Series):
        table = _checked(table, label).rename("value").rename_axis("time").reset_index()
    if missing := {"time", "value"} - set(table.columns):
        raise InputError(f"{label} lacks the column {min(missing)!r}.")
    table = table.reset_index(drop=True).reindex(columns=["station", "time", "issued", "value"])
    for column in ("time", "issued"):
        if table[column].isna().all():
            table[column] = pd.Series(pd.NaT, table.index, "datetime64[ns, UTC]")
        if not isinstance(table[column].dtype, pd.DatetimeTZDtype):
            raise InputError(f"{label}: {column!r} must hold zone-aware times.")
        table[column] = table[column].dt.tz_convert("UTC").dt.as_unit("ns")
    table = table.dropna(subset=["time", "value"]).astype({"value": float})
    table["station"] = table["station"].astype(str).fillna("")
    _check_celsius(table["value"].to_numpy(), label)
    keys = np.array(
        [pd.factorize(table["station"])[0], *map(nanoseconds, (table["issued"], table["time"]))]
    )
    order = np.lexsort(keys)
    repeated = (np.diff(keys[:, order]) == 0).all(axis=0)
    if repeated.any():
        time = table["time"].iloc[order[repeated.argmax()]]
        raise InputError(
            f"{label} has two values of one issue at {time}. "
            "Keep one, or tell them apart by `issued` or `station`."
        )
    return table.iloc[order].reset_index(drop=True)


def _check_celsius(values: np.ndarray, label: str) -> None:
    low, high = _AIR_TEMPERATURES
    if (wrong := values[(values < low) | (values > high)]).size:
        raise InputError(
            f"{label} holds {wrong[0]:g}, which is no air temperature in °C. "
            "Convert the unit, and mark missing values as NaN."
        )
