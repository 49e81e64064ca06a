"""Which sites have too little load yet, and borrow the forecast of the series they are `like`."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ridgecast.config.section import suggest
from ridgecast.config.settings import Settings
from ridgecast.errors import (
    ConfigError,
    NoLoadYetError,
    RidgecastError,
    StaleLoadError,
)
from ridgecast.features.time.calendar import Calendar
from ridgecast.local_time import DAY, local_clock
from ridgecast.models.forecasts.day_forecast import DayForecast
from ridgecast.models.forecasts.forecast import Forecast, own_days, require_no_fallback
from ridgecast.models.totals.borrowed_day import borrowed_days
from ridgecast.models.totals.lender_year import LenderYears
from ridgecast.patterns import is_pattern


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
    clock = local_clock(times, settings.timezone)
    # A first day that began after noon says too little.
    first, in_use = (clock[0] + DAY // 2 - 1) // DAY, np.unique(clock // DAY)
    span = np.arange(in_use[0], max(in_use[-1], *(day.target_day for day in days)) + 1)
    off = Calendar(span, settings.for_series(days[0].series)).off
    cutoffs = pd.to_datetime([day.calibrator.cutoff(day.day) for day in days], utc=True)
    unseen = set()
    for day, today in zip(days, local_clock(cutoffs, settings.timezone) // DAY, strict=True):
        last = in_use[in_use < today].max(initial=first - 1)
        seen = off[(span >= first) & (span <= last)]
        if not len(seen) or off[day.target_day - span[0]] not in seen:
            unseen.add((day.origin, day.target_day))
    return unseen


def worth_borrowing(
    own: Sequence[DayForecast], lent: Sequence[DayForecast], load: pd.Series, settings: Settings
) -> list[DayForecast]:
    """Those `lent` forecasts that are for a kind of day which a site's `load` has not shown.

    Each must have all the times of the site's `own`, as the lender may not log at them all.
    """
    unseen = unlike_any_seen(own, load, settings)
    needed = {(day.origin, day.target_day): day.starts for day in own}
    return [
        day
        for day in lent
        if (key := (day.origin, day.target_day)) in unseen
        and np.isin(needed[key], day.starts).all()
    ]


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
    new = {name for name in lender_of if isinstance(failures.get(name), NoLoadYetError)}
    borrowed, failures = {}, {name: error for name, error in failures.items() if name not in new}
    years = LenderYears(load_of, settings)
    for name, lender in lender_of.items():
        own = own_days(forecasts[name]) if name in forecasts else []
        lent = own_days(forecasts[lender]) if lender in forecasts else []
        if own:
            lent = worth_borrowing(own, lent, load_of(name), settings)
        if name not in new and not (own and lent):
            continue
        try:
            if not lent:
                raise nothing_to_borrow(name, lender, [*forecasts, *failures])
            days, notes = borrowed_days(name, settings, lent, years, own)
            if own:
                notes += forecasts[name].notes if len(days) < len(own) else []
                days = in_place_of(own, days)
            forecast = Forecast(days, settings.for_series(name).forecast, notes)
            if strict:
                require_no_fallback(forecast)
            borrowed[name] = forecast
        except RidgecastError as error:
            failures[name] = error
    return borrowed, failures
