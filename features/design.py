"""The design matrices of one model: a row for each origin day and a matrix for each slot."""

import math
from dataclasses import dataclass

import numpy as np

from ridgecast.arrays import Flags, Floats, Ints
from ridgecast.features.conditions import LAG_DAYS
from ridgecast.features.gridded_history import Conditions, GriddedHistory
from ridgecast.features.levels import Levels
from ridgecast.features.period_views import PeriodViews
from ridgecast.features.terms.calendar import PERIOD, calendar_columns, trend
from ridgecast.features.terms.feature import Columns, Feature, plain
from ridgecast.features.terms.inputs import input_columns
from ridgecast.features.terms.lags import lag_columns, lag_variance_columns
from ridgecast.features.terms.profile import PROFILE
from ridgecast.features.time.day_grid import day_rows
from ridgecast.features.time.periods import ORDINARY
from ridgecast.features.time.smoothing import trailing_mean
from ridgecast.features.weather.known import are_whole
from ridgecast.features.weather_design import Curves, known_weather, past_sunshine, weather_columns
from ridgecast.local_time import HOUR, MINUTE

# With older load than this, an origin is left to the late-load fallbacks.
_LONGEST_TRAINING_GAP = 3 * HOUR


@dataclass(frozen=True)
class Matrix:
    """Features with `values` of shape (slots, features, rows). The first is constant."""

    features: list[Feature]
    values: Floats

    @classmethod
    def stack(cls, columns: Columns, rows: int, slots: Ints) -> "Matrix":
        columns = plain("level", {"intercept": np.ones((1, 1))}) | columns
        values = np.empty((len(slots), len(columns), rows))
        for index, column in enumerate(columns.values()):
            values[:, index] = column.T[slots[0] :] if column.shape[1] > 1 else column.T
        return cls(list(columns), values)

    @property
    def names(self) -> list[str]:
        return [feature.name for feature in self.features]

    def select(self, names: list[str], rows: slice) -> Floats:
        """Some rows of the named features. One that this matrix lacks, such as a holiday, is 0."""
        if names == self.names:
            return self.values[:, :, rows]
        position = {name: index for index, name in enumerate(self.names)}
        found = np.array([name in position for name in names])
        return self.values[:, [position.get(name, 0) for name in names], rows] * found[:, None]


@dataclass(frozen=True)
class Features:
    """The paper's X and Z, and each weather variable on the target day, by (slot, row).

    The weather is NaN where it is missing.
    """

    mean: Matrix
    variance: Matrix
    weather: dict[str, Floats]


@dataclass(frozen=True)
class Design:
    """Features and targets for consecutive origin days.

    Attributes
    ----------
    for_fitting : the features for fitting. Their temperature is the one that came, as errors in it
        would flatten its bends. The other weather, on which the load depends almost in a straight
        line, is as issued, so that the fit learns how far to trust its forecasts.
    issued : the features with the weather known at each origin, for forecasting.
    target : (slots, rows), NaN where the load is missing or the row is unfit to learn from.
        A slot that is never logged repeats a neighbour, and its forecasts are not issued.
    profile : (slots, rows), the load's recent profile; None for a model without lags.
    day_off : (rows,) where the target day is one, by law or by custom.
    holiday : (rows,) where it is a public holiday or one of the user's days off.
    on_leave : (rows,) where it is a customary closing, or near the year's end.
    is_scored : (rows,) where a forecast under these conditions was possible, and its
        error says something of later ones.
    hindsight : (rows,) where observed weather stands in for a forecast that was never stored.
    days_to_learn : how many origins later a row's target is known.
    levels : the level of the load before each origin of the whole history, not only these.
    """

    first_day: int
    ahead: int
    slots: Ints
    per_hour: int
    for_fitting: Features
    issued: Features
    target: Floats
    profile: Floats | None
    day_off: Flags
    holiday: Flags
    on_leave: Flags
    is_scored: Flags
    hindsight: Flags
    days_to_learn: int
    levels: Levels

    def rows(self, start_day: int, stop_day: int) -> slice:
        return day_rows(self.first_day, start_day, stop_day)


