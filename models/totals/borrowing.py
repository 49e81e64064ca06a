"""The forecast of a site with too little load yet, borrowed from the series that it is `like`."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ridgecast.arrays import Floats, Ints
from ridgecast.config.section import suggest
from ridgecast.config.settings import Settings
from ridgecast.errors import (
    ConfigError,
    HistoryError,
    NoLoadYetError,
    RidgecastError,
    StaleLoadError,
)
from ridgecast.features.levels import CHANGE
from ridgecast.features.time.calendar import Calendar
from ridgecast.local_time import DAY, HOUR, day_date, nanoseconds
from ridgecast.models.forecasts.day_forecast import DayForecast
from ridgecast.models.forecasts.fallbacks import Caveat, Fallback
from ridgecast.models.forecasts.forecast import Forecast, own_days, require_no_fallback
from ridgecast.models.forecasts.notes import as_notes
from ridgecast.models.ledger.calibrating.calibration import Calibration
from ridgecast.models.ledger.calibrating.calibrator import PastErrors
from ridgecast.models.totals.lender_level import Step, last_step
from ridgecast.patterns import is_pattern

# The standard deviation of one site's load about another's that has the same annual energy, as a
# share of the load. No error of the site's own is known, so it has to be assumed.
_UNLIKENESS = 0.4
# That error mostly lasts all day. Sample paths follow this many made-up days of such errors, as
# errors that came and went by the hour would make the day's peak too high.
_LASTING_DAYS = 40
_YEAR = 365 * DAY


@dataclass(frozen=True, kw_only=True)
class BorrowedDay(DayForecast):
    """Another series' forecast, scaled and widened. That one's errors say nothing of this site."""

    def past(self) -> PastErrors:
        past = super().past()
        return past._replace(errors=np.full_like(past.errors, np.nan))

    def calibration(self) -> Calibration:
        ages, slots = np.arange(_LASTING_DAYS), len(self.usual)
        errors = np.linspace(-np.ones(slots), np.ones(slots), _LASTING_DAYS)  # Only ranks count.
        return replace(Calibration.assumed(slots), errors=errors, ages=ages)


def lenders(settings: Settings, series: Collection[str]) -> dict[str, str]:
    """For each site that is `like` another, that one's current name.

    A site need not be among the `series`: its full name under `series` or `membership` is enough.
    """
    if not any(section.like for section in settings.series.values()):
        return {}
    current = {old: name for name, earlier in settings.former_names().items() for old in earlier}
    named = {key for key in settings.series if not is_pattern(key)} | {*settings.membership}
    found = {}
    for name in sorted((named | {*series}) - current.keys() - settings.totals.keys()):
        # A pattern may fit the lender too.
        if (like := settings.section_of(name).like) and (like := current.get(like, like)) != name:
            found[name] = like
    return found


def nothing_to_borrow(name: str, lender: str, series: Collection[str]) -> RidgecastError:
    """The error for a site whose lender has no forecast of its own. `series` have load."""
    if lender in series:
        return StaleLoadError(
            f"{name} has no load, and {lender}, which it is like, has no forecast."
        )
    return ConfigError(
        f"series.{name}.like: no series {lender!r} is forecast from load of its own. "
        f"{suggest(lender, series)}".strip()
    )


def unlike_any_seen(
    days: Sequence[DayForecast], load: pd.Series, settings: Settings
) -> set[tuple[int, int]]:
    """The origin and target of a site's forecasts for a kind of day that its load has not shown.

    The kinds are working days and days off. The load has shown the days from its first to its last
    that is not zero, once they are over. So a meter's zeros before the opening show nothing, and
    those of a weekend between two working weeks do.
    """
    times = load.index[load.fillna(0).to_numpy() != 0]
    if not len(times) or not days:
        return {(day.origin, day.target_day) for day in days}
    clock = _clock(times, settings)
    # A first day that began after noon says too little.
    first, in_use = (clock[0] + DAY // 2 - 1) // DAY, np.unique(clock // DAY)
    span = np.arange(in_use[0], max(in_use[-1], *(day.target_day for day in days)) + 1)
    off = Calendar(span, settings.for_series(days[0].series)).off
    cutoffs = pd.to_datetime([day.calibrator.cutoff(day.day) for day in days], utc=True)
    unseen = set()
    for day, today in zip(days, _clock(cutoffs, settings) // DAY, strict=True):
        last = in_use[in_use < today].max(initial=first - 1)
        seen = off[(span >= first) & (span <= last)]
        if not len(seen) or off[day.target_day - span[0]] not in seen:
            unseen.add((day.origin, day.target_day))
    return unseen


def in_place_of(own: Sequence[DayForecast], borrowed: Sequence[DayForecast]) -> list[DayForecast]:
    """A site's own forecasts, each replaced by the borrowed one of its origin and day, if any."""
    by_key = {(day.origin, day.target_day): day for day in borrowed}
    days = [by_key.get((day.origin, day.target_day), day) for day in own]
    if all(day.explanation for day in days):
        return days
    return [replace(day, explanation=None) for day in days]


