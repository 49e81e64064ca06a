"""A series' load beside its forecasts, in the unit that suits it."""

from datetime import date

import pandas as pd

from ridgecast.desk.actuals import forecast_load, load_starts, series_load
from ridgecast.desk.series import history
from ridgecast.desk.snapshot import Snapshot
from ridgecast.desk.standing import days_of
from ridgecast.evaluation.report.charts.axes import time_axis
from ridgecast.evaluation.report.charts.chart import Chart, Line
from ridgecast.evaluation.report.charts.fan import fan_bands
from ridgecast.local_time import day_number
from ridgecast.quantiles import quantile_levels
from ridgecast.units import DisplayUnit, given_unit

_LOAD = ["actual", "left_out"]
_LONGEST_STEP = pd.Timedelta(hours=1)
# A capacity is drawn if anything reaches this share of it. A far one would flatten the chart.
_NEAR_CAPACITY = 0.8


def display_unit(snapshot: Snapshot, series: str) -> DisplayUnit:
    """One for all of a series' views. It suits the model's own forecast, however adjusted."""
    own = snapshot.latest.own if snapshot.latest else None
    if own and series in own.places:
        load = own.table["mean"].to_numpy()[own.places[series]]
    else:
        load = series_load(snapshot, series, load_starts(snapshot, series))[0]
    return DisplayUnit.suiting(load, given_unit(snapshot.config.forecast))


def timeline(snapshot: Snapshot, series: str, first: date, last: date) -> pd.DataFrame:
    """The `history` by time, with the latest issue wherever the load has yet to come."""
    rows = history(snapshot, series, first, last).set_index("time")
    if not snapshot.latest:
        return rows
    coming = snapshot.latest.rows(series)
    days = days_of(coming["time"])
    coming = coming[(day_number(first) <= days) & (days <= day_number(last))].set_index("time")
    coming = coming[rows["actual"].reindex(coming.index).isna()]
    stood = rows.drop(index=coming.index, columns=_LOAD, errors="ignore")
    return rows[_LOAD].join(pd.concat([stood, coming]), how="outer").sort_index()


def with_load(snapshot: Snapshot, series: str, forecast: pd.DataFrame) -> pd.DataFrame:
    """A forecast's rows by time, with the load that has come since."""
    actual, as_it_came = forecast_load(snapshot, series, forecast)
    rows = forecast.assign(actual=actual, left_out=as_it_came).set_index("time")
    return rows.assign(left_out=rows["left_out"].where(rows["actual"].isna()))


def drawable(rows: pd.DataFrame, unit: DisplayUnit) -> pd.DataFrame:
    """The load in rows by time, in `unit`. An empty row in each gap breaks the lines there."""
    columns = [*_LOAD, "mean", "model_mean", "before", *quantile_levels(rows)]
    return with_gaps(rows.reindex(columns=columns).astype(float) * unit.per_megawatt)


def with_gaps(rows: pd.DataFrame) -> pd.DataFrame:
    before_gaps = rows.index[:-1][rows.index[1:] - rows.index[:-1] > 1.5 * _LONGEST_STEP]
    return rows.reindex(rows.index.union(before_gaps + _LONGEST_STEP))


def capacity_of(snapshot: Snapshot, series: str) -> float | None:
    return snapshot.latest.own.facts(series).capacity if snapshot.latest else None


def load_lines(rows: pd.DataFrame, unit: DisplayUnit, capacity: float | None) -> list[Line]:
    """The lines of some `drawable` rows that have any value. The `capacity` is in MW."""
    is_adjusted = (rows["model_mean"] - rows["mean"]).abs() > 0
    # With its neighbours, the model's line is seen to leave the forecast's and to return to it.
    is_near = is_adjusted.rolling(3, min_periods=1, center=True).max() > 0
    own = rows["model_mean"].fillna(rows["mean"]).where(is_near)
    lines = [
        Line("Actual", rows["actual"], "ink"),
        Line("Left out by the checks", rows["left_out"], "red lone marked"),
        Line("Forecast", rows["mean"]),
        Line("The model's own", own, "orange dashed"),
    ]
    highest = rows.drop(columns="left_out").max().max()
    if capacity and highest >= _NEAR_CAPACITY * capacity * unit.per_megawatt:
        level = pd.Series(capacity * unit.per_megawatt, rows.index)
        lines.append(Line("Capacity", level, "purple dashed"))
    return [line for line in lines if pd.notna(line.values).any()]


def load_chart(snapshot: Snapshot, series: str, title: str, rows: pd.DataFrame) -> Chart | None:
    """For rows by time in MW. None if there is nothing to draw."""
    unit, origin = display_unit(snapshot, series), snapshot.origins[-1]
    rows = drawable(rows, unit)
    if not (lines := load_lines(rows, unit, capacity_of(snapshot, series))):
        return None
    axis = time_axis(rows.index)
    is_within = rows.index[0] < origin <= rows.index[-1]
    events = {"Latest issue": pd.Series(axis.at, rows.index).asof(origin)} if is_within else {}
    return Chart(title, axis, unit.load, lines, fan_bands(rows), events=events)
