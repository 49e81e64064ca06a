"""The one rule for a changed level, and the history that the members are then shown.

A change is noticed when two things hold at an origin. The load has stayed far from that of like
days for 24 hours. And the ledger's forecasts were surprised by it, so that the weather, the
calendar and the inputs do not explain it. The members are then fitted again, on a history that is
restated at the new level.
"""

from typing import NamedTuple

import numpy as np

from ridgecast.features.departures import Departure, departure, recurs
from ridgecast.features.gridded_history import Conditions, GriddedHistory
from ridgecast.features.levels import CHANGE, Level, is_return, levels_of, restated
from ridgecast.features.time.spans import LEAST_DAYS, USUAL_DAYS
from ridgecast.models.ledger.changes import Change, changes_in
from ridgecast.models.ledger.ledger import Ledger
from ridgecast.models.ledger.surprises import Surprise, Surprises


class RestatedHistory(NamedTuple):
    """A history as the members see it, and its `levels`. Without a change there are none."""

    gridded: GriddedHistory
    levels: tuple[Level, ...] = ()


class LevelChanges:
    """The changes that one model has noticed, in its ledger before `stop_day` and from then on."""

    def __init__(
        self, gridded: GriddedHistory, conditions: Conditions, ledger: Ledger, stop_day: int
    ) -> None:
        self._gridded, self._conditions, self._ledger = gridded, conditions, ledger
        known = ledger.level_start[ledger.rows(ledger.first_day, stop_day)]
        self._changes = changes_in(known, ledger.first_day)
        self._first_cell = gridded.grid.first_day * gridded.grid.slots
        self._restated: tuple[int | None, RestatedHistory] = None, RestatedHistory(gridded)
        # The surprise is kept until the next origins are entered.
        self._surprise: Surprise | None = None

    @property
    def fit_days(self) -> list[int]:
        """The days on which a level is measured: when it is noticed, and at doubling ages."""
        later = [0, *(USUAL_DAYS // parts for parts in (8, 4, 2, 1))]
        return [noticed + days for _, noticed in self._changes for days in later]

    def history_on(self, day: int) -> RestatedHistory:
        """The history for the origin of a day, which is not before the last change's."""
        measured = max((each for each in self.fit_days if each <= day), default=None)
        if measured is not None and measured != self._restated[0]:
            levels = self._levels(measured)
            load = restated(self._gridded, levels)
            self._restated = measured, RestatedHistory(self._gridded.with_load(load), levels)
        return self._restated[1]

    def notice(self, days: range) -> int | None:
        """Record the first change that an origin of these days notices, and return its day.

        The ledger must have the forecasts before each of them.
        """
        if self._surprise is None:
            self._surprise = Surprises(self._gridded, self._conditions, self._ledger).of_last_day()
        surprise = self._surprise
        first_day, speaks_for_a_change = self._ledger.first_day, surprise.speaks_for_a_change
        # The lags soon draw the forecasts towards a new level, so the week's first surprise counts.
        is_suspect = (
            np.convolve(speaks_for_a_change, np.ones(LEAST_DAYS))[: len(surprise.score)] > 0
        )
        may_return = surprise.is_beyond(CHANGE) & bool(self._changes)
        rows = self._ledger.rows(days.start, days.stop)
        for row in (rows.start + np.flatnonzero((is_suspect | may_return)[rows])).tolist():
            if not (found := self._departure(day := first_day + row)):
                continue
            days_since = (self._ended(day) - found.start) // self._gridded.grid.slots
            was_surprised = speaks_for_a_change[max(row - days_since, 0) : row + 1].any()
            levels = self._levels(day, found.start)
            # A return to a known level needs less evidence than a new one.
            is_change = (found.is_lasting and was_surprised) or is_return(levels)
            if (
                is_change
                and levels[-1].is_explained
                and not recurs(self._gridded, found, self._ended(day))
            ):
                self._changes.append(Change(found.start + self._first_cell, day))
                self._restated = None, RestatedHistory(self._gridded)
                return day
        return None

    def _departure(self, day: int) -> Departure | None:
        """From the present level, at least a day after that began, as the origin of a day knew."""
        earliest = 0
        if self._changes:
            if self._changes[-1].noticed == day:
                return None
            earliest = max(self._changes[-1].start - self._first_cell + self._gridded.grid.slots, 0)
        gridded = self.history_on(day - 1).gridded
        known = gridded.with_load(gridded.actual, self._cutoff(day))
        return departure(known, self._ended(day), earliest)

    def enter(self, days: range, history: RestatedHistory) -> None:
        """Write into the ledger what some origins knew of the level, before their forecasts.

        About half of the new levels of real buildings end within two days. So on the day that one
        is noticed, half of the step is added as a standard deviation. That fades over a week.
        """
        ledger, rows = self._ledger, self._ledger.rows(days.start, days.stop)
        self._surprise = None
        if not history.levels:
            return
        level, change = history.levels[-1], self._changes[-1]
        ledger.level_start[rows], ledger.is_restart[rows] = change.start, level.has_new_shape
        age = np.array(days) - change.noticed
        # Steps that follow each other within a week are a ramp, which is likely to go on.
        week_before = level.start - LEAST_DAYS * self._gridded.grid.slots
        ramp = [each.step for each in history.levels[1:-1] if each.start > week_before]
        doubt = abs(level.step) / 2 + sum(abs(each) for each in ramp if each * level.step > 0)
        error = min(doubt, level.size) / (1 + age) ** 1.5
        if is_return(history.levels):
            error[age > 0] = 0  # By its second day, a known level is as sure as it ever was.
        # The load that showed the change may since have been corrected.
        is_real = level.has_new_shape or abs(level.step) > CHANGE / 2 * level.size
        ledger.level_error[rows] = np.where((age < LEAST_DAYS) & is_real, error, np.nan)

    def _levels(self, day: int, *later_starts: int) -> tuple[Level, ...]:
        starts = [max(each.start - self._first_cell, 0) for each in self._changes]
        return tuple(levels_of(self._gridded, [*starts, *later_starts], self._ended(day)))

    def _cutoff(self, day: int) -> int:
        return int(self._gridded.cutoffs(np.array([day]), self._conditions.issue_minute)[0])

    def _ended(self, day: int) -> int:
        return int(self._gridded.grid.ended_cells(np.array([self._cutoff(day)]))[0])
