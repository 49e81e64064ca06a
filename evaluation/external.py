"""Turning someone else's forecast into a backtest table."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ridgecast.config import Settings
from ridgecast.errors import InputError
from ridgecast.evaluation.shared_rows import days_ahead, local_days
from ridgecast.features.history import History
from ridgecast.features.time.resampling import grid_of, interval_means
from ridgecast.local_time import day_number
from ridgecast.origins import DailyOrigins
from ridgecast.quantiles import quantile_levels
from ridgecast.units import load_text

# A forecast this many times larger or smaller than the load is in another unit.
WRONG_UNIT = 5


def external_table(
    rows: pd.DataFrame, histories: Mapping[str, History], settings: Settings, name: str
) -> pd.DataFrame:
    """The rows that answer the settings' own task, beside the actual load.

    `rows` holds series, time, issued (NaT if unknown), mean and any quantile columns.
    """
    rows = rows.assign(
        time=rows["time"].dt.tz_convert(settings.timezone),
        origin=rows["issued"].dt.tz_convert(settings.timezone),
    )
    values = ["mean", *quantile_levels(rows)]
    _check_values(rows, values)
    rows = _assume_origins(rows, settings) if rows["origin"].isna().all() else _due(rows, settings)
    parts = [
        _on_grid(own.set_index("time").sort_index(), values, histories[series], settings)
        for (series, _), own in rows.groupby(["series", days_ahead(rows)])
    ]
    table = pd.concat(parts, ignore_index=True).sort_values(["series", "origin", "time"])
    if table["actual"].isna().all():
        raise InputError(
            f"no load is known from {rows['time'].min().date()} to {rows['time'].max().date()}, "
            "so the forecast cannot be scored. Add those days' load to the config's files."
        )
    table = table.assign(variance=np.nan, model=name, weather="unknown")
    columns = ["series", "origin", "time", "mean", "variance", *values[1:], "model", "weather"]
    return table[[*columns, "actual"]].reset_index(drop=True)


def assumed_days_ahead(settings: Settings) -> int:
    """How far ahead a forecast that does not tell its issue time is taken to be."""
    return next((days for days in settings.forecast.days if days), 0)


def _check_values(rows: pd.DataFrame, values: list[str]) -> None:
    distinct = rows.drop_duplicates(["series", "time", "origin", *values])
    if len(repeated := distinct[distinct.duplicated(["series", "time", "origin"])]):
        raise InputError(
            f"there are two forecasts for {repeated['time'].iloc[0]:%Y-%m-%d %H:%M}. If they are "
            "of different series or issues, give --series-column or --issued-column."
        )
    if len(crossed := rows[(rows[values[1:]].diff(axis=1) < 0).any(axis=1)]):
        raise InputError(
            f"the quantiles of {crossed['time'].iloc[0]:%Y-%m-%d %H:%M} fall as their level "
            "rises. Check which column holds which level."
        )


def _assume_origins(rows: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    issue_days = local_days(rows["time"]) - pd.Timedelta(days=assumed_days_ahead(settings))
    origins = _issue_times(issue_days, settings)
    return _ahead(rows.assign(origin=origins).drop_duplicates(["series", "time"]), settings)


def _due(rows: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """Of each day's issues, the last by the settings' issue time, or else the first after it."""
    rows = _ahead(rows, settings)
    issue_day = local_days(rows["origin"])
    lateness = rows["origin"] - _issue_times(issue_day, settings)
    ranked = rows.assign(day=issue_day, late=lateness > pd.Timedelta(0), off=lateness.abs())
    return ranked.sort_values(["late", "off"]).drop_duplicates(["series", "time", "day"])


def _ahead(rows: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    days = list(settings.forecast.days)
    wanted = rows[days_ahead(rows).isin(days) & (rows["origin"] <= rows["time"])]
    if wanted.empty:
        raise InputError(
            f"no value was issued as many days ahead as forecast.days = {days} asks. "
            "Check the issue times, or choose other days, as in --set forecast.days=[2]."
        )
    return wanted


def _issue_times(days: pd.Series, settings: Settings) -> pd.Series:
    return days.map({day: DailyOrigins.of(settings).on(day.date()) for day in days.unique()})


def _on_grid(
    rows: pd.DataFrame, values: list[str], history: History, settings: Settings
) -> pd.DataFrame:
    """One series' forecasts from one number of days ahead, at the settings' step."""
    first, last = (day_number(time.date()) for time in rows.index[[0, -1]])
    # Two days before give the actual load the same test of completeness as in a backtest.
    grid = grid_of(history.load, first - 2, last + 1, settings)
    times, step = grid.times(grid.starts), pd.Timedelta(grid.step)
    own_step = rows.index.diff().min()
    if own_step > step or (own_step < step and len(values) > 1):
        cause = "quantiles cannot be averaged" if own_step < step else "cannot be split"
        raise InputError(
            f"its step is {own_step.total_seconds() / 60:g} minutes, and {cause} to forecast.step "
            f"= {settings.forecast.step}. Set that step to the file's, here and in the backtests."
        )
    if not rows.index.isin(times).any():
        raise InputError("its times fall between those of the load. Check --timezone.")
    groups = rows.groupby(times[times.searchsorted(rows.index, side="right") - 1])
    whole = groups.size() >= (step / own_step if len(rows) > 1 else 1)
    table = groups[values].mean().assign(origin=groups["origin"].max())[whole]
    actual = pd.Series(interval_means(history.load, grid, history.name), times)
    table = table.assign(series=history.name, actual=actual.reindex(table.index))
    _check_against_load(table.dropna(subset="actual"))
    return table.rename_axis("time").reset_index()


def _check_against_load(table: pd.DataFrame) -> None:
    if len(table) > 1 and np.allclose(table["mean"], table["actual"]):
        raise InputError("its values are the actual load. Name the forecast with --column.")
    forecast, load = table["mean"].abs().mean(), table["actual"].abs().mean()
    if min(forecast, load) > 0 and max(forecast, load) > WRONG_UNIT * min(forecast, load):
        raise InputError(
            f"its values are about {load_text(forecast)} where the load of "
            f"{table['series'].iloc[0]} is about {load_text(load)}. State its unit with --unit."
        )
