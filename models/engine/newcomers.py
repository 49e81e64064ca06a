"""A plain forecast for a series too new for a model, so that a total need not go without it."""

import numpy as np
import pandas as pd

from ridgecast.arrays import Flags
from ridgecast.config.settings import Settings
from ridgecast.errors import NoLoadYetError
from ridgecast.features.conditions import require_fresh
from ridgecast.features.design import forecast_slots
from ridgecast.features.gridded_history import Conditions, GriddedHistory
from ridgecast.features.history import History
from ridgecast.features.time.smoothing import neighbour_weights
from ridgecast.local_time import DAY, day_number
from ridgecast.models.engine.origin_plan import task_at
from ridgecast.models.forecasts.bounds import bounded
from ridgecast.models.forecasts.day_forecast import DayForecast, forecast_day
from ridgecast.models.forecasts.fallbacks import Caveat, Fallback
from ridgecast.models.forecasts.forecast import Forecast
from ridgecast.models.forecasts.notes import notes_on
from ridgecast.models.ledger.calibrating.calibrator import Calibrator
from ridgecast.models.ledger.ledger import Ledger
from ridgecast.models.members.catalogue import lay_out

# The forecast is the mean of up to this many like days.
_LIKE_DAYS = 4
# Their spread is pooled with that of one more day, which is assumed to err by this share of load.
_ASSUMED_ERROR = 0.15
# While no like day has been seen, an error of this share of the load is added.
_UNLIKE_ERROR = 0.4
# So few errors are shared between neighbouring hours, by a bell this many hours wide.
_POOLING_HOURS = 3.0
# A site closes at night if this many hours of the day have never had load. Fewer are a gap.
_LEAST_CLOSED_HOURS = 4
_CAUSE = Caveat("there is too little load for a model")


def forecastable_from(gridded: GriddedHistory) -> int:
    """The first instant at which an origin knows a day of load."""
    found = gridded.grid.starts[~np.isnan(gridded.actual)]
    return int(found[0]) + DAY + gridded.delay if len(found) else np.iinfo(np.int64).max


def newcomer_forecast(history: History, settings: Settings, origin: pd.Timestamp) -> Forecast:
    day = day_number(origin.date())
    gridded = lay_out(history, settings, day)
    minute, aheads = task_at(gridded, origin)
    if gridded.origins(np.array([day]), minute)[0] < forecastable_from(gridded):
        raise NoLoadYetError(f"{history.name} has less than a day of load before the origin.")
    require_fresh(gridded, day, minute)
    days = [newcomer_day(gridded, Conditions(ahead, minute), day, origin.value) for ahead in aheads]
    return Forecast(days, settings.forecast, notes_on(gridded, days))


def newcomer_day(
    gridded: GriddedHistory, conditions: Conditions, day: int, origin: int
) -> DayForecast:
    """At each time, the mean of the last days that were worked or off like the target day."""
    grid, is_off = gridded.grid, gridded.calendar.mostly_off
    ended = grid.ended_cells(gridded.cutoffs(np.array([day]), conditions.issue_minute))[0]
    load = gridded.by_day(np.where(np.arange(grid.size) < ended, gridded.load, np.nan))
    # These flags have the shape (days, slots). Where no day is alike, any day is taken.
    found = ~np.isnan(load)
    like = found & (is_off == is_off[day + conditions.ahead - grid.first_day])[:, None]
    has_like = like.any(axis=0)
    taken = np.where(has_like, like, found)
    taken &= np.cumsum(taken[::-1], axis=0)[::-1] <= _LIKE_DAYS
    counts, values = taken.sum(axis=0), np.where(taken, load, 0)
    level = values.sum() / max(counts.sum(), 1)
    mean = np.where(counts, values.sum(axis=0) / np.maximum(counts, 1), level)
    size = max(np.abs(values).sum() / max(counts.sum(), 1), 1e-9)
    squares = (taken * (values - mean) ** 2).sum(axis=0) + (_ASSUMED_ERROR * size) ** 2
    variance = squares / np.maximum(counts, 1) + ~has_like * (_UNLIKE_ERROR * size) ** 2
    scale = np.sqrt(neighbour_weights(grid.slots, _POOLING_HOURS * grid.per_hour) @ variance)

    slots = forecast_slots(gridded, conditions)
    ledger = Ledger.empty(day, day + 1, len(slots))
    ledger.mean[0], ledger.scale[0] = mean[slots], scale[slots]
    calibrator = Calibrator(gridded, conditions, ledger)
    causes = {Fallback.NEW_SERIES: _CAUSE}
    logged = _logged(gridded, found, ended, day + conditions.ahead - grid.first_day)
    return bounded(gridded, forecast_day(gridded, ledger, calibrator, day, origin, causes, logged))


def _logged(gridded: GriddedHistory, found: Flags, ended: int, target: int) -> Flags:
    """The slots (slots,) in which the day in row `target` can be expected to have load.

    That goes by the earlier days of the same weekday, given where load was `found` (days, slots).
    A single such day without load may have been an outage, unless the site also closes at night.
    """
    grid, ever = gridded.grid, found.any(axis=0)
    closes = (~ever).sum() >= _LEAST_CLOSED_HOURS * grid.per_hour
    days = np.arange(1, ended // grid.slots)  # The first day may have begun late.
    alike = days[(days % 7 == target % 7) & ~gridded.calendar.holiday[days]]
    if closes:
        return np.asarray(found[alike].any(axis=0) if len(alike) else ever)
    return np.full(grid.slots, len(alike) < 2 or found[alike].any())
