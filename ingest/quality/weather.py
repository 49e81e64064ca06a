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
from ridgecast.weather_limits import LEAP, LIMITS, TIMES_USUAL, Limits
from ridgecast.weather_variables import DARK, TEMPERATURE, Variable

_HOTTEST = 60  # °C; just beyond the world record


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
        screening.judge_by_habit(_checks_of(variable))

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
    leap = np.abs(line.changes) > np.minimum(5 * line.steps_taken, LEAP)
    return {"dropout": (line.values == 0) & leap[first]}


def _stuck(line: Timeline, limits: Limits) -> dict[str, Flags]:
    low, high = limits.moves_between
    among = (line.values > low) & (line.values < high)
    return {"stuck": long_repeats(line, limits.stuck_hours, among, TIMES_USUAL)}


def _dark_days(line: Timeline) -> dict[str, Flags]:
    """Darkness that outlasts the night by far, as a dead sensor or another unit gives."""
    is_dark = line.values <= DARK
    darkness = replace(line, values=is_dark.astype(float))
    return {"dropout": long_repeats(darkness, 20, is_dark, times_usual=1.25)}


def _spikes(line: Timeline, smallest: float) -> dict[str, Flags]:
    return spikes(line, smallest, patience_hours=3)


def _checks_of(variable: Variable) -> list[Check]:
    limits = LIMITS[variable.name]
    checks: list[Check] = []
    if variable.name == "irradiance":
        checks.append(_dark_days)
    elif variable.unit == "°C" or variable.name == "humidity":
        checks.append(_dropouts)
    checks.append(partial(_stuck, limits=limits))
    if np.isfinite(limits.spike):
        checks.append(partial(_spikes, smallest=limits.spike))
    return checks
