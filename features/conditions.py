"""The conditions that each origin really had, and whether it had enough data to forecast from.

An origin's conditions say how fresh its load was, and which weather and inputs it could use.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from ridgecast.arrays import Flags, Floats, Ints
from ridgecast.config.section import format_duration
from ridgecast.errors import NoLoadYetError, StaleLoadError
from ridgecast.features.categories import input_of
from ridgecast.features.gridded_history import GriddedHistory
from ridgecast.features.input_range import is_in_range
from ridgecast.features.load_forecasts import known_load_forecast
from ridgecast.features.model_conditions import Conditions, WeatherUse
from ridgecast.features.time.periods import IGNORED
from ridgecast.features.time.spans import RECENT_DAYS
from ridgecast.features.weather.known import are_whole
from ridgecast.local_time import DAY, HOUR, MINUTE

# A series is young until it has this many days. Fewer than eight of each weekday cannot both fit
# the main member and calibrate it.
LEAST_HISTORY_DAYS = 56
# This many of those days must be usable. Some may be missing, and an input may start a little late.
LEAST_USABLE_DAYS = 45
# This many days at the start of a history are not learnt from, as they have too little for lags.
LAG_DAYS = 5
# Lateness is rounded up to these hours, so that a backtest over gaps fits few extra models.
_LATENESS = np.array([0, 1, 3, 6, 12, 24, 48, 72, 120, 168, 240, 336, 504, 672])


def usual_conditions(gridded: GriddedHistory, ahead: int, fit_day: int) -> Conditions:
    """The conditions of an origin at which all data has arrived, for a fit on `fit_day`."""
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
    """The conditions of the origin at `minute` on each of some `days` (origins,).

    `fit_days` (origins,) are the days on which their models are fitted. The last origin also knows
    the weather forecasts that were issued up to `as_of`.
    """
    hours_late = gridded.load_age(gridded.cutoffs(days, minute)) / HOUR
    # A young series has no load to spare for the rounding, and its main member counts for little.
    late = _LATENESS[np.searchsorted(_LATENESS[:-1], hours_late)] * has_history(gridded, fit_days)

    weather: list[dict[str, WeatherUse]] = [{} for _ in days]
    for name, trainable in _weather_with_history(gridded, fit_days).items():
        if not trainable.any():
            continue
        best = gridded.best_use(name)
        # The best source is tried last, so that it replaces the past wherever it has no gaps.
        for use in (best._replace(source="past"), best):
            found = are_whole(gridded.curves(use, days, ahead, minute, as_of, corrected=False))
            for row in np.flatnonzero(found & trainable):
                weather[row][name] = use

    targets = days + ahead - gridded.grid.first_day
    # The indicators of one input's categories stand or fall together, as one of them is always set.
    in_range: dict[str, Flags] = {}
    for name in gridded.inputs:
        own, whole = is_in_range(gridded, name, targets, fit_days), input_of(name)
        in_range[whole] = own & in_range.get(whole, True)
    inputs = {
        name: usable & in_range[input_of(name)]
        for name, usable in _inputs_with_history(gridded, fit_days).items()
    }
    from_others = load_forecasts_at(gridded, ahead, days, minute, as_of)
    by_origin = [
        Conditions(
            ahead,
            minute,
            tuple(weather[row].values()),
            tuple(name for name, usable in inputs.items() if usable[row]),
            int(late[row]),
            lacking=tuple(name for name, own in from_others.items() if np.isnan(own[row]).any()),
        )
        for row in range(len(days))
    ]
    return [
        _with_what_the_fit_lacks(gridded, *each)
        for each in zip(by_origin, days.tolist(), fit_days.tolist(), strict=True)
    ]


def load_forecasts_at(
    gridded: GriddedHistory, ahead: int, days: Ints, minute: int, as_of: int | None
) -> dict[str, Floats]:
    """By name, other people's forecasts (origins, slots) as known at `minute` on some days.

    The last origin also knows those that were issued up to `as_of`. Only a blend takes any.
    """
    if not (gridded.history.load_forecasts and gridded.settings.model.is_blend):
        return {}
    grid, origins = gridded.grid, gridded.origins(days, minute).copy()
    origins[-1] = as_of or origins[-1]
    slots = slice(0 if ahead else -((grid.phase - minute * MINUTE) // grid.step), None)
    return {
        name: known_load_forecast(table, grid, days + ahead, origins)[:, slots]
        for name, table in gridded.history.load_forecasts.items()
    }


def _with_what_the_fit_lacks(
    gridded: GriddedHistory, conditions: Conditions, day: int, fit_day: int
) -> Conditions:
    """Add the periods and the times of day of which the fit's window has too little load."""
    periods = gridded.calendar.period
    if not periods.any() and not gridded.hours.has_breaks.any():
        return conditions

    # `learnt` (days,) marks the target days that the fit could learn from.
    to_target_row = conditions.ahead - gridded.grid.first_day
    stop = max(fit_day + to_target_row - gridded.days_until_known(conditions) + 1, 0)
    start = max(stop - gridded.window_days, 0)
    if not has_history(gridded, np.array([fit_day]))[0]:
        has_any = ~np.isnan(gridded.by_day(gridded.by_cell(gridded.actual))[:stop]).all(axis=1)
        seen = [IGNORED, *periods[:stop][has_any]]
        unseen = np.setdiff1d(periods[stop : day + to_target_row + 1], seen)
        return replace(conditions, unseen_periods=tuple(unseen.tolist()))
    learnt = np.zeros(len(periods), bool)
    learnt[max(start, LAG_DAYS + conditions.ahead) : stop] = True
    learnt &= periods != IGNORED
    if "temperature" in conditions.sources:
        learnt &= gridded.weather["temperature"].is_whole

    seen = [IGNORED, *np.unique(periods[learnt & gridded.has_any_load])]
    unseen = np.setdiff1d(periods[stop : day + to_target_row + 1], seen)
    logged_days = (~np.isnan(gridded.by_day(gridded.load)[learnt])).sum(axis=0)
    # Only a meter with regular breaks has unlogged slots. Any other just has gaps.
    unlogged = (logged_days < RECENT_DAYS) & gridded.hours.has_breaks[start:stop].any()
    return replace(
        conditions,
        unseen_periods=tuple(unseen.tolist()),
        unlogged_slots=() if unlogged.all() else tuple(np.flatnonzero(unlogged).tolist()),
    )


