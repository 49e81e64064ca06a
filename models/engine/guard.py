"""The last check on every forecast, and the plain one that replaces a forecast that fails it."""

from dataclasses import replace

import numpy as np

from ridgecast.arrays import Flags, Floats, Ints
from ridgecast.features.gridded_history import Conditions, GriddedHistory
from ridgecast.features.outliers import range_width
from ridgecast.features.time.like_for_like import as_in_period, day_types
from ridgecast.features.time.periods import IGNORED
from ridgecast.features.time.smoothing import neighbour_weights
from ridgecast.local_time import DAY, HOUR
from ridgecast.models.engine.rolling import RollingForecasts
from ridgecast.models.forecasts.bounds import bounded
from ridgecast.models.forecasts.day_forecast import DayForecast, forecast_day
from ridgecast.models.forecasts.fallbacks import Caveat, Fallback, shortfalls
from ridgecast.models.ledger.calibrating.calibrator import Calibrator
from ridgecast.models.members.contract import EXTRAPOLATION_DEGREES

# In spans of all past load: how far outside it the mean may lie, and how far from the mean the
# ends of the 98% interval.
_MEAN_SPANS, _INTERVAL_SPANS = 1.0, 2.0
_ERROR_DAYS = 14  # each weekday twice
_DAYS_TO_LAST = 2
_ASSUMED_ERROR = 0.15  # of the load, on a day that tells nothing: about a weekend's difference
_POOLING_HOURS = 3.0  # so few errors must be shared between neighbouring hours
_LEAST_SCALE = 1e-6  # of the span, as a variance must be positive
_SPAN_OF_ZEROS = 1e-9  # in MW, for a load that has never been anything else

_CAUSES = {
    Fallback.NEW_LEVEL: "the load has moved to a level that the model has not been trained on",
    Fallback.IMPLAUSIBLE: "the model's forecast lay far outside all that the load has done",
}


def guarded_day(
    gridded: GriddedHistory, calibrator: Calibrator, day: int, origin: int
) -> DayForecast:
    """The model's forecast from the origin of `day` if it is sane, or else the latest load."""
    conditions, rolled = calibrator.conditions, calibrator.rolled
    causes = shortfalls(gridded, conditions, day, origin)
    cutoff = calibrator.cutoff(day)
    failure = Fallback.NEW_LEVEL
    # The model does not learn from ignored days, so it would stay as far off as it is.
    if not calibrator.is_astray(day) and not np.isinf(rolled.scale[day - rolled.first_day]).all():
        forecast = forecast_day(gridded, calibrator, day, origin, causes)
        low, high = gridded.load_range(cutoff)
        width = _span(low, high)
        outside = np.abs(forecast.mean - forecast.mean.clip(low, high))
        has_spread = np.isfinite(forecast.deviation) & (forecast.deviation > 0)
        if (has_spread & (outside <= _MEAN_SPANS * width)).all():
            return bounded(gridded, _narrowed(forecast, width))
        failure = Fallback.IMPLAUSIBLE
    causes[failure] = Caveat(_CAUSES[failure])
    blind = replace(conditions, weather=(), inputs=())
    repeated = _latest_day(gridded, calibrator, day, cutoff)
    forecast = forecast_day(gridded, Calibrator(gridded, blind, repeated), day, origin, causes)
    return bounded(gridded, forecast)


def _narrowed(forecast: DayForecast, width: float) -> DayForecast:
    """The forecast with no interval many times wider than all that the load has done."""
    largest = width * _INTERVAL_SPANS / np.maximum(forecast.outer_scores, _INTERVAL_SPANS)
    if (forecast.deviation <= largest).all():
        return forecast
    deviation, mean = np.minimum(forecast.deviation, largest), forecast.mean[:, None]
    scores = (forecast.quantiles - mean) / forecast.deviation[:, None]
    quantiles = mean + deviation[:, None] * scores
    return replace(forecast, deviation=deviation, quantiles=quantiles, is_narrowed=True)


