"""Load known at the origin.

Each lag comes with the weather and calendar of its own time. Without them a model would take
a hot or sunny Tuesday or a holiday for a change of level.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ridgecast.arrays import Flags, Floats, Ints
from ridgecast.features.terms.feature import Columns, Feature, plain
from ridgecast.features.terms.profile import PROFILE, recent_profile
from ridgecast.features.terms.temperature import COOLING, HEATING, hinges, spline
from ridgecast.features.time.calendar import Calendar
from ridgecast.features.time.day_grid import DayGrid
from ridgecast.features.time.smoothing import trailing_mean
from ridgecast.features.time.usual_week import as_on_weekdays

LAST_WEEK = Feature("load a week earlier", "load", "lags")
WEEK_MEAN = Feature("load at this time, 7-day mean", "load", "lags")
MONTH_MEAN = Feature("load at this time, 28-day mean", "load", "lags")
# A like day from further back says less of the level than the last day of any kind.
_LONGEST_SEARCH_DAYS = 14


def lag_columns(
    grid: DayGrid,
    load: Floats,
    calendar: Calendar,
    temperature: dict[int, Floats],
    sun: Columns,
    target_days: Ints,
    ended: Ints,
) -> Columns:
    """Lag features for each target day, from the first `ended` cells alone.

    `load` is by cell with no gaps, and `temperature` holds any running means, by half-life.
    `sun` is any sunshine by cell.
    """
    slots, per_hour = grid.slots, grid.per_hour
    by_day = {"day off": calendar.rest, "holiday": 1.0 * (calendar.holiday & ~calendar.weekend)}
    if calendar.half_day.any():
        by_day["half day"] = 1.0 * calendar.half_day
    kind = plain("calendar", {name: np.repeat(days, slots) for name, days in by_day.items()})
    brief = full = sun
    if temperature:
        brief = sun | spline("6 h mean", temperature[6].ravel(), (HEATING, COOLING))
        full = sun | spline("2 h mean", temperature[2].ravel(), (10, 17, 22))
        full |= hinges("24 h mean", temperature[24].ravel(), (HEATING, COOLING))
    columns: Columns = {}
    rows = target_days - grid.first_day
    every_cell = grid.cells(grid.days)
    in_usual_weeks = as_on_weekdays(calendar, every_cell, calendar.usual_weekday[:, None], slots)

    def before_targets(cells: Ints) -> Callable[[Floats], Floats]:
        """Takes the cells as they are in a usual week that leads up to each target's weekday."""
        cells = np.maximum(cells, 0)
        weekdays = (calendar.weekday[rows, None] + cells // slots - rows[:, None]) % 7
        return as_on_weekdays(calendar, cells, weekdays, slots)

    def with_context(name: str, context: Columns) -> Columns:
        return plain("load", {name: load}, "lags") | {
            replace(feature, name=f"{name}: {feature.name}", group="lags"): values
            for feature, values in context.items()
        }

    def add_recent(name: str, hours_back: int, hours: int, context: Columns) -> None:
        window = ended[:, None] - 1 - hours_back * per_hour - np.arange(hours * per_hour)
        take = before_targets(window)
        for feature, values in with_context(name, context).items():
            columns[feature] = take(values).mean(axis=1, keepdims=True)

    def add_daily(name: str, take: Callable[[Floats], Floats], context: Columns) -> None:
        for feature, values in with_context(name, context).items():
            columns[feature] = take(values)

    def add_mean(name: str, cells: Ints, context: Columns, days: int) -> None:
        for feature, values in with_context(name, context).items():
            means = trailing_mean(in_usual_weeks(values), days)
            columns[feature] = means.ravel()[np.maximum(cells, 0)]

    if per_hour > 1:
        last = before_targets(ended[:, None] - 1)(load)
        columns |= plain("load", {"load in the last interval": last}, "lags")
    add_recent("load in the last hour", 0, 1, full | kind)
    add_recent("load 1 h before that", 1, 1, {})
    add_recent("load 2 h before that", 2, 1, {})
    add_recent("load 5-8 h before the origin", 5, 3, brief)
    add_recent("load 10-15 h before the origin", 10, 5, brief)

    targets = grid.cells(target_days)

    def latest_known(period: int) -> Ints:
        """The last ended cell that lies a whole number of periods before each target."""
        return targets - ((targets - ended[:, None]) // period + 1) * period

    latest = latest_known(slots)
    add_daily("load at this time, latest day", before_targets(latest), full | kind)
    add_daily(LAST_WEEK.name, before_targets(latest_known(7 * slots)), brief | kind)
    last_whole_days = ended // slots - 1
    like_days = _last_like_days(calendar.mostly_off, rows, last_whole_days)
    like_cells = grid.cells(like_days + grid.first_day)
    add_daily("load on the last day of this kind", lambda values: values[like_cells], brief)
    add_mean(WEEK_MEAN.name, latest, brief | kind, days=7)
    add_mean(MONTH_MEAN.name, latest, brief, days=28)
    columns[PROFILE] = recent_profile(load.reshape(-1, slots), calendar, rows, last_whole_days)
    return columns


def lag_variance_columns(lags: Columns) -> Columns:
    week, month = lags[WEEK_MEAN], lags[MONTH_MEAN]
    named = {WEEK_MEAN.name: week, "week's departure from the month": abs(week - month)}
    return plain("load", named, "lags")


def _last_like_days(is_off: Flags, targets: Ints, last_whole: Ints) -> Ints:
    """The last whole day that is off if the target is, and working if it is not."""
    candidates = np.maximum(last_whole[:, None] - np.arange(_LONGEST_SEARCH_DAYS), 0)
    found = np.argmax(is_off[candidates] == is_off[targets, None], axis=1)
    return candidates[np.arange(len(targets)), found]
