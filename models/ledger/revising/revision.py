"""Revising a ledger's forecasts by the errors of the hours since their issue time.

Ordinary errors go to a regression. What lies beyond the largest ordinary error is a *jump*, of
which past errors say nothing. One that has lasted d hours is taken to last another h with the
chance d / (d + h), as it would if we had come upon it at a random moment of its life.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ridgecast.arrays import Flags, Floats, Ints
from ridgecast.features.design import forecast_slots
from ridgecast.features.gridded_history import Conditions, GriddedHistory
from ridgecast.models.ledger.ledger import Ledger
from ridgecast.models.ledger.revising.regression import Predictors, regress
from ridgecast.models.members.catalogue import MODELS
from ridgecast.models.robust import LARGEST_ERROR, NEIGHBOUR_HOURS

# The errors before an origin are averaged in windows. The first is the last interval, and the
# others end at these many hours back.
_WINDOW_HOURS = (1, 2, 4, 8, 14)


class TwoLedgers(NamedTuple):
    """One model's forecasts as they were issued, and as moved by the newer weather forecast."""

    as_issued: Ledger
    with_newer_weather: Ledger


def revise(
    gridded: GriddedHistory,
    conditions: Conditions,
    revised: TwoLedgers,
    same_day: TwoLedgers,
    regression_day: int,
) -> tuple[Ledger, Flags]:
    """The ledger for the later origins of `conditions`, and where the load had jumped (origins,).

    `revised` has the forecasts to revise, and `same_day` those of the hours before the origins. All
    cover the same days. The regression learns from the errors known on `regression_day`.
    """
    grid, slots = gridded.grid, forecast_slots(gridded, conditions)
    old, new = (each.last_slots(len(slots)) for each in revised)
    days = np.arange(new.first_day, new.stop_day)
    cutoffs = gridded.cutoffs(days, conditions.issue_minute, conditions.late_hours)
    if not MODELS[gridded.settings.model.name].is_revised:
        return new, np.zeros(len(days), bool)

    ended, target_cells = grid.ended_cells(cutoffs), grid.cells(days + conditions.ahead)[:, slots]
    known = max(regression_day - gridded.days_until_known(conditions) + 1 - new.first_day, 0)
    lead_hours = np.median((target_cells - ended[:, None])[: max(known, 1)], axis=0) / grid.per_hour
    last = _LastHours(gridded, same_day.as_issued, ended, conditions.ahead)
    lasts = last.jump_hours / (last.jump_hours + lead_hours + 1 / grid.per_hour)
    mean = new.mean + lasts * last.jump

    errors = np.where(new.is_scored[:, None], new.actual - mean, np.nan)
    past_shifts = last.weather_shifts(same_day.with_newer_weather)
    shifts = np.nan_to_num(new.mean - old.mean)
    predictors = Predictors(last.errors, past_shifts, shifts)
    expected_error, scale = regress(
        predictors, errors[:known], new.scale, lead_hours, grid.per_hour
    )
    scale = np.hypot(scale, np.sqrt(lasts * (1 - lasts)) * last.jump)
    has_jumped = last.jump_hours[:, 0] > NEIGHBOUR_HOURS
    return replace(new, mean=mean + expected_error, scale=scale), has_jumped


class _LastHours:
    """The errors of the same-day model in the hours before each later origin.

    `ended` (origins,) is the number of cells whose load each origin knew.

    Attributes
    ----------
    jump : (origins, 1) how far the last error lay beyond what is usual, in MW.
    jump_hours : (origins, 1) for how long that had been so.
    errors : (origins, windows) the mean errors without any jump, the latest window first.
    """

    def __init__(self, gridded: GriddedHistory, same_day: Ledger, ended: Ints, ahead: int) -> None:
        grid, calendar, self._ledger = gridded.grid, gridded.calendar, same_day
        *self._windows, length = np.unique([0, 1, *np.multiply(_WINDOW_HOURS, grid.per_hour)])
        # These arrays are (origins, intervals back), and say where the ledger has each interval.
        cells = ended[:, None] - 1 - np.arange(length)
        rows = cells // grid.slots + grid.first_day - same_day.first_day
        positions = cells % grid.slots - grid.slots + same_day.mean.shape[1]
        self._at = at = np.maximum(rows, 0), np.maximum(positions, 0)
        errors = same_day.actual[at] - same_day.mean[at]

        # An error always counts for its own day. For a later day it counts only if it was scored,
        # fell on no holiday, and lies in the same period.
        target_rows = np.arange(len(rows))[:, None] + ahead
        offset = same_day.first_day - grid.first_day
        is_like = calendar.period[offset + at[0]] == calendar.period[offset + target_rows]
        is_like &= (rows >= 0) & same_day.is_scored[at[0]] & ~calendar.holiday[offset + at[0]]
        is_counted = is_like | (rows == target_rows)
        self._found = found = is_counted & (positions >= 0) & ~np.isnan(errors)
        errors, scales = np.where(found, errors, 0), np.where(found, same_day.scale[at], 0)

        ordinary = errors.clip(-LARGEST_ERROR * scales, LARGEST_ERROR * scales)
        beyond = errors - ordinary
        self.jump = beyond[:, :1]
        is_in_jump = np.logical_and.accumulate(beyond * self.jump > 0, axis=1)
        self.jump_hours = is_in_jump.sum(axis=1, keepdims=True) / grid.per_hour
        self.errors = self._window_means(ordinary)

    def weather_shifts(self, moved: Ledger) -> Floats:
        """How far the newer weather would have moved the forecasts of those hours.

        The shape is (origins, 2): the last interval, and the mean of the next few windows.
        """
        shifts = self._window_means((moved.mean - self._ledger.mean)[self._at])
        return np.column_stack([shifts[:, 0], shifts[:, 1:-1].mean(axis=1)])

    def _window_means(self, values: Floats) -> Floats:
        sums = np.add.reduceat(np.where(self._found, values, 0), self._windows, axis=1)
        return sums / np.maximum(np.add.reduceat(1 * self._found, self._windows, axis=1), 1)
