"""Keeping a forecast to the values that the load can take: its bounds, and any two states."""

from dataclasses import replace

import numpy as np

from ridgecast.errors import ConfigError
from ridgecast.features.gridded_history import GriddedHistory
from ridgecast.models.forecasts.day_forecast import DayForecast
from ridgecast.models.forecasts.on_or_off import STATE_DAYS, is_often_missed, two_states
from ridgecast.units import load_text

# A reading that lies below zero by less than this share of the highest load is noise, not export.
METER_NOISE = 0.01


def bounded(gridded: GriddedHistory, forecast: DayForecast) -> DayForecast:
    """The forecast, cut off at the floor and the ceiling. No mean, quantile or path may pass those.

    Unless the user states a floor, it is 0 as long as the training window has no negative load.
    """
    settings = gridded.settings.forecast
    floor, ceiling = settings.floor, np.inf if settings.ceiling is None else settings.ceiling
    if floor is None:
        low, high = gridded.range_in_window(forecast.calibrator.cutoff(forecast.day))
        floor = min(0.0, low) if low >= -METER_NOISE * high else -np.inf
    _require_room(gridded, floor, ceiling)
    forecast = _in_two_states(gridded, forecast, (floor, ceiling))
    mean = forecast.mean.clip(floor, ceiling)
    return replace(
        forecast,
        mean=mean,
        quantiles=forecast.quantiles.clip(floor, ceiling),
        bounds=(floor, ceiling),
        beyond_bounds=forecast.mean - mean,
    )


def _in_two_states(
    gridded: GriddedHistory, forecast: DayForecast, bounds: tuple[float, float]
) -> DayForecast:
    """The forecast as a mixture of two states if the load is on or off, and otherwise as it is."""
    grid, periods = gridded.grid, gridded.calendar.period
    stop = max((forecast.calibrator.cutoff(forecast.day) - grid.starts[0]) // grid.step, 0)
    window = slice(max(stop - STATE_DAYS * grid.slots, 0), stop)
    # In another period, such as a shutdown, the load may have other states.
    is_like = periods[grid.day_of[window]] == periods[forecast.target_day - grid.first_day]
    load = np.where(is_like, gridded.arrived[window].clip(*bounds), np.nan)
    states = two_states(load, grid.cell_of[window] % grid.slots, grid.per_hour)
    if states is None:
        return forecast
    past = forecast.past()
    if not is_often_missed(states, (past.errors * past.scale)[past.whole_days]):
        return forecast

    off, on = states.off, states.on
    # No mixture has a mean beyond the states, so they bound it as a floor and a ceiling would.
    mean = forecast.mean.clip(off.level, on.level)
    noise = np.where(mean - off.level < on.level - mean, off.noise, on.noise)
    # The model is left alone where it knows more than the state, or is sure of a load beyond both.
    applies = forecast.deviation > np.maximum(noise, np.abs(forecast.mean - mean))
    applies &= states.applies[forecast.calibrator.slots[forecast.positions]]
    quantiles = states.quantiles(mean, np.array(gridded.settings.forecast.quantiles))
    # A mean at one state does not make that state certain, and no score can take a variance of 0.
    least = np.minimum(forecast.deviation, states.rare_deviation)
    deviation = np.maximum(states.deviation(mean), least)
    return replace(
        forecast,
        mean=np.where(applies, mean, forecast.mean),
        deviation=np.where(applies, deviation, forecast.deviation),
        quantiles=np.where(applies[:, None], quantiles, forecast.quantiles),
        states=replace(states, applies=applies),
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
