"""What was known of one weather variable at each origin."""

import numpy as np
import pandas as pd

from ridgecast.arrays import Flags, Floats, Ints
from ridgecast.features.history import History, weather_of
from ridgecast.features.sharing import shared
from ridgecast.features.time.day_grid import DayGrid
from ridgecast.features.time.gaps import bridged
from ridgecast.features.time.interpolation import mean_of_means, mean_of_readings
from ridgecast.features.time.spans import USUAL_DAYS
from ridgecast.features.weather.agreement import Agreement, agreement, has_changed_scale, is_repeat
from ridgecast.features.weather.arrays import ForecastRows, Readings, readings_of
from ridgecast.features.weather.correction import Correction
from ridgecast.features.weather.daylight import Daylight
from ridgecast.features.weather.forecasts import Forecasts
from ridgecast.local_time import nanoseconds
from ridgecast.weather_variables import Variable


class Weather:
    """One variable at each of its stations, on a grid. Many series may share it.

    Gaps at a station are filled from the other stations, or else from forecasts.

    Attributes
    ----------
    at_day_end : (stations, cells) the values as known at the end of each day, and NaN where they
        are still missing. A cell may be interpolated towards a later reading of its own day.
    past : (stations, cells) the values as known at the end of each cell, with all gaps filled.
    past_found : (cells,) where no station's `past` had to be filled from its earlier values.
    is_whole : (days,) where no station's `at_day_end` values have a gap.
    is_silent : (stations, days) where a station that had reported before gave no reading.
    forecasts : the variable's forecasts, if it has any.
    is_undated : whether any forecast lacks an issue time, and so counts as known at every origin.

    A *curve* runs from the start of an origin's day to the end of its target day, and an array
    of curves has the shape (stations, origins, cells), where the cells are only the curve's own.
    """

    def __init__(
        self,
        readings: dict[str, Readings] | None,
        forecasts: ForecastRows | None,
        variable: Variable,
        grid: DayGrid,
        correction: Correction,
    ) -> None:
        self.grid, self._variable, self._correction = grid, variable, correction
        self.is_undated = forecasts is not None and bool(np.isnat(forecasts.issued).any())
        if readings is None:
            # With forecasts alone, their stations count as stations that have no readings.
            names = sorted(forecasts.stations) if forecasts else []
            readings = dict.fromkeys(names or [""], Readings(np.empty(0, "M8[ns]"), np.empty(0)))
        self._stations = tuple(readings)

        cell_ends, daylight = grid.cell_ends, None
        if variable.name == "irradiance":
            # Only what was measured says when it is night, and not a value that was held into it.
            lit = self._on_cells(readings, grid.day_ends, is_dark=True)
            daylight = Daylight(self._by_day(lit.max(axis=0)))
        is_dark = daylight.is_night.ravel() if daylight else False
        # Both are the readings alone (stations, cells), as known by the end of the day or the cell.
        self._measured = self._on_cells(readings, grid.day_ends, is_dark)
        past = self._on_cells(readings, cell_ends, is_dark)
        if daylight:
            by_day = daylight.checked(self._by_day(self._measured), np.arange(len(grid.days)))
            self._measured = by_day.reshape(past.shape)
        self.forecasts = None
        if forecasts is not None:
            measured = dict(zip(readings, self._by_day(self._measured), strict=True))
            self.forecasts = Forecasts(variable, grid, forecasts.table(), measured)

        self.at_day_end = self._completed(self._measured, grid.day_ends)
        self.is_whole = are_whole(self._by_day(self.at_day_end))
        self._as_read = past
        past = self._completed(past, cell_ends)
        self.past_found: Flags = ~np.isnan(past.sum(axis=0))
        self.past = np.array([bridged(values, grid.slots, period_days=1) for values in past])
        highs = np.fmax.reduce(self._by_day(self._measured), axis=2)
        # Zeros of irradiance are no sign of a working sensor, as those of the night are filled in.
        reports = highs > 0 if variable.is_mean else ~np.isnan(highs)
        self.is_silent: Flags = np.logical_or.accumulate(reports, axis=1) & ~reports

    @property
    def stations(self) -> list[str]:
        return list(self._stations)

    @property
    @shared
    def agreement(self) -> Agreement:
        """How the first station's forecasts compare with its readings."""
        assert self.forecasts
        forecasts, readings = self.forecasts.in_time[0], self._by_day(self._measured[0])
        return agreement(forecasts, readings, least_swing=self._variable.revision / 2)

    def has_changed_scale(self, rows: Ints, ahead: int, origins: Ints) -> Flags:
        """(origins,) whether any station's forecasts of a speed seem to have changed their unit."""
        assert self.forecasts
        readings = self._by_day(self._measured[0])
        changed = []
        for issues in self.forecasts.issues.values():
            target = issues.curves(rows, ahead, origins)[:, -self.grid.slots :].mean(axis=1)
            past = issues.shortest_lead(self.grid.day_ends)
            changed.append(has_changed_scale(past, readings, rows, target))
        return np.any(changed, axis=0)

    def repeats_a_day(self, rows: Ints, ahead: int, origins: Ints) -> Flags:
        """(origins,) whether any station's forecast of the target day copies the day before it."""
        assert self.forecasts
        if not ahead:
            return np.zeros(len(rows), bool)
        copies = [
            is_repeat(*np.hsplit(issues.curves(rows, ahead, origins), ahead + 1)[-2:])
            for issues in self.forecasts.issues.values()
        ]
        # That is no fault if the readings do the same, as made-up ones may.
        readings = self._by_day(self._measured[0])
        is_usual = is_repeat(readings[np.maximum(rows - 2, 0)], readings[np.maximum(rows - 1, 0)])
        return np.logical_or.reduce(copies) & ~is_usual

    def known_range(self, day: int) -> tuple[float, float]:
        """The lowest and the highest of the stations' mean before a day."""
        low, high = self._extremes()
        cell = (day - self.grid.first_day) * self.grid.slots - 1
        return low[cell], high[cell]

    @shared
    def _extremes(self) -> tuple[Floats, Floats]:
        mean = self.at_day_end.mean(axis=0)
        return np.fmin.accumulate(mean), np.fmax.accumulate(mean)

    def observed_curves(self, days: Ints, ahead: int) -> Floats:
        """The observed curves. Gaps are NaN on the target day, and filled before it."""
        cells = self.grid.cells(days, ahead + 1)
        curves = self.at_day_end[:, cells]
        before_target_day = np.arange(cells.shape[1]) < ahead * self.grid.slots
        return np.where(np.isnan(curves) & before_target_day, self.past[:, cells], curves)

    def persistence_curves(self, days: Ints, ahead: int, origins: Ints) -> Floats:
        """Curves that repeat the last 24 hours before each of the `origins` (origins,).

        A curve is NaN if the last value before its origin is missing.
        """
        cells = self.grid.cells(days, ahead + 1)
        ended = self.grid.ended_cells(origins)[:, None]
        days_back = np.maximum((cells - ended) // self.grid.slots + 1, 0)
        curves = self.past[:, np.maximum(cells - days_back * self.grid.slots, 0)]
        return np.where(self.past_found[np.maximum(ended - 1, 0)], curves, np.nan)

    @shared
    def forecast_curves(self, days: Ints, ahead: int, origins: Ints, corrected: bool) -> Floats:
        """Curves of the readings up to each origin, and of the newest forecasts after it.

        `origins` (days,) holds the origins of all the grid's days, and not only of these `days`,
        because the correction is learnt from the forecasts that earlier origins used.
        """
        grid = self.grid
        cells, rows = grid.cells(days, ahead + 1), days - grid.first_day
        assert self.forecasts
        if corrected:
            curves = self.forecasts.corrected(self._as_read, rows, ahead, origins, self._correction)
        else:
            curves = self.forecasts.curves(rows, ahead, origins)
        has_ended = cells < grid.ended_cells(origins[rows])[:, None]
        curves = np.where(has_ended, self.past[:, cells], curves)
        # A forecast may cover only the target day. The last readings are repeated until it begins.
        before_target_day = np.arange(cells.shape[1]) < ahead * grid.slots
        persistence = self.persistence_curves(days, ahead, origins[rows])
        return np.where(np.isnan(curves) & before_target_day, persistence, curves)

    def _by_day(self, values: Floats) -> Floats:
        return values.reshape(*values.shape[:-1], -1, self.grid.slots)

    def _on_cells(
        self, readings: dict[str, Readings], known_by: Ints, is_dark: Flags | bool
    ) -> Floats:
        """The readings (stations, cells), as known by the instants in `known_by` (cells,)."""
        starts, step, stations = self.grid.cell_starts, self.grid.step, []
        for times, given in readings.values():
            instants, values = nanoseconds(times[~np.isnan(given)]), given[~np.isnan(given)]
            if self._variable.is_mean:
                stations.append(mean_of_means(instants, values, starts, step, known_by, is_dark))
            else:
                stations.append(mean_of_readings(instants, values, starts, step, known_by))
        return np.array(stations)

    def _completed(self, measured: Floats, known_by: Ints) -> Floats:
        """Fill gaps in readings (stations, cells) from other stations, or else from forecasts."""
        values = _with_absent_stations(measured, self.grid)
        if self.forecasts and np.isnan(values).any():
            return np.where(np.isnan(values), self.forecasts.stand_ins(known_by), values)
        return values


_shared_weather = shared(Weather)


def weather_on_grid(
    history: History, variable: Variable, grid: DayGrid, correction: Correction
) -> Weather:
    """A history's variable on a grid. Series with equal readings and forecasts get the same one."""
    observed, forecasts = weather_of(history, variable.name)
    readings = None if observed is None else readings_of(observed)
    rows = None if forecasts is None else ForecastRows.of(forecasts)
    return _shared_weather(readings, rows, variable, grid, correction)


def are_whole(curves: Floats) -> Flags:
    """(origins,) whether curves (stations, origins, cells) have no NaN at any station."""
    return ~np.isnan(curves.sum(axis=(0, 2)))


def _with_absent_stations(values: Floats, grid: DayGrid) -> Floats:
    """Fill gaps in values (stations, cells) from other stations, plus the recent differences."""
    filled = values.copy()
    if len(values) == 1:
        return filled
    has_begun = np.logical_or.accumulate(~np.isnan(values), axis=1)
    for station in np.flatnonzero(np.isnan(values).any(axis=1)):
        differences = pd.DataFrame((values[station] - values).T)
        usual = differences.rolling(USUAL_DAYS * grid.slots, min_periods=1).mean().ffill()
        estimate = (usual.fillna(0) + values.T).mean(axis=1).to_numpy()
        filled[station] = np.where(np.isnan(values[station]), estimate, values[station])
    # Until a station begins it takes the others' mean, so that it does not change the mean of all.
    others = pd.DataFrame(np.where(has_begun, filled, np.nan)).mean().to_numpy()
    return np.where(has_begun, filled, others)
