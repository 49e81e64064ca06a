"""One series' history laid out on a grid, and what of it each origin could use."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from ridgecast.arrays import Flags, Floats, Ints
from ridgecast.config.settings import Settings
from ridgecast.errors import HistoryError, InputError
from ridgecast.features.freaks import find_freaks
from ridgecast.features.history import History, variables_of, weather_of
from ridgecast.features.terms.temperature import running_means
from ridgecast.features.time.calendar import Calendar
from ridgecast.features.time.day_grid import DayGrid
from ridgecast.features.time.resampling import held_values, interval_means
from ridgecast.features.weather.known import Weather
from ridgecast.local_time import DAY, HOUR, MINUTE, day_number
from ridgecast.origins import DailyOrigins
from ridgecast.weather_variables import VARIABLES

WeatherSource = Literal["forecast", "observed", "past"]
_LARGEST_LOAD = 1e50  # beyond it, the fourth powers in a fit overflow


class WeatherUse(NamedTuple):
    """Where a model takes a variable's values for the target day from."""

    variable: str
    source: WeatherSource
    stations: tuple[str, ...]


@dataclass(frozen=True)
class Conditions:
    """What a model is fitted for and calibrated under. Each set of conditions has its own model."""

    ahead: int
    issue_minute: int
    weather: tuple[WeatherUse, ...] = ()
    inputs: tuple[str, ...] = ()
    late_hours: int = 0

    @property
    def sources(self) -> dict[str, WeatherSource]:
        return {use.variable: use.source for use in self.weather}


