"""A model's forecasts, brought up to the weather and the load of a later origin."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ridgecast.arrays import Flags, Floats, Ints
from ridgecast.features.design import forecast_slots
from ridgecast.features.gridded_history import Conditions, GriddedHistory
from ridgecast.models.engine.basis import Basis
from ridgecast.models.engine.new_weather import NewWeather
from ridgecast.models.engine.rolling import RollingForecasts, Track
from ridgecast.models.ledger.calibrating.calibrator import calibration_days
from ridgecast.models.ledger.revising.regression import Signs, regress
from ridgecast.models.members.catalogue import MODELS
from ridgecast.models.members.contract import Prediction

_REFIT_DAYS = 28  # the regression is made again after this long, however old the model is
_SPAN_HOURS = (1, 2, 4, 8, 14)  # before the origin, between which the errors are averaged
# The past says nothing of an error beyond so many standard deviations. Once it has stayed for some
# hours it is taken to last, give or take a share of itself. Half of it is gone after twice as long
# as it has stayed, and at the latest after a working day.
_UNHEARD_OF, _HOURS_TO_LAST, _LASTING_DOUBT = 5.0, 2, 0.5
_LONGEST_HALF_LIFE_HOURS = 8.0


@dataclass(frozen=True, kw_only=True)
class RevisedForecasts(RollingForecasts):
    """`is_thrown` marks the days whose last hours had errors that are unheard of."""

    is_thrown: Flags


def regression_days(days: Ints, fit_days: Ints) -> Ints:
    """The day of the regression that revises each origin."""
    return days - (days - fit_days) % _REFIT_DAYS


class Revision:
    """Of one basis, for the origins of some `days`. The last may be as late as `as_of`."""

    def __init__(
        self,
        gridded: GriddedHistory,
        basis: Basis,
        tracks: Mapping[Conditions, Track],
        days: Ints,
        as_of: int | None = None,
    ) -> None:
        self._gridded, self._basis, self._tracks, self._days = gridded, basis, tracks, days
        self._slots = forecast_slots(gridded, basis.conditions)
        self._memory = calibration_days(gridded.settings.model)
        fit_days = np.array(sorted(tracks[basis.model].fits))
        self._fit_days = fit_days[np.searchsorted(fit_days, days, side="right") - 1]
        self._regression_days = regression_days(days, self._fit_days)
        span = int(self._regression_days[0]) - self._memory, int(days[-1]) + 1
        self._weather = {
            each: NewWeather(gridded, each, basis.conditions.issue_minute, span, as_of)
            for each in basis.models
        }

    def runs(self) -> list[tuple[Ints, RollingForecasts]]:
        """The days that share a regression, with their forecasts and those of its past."""
        runs = []
        for day in np.unique(self._regression_days).tolist():
            own = self._regression_days == day
            days, fit_day = self._days[own], int(self._fit_days[own][0])
            runs.append((days, self._revised(fit_day, day, int(days[-1]) + 1)))
        return runs

    def explained(self, prediction: Prediction) -> Prediction:
        """The model's parts of the last day, with the new weather."""
        model = self._basis.model
        moved = self._weather[model].moved_parts(prediction, self._tracks[model].last_fit)
        return moved.at(np.s_[:, -len(self._slots) :])

    def _revised(self, fit_day: int, day: int, stop_day: int) -> RollingForecasts:
        gridded, conditions, grid = self._gridded, self._basis.conditions, self._gridded.grid
        days = np.arange(max(day - self._memory, grid.first_day), stop_day)
        as_issued = {c: self._tracks[c].rolled.between(days[0], stop_day) for c in self._weather}
        moved = {
            each: weather.moved(as_issued[each], self._tracks[each].fits[fit_day])
            for each, weather in self._weather.items()
        }
        model, witness = self._basis.model, self._basis.models[-1]
        old, new = (each[model].last_slots(len(self._slots)) for each in (as_issued, moved))
        cutoffs = gridded.cutoffs(days, conditions.issue_minute, conditions.late_hours)
        new.scale[gridded.is_in_excursion(cutoffs)] = np.inf  # as at the model's own issue time
        if not MODELS[gridded.settings.model.name].is_revised:
            return new

        ended, targets = grid.ended_cells(cutoffs), grid.cells(days + conditions.ahead)
        targets = targets[:, self._slots]
        known = max(day - gridded.days_to_learn(conditions) + 1 - days[0], 0)
        leads = np.median((targets - ended[:, None])[: max(known, 1)], axis=0) / grid.per_hour
        hours = _LastHours(gridded, as_issued[witness], ended, conditions.ahead)
        half_life = np.minimum(2 * hours.lasted, _LONGEST_HALF_LIFE_HOURS)
        mean = new.mean + hours.lasting / (1 + (leads / half_life) ** 2)
        errors = np.where(new.is_scored[:, None], gridded.load[targets] - mean, np.nan)
        shifts = np.nan_to_num(new.mean - old.mean)
        signs = Signs(hours.means, hours.scale, hours.shifts(moved[witness]), shifts)
        expected, scale = regress(signs, errors[:known], new.scale, leads, grid.per_hour)
        scale = np.hypot(scale, _LASTING_DOUBT * hours.lasting)
        revised = vars(new) | {"mean": mean + expected, "scale": scale}
        return RevisedForecasts(**revised, is_thrown=hours.lasting[:, 0] != 0)


