"""The issues of one variable's forecasts, and which of them each origin could use."""

import numpy as np
import pandas as pd

from ridgecast.arrays import Flags, Floats, Ints
from ridgecast.features.time.day_grid import DayGrid
from ridgecast.features.time.resampling import LONGEST_HOLD, mean_of_means, mean_of_readings
from ridgecast.features.weather.correction import LOOK_BACK_DAYS, corrections, offsets
from ridgecast.local_time import DAY, nanoseconds
from ridgecast.weather_variables import Variable

_FAULTY_REVISIONS = 12  # no weather model is so far off: 12 °C, or 600 W/m²


class Issues:
    """All forecasts for one station, sorted by time and then by issue time.

    `in_time` holds, by cell, the last forecast that was known by the end of its day.
    """

    def __init__(self, table: pd.DataFrame, variable: Variable, grid: DayGrid) -> None:
        self.grid, self._on_cells = grid, mean_of_means if variable.is_mean else mean_of_readings
        self._largest_error = _FAULTY_REVISIONS * variable.revision
        self.times, self.issued = nanoseconds(table["time"]), nanoseconds(table["issued"])
        self.values = table["value"].to_numpy()
        # For each time, the last forecast issued before it, or else the first one after.
        in_time = self.issued <= self.times
        first = np.diff(self.times, prepend=self.times[:1] - 1) != 0
        superseded = np.append((~first & in_time)[1:], False)[: len(first)]
        chosen = (in_time | first) & ~superseded
        times, starts = self.times[chosen], grid.cell_starts
        self._shortest_lead = self._on_cells(times, self.values[chosen], starts, grid.step)
        # A cell is known once the values before it, within it and after it have all been issued.
        issued = np.append(self.issued[chosen], np.iinfo(np.int64).min)
        before = np.searchsorted(times, starts, side="right") - 1
        after = np.searchsorted(times, starts + grid.step)
        within = (before + after) // 2
        self._known_at = np.maximum.reduce([issued[before], issued[within], issued[after]])
        day_ends = np.repeat(grid.midnights[1:], grid.slots)
        self.in_time = np.where(self._known_at <= day_ends, self._shortest_lead, np.nan)

    def _newest(self, starts: Ints, origin: int) -> Floats:
        """Interval means from the newest forecast of each time that was issued by the origin."""
        near = np.arange(*np.searchsorted(self.times, [starts[0] - DAY, starts[-1] + DAY]))
        known = near[self.issued[near] <= origin]
        last = known[np.diff(self.times[known], append=-1) != 0]
        times, values = self.times[last], self.values[last]
        # A forecast for tomorrow may begin at 01:00 or 03:00.
        times, values = np.append(times[:1] - LONGEST_HOLD, times), np.append(values[:1], values)
        return self._on_cells(times, values, starts, self.grid.step)

    def corrected(
        self, measured: Floats, rows: Ints, ahead: int, origins: Ints, offset_only: bool
    ) -> Floats:
        """The curves of some days' origins, corrected by how earlier ones met the readings."""
        grid = self.grid
        used = np.arange(max(rows[0] - LOOK_BACK_DAYS - 3 * ahead, 0), rows[-1] + 1)
        cells = grid.cells(grid.days[used], ahead + 1)
        pairs = zip(grid.cell_starts[cells], origins[used], strict=True)
        curves = np.array([self._newest(starts, origin) for starts, origin in pairs])
        errors = measured[cells] - curves
        days = zip(np.hsplit(curves, ahead + 1), np.hsplit(errors, ahead + 1), strict=True)
        by_day = [
            offsets(own, wait) if offset_only else corrections(day, own, wait, self._largest_error)
            for wait, (day, own) in enumerate(days)
        ]
        return (curves + np.hstack(by_day))[rows - used[0]]

    def stand_in(self, measured: Floats, gaps: Flags, known_by: Ints) -> Floats:
        """What replaces the readings in `gaps`: the forecast for each, less the recent offset."""
        errors = (measured - self.in_time).reshape(-1, self.grid.slots)
        corrected = self._shortest_lead + offsets(errors, wait=0).ravel()
        return np.where(self._known_at <= known_by, corrected, np.nan)[gaps]


def by_station(
    table: pd.DataFrame, stations: list[str], variable: Variable, grid: DayGrid
) -> list[Issues]:
    """Each station's own forecasts, or the mean of all where none bears its name."""
    named = {station: Issues(rows, variable, grid) for station, rows in table.groupby("station")}
    if all(station in named for station in stations):
        return [named[station] for station in stations]
    if len(named) > 1:
        table = table.groupby(["time", "issued"], dropna=False)["value"].mean().reset_index()
        table = table.sort_values(["time", "issued"], na_position="first")
    shared = Issues(table, variable, grid)
    return [named.get(station, shared) for station in stations]
