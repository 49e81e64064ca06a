"""The issues of one variable's forecasts, and which of them each origin could use.

An *issue* is all that a weather service forecast at one time. Several issues may cover a time.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd

from ridgecast.arrays import Flags, Floats, Ints
from ridgecast.features.time.day_grid import DayGrid
from ridgecast.features.time.interpolation import LONGEST_HOLD, mean_of_means, mean_of_readings
from ridgecast.features.weather.correction import (
    LOOK_BACK_DAYS,
    Correction,
    Latest,
    corrections,
    offsets,
)
from ridgecast.features.weather.daylight import Daylight
from ridgecast.local_time import DAY, nanoseconds
from ridgecast.weather_variables import Variable

# An error of this many times a variable's `revision` is a fault of the data. No weather model is
# off by 12 °C, or by 600 W/m².
_FAULTY_REVISIONS = 12
# Curves are made for this many origins at a time, which bounds the memory if there are many issues.
_BATCH = 64
# The curves of different origins are laid this far apart, which exceeds any curve with its margins.
_APART = 12 * DAY
# A station's usual difference from the others is averaged over about this many forecast days.
_DAYS_COMPARED = 20


class Issues:
    """All forecasts for one station, sorted by time and then by issue time.

    `in_time` (cells,) is each cell's forecast with the shortest lead, or NaN if that was not known
    by the end of the cell's day.
    """

    def __init__(
        self, variable: Variable, grid: DayGrid, daylight: Daylight | None, table: pd.DataFrame
    ) -> None:
        self._variable, self._daylight = variable, daylight
        self.grid, self._on_cells = grid, mean_of_means if variable.is_mean else mean_of_readings
        self._largest_error = _FAULTY_REVISIONS * variable.revision
        self.times, self.issued = nanoseconds(table["time"]), nanoseconds(table["issued"])
        self.values = table["value"].to_numpy()

        # For each time, choose the last forecast issued before it, or else the first one after.
        in_time = self.issued <= self.times
        first = np.diff(self.times, prepend=self.times[:1] - 1) != 0
        superseded = np.append((~first & in_time)[1:], False)[: len(first)]
        chosen = (in_time | first) & ~superseded
        times, starts = self.times[chosen], grid.cell_starts
        self._shortest_lead = self._on_cells(times, self.values[chosen], starts, grid.step)
        if daylight:
            by_day = self._shortest_lead.reshape(-1, grid.slots)
            self._shortest_lead = daylight.with_nights(by_day).ravel()

        # A cell is known once the values before it, within it and after it have all been issued.
        issued = np.append(self.issued[chosen], np.iinfo(np.int64).min)
        before = np.searchsorted(times, starts, side="right") - 1
        after = np.searchsorted(times, starts + grid.step)
        within = (before + after) // 2
        self._known_at = np.maximum.reduce([issued[before], issued[within], issued[after]])
        self.in_time = np.where(self._known_at <= grid.day_ends, self._shortest_lead, np.nan)

    def curves(self, rows: Ints, ahead: int, origins: Ints) -> Floats:
        """(origins, cells) the newest forecast of each cell that was issued by each origin.

        `origins` (days,) has an instant for each day of the grid, and `rows` (origins,) picks some.
        """
        starts = self.grid.cell_starts[self.grid.cells(self.grid.days[rows], ahead + 1)]
        batches = [slice(first, first + _BATCH) for first in range(0, len(rows), _BATCH)]
        curves = np.vstack([self._newest(starts[each], origins[rows[each]]) for each in batches])
        if self._daylight:
            return np.hstack(
                [self._daylight.checked(day, rows) for day in np.hsplit(curves, ahead + 1)]
            )
        return curves

    def corrected(
        self,
        measured: Floats,
        past: Floats,
        rows: Ints,
        ahead: int,
        origins: Ints,
        correction: Correction,
    ) -> Floats:
        """The `curves` of consecutive origins, corrected by the errors of earlier curves.

        `measured` and `past` (cells,) are the readings as known at the end of each day, and at the
        end of each cell.
        """
        used = np.arange(max(rows[0] - LOOK_BACK_DAYS - 4 * ahead - 1, 0), rows[-1] + 1)
        latest = self._latest(past, used, origins) if correction == "latest" else None
        curves = self.curves(used, ahead, origins)
        errors = measured[self.grid.cells(self.grid.days[used], ahead + 1)] - curves
        # Each day of the curves has its own correction, from errors known `days_ahead` days later.
        by_day = []
        days = zip(np.hsplit(curves, ahead + 1), np.hsplit(errors, ahead + 1), strict=True)
        for days_ahead, (forecasts, own_errors) in enumerate(days):
            if correction == "offset":
                by_day.append(offsets(own_errors, days_ahead)[-len(rows) :])
            else:
                limit = self._largest_error
                by_day.append(
                    corrections(forecasts, own_errors, days_ahead, limit, len(rows), latest)
                )
        return (curves[-len(rows) :] + np.hstack(by_day)).clip(*self._variable.true_range)

    def _latest(self, past: Floats, rows: Ints, origins: Ints) -> Latest:
        """The last reading at each time of day that each origin knew."""
        cells = self.grid.cells(self.grid.days[rows])
        has_ended = cells < self.grid.ended_cells(origins[rows])[:, None]
        cells = np.where(has_ended, cells, cells - self.grid.slots)
        return Latest(np.where(cells >= 0, past[cells], np.nan), has_ended)

    def _newest(self, starts: Ints, origins: Ints) -> Floats:
        """(origins, cells) the newest forecasts known at the `origins`, for the cells at `starts`.

        To avoid a loop, each origin's forecasts are moved to a stretch of time of their own, far
        from the others. All can then be interpolated in one call.
        """
        # `near` lists the forecasts within a day of each curve, and `owner` says whose curve it is.
        first, stop = np.searchsorted(self.times, [starts[:, 0] - DAY, starts[:, -1] + DAY])
        owner = np.repeat(np.arange(len(origins)), stop - first)
        near = np.arange(len(owner)) + (stop - np.cumsum(stop - first))[owner]
        is_known = self.issued[near] <= origins[owner]
        owner, near = owner[is_known], near[is_known]
        times = self.times[near] + owner * _APART
        # The issues of one time are in order, so the last one is the newest.
        is_last = np.diff(times, append=-1) != 0
        times, values = times[is_last], self.values[near[is_last]]
        # A forecast for tomorrow may begin at 01:00 or 03:00, so its first value is held backwards.
        heads = np.flatnonzero(np.diff(owner[is_last], prepend=-1))
        times = np.insert(times, heads, times[heads] - LONGEST_HOLD)
        values = np.insert(values, heads, values[heads])
        cells = starts + np.arange(len(origins))[:, None] * _APART
        return self._on_cells(times, values, cells.ravel(), self.grid.step).reshape(starts.shape)

    def stand_in(self, measured: Floats, gaps: Flags, known_by: Ints) -> Floats:
        """Values (gaps,) for the `gaps` (cells,) in the `measured` readings (cells,).

        Each is the cell's forecast plus the recent mean error. It is NaN if the forecast had not
        been issued by the cell's instant in `known_by` (cells,).
        """
        errors = (measured - self.in_time).reshape(-1, self.grid.slots)
        corrected = self._shortest_lead + offsets(errors, ahead=0).ravel()
        return np.where(self._known_at <= known_by, corrected, np.nan)[gaps]


def by_station(
    table: pd.DataFrame, stations: list[str], issues_of: Callable[[pd.DataFrame], Issues]
) -> list[Issues]:
    """Each station's own forecasts, or the mean of all where none bears its name."""
    named = {station: issues_of(rows) for station, rows in table.groupby("station")}
    if all(station in named for station in stations):
        return [named[station] for station in stations]
    shared = issues_of(_mean_of_stations(table) if len(named) > 1 else table)
    return [named.get(station, shared) for station in stations]


def _mean_of_stations(table: pd.DataFrame) -> pd.DataFrame:
    """At each issue, the mean of the stations' newest forecasts of a time.

    Where a station has none, the others are moved by how they have lately differed from the mean
    at that time of day.
    """
    issues = table.pivot(index=["issued", "time"], columns="station", values="value")
    newest = issues.sort_index(na_position="first").groupby("time").ffill()
    mean, found = newest.mean(axis=1), newest.notna()
    # A row is whole if it has every station that has given a forecast so far.
    is_whole = (found == found.cummax()).all(axis=1).to_numpy()
    departures = newest.sub(mean.where(is_whole), axis=0).reset_index(drop=True)
    by_time = departures.groupby(nanoseconds(newest.index.get_level_values("time")) % DAY)
    usual = by_time.ewm(span=_DAYS_COMPARED, ignore_na=True).mean().droplevel(0).sort_index()
    mean = mean.where(is_whole, (newest - usual.fillna(0).to_numpy()).mean(axis=1))
    return mean.reset_index(name="value").sort_values(["time", "issued"], na_position="first")
