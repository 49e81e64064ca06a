"""The ways in which a forecast can fall short of what its settings promise, and their labels."""

from collections.abc import Iterable
from enum import StrEnum
from typing import NamedTuple

import numpy as np
import pandas as pd

from ridgecast.arrays import Floats
from ridgecast.features.categories import is_indicator
from ridgecast.features.conditions import LEAST_USABLE_DAYS, has_history
from ridgecast.features.gridded_history import Conditions, GriddedHistory
from ridgecast.phrases import listed
from ridgecast.weather_variables import VARIABLES

_LABEL_START = "fallback-"
_TOO_SHORT = f"has fewer than {LEAST_USABLE_DAYS} whole days to learn from"


class Fallback(StrEnum):
    """Why a forecast is not the regular one. A table's `model` column shows these words."""

    LATE_LOAD = "late-load"
    NO_WEATHER = "no-weather"
    NO_INPUTS = "no-inputs"
    EARLY_ORIGIN = "early-origin"
    NEW_LEVEL = "new-level"
    IMPLAUSIBLE = "implausible"
    NO_MODEL = "no-model"
    NAIVE = "naive"
    NEW_SERIES = "new-series"
    MISSING_PARTS = "missing-parts"


class Caveat(NamedTuple):
    """A warning. Its `text` may hold for many days, and its `detail` is particular to one."""

    text: str
    detail: str = ""

    def __str__(self) -> str:
        return f"{self.text} ({self.detail})" if self.detail else self.text


def shortfalls(
    gridded: GriddedHistory, conditions: Conditions, day: int, origin: int
) -> dict[Fallback, Caveat]:
    """The fallbacks that follow from what the origin of a day lacked, each with its cause."""
    causes = {}
    cutoff = gridded.cutoffs(np.array([day]), conditions.issue_minute)
    # A young series has no model of its own for late load.
    is_late = conditions.late_hours or not has_history(gridded, np.array([day]))[0]
    if is_late and (age := gridded.load_age(cutoff)[0]):
        first = cutoff[0] - age
        first -= (first - gridded.grid.starts[0]) % gridded.grid.step
        causes[Fallback.LATE_LOAD] = Caveat(
            "the last load before the origin is missing or faulty "
            "(if the feed is always late, set forecast.load_delay)",
            f"first missing: {gridded.grid.moment(first)}",
        )
    sources, target = conditions.sources, day + conditions.ahead
    if absent := [name for name, best in gridded.best_sources.items() if sources.get(name) != best]:
        lacks = [_lack_of_weather(gridded, name, conditions, day, origin) for name in absent]
        causes[Fallback.NO_WEATHER] = _together(lacks)
    if absent := [name for name in gridded.inputs if name not in conditions.inputs]:
        to_blame = [name for name in absent if not _is_idle_category(gridded, name, target)]
        lacks = [_lack_of_input(gridded, name, target) for name in to_blame or absent]
        causes[Fallback.NO_INPUTS] = _together(lacks)
    if conditions.issue_minute < gridded.issue_minute:
        causes[Fallback.EARLY_ORIGIN] = Caveat(
            "the origin is earlier in the day than forecast.issue_time"
        )
    return causes


def _together(lacks: list[Caveat]) -> Caveat:
    """Several causes as one, with the earliest of their times."""
    earliest = min((lack.detail for lack in lacks if lack.detail), default="")
    return Caveat(listed([lack.text for lack in lacks]), earliest)


def _lack_of_weather(
    gridded: GriddedHistory, name: str, conditions: Conditions, day: int, origin: int
) -> Caveat:
    use, days = gridded.best_use(name), np.array([day])
    curves = gridded.curves(
        use, days, conditions.ahead, conditions.issue_minute, origin, corrected=False
    )
    subject = f"the {VARIABLES[name].label}" + " forecast" * (use.source == "forecast")
    return _lack(gridded, subject, curves.sum(axis=(0, 1)), day)


def _is_idle_category(gridded: GriddedHistory, name: str, target: int) -> bool:
    """Whether an input indicates a category that the day is not in, and so only falls with it."""
    day = gridded.by_day(gridded.inputs[name])[target - gridded.grid.first_day]
    return is_indicator(name) and bool((day == 0).all())


def _lack_of_input(gridded: GriddedHistory, name: str, target: int) -> Caveat:
    row, values = target - gridded.grid.first_day, gridded.inputs[name]
    day = gridded.by_day(values)[row]
    if not np.isnan(day).any() and gridded.whole_days(values)[:row].sum() > LEAST_USABLE_DAYS:
        return Caveat(f"the input {name!r} is newer than the model, or far outside its training")
    return _lack(gridded, f"the input {name!r}", day, target)


def _lack(gridded: GriddedHistory, name: str, values: Floats, first_day: int) -> Caveat:
    """Why a variable could not be used, given its `values` (cells,) from `first_day` on."""
    missing = np.isnan(values)
    if not missing.any():
        return Caveat(f"{name} {_TOO_SHORT}")
    grid = gridded.grid
    first = grid.cell_starts[(first_day - grid.first_day) * grid.slots + missing.argmax()]
    return Caveat(f"{name} is missing", f"first missing: {grid.moment(first)}")


def model_label(model: str, causes: Iterable[Fallback]) -> str:
    """What a table's `model` column says."""
    return _LABEL_START + joined if (joined := "+".join(causes)) else model


def causes_in(label: str) -> list[Fallback]:
    """The inverse of `model_label`. A cause that this release does not know is left out."""
    named = label.removeprefix(_LABEL_START).split("+") if label.startswith(_LABEL_START) else []
    return [cause for cause in Fallback if cause in named]


def labels_fallback(labels: pd.Series) -> pd.Series:
    """Which rows of a stored table are fallbacks. A `Forecast` itself has `fallbacks`."""
    return labels.str.startswith(_LABEL_START)
