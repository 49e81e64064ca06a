"""The table of series, searched and sorted as the address asks."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any, Literal

import pandas as pd
from fastapi import Query
from markupsafe import Markup

from ridgecast.desk.overview import overview
from ridgecast.desk.pages.days import day_in_words
from ridgecast.desk.pages.frame import Content, fragment
from ridgecast.desk.pages.timeline import display_unit
from ridgecast.desk.snapshot import Snapshot
from ridgecast.evaluation.report import formats
from ridgecast.evaluation.report.charts.chart import sparkline
from ridgecast.evaluation.report.formats import MISSING, percent
from ridgecast.units import PER_MEGAWATT, DisplayUnit, given_unit

# A page has this many rows until all are asked for, which keeps it quick with a thousand series.
_USUAL_ROWS = 100
Key = Literal[
    "urgency", "series", "peak", "energy", "change", "last_wape", "last_bias", "wape", "coverage"
]


@dataclass(frozen=True)
class Choice:
    """The parameters of the address: a search, a column to sort by, and whether to show all."""

    q: Annotated[str, Query(max_length=200)] = ""
    sort: Key = "urgency"
    order: Literal["asc", "desc"] = "desc"
    rows: Literal["", "all"] = ""


def listing(
    snapshot: Snapshot, scored: bool, choice: Choice, only: Collection[str] | None = None
) -> Content:
    table = whole = overview(snapshot, scored)
    if only is not None:
        table = table[table["series"].isin(list(only))]
    count = len(table)
    texts = snapshot.once(("searched", scored), lambda: _searched_texts(whole))
    for word in choice.q.casefold().split():
        table = table[texts[table.index].str.contains(word, regex=False)]
    key = _natural if choice.sort == "series" else None
    table = table.sort_values(choice.sort, ascending=choice.order == "asc", kind="stable", key=key)
    shown = table if choice.rows else table.head(_USUAL_ROWS)
    has_change = bool(whole["change"].notna().any())
    html = [
        snapshot.once(("row", scored, row.series), partial(_row, snapshot, row, has_change))
        for row in shown.itertuples()
    ]
    days = {name: whole[name].dropna().max() for name in ("last_day", "change_day")}
    return {
        "rows": html,
        "count": count,
        "found": len(table),
        "choice": choice,
        "has_change": has_change,
        "day": snapshot.latest and snapshot.once("day", partial(day_in_words, snapshot.latest)),
        "days": snapshot.config.drift.days,
        **{name: formats.day(day) if pd.notna(day) else "" for name, day in days.items()},
    }


def _searched_texts(table: pd.DataFrame) -> pd.Series:
    """What a search looks through: a series' name, its labels and its concerns."""
    texts = [
        " ".join(
            [row.series, "total" * row.is_total, "adjusted" * row.is_adjusted]
            + [f"{each.kind} {each.text}" for each in row.concerns]
        ).casefold()
        for row in table.itertuples()
    ]
    return pd.Series(texts, table.index, dtype="str")


def _natural(names: pd.Series) -> pd.Series:
    """Keys by which "site 2" comes before "Site 10"."""
    return names.str.casefold().str.replace(r"\d+", lambda found: found[0].zfill(20), regex=True)


def _row(snapshot: Snapshot, row: Any, has_change: bool) -> Markup:
    has_forecast = pd.notna(row.day)
    # The unit of a series without a forecast would need its load, and no cell has a use for it.
    given = given_unit(snapshot.config.forecast)
    unit = display_unit(snapshot, row.series) if has_forecast else DisplayUnit.suiting([], given)
    return fragment(
        "row.html",
        row=row,
        shape=sparkline(row.shape) if has_forecast else "",
        peak=_amount(row.peak * unit.per_megawatt, unit.load),
        peak_time=formats.clock(row.peak_time) if pd.notna(row.peak_time) else MISSING,
        energy=_amount(row.energy * PER_MEGAWATT[unit.hourly], unit.energy),
        change=percent(row.change, signed=True) if has_change else None,
        scores=[
            percent(row.last_wape),
            percent(row.last_bias, signed=True),
            percent(row.wape),
            percent(row.coverage, 0),
        ],
    )


def _amount(value: float, unit: str) -> tuple[str, str]:
    return formats.number(value, formats.decimals(value)), unit if pd.notna(value) else ""
