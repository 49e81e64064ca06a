"""The member "recent_days": which days it is shown, and how its hours become slots."""

from dataclasses import dataclass

import numpy as np

from ridgecast.arrays import Flags, Floats, Ints, runs
from ridgecast.features.conditions import has_history
from ridgecast.features.design import Design
from ridgecast.features.gridded_history import GriddedHistory
from ridgecast.features.time.like_for_like import day_types
from ridgecast.features.time.periods import IGNORED
from ridgecast.features.time.spans import USUAL_DAYS
from ridgecast.features.weather_design import Scenario
from ridgecast.models.members.contract import RECENT_MEMBER, Prediction
from ridgecast.models.members.recent_days.posterior import Posterior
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
    `fit_day`, and all since. Until that period has had a day, all days count that are not ignored.
    """
    gridded, grid = design.gridded, design.gridded.grid
    of_design = design.rows(days.start, days.stop)
    ended, targets = design.ended[of_design], np.array(days) + design.ahead - grid.first_day
    load, variables = gridded.by_day(gridded.load), Variables(design, weather, of_design)
    has_load, kinds = ~np.isnan(load).all(axis=1), _kinds(gridded.calendar.period)
    loaded, first_of_kind = np.flatnonzero(has_load), {}
    for kind in np.unique(kinds[targets]).tolist():
        first_of_kind[kind] = loaded[kinds[loaded] == kind].min(initial=len(load))
    knows_kind = np.array([first_of_kind[kind] for kind in kinds[targets]]) < ended // grid.slots

    mean, scale, calendar = np.full((3, len(days), grid.slots), np.nan)
    effects = np.zeros((*mean.shape, len(variables.groups)))
    is_familiar = knows_kind.copy()
    choices = [(kinds == kind, knows_kind & (kinds[targets] == kind)) for kind in first_of_kind]
    choices += [(kinds > IGNORED, ~knows_kind), (np.ones(len(load), bool), ~knows_kind)]
    for is_shown, is_served in choices:
        if not len(origins := np.flatnonzero(is_served & np.isnan(mean[:, 0]))):
            continue
        rows = _shown_rows(design, is_shown, has_load, targets[origins], fit_day)
        shown = np.where(is_shown[rows, None], load[rows], np.nan)
        if np.isnan(hourly := _hourly(shown)).all():
            continue
        posterior = Posterior(_calendar(gridded, rows), hourly, past := variables.past(rows))
        for origin in origins.tolist():
            day, slot = divmod(int(ended[origin]), grid.slots)
            row = int(np.searchsorted(rows, day))
            known = 24 * row + (rows[row] == day) * (slot // grid.per_hour)
            if not (found := ~np.isnan(hourly.ravel()[:known])).any():
                continue
            seen = past.reshape(hourly.size, -1)[:known][found]
            ahead, sizes, is_within = variables.ahead(origin, seen)
            target = int(np.searchsorted(rows, targets[origin]))
            own = posterior.forecast(int(known), target, ahead, sizes)
            is_like = gridded.calendar.mostly_off[rows[:row]] == design.day_off[of_design][origin]
            pattern, spread = _within_hours(shown[:row], is_like)
            mean[origin], scale[origin], effects[origin], calendar[origin] = (
                np.repeat(each, grid.per_hour, axis=0) for each in own
            )
            mean[origin] += pattern
            # Errors are divided by the scale, so it must not vanish for a flat load.
            least = 1e-6 * np.abs(own.mean).max() or 1e-12
            scale[origin] = np.maximum(np.hypot(scale[origin], spread), least)
            is_familiar[origin] &= is_within

    slots, groups = design.slots, np.array(variables.groups, str)
    contributions = {name: effects[:, slots] @ (groups == name) for name in variables.groups}
    contributions["calendar"] = calendar[:, slots]
    return Prediction(mean[:, slots], contributions, scale[:, slots]), is_familiar


def _kinds(periods: Ints) -> Ints:
    """(days,) each day's period, with a negative number of its own for each ignored stretch."""
    first_of_stretch, _ = runs(np.diff(periods, prepend=periods[0]))
    return np.where(periods == IGNORED, IGNORED - first_of_stretch, periods)


def _shown_rows(
    design: Design, is_shown: Flags, has_load: Flags, targets: Ints, fit_day: int
) -> Ints:
    """The rows of the last shown days with load before the fit, of all since, and the targets."""
    first_new = fit_day + design.ahead - design.days_until_known - design.gridded.grid.first_day + 1
    rows = np.flatnonzero(is_shown[: targets[-1] + 1])
    earlier = rows[(rows < first_new) & has_load[rows]][-USUAL_DAYS:]
    return np.unique(np.concatenate([earlier, rows[rows >= first_new], targets]))


def _calendar(gridded: GriddedHistory, rows: Ints) -> tuple[Ints, Floats, Ints, Ints]:
    calendar = gridded.calendar
    return rows, calendar.rest[rows], day_types(calendar)[rows], calendar.weekday[rows]


def _hourly(load: Floats) -> Floats:
    """The mean (days, 24) of what each hour has of some load (days, slots), or NaN."""
    by_hour = load.reshape(len(load), 24, load.shape[1] // 24)
    counts = (~np.isnan(by_hour)).sum(axis=2)
    return np.nansum(by_hour, axis=2) / np.where(counts, counts, np.nan)


def _within_hours(load: Floats, is_like: Flags) -> tuple[Floats | float, Floats | float]:
    """The mean and the spread (slots,) of how slots have departed from the mean of their hour.

    They come from the days of `load` (days, slots) that are alike, and from one assumed day on
    which no slot departed.
    """
    if (per_hour := load.shape[1] // 24) == 1:
        return 0.0, 0.0
    load = load[is_like] if is_like.any() else load
    departures = load - np.repeat(_hourly(load), per_hour, axis=1)
    counts = (~np.isnan(departures)).sum(axis=0)
    pattern = np.nansum(departures, axis=0) / (counts + 1)
    squares = np.nansum((departures - pattern) ** 2, axis=0) + pattern**2
    return pattern, np.sqrt(squares / np.maximum(counts, 1))
