"""Which past cells each lag reads, for some origins.

A *reader* takes any values (cells,) and returns a lag of them, as (origins, slots), or as
(origins, 1) if the lag is the same for all slots. The same reader is applied to the load and to the
weather and calendar that go with it. No reader looks at a cell that had not ended by its origin.
"""

from dataclasses import dataclass

import numpy as np

from ridgecast.arrays import Flags, Floats, Ints
from ridgecast.features.time.calendar import Calendar
from ridgecast.features.time.day_grid import DayGrid
from ridgecast.features.time.spans import RECENT_DAYS
from ridgecast.features.time.usual_week import AsOnWeekdays


@dataclass(frozen=True, eq=False)
class Cells:
    """Reads the `cells` (origins, slots) as they are."""

    cells: Ints

    def __call__(self, values: Floats) -> Floats:
        return values[self.cells]


@dataclass(frozen=True, eq=False)
class MeanOfCells:
    """Reads the mean (origins, 1) of several cells for each origin."""

    read: AsOnWeekdays

    def __call__(self, values: Floats) -> Floats:
        return self.read(values).mean(axis=1, keepdims=True)


@dataclass(frozen=True, eq=False)
class MeanOfDays:
    """Reads a slot's mean over some `days`, up to each of the `latest` cells (origins, slots).

    Near the start of the history it is the mean of the days that there are. `read` gives all the
    history's cells as (days, slots).
    """

    read: AsOnWeekdays
    latest: Ints
    days: int

    def __call__(self, values: Floats) -> Floats:
        totals = np.cumsum(self.read(values), axis=0)
        slots = totals.shape[1]
        before_window = self.latest - self.days * slots
        earlier = np.where(before_window >= 0, totals.take(before_window, mode="clip"), 0)
        counts = np.minimum(self.latest // slots + 1, self.days)
        return (totals.take(self.latest) - earlier) / counts


class LagReaders:
    """Makes the readers for some origins.

    Parameters
    ----------
    target_days : (origins,) the day that each origin forecasts.
    ended : (origins,) how many cells of the grid had ended by each origin's cutoff.
    """

    def __init__(self, grid: DayGrid, calendar: Calendar, target_days: Ints, ended: Ints) -> None:
        self._grid, self._calendar, self._ended = grid, calendar, ended
        self._target_rows = target_days - grid.first_day
        self._target_cells = grid.cells(target_days)
        all_cells, weekdays = grid.cells(grid.days), calendar.usual_weekday[:, None]
        self._all_in_usual_weeks = AsOnWeekdays(calendar, all_cells, weekdays, grid.slots)

    def last_interval(self) -> AsOnWeekdays:
        """Read the last cell that had ended."""
        return self._in_usual_week(self._ended[:, None] - 1)

    def recent_hours(self, hours_back: int, hours: int) -> MeanOfCells:
        """Read the mean of some `hours` that end `hours_back` before the cutoff."""
        per_hour = self._grid.per_hour
        last_cell = self._ended[:, None] - 1 - hours_back * per_hour
        return MeanOfCells(self._in_usual_week(last_cell - np.arange(hours * per_hour)))

    def same_time(self, days_apart: int) -> AsOnWeekdays:
        """Read the last known cell that lies a multiple of `days_apart` before each target cell."""
        return self._in_usual_week(self._latest_known(days_apart))

    def mean_at_same_time(self, days: int) -> MeanOfDays:
        """Read the mean at each target cell's time of day over the last known `days`."""
        return MeanOfDays(self._all_in_usual_weeks, np.maximum(self._latest_known(1), 0), days)

    def last_day_of_same_kind(self) -> Cells:
        """Read the last whole day that is off if the target day is, and is worked if that is."""
        is_off: Flags = self._calendar.mostly_off
        last_whole = self._ended // self._grid.slots - 1
        # An older day of its kind says less about the level than the last day of any kind.
        candidates = np.maximum(last_whole[:, None] - np.arange(RECENT_DAYS), 0)
        days_back = np.argmax(is_off[candidates] == is_off[self._target_rows, None], axis=1)
        rows = candidates[np.arange(len(candidates)), days_back]
        return Cells(self._grid.cells(rows + self._grid.first_day))

    def _latest_known(self, days_apart: int) -> Ints:
        apart = days_apart * self._grid.slots
        steps_back = (self._target_cells - self._ended[:, None]) // apart + 1
        return self._target_cells - steps_back * apart

    def _in_usual_week(self, cells: Ints) -> AsOnWeekdays:
        """Read cells as they would be in a usual week that leads up to each target's weekday."""
        cells, slots, rows = np.maximum(cells, 0), self._grid.slots, self._target_rows[:, None]
        days_before_target = rows - cells // slots
        weekdays = (self._calendar.weekday[rows] - days_before_target) % 7
        return AsOnWeekdays(self._calendar, cells, weekdays, slots)
