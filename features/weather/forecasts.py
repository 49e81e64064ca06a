"""One variable's forecasts at all their stations, and those that serve a station of readings."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ridgecast.arrays import Floats, Ints
from ridgecast.features.sharing import shared
from ridgecast.features.time.day_grid import DayGrid
from ridgecast.features.time.interpolation import LONGEST_HOLD
from ridgecast.features.time.spans import HABIT_DAYS, USUAL_DAYS
from ridgecast.features.weather.correction import Correction, Latest, corrections, offsets
from ridgecast.features.weather.issues import Issues
from ridgecast.local_time import DAY
from ridgecast.weather_variables import Variable

# An error of this many times a variable's `revision` is a fault of the data. No weather model is
# off by 12 °C, or by 600 W/m².
_FAULTY_REVISIONS = 12


class Forecasts:
    """The forecasts for some stations of readings. The first axis of each result is theirs.

    Each takes the forecasts that bear its name, or else the mean of all. Where a station of
    forecasts has none, it is estimated from the others by how it has lately differed from them.

    Parameters
    ----------
    table : the forecasts, sorted by time and then by issue time.
    measured : by station, the readings (days, slots) as known at the end of each day.

    Attributes
    ----------
    issues : those of each station of forecasts.
    in_time : (stations, days, slots) each cell's forecast with the shortest lead, or NaN if that
        was not known by the end of the cell's day.
    """

    def __init__(
        self, variable: Variable, grid: DayGrid, table: pd.DataFrame, measured: dict[str, Floats]
    ) -> None:
        self._variable, self._grid = variable, grid
        self._measured = np.array(list(measured.values()))
        counts = (~np.isnan(self._measured)).sum(axis=0)
        mean = np.nansum(self._measured, axis=0) / np.where(counts, counts, np.nan)
        tables = dict(iter(table.groupby("station"))) or {"": table}
        self.issues = {
            name: Issues(variable, grid, rows, measured.get(name, mean))
            for name, rows in tables.items()
        }
        # The position of each station's forecasts in `_completed`, whose last is the mean.
        self._sources = [list(tables).index(name) if name in tables else -1 for name in measured]
        self.in_time = self._shortest_lead(grid.day_ends)

    def joined(self) -> Iterator[tuple[str, int]]:
        """Each station of forecasts that began over a day after the first, with that instant."""
        first = min(each.begins for each in self.issues.values())
        return ((name, i.begins) for name, i in self.issues.items() if i.begins > first + DAY)

    def curves(self, rows: Ints, ahead: int, origins: Ints) -> Floats:
        """(stations, origins, cells) the newest forecast of each cell that each origin knew.

        `origins` (days,) has an instant for each day of the grid, and `rows` (origins,) picks some.
        """
        if len(self.issues) == 1:
            [issues] = self.issues.values()
            return issues.curves(rows, ahead, origins[rows])[None][self._sources]
        return self._all_curves(ahead, origins)[:, rows]

    def corrected(
        self, past: Floats, rows: Ints, ahead: int, origins: Ints, correction: Correction
    ) -> Floats:
        """The `curves` of consecutive origins, corrected by the errors of earlier curves.

        `past` (stations, cells) are the readings as known at the end of each cell.
        """
        # Each error in the regression is taken from an offset, whose own errors were screened for
        # faults by the offset before.
        look_back = HABIT_DAYS + 2 * USUAL_DAYS + 4 * ahead + 1
        used = np.arange(max(rows[0] - look_back, 0), rows[-1] + 1)
        cells = self._grid.cells(self._grid.days[used], ahead + 1)
        limit, count = _FAULTY_REVISIONS * self._variable.revision, len(rows)
        corrected = []
        for station, curves in enumerate(self.curves(used, ahead, origins)):
            latest = self._latest(past[station], used, origins) if correction == "latest" else None
            errors = self._measured[station].ravel()[cells] - curves
            # Each day of the curves has its own correction, from errors known that many days later.
            days = zip(np.hsplit(curves, ahead + 1), np.hsplit(errors, ahead + 1), strict=True)
            by_day = [
                offsets(own_errors, days_ahead)[-count:]
                if correction == "offset"
                else corrections(forecasts, own_errors, days_ahead, limit, count, latest)
                for days_ahead, (forecasts, own_errors) in enumerate(days)
            ]
            corrected.append(curves[-count:] + np.hstack(by_day))
        return np.array(corrected).clip(*self._variable.true_range)

    def stand_ins(self, known_by: Ints) -> Floats:
        """(stations, cells) values for gaps in the readings: forecasts plus their usual error.

        Each is NaN if its forecast had not been issued by its instant in `known_by` (cells,).
        """
        at_day_end = np.array_equal(known_by, self._grid.day_ends)
        forecasts = self.in_time if at_day_end else self._shortest_lead(known_by)
        errors = [offsets(each, ahead=0) for each in self._measured - self.in_time]
        return (forecasts + np.array(errors)).reshape(len(forecasts), -1)

    def _latest(self, past: Floats, rows: Ints, origins: Ints) -> Latest:
        """The last reading at each time of day that each origin knew."""
        cells = self._grid.cells(self._grid.days[rows])
        has_ended = cells < self._grid.ended_cells(origins[rows])[:, None]
        cells = np.where(has_ended, cells, cells - self._grid.slots)
        return Latest(np.where(cells >= 0, past[cells], np.nan), has_ended)

    def _shortest_lead(self, known_by: Ints) -> Floats:
        values = np.array([each.shortest_lead(known_by) for each in self.issues.values()])
        return self._completed(values)[self._sources]

    @shared
    def _all_curves(self, ahead: int, origins: Ints) -> Floats:
        """The curves of every day, since a station may have ended at any time before."""
        rows = np.arange(len(origins) - ahead)
        curves = np.array([i.curves(rows, ahead, origins[rows]) for i in self.issues.values()])
        # A station's last value is held for a while, but another's real forecast is better.
        hold = LONGEST_HOLD // self._grid.step
        is_firm = ~np.isnan(curves)
        is_firm[..., :-hold] &= ~np.isnan(curves[..., hold:])
        curves = np.where(is_firm | ~is_firm.any(axis=0), curves, np.nan)
        return self._completed(curves)[self._sources]

    def _completed(self, values: Floats) -> Floats:
        """Fill the gaps of `values` (stations of forecasts, days, cells), and append their mean.

        A station that joins later gains its weight in the mean so slowly that the correction of
        the forecasts keeps up with it.
        """
        if len(values) == 1:
            return values
        joined, midnights = dict(self.joined()), self._grid.midnights[: values.shape[1]]
        weights = np.ones(values.shape[:2])
        for station, name in enumerate(self.issues):
            if name in joined:
                weights[station] = ((midnights - joined[name]) / (HABIT_DAYS * DAY)).clip(1e-9, 1)
        found = ~np.isnan(values)
        shares = weights[:, :, None] * found
        shares /= np.where(found.any(axis=0), shares.sum(axis=0), np.nan)
        mean = (shares * np.nan_to_num(values)).sum(axis=0)
        # A cell is whole if it has every station that has given a forecast for it so far.
        is_whole = (found == np.logical_or.accumulate(found, axis=1)).all(axis=0)
        departures = values - np.where(is_whole, mean, np.nan)
        recent = [pd.DataFrame(each).ewm(span=USUAL_DAYS, ignore_na=True) for each in departures]
        usual = np.nan_to_num([each.mean().to_numpy() for each in recent])
        mean = np.where(is_whole, mean, (shares * np.nan_to_num(values - usual)).sum(axis=0))
        return np.concatenate([np.where(found, values, mean + usual), mean[None]])