def borrow_for_new_sites(
    settings: Settings,
    lender_of: Mapping[str, str],
    forecasts: Mapping[str, Forecast],
    failures: Mapping[str, RidgecastError],
    load_of: Callable[[str], pd.Series],
    strict: bool,
) -> tuple[dict[str, Forecast], dict[str, RidgecastError]]:
    """Live forecasts for the sites that borrow any of their days, and the other failures."""
    new = [name for name in lender_of if isinstance(failures.get(name), NoLoadYetError)]
    borrowed, failures = {}, {name: error for name, error in failures.items() if name not in new}
    for name in new:
        try:
            if (lender := lender_of[name]) not in forecasts:
                raise nothing_to_borrow(name, lender, [*forecasts, *failures])
            days, notes = borrowed_days(
                name, settings, own_days(forecasts[lender]), load_of(lender)
            )
            forecast = Forecast(days, settings.for_series(name).forecast, notes)
            if strict:
                require_no_fallback(forecast)
            borrowed[name] = forecast
        except RidgecastError as error:
            failures[name] = error
    for name, lender in lender_of.items():
        if name not in forecasts or lender not in forecasts:
            continue
        own = own_days(forecasts[name])
        unseen = unlike_any_seen(own, load_of(name), settings)
        lent = [
            day for day in own_days(forecasts[lender]) if (day.origin, day.target_day) in unseen
        ]
        if not lent:
            continue
        try:
            days, notes = borrowed_days(name, settings, lent, load_of(lender), own)
            notes += forecasts[name].notes if len(days) < len(own) else []
            forecast = Forecast(in_place_of(own, days), settings.for_series(name).forecast, notes)
            if strict:
                require_no_fallback(forecast)
            borrowed[name] = forecast
        except RidgecastError as error:
            failures[name] = error
    return borrowed, failures


