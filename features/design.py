"""What a run of consecutive origins knew, and the load that they forecast."""

import math
from functools import cached_property

import numpy as np

from ridgecast.arrays import Flags, Floats, Ints
from ridgecast.features.conditions import LAG_DAYS
from ridgecast.features.gridded_history import GriddedHistory
from ridgecast.features.lag_design import lags_by_period
from ridgecast.features.matrix import Features, Matrix
from ridgecast.features.model_conditions import Conditions
from ridgecast.features.period_views import PeriodViews
from ridgecast.features.terms.calendar import PERIOD, calendar_columns, trend
from ridgecast.features.terms.feature import Columns, plain
from ridgecast.features.terms.inputs import input_columns
from ridgecast.features.terms.lags import lag_variance_columns
from ridgecast.features.terms.profile import PROFILE
from ridgecast.features.time.day_grid import day_rows
from ridgecast.features.time.periods import ORDINARY
from ridgecast.features.weather.known import are_whole
from ridgecast.features.weather_design import (
    Scenario,
    known_weather,
    weather_columns,
)
from ridgecast.local_time import HOUR, MINUTE

# An origin whose last load is older than this is not learnt from. Models for late load serve it.
_LONGEST_TRAINING_GAP = 3 * HOUR


def forecast_slots(gridded: GriddedHistory, conditions: Conditions) -> Ints:
    """The slots that are forecast: all of a later day, or those of the issue day yet to begin."""
    begun = math.ceil((conditions.issue_minute * MINUTE - gridded.grid.phase) / gridded.grid.step)
    return np.arange(0 if conditions.ahead else begun, gridded.grid.slots)


