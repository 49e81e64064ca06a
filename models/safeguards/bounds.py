"""The floor and the ceiling of the load, which no mean, quantile or path may pass."""

from dataclasses import replace

import numpy as np

from ridgecast.features.gridded_history import GriddedHistory
from ridgecast.models.day_forecast import DayForecast


def bounded(gridded: GriddedHistory, forecast: DayForecast) -> DayForecast:
    """Unless the user states a floor, it is 0 while the load has never been negative."""
    settings = gridded.settings.forecast
    ceiling = np.inf if settings.ceiling is None else settings.ceiling
    floor = settings.floor
    if floor is None:
        lowest, _ = gridded.load_range(forecast.calibrator.cutoff(forecast.day))
        floor = min(0.0, ceiling) if lowest >= 0 else -np.inf
    mean = forecast.mean.clip(floor, ceiling)
    return replace(
        forecast,
        mean=mean,
        quantiles=forecast.quantiles.clip(floor, ceiling),
        bounds=(floor, ceiling),
        beyond=forecast.mean - mean,
    )