def borrowed_days(
    name: str,
    settings: Settings,
    lent: Sequence[DayForecast],
    load: pd.Series,
    beside: Sequence[DayForecast] = (),
) -> tuple[list[DayForecast], list[str]]:
    """A site's forecasts and their notes, given its lender's forecasts and `load`.

    `beside` are the site's own forecasts, if it has any.
    """
    lender, energy = lent[0].series, settings.section_of(name).annual_energy
    own, theirs = settings.for_series(name), settings.for_series(lender)
    how = f"scaled to {energy:,g} MWh a year" if energy else "unscaled"
    lack = (
        "the site has had no load on such a day" if beside else "there is no load under this name"
    )
    cause = Caveat(f"{lack} yet, so {lender}'s forecast is used, {how}")
    load = load.dropna()
    starts, values = nanoseconds(load.index), load.to_numpy()
    clock = _clock(load.index, settings)
    daily = _ordinary_days(values, clock, theirs)
    days, caveats = [], []
    for day in lent:
        scale, doubt, found = 1.0, 0.0, []
        if energy:
            # These are the intervals of the last year that had arrived by the origin.
            cutoff = day.calibrator.cutoff(day.day) - round(day.hours * HOUR)
            first, stop = np.searchsorted(starts, [cutoff - _YEAR, cutoff], side="right")
            if not values[first:stop].sum() > 0:
                raise HistoryError(
                    f"{lender} has used no energy on balance, so its forecast cannot be scaled to "
                    f"{name}'s annual_energy. Remove that key, or name another series in `like`."
                )
            scale = energy / (values[first:stop].mean() * _hours_logged(clock[first:stop]))
            known = daily.loc[: clock[stop - 1] // DAY - 1]
            if step := last_step(known, _YEAR // DAY, Fallback.NEW_LEVEL in day.fallbacks):
                gain, text = _for_step(step, values[first:stop], clock[first:stop])
                # The change may be a season that the site shares, which would undo the gain.
                scale, doubt = scale * gain, abs(1 - 1 / gain) / 2
                found.append(f"{lender}'s load changed its level on {day_date(step.day)}, {text}")
            if starts[0] > cutoff - _YEAR + DAY:
                found.append(f"{lender} has under a year of load, so the scale ignores the seasons")
        if _kind_of(day, own) != _kind_of(day, theirs):
            found.append(f"The day is of another kind in {lender}'s calendar, which it follows")
        days.append(_borrowed_day(day, name, scale, doubt, own, cause))
        found[:0] = [f"Fallback: {cause}, with wide intervals"]
        found += [f"Fallback in {lender}: {each.text}" for each in day.fallbacks.values()]
        caveats += [(day.target_day, Caveat(text)) for text in found]
    return days, as_notes(caveats, [*days, *beside])


def _clock(times: pd.Index, settings: Settings) -> Ints:
    return nanoseconds(pd.DatetimeIndex(times).tz_convert(settings.timezone).tz_localize(None))


def _ordinary_days(values: Floats, clock: Ints, settings: Settings) -> pd.Series:
    """The mean load by day number, and NaN on holidays and in the calendar's periods."""
    span = np.arange(clock[0] // DAY, clock[-1] // DAY + 1)
    calendar = Calendar(span, settings)
    daily = pd.Series(values).groupby(clock // DAY).mean().reindex(span)
    return daily.mask(calendar.holiday | (calendar.period != 0))


def _for_step(step: Step, values: Floats, clock: Ints) -> tuple[float, str]:
    """The factor that puts a scale from a year's `values` right for a step, and what to say."""
    restated = np.where(clock // DAY < step.day, step.ratio * values, values).mean()
    if step.ratio < CHANGE or restated <= 0:  # What is left says nothing of a site at work.
        return (
            1.0,
            "and has all but stopped, so this forecast is far too low. Name another in `like`",
        )
    return values.mean() / restated, "so its year is taken at the new level, with wider intervals"


def _hours_logged(clock: Ints) -> float:
    """The hours a year that have load, given its local times. A shop's may end as it closes."""
    hours, week = clock // HOUR, 7 * DAY // HOUR
    share = len(np.unique(hours % week)) / min(hours[-1] - hours[0] + 1, week)
    return float(share * _YEAR / HOUR)


def _kind_of(day: DayForecast, settings: Settings) -> tuple[bool, bool]:
    calendar = Calendar(np.array([day.target_day]), settings)
    return bool(calendar.off[0]), bool(calendar.period[0])


def _borrowed_day(
    day: DayForecast, name: str, scale: float, doubt: float, settings: Settings, cause: Caveat
) -> DayForecast:
    limits, mean, slots = settings.forecast, scale * day.mean, len(day.usual)
    floor = scale * min(day.bounds[0], 0) if limits.floor is None else limits.floor
    ceiling = np.inf if limits.ceiling is None else limits.ceiling
    # The site may be busy when its lender is idle, so the day's level counts as much as the hour's.
    size = (np.abs(mean) + np.abs(mean).sum() / max(len(mean), 1)) / 2
    deviation = np.hypot(scale * day.deviation, np.hypot(_UNLIKENESS, doubt) * size)
    scores = Calibration.assumed(slots).shape.quantiles(np.array(limits.quantiles))[day.positions]
    if why := day.explanation:
        widening = np.ones(slots)
        widening[day.positions] = deviation / (scale * day.deviation).clip(np.finfo(float).eps)
        why = replace(
            why,
            contributions={group: scale * load for group, load in why.contributions.items()},
            sun={variable: scale * load for variable, load in why.sun.items()},
            factors=why.factors | {"novelty": why.factors.get("novelty", 1) * widening},
        )
    changes = {
        "series": name,
        "fallbacks": day.fallbacks | {Fallback.NEW_SERIES: cause},
        "actual": np.full(len(mean), np.nan),
        "mean": mean.clip(floor, ceiling),
        "deviation": deviation,
        "quantiles": (mean[:, None] + deviation[:, None] * scores).clip(floor, ceiling),
        "bounds": (floor, ceiling),
        "beyond_bounds": mean - mean.clip(floor, ceiling),
        "explanation": why,
    }
    return BorrowedDay(**vars(day) | changes)
