"""The member "recent_days": which days it is shown, and how its hours become slots."""

from dataclasses import dataclass

import numpy as np

from ridgecast.arrays import Flags, Floats, Ints, runs
from ridgecast.features.conditions import has_history
from ridgecast.features.design import Design
from ridgecast.features.time.like_for_like import day_types
from ridgecast.features.time.periods import IGNORED
from ridgecast.features.time.smoothing import hourly_means
from ridgecast.features.time.spans import USUAL_DAYS
from ridgecast.features.weather_design import Scenario
from ridgecast.models.members.contract import RECENT_MEMBER, Prediction
from ridgecast.models.members.recent_days.posterior import Posterior
from ridgecast.models.members.recent_days.prior import Days
from ridgecast.models.members.recent_days.variables import Variables


class RecentDays:
    """The member. Once a series has eight weeks, it leaves rare kinds of day to the main member."""

    def fit(self, design: Design, day: int) -> "_Fit":
        return _Fit(day)


@dataclass(frozen=True)
class _Fit:
    """It has nothing to fit. The day only fixes where the days that it is shown begin."""

    day: int

    def predict(self, design: Design, days: range, weather: Scenario) -> dict[str, Prediction]:
        prediction, is_familiar = from_recent_days(design, days, weather, self.day)
        is_rare = design.holiday[design.rows(days.start, days.stop)] | ~is_familiar
        prediction.mean[is_rare & has_history(design.gridded, np.array(days))] = np.nan
        return {RECENT_MEMBER: prediction}


def from_recent_days(
    design: Design, days: range, weather: Scenario, fit_day: int
) -> tuple[Prediction, Flags]:
    """The forecasts, and (origins,) whether each has seen its target day's period and inputs.

    A target day is forecast from the days of its own period: the last four weeks of them before
    `fit_day`, and all since. Until that period has had a day, all days count that are not ignored,
    or failing that the ignored ones.
    """
    forecasts, gridded = _Forecasts(design, days, weather, fit_day), design.gridded
    kinds = _kinds(gridded.calendar.period)
    own_kinds, whole_days = kinds[forecasts.targets], forecasts.ended // gridded.grid.slots
    for kind in np.unique(own_kinds):
        days_with_load = np.cumsum(np.append(0, forecasts.has_load & (kinds == kind)))
        forecasts.fill(kinds == kind, (own_kinds == kind) & (days_with_load[whole_days] > 0))
    has_seen_period = forecasts.is_done
    for is_shown in (kinds > IGNORED, np.ones(len(kinds), bool)):
        forecasts.fill(is_shown, ~forecasts.is_done)
    return forecasts.prediction(), has_seen_period & forecasts.has_seen_inputs


