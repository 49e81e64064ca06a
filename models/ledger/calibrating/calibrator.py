"""Choosing the errors of a ledger on which each origin is calibrated."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ridgecast.arrays import Floats, Ints
from ridgecast.config.settings import ModelSettings
from ridgecast.features.design import forecast_slots
from ridgecast.features.gridded_history import Conditions, GriddedHistory
from ridgecast.features.time.spans import USUAL_DAYS
from ridgecast.models.ledger.blending import outside_members
from ridgecast.models.ledger.calibrating.calibration import (
    MEMORY_DAYS,
    Calibration,
    Method,
    calibrate,
)
from ridgecast.models.ledger.changes import CountedRows
from ridgecast.models.ledger.ledger import Ledger
from ridgecast.models.ledger.weighing import WEIGHT_DAYS
from ridgecast.models.members.catalogue import MODELS

# Four weeks of errors made with weather forecasts are enough to stand alone.
LEAST_FORECAST_DAYS = USUAL_DAYS
# Until then, errors made with observed weather stand in. They are widened by this share of their
# variance for each day ahead.
HINDSIGHT_ALLOWANCE = 0.4


class PastErrors(NamedTuple):
    """The errors of the origins before the one that is calibrated.

    Attributes
    ----------
    errors : (origins, slots) in multiples of `scale`. The last of them may not have arrived yet.
    scale : (origins, slots) the model's scale, in MW.
    arrived : (origins + 1,) how many of the errors, counted row by row, each origin knew. The last
        entry is that of the origin which is calibrated.
    method : how to calibrate on them.
    """

    errors: Floats
    scale: Floats
    arrived: Ints
    method: Method

    @property
    def whole_days(self) -> slice:
        """The rows whose target days had wholly arrived."""
        return slice(max(len(self.errors) - self.method.wait + 1, 0))

    @property
    def mean_absolute_error(self) -> float:
        """In MW, or NaN if there are no errors."""
        sizes = np.abs(self.errors * self.scale)[self.whole_days]
        return float(np.nanmean(sizes)) if np.isfinite(sizes).any() else np.nan


def calibration_days(model: ModelSettings) -> int:
    """How many days of errors calibrate a forecast.

    In a blend, the oldest days of the warm-up only serve to find the weights for the later ones.
    """
    return MEMORY_DAYS - WEIGHT_DAYS * model.is_blend


class Calibrator:
    """Calibrates at any origin of a ledger, on the errors that were known then.

    Each forecast holds on to its calibrator for sample paths and totals, and is sent between
    processes with it. So it keeps no more of the ledger than the errors.
    """

    def __init__(self, gridded: GriddedHistory, conditions: Conditions, ledger: Ledger) -> None:
        model, grid = gridded.settings.model, gridded.grid
        self.conditions, self.slots = conditions, forecast_slots(gridded, conditions)
        self._is_on, self._first_day = bool(model.calibration), ledger.first_day
        self._method = Method(
            days=calibration_days(model),
            wait=gridded.days_until_known(conditions),
            per_hour=grid.per_hour,
            follow_size=model.variance_model,
            follow_level=model.daily_update and not MODELS[model.name].is_baseline,
            pooled=model.calibration == "pooled",
        )
        self._scale, self._is_scored = ledger.scale, ledger.is_scored
        self._hindsight = ledger.hindsight
        self._counted = CountedRows(ledger, conditions.ahead, grid.slots)
        self._errors = self._own_errors = (ledger.actual - ledger.mean) / ledger.scale
        self._levels = np.nan_to_num(ledger.level_start)
        if self._levels.any() and outside_members(ledger, gridded):
            self._own_errors = (ledger.actual - ledger.own_mean) / ledger.own_scale
        days = np.arange(ledger.first_day, ledger.stop_day)
        # A late model's lags skip more hours than are missing. The errors of those that have come
        # still count, so these cutoffs leave the lateness out.
        self._cutoffs = gridded.cutoffs(days, conditions.issue_minute)
        targets = grid.cells(days + conditions.ahead)[:, self.slots]
        self._arrived = np.searchsorted(targets.ravel(), grid.ended_cells(self._cutoffs))

    def at(self, day: int) -> Calibration:
        """The calibration for the origin of `day`."""
        return _calibrated(self, day) if self._is_on else Calibration.assumed(len(self.slots))

    def past(self, day: int) -> PastErrors:
        row, ahead = day - self._first_day, self.conditions.ahead
        rows = slice(self._known_rows(day).start, row)
        # Outside members earn their weight anew at each level, so the errors that they spared the
        # blend at an earlier one would make its intervals too narrow.
        is_at_level = self._levels[rows, None] == self._levels[row]
        errors = np.where(is_at_level, self._errors[rows], self._own_errors[rows])
        errors = np.where(self._counted.at(row)[rows, None], errors, np.nan)
        hindsight = self._hindsight[rows, None]
        if hindsight.any():
            widening = np.sqrt(1 + HINDSIGHT_ALLOWANCE * max(ahead, 1))
            stand_ins = errors * (widening if self.relies_on_hindsight(day) else np.nan)
            # The weather of a day has not been observed until the day is over.
            stand_ins[max(len(stand_ins) - ahead, 0) :] = np.nan
            errors = np.where(hindsight, stand_ins, errors)
        arrived = self._arrived[rows.start : row + 1] - rows.start * len(self.slots)
        return PastErrors(errors, self._scale[rows], np.maximum(arrived, 0), self._method)

    def cutoff(self, day: int) -> int:
        """The instant up to which load could have arrived by the origin of `day`."""
        return int(self._cutoffs[day - self._first_day])

    def relies_on_hindsight(self, day: int) -> bool:
        """Whether errors made with observed weather must stand in for those made with forecasts."""
        known = self._known_rows(day)
        is_scored, hindsight = self._is_scored[known], self._hindsight[known]
        has_enough = (is_scored & ~hindsight).sum() >= LEAST_FORECAST_DAYS
        return bool((is_scored & hindsight).any() and not has_enough)

    def _known_rows(self, day: int) -> slice:
        row = day - self._first_day
        return slice(max(row - self._method.days, 0), max(row - self._method.wait + 1, 0))


@lru_cache(maxsize=8)
def _calibrated(calibrator: Calibrator, day: int) -> Calibration:
    """The last few are kept, as a live forecast needs them again for its peaks and its paths."""
    past = calibrator.past(day)
    return calibrate(past.errors, past.arrived, past.method)
