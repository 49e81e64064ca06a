"""The last check on every forecast. One that fails it is replaced by that of the recent days."""

from dataclasses import replace

import numpy as np

from ridgecast.arrays import Flags
from ridgecast.features.design import Design
from ridgecast.features.gridded_history import Conditions, GriddedHistory
from ridgecast.features.outliers import range_width
from ridgecast.models.engine.young_series import logged_so_far, youth
from ridgecast.models.forecasts.bounds import bounded
from ridgecast.models.forecasts.day_forecast import DayForecast, forecast_day
from ridgecast.models.forecasts.fallbacks import Caveat, Fallback, shortfalls
from ridgecast.models.ledger.calibrating.calibrator import Calibrator
from ridgecast.models.ledger.divergence import beyond_usual
from ridgecast.models.ledger.ledger import Ledger
from ridgecast.models.ledger.surprises import Surprises
from ridgecast.models.members.recent_days.member import from_recent_days

_CAUSES = {
    Fallback.NEW_LEVEL: "the load of the ignored days is far from what the model expects",
    Fallback.IMPLAUSIBLE: "the model's forecast lay far outside all that the load has done",
}


class Guard:
    """Turns the rows of one ledger into forecasts that may be issued.

    It measures in widths of the range of all past load. A mean may lie one width outside that
    range, and a standard deviation may be one width.
    """

    def __init__(self, gridded: GriddedHistory, conditions: Conditions, ledger: Ledger) -> None:
        self._gridded, self._conditions, self._ledger = gridded, conditions, ledger
        self._calibrator = Calibrator(gridded, conditions, ledger)
        self._surprises = Surprises(gridded, conditions, ledger)
        self._surprise = self._surprises.of_last_day()

    def forecast(self, day: int, origin: int) -> DayForecast:
        """The model's forecast from the origin of `day` if it is sane, or else a plain one."""
        gridded, ledger, row = self._gridded, self._ledger, day - self._ledger.first_day
        causes, logged = shortfalls(gridded, self._conditions, day, origin), None
        if is_young := youth(gridded, ledger, day):
            causes[Fallback.NEW_SERIES] = is_young
            logged = logged_so_far(
                gridded, day + self._conditions.ahead, self._surprises.ended[row]
            )
        # The model does not learn from ignored days, so it would stay as far off as it is.
        if self._surprises.is_large_while_ignored(row):
            return self._replacement(day, origin, causes, logged, Fallback.NEW_LEVEL)
        low, high = gridded.load_range(self._calibrator.cutoff(day))
        if is_new_level := not np.isnan(ledger.level_error[row]):
            began = int(ledger.level_start[row]) - gridded.grid.first_day * gridded.grid.slots
            causes[Fallback.NEW_LEVEL] = _new_level(gridded, began, ledger.is_restart[row])
            since = gridded.by_cell(gridded.actual)[began : self._surprises.ended[row]]
            low, high = np.fmin.reduce(since, initial=low), np.fmax.reduce(since, initial=high)

        width, level_error = _positive_width(low, high), np.nan_to_num(ledger.level_error[row])
        # A forecast from before a known change was bound to err, so its error is no surprise.
        then = max(row - gridded.days_until_known(self._conditions), 0)
        knew_the_level = not is_new_level or ledger.level_start[then] == ledger.level_start[row]
        if is_surprised := bool(self._surprise.is_large[row] and knew_the_level):
            # It may be the beginning of a new level, which would move the whole day as far.
            level_error = max(level_error, min(abs(self._surprise.error[row]), width))
        forecast = forecast_day(
            gridded, ledger, self._calibrator, day, origin, causes, logged, level_error
        )
        outside = np.abs(forecast.mean - forecast.mean.clip(low, high))
        has_spread = np.isfinite(forecast.deviation) & (forecast.deviation > 0)
        if not (has_spread & (outside <= width)).all():
            return self._replacement(day, origin, causes, logged, Fallback.IMPLAUSIBLE)
        others = [name for name in gridded.history.load_forecasts if name in ledger.members]
        far_off = [name for name in others if beyond_usual(ledger, name, slice(row, row + 1)).any()]
        forecast = replace(forecast, is_surprised=is_surprised, far_off=tuple(far_off))
        return bounded(gridded, _narrowed(forecast, width))

    def _replacement(
        self,
        day: int,
        origin: int,
        causes: dict[Fallback, Caveat],
        logged: Flags | None,
        failure: Fallback,
    ) -> DayForecast:
        """The forecast from recent days alone, as weather or an input may have misled the model."""
        cutoff, plain = (
            self._calibrator.cutoff(day),
            replace(self._conditions, weather=(), inputs=()),
        )
        gridded = self._gridded.with_load(self._gridded.actual, cutoff)
        design, (low, high) = Design(gridded, plain, day, day + 1), gridded.load_range(cutoff)
        own, _ = from_recent_days(design, range(day, day + 1), design.weather, day)
        assert own.scale is not None
        ledger = Ledger.empty(day, day + 1, len(design.slots))
        ledger.mean[:], ledger.scale[:], ledger.excess[:] = own.mean.clip(low, high), own.scale, 0
        causes = causes | {failure: Caveat(_CAUSES[failure])}
        calibrator = Calibrator(gridded, plain, ledger)
        forecast = forecast_day(self._gridded, ledger, calibrator, day, origin, causes, logged)
        forecast = _narrowed(forecast, _positive_width(low, high))
        return bounded(self._gridded, replace(forecast, is_replaced=True))


def _new_level(gridded: GriddedHistory, began: int, is_restart: bool) -> Caveat:
    done = "set aside, as it had another shape" if is_restart else "restated at that level"
    return Caveat(
        f"the load has moved to a level that the model has not been trained on, so the earlier "
        f"load is {done}",
        f"since {gridded.grid.moment(gridded.grid.cell_starts[began])}",
    )


def _positive_width(low: float, high: float) -> float:
    """The width of a range of load. A load that has only ever been zero gets a nominal one."""
    return float(range_width(low, high)) or 1e-9


def _narrowed(forecast: DayForecast, width: float) -> DayForecast:
    """The forecast with no 98% interval that reaches over two such widths from the mean."""
    largest = width / np.maximum(forecast.outer_scores / 2, 1)
    if (forecast.deviation <= largest).all():
        return forecast
    deviation, mean = np.minimum(forecast.deviation, largest), forecast.mean[:, None]
    scores = (forecast.quantiles - mean) / forecast.deviation[:, None]
    quantiles = mean + deviation[:, None] * scores
    return replace(forecast, deviation=deviation, quantiles=quantiles, is_narrowed=True)
