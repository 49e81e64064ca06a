"""One series' history laid out on a grid, and which of it each origin could use.

See `day_grid` for the terms *interval*, *slot* and *cell*. An origin's *cutoff* is the end of the
load that it may use. Load is *due* in a cell unless the meter is not expected to log then, or the
user ignores the day.
"""

from copy import copy
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from ridgecast.announcements import announces
from ridgecast.arrays import Flags, Floats, Ints
from ridgecast.config.settings import Settings
from ridgecast.errors import InputError, NoLoadYetError
from ridgecast.features.history import History, variables_of, weather_of
from ridgecast.features.model_conditions import Conditions, WeatherSource, WeatherUse
from ridgecast.features.outliers import outliers_by_period
from ridgecast.features.sharing import shared
from ridgecast.features.terms.temperature import running_means
from ridgecast.features.time.calendar import shared_calendar
from ridgecast.features.time.gaps import bridged, over_breaks
from ridgecast.features.time.logged_hours import LoggedHours
from ridgecast.features.time.periods import IGNORED, ORDINARY
from ridgecast.features.time.resampling import grid_of, held_values, interval_means
from ridgecast.features.time.spans import RECENT_DAYS
from ridgecast.features.weather.correction import Correction
from ridgecast.features.weather.known import Weather, weather_on_grid
from ridgecast.local_time import DAY, HOUR, MINUTE, day_number, local_instants
from ridgecast.origins import DailyOrigins
from ridgecast.weather_variables import VARIABLES

# With larger load than this, the fourth powers in a fit overflow.
_LARGEST_LOAD = 1e50


