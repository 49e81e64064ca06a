"""What sample paths say of a day's peak and energy."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ridgecast.arrays import Floats
from ridgecast.config.settings import ForecastSettings
from ridgecast.local_time import day_date, zoned_times
from ridgecast.models.forecasts.day_forecast import PredictedDay
from ridgecast.models.forecasts.sample_paths import summary_paths
from ridgecast.quantiles import quantile_name


def _energies(day: PredictedDay, paths: Floats) -> Floats:
    """Cutting many intervals at a bound piles up energy that the mean lacks. That is taken off."""
    sums, (floor, ceiling) = paths.sum(axis=1), np.multiply(day.bounds, len(day.starts))
    if paths.min() == day.bounds[0] or paths.max() == day.bounds[1]:
        sums = (sums - sums.mean() + day.mean.sum()).clip(floor, ceiling)
    return sums * day.hours


def daily_table(days: Sequence[PredictedDay], settings: ForecastSettings) -> pd.DataFrame:
    """Each day's peak in MW and energy in MWh, with the `actual` ones last."""
    rows = []
    for day in days:
        if not len(day.starts):  # the load is not logged on this day
            continue
        paths = summary_paths(day)
        peaks = paths.max(axis=1)
        likeliest = day.starts[np.bincount(paths.argmax(axis=1)).argmax()]
        origin, peak_time = zoned_times(np.array([day.origin, likeliest]), day.timezone)
        exceedance = np.nan if settings.capacity is None else (peaks > settings.capacity).mean()
        for quantity, samples, actual in (
            ("peak", peaks, day.actual.max()),
            ("energy", _energies(day, paths), day.actual.sum() * day.hours),
        ):
            is_peak = quantity == "peak"
            quantiles = np.quantile(samples, settings.quantiles)
            rows.append(
                {
                    "series": day.series,
                    "origin": origin,
                    "day": day_date(day.target_day),
                    "quantity": quantity,
                    "mean": peaks.mean() if is_peak else day.mean.sum() * day.hours,
                    **dict(zip(map(quantile_name, settings.quantiles), quantiles, strict=True)),
                    "peak_time": peak_time if is_peak else pd.NaT,
                    "exceedance": exceedance if is_peak else np.nan,
                    "actual": actual,
                }
            )
    levels = map(quantile_name, settings.quantiles)
    columns = ["series", "origin", "day", "quantity", "mean", *levels, "peak_time", "exceedance"]
    return pd.DataFrame(rows, columns=[*columns, "actual"])


def with_models(daily: pd.DataFrame, table: pd.DataFrame) -> pd.DataFrame:
    """With each day's `model` from the forecast table, which tells of a total that lacks parts."""
    keys = ["series", "origin", "day"]
    labels = table.assign(day=table["time"].dt.date).drop_duplicates(keys)[[*keys, "model"]]
    return daily.assign(
        model=daily[keys].merge(labels, "left")["model"].array if len(daily) else []
    )
