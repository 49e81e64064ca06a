"""The distribution of each day's peak and energy, from sample paths."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from ridgecast.arrays import Floats
from ridgecast.config.settings import ForecastSettings
from ridgecast.local_time import day_date, zoned_times
from ridgecast.models.forecasts.day_forecast import PredictedDay, stacked
from ridgecast.models.forecasts.sample_paths import summary_paths
from ridgecast.quantiles import quantile_name

# The column of a rule's chances is named with this and the rule's name.
CHANCE_PREFIX = "peak_day_"


def daily_table(days: Sequence[PredictedDay], settings: ForecastSettings) -> pd.DataFrame:
    """Two rows for each day: its peak in MW and its energy in MWh, with the `actual` ones last."""
    return daily_and_peak_times(days, settings)[0]


def daily_and_peak_times(
    days: Sequence[PredictedDay], settings: ForecastSettings
) -> tuple[pd.DataFrame, Floats]:
    """The `daily_table`, and from the same paths each interval's chance of holding a day's peak."""
    levels = map(quantile_name, settings.quantiles)
    columns = ["series", "origin", "day", "quantity", "mean", *levels, "peak_time", "exceedance"]
    # A day has no intervals if its load is not logged.
    logged = [day for day in days if len(day.starts)]
    rows, peak_times = [], [np.empty(0)]
    for day in logged:
        paths = summary_paths(day)
        peak_times.append(np.bincount(paths.argmax(axis=1), minlength=len(day.starts)) / len(paths))
        rows += _peak_and_energy(day, paths, day.starts[peak_times[-1].argmax()], settings)
    table = pd.DataFrame(rows, columns=[*columns, "actual"])
    for name in days[0].peak_chances if days else ():
        chances = np.full(len(table), np.nan)
        chances[::2] = [day.peak_chances[name].chance for day in logged]
        table.insert(table.shape[1] - 1, CHANCE_PREFIX + name, chances)
    return table, np.concatenate(peak_times)


def stacked_daily(tables: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """Several series' daily tables as one. A series has NaN under rules not meant for it."""
    daily = stacked(tables)
    return daily[sorted(daily, key=lambda name: name == "actual")]


def _peak_and_energy(
    day: PredictedDay, paths: Floats, likeliest_start: int, settings: ForecastSettings
) -> list[tuple[object, ...]]:
    """One day's two rows of the daily table."""
    peaks, energies = paths.max(axis=1), _energies(day, paths)
    peak_quantiles, energy_quantiles = _quantiles(np.array([peaks, energies]), settings.quantiles)
    origin, peak_time = zoned_times(np.array([day.origin, likeliest_start]), day.timezone)
    exceedance = np.nan if settings.capacity is None else (peaks > settings.capacity).mean()
    energy, actual_energy = day.mean.sum() * day.hours, day.actual.sum() * day.hours
    key = day.series, origin, day_date(day.target_day)
    return [
        (*key, "peak", peaks.mean(), *peak_quantiles, peak_time, exceedance, day.actual.max()),
        (*key, "energy", energy, *energy_quantiles, pd.NaT, np.nan, actual_energy),
    ]


def _quantiles(samples: Floats, levels: Sequence[float]) -> Floats:
    """The quantiles (rows, levels) of each row of samples. Sorting first makes it faster."""
    return np.quantile(np.sort(samples), levels, axis=1).T


def _energies(day: PredictedDay, paths: Floats) -> Floats:
    """The energy (paths,) of each path (paths, intervals), in MWh.

    Where paths are clipped at a bound, their mean sum is no longer that of the forecast's mean. The
    sums are then shifted back to it, as far as the bounds allow. The paths of a load that is on or
    off have the right mean as they are.
    """
    sums = paths.sum(axis=1)
    if day.states is None and (paths.min() == day.bounds[0] or paths.max() == day.bounds[1]):
        least, most = np.multiply(day.bounds, len(day.starts))
        sums = (sums - sums.mean() + day.mean.sum()).clip(least, most)
    return sums * day.hours


def with_models(daily: pd.DataFrame, table: pd.DataFrame) -> pd.DataFrame:
    """The `daily` table with a column `model`, taken from the forecast `table`.

    That label is where a reader sees that a total lacks some of its parts.
    """
    keys = ["series", "origin", "day"]
    labels = table.assign(day=table["time"].dt.date).drop_duplicates(keys)[[*keys, "model"]]
    models = daily[keys].merge(labels, "left")["model"].array if len(daily) else []
    return daily.assign(model=models)
