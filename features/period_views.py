"""The past as each target day should see it, given the user's periods."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ridgecast.arrays import Flags, Floats, Ints
from ridgecast.config.settings import LONGEST_WARM_UP_DAYS
from ridgecast.features.gridded_history import Conditions, GriddedHistory
from ridgecast.features.time.like_for_like import as_in_period, day_types
from ridgecast.features.time.periods import IGNORED, ORDINARY
from ridgecast.features.time.smoothing import trailing_mean


class View(NamedTuple):
    """Values (variables, cells), the load first, for the target days that are `rows`."""

    rows: Flags
    values: Floats


class PeriodViews:
    """The periods under some conditions, by day. One that the fit has not seen is ignored.

    `as_it_came` is the load by cell with its gaps filled, whatever the periods. `ended` is the
    number of cells that each origin sees.
    """

    def __init__(self, gridded: GriddedHistory, conditions: Conditions, ended: Ints) -> None:
        self._gridded, self._conditions = gridded, conditions
        self.periods = gridded.periods_under(conditions)
        self.ignored: Flags = self.periods == IGNORED
        self.are_declared = bool(self.periods.any())
        self.as_it_came = gridded.without_gaps(gridded.load, ended)
        self._heeded = self.as_it_came
        if self.ignored.any():
            heeded = np.where(np.repeat(self.ignored, gridded.grid.slots), np.nan, gridded.load)
            self._heeded = gridded.without_gaps(heeded, ended)

    def load_as_in(self, period: int) -> Floats:
        return self._as_in(period, [])[0]

    def of(self, targets: Ints, context: list[Floats]) -> Iterator[View]:
        """For the rows of some target days, the load and any other values by cell."""
        for period in np.unique(self.periods[targets]):
            yield View(self.periods[targets] == period, self._as_in(period, context))

    def shares(self, targets: Ints, ended: Ints) -> Floats:
        """For each target day, the size of its period's load against the ordinary, up to 1."""
        week, shares = 7 * self._gridded.grid.slots, np.ones(len(targets))

        def size(period: int) -> Floats:
            return trailing_mean(np.abs(self.load_as_in(period)), week)[np.maximum(ended - 1, 0)]

        ordinary = size(ORDINARY)
        for period in np.unique(self.periods[targets][self.periods[targets] > ORDINARY]):
            own = size(period)
            np.divide(
                own, ordinary, shares, where=(self.periods[targets] == period) & (own < ordinary)
            )
        return shares

    def are_learnable(self) -> Flags:
        """By day, all but the ignored ones and those of a period that has had no load yet."""
        learnable = ~self.ignored
        for period in np.unique(self.periods[learnable]) if self.are_declared else ():
            learnable &= (self.periods != period) | np.logical_or.accumulate(self._days_of(period))
        return learnable

    def are_familiar(self) -> Flags:
        """By day, whether any fit that forecasts it has seen all the periods up to it.

        One that meets a new period errs on its days, and through the daily update after them.
        """
        familiar, memory = ~self.ignored, self._gridded.window_days
        wait = max(self._gridded.settings.model.refit_days, LONGEST_WARM_UP_DAYS)
        wait += self._gridded.days_to_learn(self._conditions)
        for period in np.unique(self.periods[familiar]) if self.are_declared else ():
            days = np.flatnonzero(self._days_of(period))
            is_new = np.diff(days, prepend=-memory - 1) > memory
            # Every fit knows the period in which the history begins.
            for day in days[is_new & (days > 1)]:
                familiar[day : day + wait] = False
        return familiar

    def _days_of(self, period: int) -> Flags:
        return (self.periods == period) & self._gridded.has_own_load

    def _as_in(self, period: int, context: list[Floats]) -> Floats:
        if period == IGNORED or not self.are_declared or not self._days_of(period).any():
            return np.array([self.as_it_came, *context])
        values = np.array([self._heeded, *context]).reshape(1 + len(context), len(self.periods), -1)
        first, parts = int(self._days_of(period).argmax()), day_types(self._gridded.calendar)
        return as_in_period(values, self.periods, parts, first).reshape(len(values), -1)
