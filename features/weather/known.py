"""What was known of one weather variable at each origin."""

from functools import cached_property

import numpy as np
import pandas as pd

from ridgecast.arrays import Flags, Floats, Ints
from ridgecast.features.history import History, weather_of
from ridgecast.features.time.day_grid import DayGrid
from ridgecast.features.time.resampling import bridged, mean_of_means, mean_of_readings
from ridgecast.features.weather.correction import OFFSET_DAYS, Agreement, agreement
from ridgecast.features.weather.issues import by_station
from ridgecast.local_time import nanoseconds
from ridgecast.weather_variables import DARK, Variable

# Many loggers write nothing at night: at a time that has not been lighter than this for two weeks.
_DUSK, _NIGHT_DAYS = 50, 14
_BRIGHT = 200  # W/m²; no day without daylight follows within two weeks


class Weather:
    """A variable at each of its stations, by cell.

    Attributes
    ----------
    settled : (stations, cells) as known once each day has ended; NaN where missing.
    past : (stations, cells) as known when each cell ended, with gaps bridged.
    past_found : (cells,) where `past` needed no bridging.
    is_whole : (days,) where `settled` lacks nothing.
    is_silent : (stations, days) where a station that had reported before gave no reading.

    A *curve* runs from the start of an origin's day to the end of its target day, and an array
    of curves has the shape (stations, origins, cells).
    """

    def __init__(
        self, history: History, variable: Variable, grid: DayGrid, offset_only: bool
    ) -> None:
        self.grid, self._variable, self._offset_only = grid, variable, offset_only
        observed, forecasts = weather_of(history, variable.name)
        self.is_undated = forecasts is not None and bool(forecasts["issued"].isna().any())
        forecast_stations = [] if forecasts is None else sorted(forecasts["station"].unique())
        self.stations = list(forecast_stations or [""] if observed is None else observed.columns)
        none = pd.Series(dtype=float)
        found = [none if observed is None else observed[name].dropna() for name in self.stations]
        readings = [(nanoseconds(values.index), values.to_numpy()) for values in found]
        self._forecasts = (
            [] if forecasts is None else by_station(forecasts, self.stations, variable, grid)
        )

        def on_cells(known_by: Ints) -> Floats:
            mean = mean_of_means if variable.is_mean else mean_of_readings
            return np.array(
                [mean(*pair, grid.cell_starts, grid.step, known_by) for pair in readings]
            )

        def completed(measured: Floats, known_by: Ints) -> Floats:
            values = _with_absent_stations(measured, grid)
            if variable.name == "irradiance":
                values = np.array([_dark_at_night(each, grid.slots) for each in values])
            for station, source in enumerate(self._forecasts):
                gaps = np.isnan(values[station])
                values[station, gaps] = source.stand_in(self._measured[station], gaps, known_by)
            return values

        day_ends = np.repeat(grid.midnights[1:], grid.slots)
        cell_ends = grid.cell_starts + grid.step
        self._measured = on_cells(day_ends)
        self.settled = completed(self._measured, day_ends)
        self.is_whole: Flags = ~np.isnan(
            self.settled.sum(axis=0).reshape(-1, grid.slots).sum(axis=1)
        )
        past = completed(on_cells(cell_ends), cell_ends)
        reports = ~np.isnan(self._measured.reshape(len(readings), -1, grid.slots)).all(axis=2)
        self.is_silent: Flags = np.logical_or.accumulate(reports, axis=1) & ~reports
        self.past_found: Flags = ~np.isnan(past.sum(axis=0))
        self.past = np.array([bridged(values, grid.slots, 1) for values in past])

    @cached_property
    def agreement(self) -> Agreement:
        """How the first station's forecasts have met its readings."""
        pair = (self._forecasts[0].in_time, self._measured[0])
        forecasts, readings = (each.reshape(-1, self.grid.slots) for each in pair)
        return agreement(forecasts, readings, least_swing=self._variable.revision / 2)

    def observed_curves(self, days: Ints, ahead: int) -> Floats:
        """The curves in hindsight. Only the target day is NaN where readings are missing."""
        cells = self.grid.cells(days, ahead + 1)
        curves = self.settled[:, cells]
        on_the_way = np.arange(cells.shape[1]) < ahead * self.grid.slots
        return np.where(np.isnan(curves) & on_the_way, self.past[:, cells], curves)

    def persistence_curves(self, days: Ints, ahead: int, origins: Ints) -> Floats:
        """The last 24 hours before each origin, repeated."""
        cells = self.grid.cells(days, ahead + 1)
        ended = self.grid.ended_cells(origins)[:, None]
        days_back = np.maximum((cells - ended) // self.grid.slots + 1, 0)
        curves = self.past[:, np.maximum(cells - days_back * self.grid.slots, 0)]
        return np.where(self.past_found[np.maximum(ended - 1, 0)], curves, np.nan)

    def forecast_curves(self, days: Ints, ahead: int, origins: Ints, corrected: bool) -> Floats:
        """Readings up to each origin, then the newest forecasts.

        `origins` are those of all the grid's days, as corrections rest on the issues they used.
        """
        grid = self.grid
        cells, rows = grid.cells(days, ahead + 1), days - grid.first_day
        curves = np.full((len(self.stations), *cells.shape), np.nan)
        for station, source in enumerate(self._forecasts):
            curves[station] = source.curves(rows, ahead, origins)
            is_faulty = self._is_unlit(curves[station, :, -grid.slots :], rows)
            if corrected:
                measured = self._measured[station]
                curves[station] = source.corrected(
                    measured, rows, ahead, origins, self._offset_only
                )
            curves[station, is_faulty] = np.nan
        has_ended = cells < grid.ended_cells(origins[rows])[:, None]
        curves = np.where(has_ended, self.past[:, cells], curves)
        # A forecast may cover the target day alone.
        on_the_way = np.arange(cells.shape[1]) < ahead * grid.slots
        persistence = self.persistence_curves(days, ahead, origins[rows])
        return np.where(np.isnan(curves) & on_the_way, persistence, curves)

    def _is_unlit(self, target_days: Floats, rows: Ints) -> Flags:
        """Forecasts of irradiance with no daylight at all, which are zeros or in another unit."""
        is_dark: Flags = (target_days.max(axis=1) <= DARK) & (self._variable.name == "irradiance")
        if not is_dark.any():
            return is_dark
        highs = pd.DataFrame(self.settled.max(axis=0).reshape(-1, self.grid.slots)).max(axis=1)
        return is_dark & (highs.rolling(_NIGHT_DAYS, 1).max().shift() > _BRIGHT).to_numpy()[rows]


def are_whole(curves: Floats) -> Flags:
    """By origin, whether the curves of all stations lack nothing."""
    return ~np.isnan(curves.sum(axis=(0, 2)))


def _with_absent_stations(values: Floats, grid: DayGrid) -> Floats:
    """Fill a station's gaps from the others, keeping its recent difference from each."""
    filled = values.copy()
    if len(values) == 1:
        return filled
    has_begun = np.logical_or.accumulate(~np.isnan(values), axis=1)
    for station in np.flatnonzero(np.isnan(values).any(axis=1)):
        differences = pd.DataFrame((values[station] - values).T)
        usual = differences.rolling(OFFSET_DAYS * grid.slots, min_periods=1).mean().ffill()
        estimate = (usual.fillna(0) + values.T).mean(axis=1).to_numpy()
        filled[station] = np.where(np.isnan(values[station]), estimate, values[station])
    # A station that begins later must leave the mean of all as it was.
    others = pd.DataFrame(np.where(has_begun, filled, np.nan)).mean().to_numpy()
    return np.where(has_begun, filled, others)


def _dark_at_night(irradiance: Floats, slots: int) -> Floats:
    by_day = pd.DataFrame(irradiance.reshape(-1, slots))
    lit_days = (by_day > _DUSK).any(axis=1).rolling(_NIGHT_DAYS, 1).sum().shift()
    was_light = (by_day > _DUSK).rolling(_NIGHT_DAYS, 1).max().shift()
    is_night = (was_light == 0).to_numpy() & (lit_days >= _NIGHT_DAYS / 2).to_numpy()[:, None]
    return np.where(np.isnan(irradiance) & is_night.ravel(), 0.0, irradiance)
