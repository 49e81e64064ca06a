"""Adding up the forecasts of many series to those of their totals.

A *part* is a series in a total. It counts on the days that `[membership]` gives it. If a part that
counts has no forecast, what happens depends on why:

- Its load has not begun: the total leaves it out, with a note.
- Its load has stopped: the total leaves it out, and is labelled as a fallback.
- It has failed for any other reason: the total is withheld.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np
import pandas as pd

from ridgecast.config.peaks import unmatched_rules
from ridgecast.config.portfolio import Membership, parts_of_totals, without_load
from ridgecast.config.series import unmatched_sections
from ridgecast.config.settings import Settings
from ridgecast.errors import (
    HistoryError,
    InputError,
    NoLoadYetError,
    RidgecastError,
    StaleLoadError,
)
from ridgecast.local_time import day_date, day_number
from ridgecast.models.forecasts.day_forecast import DayForecast
from ridgecast.models.forecasts.fallbacks import Caveat, Fallback
from ridgecast.models.forecasts.forecast import Forecast
from ridgecast.models.forecasts.notes import as_notes
from ridgecast.models.totals.borrowing import lenders
from ridgecast.models.totals.total_day import TotalDay, total_day
from ridgecast.phrases import listed

# The membership of a series for which the settings state none.
_ALWAYS = Membership()
# A part may itself be the sum of the others if it differs from that by less than this share.
_SAME_AS_THE_REST = 0.03


@dataclass(frozen=True)
class Part:
    """What one series brings to a total.

    Attributes
    ----------
    days : its forecasts, for any origins and target days.
    since : the instant from which an origin has its load to forecast from. Where it has no forecast
        after that, its load has stopped, unless there is a `failure`.
    failure : the error that kept it from being forecast, if any.
    """

    days: Sequence[DayForecast] = ()
    since: float = -np.inf
    failure: RidgecastError | None = None

    @classmethod
    def failing(cls, error: RidgecastError) -> "Part":
        """The part of a series that raised an error. A lack of load is not a failure."""
        if isinstance(error, NoLoadYetError):
            return cls(since=np.inf)
        return cls() if isinstance(error, StaleLoadError) else cls(failure=error)


class Sum(NamedTuple):
    """A total's forecasts and its notes. There are no `days` if no part counts on any."""

    days: list[TotalDay]
    notes: list[str]


def add_up_all(
    totals: Mapping[str, Sequence[str]],
    parts: Mapping[str, Part],
    failures: Mapping[str, RidgecastError],
    settings: Settings,
) -> tuple[dict[str, Sum], dict[str, RidgecastError]]:
    """The totals that can be made from these parts, and why each of the others is withheld."""
    parts = {**parts, **{name: Part.failing(error) for name, error in failures.items()}}
    sums, withheld = {}, {}
    for total, names in totals.items():
        try:
            sums[total] = _add_up(
                total, {name: parts.get(name, Part()) for name in names}, settings
            )
        except RidgecastError as error:
            withheld[total] = error
    return sums, withheld


def _add_up(name: str, parts: Mapping[str, Part], settings: Settings) -> Sum:
    """One total, for every origin and target day that any part has. It raises if it is withheld."""
    by_day: dict[tuple[int, int], dict[str, DayForecast]] = defaultdict(dict)
    for series, part in parts.items():
        for forecast in part.days:
            by_day[forecast.origin, forecast.target_day][series] = forecast
    days, caveats = [], []
    for (origin, target), found in sorted(by_day.items()):
        target_date = day_date(target)
        counted = [series for series in parts if is_member(settings, series, target_date)]
        if failed := [series for series in counted if parts[series].failure]:
            raise HistoryError(
                f"{name} is withheld, as it would lack {listed(failed)}. Mend that, or leave it "
                "out of the total."
            )
        if not (present := [found[series] for series in counted if series in found]):
            continue
        not_begun: list[str] = []
        missing: list[str] = []
        for series in counted:
            if series not in found:
                # A part with a stated first day is missed from then on, even if it never had load.
                is_awaited = origin < parts[series].since and not _has_first_day(settings, series)
                (not_begun if is_awaited else missing).append(series)
        causes = _causes(present, missing)
        day = total_day(name, present, settings.forecast.quantiles, causes)
        days.append(day)
        outside = [series for series in found if not is_member(settings, series, target_date)]
        caveats += [(target, each) for each in _caveats(day, not_begun, outside)]
    if days:
        return Sum(days, as_notes(caveats, days))
    # Having no forecast at all is in order only if every part has a reason not to count.
    for series, part in parts.items():
        if part.failure or not (part.since == np.inf or series in settings.membership):
            raise HistoryError(f"{name} is withheld, as none of its parts could be forecast.")
    return Sum([], ["No forecast: its parts have left, or not begun."])


