"""The outlook's model: an adaptive ridge for each time of day, on the calendar and the weather.

It has no lags. Those would be unknown months ahead, and would hide most of the weather's effect.
"""

from dataclasses import dataclass

import numpy as np

from ridgecast.arrays import Floats, Ints
from ridgecast.errors import ShortHistoryError
from ridgecast.features.matrix import Matrix
from ridgecast.features.terms.calendar import trend
from ridgecast.features.terms.feature import Columns, Feature, plain
from ridgecast.features.time.smoothing import neighbour_weights
from ridgecast.features.time.spans import NEARLY_ALL, RECENT_DAYS
from ridgecast.local_time import day_date
from ridgecast.models.adaptive_ridge.steps import student_t_weights
from ridgecast.models.members.slot_ridge.columns import WindowMatrix
from ridgecast.models.members.slot_ridge.fitting import load_unit
from ridgecast.models.members.slot_ridge.normal_equations import NormalEquations
from ridgecast.models.members.slot_ridge.saturation import Saturation
from ridgecast.models.outlook.past import Past
from ridgecast.models.outlook.seasons import YEAR, covers_a_year, dates_apart
from ridgecast.models.outlook.steps import Step, at_present_level, is_never_negative
from ridgecast.models.robust import DEGREES_OF_FREEDOM, SPELL_HOURS

WINDOW_DAYS = 1096
# The paper's ψ and λ, its δ times the number of rows, and the number of adaptive steps.
_PILOT_PENALTY = 3.0
_PENALTY = 1.0
_DELTA_TIMES_ROWS = 0.03
_ADAPTIVE_STEPS = 2
# The year is cut into this many parts with a term each, for holidays and shutdowns that recur.
_PARTS_OF_YEAR = 26
_PART = "part of the year"


@dataclass(frozen=True)
class Fit:
    """The regression on the days before `day`. Its trend stops there.

    Attributes
    ----------
    variables : the weather variables that it uses.
    coef : by feature, the coefficient (slots,).
    days : (rows,) the days that it was fitted to.
    fitted, residuals : (rows, slots) its means and its errors on those, at the present level. An
        error is NaN where the load is missing.
    effects : (rows, slots) the weather's part of those means.
    size : the mean absolute load of its last year, at the present level.
    steps : the lasting steps that were taken out of the load.
    is_positive : whether the load was never negative.
    """

    day: int
    variables: tuple[str, ...]
    coef: dict[Feature, Floats]
    intercept: Floats
    saturation: Saturation | None
    days: Ints
    fitted: Floats
    effects: Floats
    residuals: Floats
    size: float
    steps: list[Step]
    is_positive: bool

    def without_weather(self, past: Past, days: Ints) -> Floats:
        """(days, slots) the part of the mean that the calendar and the trend give."""
        return self.intercept + self._sum(_calendar(past, days, self.day), len(days))

    def weather_effect(self, columns: Columns, count: int) -> Floats:
        """(days, slots) the rest of the mean, from the weather's `columns` for `count` days."""
        effect = self._sum(columns, count)
        if self.saturation is None:
            return effect
        return (np.minimum(effect.T, self.saturation.highest) + self.saturation.rise(effect.T)).T

    def usual_effect(self, days: Ints) -> Floats:
        """(days, slots) the weather's mean effect at each one's time of year."""
        apart = dates_apart(days, self.days)
        is_near = apart <= RECENT_DAYS + apart.min(axis=1, keepdims=True)
        return is_near @ self.effects / is_near.sum(axis=1, keepdims=True)

    def weather_deviation(self, day: int) -> float:
        """The standard deviation in MW of a day's mean weather effect, at that time of year."""
        [apart] = dates_apart(np.array([day]), self.days)
        return float(self.effects[apart <= RECENT_DAYS + apart.min()].mean(axis=1).std())

    def given_readings(self, past: Past, days: Ints) -> Floats:
        """(days, slots) the mean in the weather that came."""
        trend_days = np.minimum(days, self.day)
        columns = past.weather_columns(self.variables, days, past.rest(days), 0, trend_days)
        return self.without_weather(past, days) + self.weather_effect(columns, len(days))

    @property
    def yearly_change(self) -> float:
        """The trend that the fit has found, as a share of the load."""
        [years] = trend(self.days)
        return float(np.mean(self.coef.get(years, 0))) / (self.size or 1)

    @property
    def daily_residuals(self) -> Floats:
        """(rows,) each day's mean error, or 0 if it was set aside."""
        counts = (~np.isnan(self.residuals)).sum(axis=1)
        return np.nansum(self.residuals, axis=1) / np.maximum(counts, 1)

    def level_on(self, days: Ints) -> tuple[Floats, Floats]:
        """The gains and offsets (days,) that take the mean back to the level of each day."""
        maps = np.array([*((step.gain, step.offset) for step in self.steps), (1, 0)], float)
        own = maps[np.searchsorted([step.day for step in self.steps], days, side="right")]
        return own[:, 0], own[:, 1]

    def _sum(self, columns: Columns, count: int) -> Floats:
        total = np.zeros((count, len(self.intercept)))
        used = {feature: values for feature, values in columns.items() if feature in self.coef}
        # Many features hold all day, and one product of matrices serves for those.
        if daily := [feature for feature, values in used.items() if values.shape[1] == 1]:
            total += np.hstack([used.pop(each) for each in daily]) @ [self.coef[f] for f in daily]
        for feature, values in used.items():
            total += values * self.coef[feature]
        return total


