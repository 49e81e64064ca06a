"""The floor and the ceiling of the load, which no mean, quantile or path may pass."""

from dataclasses import replace

import numpy as np

from ridgecast.errors import ConfigError
from ridgecast.features.gridded_history import GriddedHistory
from ridgecast.models.forecasts.day_forecast import DayForecast
from ridgecast.units import load_text

_METER_NOISE = 0.01  # of the highest load; a reading that little below zero is no export


def bounded(gridded: GriddedHistory, forecast: DayForecast) -> DayForecast:
    """Unless the user states a floor, it is 0 while the training window has no negative load."""
    settings = gridded.settings.forecast
    floor, ceiling = settings.floor, np.inf if settings.ceiling is None else settings.ceiling
    if floor is None:
        low, high = gridded.range_in_window(forecast.calibrator.cutoff(forecast.day))
        floor = min(0.0, low) if low >= -_METER_NOISE * high else -np.inf
    _require_room(gridded, floor, ceiling)
    mean = forecast.mean.clip(floor, ceiling)
    return replace(
        forecast,
        mean=mean,
        quantiles=forecast.quantiles.clip(floor, ceiling),
        bounds=(floor, ceiling),
        beyond=forecast.mean - mean,
    )


def _require_room(gridded: GriddedHistory, floor: float, ceiling: float) -> None:
    low, high = gridded.load_range(gridded.grid.starts[-1])
    if floor > high or ceiling < low:
        key, bound = ("floor", floor) if floor > high else ("ceiling", ceiling)
        raise ConfigError(
            f"{gridded.history.name}: forecast.{key} is {bound:,g} MW, which rules out all of the "
            f"load, from {load_text(low)} to {load_text(high)}. Give it in MW, whatever "
            "forecast.unit is."
        )
