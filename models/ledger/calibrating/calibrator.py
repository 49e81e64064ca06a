"""Choosing the past errors on which each origin is calibrated."""

from typing import NamedTuple

import numpy as np

from ridgecast.arrays import Floats, Ints
from ridgecast.config.settings import ModelSettings
from ridgecast.features.design import forecast_slots
from ridgecast.features.gridded_history import Conditions, GriddedHistory
from ridgecast.features.time.periods import IGNORED
from ridgecast.models.engine.rolling import RollingForecasts
from ridgecast.models.ledger.calibrating.calibration import (
    MEMORY_DAYS,
    Calibration,
    Method,
    calibrate,
)
from ridgecast.models.ledger.weighing import WEIGHT_DAYS
from ridgecast.models.members.catalogue import MODELS

# Four weeks of errors made with weather forecasts are enough to stand alone.
LEAST_FORECAST_DAYS = 28
# Errors made with observed weather are widened by this share of their variance for each day
# ahead, until enough errors made with forecasts have been seen.
HINDSIGHT_ALLOWANCE = 0.4
_SURPRISE = 8.0  # in the model's standard deviations; a grid's hardest days stay within it
_ASTRAY = 3.0  # in its usual ones, where nothing will bring the model back


class PastErrors(NamedTuple):
    """Those of the origins before one, by (day, slot), in multiples of the model's `scale`.

    They include some that it does not know yet. See `calibrate` for how many have `arrived`.
    """

    errors: Floats
    scale: Floats
    arrived: Ints
    method: Method

    @property
    def whole_days(self) -> slice:
        return slice(max(len(self.errors) - self.method.wait + 1, 0))

    @property
    def usual_size(self) -> float:
        """The mean absolute error in MW, or NaN."""
        sizes = np.abs(self.errors * self.scale)[self.whole_days]
        return float(np.nanmean(sizes)) if np.isfinite(sizes).any() else np.nan


def calibration_days(model: ModelSettings) -> int:
    """The oldest of a blend's errors rest on weights from the errors before them."""
    return MEMORY_DAYS - WEIGHT_DAYS * model.is_blend


class Calibrator:
    """Calibrates rolling forecasts at any of their origins, on the errors that were known then."""

    def __init__(
        self, gridded: GriddedHistory, conditions: Conditions, rolled: RollingForecasts
    ) -> None:
        self.conditions, self.rolled = conditions, rolled
        self.slots = forecast_slots(gridded, conditions)
        self._model, self._per_hour = gridded.settings.model, gridded.grid.per_hour
        self._wait = gridded.days_to_learn(conditions)
        days = rolled.first_day + np.arange(len(rolled.mean))
        self._cutoffs = gridded.cutoffs(days, conditions.issue_minute)
        self._ended = gridded.grid.ended_cells(self._cutoffs)
        self._targets = gridded.grid.cells(days + conditions.ahead)[:, self.slots]
        self._arrived = np.searchsorted(self._targets.ravel(), self._ended)
        self._method = Method(
            days=calibration_days(self._model),
            wait=self._wait,
            per_hour=self._per_hour,
            follow_size=self._model.variance_model,
            follow_level=self._model.daily_update and not MODELS[self._model.name].is_baseline,
            pooled=self._model.calibration == "pooled",
        )
        misses = gridded.load[np.maximum(self._targets, 0)] - rolled.mean
        self._errors = np.where(rolled.is_scored[:, None], misses / rolled.scale, np.nan)
        rows = np.maximum(days + conditions.ahead - gridded.grid.first_day, 0)
        self._ignored = gridded.periods_under(conditions)[rows] == IGNORED
        self._ignored_misses = np.where(self._ignored[:, None], misses, np.nan)

    def at(self, day: int) -> Calibration:
        if not self._model.calibration:
            return Calibration.assumed(len(self.slots))
        past = self.past(day)
        return calibrate(past.errors, past.arrived, past.method)

    def past(self, day: int) -> PastErrors:
        row, known = day - self.rolled.first_day, self._known_rows(day)
        begun = slice(known.start, row)
        errors, hindsight = self._errors[begun], self.rolled.hindsight[begun, None]
        if hindsight.any():
            widening = np.sqrt(1 + HINDSIGHT_ALLOWANCE * max(self.conditions.ahead, 1))
            borrowed = errors * (widening if self.borrows(day) else np.nan)
            # A day's readings are not all in until it is over.
            borrowed[max(len(borrowed) - self.conditions.ahead, 0) :] = np.nan
            errors = np.where(hindsight, borrowed, errors)
        arrived = self._arrived[begun.start : row + 1] - begun.start * len(self.slots)
        return PastErrors(errors, self.rolled.scale[begun], np.maximum(arrived, 0), self._method)

    def cutoff(self, day: int) -> int:
        """The end of the load that could have arrived by the origin of a day."""
        return int(self._cutoffs[day - self.rolled.first_day])

    def is_ignored(self, day: int) -> bool:
        """Whether the target day of an origin is of a kind that the model does not learn."""
        return bool(self._ignored[day - self.rolled.first_day])

    def is_surprised(self, day: int) -> bool:
        """Whether most of the last 24 hours of load were far from their forecasts."""
        errors = self._latest(self._errors, day)
        return bool(2 * (np.abs(errors) > _SURPRISE).sum() > len(errors))

    def is_astray(self, day: int) -> bool:
        """The same for a day that is ignored, by the model's scale on the days that are not."""
        if not self.is_ignored(day):
            return False
        row = day - self.rolled.first_day
        scales = self.rolled.scale[:row][self.rolled.is_scored[:row]]
        scales = scales[np.isfinite(scales)]
        misses = self._latest(self._ignored_misses, day)
        # After long enough only ignored days are left to go by.
        usual = np.median(scales if len(scales) else self.rolled.scale[row])
        return bool(2 * (np.abs(misses) > _ASTRAY * usual).sum() > len(misses))

    def _latest(self, errors: Floats, day: int) -> Floats:
        """The errors on the last 24 hours of load that an origin knew."""
        row = day - self.rolled.first_day
        near = slice(max(row - self._wait - 1, 0), row)
        age = self._ended[row] - self._targets[near]
        errors = errors[near][(age > 0) & (age <= 24 * self._per_hour)]
        return errors[~np.isnan(errors)]

    def borrows(self, day: int) -> bool:
        """Whether errors made with observed weather must stand in for those made with forecasts."""
        known = self._known_rows(day)
        is_scored, hindsight = self.rolled.is_scored[known], self.rolled.hindsight[known]
        enough = (is_scored & ~hindsight).sum() >= LEAST_FORECAST_DAYS
        return bool((is_scored & hindsight).any() and not enough)

    def _known_rows(self, day: int) -> slice:
        row = day - self.rolled.first_day
        return slice(max(row - self._method.days, 0), max(row - self._wait + 1, 0))
