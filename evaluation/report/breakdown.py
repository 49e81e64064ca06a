"""Where a backtest errs: by hour, month, kind of day and weather, and by quantile."""

import calendar
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from ridgecast.evaluation.report.charts.axes import Scale, category_axis, number_axis
from ridgecast.evaluation.report.charts.chart import Bars, Chart, Line
from ridgecast.evaluation.report.charts.fan import interval_nearest
from ridgecast.evaluation.shared_rows import days_ahead, has_several_issues, lead_hours
from ridgecast.phrases import counted
from ridgecast.quantiles import quantile_levels
from ridgecast.units import DisplayUnit
from ridgecast.weather_variables import SUNSHINE, VARIABLES

DAY_KINDS = {"working": "Working day", "weekend": "Weekend", "holiday": "Holiday"}


def errors(rows: pd.DataFrame, unit: DisplayUnit) -> tuple[pd.Series, str]:
    """Forecast minus actual of rows in MW, and its unit. Several series are scaled by size."""
    error = rows["mean"] - rows["actual"]
    if rows["series"].nunique() == 1:
        return error * unit.per_megawatt, unit.load
    size = rows["actual"].abs().groupby(rows["series"]).transform("mean")
    return 100 * error / size.where(size > 0), "% of mean load"


def breakdowns(rows: pd.DataFrame, shown: DisplayUnit) -> list[Chart]:
    """A chart of error and one of coverage for each way to group a backtest's scored rows."""
    error, unit = errors(rows, shown)
    interval = interval_nearest(rows)
    measures = pd.DataFrame({"size": error.abs(), "bias": error})
    if interval:
        measures["coverage"] = 100.0 * interval.holds(rows)
    charts = []
    for subject, axis_title, keys, names in _groupings(rows):
        groups = measures.groupby(keys)
        means = groups.mean()
        if len(means) < 2:
            continue
        axis = category_axis([names[key] for key in means.index], axis_title)
        sizes = [counted(size, "interval") for size in groups.size()]
        described = [f"{name} ({size})" for name, size in zip(axis.names, sizes, strict=True)]
        axis = replace(axis, names=described)
        bias = Line("Bias (forecast − actual)", means["bias"], "ink thin marked")
        size = Bars("Mean absolute error", means["size"], "sky")
        charts.append(Chart(f"Error by {subject}", axis, unit, [bias], bars=[size]))
        if interval:
            held = Line(f"Inside the {interval.name}", means["coverage"], "blue marked")
            aim = Line("Aim", np.full(len(means), interval.chance), "ink thin dashed")
            room = [max(interval.chance - 20, 0), 100]
            charts.append(Chart(f"Coverage by {subject}", axis, "%", [held, aim], including=room))
    return charts


def reliability(rows: pd.DataFrame) -> Chart | None:
    levels = pd.Series(quantile_levels(rows))
    if levels.empty:
        return None
    stated = 100 * levels.to_numpy()
    found = [100 * (rows["actual"] <= rows[column]).mean() for column in levels.index]
    axis = number_axis(stated, "Quantile level (%)", "% quantile", including=[0, 100])
    actual = Line("Actual at or below the quantile", found, "blue marked")
    ideal = Line("Ideal", stated, "ink thin dashed")
    return Chart("Reliability of the quantiles", axis, "%", [actual, ideal], including=[0, 100])


def _groupings(rows: pd.DataFrame) -> Iterator[tuple[str, str, pd.Series, dict]]:
    """Each grouping's subject, axis title, key of each row, and name of each key."""
    clock = rows["time"].dt
    hours = {hour: f"{hour:02}" for hour in range(24)}
    yield "hour", f"Local hour ({clock.tz})", clock.hour, hours
    first = rows["time"].min().month
    months = {(month - first) % 12: calendar.month_abbr[month] for month in range(1, 13)}
    yield "month", "Month", (clock.month - first) % 12, months
    kinds = rows["day_kind"].map({kind: place for place, kind in enumerate(DAY_KINDS)})
    yield "kind of day", "Kind of day", kinds, dict(enumerate(DAY_KINDS.values()))
    if rows["temperature"].notna().any():
        yield "temperature", "Temperature (°C)", *_bins(rows["temperature"], widest=5)
    for variable in (VARIABLES[name] for name in SUNSHINE if name in rows):
        if rows[variable.name].notna().any():
            title = f"{variable.label.capitalize()} ({variable.unit})"
            yield variable.label, title, *_bins(rows[variable.name].clip(lower=0))
    if has_several_issues(rows):
        leads = lead_hours(rows)
        yield "lead", "Hours ahead", leads, {hours: str(hours) for hours in leads.unique()}
    ahead = days_ahead(rows)
    yield "days ahead", "Days ahead", ahead, {days: str(days) for days in ahead.unique()}


def _bins(values: pd.Series, widest: float = np.inf) -> tuple[pd.Series, dict]:
    width = min(Scale.covering(values).step, widest)
    floors = values // width * width
    return floors, {low: f"{low:zg} to {low + width:zg}" for low in floors.dropna().unique()}
