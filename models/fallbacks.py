"""The ways in which a forecast can fall short of what its settings promise, and their labels."""

from collections.abc import Iterable
from enum import StrEnum

import pandas as pd

from ridgecast.features.gridded_history import Conditions, GriddedHistory

_LABEL_START = "fallback-"


class Fallback(StrEnum):
    LATE_LOAD = "late-load"
    NO_WEATHER = "no-weather"
    NO_INPUTS = "no-inputs"
    EARLY_ORIGIN = "early-origin"
    NO_MODEL = "no-model"
    NAIVE = "naive"


def shortfalls(gridded: GriddedHistory, conditions: Conditions) -> dict[Fallback, str]:
    """What an origin lacked, each with its cause in words."""
    causes = {}
    if conditions.late_hours:
        causes[Fallback.LATE_LOAD] = (
            "the last load before the origin is missing or faulty "
            "(if the feed is always late, set forecast.load_delay)"
        )
    if conditions.weather != gridded.best_weather:
        causes[Fallback.NO_WEATHER] = (
            "the temperature is missing for the target day, or for most of the history"
        )
    if len(conditions.inputs) < len(gridded.inputs):
        causes[Fallback.NO_INPUTS] = (
            "an input is missing for the target day, or for most of the history"
        )
    if conditions.issue_minute != gridded.issue_minute:
        causes[Fallback.EARLY_ORIGIN] = "the origin is earlier in the day than forecast.issue_time"
    return causes


def model_label(model: str, causes: Iterable[Fallback]) -> str:
    """What a table's `model` column says."""
    return _LABEL_START + joined if (joined := "+".join(causes)) else model


def labels_fallback(labels: pd.Series) -> pd.Series:
    """Which rows of a stored table are fallbacks. A `Forecast` itself has `fallbacks`."""
    return labels.str.startswith(_LABEL_START)
