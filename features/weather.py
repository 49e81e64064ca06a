"""What was known of the temperature at each origin: readings, forecasts or only the past."""

import numpy as np
import pandas as pd

from ridgecast.arrays import Flags, Floats, Ints
from ridgecast.features.history import History
from ridgecast.features.time.day_grid import DayGrid
from ridgecast.features.time.resampling import LONGEST_HOLD, bridged, mean_of_readings
from ridgecast.local_time import DAY, nanoseconds

# Long enough for single errors to cancel, and short enough to follow the season.
_OFFSET_DAYS = 28


class Weather:
    """The temperature of each station by cell.

    Attributes
    ----------
    settled : (stations, cells) as known once each day has ended; NaN where missing.
    past : (stations, cells) as known when each cell ended, with gaps bridged.
    past_found : (cells,) where `past` needed no bridging.
    is_silent : (stations, days) where a station that had reported before gave no reading.

    A *curve* runs from the start of an origin's day to the end of its target day, and an array
    of curves has the shape (stations, origins, cells).
    """

    def __init__(self, history: History, grid: DayGrid) -> None:
        self.grid = grid
        observed, forecasts = history.temperature, history.temperature_forecast
        forecast_stations = [] if forecasts is None else sorted(forecasts["station"].unique())
        self.stations = list(forecast_stations or [""] if observed is None else observed.columns)
        none = pd.Series(dtype=float)
        found = [none if observed is None else observed[name].dropna() for name in self.stations]
        readings = [(nanoseconds(values.index), values.to_numpy()) for values in found]
        self._forecasts = [] if forecasts is None else _by_station(forecasts, self.stations, grid)

        def on_cells(known_by: Ints) -> Floats:
            starts, step = grid.cell_starts, grid.step
            return np.array([mean_of_readings(*pair, starts, step, known_by) for pair in readings])

        def completed(measured: Floats, known_by: Ints) -> Floats:
            values = _with_absent_stations(measured, grid)
            for station, source in enumerate(self._forecasts):
                gaps = np.isnan(values[station])
                values[station, gaps] = source.stand_in(self._measured[station], gaps, known_by)
            return values

        day_ends = np.repeat(grid.midnights[1:], grid.slots)
        cell_ends = grid.cell_starts + grid.step
        self._measured = on_cells(day_ends)
        self.settled = completed(self._measured, day_ends)
        past = completed(on_cells(cell_ends), cell_ends)
        reports = ~np.isnan(self._measured.reshape(len(readings), -1, grid.slots)).all(axis=2)
        self.is_silent: Flags = np.logical_or.accumulate(reports, axis=1) & ~reports
        self.past_found: Flags = ~np.isnan(past.sum(axis=0))
        self.past = np.array([bridged(values, grid.slots, 1) for values in past])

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

    def forecast_curves(self, days: Ints, ahead: int, origins: Ints) -> Floats:
        """Readings up to each origin, then the newest forecasts less their recent offset.

        `origins` are those of all the grid's days, as the offset is that of the issues they used.
        """
        grid = self.grid
        cells, rows = grid.cells(days, ahead + 1), days - grid.first_day
        curves = np.full((len(self.stations), *cells.shape), np.nan)
        for station, source in enumerate(self._forecasts):
            curves[station] = source.corrected(self._measured[station], rows, ahead, origins)
        has_ended = cells < grid.ended_cells(origins[rows])[:, None]
        curves = np.where(has_ended, self.past[:, cells], curves)
        # A forecast may cover the target day alone.
        on_the_way = np.arange(cells.shape[1]) < ahead * grid.slots
        persistence = self.persistence_curves(days, ahead, origins[rows])
        return np.where(np.isnan(curves) & on_the_way, persistence, curves)


