"""Choosing the past errors on which each origin is calibrated."""

import numpy as np

from ridgecast.arrays import Floats
from ridgecast.features.design import forecast_slots
from ridgecast.features.gridded_history import Conditions, GriddedHistory
from ridgecast.features.time.periods import IGNORED
from ridgecast.models.rolling import RollingForecasts
from ridgecast.models.uncertainty.calibration import MEMORY_DAYS, Calibration, calibrate

# Four weeks of errors made with weather forecasts are enough to stand alone.
LEAST_FORECAST_DAYS = 28
# Errors made with observed weather are widened by this share of their variance for each day
# ahead, until enough errors made with forecasts have been seen.
HINDSIGHT_ALLOWANCE = 0.4
_SURPRISE = 8.0  # in the model's standard deviations; a grid's hardest days stay within it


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
        errors = (gridded.load[np.maximum(self._targets, 0)] - rolled.mean) / rolled.scale
        self._errors = np.where(rolled.issuable[:, None], errors, np.nan)
        rows = np.maximum(days + conditions.ahead - gridded.grid.first_day, 0)
        self._ignored = gridded.periods_under(conditions)[rows] == IGNORED
        self._ignored_errors = np.where(self._ignored[:, None], errors, np.nan)

    def at(self, day: int) -> Calibration:
        if not self._model.calibration:
            ones = np.ones(len(self.slots))
            return Calibration(ones, ones, self._errors[:0])
        known = self._known_rows(day)
        errors, hindsight = self._errors[known], self.rolled.hindsight[known, None]
        if hindsight.any():
            widening = np.sqrt(1 + HINDSIGHT_ALLOWANCE * max(self.conditions.ahead, 1))
            borrowed = errors * (widening if self.borrows(day) else np.nan)
            errors = np.where(hindsight, borrowed, errors)
        return calibrate(errors, self._wait, self._per_hour, self._model.variance_model)

    def cutoff(self, day: int) -> int:
        """The end of the load that could have arrived by the origin of a day."""
        return int(self._cutoffs[day - self.rolled.first_day])

    def is_ignored(self, day: int) -> bool:
        """Whether the target day of an origin is of a kind that the model does not learn."""
        return bool(self._ignored[day - self.rolled.first_day])

    def is_surprised(self, day: int) -> bool:
        """Whether most of the last 24 hours of load were far from their forecasts."""
        errors = self.latest_errors(day)
        return bool(2 * (np.abs(errors) > _SURPRISE).sum() > len(errors))

    def latest_errors(self, day: int) -> Floats:
        """The errors on the last 24 hours of load that an origin knew, in the model's scale."""
        row = day - self.rolled.first_day
        near = slice(max(row - self._wait - 1, 0), row)
        age = self._ended[row] - self._targets[near]
        errors = (self._ignored_errors if self.is_ignored(day) else self._errors)[near]
        errors = errors[(age > 0) & (age <= 24 * self._per_hour)]
        return errors[~np.isnan(errors)]

    def borrows(self, day: int) -> bool:
        """Whether errors made with observed weather must stand in for those made with forecasts."""
        known = self._known_rows(day)
        issuable, hindsight = self.rolled.issuable[known], self.rolled.hindsight[known]
        enough = (issuable & ~hindsight).sum() >= LEAST_FORECAST_DAYS
        return bool((issuable & hindsight).any() and not enough)

    def _known_rows(self, day: int) -> slice:
        row = day - self.rolled.first_day
        return slice(max(row - MEMORY_DAYS, 0), max(row - self._wait + 1, 0))