def totals_among(settings: Settings, series: Collection[str]) -> dict[str, list[str]]:
    """Each total's parts, among the series that a caller of the library has given."""
    current = {old: name for name, earlier in settings.former_names().items() for old in earlier}
    for former in sorted(current.keys() & set(series)):
        raise InputError(
            f"by `formerly`, {former!r} is now called {current[former]!r}. Give all of its load "
            "under that name."
        )
    sites = [*series, *lenders(settings, series)]
    return parts_of_totals(settings.totals, settings.membership, sites, current)


def on_unknown_names(settings: Settings, series: Collection[str]) -> list[str]:
    """A note on each name under `membership`, `series` or `peaks` that may be mistyped."""
    sites = sorted({*series, *lenders(settings, series)})
    earlier = [former for formers in settings.former_names().values() for former in formers]
    return [
        *without_load(settings.membership, sites),
        *unmatched_sections(settings.series, {*sites, *settings.membership}, settings.totals),
        *unmatched_rules(settings.peaks, [*sites, *earlier, *settings.totals]),
    ]


def until_last_day(forecast: Forecast, settings: Settings) -> Forecast:
    """A series' forecast without the days after it has left."""
    last = last_day(settings, forecast._days[0].series)
    days = [day for day in forecast._days if day.target_day <= day_number(last)]
    if len(days) in (0, len(forecast._days)):
        return forecast
    notes = [*forecast.notes, f"Not forecast after {last}, its last_day under [membership]."]
    return Forecast(days, forecast._settings, notes)


def is_member(settings: Settings, series: str, day: date) -> bool:
    """Whether a series counts in its totals on a day."""
    membership = settings.membership.get(series, _ALWAYS)
    return membership.first_day <= day <= membership.last_day


def active(settings: Settings, series: Collection[str], origin: pd.Timestamp) -> list[str]:
    """The series that have not left by an origin's first target day."""
    first_target = origin.date() + timedelta(days=min(settings.forecast.days))
    names = [name for name in series if last_day(settings, name) >= first_target]
    if series and not names:
        raise HistoryError(f"by `membership`, every series has left before {first_target}.")
    return names


def last_day(settings: Settings, series: str) -> date:
    """The last day on which a series counts in its totals."""
    return settings.membership.get(series, _ALWAYS).last_day


def _has_first_day(settings: Settings, series: str) -> bool:
    return settings.membership.get(series, _ALWAYS).first_day > date.min


def _causes(present: Sequence[DayForecast], missing: Sequence[str]) -> dict[Fallback, Caveat]:
    """Why a total is a fallback: because parts are `missing`, and for any reason that a part is."""
    causes = {}
    if missing:
        causes[Fallback.MISSING_PARTS] = Caveat(
            f"the total lacks {listed(missing)}, for want of recent load, so it is too small. If "
            "a site has left, give its last_day under [membership]. If it was renamed, say so "
            "with `formerly`"
        )
    whole = sum(map(_size, present)) or 1
    for cause in Fallback:
        if affected := [part for part in present if cause in part.fallbacks]:
            share = sum(map(_size, affected)) / whole
            names = listed([part.series for part in affected])
            causes[cause] = Caveat(
                f"some parts are {cause} fallbacks", f"{names}: {share:.1%} of it"
            )
    return causes


def _size(part: DayForecast) -> float:
    return float(np.abs(part.mean).sum())


def _caveats(day: TotalDay, not_begun: Sequence[str], outside: Sequence[str]) -> Iterator[Caveat]:
    """What a reader should know of one day of a total, and of the series that it leaves out."""
    for text, detail in day.fallbacks.values():
        yield Caveat(f"Fallback: {text}", detail)
    if not_begun:
        yield Caveat(f"Not counted, for there is no load yet: {listed(not_begun)}")
    if outside:
        yield Caveat(f"Not counted, by [membership]: {listed(outside)}")
    if partial := [part.series for part in day.parts if len(part.starts) < len(day.starts)]:
        yield Caveat("Some parts count as 0 while their load is not logged", listed(partial))
    largest = max(day.parts, key=_size)
    if len(day.parts) > 2 and len(largest.starts) == len(day.starts) > 0:
        gap = np.abs(day.mean - 2 * largest.mean).sum()
        if gap < _SAME_AS_THE_REST * _size(largest):
            yield Caveat(
                f"{largest.series} is as large as the other parts together. If it is their sum, "
                "it is counted twice: list the total's parts without it"
            )
