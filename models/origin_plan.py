"""Forecasts from a run of daily origins, each under the conditions that it really had."""

from collections import defaultdict
from collections.abc import Callable
from datetime import date

import numpy as np

from ridgecast.arrays import Ints
from ridgecast.errors import HistoryError, InputError
from ridgecast.features.conditions import conditions_at, is_fresh
from ridgecast.features.gridded_history import Conditions, GriddedHistory
from ridgecast.local_time import MINUTE, day_date, day_number
from ridgecast.models.day_forecast import DayForecast
from ridgecast.models.rolling import RollingForecasts
from ridgecast.models.safeguards.guard import guarded_day
from ridgecast.models.uncertainty.calibrator import Calibrator
from ridgecast.origins import resolve_day

OriginPlan = dict[Conditions, Ints]


def target_days(start: str | date, end: str | date) -> Ints:
    first, last = resolve_day(start), resolve_day(end)
    if last < first:
        raise InputError(f"the end, {last}, comes before the start, {first}. Swap them.")
    return np.arange(day_number(first), day_number(last) + 1)


def days_ahead(gridded: GriddedHistory, minute: float) -> list[int]:
    """The days to forecast, without the issue day if nothing is left of it at `minute`."""
    last_start = 24 * 60 - 60 // gridded.grid.per_hour + gridded.grid.phase // MINUTE
    days = [ahead for ahead in gridded.settings.forecast.days if ahead or minute <= last_start]
    if not days:
        raise InputError(
            "no interval of the day is left after the origin. Add 1 to forecast.days, or choose "
            "an earlier origin."
        )
    return days


def plan(gridded: GriddedHistory, targets: Ints, fit_day_of: Callable[[Ints], Ints]) -> OriginPlan:
    """The origin days for each set of conditions. Origins with too old a load are left out."""
    minute, grouped = gridded.issue_minute, defaultdict(list)
    for ahead in days_ahead(gridded, minute):
        days = (targets - ahead)[is_fresh(gridded, targets - ahead, minute)]
        if len(days):
            found = conditions_at(gridded, ahead, days, fit_day_of(days), minute)
            for day, conditions in zip(days, found, strict=True):
                grouped[conditions].append(day)
    if not grouped:
        raise HistoryError(
            f"{gridded.history.name}: no origin for {day_date(targets[0])} to "
            f"{day_date(targets[-1])} has recent load. Choose days within the data."
        )
    return {conditions: np.array(days) for conditions, days in grouped.items()}


def issue(
    gridded: GriddedHistory,
    planned: OriginPlan,
    rolled_for: Callable[[Conditions, Ints], RollingForecasts],
) -> list[DayForecast]:
    """The calibrated forecasts of a plan, by origin and then by target day."""
    forecasts = []
    for conditions, days in planned.items():
        calibrator = Calibrator(gridded, conditions, rolled_for(conditions, days))
        origins = gridded.origins(days, conditions.issue_minute)
        for day, origin in zip(days.tolist(), origins.tolist(), strict=True):
            forecasts.append(guarded_day(gridded, calibrator, day, origin))
    return sorted(forecasts, key=lambda day: (day.day, day.conditions.ahead))
