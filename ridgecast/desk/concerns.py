"""Why a series needs a look, in words, and how urgently."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from ridgecast.desk.scoring import day_sums
from ridgecast.desk.snapshot import AdjustedIssue, Snapshot
from ridgecast.evaluation.report import formats
from ridgecast.models.forecasts.fallbacks import Fallback, causes_in
from ridgecast.operations.versions import Decision
from ridgecast.phrases import counted

# Misses and faults count on the last day whose load is due, and on so many days before it.
RECENT_DAYS = 2
# A day is a large miss if its errors are this many times those that its intervals led one to
# expect. For a normal error that holds all day, that is 2.4 standard deviations.
_LARGE_RATIO = 3.0
# Nor is it one if it has fewer hours of load than this, or is off by less than this share.
_FEWEST_HOURS = 6
_LEAST_MISS = 0.02
# A total's miss counts for at most this share of its parts' worst, if they have any.
_BEHIND = 0.99
# A capacity is at risk from this chance on.
_RISK = 0.1
# A rejected model is news for this long.
_REJECTION_NEWS = timedelta(days=7)

# Urgency runs from 0 to 100, which is no forecast at all. Misses and faults rise from the least to
# the most with the share of the load by which they are off, and a capacity with its chance.
_NO_FORECAST, _UNREAD, _DRIFT, _REJECTED = 100, 30, 22, 12
_MISS, _FAULTY, _CAPACITY = (20, 99), (10, 90), (15, 40)
_ADJUSTMENT = 45  # one that is in doubt
_FALLBACKS = {
    Fallback.IMPLAUSIBLE: (40, "The model's forecast was implausible, so recent days stand in"),
    Fallback.NEW_LEVEL: (38, "The load has moved to a new level, which the forecast follows"),
    Fallback.MISSING_PARTS: (36, "The total lacks a part"),
    Fallback.LATE_LOAD: (25, "Made without the latest load, which was late or faulty"),
    Fallback.NAIVE: (24, "The model loses to the naive baseline, which stands in"),
    Fallback.NO_WEATHER: (18, "Made without some of the weather"),
    Fallback.NO_INPUTS: (18, "Made without one of the inputs"),
    Fallback.NO_MODEL: (16, "No accepted model fits, so one was fitted on the spot"),
    Fallback.EARLY_ORIGIN: (8, "Made before the issue time"),
    Fallback.NEW_SERIES: (5, "A new series, with under eight weeks of load"),
}


@dataclass(frozen=True)
class Concern:
    """`kind` is failed, miss, late, faulty, fallback, drift, rejected, capacity or adjustment."""

    kind: str
    text: str
    urgency: float


def concerns(snapshot: Snapshot, with_load: bool = True) -> dict[str, list[Concern]]:
    """The concerns of each series that has any, the most urgent first.

    Those that come from the load are left out unless `with_load`, as it may take long to screen.
    """

    def gather() -> dict[str, list[Concern]]:
        if not (issue := snapshot.latest):
            return {}
        found = [*_of_the_issue(issue), *_capacities(issue), *_rejections(snapshot)]
        if with_load:
            sums = day_sums(snapshot, first_recent_day(snapshot))
            found = [(name, _with_last_load(snapshot, name, each)) for name, each in found]
            found += [*_misses(snapshot, sums), *_left_out(snapshot, sums)]
            found += _unread(snapshot, issue)
        by_series = defaultdict(list)
        for series, concern in sorted(found, key=lambda pair: -pair[1].urgency):
            by_series[series].append(concern)
        return dict(by_series)

    return snapshot.once(("concerns", with_load), gather)


def first_recent_day(snapshot: Snapshot) -> date:
    """The first day on which a miss or a fault is still news, by the latest issue."""
    known_until = snapshot.origins[-1] - snapshot.config.forecast.load_delay
    return known_until.date() - timedelta(days=RECENT_DAYS)


def _of_the_issue(issue: AdjustedIssue) -> Iterator[tuple[str, Concern]]:
    own = issue.own
    for series, reason in own.failures.items():
        yield series, Concern("failed", f"No forecast: {reason}", _NO_FORECAST)
    for doubt in issue.doubts:
        if (series := doubt.adjustment.series) in own.places:
            yield series, Concern("adjustment", doubt.text, _ADJUSTMENT)
    # The labels are read from the table, which an older archive has too.
    labels = own.table[["series", "model"]].drop_duplicates()
    causes = {(series, cause) for series, label in labels.to_numpy() for cause in causes_in(label)}
    for series, cause in sorted(causes):
        urgency, text = _FALLBACKS[cause]
        if series in own.totals and cause is not Fallback.MISSING_PARTS:
            # Among many sites some always falls back, and it is that site which needs the look.
            continue
        kind = "late" if cause is Fallback.LATE_LOAD else "fallback"
        lasting = ", day after day" if own.facts(series).streak else ""
        yield series, Concern(kind, f"{text}{lasting}.", urgency)
    for series in own.places:
        if signs := own.facts(series).drift:
            yield series, Concern("drift", f"Drift: {' and '.join(signs)}.", _DRIFT)


def _with_last_load(snapshot: Snapshot, series: str, concern: Concern) -> Concern:
    """Where the load was late, it helps to know whether it has come since."""
    if concern.kind != "late":
        return concern
    measured = snapshot.load.of(series)
    if not len(starts := measured.starts[~np.isnan(measured.values)]):
        return concern
    last = pd.Timestamp(starts[-1], tz="UTC").tz_convert(snapshot.config.timezone)
    text = f"{concern.text} Its last sound load is of {formats.moment(last)}."
    return replace(concern, text=text)


def _capacities(issue: AdjustedIssue) -> Iterator[tuple[str, Concern]]:
    if issue.daily is None:
        return
    at_risk = issue.daily[issue.daily["exceedance"] >= _RISK]
    worst = at_risk.sort_values("exceedance", ascending=False, kind="stable")
    for row in worst.drop_duplicates("series").itertuples():
        text = f"{formats.chance(row.exceedance)} chance of passing its capacity"
        urgency = _between(_CAPACITY, row.exceedance)
        yield row.series, Concern("capacity", f"{text} on {formats.day(row.day)}.", urgency)


def _rejections(snapshot: Snapshot) -> Iterator[tuple[str, Concern]]:
    last = snapshot.archive.decisions().drop_duplicates("series", keep="last")
    for row in last[last["decision"] == Decision.REJECTED].itertuples():
        if row.trained_until >= snapshot.origins[-1] - _REJECTION_NEWS:
            text = f"Its new model, version {row.version}, was rejected: {row.reason}."
            yield row.series, Concern("rejected", text, _REJECTED)


def _misses(snapshot: Snapshot, sums: pd.DataFrame) -> Iterator[tuple[str, Concern]]:
    """Each series' worst recent day, if that is a large miss."""
    hours = sums["count"] * (pd.Timedelta(snapshot.config.forecast.step) / pd.Timedelta(hours=1))
    error, size = sums["absolute_error"], np.maximum(sums["load"], sums["forecast"])
    is_large = (error >= _LARGE_RATIO * sums["expected_error"]) & (error > _LEAST_MISS * size)
    # What a noisy site is off on any day does not add to the urgency.
    days = sums.assign(excess=(error - sums["expected_error"]) / size)
    days = days[is_large & (hours >= _FEWEST_HOURS)].sort_values("excess", ascending=False)
    worst = {day.series: day for day in days.drop_duplicates("series").itertuples()}
    for series, day in worst.items():
        # A total that nets generation can be off by a larger share than the part that moved it.
        parts = [worst[part].excess for part in snapshot.totals.get(series, []) if part in worst]
        excess = min(day.excess, _BEHIND * min(max(parts), 1)) if parts else day.excess
        text = f"A large miss on {formats.day(day.day)}: {_miss_in_words(day)}."
        yield series, Concern("miss", text, _between(_MISS, excess))


