"""The forecast page: what the load will be, how sure that is, and why."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ridgecast.evaluation.report import formats
from ridgecast.evaluation.report.charts.axes import time_axis
from ridgecast.evaluation.report.charts.chart import Chart, Line, sparkline
from ridgecast.evaluation.report.charts.fan import fan_chart, interval_nearest
from ridgecast.evaluation.report.days import day_tiles, days_table, mean_and_spread, values_table
from ridgecast.evaluation.report.formats import Table, number
from ridgecast.evaluation.report.learnt import Fit, describe_fit
from ridgecast.evaluation.report.page import Tile, render
from ridgecast.evaluation.report.peak_days import forecast_chances
from ridgecast.evaluation.report.why import Why, explain
from ridgecast.evaluation.shared_rows import step_of
from ridgecast.features.history import History, weather_of
from ridgecast.models.forecaster import Forecaster
from ridgecast.models.forecasts.forecast import Forecast, forecast_in, own_days
from ridgecast.phrases import by_series
from ridgecast.units import PER_MEGAWATT, DisplayUnit, unit_of
from ridgecast.weather_variables import VARIABLES, Variable

# With many series the page lists them, and details only as many as it has room for.
MAX_LISTED = 500
MAX_DETAILED = 6
MAX_DETAILED_ROWS = 700
DAY = pd.Timedelta(days=1)
# Reaches the week before the oldest load that a forecast may start from.
LOOK_BACK = 40 * DAY


@dataclass(frozen=True)
class Detail:
    """One series' section."""

    name: str
    tiles: list[Tile]
    fan: Chart
    days: Table | None
    weather: list[Chart]
    values: Table
    why: Why | None
    fit: Fit | None


def forecast_page(
    forecasts: Sequence[Forecast],
    histories: Mapping[str, History],
    *,
    title: str,
    notices: Sequence[str] = (),
    adjustments: Sequence[str] = (),
    forecasters: Mapping[str, Forecaster] = {},
) -> str:
    """The page of one origin's forecasts. The mappings are keyed by series name.

    `adjustments` are the notes on those, which have a place of their own.
    """
    ordered = _ordered(forecasts)
    room = MAX_DETAILED_ROWS // max((len(each.table) for each in ordered), default=1)
    details = [
        _detail(each, histories.get(_name(each)), forecasters.get(_name(each)))
        for each in ordered[: max(1, min(room, MAX_DETAILED))]
    ]
    listed = ordered[:MAX_LISTED]
    every = [*ordered, *(each for each in forecasts if each.table.empty)]
    own = {_name(each): each.notes for each in every if not _is_total(each)}
    notes = [f"{_name(each)}: {note}" for each in every if _is_total(each) for note in each.notes]
    notes += by_series(own, len(own))
    return render(
        "forecast.html",
        title=title,
        subtitle=describe(ordered) if ordered else "No series could be forecast.",
        notices=list(dict.fromkeys([*notes, *notices])),
        adjustments=adjustments,
        series_count=len(ordered),
        overview=_overview(listed) if ordered and len(forecasts) > 1 else None,
        sparklines=[sparkline(each.table["mean"]) for each in listed],
        details=details,
        peak_days=forecast_chances(forecasts),
        has_totals=len(own) < len(forecasts),
    )


def detailed(forecasts: Sequence[Forecast]) -> list[str]:
    """The series that may get a section of their own, and so need a history."""
    return [_name(each) for each in _ordered(forecasts)[:MAX_DETAILED]]


def _ordered(forecasts: Sequence[Forecast]) -> list[Forecast]:
    return sorted((each for each in forecasts if len(each.table)), key=_priority)


def _name(forecast: Forecast) -> str:
    table = forecast.table
    return str(table["series"].iat[0]) if len(table) else forecast._days[0].series


def _is_total(forecast: Forecast) -> bool:
    return not own_days(forecast)


def _priority(forecast: Forecast) -> tuple[int, float]:
    """Totals come first, in their own order; then fallbacks, adjusted loads, and the largest."""
    if _is_total(forecast):
        return -1, 0
    size = np.abs(forecast.table["mean"].to_numpy()).mean()
    rank = 0 if forecast.fallbacks else 1 if "adjustment" in forecast.table else 2
    return rank, -size / PER_MEGAWATT[unit_of(forecast.table) or "MW"]


def describe(forecasts: Sequence[Forecast]) -> str:
    """The days, origin, models and weather of some forecasts, in one line."""
    table = pd.concat([each.table for each in forecasts])
    origin = table["origin"].max()
    return " · ".join(
        [
            formats.period(table["time"].min(), table["time"].max()),
            f"issued {formats.moment(origin)} ({origin.tz})",
            ", ".join(table["model"].unique()),
            formats.weather(table["weather"]),
        ]
    )