def _latest_day(
    gridded: GriddedHistory, calibrator: Calibrator, day: int, cutoff: int
) -> RollingForecasts:
    """The latest load at each time of day, with the size of the errors that this made lately."""
    grid, load = gridded.grid, _load_until(gridded, calibrator.conditions, day, cutoff)
    targets = grid.cells(np.array([day + calibrator.conditions.ahead]))[0, calibrator.slots]
    lags = ((targets - len(load)) // grid.slots + 1) * grid.slots
    recent = targets - lags - grid.slots * np.arange(_ERROR_DAYS)[:, None]
    latest, earlier = recent[0], np.maximum(recent - lags, 0)
    if calibrator.is_ignored(day):
        ignored = gridded.periods_under(calibrator.conditions) == IGNORED
        latest = _of_like_days(gridded, ignored, targets, latest)
        earlier = _of_like_days(gridded, ignored, np.maximum(recent, 0), earlier)
    squares = _squared_errors(load[np.maximum(recent, 0)], load[earlier])
    pooling = neighbour_weights(len(targets), _POOLING_HOURS * grid.per_hour)
    # Weather that threw the model may move the load too.
    excess = np.nan_to_num(calibrator.rolled.excess[day - calibrator.rolled.first_day])
    scale = np.sqrt(pooling @ squares) * (1 + excess / EXTRAPOLATION_DEGREES)

    rolled = RollingForecasts.empty(day, day + 1, len(targets))
    rolled.mean[0], rolled.excess[0] = load[latest], excess
    width = _span(load.min(), load.max())
    rolled.scale[0] = scale.clip(_LEAST_SCALE * width, width / 2)
    return rolled


def _of_like_days(gridded: GriddedHistory, among: Flags, targets: Ints, latest: Ints) -> Ints:
    """The `latest` cells, or those of a day in the week before that is worked or off alike."""
    slots, is_off = gridded.grid.slots, gridded.calendar.mostly_off
    days = np.maximum(latest[..., None] // slots - np.arange(7), 0)
    is_like = among[days] & (is_off[days] == is_off[targets // slots, None])
    return latest - slots * is_like.argmax(axis=-1)


def _load_until(gridded: GriddedHistory, conditions: Conditions, day: int, cutoff: int) -> Floats:
    """By cell, without gaps, and as in the period of the target day.

    Where it is in_excursion, the latest day counts as it is.
    """
    grid, load = gridded.grid, gridded.without_outliers
    if gridded.is_in_excursion(np.array([cutoff]))[0]:
        load = np.where(grid.starts >= cutoff - DAY - HOUR, gridded.actual, gridded.arrived)
    ended = grid.ended_cells(np.array([cutoff]))[0]
    load = gridded.without_gaps(
        np.where(np.arange(grid.size) < ended, gridded.by_cell(load), np.nan)
    )
    periods = gridded.periods_under(conditions)
    period = periods[day + conditions.ahead - grid.first_day]
    known = ((periods == period) & gridded.has_own_load)[: ended // grid.slots]
    if period != IGNORED and periods.any() and known.any():
        by_day, parts = gridded.by_day(load)[None], day_types(gridded.calendar)
        load = as_in_period(by_day, periods, parts, int(known.argmax())).ravel()
    return load[:ended]


def _squared_errors(came: Floats, repeated: Floats) -> Floats:
    """By slot, their mean over some days (days, slots), the latest first."""
    sizes = np.abs([came, repeated]).mean(axis=2)
    latest = sizes[0, 0]
    at_this_level = ((sizes <= 2 * latest) & (2 * sizes >= latest)).all(axis=0)
    errors = came - repeated
    # Once a level has lasted, the leap to it is no guide, and nor are the days before that.
    # A load that comes and goes between levels keeps all its errors.
    days = int(at_this_level.sum())
    if days >= _DAYS_TO_LAST and at_this_level[:days].all():
        errors[days:] = _ASSUMED_ERROR * latest
    return (errors**2).mean(axis=0)


def _span(low: float, high: float) -> float:
    return float(range_width(low, high)) or _SPAN_OF_ZEROS
