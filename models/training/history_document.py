"""A history as a part of a model file's document. Its values are stored exactly."""

from typing import Any

import numpy as np
import pandas as pd

from ridgecast.arrays import Ints
from ridgecast.features.history import History, weather_of
from ridgecast.local_time import nanoseconds, zoned_times
from ridgecast.weather_variables import VARIABLES


def time_steps(times: pd.DatetimeIndex | pd.Series) -> Ints:
    """Times as the nanoseconds from each to the next, which compress to almost nothing."""
    return np.diff(nanoseconds(times), prepend=0)


def history_document(history: History) -> dict[str, Any]:
    def table(values: pd.DataFrame | None) -> dict[str, Any] | None:
        if values is None:
            return None
        steps = time_steps(values.index)
        return {"steps": steps, "columns": list(values.columns), "values": values.to_numpy()}

    def issues(rows: pd.DataFrame | None) -> dict[str, Any] | None:
        if rows is None:
            return None
        return {
            "station": rows["station"].to_numpy(dtype=str),
            "time": nanoseconds(rows["time"]),
            "issued": nanoseconds(rows["issued"]),
            "value": rows["value"].to_numpy(),
        }

    load = table(history.load.to_frame("load"))
    document: dict[str, Any] = {"name": history.name, "load": load, "inputs": table(history.inputs)}
    for variable in VARIABLES.values():
        readings, forecasts = weather_of(history, variable.name)
        document |= {variable.name: table(readings), variable.forecast: issues(forecasts)}
    if history.load_forecasts:
        document["load_forecasts"] = [
            {"name": name, "issues": issues(rows)} for name, rows in history.load_forecasts.items()
        ]
    return document


def history_from(document: dict[str, Any], timezone: str) -> History:
    def table(stored: dict[str, Any]) -> pd.DataFrame:
        if "issued" in stored:
            times = {key: zoned_times(stored[key], timezone) for key in ("time", "issued")}
            return pd.DataFrame(stored | times)
        index = zoned_times(stored["steps"].cumsum(), timezone)
        return pd.DataFrame(stored["values"], index, stored["columns"], copy=False)

    fields = {key: table(stored) for key, stored in document.items() if isinstance(stored, dict)}
    of_load = {each["name"]: table(each["issues"]) for each in document.get("load_forecasts", ())}
    load = fields.pop("load")["load"]
    return History(load, **fields, name=document["name"], load_forecasts=of_load)
