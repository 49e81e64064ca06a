"""The table that a registered model takes, in `mlflow.pyfunc` and over HTTP."""

import pandas as pd

from ridgecast.errors import InputError
from ridgecast.features.history import History, weather_of
from ridgecast.weather_variables import FORECASTS, VARIABLES

_HAS_OFFSET = r".*(?:Z|[+-]\d\d:?\d\d)$"


def input_columns(history: History) -> list[str]:
    """The numeric columns that a model trained on this history takes, beside `time`."""
    return [column for columns in _groups(history).values() for column in columns]


def as_history(table: pd.DataFrame, trained_on: History) -> History:
    """An input table as the history that its model expects. An absent column is missing data."""
    text = table["time"].astype(str)
    if not text.str.fullmatch(_HAS_OFFSET).all():
        raise InputError("Each `time` needs its offset, as in 2019-08-01T09:00:00+09:00.")
    times = pd.DatetimeIndex(pd.to_datetime(text, format="ISO8601", utc=True), name="time")
    if times.has_duplicates:
        raise InputError(f"The time {text[times.duplicated()].iloc[0]} stands in two rows.")
    values = table.set_axis(times.tz_convert(trained_on.load.index.tz)).sort_index()
    parts = {
        group: values.reindex(columns=[*names]).astype(float).rename(columns=names)
        for group, names in _groups(trained_on).items()
        if names
    }
    for part in parts.keys() & FORECASTS:
        parts[part] = parts[part].reset_index().melt("time", var_name="station").dropna()
    load, of_load = parts.pop("load")["load"].dropna(), dict(parts.pop("load_forecasts", {}))
    return History(load, **parts, name=trained_on.name, load_forecasts=of_load)


def _groups(history: History) -> dict[str, dict[str, str]]:
    """For each part of a history, its columns' names in the table and in that part."""
    groups = {"load": {"load": "load"}}
    for name, variable in VARIABLES.items():
        readings, forecasts = weather_of(history, name)
        groups[name] = _named(name, [] if readings is None else list(readings.columns))
        stations = [] if forecasts is None else list(forecasts["station"].unique())
        groups[variable.forecast] = _named(variable.forecast, stations)
    groups["load_forecasts"] = {f"load_forecast:{name}": name for name in history.load_forecasts}
    inputs = [] if history.inputs is None else history.inputs.columns
    return groups | {"inputs": {f"input:{name}": name for name in inputs}}


def _named(group: str, stations: list[str]) -> dict[str, str]:
    return {group if len(stations) == 1 else f"{group}:{name}": name for name in stations}
