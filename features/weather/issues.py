"""The issues of one station's forecasts, and which of them each origin could use.

An *issue* is all that a weather service forecast at one time. Several issues may cover a time.
Methods take the `rows` (origins,) of the origins' days, and the instants (origins,) of the origins.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from ridgecast.arrays import Floats, Ints
from ridgecast.features.time.day_grid import DayGrid
from ridgecast.features.time.interpolation import LONGEST_HOLD, mean_of_means, mean_of_readings
from ridgecast.features.time.spans import HABIT_DAYS, LEAST_DAYS, NEARLY_ALL, USUAL_DAYS
from ridgecast.features.weather.daylight import Daylight
from ridgecast.features.weather.screening import Fault, Precedent, repeat_hours, screen
from ridgecast.features.weather.units import in_celsius
from ridgecast.local_time import DAY, nanoseconds
from ridgecast.weather_variables import Variable


class _Known(NamedTuple):
    """The newest forecasts that some origins knew, within a day of their curves.

    To avoid a loop, each origin's times are moved to a stretch of their own, far from the others.
    All can then be checked and interpolated in one call.

    Attributes
    ----------
    rows : (origins,) the rows of the origins' days.
    starts : (origins, cells) the moved start of each cell of the curves.
    owner : (values,) whose each forecast is, as a position among these origins.
    times, moved : (values,) its time, as it is and as moved.
    given, values, faults : (values,) its value before and after the checks, and their verdict.
    """

    rows: Ints
    starts: Ints
    owner: Ints
    times: Ints
    moved: Ints
    given: Floats
    values: Floats
    faults: Ints


class Issues:
    """All forecasts for one station, from a `table` that is sorted by time and then by issue time.

    They are checked against the `readings` (days, slots), as known at the end of each day.
    `begins` is the instant of the first issue, or without issue times that of the first value.
    """

    def __init__(
        self, variable: Variable, grid: DayGrid, table: pd.DataFrame, readings: Floats
    ) -> None:
        self._variable, self._grid = variable, grid
        self._times, self._issued = nanoseconds(table["time"]), nanoseconds(table["issued"])
        self._values = table["value"].to_numpy()
        dates = np.where(table["issued"].isna(), self._times, self._issued)
        self.begins = int(dates.min(initial=grid.midnights[-1]))

        # For each time, choose the last forecast issued before it, or else the first one after.
        in_time = self._issued <= self._times
        first = np.diff(self._times, prepend=self._times[:1] - 1) != 0
        superseded = np.append((~first & in_time)[1:], False)[: len(first)]
        chosen = (in_time | first) & ~superseded
        times, values, starts = self._times[chosen], self._values[chosen], grid.cell_starts

        # A cell is known once the values before it, within it and after it have all been issued.
        issued = np.append(self._issued[chosen], np.iinfo(np.int64).min)
        before = np.searchsorted(times, starts, side="right") - 1
        after = np.searchsorted(times, starts + grid.step)
        within = (before + after) // 2
        self._known_at = np.maximum.reduce([issued[before], issued[within], issued[after]])

        is_timely = in_time[chosen]
        self._learn_precedents(times[is_timely], values[is_timely], readings)
        self._shortest_lead = self._on_cells(times, values, starts, np.arange(len(grid.days)))

    def curves(self, rows: Ints, ahead: int, origins: Ints) -> Floats:
        """(origins, cells) the newest forecast of each cell that each origin knew, once checked."""
        known = self._in_batches(rows, ahead, origins)
        curves = np.vstack([self._curves_of(each, each.values) for each in known])
        if self._daylight:
            days = np.hsplit(curves, ahead + 1)
            return np.hstack([self._daylight.checked(day, rows) for day in days])
        return curves

    def faults(self, rows: Ints, ahead: int, origins: Ints) -> Iterator[tuple[int, Fault, int]]:
        """Each fault that bears on an origin's curve: the origin's position, its kind, its time."""
        ends, done = self._grid.midnights[rows + ahead + 1] + self._variable.is_mean, 0
        for known in self._in_batches(rows, ahead, origins):
            owner, done = known.owner + done, done + len(known.rows)
            matters = (known.times > origins[owner]) & (known.times < ends[owner])
            for each in np.flatnonzero(matters & (known.faults != Fault.NONE)):
                yield int(owner[each]), Fault(known.faults[each]), int(known.times[each])

    def shortest_lead(self, known_by: Ints) -> Floats:
        """(days, slots) each cell's forecast with the shortest lead, once checked.

        It is NaN if it had not been issued by the cell's instant in `known_by` (cells,). The checks
        of a day are those that could be made by the instant of its first cell.
        """
        slots, values = self._grid.slots, self._shortest_lead.copy()
        for known in self._in_batches(np.arange(len(values)), 0, known_by[::slots]):
            if known.faults.any():
                given, checked = (self._curves_of(known, v) for v in (known.given, known.values))
                is_same = np.isclose(given, checked, equal_nan=True)
                values[known.rows] = np.where(is_same, values[known.rows], checked)
        return np.where((self._known_at <= known_by).reshape(-1, slots), values, np.nan)

    def _learn_precedents(self, times: Ints, values: Floats, readings: Floats) -> None:
        """Find what each day's checks go by, from the days before it.

        Where there are no `readings`, the forecasts that came in time stand in for them.
        """
        grid, variable = self._grid, self._variable
        rows = np.searchsorted(grid.midnights, times, side="right") - 1
        is_on_grid = (rows >= 0) & (rows < len(grid.days))
        times, values, rows = times[is_on_grid], values[is_on_grid], rows[is_on_grid]
        repeats, has_moved = np.zeros((2, len(grid.days)))
        if len(times):
            # Each day is taken alone, and one without any change may be stuck itself.
            np.maximum.at(repeats, rows, repeat_hours(variable, times + rows * DAY, values))
            has_moved[rows[1:][(np.diff(values) != 0) & (np.diff(rows) == 0)]] = 1
        longest = pd.Series(np.where(has_moved, repeats, np.nan)).rolling(HABIT_DAYS, LEAST_DAYS)
        self._repeat_hours = longest.quantile(NEARLY_ALL).ffill().shift().to_numpy()

        if variable.unit == "°C" and len(times):
            values = in_celsius(times, values, np.full(len(times), np.nan))
        known = grid.cell_starts, grid.step, grid.day_ends
        if variable.is_mean:
            own = mean_of_means(times, values, *known, is_dark=True).reshape(readings.shape)
            has_readings = np.logical_or.accumulate(~np.isnan(readings).all(axis=1))
            readings = np.where(has_readings[:, None], readings, own)
        elif np.isnan(readings).any():
            own = mean_of_readings(times, values, *known).reshape(readings.shape)
            readings = np.where(np.isnan(readings), own, readings)
        self._daylight = Daylight(readings) if variable.name == "irradiance" else None
        earlier = pd.DataFrame(readings).shift()
        self._yesterday = earlier.to_numpy()
        self._lowest = earlier.min(axis=1).rolling(USUAL_DAYS, LEAST_DAYS).min().to_numpy()
        self._highest = earlier.max(axis=1).rolling(USUAL_DAYS, LEAST_DAYS).max().to_numpy()

    def _in_batches(self, rows: Ints, ahead: int, origins: Ints) -> Iterator[_Known]:
        """What the origins knew, a season at a time, which bounds the memory with many issues."""
        for first in range(0, len(rows), HABIT_DAYS):
            batch = slice(first, first + HABIT_DAYS)
            yield self._known(rows[batch], ahead, origins[batch])

    def _known(self, rows: Ints, ahead: int, origins: Ints) -> _Known:
        grid = self._grid
        starts = grid.cell_starts[grid.cells(grid.days[rows], ahead + 1)]
        # `near` lists the forecasts within a day of each curve, and `owner` says whose curve it is.
        first, stop = np.searchsorted(self._times, [starts[:, 0] - DAY, starts[:, -1] + DAY])
        owner = np.repeat(np.arange(len(origins)), stop - first)
        near = np.arange(len(owner)) + (stop - np.cumsum(stop - first))[owner]
        is_known = self._issued[near] <= origins[owner]
        owner, near = owner[is_known], near[is_known]
        # A curve with its two margins lasts `ahead` + 3 days, and as many lie between two of them.
        shifts = np.arange(len(origins)) * 2 * (ahead + 3) * DAY - starts[:, 0]
        # The issues of one time are in order, so the last one is the newest.
        moved = self._times[near] + shifts[owner]
        is_last = np.diff(moved, append=moved[-1:] + 1) != 0
        owner, near, moved = owner[is_last], near[is_last], moved[is_last]
        times, given, row = self._times[near], self._values[near], rows[owner]

        slot = (times - starts[owner, 0] - self._variable.is_mean) // grid.step % grid.slots
        is_day = is_night = np.zeros(len(times), bool)
        if self._daylight:
            is_day, is_night = self._daylight.is_day[row, slot], self._daylight.is_night[row, slot]
        habits = self._lowest[row], self._highest[row], self._repeat_hours[row]
        precedent = Precedent(self._yesterday[row, slot], *habits, is_day, is_night)
        values, faults = screen(self._variable, moved, given, precedent)
        return _Known(rows, starts + shifts[:, None], owner, times, moved, given, values, faults)

    def _curves_of(self, known: _Known, values: Floats) -> Floats:
        """(origins, cells) the curves through those of the `values` (values,) that are not NaN."""
        found = ~np.isnan(values)
        times, values = known.moved[found], values[found]
        # A forecast for tomorrow may begin at 01:00 or 03:00, so its first value is held backwards.
        heads = np.flatnonzero(np.diff(known.owner[found], prepend=-1))
        times = np.insert(times, heads, times[heads] - LONGEST_HOLD)
        values = np.insert(values, heads, values[heads])
        curves = self._on_cells(times, values, known.starts.ravel(), known.rows)
        return curves.reshape(known.starts.shape)

    def _on_cells(self, times: Ints, values: Floats, starts: Ints, rows: Ints) -> Floats:
        """The means (origins, cells) of the cells at `starts`, which are whole days."""
        grid = self._grid
        if self._daylight:
            is_dark = np.tile(
                self._daylight.is_night[rows], len(starts) // (len(rows) * grid.slots)
            )
            means = mean_of_means(times, values, starts, grid.step, is_dark=is_dark.ravel())
        else:
            means = mean_of_readings(times, values, starts, grid.step)
        return means.reshape(len(rows), -1)
