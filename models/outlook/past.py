"""One series' load and weather by day and slot, as an outlook learns from them.

No value here depends on a later day. So whatever reads only the days before an origin is free of
hindsight, and one `Past` serves all the origins of a backtest.
"""

import numpy as np

from ridgecast.arrays import Flags, Floats, Ints
from ridgecast.config.settings import Settings
from ridgecast.features.gridded_history import GriddedHistory
from ridgecast.features.history import History, variables_of, weather_of
from ridgecast.features.terms.calendar import calendar_columns, season, summer_time, trend
from ridgecast.features.terms.feature import Columns
from ridgecast.features.terms.target_day import TargetDay
from ridgecast.features.terms.temperature import (
    discomfort_columns,
    running_means,
    temperature_columns,
)
from ridgecast.features.time.day_grid import shared_grid
from ridgecast.features.time.periods import IGNORED, ORDINARY
from ridgecast.features.time.spans import USUAL_DAYS
from ridgecast.features.weather.known import weather_on_grid
from ridgecast.features.weather_design import TERMS
from ridgecast.local_time import day_number
from ridgecast.models.outlook.seasons import YEAR
from ridgecast.weather_variables import VARIABLES

# The evening, which predicts the next day's temperature best, is a day's last so many hours.
_EVENING_HOURS = 4