def _overview(forecasts: Sequence[Forecast]) -> Table:
    interval = interval_nearest(forecasts[0].table)
    columns_of_top = ["mean", interval.low, interval.high] if interval else ["mean"]
    units, rows = [DisplayUnit.of(each.table).load for each in forecasts], []
    for forecast, unit in zip(forecasts, units, strict=True):
        table = forecast.table
        factor = PER_MEGAWATT[unit] / PER_MEGAWATT[unit_of(table) or "MW"]
        mean = table["mean"].to_numpy() * factor
        at, places = mean.argmax(), formats.decimals(mean)
        top = {name: table[name].iloc[at] * factor for name in columns_of_top}
        highest, spread = mean_and_spread(top, interval)
        average, time = number(mean.mean(), places), formats.weekday_clock(table["time"].iloc[at])
        models = ", ".join(table["model"].unique()) + ", adjusted" * ("adjustment" in table)
        rows.append([_name(forecast), models, average, highest, spread, time])
    names, labels, averages, highests, spreads, times = zip(*rows, strict=True)
    columns = {
        "Series": names,
        "Model": labels,
        **formats.with_units("Average", averages, units),
        **formats.with_units("Highest", highests, units),
        interval.name if interval else "": spreads,
        "At": times,
    }
    overview = Table.of(columns, 2)
    return replace(overview, headings=[*overview.headings, "Shape"])  # the template draws those


def _detail(forecast: Forecast, history: History | None, forecaster: Forecaster | None) -> Detail:
    unit, daily = DisplayUnit.of(forecast.table), forecast.daily()
    shown = forecast_in(forecast, unit.load)
    rows = _timeline(shown, history, unit)
    origin = forecast.table["origin"].iloc[0]
    lines = [Line("A week earlier", rows["week_earlier"], "grey thin dashed")]
    if "model_mean" in rows:
        lines.insert(0, Line("The model's own", rows["model_mean"], "orange dashed"))
    return Detail(
        _name(forecast),
        day_tiles(daily, forecast.peak_times(), unit),
        fan_chart("Recent load and the forecast", rows, lines, {"Issued": origin}),
        days_table(daily, unit) if daily["day"].nunique() > 1 else None,
        [_weather(VARIABLES[name], forecast, history, rows.index) for name in forecast.weather],
        values_table(shown.table, unit),
        explain(forecast),
        describe_fit(forecaster, forecast) if forecaster else None,
    )


def _timeline(forecast: Forecast, history: History | None, unit: DisplayUnit) -> pd.DataFrame:
    """The forecast's rows, after those of the last days of load that were known at its origin."""
    table = forecast.table.set_index("time")
    origin, step = table["origin"].iloc[0], step_of(forecast.table)
    load = pd.Series(index=table.index[:0], dtype=float)
    if history is not None:
        load = history.load.tz_convert(origin.tz).loc[origin - LOOK_BACK : origin]
        load = load.resample(step, origin=table.index[0]).mean().dropna()
        load = load[load.index + step <= origin] * unit.per_megawatt
    last = load.index[-1] if len(load) else origin
    start = last - DAY - pd.Timedelta(hours=last.hour + 1)
    times = pd.date_range(end=table.index[-1], periods=(table.index[-1] - start) // step, freq=step)
    by_clock = load.groupby(load.index.tz_localize(None)).mean()
    week_earlier = by_clock.reindex(times.tz_localize(None) - 7 * DAY)
    return table.reindex(times).assign(actual=load, week_earlier=week_earlier.to_numpy())


def _weather(
    variable: Variable, forecast: Forecast, history: History | None, times: pd.DatetimeIndex
) -> Chart:
    label = formats.weather(forecast.table["weather"])
    lines = [Line(f"Used: {label}", forecast.weather[variable.name].reindex(times), "red")]
    if history is not None and (stations := weather_of(history, variable.name)[0]) is not None:
        past = times[times <= forecast.table["origin"].iloc[0]]
        readings = stations.tz_convert(times.tz).loc[past[0] : past[-1]].mean(axis=1)
        if variable.is_mean:  # drawn like the load, at the start of each interval
            readings = readings.resample(times[1] - times[0], closed="right", origin=past[0]).mean()
        readings = readings.reindex(past)
        hour = pd.Timedelta(hours=1) // (times[1] - times[0])
        observed = readings.interpolate(limit=hour, limit_area="inside").reindex(times)
        lines.insert(0, Line("Observed", observed, "ink"))
    return Chart(variable.label.capitalize(), time_axis(times), variable.unit, lines)
