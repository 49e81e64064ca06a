"""Scores as the columns of a table."""

from collections.abc import Mapping, Sequence
from math import nan

import pandas as pd

from ridgecast.evaluation.report.formats import Table, number, percent, with_units
from ridgecast.evaluation.scores import withheld
from ridgecast.units import DisplayUnit

Scores = Mapping[str, float]
Units = DisplayUnit | Sequence[DisplayUnit]  # one for all rows, or one for each
_MEGAWATTS = DisplayUnit()
_LOADS = ("mae", "rmse", "width")
_HEADINGS = {
    "pinball": "Pinball",
    "mape": "MAPE",
    "mae": "MAE",
    "rmse": "RMSE",
    "log_loss": "Log loss",
}


def score_columns(
    scores: Sequence[Scores], wanted: Sequence[str], unit: Units = _MEGAWATTS
) -> dict[str, list[str]]:
    """Cells by heading, from scores in MW. "coverage" and "width" are those nearest 90%."""
    units = [unit] * len(scores) if isinstance(unit, DisplayUnit) else unit
    keys = {key for each in scores for key in each}
    chances = [key.removeprefix("coverage_") for key in keys if key.startswith("coverage_")]
    chance = min(sorted(chances), key=lambda text: abs(float(text) - 90), default="")
    headings = _HEADINGS | {"coverage": f"{chance}% coverage", "width": f"{chance}% width"}
    columns: dict[str, list[str]] = {}
    for name in wanted:
        key = name if name in _HEADINGS else f"{name}_{chance}"
        if key in keys and name in _LOADS:
            pairs = zip(scores, units, strict=True)
            cells = [number(each.get(key, nan) * own.per_megawatt) for each, own in pairs]
            columns |= with_units(headings[name], cells, [own.load for own in units])
        elif key in keys:
            columns[headings[name]] = [_cell(name, each.get(key)) for each in scores]
    return columns


def score_table(heading: str, scores: Mapping[str, Scores], unit: Units) -> Table:
    wanted = ("pinball", "mape", "mae", "rmse", "coverage", "width", "log_loss")
    return Table.of({heading: [*scores]} | score_columns([*scores.values()], wanted, unit))


def withheld_lines(table: pd.DataFrame) -> list[str]:
    """A sentence for each score that has no meaning for this table."""
    return [f"{_HEADINGS[key]} is left out: {cause}." for key, cause in withheld(table).items()]


def _cell(name: str, value: float | None) -> str:
    places = {"pinball": 3, "mape": 2, "coverage": 1}.get(name)
    return percent(value, places) if places else number(value)
