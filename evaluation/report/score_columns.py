"""Scores as the columns of a table."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from math import nan

import pandas as pd

from ridgecast.evaluation.backtesting.result import Backtest, rows_of
from ridgecast.evaluation.report.formats import Table, number, percent, with_units
from ridgecast.evaluation.scores import score, withheld
from ridgecast.evaluation.shared_rows import has_several_issues, lead_hours
from ridgecast.units import DisplayUnit, in_megawatts

Scores = Mapping[str, float]
Units = DisplayUnit | Sequence[DisplayUnit]  # one for all rows, or one for each
_MEGAWATTS = DisplayUnit()
_LOADS = ("mae", "rmse", "width")
_LEAD_EDGES = (0, 1, 2, 3, 6, 12, *range(24, 217, 24))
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


def totals_table(result: Backtest) -> Table | None:
    tables = {total: rows_of(result, total) for total in result.totals}
    scores = {total: score(in_megawatts(rows)) for total, rows in tables.items()}
    units = [DisplayUnit.of(rows) for rows in tables.values()]
    return score_table("Total", scores, units) if scores else None


def leads_table(table: pd.DataFrame) -> Table | None:
    """Only with several issue times: with one, each lead is merely an hour of the day."""
    if not has_several_issues(table):
        return None
    leads, scores = lead_hours(table), {}
    for low, high in pairwise(_LEAD_EDGES):
        if len(own := leads[leads.between(low + 1, high)]):
            name = " to ".join(dict.fromkeys(map(str, (own.min(), own.max()))))
            scores[name] = score(in_megawatts(table.loc[own.index]))
    return score_table("Hours ahead", scores, DisplayUnit.of(table))


def withheld_lines(table: pd.DataFrame) -> list[str]:
    """A sentence for each score that has no meaning for this table."""
    return [f"{_HEADINGS[key]} is left out: {cause}." for key, cause in withheld(table).items()]


def _cell(name: str, value: float | None) -> str:
    places = {"pinball": 3, "mape": 2, "coverage": 1}.get(name)
    return percent(value, places) if places else number(value)