class Design:
    """The data of one model, with a row for each origin from `start_day` to before `stop_day`.

    It starts later if the history does. The design matrices are built only when they are asked
    for. `as_of` is the instant of the last origin, if that comes after the issue time and so may
    know a newer weather forecast.

    Attributes
    ----------
    gridded : the history on its grid. It may reach past the origins, so see `known_load`.
    days : (origins,) the days of the origins, of which the first is `first_day`.
    first_origin : the forecasts before this day are a warm-up, and are never issued.
    ahead : how many days after its origin's a target day lies.
    slots : (slots,) the times of day that are forecast.
    days_until_known : how many days after an origin the load of its target day is all known.
    weather : the weather as each origin knew it.
    target : (slots, origins) the load of the target day, NaN where it is missing or the row is
        unfit to learn from. A slot that is never logged repeats a neighbour, and is not issued.
    day_off : (origins,) where the target day is a day off, by law or by custom.
    holiday : (origins,) where the target day is a public holiday or one of the user's days off.
    on_leave : (origins,) where the target day is a customary closing, or near the year's end.
    is_scored : (origins,) where a forecast under these conditions was possible, and its error
        says something of later ones.
    ended : (origins,) how many cells of the grid each origin knew.
    """

    def __init__(
        self,
        gridded: GriddedHistory,
        conditions: Conditions,
        start_day: int,
        stop_day: int,
        as_of: int | None = None,
        first_origin: int = 0,
    ) -> None:
        self.first_origin, self.as_of = first_origin, as_of
        grid, calendar = gridded.grid, gridded.calendar
        self.gridded, self.conditions, self.ahead = gridded, conditions, conditions.ahead
        self.first_day = min(max(start_day, grid.first_day), stop_day - 1)
        self.days = days = np.arange(self.first_day, stop_day)
        self.slots, self.per_hour = forecast_slots(gridded, conditions), grid.per_hour
        self.days_until_known = gridded.days_until_known(conditions)

        all_cutoffs = gridded.cutoffs(grid.days, conditions.issue_minute, conditions.late_hours)
        all_ended = grid.ended_cells(all_cutoffs)
        self.ended = all_ended[days - grid.first_day]
        self._views = PeriodViews(gridded, conditions, all_ended)
        self._target_rows = target_rows = days + self.ahead - grid.first_day
        self.day_off: Flags = calendar.mostly_off[target_rows]
        self.holiday: Flags = calendar.holiday[target_rows]
        self.on_leave: Flags = calendar.on_leave[target_rows]

        self.weather = known_weather(gridded, conditions, days, conditions.issue_minute, as_of)
        self._weather_for_fitting = self._with_observed_temperature()
        can_learn = can_forecast = self._has_recent_load(all_cutoffs[days - grid.first_day])
        # Typical values stand in for other missing weather, but too much rests on the temperature.
        if "temperature" in conditions.sources:
            can_learn = can_learn & are_whole(self._weather_for_fitting.curves["temperature"])
            can_forecast = can_forecast & are_whole(self.weather.curves["temperature"])
        can_learn = can_learn & self._views.are_learnable()[target_rows]
        can_learn &= days >= grid.first_day + LAG_DAYS
        load = _with_stand_ins(gridded.load[grid.cells(days + self.ahead)], conditions)
        self.target: Floats = np.where(can_learn, load[:, self.slots].T, np.nan)
        self.is_scored: Flags = can_forecast & self._views.are_familiar()[target_rows]
        self._features: dict[Scenario, Features] = {}

    def rows(self, start_day: int, stop_day: int) -> slice:
        """The rows of the origins from `start_day` to before `stop_day`."""
        return day_rows(self.first_day, start_day, stop_day)

    def known_load(self, day: int) -> Floats:
        """The load that the origin of `day` knew, and NaN for the rest.

        The shape is (days, all slots), from the history's first day to the origin's own.
        """
        grid = self.gridded.grid
        load = self.gridded.load[: (day + 1 - grid.first_day) * grid.slots].copy()
        load[self.ended[day - self.first_day] :] = np.nan
        return self.gridded.by_day(load)

    def features(self, weather: Scenario) -> Features:
        """The design matrices, given the weather at each origin."""
        if weather not in self._features:
            self._features[weather] = self._build_features(weather)
        return self._features[weather]

    @property
    def for_fitting(self) -> Features:
        """The design matrices that the regression on the whole training window is fitted to.

        They hold the observed temperature, because the errors of a forecast one would flatten the
        fitted bends. The load is almost linear in the other weather variables, so those are left
        as they were forecast, and the fit learns how far to trust their forecasts.
        """
        return self.features(self._weather_for_fitting)

    @property
    def profile(self) -> Floats | None:
        """The load's recent profile (slots, origins), or None for a model without lags."""
        profile = self._columns_without_weather[0].get(PROFILE)
        return None if profile is None else profile.T[self.slots]

    def _with_observed_temperature(self) -> Scenario:
        """The weather of the origins, with readings in place of a forecast temperature."""
        if self.conditions.sources.get("temperature") != "forecast":
            return self.weather
        observed = self.gridded.weather["temperature"].observed_curves(self.days, self.ahead)
        return Scenario(self.weather.curves | {"temperature": observed}, self.weather.hindsight)

    def _has_recent_load(self, cutoffs: Ints) -> Flags:
        """(origins,) whether the last load is fresh, and the last week has most of what was due."""
        gridded, last_cells = self.gridded, np.maximum(self.ended - 1, 0)
        week_starts = np.maximum(last_cells + 1 - 7 * gridded.grid.slots, 0)
        needed = slice(week_starts.min(), last_cells.max() + 1)

        def count_in_week(cells: Flags) -> Ints:
            totals = np.append(0, np.cumsum(cells))
            return totals[last_cells + 1 - needed.start] - totals[week_starts - needed.start]

        is_due = gridded.is_due[needed]
        due, found = count_in_week(is_due), count_in_week(is_due & ~np.isnan(gridded.load[needed]))
        is_fresh = gridded.load_age(cutoffs) <= _LONGEST_TRAINING_GAP
        return is_fresh & ((found > due / 2) | (due == 0))

    @cached_property
    def _columns_without_weather(self) -> tuple[Columns, Columns]:
        """The features of the mean and of the variance that no scenario of weather changes."""
        gridded, targets = self.gridded, self.days + self.ahead
        mean = trend(targets[:, None])
        variance: Columns = {}
        if "calendar" in gridded.groups:
            for_mean, variance = calendar_columns(targets, gridded.settings)
            mean |= for_mean
        if "lags" in gridded.groups:
            lags = lags_by_period(gridded, self.conditions, self._views, targets, self.ended)
            mean, variance = mean | lags, variance | lag_variance_columns(lags)
        for name in self.conditions.inputs:
            inputs = input_columns(name, gridded.by_day(gridded.inputs[name]), self._target_rows)
            mean, variance = mean | inputs, variance | inputs
        return mean, variance

    def _build_features(self, weather: Scenario) -> Features:
        gridded, origins = self.gridded, len(self.days)
        mean, variance = self._columns_without_weather
        for_mean, for_variance = weather_columns(
            gridded, self.conditions, weather.curves, self.days
        )
        # The recent profile is a forecast of its own, and not a column of the regression.
        mean = {each: values for each, values in mean.items() if each != PROFILE} | for_mean
        if "calendar" in gridded.groups and (self._views.periods > ORDINARY).any():
            mean = _in_proportion(mean, self._views.shares(self._target_rows, self.ended)[:, None])
        return Features(
            Matrix.stack(mean, origins, self.slots),
            Matrix.stack(variance | for_variance, origins, self.slots),
            {name: weather.on_target_day(name, self.slots).T for name in weather.curves},
        )


def _with_stand_ins(load: Floats, conditions: Conditions) -> Floats:
    """In some load (days, slots), fill each slot that is never logged from the nearest that is."""
    if unlogged := list(conditions.unlogged_slots):
        logged = np.setdiff1d(np.arange(load.shape[1]), unlogged)
        nearest = logged[abs(logged[:, None] - unlogged).argmin(axis=0)]
        load[:, unlogged] = load[:, nearest]
    return load


def _in_proportion(columns: Columns, shares: Floats) -> Columns:
    """Scale the features by the `shares` (origins, 1) of ordinary load that the periods have.

    A site that runs at a third of its size responds a third as much to weather and calendar. The
    lags are at the period's own size already.
    """
    scaled = {
        feature: values if feature.variable in ("load", PERIOD) else values * shares
        for feature, values in columns.items()
    }
    return scaled | plain(PERIOD, {"share of the load that a period lacks": 1 - shares}, "level")