def forecast_slots(gridded: GriddedHistory, conditions: Conditions) -> Ints:
    """All slots of a later day, or those of the issue day that have not begun."""
    begun = math.ceil((conditions.issue_minute * MINUTE - gridded.grid.phase) / gridded.grid.step)
    return np.arange(0 if conditions.ahead else begun, gridded.grid.slots)


def build_design(
    gridded: GriddedHistory,
    conditions: Conditions,
    start_day: int,
    stop_day: int,
    as_of: int | None = None,
    weather_minute: int | None = None,
) -> Design:
    """The design for the origins from `start_day` to before `stop_day`.

    The weather is that known at the issue time, or else at a later `weather_minute` of each day.
    `as_of` is the instant of the last origin, if that comes later still.
    """
    grid, ahead = gridded.grid, conditions.ahead
    start_day = max(start_day, grid.first_day + LAG_DAYS)
    days = np.arange(min(start_day, stop_day - 1), stop_day)
    slots = forecast_slots(gridded, conditions)
    all_cutoffs = gridded.cutoffs(grid.days, conditions.issue_minute, conditions.late_hours)
    all_ended = grid.ended_cells(all_cutoffs)
    cutoffs, ended = all_cutoffs[days - grid.first_day], all_ended[days - grid.first_day]
    views = PeriodViews(gridded, conditions, all_ended)

    # An origin is usable if its load is fresh, and its last week has most of what was due.
    found, due = (
        trailing_mean(cells.astype(float), 7 * grid.slots)[np.maximum(ended - 1, 0)]
        for cells in (~np.isnan(gridded.load) & gridded.is_due, gridded.is_due)
    )
    usable = (gridded.load_age(cutoffs) <= _LONGEST_TRAINING_GAP) & ((found > due / 2) | (due == 0))
    target_rows = days + ahead - grid.first_day
    inputs: Columns = {}
    for name in conditions.inputs:
        inputs |= input_columns(name, gridded.by_day(gridded.inputs[name]), target_rows)
    mean, variance = _columns_from_the_past(gridded, conditions, views, days + ahead, ended)
    profile = mean.pop(PROFILE, None)
    shares = views.shares(target_rows, ended) if (views.periods > ORDINARY).any() else None

    def features(curves: Curves) -> Features:
        for_mean, for_variance = weather_columns(gridded, conditions, curves, days)
        columns = mean | inputs | for_mean
        if shares is not None and "calendar" in gridded.groups:
            columns = _in_proportion(columns, shares[:, None])
        return Features(
            Matrix.stack(columns, len(days), slots),
            Matrix.stack(variance | inputs | for_variance, len(days), slots),
            {
                variable: stations.mean(axis=0)[:, -len(slots) :].T
                for variable, stations in curves.items()
            },
        )

    minute = conditions.issue_minute if weather_minute is None else weather_minute
    known, hindsight = known_weather(gridded, conditions, days, minute, as_of)
    came = known
    for_fitting = issued = features(known)
    if conditions.sources.get("temperature") == "forecast":
        came = known | {"temperature": gridded.weather["temperature"].observed_curves(days, ahead)}
        for_fitting = features(came)
    trainable = is_scored = usable
    if "temperature" in came:  # too much rests on it for typical values to stand in
        trainable = usable & are_whole(came["temperature"])
        is_scored = usable & are_whole(known["temperature"])

    trainable = trainable & views.are_learnable()[target_rows]
    target = _with_stand_ins(gridded.load[grid.cells(days + ahead)], conditions)[:, slots].T
    return Design(
        first_day=int(days[0]),
        ahead=ahead,
        slots=slots,
        per_hour=grid.per_hour,
        for_fitting=for_fitting,
        issued=issued,
        target=np.where(trainable, target, np.nan),
        profile=None if profile is None else profile.T[slots],
        day_off=gridded.calendar.mostly_off[target_rows],
        holiday=gridded.calendar.holiday[target_rows],
        on_leave=gridded.calendar.on_leave[target_rows],
        is_scored=is_scored & views.are_familiar()[target_rows],
        hindsight=hindsight,
        days_to_learn=gridded.days_to_learn(conditions),
        levels=_levels(gridded, views, ahead, all_cutoffs),
    )


