"""Sample paths, and what they say of a day's peak and energy."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from ridgecast.arrays import Floats
from ridgecast.config.settings import ForecastSettings
from ridgecast.local_time import day_date, zoned_times
from ridgecast.models.day_forecast import DayForecast
from ridgecast.quantiles import quantile_name

SUMMARY_PATHS = 2000  # gives a chance to within a point or two
# A smooth correlation counts as this many days beside the errors seen, which may be few.
_PRIOR_DAYS = 5
_PRIOR_CORRELATION_HOURS = 6.0
_SCORES = np.linspace(-5, 5, 401)  # the normal scores at which quantiles are tabulated


def sample_paths(day: DayForecast, count: int, generator: np.random.Generator) -> Floats:
    """Paths (count, intervals) with the forecast's own quantiles and its errors' correlation."""
    calibration = day.calibrator.at(day.day)
    errors = calibration.errors
    found = ~np.isnan(errors)
    ranks = np.argsort(np.argsort(errors, axis=0), axis=0) + 0.5
    scores = ndtri(np.where(found, ranks / np.maximum(found.sum(axis=0), 1), 0.5))
    scores = scores[:, day.positions]
    hours = np.arange(len(day.positions)) * day.hours
    smooth = np.exp(-np.abs(hours[:, None] - hours) / _PRIOR_CORRELATION_HOURS)
    factor = np.linalg.cholesky(scores.T @ scores + _PRIOR_DAYS * smooth)
    factor /= np.linalg.norm(factor, axis=1, keepdims=True)
    normal = generator.standard_normal((count, len(hours))) @ factor.T
    shape, paths = calibration.shape, np.empty(normal.shape)
    standard = (shape.quantiles(ndtr(_SCORES)) - shape.means[:, None])[day.positions]
    for interval, own in enumerate(standard):
        paths[:, interval] = np.interp(normal[:, interval], _SCORES, own)
    return (day.mean + day.beyond + day.deviation * paths).clip(*day.bounds)


def summary_paths(day: DayForecast) -> Floats:
    """The paths behind a day's summaries, the same in a backtest and in a live forecast."""
    return sample_paths(day, SUMMARY_PATHS, np.random.default_rng(abs(day.day)))


def _energies(day: DayForecast, paths: Floats) -> Floats:
    """Cutting many intervals at a bound piles up energy that the mean lacks. That is taken off."""
    sums, (floor, ceiling) = paths.sum(axis=1), np.multiply(day.bounds, len(day.starts))
    if paths.min() == day.bounds[0] or paths.max() == day.bounds[1]:
        sums = (sums - sums.mean() + day.mean.sum()).clip(floor, ceiling)
    return sums * day.hours


def daily_table(days: Sequence[DayForecast], settings: ForecastSettings) -> pd.DataFrame:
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
