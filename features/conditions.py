"""The conditions that each origin really had: how fresh its load, what weather, which inputs."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ridgecast.arrays import Flags, Floats, Ints
from ridgecast.config.section import format_duration
from ridgecast.errors import ShortHistoryError, StaleLoadError
from ridgecast.features.gridded_history import Conditions, GriddedHistory, WeatherUse
from ridgecast.features.outliers import range_width
from ridgecast.features.time.periods import IGNORED
from ridgecast.features.weather.known import are_whole
from ridgecast.local_time import HOUR

# Fewer than eight of each weekday cannot both fit a model and calibrate it.
LEAST_HISTORY_DAYS = 56
# Lateness is rounded up to these hours, so that a backtest over gaps fits few extra models.
_LATENESS = np.array([0, 1, 3, 6, 12, 24, 48, 72, 120, 168, 240, 336, 504, 672])
# Within eight weeks some days may be missing, and an extra input may start a little late.
LEAST_USABLE_DAYS = 45
# An input enters in a straight line, which is not trusted this many spans beyond its past values.
_INPUT_SPANS = 0.5
# The first rows of a history have no lags worth learning from.
LAG_DAYS = 5
_LEAST_LOGGED_DAYS = 14  # for a time of day to be learnt, with some to spare for gaps before them


def usual_conditions(gridded: GriddedHistory, ahead: int, fit_day: int) -> Conditions:
    """The conditions of a day on which all data arrives."""
    fit_days = np.array([fit_day])
    weather = _weather_with_history(gridded, fit_days)
    inputs = _inputs_with_history(gridded, fit_days)
    conditions = Conditions(
        ahead,
        gridded.issue_minute,
        tuple(gridded.best_use(name) for name, usable in weather.items() if usable[0]),
        tuple(name for name, usable in inputs.items() if usable[0]),
    )
    return _with_what_the_fit_lacks(gridded, conditions, fit_day, fit_day)


def conditions_at(
    gridded: GriddedHistory,
    ahead: int,
    days: Ints,
    fit_days: Ints,
    minute: int,
    as_of: int | None = None,
) -> list[Conditions]:
    """The conditions at each origin, for a model issued at `minute` and fitted on `fit_days`."""
    hours_late = gridded.load_age(gridded.cutoffs(days, minute)) / HOUR
    late = _LATENESS[np.searchsorted(_LATENESS[:-1], hours_late)]

    weather: list[dict[str, WeatherUse]] = [{} for _ in days]
    for name, trainable in _weather_with_history(gridded, fit_days).items():
        best = gridded.best_use(name)
        # The best source comes last, and replaces the past wherever it is whole.
        for use in (best._replace(source="past"), best) if trainable.any() else ():
            found = are_whole(gridded.curves(use, days, ahead, minute, as_of, corrected=False))
            for row in np.flatnonzero(found & trainable):
                weather[row][name] = use

    targets = days + ahead - gridded.grid.first_day
    inputs = {
        name: usable & _is_in_range(gridded, name, targets, fit_days)
        for name, usable in _inputs_with_history(gridded, fit_days).items()
    }
    by_origin = [
        Conditions(
            ahead,
            minute,
            tuple(weather[row].values()),
            tuple(name for name, usable in inputs.items() if usable[row]),
            int(late[row]),
        )
        for row in range(len(days))
    ]
    return [
        _with_what_the_fit_lacks(gridded, *each)
        for each in zip(by_origin, days.tolist(), fit_days.tolist(), strict=True)
    ]


def _with_what_the_fit_lacks(
    gridded: GriddedHistory, conditions: Conditions, day: int, fit_day: int
) -> Conditions:
    """With the periods and the times of day of which the fit's window has too little."""
    periods = gridded.calendar.period
    if not periods.any() and not gridded.hours.has_breaks.any():
        return conditions
    to_target_row = conditions.ahead - gridded.grid.first_day
    stop = max(fit_day + to_target_row - gridded.days_to_learn(conditions) + 1, 0)
    start = max(stop - gridded.window_days, 0)
    learnt = np.zeros(len(periods), bool)
    learnt[max(start, LAG_DAYS + conditions.ahead) : stop] = True
    learnt &= periods != IGNORED
    if "temperature" in conditions.sources:
        learnt &= gridded.weather["temperature"].is_whole
    seen = [IGNORED, *np.unique(periods[learnt & gridded.has_own_load])]
    unseen = np.setdiff1d(periods[stop : day + to_target_row + 1], seen)
    logged_days = (~np.isnan(gridded.by_day(gridded.load)[learnt])).sum(axis=0)
    unlogged = (logged_days < _LEAST_LOGGED_DAYS) & gridded.hours.has_breaks[start:stop].any()
    return replace(
        conditions,
        unseen_periods=tuple(unseen.tolist()),
        unlogged_slots=() if unlogged.all() else tuple(np.flatnonzero(unlogged).tolist()),
    )


