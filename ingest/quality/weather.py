"""The checks of the weather's readings and forecasts."""

from collections.abc import Set
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from ridgecast.arrays import Flags, runs
from ridgecast.ingest.faults import Fault, stretches
from ridgecast.ingest.merging import Merged, merge
from ridgecast.ingest.quality.checkpoints import Checkpoint
from ridgecast.ingest.quality.habits import Check, long_repeats, spikes
from ridgecast.ingest.quality.screening import Screened, Screening
from ridgecast.ingest.quality.timeline import Timeline
from ridgecast.ingest.quality.units import celsius, in_fahrenheit
from ridgecast.origins import DailyOrigins
from ridgecast.weather_variables import DARK, TEMPERATURE, Variable

_HOTTEST = 60  # °C; just beyond the world record
_SATURATED = 97  # % of humidity, at which many sensors rest in fog


def screen_readings(
    variable: Variable,
    merged: Merged,
    origins: DailyOrigins,
    off: Set[str] = frozenset(),
    checkpoint: Checkpoint | None = None,
) -> Screened:
    def impossible(screening: Screening) -> None:
        screening.reject("impossible", _is_impossible(screening.line.values, variable))

    def by_habit(screening: Screening) -> None:
        screening.judge_by_habit(_MOVES[variable.name])

    units = [_degree_units] if variable.unit == "°C" else []
    screening = Screening(merged, origins, pd.Timedelta(0), off, checkpoint)
    return screening.run(*units, impossible, by_habit)


def screen_forecasts(
    variable: Variable, rows: pd.DataFrame, off: Set[str]
) -> tuple[pd.DataFrame, list[Fault]]:
    """The `time`, `value` and `issued` of the stored forecasts that are possible."""
    rows, faults = merge(rows, off)
    impossible = _is_impossible(rows["value"].to_numpy(), variable) & ("impossible" not in off)
    faults += stretches("impossible", pd.DatetimeIndex(rows["time"]), impossible)
    return rows.loc[~impossible, ["time", "value", "issued"]], faults


def _is_impossible(values: np.ndarray, variable: Variable) -> np.ndarray:
    highest = _HOTTEST if variable is TEMPERATURE else variable.highest
    return (values < variable.lowest) | (values > highest)


def _degree_units(screening: Screening) -> None:
    if "unit_change" in screening.off:
        return
    line = screening.line
    fahrenheit = in_fahrenheit(line)
    screening.report("unit_change", fahrenheit, "read as °F to match the rest")
    screening.line = replace(line, values=np.where(fahrenheit, celsius(line.values), line.values))


def _dropouts(line: Timeline) -> dict[str, Flags]:
    """Exactly 0, reached by a leap that is faster than weather, in °C or in % of humidity."""
    first, _ = runs(line.changes != 0)
    leap = np.abs(line.changes) > np.minimum(5 * line.steps_taken, 15)
    return {"dropout": (line.values == 0) & leap[first]}


def _stuck(
    line: Timeline, hours: float, between: tuple[float, float] | None = None
) -> dict[str, Flags]:
    """Only values `between` two limits count, where the weather can rest at those."""
    among = True if between is None else (line.values > between[0]) & (line.values < between[1])
    return {"stuck": long_repeats(line, hours, among)}


def _dark_days(line: Timeline) -> dict[str, Flags]:
    """Darkness that outlasts the night by far, as a dead sensor or another unit gives."""
    is_dark = line.values <= DARK
    darkness = replace(line, values=is_dark.astype(float))
    return {"dropout": long_repeats(darkness, 20, is_dark, times_usual=1.25)}


def _spikes(line: Timeline, smallest: float) -> dict[str, Flags]:
    return spikes(line, smallest, patience_hours=3)


_DEGREES = (_dropouts, partial(_stuck, hours=6), partial(_spikes, smallest=10))
# Clouds come and go at once, so sunshine has no spikes.
_MOVES: dict[str, tuple[Check, ...]] = {
    "temperature": _DEGREES,
    "dew_point": _DEGREES,
    "irradiance": (_dark_days, partial(_stuck, hours=3, between=(DARK, np.inf))),
    "cloud_cover": (partial(_stuck, hours=48, between=(0, 100)),),
    "humidity": (
        _dropouts,
        partial(_stuck, hours=12, between=(0, _SATURATED)),
        partial(_spikes, smallest=50),
    ),
    "wind_speed": (partial(_stuck, hours=24), partial(_spikes, smallest=80)),
}