class _LastHours:
    """A witness's errors before each of its days' origins, of which `ended` cells are known.

    `lasting` (days, 1) is the part of them that is unheard of and has `lasted` so many hours, and
    `means` (days, spans) the rest.
    """

    def __init__(
        self, gridded: GriddedHistory, witness: RollingForecasts, ended: Ints, ahead: int
    ) -> None:
        grid, self._witness = gridded.grid, witness
        *self._spans, length = np.unique([0, 1, *np.multiply(_SPAN_HOURS, grid.per_hour)])
        cells = ended[:, None] - 1 - np.arange(length)
        rows = cells // grid.slots + grid.first_day - witness.first_day
        positions = cells % grid.slots - grid.slots + witness.mean.shape[1]
        self._at = at = np.maximum(rows, 0), np.maximum(positions, 0)
        errors = gridded.load[np.maximum(cells, 0)] - witness.mean[at]
        # A day that is of another kind, or that the witness does not know, tells only of itself.
        target = np.arange(len(rows))[:, None] + ahead
        calendar, first = gridded.calendar, witness.first_day - grid.first_day
        is_like = calendar.period[first + at[0]] == calendar.period[first + target]
        is_like &= (rows >= 0) & witness.is_scored[at[0]] & ~calendar.holiday[first + at[0]]
        counts = is_like | (rows == target)
        self._found = found = counts & (positions >= 0) & ~np.isnan(errors)
        errors, scales = np.where(found, errors, 0), np.where(found, witness.scale[at], 0)

        beyond = errors - errors.clip(-_UNHEARD_OF * scales, _UNHEARD_OF * scales)
        latest = beyond[:, : _HOURS_TO_LAST * grid.per_hour]
        rise, fall = latest.min(axis=1).clip(min=0), latest.max(axis=1).clip(max=0)
        self.lasting = (rise + fall)[:, None]
        stays = np.logical_and.accumulate(beyond * self.lasting > 0, axis=1)
        self.lasted = np.maximum(stays.sum(axis=1, keepdims=True) / grid.per_hour, _HOURS_TO_LAST)
        self.means = self._by_span(errors - beyond.clip(fall[:, None], rise[:, None]))
        nearness = found / (1 + np.arange(length) / grid.per_hour)
        mean_scale = (nearness * scales).sum(axis=1) / np.maximum(nearness.sum(axis=1), 1e-9)
        self.scale = np.where(found.any(axis=1), mean_scale, np.inf)

    def shifts(self, moved: RollingForecasts) -> Floats:
        """How far other forecasts lie from the witness's, in the last span and the next few."""
        shifts = self._by_span((moved.mean - self._witness.mean)[self._at])
        return np.column_stack([shifts[:, 0], shifts[:, 1:-1].mean(axis=1)])

    def _by_span(self, values: Floats) -> Floats:
        sums = np.add.reduceat(np.where(self._found, values, 0), self._spans, axis=1)
        return sums / np.maximum(np.add.reduceat(1 * self._found, self._spans, axis=1), 1)
