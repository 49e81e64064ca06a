"""Features of the load that is known at the origin.

Each lag comes with its *context*: the weather and the calendar of the lag's own time. Without that,
a model would take a hot or sunny Tuesday, or a holiday, for a change of level.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ridgecast.arrays import Floats, Ints
from ridgecast.features.sharing import shared
from ridgecast.features.terms.feature import Columns, Feature, plain
from ridgecast.features.terms.lag_readers import LagReaders
from ridgecast.features.terms.profile import PROFILE, recent_profile
from ridgecast.features.terms.temperature import COOLING, HEATING, hinges, spline
from ridgecast.features.time.calendar import Calendar
from ridgecast.features.time.day_grid import DayGrid

LAST_WEEK = Feature("load a week earlier", "load", "lags")
WEEK_MEAN = Feature("load at this time, 7-day mean", "load", "lags")
MONTH_MEAN = Feature("load at this time, 28-day mean", "load", "lags")


class _Lag(NamedTuple):
    """A lag's name, its reader (see `lag_readers`), and which sets of context come with it."""

    name: str
    read: Callable[[Floats], Floats]
    context: tuple[str, ...] = ()


def lag_columns(
    grid: DayGrid,
    load: Floats,
    calendar: Calendar,
    temperature: dict[int, Floats],
    sun: Columns,
    target_days: Ints,
    ended: Ints,
) -> Columns:
    """The lag features of some origins, each (origins, slots) or (origins, 1).

    Parameters
    ----------
    load : (cells,) with its gaps filled.
    temperature : by half-life in hours, the exponential means (cells,) or (days, slots). It is
        empty for a model without temperature.
    sun : any measures of sunshine, each (cells,).
    target_days : (origins,) the day that each origin forecasts.
    ended : (origins,) how many cells had ended by each origin's cutoff. No later one is read.
    """
    contexts = _contexts(grid, calendar, temperature, sun, target_days, ended)
    columns: Columns = {}
    for lag, context in zip(_lags(grid, calendar, target_days, ended), contexts, strict=True):
        columns[Feature(lag.name, "load", "lags")] = lag.read(load)
        columns |= context
    by_day, last_whole_days = load.reshape(-1, grid.slots), ended // grid.slots - 1
    target_rows = target_days - grid.first_day
    columns[PROFILE] = recent_profile(by_day, calendar, target_rows, last_whole_days)
    return columns


def lag_variance_columns(lags: Columns) -> Columns:
    """The features of the variance: the recent level, and how far that has lately moved."""
    week, month = lags[WEEK_MEAN], lags[MONTH_MEAN]
    named = {WEEK_MEAN.name: week, "week's departure from the month": abs(week - month)}
    return plain("load", named, "lags")


@shared
def _lags(grid: DayGrid, calendar: Calendar, target_days: Ints, ended: Ints) -> tuple[_Lag, ...]:
    """All lags, in the order of their columns. The most recent ones get the fullest context."""
    read = LagReaders(grid, calendar, target_days, ended)
    lags = (
        _Lag("load in the last hour", read.recent_hours(0, 1), ("full weather", "calendar")),
        _Lag("load 1 h before that", read.recent_hours(1, 1)),
        _Lag("load 2 h before that", read.recent_hours(2, 1)),
        _Lag("load 5-8 h before the origin", read.recent_hours(5, 3), ("brief weather",)),
        _Lag("load 10-15 h before the origin", read.recent_hours(10, 5), ("brief weather",)),
        _Lag("load at this time, latest day", read.same_time(1), ("full weather", "calendar")),
        _Lag(LAST_WEEK.name, read.same_time(7), ("brief weather", "calendar")),
        _Lag("load on the last day of this kind", read.last_day_of_same_kind(), ("brief weather",)),
        _Lag(WEEK_MEAN.name, read.mean_at_same_time(7), ("brief weather", "calendar")),
        _Lag(MONTH_MEAN.name, read.mean_at_same_time(28), ("brief weather",)),
    )
    if grid.per_hour > 1:
        return (_Lag("load in the last interval", read.last_interval()), *lags)
    return lags


@shared
def _contexts(
    grid: DayGrid,
    calendar: Calendar,
    temperature: dict[int, Floats],
    sun: Columns,
    target_days: Ints,
    ended: Ints,
) -> tuple[Columns, ...]:
    """For each lag, the features of its context. They do not depend on the load."""
    by_cell = _context_by_cell(grid, calendar, temperature, sun)
    return tuple(
        {
            replace(feature, name=f"{lag.name}: {feature.name}", group="lags"): lag.read(values)
            for name in lag.context
            for feature, values in by_cell[name].items()
        }
        for lag in _lags(grid, calendar, target_days, ended)
    )


def _context_by_cell(
    grid: DayGrid, calendar: Calendar, temperature: dict[int, Floats], sun: Columns
) -> dict[str, Columns]:
    """The three sets of context by name, with values (cells,)."""
    by_day = {"day off": calendar.rest, "holiday": 1.0 * (calendar.holiday & ~calendar.weekend)}
    if calendar.half_day.any():
        by_day["half day"] = 1.0 * calendar.half_day
    kinds = plain("calendar", {name: np.repeat(days, grid.slots) for name, days in by_day.items()})
    brief = full = sun
    if temperature:
        brief = sun | spline("6 h mean", temperature[6].ravel(), (HEATING, COOLING))
        full = sun | spline("2 h mean", temperature[2].ravel(), (10, 17, 22))
        full |= hinges("24 h mean", temperature[24].ravel(), (HEATING, COOLING))
    return {"calendar": kinds, "brief weather": brief, "full weather": full}
