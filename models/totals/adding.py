"""From the forecasts of many series to those of their totals, whichever of them there are."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np
import pandas as pd

from ridgecast.config.portfolio import Membership
from ridgecast.config.settings import Settings
from ridgecast.errors import HistoryError, NoLoadYetError, RidgecastError, StaleLoadError
from ridgecast.local_time import day_date
from ridgecast.models.forecasts.day_forecast import DayForecast
from ridgecast.models.forecasts.fallbacks import Caveat, Fallback
from ridgecast.models.forecasts.notes import as_notes
from ridgecast.models.totals.total_day import TotalDay, total_day
from ridgecast.phrases import listed

_ALWAYS = Membership()
_LIKE_THE_REST = 0.03  # of its load: how near a part comes to the sum of the others if it is theirs


@dataclass(frozen=True)
class Part:
    """A series' forecasts, and the instant from which an origin has its load to forecast from.

    Where it has no forecast after that, its load has stopped, unless there is a `failure`.
    """

    days: Sequence[DayForecast] = ()
    since: float = -np.inf
    failure: RidgecastError | None = None

    @classmethod
    def failing(cls, error: RidgecastError) -> "Part":
        if isinstance(error, NoLoadYetError):
            return cls(since=np.inf)
        return cls() if isinstance(error, StaleLoadError) else cls(failure=error)


class Sum(NamedTuple):
    """A total's `days`, which are none if no part counts, and its notes."""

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
    """A total is withheld if a part that counts has failed."""
    by_day: dict[tuple[int, int], dict[str, DayForecast]] = defaultdict(dict)
    for series, part in parts.items():
        for own in part.days:
            by_day[own.origin, own.target_day][series] = own
    days, caveats = [], []
    for (origin, target), found in sorted(by_day.items()):
        members = [series for series in parts if is_member(settings, series, day_date(target))]
        if failed := [series for series in members if parts[series].failure]:
            raise HistoryError(
                f"{name} is withheld, as it would lack {listed(failed)}. Mend that, or leave it "
                "out of the total."
            )
        if not (present := [found[series] for series in members if series in found]):
            continue
        absent = [series for series in members if series not in found]
        coming = [s for s in absent if origin < parts[s].since and not _has_first_day(settings, s)]
        causes = _causes(present, [series for series in absent if series not in coming])
        days.append(day := total_day(name, present, settings.forecast.quantiles, causes))
        outside = [series for series in found if series not in members]
        caveats += [(target, each) for each in _caveats(day, coming, outside)]
    if days:
        return Sum(days, as_notes(caveats, days))
    for series, part in parts.items():
        if part.failure or not (part.since == np.inf or series in settings.membership):
            raise HistoryError(f"{name} is withheld, as none of its parts could be forecast.")
    return Sum([], ["No forecast: its parts have left, or not begun."])


def is_member(settings: Settings, series: str, day: date) -> bool:
    span = settings.membership.get(series, _ALWAYS)
    return span.first_day <= day <= span.last_day


def active(settings: Settings, series: Collection[str], origin: pd.Timestamp) -> list[str]:
    """Those that have not left by an origin's first target day."""
    first_target = origin.date() + timedelta(days=min(settings.forecast.days))
    names = [name for name in series if last_day(settings, name) >= first_target]
    if series and not names:
        raise HistoryError(f"by `membership`, every series has left before {first_target}.")
    return names


def last_day(settings: Settings, series: str) -> date:
    return settings.membership.get(series, _ALWAYS).last_day


def _has_first_day(settings: Settings, series: str) -> bool:
    return settings.membership.get(series, _ALWAYS).first_day > date.min


def _causes(present: Sequence[DayForecast], missing: Sequence[str]) -> dict[Fallback, Caveat]:
    """A total is a fallback for the reasons that any part is."""
    causes = {}
    if missing:
        causes[Fallback.MISSING_PARTS] = Caveat(
            f"the total lacks {listed(missing)}, for want of recent load, so it is too small. If "
            "a site has left, give its last_day under [membership]. If it was renamed, say so "
            "with `formerly`"
        )
    whole = sum(np.abs(part.mean).sum() for part in present) or 1
    for cause in Fallback:
        if affected := [part for part in present if cause in part.fallbacks]:
            share = sum(np.abs(part.mean).sum() for part in affected) / whole
            names = listed([part.series for part in affected])
            causes[cause] = Caveat(
                f"some parts are {cause} fallbacks", f"{names}: {share:.1%} of it"
            )
    return causes


def _caveats(day: TotalDay, coming: Sequence[str], outside: Sequence[str]) -> Iterator[Caveat]:
    for text, detail in day.fallbacks.values():
        yield Caveat(f"Fallback: {text}", detail)
    if coming:
        yield Caveat(f"Not counted, for there is no load yet: {listed(coming)}")
    if outside:
        yield Caveat(f"Not counted, by [membership]: {listed(outside)}")
    if partial := [part.series for part in day.parts if len(part.starts) < len(day.starts)]:
        yield Caveat("Some parts count as 0 while their load is not logged", listed(partial))
    largest = max(day.parts, key=lambda part: np.abs(part.mean).sum())
    if len(day.parts) > 2 and len(largest.starts) == len(day.starts) > 0:
        gap = np.abs(day.mean - 2 * largest.mean).sum()
        if gap < _LIKE_THE_REST * np.abs(largest.mean).sum():
            yield Caveat(
                f"{largest.series} is as large as the other parts together. If it is their sum, "
                "it is counted twice: list the total's parts without it"
            )