def _with_stand_ins(load: Floats, conditions: Conditions) -> Floats:
    """Load (days, slots) in which a slot that is never logged repeats the nearest that is."""
    if unlogged := list(conditions.unlogged_slots):
        logged = np.setdiff1d(np.arange(load.shape[1]), unlogged)
        load[:, unlogged] = load[:, logged[abs(logged[:, None] - unlogged).argmin(axis=0)]]
    return load


def _levels(gridded: GriddedHistory, views: PeriodViews, ahead: int, cutoffs: Ints) -> Levels:
    grid, ended = gridded.grid, gridded.grid.ended_cells(cutoffs)
    ignored = np.roll(views.ignored, -ahead)  # by origin, whether its target day is
    # Load on an ignored day says nothing of a target day that is not ignored.
    is_irrelevant = views.ignored[np.maximum(ended - 1, 0) // grid.slots] & ~ignored
    in_excursion = gridded.is_in_excursion(cutoffs) & ~is_irrelevant
    closed = gridded.calendar.holiday | gridded.calendar.closed
    load = views.load_as_in(ORDINARY)
    return Levels(
        load, grid.slots, grid.first_day, ended, in_excursion, closed, views.as_it_came, ignored
    )


def _in_proportion(columns: Columns, shares: Floats) -> Columns:
    """A site that runs at a part of its size answers weather and calendar by that part."""
    scaled = {
        feature: values if feature.variable in ("load", PERIOD) else values * shares
        for feature, values in columns.items()
    }
    return scaled | plain(PERIOD, {"share of the load that a period lacks": 1 - shares}, "level")


def _columns_from_the_past(
    gridded: GriddedHistory, conditions: Conditions, views: PeriodViews, targets: Ints, ended: Ints
) -> tuple[Columns, Columns]:
    """The features, of the mean and of the variance, that need neither weather nor inputs ahead."""
    mean = trend(targets[:, None])
    variance: Columns = {}
    if "calendar" in gridded.groups:
        for_mean, variance = calendar_columns(targets, gridded.settings)
        mean |= for_mean
    if "lags" in gridded.groups:
        lags = _lags(gridded, conditions, views, targets, ended)
        mean, variance = mean | lags, variance | lag_variance_columns(lags)
    return mean, variance


def _lags(
    gridded: GriddedHistory, conditions: Conditions, views: PeriodViews, targets: Ints, ended: Ints
) -> Columns:
    """Each target day's lags, as they would have been within its own period."""
    grid, calendar = gridded.grid, gridded.calendar
    temperature = gridded.running_temperature if "temperature" in conditions.sources else {}
    sun = past_sunshine(gridded, conditions)
    if not views.are_declared:
        return lag_columns(grid, views.as_it_came, calendar, temperature, sun, targets, ended)
    lags: Columns = {}
    context = [values.ravel() for values in (*temperature.values(), *sun.values())]
    for rows, (load, *weather) in views.of(targets - grid.first_day, context):
        means = dict(zip(temperature, weather, strict=False))
        shine = dict(zip(sun, weather[len(means) :], strict=True))
        own = lag_columns(grid, load, calendar, means, shine, targets[rows], ended[rows])
        for feature, values in own.items():
            lags.setdefault(feature, np.empty((len(targets), values.shape[1])))[rows] = values
    return lags