def is_fresh(gridded: GriddedHistory, days: Ints, minute: int) -> Flags:
    """(origins,) whether each origin knows a day of load, the last of it recent enough."""
    limit: int = pd.Timedelta(gridded.settings.forecast.max_load_age).value
    has_begun = gridded.origins(days, minute) >= forecastable_from(gridded)
    return has_begun & (gridded.load_age(gridded.cutoffs(days, minute)) <= limit)


def require_fresh(gridded: GriddedHistory, day: int, minute: int) -> None:
    """Raise an error if an origin's load is too little or too old to forecast from."""
    days = np.array([day])
    require_a_day(gridded, day, minute)
    if is_fresh(gridded, days, minute)[0]:
        return
    grid, cutoff = gridded.grid, gridded.cutoffs(days, minute)[0]
    found = grid.starts[~np.isnan(gridded.arrived) & (grid.starts < cutoff)]
    origin, last = grid.moment(gridded.origins(days, minute)[0]), grid.moment(found[-1] + grid.step)
    limit = format_duration(gridded.settings.forecast.max_load_age)
    raise StaleLoadError(
        f"{gridded.history.name}: the load ends at {last}, more than {limit} "
        f"(forecast.max_load_age) before the origin {origin}. Add newer data, or "
        "choose an earlier origin; `latest` is the last one that the data reaches."
    )


def has_history(gridded: GriddedHistory, days: Ints) -> Flags:
    """(origins,) whether the series has had its eight weeks by each of the `days`."""
    # The origin's own day counts, so that eight weeks of files are enough for their last origin.
    length = days - gridded.grid.first_day + 1
    return (length >= LEAST_HISTORY_DAYS) & (days_of_load(gridded, days) >= LEAST_USABLE_DAYS)


def days_of_load(gridded: GriddedHistory, days: Ints) -> Ints:
    """(origins,) how many days have load in the training window before each of the `days`."""
    return _usable_days(gridded, gridded.has_load, days)


def forecastable_from(gridded: GriddedHistory) -> int:
    """The first instant at which an origin knows a day of load."""
    found = gridded.grid.starts[~np.isnan(gridded.actual)]
    return int(found[0]) + DAY + gridded.delay if len(found) else np.iinfo(np.int64).max


def require_a_day(gridded: GriddedHistory, day: int, minute: int | None = None) -> None:
    """Raise an error if the origin of a day, by default its first, knows under a day of load."""
    grid = gridded.grid
    origin = gridded.origins(np.array([day]), gridded.issue_minute if minute is None else minute)[0]
    if origin < forecastable_from(gridded):
        raise NoLoadYetError(
            f"{gridded.history.name}: too little history. The origin {grid.moment(origin)} has "
            f"less than a day of load, which starts on {grid.times(grid.midnights[:1])[0]:%Y-%m-%d}"
            ". Add earlier data, or choose a later origin."
        )


def share_with_weather(gridded: GriddedHistory, variable: str, days: Ints) -> Floats:
    """The share of the days with load that have a weather variable too.

    There is one share for the training window before each of the `days`.
    """
    complete = gridded.weather[variable].is_whole
    with_load = _usable_days(gridded, gridded.has_load, days)
    return _usable_days(gridded, complete, days) / np.maximum(with_load, 1)


def _usable_days(gridded: GriddedHistory, complete: Flags, fit_days: Ints) -> Ints:
    """(fits,) how many days in each fit's window are `complete` (days,) and have load."""
    totals = np.append(0, np.cumsum(complete & gridded.has_load))
    stop = np.maximum(fit_days - gridded.grid.first_day, 0)
    start = np.maximum(stop - gridded.window_days, 0)
    return totals[stop] - totals[start]


def _has_enough(gridded: GriddedHistory, complete: Flags, fit_days: Ints) -> Flags:
    """(fits,) whether enough days are `complete` (days,). For a young series, most are enough."""
    count = _usable_days(gridded, complete, fit_days)
    are_most = 2 * count >= days_of_load(gridded, fit_days) - 1  # Its first day may be partial.
    return np.where(has_history(gridded, fit_days), count >= LEAST_USABLE_DAYS, are_most)


def _weather_with_history(gridded: GriddedHistory, fit_days: Ints) -> dict[str, Flags]:
    """By weather variable, whether each fit (fits,) has enough days of it to learn from."""
    return {
        name: _has_enough(gridded, weather.is_whole, fit_days)
        for name, weather in gridded.weather.items()
    }


def _inputs_with_history(gridded: GriddedHistory, fit_days: Ints) -> dict[str, Flags]:
    """By input, whether each fit (fits,) has enough days of it to learn from."""
    return {
        name: _has_enough(gridded, gridded.whole_days(values), fit_days)
        for name, values in gridded.inputs.items()
    }