class _Forecasts:
    """All forecasts for one station, sorted by time and then by issue time."""

    def __init__(self, table: pd.DataFrame, grid: DayGrid) -> None:
        self.grid = grid
        self.times, self.issued = nanoseconds(table["time"]), nanoseconds(table["issued"])
        self.values = table["value"].to_numpy()
        # For each time, the last forecast issued before it, or else the first one after.
        in_time = self.issued <= self.times
        first = np.diff(self.times, prepend=self.times[:1] - 1) != 0
        superseded = np.append((~first & in_time)[1:], False)[: len(first)]
        chosen = (in_time | first) & ~superseded
        times, starts = self.times[chosen], grid.cell_starts
        self._shortest_lead = mean_of_readings(times, self.values[chosen], starts, grid.step)
        # A cell is known once the values before it, within it and after it have all been issued.
        issued = np.append(self.issued[chosen], np.iinfo(np.int64).min)
        before = np.searchsorted(times, starts, side="right") - 1
        after = np.searchsorted(times, starts + grid.step)
        within = (before + after) // 2
        self._known_at = np.maximum.reduce([issued[before], issued[within], issued[after]])

    def _newest(self, starts: Ints, origin: int) -> Floats:
        """Interval means from the newest forecast of each time that was issued by the origin."""
        near = np.arange(*np.searchsorted(self.times, [starts[0] - DAY, starts[-1] + DAY]))
        known = near[self.issued[near] <= origin]
        last = known[np.diff(self.times[known], append=-1) != 0]
        times, values = self.times[last], self.values[last]
        # A forecast for tomorrow may begin at 01:00 or 03:00.
        times, values = np.append(times[:1] - LONGEST_HOLD, times), np.append(values[:1], values)
        return mean_of_readings(times, values, starts, self.grid.step)

    def corrected(self, measured: Floats, rows: Ints, ahead: int, origins: Ints) -> Floats:
        """The curves of some days' origins, plus how far the readings lay above earlier ones.

        Each day ahead has its own offsets, since an older issue errs differently from a newer one.
        """
        grid, slots = self.grid, self.grid.slots
        used = np.arange(max(rows[0] - _OFFSET_DAYS - ahead, 0), rows[-1] + 1)
        cells = grid.cells(grid.days[used], ahead + 1)
        pairs = zip(grid.cell_starts[cells], origins[used], strict=True)
        curves = np.array([self._newest(starts, origin) for starts, origin in pairs])
        errors = (measured[cells] - curves).reshape(len(used), ahead + 1, slots)
        # The errors of the origins up to `later` days before a day are known when it begins.
        offsets = [
            _mean_before(errors[:, later], rows - used[0] - later) for later in range(ahead + 1)
        ]
        return curves[rows - used[0]] + np.hstack(offsets)

    def stand_in(self, measured: Floats, gaps: Flags, known_by: Ints) -> Floats:
        """What replaces the readings in `gaps`: the forecast for each, less the recent offset."""
        grid = self.grid
        in_time = self._known_at <= np.repeat(grid.midnights[1:], grid.slots)
        errors = np.where(in_time, measured - self._shortest_lead, np.nan).reshape(-1, grid.slots)
        corrected = self._shortest_lead + _mean_before(errors, np.arange(len(errors))).ravel()
        return np.where(self._known_at <= known_by, corrected, np.nan)[gaps]


def _mean_before(errors: Floats, stops: Ints) -> Floats:
    """By slot, the mean of the errors (days, slots) in the weeks before each stop, or else 0."""
    start, stop = np.maximum(stops - _OFFSET_DAYS, 0), np.maximum(stops, 0)
    sums, counts = (
        np.pad(values.cumsum(axis=0), ((1, 0), (0, 0)))
        for values in (np.nan_to_num(errors), ~np.isnan(errors))
    )
    return (sums[stop] - sums[start]) / np.maximum(counts[stop] - counts[start], 1)


def _by_station(table: pd.DataFrame, stations: list[str], grid: DayGrid) -> list[_Forecasts]:
    """Each station's own forecasts, or the mean of all where none bears its name."""
    named = {station: _Forecasts(rows, grid) for station, rows in table.groupby("station")}
    if all(station in named for station in stations):
        return [named[station] for station in stations]
    if len(named) > 1:
        table = table.groupby(["time", "issued"], dropna=False)["value"].mean().reset_index()
        table = table.sort_values(["time", "issued"], na_position="first")
    shared = _Forecasts(table, grid)
    return [named.get(station, shared) for station in stations]


def _with_absent_stations(values: Floats, grid: DayGrid) -> Floats:
    """Fill a station's gaps from the others, keeping its recent difference from each."""
    filled = values.copy()
    if len(values) == 1:
        return filled
    has_begun = np.logical_or.accumulate(~np.isnan(values), axis=1)
    for station in np.flatnonzero(np.isnan(values).any(axis=1)):
        differences = pd.DataFrame((values[station] - values).T)
        usual = differences.rolling(_OFFSET_DAYS * grid.slots, min_periods=1).mean().ffill()
        estimate = (usual.fillna(0) + values.T).mean(axis=1).to_numpy()
        filled[station] = np.where(np.isnan(values[station]), estimate, values[station])
    # A station that begins later must leave the mean of all as it was.
    others = pd.DataFrame(np.where(has_begun, filled, np.nan)).mean().to_numpy()
    return np.where(has_begun, filled, others)
