"""Forecasts from a run of origins, each under the conditions that it really had."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from datetime import date
from itertools import zip_longest

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from ridgecast.arrays import Ints
from ridgecast.errors import InputError, StaleLoadError
from ridgecast.features.conditions import is_fresh
from ridgecast.features.gridded_history import Conditions, GriddedHistory
from ridgecast.local_time import MINUTE, day_date, day_number
from ridgecast.models.engine.basis import Basis, bases_at
from ridgecast.models.engine.guard import guarded_day
from ridgecast.models.engine.rolling import Track
from ridgecast.models.forecasts.day_forecast import DayForecast
from ridgecast.models.ledger.calibrating.calibrator import Calibrator
from ridgecast.models.ledger.revising.revision import Revision, regression_days
from ridgecast.origins import DailyOrigins, resolve_day

OriginPlan = dict[Basis, Ints]


def target_days(start: str | date, end: str | date) -> Ints:
    first, last = resolve_day(start), resolve_day(end)
    if last < first:
        raise InputError(f"the end, {last}, comes before the start, {first}. Swap them.")
    return np.arange(day_number(first), day_number(last) + 1)


def days_ahead(gridded: GriddedHistory, minute: float) -> list[int]:
    """The days to forecast, without the issue day if nothing is left of it at `minute`."""
    if not (days := _days_left(gridded, minute)):
        raise InputError(
            "no interval of the day is left after the origin. Add 1 to forecast.days, or choose "
            "an earlier origin."
        )
    return days


def task_at(gridded: GriddedHistory, origin: pd.Timestamp) -> tuple[int, list[int]]:
    """The minute of the day whose load a live origin goes by, and the days that it forecasts."""
    clock, minute = 60 * origin.hour + origin.minute, gridded.issue_minute
    if origin < DailyOrigins.of(gridded.settings).on(origin.date()):
        minute = clock - clock % (60 // gridded.grid.per_hour)
    elif len(gridded.issue_minutes) > 1:
        minute = max(clock, minute)
    return minute, days_ahead(gridded, clock + origin.second / 60)


def _days_left(gridded: GriddedHistory, minute: float) -> list[int]:
    last_start = 24 * 60 - 60 // gridded.grid.per_hour + gridded.grid.phase // MINUTE
    return [ahead for ahead in gridded.settings.forecast.days if ahead or minute <= last_start]


def origins_for(gridded: GriddedHistory, targets: Ints) -> Iterator[tuple[int, int, Ints]]:
    """For each issue time and number of days ahead, the days of the targets' origins."""
    days_ahead(gridded, gridded.issue_minute)
    for minute, following in zip_longest(gridded.issue_minutes, gridded.issue_minutes[1:]):
        for ahead in _days_left(gridded, minute):
            days = targets - ahead
            if following is not None:  # a time that the clock skips may fall on the next one
                days = days[gridded.origins(days, minute) < gridded.origins(days, following)]
            yield minute, ahead, days


def plan(gridded: GriddedHistory, targets: Ints, fit_day_of: Callable[[Ints], Ints]) -> OriginPlan:
    """The origin days for each basis. Origins with too old a load are left out."""
    grouped = defaultdict(list)
    for minute, ahead, days in origins_for(gridded, targets):
        if len(days := days[is_fresh(gridded, days, minute)]):
            found = bases_at(gridded, ahead, days, fit_day_of(days), minute)
            for day, basis in zip(days, found, strict=True):
                grouped[basis].append(day)
    if not grouped:
        raise StaleLoadError(
            f"{gridded.history.name}: no origin for {day_date(targets[0])} to "
            f"{day_date(targets[-1])} has recent load. Choose days within the data."
        )
    return {basis: np.array(days) for basis, days in grouped.items()}


def models_of(planned: OriginPlan, fit_day_of: Callable[[Ints], Ints]) -> dict[Conditions, Ints]:
    """The models that a plan needs, each with the days whose past it must have forecast."""
    needed: dict[Conditions, Ints] = {}
    for basis, days in planned.items():
        if basis.witness:
            days = np.union1d(days, regression_days(days, fit_day_of(days)))
        for model in basis.models:
            needed[model] = np.union1d(needed.get(model, days), days)
    return needed


def issue(
    gridded: GriddedHistory, planned: OriginPlan, tracks: Mapping[Conditions, Track]
) -> list[DayForecast]:
    """The calibrated forecasts of a plan, by origin and then by target day."""
    forecasts = []
    with threadpool_limits(1, "blas"):
        for basis, days in planned.items():
            runs = [(days, tracks[basis.model].rolled)]
            if basis.witness:
                runs = Revision(gridded, basis, tracks, days).runs()
            for own, rolled in runs:
                calibrator = Calibrator(gridded, basis.conditions, rolled)
                origins = gridded.origins(own, basis.conditions.issue_minute)
                for day, origin in zip(own.tolist(), origins.tolist(), strict=True):
                    forecasts.append(guarded_day(gridded, calibrator, day, origin))
    return sorted(forecasts, key=lambda day: (day.origin, day.conditions.ahead))
