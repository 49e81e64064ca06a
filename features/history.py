"""The data of one series, as a forecaster takes it."""

from dataclasses import dataclass
from typing import Self

import pandas as pd

from ridgecast.errors import InputError
from ridgecast.features import history_checks as checks
from ridgecast.features.history_checks import Timed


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
        name = str(self.name)
        checked = {
            "name": name,
            "load": checks.load(self.load, name),
            "temperature": checks.readings(self.temperature, name),
            "temperature_forecast": checks.forecasts(self.temperature_forecast, name),
            "inputs": checks.columns(self.inputs, name, "inputs"),
        }
        for field, value in checked.items():
            object.__setattr__(self, field, value)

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
        """This history, with `earlier` standing for all before its start or before `keep_until`.

        A station or input that only `earlier` has is missing from then on.
        """

        def join(old: Timed | None, new: Timed | None) -> Timed | None:
            if new is None or new.empty:
                return old
            if old is None:
                return new
            kept = old[old.index < max(keep_until, new.index[0])].tz_convert(new.index.tz)
            joined = pd.concat([kept, new[new.index > kept.index[-1]] if len(kept) else new])
            if old.ndim == 2 and len(added := new.columns.difference(old.columns)):
                return pd.concat([joined.drop(columns=added), new[added]], axis=1, sort=True)
            return joined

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


def as_history(data: object) -> History:
    """What a caller gave as a history. A Series is its load."""
    if isinstance(data, pd.Series):
        return History(data)
    if isinstance(data, History):
        return data
    raise InputError(
        f"a history must be a History or a Series of load, not a {type(data).__name__}. Write "
        "History(load, temperature), each a Series by zone-aware time. From a table, take one "
        'series at a time, as in table.set_index("time")["load"].'
    )