def choose_variables(past: Past, day: int) -> tuple[str, ...]:
    """The weather variables of which a year is known before a day, and known together with load.

    A variable with a much shorter record than the first, which is the temperature if there is one,
    would cost most of the weather years. It is left out, and its effect counts among the errors.
    """
    chosen: tuple[str, ...] = ()
    for name in past.weather:
        more = *chosen, name
        record, whole_record = (len(past.weather_years(some, day)) for some in (more, more[:1]))
        if record >= max(NEARLY_ALL * whole_record, 1) and covers_a_year(_window(past, more, day)):
            chosen = more
    return chosen


def _window(past: Past, variables: tuple[str, ...], day: int) -> Ints:
    return past.days_to_learn_from(variables, day - WINDOW_DAYS, day)


def fit_before(past: Past, variables: tuple[str, ...], day: int, with_spells: bool = False) -> Fit:
    """Fit to the three years before a day. It raises `ShortHistoryError` with under one.

    To explain the past, as opposed to foreseeing the future, take out its steps `with_spells` too.
    """
    days = _window(past, variables, day)
    _require_a_year(past, days, day)
    weather = past.weather_columns(variables, days, past.rest(days), 0, days)
    columns = _calendar(past, days, day) | weather
    as_it_came = past.load[days - past.grid.first_day].T
    # The parts of the year are left out, or they would take the edge off a step or a spell.
    daily = [
        values.mean(axis=1) for feature, values in columns.items() if feature.variable != _PART
    ]
    load, steps = at_present_level(as_it_came, np.array(daily), days, with_spells)
    _require_a_year(past, days[~np.isnan(load).all(axis=0)], day)
    # A step may change some hours more than others, as new solar panels do.
    earlier = plain(
        "level", {f"before {step.day}": (days[:, None] < step.day).astype(float) for step in steps}
    )
    columns |= earlier
    matrix = Matrix.stack(columns, len(days), np.arange(past.grid.slots))

    window = WindowMatrix(matrix.values)
    window.move_to(slice(None))
    coef = _adaptive_ridge(window, _scales(matrix), load, past.grid.per_hour)
    is_weather = np.array([feature in weather for feature in matrix.features])
    fitted, effect = window.times(np.stack([coef, coef * is_weather], axis=1)).transpose(1, 0, 2)
    return Fit(
        day=day,
        variables=variables,
        coef={name: own for name, own in zip(columns, coef.T[1:], strict=True) if own.any()},
        intercept=coef[:, 0],
        saturation=Saturation.of(effect, fitted, np.ones_like(load)) if weather else None,
        days=days,
        fitted=fitted.T,
        effects=effect.T,
        residuals=(load - fitted).T,
        size=float(np.nanmean(np.abs(load[:, -int(YEAR) :]))),
        steps=steps,
        is_positive=is_never_negative(as_it_came),
    )