class GriddedHistory:
    """Load, calendar, weather and inputs from the load's first day to the last target day.

    Attributes
    ----------
    groups : the groups of features that the model takes, such as "lags" and "calendar".
    issue_minutes : the daily issue times in minutes after midnight. `issue_minute` is the first.
    delay : how long the load takes to arrive, in nanoseconds.
    window_days : the length of the training window. An expanding one is longer than the grid.
    actual : (intervals,) the load as it was given, and NaN where it is missing.
    without_outliers : (intervals,) that load with NaN in place of its outliers.
    arrived : (intervals,) the load that an origin accepted at the time. Unlike `without_outliers`
        it keeps the load of an excursion, which might then have been a new level.
    load : (cells,) the load without outliers. Models are fitted to this.
    is_due : (cells,) where load is expected. Only there does it count as missing.
    inputs : by name, the user's other inputs (cells,).
    is_announced : (cells,) where an input is unusual. Load is no outlier there, however odd.
    best_sources : each weather variable's source on a day on which all data arrives.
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

        actual = interval_means(history.load, grid, history.name)
        self.calendar = calendar = shared_calendar(grid.days, settings)
        ignored = calendar.period[:, None] == IGNORED
        self.hours = LoggedHours(~np.isnan(self.by_day(self.by_cell(actual))))
        # A site that logs only while it is open logs nothing on a holiday or in a shutdown.
        may_be_shut = self.hours.has_breaks & (calendar.holiday | (calendar.period > ORDINARY))
        self._is_break = ~self.hours.usual | may_be_shut[:, None]
        self.is_due: Flags = ~(self._is_break | ignored).ravel()

        inputs = {} if history.inputs is None or "inputs" not in groups else history.inputs
        self.inputs = {name: held_values(inputs[name], grid) for name in sorted(inputs)}
        self.is_announced: Flags = np.zeros(grid.size, bool)
        for values in self.inputs.values():
            self.is_announced |= announces(
                self.by_day(values), self.by_day(self.by_cell(actual))
            ).ravel()
        self._judge(actual)
        self.best_sources: dict[str, WeatherSource] = {
            name: "observed" if weather_of(history, name)[1] is None else "forecast"
            for name in (variables_of(history) if "temperature" in groups else ())
        }

    def _judge(self, actual: Floats) -> None:
        """Take some load (intervals,), and find its outliers."""
        grid, self.actual = self.grid, actual
        judged = np.where(self.is_announced[grid.cell_of], np.nan, actual)
        by_day = self.by_day(self.by_cell(judged))
        self.outliers = outliers_by_period(judged, grid.day_of, by_day, self.calendar.period)
        self.without_outliers = np.where(self.outliers.left_out, np.nan, actual)
        self.load = self.by_cell(self.without_outliers)
        self._accepted = np.where(self.outliers.in_excursion, actual, self.without_outliers)
        _require_plausible_size(self._accepted, self.history.name)
        # The first days are judged by each other, which an origin among them could not yet do.
        self._is_early = np.cumsum(~np.isnan(by_day).all(axis=1))[grid.day_of] <= RECENT_DAYS
        is_taken = self._is_early & (np.abs(actual) <= _LARGEST_LOAD)
        self.arrived = np.where(is_taken, actual, self._accepted)

    def with_load(self, actual: Floats, cutoff: int | None = None) -> Self:
        """The same history with other load (intervals,), of which none is known after a `cutoff`.

        Load that this history has and the other lacks was set aside, and does not count as due.
        """
        other, is_set_aside = copy(self), np.isnan(actual) & ~np.isnan(self.actual)
        for cached in ("_last_up_to_date", "has_load", "has_any_load", "_extremes"):
            vars(other).pop(cached, None)
        other.is_due = self.is_due & ~is_set_aside[self.grid.interval_of]
        if cutoff is not None:
            actual = np.where(self.grid.starts + self.grid.step <= cutoff, actual, np.nan)
        other._judge(actual)
        return other

    def is_unsettled(self, cutoffs: Ints) -> Flags:
        """(origins,) whether load after each cutoff has a say in which before it are outliers.

        That is so in a series' first days, and within an excursion.
        """
        found = np.flatnonzero(~np.isnan(self.actual))
        last = np.searchsorted(self.grid.starts[found] + self.grid.step, cutoffs, side="right") - 1
        # Where there is no load yet, `last` is -1 and picks the appended value.
        return np.append((self.outliers.in_excursion | self._is_early)[found], False)[last]

    @cached_property
    def weather(self) -> dict[str, Weather]:
        """Each weather variable that the model may use, on the grid."""
        return {
            name: weather_on_grid(self.history, VARIABLES[name], self.grid, self._correction)
            for name in self.best_sources
        }

    @cached_property
    def running_temperature(self) -> dict[int, Floats]:
        """By half-life in hours, the exponential means (days, slots) of the past temperature."""
        return _running_means(self.weather["temperature"])

    def origins(self, days: Ints, issue_minute: int) -> Ints:
        """The instants (origins,) of an issue time on some days."""
        rows = np.asarray(days) - self.grid.first_day
        if ((rows >= 0) & (rows < len(self.grid.days))).all():
            return self.grid.instants_at(issue_minute)[rows]
        return _instants_off_the_grid(days, issue_minute, self.grid.timezone).copy()

    def cutoffs(self, days: Ints, issue_minute: int, late_hours: int = 0) -> Ints:
        """The instants (origins,) at which the load that each origin may use ends."""
        return self.origins(days, issue_minute) - self.delay - late_hours * HOUR

    def days_until_known(self, conditions: Conditions) -> int:
        """How many days after an origin the load of its target day is sure to be all known."""
        delay = self.delay + conditions.late_hours * HOUR
        # A delay that covers a skipped hour reaches an hour further back on the clock.
        cutoff = conditions.issue_minute * MINUTE - delay - (HOUR if delay else 0) - self.grid.phase
        return conditions.ahead + 1 - cutoff // DAY

    def load_age(self, cutoffs: Ints) -> Ints:
        """For how many nanoseconds (origins,) load that was due has been missing at each cutoff."""
        grid = self.grid
        last_ended = (cutoffs - grid.starts[0]) // grid.step - 1
        intervals = np.maximum(last_ended, 0)
        up_to_date = np.where(last_ended < 0, -1, self._last_up_to_date[intervals])
        return grid.starts[intervals] - up_to_date

    @cached_property
    def _last_up_to_date(self) -> Ints:
        """(intervals,) the start of the last interval so far that is not in a gap, or else -1.

        A gap begins where load is due but missing, and lasts until load is found again.
        """
        found = ~np.isnan(self.arrived)
        missed = np.cumsum(~found & self.is_due[self.grid.cell_of])
        missed_when_last_found = np.maximum.accumulate(np.where(found, missed, 0))
        is_up_to_date = (missed == missed_when_last_found) & np.logical_or.accumulate(found)
        return np.maximum.accumulate(np.where(is_up_to_date, self.grid.starts, -1))

    @cached_property
    def has_load(self) -> Flags:
        """(days,) whether a day has most of the load that is due, and is not ignored."""
        due = self.is_due.reshape(-1, self.grid.slots)
        missed = np.isnan(self.by_day(self.load)) & due
        has_most = 2 * missed.sum(axis=1) < np.maximum(due.sum(axis=1), 1)
        return has_most & (self.calendar.period != IGNORED)

    @cached_property
    def has_any_load(self) -> Flags:
        """(days,) like `has_load`, but false for a day with no load at all, even if none is due."""
        return self.has_load & ~np.isnan(self.by_day(self.load)).all(axis=1)

    def periods_under(self, conditions: Conditions) -> Ints:
        """(days,) each day's period. The days of one that the fit has not seen count as ignored."""
        periods = self.calendar.period
        return np.where(np.isin(periods, conditions.unseen_periods), IGNORED, periods)

    def without_gaps(self, load: Floats, cuts: Ints | None = None) -> Floats:
        """Fill the breaks and gaps of some load (cells,) for the lags. See `bridged` for `cuts`."""
        filled = over_breaks(self.by_day(load), self._is_break).ravel()
        return bridged(filled, self.grid.slots, period_days=7, cuts=cuts)

    def logged_slots(self, conditions: Conditions, day: int) -> Flags:
        """(slots,) where the origin on `day` can expect load on its target day."""
        row = day + conditions.ahead - self.grid.first_day
        logged = self.hours.known_on(row, row - self.days_until_known(conditions) + 1).copy()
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
        """A variable's curves (stations, origins, cells), as known at `minute` on some days.

        The last origin also takes the weather forecasts that were issued up to `as_of`. Forecasts
        can be `corrected` only if the days are consecutive. The correction is slow, and is not
        needed just to find their gaps.
        """
        weather = self.weather[use.variable]
        if use.source == "observed":
            return weather.observed_curves(days, ahead)
        if use.source == "past":
            return weather.persistence_curves(days, ahead, self.origins(days, minute))
        origins = self.origins(self.grid.days, minute)
        curves = weather.forecast_curves(days, ahead, origins, corrected)
        late = 0 if as_of is None else as_of - origins[days[-1] - self.grid.first_day]
        if late:
            last = weather.forecast_curves(days[-1:], ahead, origins + late, corrected)
            return np.concatenate([curves[:, :-1], last], axis=1)
        return curves

    def best_use(self, variable: str) -> WeatherUse:
        """How a variable is used on a day on which all data arrives."""
        stations = tuple(self.weather[variable].stations)
        return WeatherUse(variable, self.best_sources[variable], stations)

    def load_range(self, cutoff: int) -> tuple[float, float]:
        """The lowest and the highest load that had arrived by a cutoff."""
        last = max((cutoff - self.grid.starts[0]) // self.grid.step - 1, 0)
        if self._is_early[last]:
            return np.fmin.reduce(self.arrived[: last + 1]), np.fmax.reduce(
                self.arrived[: last + 1]
            )
        return self._extremes[0][last], self._extremes[1][last]

    def range_in_window(self, cutoff: int) -> tuple[float, float]:
        """The lowest and the highest load in the training window before a cutoff.

        Unlike `load_range`, it is the same for a saved model, which lacks the oldest load.
        """
        stop = (cutoff - self.grid.starts[0]) // self.grid.step
        start = stop - self.window_days * self.grid.slots
        accepted = self.arrived if self._is_early[max(stop - 1, 0)] else self._accepted
        load = accepted[max(start, 0) : max(stop, 1)]
        return np.fmin.reduce(load), np.fmax.reduce(load)

    @cached_property
    def _extremes(self) -> tuple[Floats, Floats]:
        return np.fmin.accumulate(self._accepted), np.fmax.accumulate(self._accepted)

    def by_cell(self, by_interval: Floats) -> Floats:
        """Turn values (intervals,) into (cells,), with NaN in an hour that the clock skips."""
        return np.where(self.grid.exists, by_interval[self.grid.interval_of], np.nan)

    def by_day(self, values: Floats) -> Floats:
        """View values (cells,) as (days, slots)."""
        return values.reshape(-1, self.grid.slots)

    def whole_days(self, values: Floats) -> Flags:
        """(days,) whether some values (cells,) have no NaN on a day."""
        return ~np.isnan(self.by_day(values).sum(axis=1))


# The ledger of a young series begins before its load, and asks for the same days at every fit.
_instants_off_the_grid = shared(local_instants)


@shared
def _running_means(temperature: Weather) -> dict[int, Floats]:
    return running_means(temperature.past.mean(axis=0), temperature.grid.slots)


def _require_plausible_size(load: Floats, name: str) -> None:
    if (huge := load[np.abs(load) > _LARGEST_LOAD]).size:
        raise InputError(
            f"{name}: the load stays at {huge[0]:g}, which is no load in any unit. "
            "Mark missing values as NaN."
        )