class Past:
    """The data for the `origin_days`, and the calendar of all days up to `stop_day`.

    Attributes
    ----------
    gridded : the load on a grid from its first day to the `stop_day`.
    load : (days, slots) the load to learn from, on that grid. It is NaN on ignored days.
    calendar_columns : the calendar's features (days, 1) on that grid.
    weather : each variable on `weather_grid`, which also holds the years before the load.
    readings : by variable, the stations' mean (days, slots) on that grid, with its gaps filled.
    """

    def __init__(
        self, history: History, settings: Settings, origin_days: range, stop_day: int
    ) -> None:
        self.name, self.settings = history.name, settings
        # The inputs are no features here, but load that they announce is no outlier.
        self.gridded = gridded = GriddedHistory(history, settings, stop_day, {"inputs"}, "latest")
        self.grid = grid = gridded.grid
        is_ignored = gridded.calendar.period[:, None] == IGNORED
        self.load = np.where(is_ignored, np.nan, gridded.by_day(gridded.by_cell(gridded.arrived)))
        self.calendar_columns, _ = calendar_columns(grid.days, settings)

        variables = variables_of(history) if "temperature" in settings.model.features else []
        oldest = origin_days.start - round(settings.outlook.weather_years * YEAR) - USUAL_DAYS
        first = min(grid.first_day, max(oldest, _first_reading(history, variables, grid.first_day)))
        stop = max(origin_days.stop, grid.first_day) + max(settings.forecast.days) + 1
        self.weather_grid = shared_grid(
            first, stop, settings.timezone, settings.forecast.step, grid.phase
        )
        self.weather = {
            name: weather_on_grid(history, VARIABLES[name], self.weather_grid, "latest")
            for name in variables
        }
        self.readings = {
            name: gridded.by_day(
                np.where(np.isnan(w.at_day_end), w.past, w.at_day_end).mean(axis=0)
            )
            for name, w in self.weather.items()
        }
        self._before: dict[int, Floats] = {}
        if "temperature" in self.readings:
            self._before = _means_before_each_day(self.readings["temperature"])

    def days_with_weather(self, variables: tuple[str, ...], start: int, stop: int) -> Ints:
        """The days from `start` to before `stop` on which none of the variables has a gap."""
        is_whole = np.ones(len(self.weather_grid.days), bool)
        for name in variables:
            is_whole &= self.weather[name].is_whole
        return _marked(self.weather_grid.days, is_whole, start, stop)

    def days_to_learn_from(self, variables: tuple[str, ...], start: int, stop: int) -> Ints:
        """The days from `start` to before `stop` that have both load and the variables."""
        with_load = _marked(self.grid.days, (~np.isnan(self.load)).any(axis=1), start, stop)
        return np.intersect1d(with_load, self.days_with_weather(variables, start, stop))

    def weather_years(self, variables: tuple[str, ...], day: int) -> Ints:
        """The days with whole weather in as many years before a day as the settings allow."""
        oldest = day - round(self.settings.outlook.weather_years * YEAR)
        return self.days_with_weather(variables, oldest, day)

    def readings_on(self, variable: str, days: Ints) -> Floats:
        """(days, slots) the stations' mean of a variable on some days."""
        return self.readings[variable][days - self.weather_grid.first_day]

    def logged_cells(self, day: int) -> Flags:
        """(days, slots) where load is expected, judging by the days before `day`.

        From then on that is as in the last week. A site that logs only while it is open has nothing
        on a holiday or in a period, if it mostly had nothing on those before.
        """
        hours, calendar, row = self.gridded.hours, self.gridded.calendar, day - self.grid.first_day
        logged = hours.known.copy()
        logged[row:] = logged[row - 7 + np.arange(len(logged) - row) % 7]
        if hours.has_breaks[row - 1]:
            has_load = np.isfinite(self.load).sum(axis=1) > 0
            periods = (
                calendar.period == each for each in np.unique(calendar.period) if each > ORDINARY
            )
            for is_kind in (calendar.holiday, *periods):
                was_due = (is_kind & logged.any(axis=1))[:row]
                if 2 * has_load[:row][was_due].sum() < was_due.sum():
                    logged[is_kind] = False
        return logged

    def rest(self, days: Ints) -> Floats:
        """(days,) how much of a day off each is."""
        return self.gridded.calendar.rest[days - self.grid.first_day]

    def weather_columns(
        self,
        variables: tuple[str, ...],
        days: Ints,
        rest: Floats,
        warming: float,
        trend_days: Ints,
    ) -> Columns:
        """The features of the weather of some days, had it been warmer by `warming` °C.

        `rest` (days,) says how much of a day off each is taken to be. Effects that change over the
        years, as that of the sun on more and more roofs, are those of the `trend_days` (days,).
        """
        rows = days - self.weather_grid.first_day
        curves = {name: self.readings_on(name, days) for name in variables}
        before = {half_life: means[rows] + warming for half_life, means in self._before.items()}
        if "temperature" in curves:
            curves["temperature"] = curves["temperature"] + warming
        return self._columns(curves, before, days, rest, trend_days)

    def columns_of_curves(self, curves: dict[str, Floats], days: Ints, trend_days: Ints) -> Columns:
        """Like `weather_columns`, for other weather (days, slots) on some consecutive days."""
        before = {}
        if "temperature" in curves:
            stop = days[0] - self.weather_grid.first_day
            lead_in = self.readings["temperature"][max(stop - USUAL_DAYS, 0) : stop]
            means = _means_before_each_day(np.vstack([lead_in, curves["temperature"]]))
            before = {half_life: each[len(lead_in) :] for half_life, each in means.items()}
        return self._columns(curves, before, days, self.rest(days), trend_days)

    def _columns(
        self,
        curves: dict[str, Floats],
        before: dict[int, Floats],
        days: Ints,
        rest: Floats,
        trend_days: Ints,
    ) -> Columns:
        """The weather terms of the day-ahead model, for the stations' mean."""
        slots, waves = self.grid.slots, season(days[:, None], 1)
        columns: Columns = {}
        discomfort: Columns = {}
        if (curve := curves.get("temperature")) is not None:
            has_sun = "irradiance" in curves
            columns = temperature_columns(curve, before, slots, rest[:, None], waves, has_sun)
            discomfort = discomfort_columns(curve, before, slots) if len(curves) > 1 else {}
        for name in filter(curves.__contains__, TERMS):
            years = trend(trend_days[:, None])
            day = TargetDay(slots, waves, summer_time(days, self.grid.timezone), years, discomfort)
            measure, terms = TERMS[name]
            columns |= terms(measure, curves[name], day)[0]
        return columns


def evening_means(temperature: Floats) -> Floats:
    """(days,) the mean of a temperature (days, slots) in the last hours of each day."""
    return temperature[:, -_EVENING_HOURS * temperature.shape[1] // 24 :].mean(axis=1)


def _marked(days: Ints, marks: Flags | np.bool_, start: int, stop: int) -> Ints:
    return days[marks & (days >= start) & (days < stop)]


def _first_reading(history: History, variables: list[str], default: int) -> int:
    """The day of the first reading of any of the variables, to within a day."""
    readings = [weather_of(history, name)[0] for name in variables]
    firsts = [each.index[0].date() for each in readings if each is not None and len(each)]
    return min((day_number(first) - 1 for first in firsts), default=default)


def _means_before_each_day(temperature: Floats) -> dict[int, Floats]:
    """By half-life, the exponential mean (days,) of a temperature (days, slots) at midnight."""
    means = running_means(temperature.ravel(), temperature.shape[1])
    return {hours: np.append(temperature[0, 0], each[:-1, -1]) for hours, each in means.items()}
