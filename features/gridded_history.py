"""One series' history laid out on a grid, and what of it each origin could use."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from ridgecast.arrays import Flags, Floats, Ints
from ridgecast.config.settings import Settings
from ridgecast.errors import InputError, NoLoadYetError
from ridgecast.features.history import History, variables_of, weather_of
from ridgecast.features.outliers import outliers_by_period
from ridgecast.features.sharing import shared
from ridgecast.features.terms.temperature import running_means
from ridgecast.features.time.calendar import shared_calendar
from ridgecast.features.time.logged_hours import LoggedHours, over_breaks
from ridgecast.features.time.periods import IGNORED, ORDINARY
from ridgecast.features.time.resampling import bridged, grid_of, held_values, interval_means
from ridgecast.features.weather.correction import Correction
from ridgecast.features.weather.known import Weather, weather_on_grid
from ridgecast.local_time import DAY, HOUR, MINUTE, day_number, local_instants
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
    """What a model is fitted for and calibrated under. Each set of conditions has its own model.

    `unseen_periods` are the numbers of those that have come since the fit, which had none of
    their days. `unlogged_slots` had too little load for it, as outside a shop's opening hours.
    """

    ahead: int
    issue_minute: int
    weather: tuple[WeatherUse, ...] = ()
    inputs: tuple[str, ...] = ()
    late_hours: int = 0
    unseen_periods: tuple[int, ...] = ()
    unlogged_slots: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        for name in ("unseen_periods", "unlogged_slots"):  # a model file gives lists
            object.__setattr__(self, name, tuple(getattr(self, name)))

    @property
    def sources(self) -> dict[str, WeatherSource]:
        return {use.variable: use.source for use in self.weather}


class GriddedHistory:
    """Load, calendar, weather and inputs from the load's first day to the last target day.

    `groups` are the groups of features that the model takes. `actual` is the load by interval,
    `trusted` the same without its outliers, and `load` that by cell. `arrived` is what an origin
    took for load at the time, which includes load that was adrift. `best_sources` are those of
    the weather variables on a day on which all data arrives. Weather forecasts get the
    `correction`. Load counts as missing only in a cell that `is_due`. `window_days` is the length
    of the training window, which exceeds the grid's if it is expanding.
    """

    def __init__(
        self,
        history: History,
        settings: Settings,
        last_origin_day: int,
        groups: set[str],
        correction: Correction,
    ) -> None:
        self.history, self.settings, self.groups = history, settings, groups
        self._correction = correction
        self.issue_minutes = DailyOrigins.of(settings).minutes
        self.issue_minute = self.issue_minutes[0]
        self.delay: int = pd.Timedelta(settings.forecast.load_delay).value
        first = history.load.first_valid_index()
        if first is None:
            raise NoLoadYetError(
                f"{history.name}: no load is known by the origin. Check the dates."
            )
        first_day = day_number(first.tz_convert(settings.timezone).date())
        stop_day = max(last_origin_day, first_day) + max(settings.forecast.days) + 1
        self.grid = grid = grid_of(history.load, first_day, stop_day, settings)
        is_sliding = settings.model.window == "sliding"
        self.window_days = settings.model.window_days if is_sliding else len(grid.days) + 1
        self.actual = interval_means(history.load, grid, history.name)
        as_given = self.by_day(self.by_cell(self.actual))
        self.calendar = calendar = shared_calendar(grid.days, settings)
        self.outliers = outliers_by_period(self.actual, grid.day_of, as_given, calendar.period)
        ignored = calendar.period[:, None] == IGNORED
        self.hours = LoggedHours(~np.isnan(as_given))
        # A site that logs only while it is open logs nothing on a holiday or in a shutdown.
        may_be_shut = self.hours.has_breaks & (calendar.holiday | (calendar.period > ORDINARY))
        self._is_break = ~self.hours.usual | may_be_shut[:, None]
        self.is_due: Flags = ~(self._is_break | ignored).ravel()
        self.without_outliers = np.where(self.outliers.left_out, np.nan, self.actual)
        self.arrived = np.where(self.outliers.in_excursion, self.actual, self.without_outliers)
        _require_plausible_size(self.arrived, history.name)
        self.load = self.by_cell(self.without_outliers)
        inputs = {} if history.inputs is None or "inputs" not in groups else history.inputs
        self.inputs = {name: held_values(inputs[name], grid) for name in sorted(inputs)}

        self.best_sources: dict[str, WeatherSource] = {
            name: "observed" if weather_of(history, name)[1] is None else "forecast"
            for name in (variables_of(history) if "temperature" in groups else ())
        }

    @cached_property
    def weather(self) -> dict[str, Weather]:
        return {
            name: weather_on_grid(self.history, VARIABLES[name], self.grid, self._correction)
            for name in self.best_sources
        }

    @cached_property
    def running_temperature(self) -> dict[int, Floats]:
        return _running_means(self.weather["temperature"])

    def origins(self, days: Ints, issue_minute: int) -> Ints:
        rows = np.asarray(days) - self.grid.first_day
        if ((rows >= 0) & (rows < len(self.grid.days))).all():
            return self.grid.instants_at(issue_minute)[rows]
        return local_instants(days, issue_minute, self.grid.timezone)

    def cutoffs(self, days: Ints, issue_minute: int, late_hours: int = 0) -> Ints:
        """The end of the load that each origin may use."""
        return self.origins(days, issue_minute) - self.delay - late_hours * HOUR

    def days_to_learn(self, conditions: Conditions) -> int:
        """How many origins later a target day has wholly arrived, on any day of the year."""
        delay = self.delay + conditions.late_hours * HOUR
        # A delay that spans a skipped hour reaches an hour further back on the clock.
        cutoff = conditions.issue_minute * MINUTE - delay - (HOUR if delay else 0) - self.grid.phase
        return conditions.ahead + 1 - cutoff // DAY

    def load_age(self, cutoffs: Ints) -> Ints:
        """For how long load that was due has been missing at each cutoff."""
        grid, last_found = self.grid, self._whole_until
        last_due = (cutoffs - grid.starts[0]) // grid.step - 1
        due = np.maximum(last_due, 0)
        return grid.starts[due] - np.where(last_due < 0, -1, last_found[due])

    @cached_property
    def _whole_until(self) -> Ints:
        """By interval, the start of the one before the gap that it is in, or else its own."""
        starts, found = self.grid.starts, ~np.isnan(self.arrived)
        missed = np.cumsum(~found & self.is_due[self.grid.cell_of])
        in_gap = missed > np.maximum.accumulate(np.where(found, missed, 0))
        whole = ~in_gap & np.logical_or.accumulate(found)
        return np.maximum.accumulate(np.where(whole, starts, -1))

    @cached_property
    def has_load(self) -> Flags:
        """By day, whether it has most of the load that is due, and is not ignored."""
        due = self.is_due.reshape(-1, self.grid.slots)
        missed = np.isnan(self.by_day(self.load)) & due
        has_most = 2 * missed.sum(axis=1) < np.maximum(due.sum(axis=1), 1)
        return has_most & (self.calendar.period != IGNORED)

    @cached_property
    def has_own_load(self) -> Flags:
        """The same, without the days on which none was due and none came."""
        return self.has_load & ~np.isnan(self.by_day(self.load)).all(axis=1)

    def periods_under(self, conditions: Conditions) -> Ints:
        """Each day's period. Until a fit has seen one, its days are ignored."""
        periods = self.calendar.period
        return np.where(np.isin(periods, conditions.unseen_periods), IGNORED, periods)

    def without_gaps(self, load: Floats, cuts: Ints | None = None) -> Floats:
        """Load by cell as lags see it. See `bridged` for the `cuts`."""
        filled = over_breaks(self.by_day(load), self._is_break).ravel()
        return bridged(filled, self.grid.slots, 7, cuts)

    def logged_slots(self, conditions: Conditions, day: int) -> Flags:
        """The slots of the target day in which the origin on `day` can expect load."""
        row = day + conditions.ahead - self.grid.first_day
        logged = self.hours.known_on(row, row - self.days_to_learn(conditions) + 1).copy()
        logged[list(conditions.unlogged_slots)] = False
        return logged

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
            last = weather.forecast_curves(days[-1:], ahead, origins + late, corrected)
            return np.concatenate([curves[:, :-1], last], axis=1)
        return curves

    def best_use(self, variable: str) -> WeatherUse:
        stations = tuple(self.weather[variable].stations)
        return WeatherUse(variable, self.best_sources[variable], stations)

    def load_range(self, cutoff: int) -> tuple[float, float]:
        """The lowest and the highest load that had arrived by a cutoff."""
        last = max((cutoff - self.grid.starts[0]) // self.grid.step - 1, 0)
        return self._extremes[0][last], self._extremes[1][last]

    def range_in_window(self, cutoff: int) -> tuple[float, float]:
        """The same over the training window alone, as a saved model lacks the oldest load."""
        stop = (cutoff - self.grid.starts[0]) // self.grid.step
        start = stop - self.window_days * self.grid.slots
        load = self.without_outliers[max(start, 0) : max(stop, 1)]
        return np.fmin.reduce(load), np.fmax.reduce(load)

    @cached_property
    def _extremes(self) -> tuple[Floats, Floats]:
        return np.fmin.accumulate(self.without_outliers), np.fmax.accumulate(self.without_outliers)

    def is_in_excursion(self, cutoffs: Ints) -> Flags:
        """Whether the last load that had arrived by each cutoff was adrift."""
        found = np.flatnonzero(~np.isnan(self.actual))
        last = np.searchsorted(self.grid.starts[found] + self.grid.step, cutoffs, side="right") - 1
        return np.append(self.outliers.in_excursion[found], False)[last]

    def by_cell(self, by_interval: Floats) -> Floats:
        return np.where(self.grid.exists, by_interval[self.grid.interval_of], np.nan)

    def by_day(self, values: Floats) -> Floats:
        return values.reshape(-1, self.grid.slots)

    def whole_days(self, values: Floats) -> Flags:
        return ~np.isnan(self.by_day(values).sum(axis=1))


@shared
def _running_means(temperature: Weather) -> dict[int, Floats]:
    return running_means(temperature.past.mean(axis=0), temperature.grid.slots)


def _require_plausible_size(load: Floats, name: str) -> None:
    if (huge := load[np.abs(load) > _LARGEST_LOAD]).size:
        raise InputError(
            f"{name}: the load stays at {huge[0]:g}, which is no load in any unit. "
            "Mark missing values as NaN."
        )
