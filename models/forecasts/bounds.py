"""The floor and the ceiling of the load, which no mean, quantile or path may pass."""

from dataclasses import replace

import numpy as np

from ridgecast.errors import ConfigError
from ridgecast.features.gridded_history import GriddedHistory
from ridgecast.models.forecasts.day_forecast import DayForecast
from ridgecast.units import load_text

# A reading that lies below zero by less than this share of the highest load is noise, not export.
_METER_NOISE = 0.01


def bounded(gridded: GriddedHistory, forecast: DayForecast) -> DayForecast:
    """The forecast, cut off at the floor and the ceiling.

    Unless the user states a floor, it is 0 as long as the training window has no negative load.
    """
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
        beyond_bounds=forecast.mean - mean,
    )


def _require_room(gridded: GriddedHistory, floor: float, ceiling: float) -> None:
    """Refuse a bound that all the load has broken, as one in the wrong unit would be."""
    low, high = gridded.load_range(gridded.grid.starts[-1])
    if floor > high or ceiling < low:
        key, bound = ("floor", floor) if floor > high else ("ceiling", ceiling)
        raise ConfigError(
            f"{gridded.history.name}: forecast.{key} is {bound:,g} MW, which rules out all of the "
            f"load, from {load_text(low)} to {load_text(high)}. Give it in MW, whatever "
            "forecast.unit is."
        )