def is_fresh(gridded: GriddedHistory, days: Ints, minute: int) -> Flags:
    """Whether each origin's last load is recent enough to forecast from."""
    limit: int = pd.Timedelta(gridded.settings.forecast.max_load_age).value
    return gridded.load_age(gridded.cutoffs(days, minute)) <= limit


def require_fresh(gridded: GriddedHistory, day: int, minute: int) -> None:
    days = np.array([day])
    if is_fresh(gridded, days, minute)[0]:
        return
    grid, cutoff = gridded.grid, gridded.cutoffs(days, minute)[0]
    found = grid.starts[~np.isnan(gridded.arrived) & (grid.starts < cutoff)]
    if not len(found):
        require_history(gridded, day)
    origin, last = grid.moment(gridded.origins(days, minute)[0]), grid.moment(found[-1] + grid.step)
    limit = format_duration(gridded.settings.forecast.max_load_age)
    raise StaleLoadError(
        f"{gridded.history.name}: the load ends at {last}, more than {limit} "
        f"(forecast.max_load_age) before the origin {origin}. Add newer data, or "
        "choose an earlier origin; `latest` is the last one that the data reaches."
    )


def has_history(gridded: GriddedHistory, fit_days: Ints) -> Flags:
    """Whether there is enough load for a fit on each of some days."""
    # The origin's own day counts, so that eight weeks of files are enough for their last origin.
    length = fit_days - gridded.grid.first_day + 1
    usable = _usable_days(gridded, gridded.has_load, fit_days)
    return (length >= LEAST_HISTORY_DAYS) & (usable >= LEAST_USABLE_DAYS)


def require_history(gridded: GriddedHistory, fit_day: int) -> None:
    grid, days = gridded.grid, np.array([fit_day])
    if not has_history(gridded, days)[0]:
        usable = _usable_days(gridded, gridded.has_load, days)[0]
        origin = grid.moment(gridded.origins(days, gridded.issue_minute)[0])
        raise ShortHistoryError(
            f"{gridded.history.name}: too little history. The training window before the origin "
            f"{origin} has {usable} days of load, and eight weeks are needed (the "
            f"load starts on {grid.times(grid.midnights[:1])[0]:%Y-%m-%d}). Add earlier data, or "
            "choose a later origin."
        )


def share_with_weather(gridded: GriddedHistory, variable: str, days: Ints) -> Floats:
    """Of the days with load in the window before each of these, the share with a variable."""
    complete = gridded.weather[variable].is_whole
    with_load = _usable_days(gridded, gridded.has_load, days)
    return _usable_days(gridded, complete, days) / np.maximum(with_load, 1)


def _usable_days(gridded: GriddedHistory, complete: Flags, fit_days: Ints) -> Ints:
    """How many days in the window before each fit are `complete` and have most of their load."""
    totals = np.append(0, np.cumsum(complete & gridded.has_load))
    stop = np.maximum(fit_days - gridded.grid.first_day, 0)
    start = np.maximum(stop - gridded.window_days, 0)
    return totals[stop] - totals[start]


def _weather_with_history(gridded: GriddedHistory, fit_days: Ints) -> dict[str, Flags]:
    return {
        name: _usable_days(gridded, weather.is_whole, fit_days) >= LEAST_USABLE_DAYS
        for name, weather in gridded.weather.items()
    }


def _inputs_with_history(gridded: GriddedHistory, fit_days: Ints) -> dict[str, Flags]:
    return {
        name: _usable_days(gridded, gridded.whole_days(values), fit_days) >= LEAST_USABLE_DAYS
        for name, values in gridded.inputs.items()
    }


def _is_in_range(gridded: GriddedHistory, name: str, rows: Ints, fit_days: Ints) -> Flags:
    """Whether an input is whole on some days, and not far outside its range before their fits."""
    values, known = gridded.by_day(gridded.inputs[name]), fit_days - gridded.grid.first_day - 1
    low = np.fmin.accumulate(values.min(axis=1))[known]
    high = np.fmax.accumulate(values.max(axis=1))[known]
    margin = _INPUT_SPANS * range_width(low, high)
    return (values[rows].min(axis=1) >= low - margin) & (values[rows].max(axis=1) <= high + margin)
