"""The past as each target day should see it, given the user's periods.

A target day in a shutdown gets lags as if the days before had been in a shutdown too, and an
ordinary day gets them as if those had been ordinary. `like_for_like` makes the adjustment.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ridgecast.arrays import Flags, Floats, Ints
from ridgecast.config.settings import LONGEST_WARM_UP_DAYS
from ridgecast.features.gridded_history import GriddedHistory
from ridgecast.features.model_conditions import Conditions
from ridgecast.features.time.like_for_like import as_in_period, day_types
from ridgecast.features.time.periods import IGNORED, ORDINARY
from ridgecast.features.time.smoothing import trailing_mean


class View(NamedTuple):
    """The past as the target days of one period see it.

    Attributes
    ----------
    rows : (origins,) the origins whose target days are in the period.
    values : (variables, cells) the adjusted values, of which the first is the load.
    """

    rows: Flags
    values: Floats


class PeriodViews:
    """The views of one series' past under some conditions.

    `ended` (days,) is the number of cells that the origin of each day sees.

    Attributes
    ----------
    periods : (days,) each day's period. One that the fit has not seen counts as ignored.
    ignored : (days,) the days that no model learns from.
    are_declared : whether any day is not ordinary.
    unadjusted : (cells,) the load with its gaps filled, and with no allowance for periods.
    """

    def __init__(self, gridded: GriddedHistory, conditions: Conditions, ended: Ints) -> None:
        self._gridded, self._conditions = gridded, conditions
        self.periods = gridded.periods_under(conditions)
        self.ignored: Flags = self.periods == IGNORED
        self.are_declared = bool(self.periods.any())
        self.unadjusted = gridded.without_gaps(gridded.load, ended)
        self._without_ignored_days = self.unadjusted
        if self.ignored.any():
            is_ignored = np.repeat(self.ignored, gridded.grid.slots)
            self._without_ignored_days = gridded.without_gaps(
                np.where(is_ignored, np.nan, gridded.load), ended
            )

    def load_as_in(self, period: int) -> Floats:
        """The load (cells,) as it would have been if every day had been in one period."""
        return self._as_in(period, [])[0]

    def of(self, targets: Ints, context: list[Floats]) -> Iterator[View]:
        """One view for each period among the target days, whose rows are `targets` (origins,).

        The `context` holds other values (cells,), which are adjusted along with the load.
        """
        for period in np.unique(self.periods[targets]):
            yield View(self.periods[targets] == period, self._as_in(period, context))

    def shares(self, targets: Ints, ended: Ints) -> Floats:
        """(origins,) the load of each target day's period as a share of ordinary load, up to 1.

        Both are the mean absolute load of the week before the origin, as seen from that period.
        """
        week, last_cells = 7 * self._gridded.grid.slots, np.maximum(ended - 1, 0)

        def size(period: int) -> Floats:
            return trailing_mean(np.abs(self.load_as_in(period)), week)[last_cells]

        periods, ordinary, shares = self.periods[targets], size(ORDINARY), np.ones(len(targets))
        for period in np.unique(periods[periods > ORDINARY]):
            own = size(period)
            np.divide(own, ordinary, out=shares, where=(periods == period) & (own < ordinary))
        return shares

    def are_learnable(self) -> Flags:
        """(days,) whether a day is not ignored, and its period has had some load by then."""
        learnable = ~self.ignored
        for period in self._periods_in_use():
            has_had_load = np.logical_or.accumulate(self._days_of(period))
            learnable &= (self.periods != period) | has_had_load
        return learnable

    def are_familiar(self) -> Flags:
        """(days,) whether every fit that may forecast a day has seen all the periods up to it.

        A fit that meets a new period errs on that period's days. The daily update then carries the
        error into the days after them. Neither says how well later fits will do.
        """
        familiar, memory = ~self.ignored, self._gridded.window_days
        wait = max(self._gridded.settings.model.refit_days, LONGEST_WARM_UP_DAYS)
        wait += self._gridded.days_until_known(self._conditions)
        for period in self._periods_in_use():
            days = np.flatnonzero(self._days_of(period))
            # A period is new again if it has been absent for a whole training window.
            is_new = np.diff(days, prepend=-memory - 1) > memory
            # Every fit knows the period in which the history begins.
            for day in days[is_new & (days > 1)]:
                familiar[day : day + wait] = False
        return familiar

    def _periods_in_use(self) -> list[int]:
        """The periods of the days that are not ignored, or none if all days are ordinary."""
        return list(np.unique(self.periods[~self.ignored])) if self.are_declared else []

    def _days_of(self, period: int) -> Flags:
        """(days,) the days of a period that have load."""
        return (self.periods == period) & self._gridded.has_any_load

    def _as_in(self, period: int, context: list[Floats]) -> Floats:
        """The load and its context (variables, cells), as if every day were in one period."""
        if period == IGNORED or not self.are_declared or not self._days_of(period).any():
            return np.array([self.unadjusted, *context])
        by_cell = np.array([self._without_ignored_days, *context])
        by_day = by_cell.reshape(len(by_cell), len(self.periods), -1)
        first, types = int(self._days_of(period).argmax()), day_types(self._gridded.calendar)
        return as_in_period(by_day, self.periods, types, first).reshape(by_cell.shape)
