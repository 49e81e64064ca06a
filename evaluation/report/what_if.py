"""A what-if beside the plain forecast: each day's figures, and the page."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from ridgecast.evaluation.report import formats
from ridgecast.evaluation.report.charts.axes import time_axis
from ridgecast.evaluation.report.charts.chart import Chart, Line
from ridgecast.evaluation.report.charts.fan import fan_bands, interval_nearest
from ridgecast.evaluation.report.days import peaks_and_energies
from ridgecast.evaluation.report.forecast import MAX_LISTED, describe, detailed
from ridgecast.evaluation.report.formats import Table, number
from ridgecast.evaluation.report.page import render
from ridgecast.evaluation.shared_rows import step_of
from ridgecast.features.what_if import WhatIf
from ridgecast.models.forecasts.daily_summary import CHANCE_PREFIX
from ridgecast.models.forecasts.forecast import Forecast
from ridgecast.models.totals.portfolio_forecast import PortfolioForecast
from ridgecast.phrases import spelled_out
from ridgecast.units import DisplayUnit, in_unit, series_units
from ridgecast.weather_variables import VARIABLES


def question(what_if: WhatIf) -> str:
    return f"What if {spelled_out([change.describe() for change in what_if.changes])}?"


def compared_days(daily: pd.DataFrame, plain_daily: pd.DataFrame, plain: pd.DataFrame) -> Table:
    """Each day's peak and energy from two daily tables, in units that suit the `plain` table."""
    units, interval, rows = series_units(plain), interval_nearest(daily), []
    key, chance_headings = ["series", "day", "quantity"], _chances(daily)
    shown = {
        unit: [
            pd.concat(peaks_and_energies(each, unit)).set_index(key)
            for each in (plain_daily, daily)
        ]
        for unit in set(units.values())
    }
    for series, day, quantity in daily[key].head(MAX_LISTED).itertuples(index=False):
        unit = units[series]
        before, after = (each.loc[(series, day, quantity)] for each in shown[unit])
        places, difference = formats.decimals(before["mean"]), after["mean"] - before["mean"]
        share = 100 * difference / abs(before["mean"]) if before["mean"] else None
        row = {
            "Series": series,
            "Day": formats.day(day) + ", the rest" * (day == after["origin"].date()),
            "": f"Peak {unit.load}" if quantity == "peak" else f"Energy {unit.energy}",
            "Plain": number(before["mean"], places),
            "What-if": number(after["mean"], places),
        }
        if interval:
            row[interval.name] = formats.span(after[interval.low], after[interval.high], places)
        row["Difference"] = number(difference, places, signed=True)
        row["In %"] = formats.percent(share, signed=True)
        for column, heading in chance_headings.items():
            chances = [each[column] for each in (before, after)]
            row[heading] = (
                " → ".join(map(formats.chance, chances)) if pd.notna(chances).all() else ""
            )
        rows.append(row)
    cells = pd.DataFrame(rows).iloc[:, 0 if len(units) > 1 else 1 :]
    return Table(list(cells), cells.to_numpy().tolist(), labels=3 if len(units) > 1 else 2)


def _chances(daily: pd.DataFrame) -> dict[str, str]:
    """The columns of a daily table that hold a chance, with their headings."""
    headings = {"exceedance": "Over capacity"} | {
        column: f"Peak day, {rule}"
        for column in daily
        if (rule := column.removeprefix(CHANCE_PREFIX)) != column
    }
    return {column: text for column, text in headings.items() if daily[column].notna().any()}


@dataclass(frozen=True)
class _Section:
    """One series' charts: its `load`, and beneath that the difference and the changed weather."""

    name: str
    load: Chart
    beneath: list[Chart]


def what_if_page(
    title: str,
    what_if: WhatIf,
    changed: PortfolioForecast,
    plain: PortfolioForecast,
    days: Table,
    notices: Sequence[str],
) -> str:
    """The page of a what-if. `days` comes from `compared_days`."""
    forecasts = [each for each in changed.series.values() if len(each.table)]
    return render(
        "what_if.html",
        title=f"{title}: {question(what_if)}",
        subtitle=describe(forecasts),
        notices=list(dict.fromkeys(notices)),
        days=days,
        is_cut=len(days.rows) == MAX_LISTED,
        series_count=len(forecasts),
        sections=[
            _section(name, changed.series[name], plain.series[name]) for name in detailed(forecasts)
        ],
    )


def _section(name: str, changed: Forecast, plain: Forecast) -> _Section:
    unit, own = DisplayUnit.of(plain.table).load, plain.table["time"]
    # Times that are not forecast stay as gaps.
    times = pd.date_range(own.iloc[0], own.iloc[-1], freq=step_of(plain.table))
    before, after = (
        in_unit(each.table, unit).set_index("time").reindex(times) for each in (plain, changed)
    )
    axis = time_axis(times)

    def both(old: pd.Series, new: pd.Series, colour: str) -> list[Line]:
        return [Line("What-if", new, colour), Line("Plain", old, "ink dashed")]

    load = Chart("Load", axis, unit, both(before["mean"], after["mean"], "blue"), fan_bands(after))
    difference = [Line("What-if less plain", after["mean"] - before["mean"], "orange")]
    beneath = [Chart("Difference", axis, unit, difference, including=[0])]
    for variable in map(VARIABLES.__getitem__, plain.weather):
        old, new = (each.weather[variable.name].reindex(times) for each in (plain, changed))
        if not old.equals(new):
            beneath.append(
                Chart(variable.label.capitalize(), axis, variable.unit, both(old, new, "red"))
            )
    return _Section(name, load, beneath)
