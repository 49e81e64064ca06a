"""The forecast of a site that has no load yet, borrowed from the series that it is `like`."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ridgecast.arrays import Ints
from ridgecast.config.section import suggest
from ridgecast.config.settings import Settings
from ridgecast.errors import (
    ConfigError,
    HistoryError,
    NoLoadYetError,
    RidgecastError,
    StaleLoadError,
)
from ridgecast.features.time.calendar import Calendar
from ridgecast.local_time import DAY, HOUR, nanoseconds
from ridgecast.models.forecasts.day_forecast import DayForecast
from ridgecast.models.forecasts.fallbacks import Caveat, Fallback
from ridgecast.models.forecasts.forecast import Forecast, own_days, require_no_fallback
from ridgecast.models.forecasts.notes import as_notes
from ridgecast.models.ledger.calibrating.calibration import Calibration
from ridgecast.models.ledger.calibrating.calibrator import PastErrors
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


def borrow_for_new_sites(
    settings: Settings,
    lender_of: Mapping[str, str],
    forecasts: Mapping[str, Forecast],
    failures: Mapping[str, RidgecastError],
    load_of: Callable[[str], pd.Series],
    strict: bool,
) -> tuple[dict[str, Forecast], dict[str, RidgecastError]]:
    """Live forecasts for the sites that failed for want of any load, and the other failures."""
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
    return borrowed, failures


def borrowed_days(
    name: str, settings: Settings, lent: Sequence[DayForecast], load: pd.Series
) -> tuple[list[DayForecast], list[str]]:
    """A site's forecasts and their notes, given its lender's forecasts and `load`."""
    lender, energy = lent[0].series, settings.section_of(name).annual_energy
    own, theirs = settings.for_series(name), settings.for_series(lender)
    how = f"scaled to {energy:,g} MWh a year" if energy else "unscaled"
    cause = Caveat(f"there is no load under this name yet, so {lender}'s forecast is used, {how}")
    load = load.dropna()
    starts, values = nanoseconds(load.index), load.to_numpy()
    clock = nanoseconds(load.index.tz_convert(settings.timezone).tz_localize(None))
    days, caveats = [], []
    for day in lent:
        scale, found = 1.0, []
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
            if starts[0] > cutoff - _YEAR + DAY:
                found.append(f"{lender} has under a year of load, so the scale ignores the seasons")
        if _kind_of(day, own) != _kind_of(day, theirs):
            found.append(f"The day is of another kind in {lender}'s calendar, which it follows")
        days.append(_borrowed_day(day, name, scale, own, cause))
        found[:0] = [f"Fallback: {cause}, with wide intervals"]
        found += [f"Fallback in {lender}: {each.text}" for each in day.fallbacks.values()]
        caveats += [(day.target_day, Caveat(text)) for text in found]
    return days, as_notes(caveats, days)


def _hours_logged(clock: Ints) -> float:
    """The hours a year that have load, given its local times. A shop's may end as it closes."""
    hours, week = clock // HOUR, 7 * DAY // HOUR
    share = len(np.unique(hours % week)) / min(hours[-1] - hours[0] + 1, week)
    return float(share * _YEAR / HOUR)


def _kind_of(day: DayForecast, settings: Settings) -> tuple[bool, bool]:
    calendar = Calendar(np.array([day.target_day]), settings)
    return bool(calendar.off[0]), bool(calendar.period[0])


def _borrowed_day(
    day: DayForecast, name: str, scale: float, settings: Settings, cause: Caveat
) -> DayForecast:
    limits, mean, slots = settings.forecast, scale * day.mean, len(day.usual)
    floor = scale * min(day.bounds[0], 0) if limits.floor is None else limits.floor
    ceiling = np.inf if limits.ceiling is None else limits.ceiling
    # The site may be busy when its lender is idle, so the day's level counts as much as the hour's.
    size = (np.abs(mean) + np.abs(mean).sum() / max(len(mean), 1)) / 2
    deviation = np.hypot(scale * day.deviation, _UNLIKENESS * size)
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
