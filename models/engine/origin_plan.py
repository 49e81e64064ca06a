"""Which origins are to be forecast from, and what the forecast from each rests on."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from itertools import zip_longest

import numpy as np
import pandas as pd

from ridgecast.arrays import Ints
from ridgecast.errors import InputError, StaleLoadError
from ridgecast.features.conditions import is_fresh, require_fresh
from ridgecast.features.gridded_history import GriddedHistory
from ridgecast.local_time import MINUTE, day_date, day_number
from ridgecast.models.engine.basis import Basis, bases_at
from ridgecast.models.engine.timetable import Timetable
from ridgecast.origins import DailyOrigins, resolve_day


@dataclass(frozen=True)
class Plan:
    """The forecasts that are to be made.

    Attributes
    ----------
    timetable : when the models are fitted.
    days : for each basis, the days whose origins have it, in order.
    as_of : the instant of a live forecast's one origin. Other origins are at their issue times.
    """

    timetable: Timetable
    days: dict[Basis, Ints]
    as_of: int | None = None


def plan_for_targets(gridded: GriddedHistory, timetable: Timetable, targets: Ints) -> Plan:
    """Each issue of some target days, except at the origins whose load is too old."""
    grouped, timetable = defaultdict(list), timetable.for_series(gridded)
    for minute, ahead, days in origins_for(gridded, targets):
        if len(days := days[is_fresh(gridded, days, minute)]):
            bases = bases_at(gridded, ahead, days, timetable.fit_days(days), minute)
            for day, basis in zip(days, bases, strict=True):
                grouped[basis].append(day)
    if not grouped:
        raise StaleLoadError(
            f"{gridded.history.name}: no origin for {day_date(targets[0])} to "
            f"{day_date(targets[-1])} has recent load. Choose days within the data."
        )
    return Plan(timetable, {basis: np.array(days) for basis, days in grouped.items()})


def plan_for_origin(gridded: GriddedHistory, timetable: Timetable, origin: pd.Timestamp) -> Plan:
    """Each day ahead of one origin, which may lie at any time of day."""
    day = day_number(origin.date())
    minute, aheads = task_at(gridded, origin)
    require_fresh(gridded, day, minute)
    days, timetable = np.array([day]), timetable.for_series(gridded)
    fit_days = timetable.fit_days(days)
    bases = [bases_at(gridded, ahead, days, fit_days, minute, origin.value)[0] for ahead in aheads]
    return Plan(timetable, dict.fromkeys(bases, days), origin.value)


def target_days(start: str | date, end: str | date) -> Ints:
    first, last = resolve_day(start), resolve_day(end)
    if last < first:
        raise InputError(f"the end, {last}, comes before the start, {first}. Swap them.")
    return np.arange(day_number(first), day_number(last) + 1)


def origins_for(gridded: GriddedHistory, targets: Ints) -> Iterator[tuple[int, int, Ints]]:
    """Each issue minute and number of days ahead, with the days of the targets' origins."""
    days_ahead(gridded, gridded.issue_minute)  # This raises if there is no day to forecast.
    for minute, following in zip_longest(gridded.issue_minutes, gridded.issue_minutes[1:]):
        for ahead in _days_left(gridded, minute):
            days = targets - ahead
            if following is not None:  # A time that the clock skips may fall on the next one.
                days = days[gridded.origins(days, minute) < gridded.origins(days, following)]
            yield minute, ahead, days


def task_at(gridded: GriddedHistory, origin: pd.Timestamp) -> tuple[int, list[int]]:
    """The minute of the day up to which a live origin uses load, and its numbers of days ahead.

    If only one issue time is configured, a later origin uses no load from after it.
    """
    clock, minute = 60 * origin.hour + origin.minute, gridded.issue_minute
    if origin < DailyOrigins.of(gridded.settings).on(origin.date()):
        minute = clock - clock % (60 // gridded.grid.per_hour)
    elif len(gridded.issue_minutes) > 1:
        minute = max(clock, minute)
    return minute, days_ahead(gridded, clock + origin.second / 60)


def days_ahead(gridded: GriddedHistory, minute: float) -> list[int]:
    """The days to forecast, without the issue day if nothing is left of it at `minute`."""
    if not (days := _days_left(gridded, minute)):
        raise InputError(
            "no interval of the day is left after the origin. Add 1 to forecast.days, or choose "
            "an earlier origin."
        )
    return days


def _days_left(gridded: GriddedHistory, minute: float) -> list[int]:
    last_start = 24 * 60 - 60 // gridded.grid.per_hour + gridded.grid.phase // MINUTE
    return [ahead for ahead in gridded.settings.forecast.days if ahead or minute <= last_start]