def _require_a_year(past: Past, days: Ints, day: int) -> None:
    if not covers_a_year(days):
        raise ShortHistoryError(
            f"{past.name}: a year of load is needed, with every season in it, and the three years "
            f"before {day_date(day)} have {len(days)} days on which the site ran and was metered. "
            "Add earlier load. Until then, `forecast` reaches seven days ahead."
        )


def _calendar(past: Past, days: Ints, fit_day: int) -> Columns:
    """The features (days, 1) that need no weather."""
    rows = days - past.grid.first_day
    columns = {feature: values[rows] for feature, values in past.calendar_columns.items()}
    width = YEAR / _PARTS_OF_YEAR
    hats = np.maximum(1 - dates_apart(days, width * np.arange(_PARTS_OF_YEAR)) / width, 0)
    # These linear splines are not standardised, so they are penalised more than the harmonics.
    for part, hat in enumerate(hats.T):
        feature = Feature(f"part {part} of the year", _PART, "calendar", least_scale=1)
        columns[feature] = hat[:, None]
    return columns | trend(np.minimum(days, fit_day)[:, None])


def _scales(matrix: Matrix) -> Floats:
    """(features,) one over each feature's standard deviation, and 0 if it is constant."""
    # A few slots show that as well as all of them.
    values = matrix.values[:: len(matrix.values) // 6]
    deviations = np.sqrt(values.var(axis=2).mean(axis=0))
    least = np.array([feature.least_scale for feature in matrix.features])
    varies = deviations > 1e-9 * np.abs(values).max(axis=(0, 2))
    return varies / np.where(varies, np.maximum(deviations, least), 1)


def _adaptive_ridge(window: WindowMatrix, scales: Floats, load: Floats, per_hour: int) -> Floats:
    """The coefficients (slots, features) for some load (slots, rows).

    As in the day-ahead model, neighbouring slots share their penalties and their outlier weights.
    """
    active, pool = np.flatnonzero(scales), neighbour_weights(len(load), SPELL_HOURS * per_hour)
    found = ~np.isnan(load)
    # A time of day that is never logged gets zeros, so that its equations can be solved.
    found[~found.any(axis=1)] = True
    target, counts = np.nan_to_num(load), found.sum(axis=1, keepdims=True)
    unit = load_unit(target, 1.0 * found)

    pilot = NormalEquations(window.sums(target, 1.0 * found, active), scales)
    coef = pilot.ridge(_PILOT_PENALTY)
    squares = found * (target - window.times(pilot.raw(coef)[:, None])[:, 0]) ** 2
    noise = np.maximum(squares.sum(axis=1, keepdims=True) / counts, (1e-3 * unit) ** 2)
    mean_squares = pool @ (squares / noise) / np.maximum(pool @ found, 1e-9)
    t_variance = DEGREES_OF_FREEDOM / (DEGREES_OF_FREEDOM - 2)
    weights = found * student_t_weights(mean_squares * t_variance, DEGREES_OF_FREEDOM) / noise

    equations = NormalEquations(window.sums(target, weights, active), scales)
    delta = _DELTA_TIMES_ROWS / counts.max() * unit**2
    for _ in range(_ADAPTIVE_STEPS):
        coef = equations.adaptive(np.sqrt(pool @ coef**2 + delta), _PENALTY)
    return equations.raw(coef)