class GriddedHistory:
    """Load, calendar, weather and inputs from the load's first day to the last target day.

    `groups` are the groups of features that the model takes. `actual` is the load by interval,
    `trusted` the same without its freaks, and `load` that by cell. `arrived` is what an origin
    took for load at the time, which includes load that was adrift. `best_sources` are those of
    the weather variables on a day on which all data arrives. With `offset_only`, weather forecasts
    are corrected as for a model of format 1.
    """

    def __init__(
        self,
        history: History,
        settings: Settings,
        last_origin_day: int,
        groups: set[str],
        offset_only: bool,
    ) -> None:
        self.history, self.settings, self.groups = history, settings, groups
        self._offset_only = offset_only
        self.issue_minute = DailyOrigins.of(settings).minute
        first = history.load.first_valid_index()
        if first is None:
            raise HistoryError(f"{history.name}: no load is known by the origin. Check the dates.")
        first_day = day_number(first.tz_convert(settings.timezone).date())
        stop_day = max(last_origin_day, first_day) + max(settings.forecast.days) + 1
        self.grid = grid = DayGrid(first_day, stop_day, settings.timezone, settings.forecast.step)
        self.actual = interval_means(history.load, grid, history.name)
        as_given = self.by_day(self.by_cell(self.actual))
        self.freaks = find_freaks(self.actual, grid.cell_of // grid.slots, as_given)
        self.trusted = np.where(self.freaks.left_out, np.nan, self.actual)
        self.arrived = np.where(self.freaks.adrift, self.actual, self.trusted)
        _require_plausible_size(self.arrived, history.name)
        self.load = self.by_cell(self.trusted)
        self.calendar = Calendar(grid.days, settings)
        inputs = {} if history.inputs is None or "inputs" not in groups else history.inputs
        self.inputs = {name: held_values(inputs[name], grid) for name in sorted(inputs)}

        self.best_sources: dict[str, WeatherSource] = {
            name: "observed" if weather_of(history, name)[1] is None else "forecast"
            for name in (variables_of(history) if "temperature" in groups else ())
        }

    @cached_property
    def weather(self) -> dict[str, Weather]:
        return {
            name: Weather(self.history, VARIABLES[name], self.grid, self._offset_only)
            for name in self.best_sources
        }

    @cached_property
    def running_temperature(self) -> dict[int, Floats]:
        return running_means(self.weather["temperature"].past.mean(axis=0), self.grid.slots)

    def origins(self, days: Ints, issue_minute: int) -> Ints:
        return DailyOrigins(self.grid.timezone, issue_minute).instants(days)

    def cutoffs(self, days: Ints, issue_minute: int, late_hours: int = 0) -> Ints:
        """The end of the load that each origin may use."""
        delay = pd.Timedelta(self.settings.forecast.load_delay).value + late_hours * HOUR
        return self.origins(days, issue_minute) - delay

    def days_to_learn(self, conditions: Conditions) -> int:
        """How many origins later a target day has wholly arrived, on any day of the year."""
        delay = pd.Timedelta(self.settings.forecast.load_delay).value + conditions.late_hours * HOUR
        # A delay that spans a skipped hour reaches an hour further back on the clock.
        cutoff = conditions.issue_minute * MINUTE - delay - (HOUR if delay else 0)
        return conditions.ahead + 1 - cutoff // DAY

    def load_age(self, cutoffs: Ints) -> Ints:
        """The time between the last load and the last that could have arrived by each cutoff."""
        grid = self.grid
        last_found = np.maximum.accumulate(np.where(np.isnan(self.arrived), -1, grid.starts))
        last_due = (cutoffs - grid.starts[0]) // grid.step - 1
        due = np.maximum(last_due, 0)
        return grid.starts[due] - np.where(last_due < 0, -1, last_found[due])

    def curves(
        self,
        use: WeatherUse,
        days: Ints,
        ahead: int,
        minute: int,
        as_of: int | None,
        corrected: bool,
    ) -> Floats:
        """A variable's curves from one source. The last takes forecasts issued up to `as_of`.

        Forecasts are `corrected` for consecutive days only, and need not be to show their gaps.
        """
        weather = self.weather[use.variable]
        if use.source == "observed":
            return weather.observed_curves(days, ahead)
        if use.source == "past":
            return weather.persistence_curves(days, ahead, self.origins(days, minute))
        origins = self.origins(self.grid.days, minute)
        curves = weather.forecast_curves(days, ahead, origins, corrected)
        if late := 0 if as_of is None else as_of - origins[days[-1] - self.grid.first_day]:
            curves[:, -1:] = weather.forecast_curves(days[-1:], ahead, origins + late, corrected)
        return curves

    def best_use(self, variable: str) -> WeatherUse:
        stations = tuple(self.weather[variable].stations)
        return WeatherUse(variable, self.best_sources[variable], stations)

    def load_range(self, cutoff: int) -> tuple[float, float]:
        """The lowest and the highest load that had arrived by a cutoff."""
        last = max((cutoff - self.grid.starts[0]) // self.grid.step - 1, 0)
        return self._extremes[0][last], self._extremes[1][last]

    @cached_property
    def _extremes(self) -> tuple[Floats, Floats]:
        return np.fmin.accumulate(self.trusted), np.fmax.accumulate(self.trusted)

    def is_adrift(self, cutoffs: Ints) -> Flags:
        """Whether the last load that had arrived by each cutoff was adrift."""
        found = np.flatnonzero(~np.isnan(self.actual))
        last = np.searchsorted(self.grid.starts[found] + self.grid.step, cutoffs, side="right") - 1
        return np.append(self.freaks.adrift[found], False)[last]

    def by_cell(self, by_interval: Floats) -> Floats:
        return np.where(self.grid.exists, by_interval[self.grid.interval_of], np.nan)

    def by_day(self, values: Floats) -> Floats:
        return values.reshape(-1, self.grid.slots)

    def whole_days(self, values: Floats) -> Flags:
        return ~np.isnan(self.by_day(values).sum(axis=1))


def _require_plausible_size(load: Floats, name: str) -> None:
    if (huge := load[np.abs(load) > _LARGEST_LOAD]).size:
        raise InputError(
            f"{name}: the load stays at {huge[0]:g}, which is no load in any unit. "
            "Mark missing values as NaN."
        )