def _miss_in_words(day: pd.Series) -> str:
    keeps_its_side = abs(day.error) > 0.8 * day.absolute_error
    # A share says something only if neither the load nor its forecast is ever negative.
    is_positive = day.least_load >= 0 and np.isclose(day.forecast - day.load, day.error)
    if keeps_its_side and is_positive and day.forecast > 0:
        return f"the load was {day.load / day.forecast:.0%} of the forecast"
    if day.expected_error > 0:
        return f"the errors were {day.absolute_error / day.expected_error:.1f} times the expected"
    return "the load left a level that had been certain"


def _left_out(snapshot: Snapshot, sums: pd.DataFrame) -> Iterator[tuple[str, Concern]]:
    """A check cannot always tell a fault from a real collapse, so a person should see these."""
    whole = sums.groupby("series")[["left_out", "left_out_error", "left_out_forecast"]].sum()
    day = pd.Timedelta(days=1) / pd.Timedelta(snapshot.config.forecast.step)
    for row in whole[whole["left_out"] > 0].itertuples():
        if row.Index in snapshot.totals:
            continue
        off = row.left_out_error / max(row.left_out_forecast, row.left_out_error, 1e-300)
        text = f"The checks left out {counted(int(row.left_out), 'interval')} of its recent load"
        if row.left_out_forecast > 0:
            text += f", {row.left_out_error / row.left_out_forecast:,.0%} off the forecast"
        urgency = _between(_FAULTY, off * min(row.left_out / day, 1))
        yield row.Index, Concern("faulty", f"{text}.", urgency)


def _unread(snapshot: Snapshot, issue: AdjustedIssue) -> Iterator[tuple[str, Concern]]:
    """Without load a series has no misses, and must not pass for sound because of that."""
    for series, error in snapshot.load.errors().items():
        if series in issue.own.places:
            yield series, Concern("faulty", f"Its load cannot be scored: {error}", _UNREAD)


def _between(limits: tuple[float, float], share: float) -> float:
    return float(np.interp(share, (0, 1), limits))