class _Forecasts:
    """The forecasts (origins, all slots) from some origins, which are NaN until they are filled.

    Attributes
    ----------
    targets, ended : (origins,) the row of each target day, and how many cells its origin knew.
    has_load : (days,) where a day has any load.
    """

    def __init__(self, design: Design, days: range, weather: Scenario, fit_day: int) -> None:
        self._design, gridded = design, design.gridded
        rows, to_target_row = (
            design.rows(days.start, days.stop),
            design.ahead - gridded.grid.first_day,
        )
        self.targets, self.ended = np.array(days) + to_target_row, design.ended[rows]
        self._first_new_row = fit_day + to_target_row - design.days_until_known + 1
        self._load, self._variables = gridded.by_day(gridded.load), Variables(design, weather, rows)
        self.has_load: Flags = np.asarray(~np.isnan(self._load).all(axis=1))
        self.has_seen_inputs = np.zeros(len(days), bool)
        self._mean, self._scale, self._calendar = np.full(
            (3, len(days), gridded.grid.slots), np.nan
        )
        self._effects = np.zeros((*self._mean.shape, len(self._variables.groups)))

    @property
    def is_done(self) -> Flags:
        return ~np.isnan(self._mean[:, 0])

    def fill(self, is_shown: Flags, is_served: Flags) -> None:
        """Forecast from the origins that are served (origins,), by the days shown (days,)."""
        if not is_served.any():
            return
        grid, calendar = self._design.gridded.grid, self._design.gridded.calendar
        rows = self._rows(is_shown, self.targets[is_served])
        load = np.where(is_shown[rows, None], self._load[rows], np.nan)
        if np.isnan(hourly := hourly_means(load, skip_gaps=True)).all():
            return
        past, is_off = self._variables.past(rows), calendar.mostly_off[rows]
        is_rare = (calendar.holiday | calendar.on_leave)[rows]
        days = Days(
            rows - rows[0],
            calendar.rest[rows],
            day_types(calendar)[rows],
            calendar.weekday[rows],
            is_rare,
        )
        posterior, found = Posterior(days, hourly, past), ~np.isnan(hourly.ravel())
        with_load = past.reshape(hourly.size, -1)[found]
        for origin in np.flatnonzero(is_served).tolist():
            today, slot = divmod(int(self.ended[origin]), grid.slots)
            row, target = np.searchsorted(rows, [today, self.targets[origin]]).tolist()
            known = 24 * row + (slot // grid.per_hour if rows[row] == today else 0)
            if not (count := np.count_nonzero(found[:known])):
                continue
            seen = with_load[:count]
            ahead, sizes, self.has_seen_inputs[origin] = self._variables.ahead(origin, seen)
            by_hour = posterior.forecast(known, target, ahead, sizes)
            mean, scale, effects, by_calendar = (
                np.repeat(each, grid.per_hour, 0) for each in by_hour
            )
            pattern, spread = _within_hours(load[:row], is_off[:row] == is_off[target])
            self._mean[origin], self._effects[origin] = mean + pattern, effects
            # Errors are divided by the scale, so it must not vanish for a flat load.
            least = 1e-7 * np.abs(mean).max() or 1e-12
            self._scale[origin] = np.maximum(np.hypot(scale, spread), least)
            self._calendar[origin] = by_calendar

    def prediction(self) -> Prediction:
        slots, groups = self._design.slots, self._variables.groups
        is_in = {name: np.array(groups) == name for name in groups}
        contributions = {name: self._effects[:, slots] @ is_in[name] for name in is_in}
        contributions["calendar"] = self._calendar[:, slots]
        return Prediction(self._mean[:, slots], contributions, self._scale[:, slots])

    def _rows(self, is_shown: Flags, targets: Ints) -> Ints:
        """The rows of the last shown days with load before the fit, all since, and the targets."""
        rows = np.flatnonzero(is_shown[: targets[-1] + 1])
        is_new = rows >= self._first_new_row
        earlier = rows[~is_new & self.has_load[rows]][-USUAL_DAYS:]
        return np.unique(np.concatenate([earlier, rows[is_new], targets]))


def _kinds(periods: Ints) -> Ints:
    """(days,) each day's period, with a negative number of its own for each ignored stretch."""
    first_of_stretch, _ = runs(np.diff(periods, prepend=periods[0]))
    return np.where(periods == IGNORED, IGNORED - first_of_stretch, periods)


def _within_hours(load: Floats, is_like: Flags) -> tuple[Floats | float, Floats | float]:
    """The mean and the spread (slots,) of how slots have departed from the mean of their hour.

    They come from the days of `load` (days, slots) that are alike, and from one assumed day on
    which no slot departed.
    """
    if (per_hour := load.shape[1] // 24) == 1:
        return 0.0, 0.0
    load = load[is_like] if is_like.any() else load
    departures = load - np.repeat(hourly_means(load, skip_gaps=True), per_hour, axis=1)
    counts = (~np.isnan(departures)).sum(axis=0)
    pattern = np.nansum(departures, axis=0) / (counts + 1)
    squares = np.nansum((departures - pattern) ** 2, axis=0) + pattern**2
    return pattern, np.sqrt(squares / np.maximum(counts, 1))
