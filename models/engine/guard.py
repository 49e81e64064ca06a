"""The last check on every forecast. One that fails it is replaced by the latest day's load."""

from dataclasses import replace

import numpy as np

from ridgecast.features.gridded_history import Conditions, GriddedHistory
from ridgecast.models.engine.latest_day import latest_day_ledger, positive_width
from ridgecast.models.forecasts.bounds import bounded
from ridgecast.models.forecasts.day_forecast import DayForecast, forecast_day
from ridgecast.models.forecasts.fallbacks import Caveat, Fallback, shortfalls
from ridgecast.models.ledger.calibrating.calibrator import Calibrator
from ridgecast.models.ledger.ledger import Ledger
from ridgecast.models.ledger.surprises import Surprises

# The mean may lie outside the range of all past load by this many widths of that range.
_MEAN_WIDTHS = 1.0
# The ends of the 98% interval may lie this many such widths from the mean.
_INTERVAL_WIDTHS = 2.0
# The standard deviation may be this many such widths.
_DEVIATION_WIDTHS = 1.0

_CAUSES = {
    Fallback.NEW_LEVEL: "the load has moved to a level that the model has not been trained on",
    Fallback.IMPLAUSIBLE: "the model's forecast lay far outside all that the load has done",
}


class Guard:
    """Turns the rows of one ledger into forecasts that may be issued."""

    def __init__(self, gridded: GriddedHistory, conditions: Conditions, ledger: Ledger) -> None:
        self._gridded, self._conditions, self._ledger = gridded, conditions, ledger
        self._calibrator = Calibrator(gridded, conditions, ledger)
        self._surprises = Surprises(gridded, conditions, ledger)

    def forecast(self, day: int, origin: int) -> DayForecast:
        """The model's forecast from the origin of `day` if it is sane, or else the latest load."""
        gridded, ledger, row = self._gridded, self._ledger, day - self._ledger.first_day
        causes = shortfalls(gridded, self._conditions, day, origin)
        # The model does not learn from ignored days, so it would stay as far off as it is.
        if np.isinf(ledger.scale[row]).all() or self._surprises.on_ignored_days(row):
            return self._replacement(day, origin, causes, Fallback.NEW_LEVEL)

        forecast = forecast_day(gridded, ledger, self._calibrator, day, origin, causes)
        low, high = gridded.load_range(self._calibrator.cutoff(day))
        width = positive_width(low, high)
        outside = np.abs(forecast.mean - forecast.mean.clip(low, high))
        has_spread = np.isfinite(forecast.deviation) & (forecast.deviation > 0)
        if not (has_spread & (outside <= _MEAN_WIDTHS * width)).all():
            return self._replacement(day, origin, causes, Fallback.IMPLAUSIBLE)
        if self._surprises.on_scored_days(row):
            forecast = replace(forecast, is_surprised=True)
        return bounded(gridded, _narrowed(forecast, width))

    def _replacement(
        self, day: int, origin: int, causes: dict[Fallback, Caveat], failure: Fallback
    ) -> DayForecast:
        gridded, row = self._gridded, day - self._ledger.first_day
        cutoff, is_ignored = self._calibrator.cutoff(day), self._surprises.is_ignored[row]
        excess = np.nan_to_num(self._ledger.excess[row])
        ledger = latest_day_ledger(gridded, self._conditions, day, cutoff, is_ignored, excess)
        calibrator = Calibrator(gridded, replace(self._conditions, weather=(), inputs=()), ledger)
        causes = causes | {failure: Caveat(_CAUSES[failure])}
        return bounded(gridded, forecast_day(gridded, ledger, calibrator, day, origin, causes))


def _narrowed(forecast: DayForecast, width: float) -> DayForecast:
    """The forecast with no interval that is many times the `width` of the range of past load."""
    least_score = _INTERVAL_WIDTHS / _DEVIATION_WIDTHS
    largest = width * _INTERVAL_WIDTHS / np.maximum(forecast.outer_scores, least_score)
    if (forecast.deviation <= largest).all():
        return forecast
    deviation, mean = np.minimum(forecast.deviation, largest), forecast.mean[:, None]
    scores = (forecast.quantiles - mean) / forecast.deviation[:, None]
    quantiles = mean + deviation[:, None] * scores
    return replace(forecast, deviation=deviation, quantiles=quantiles, is_narrowed=True)
