"""Parts of a total that seem to be one meter under two names, as after an unstated rename.

A part whose load stops is forecast for some days more, as if the load were late. If it has gone
on under another name, the total then holds it twice. Nothing here changes a forecast, since two
sites can be alike by chance: a note asks the user to say what happened.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ridgecast.arrays import Flags, Floats
from ridgecast.local_time import DAY, HOUR, nanoseconds
from ridgecast.models.totals.total_day import TotalDay
from ridgecast.phrases import listed

_WEEK = 7 * 24  # in hours, as are all positions in a trace
# A part is forecast for four weeks at most after it stops, and its last week is needed whole.
_DAYS_BEFORE = 36
_LEAST_VALUES = 6  # fewer agree by chance, as do those of idle meters
_LIKE_LEVEL = 1.5  # the largest ratio between two loads of a similar level
# Two loads track each other if they differ by less than this share of what one of them varies,
_TRACKING = 0.5
_NEGLIGIBLE = 0.05  # or by less than this share of their level, which is for a flat load.
_MOST_NAMED = 10


class Trace(NamedTuple):
    """A part's hourly mean `load` over some days, and the position of its first value ever.

    `began` is negative if that lies before those days. The load covers whole days of UTC.
    """

    load: Floats
    began: float


def trace_of(load: pd.Series, first_origin: int, end: int) -> Trace:
    """What `twin_notes` needs of a load for the origins from one instant to another."""
    load = load[nanoseconds(load.index) < end].dropna()
    # An export may fill the times before a name's first load, and after its last, with zeros.
    used = np.flatnonzero(load.to_numpy())
    load = load.iloc[used[0] : used[-1] + 1] if len(used) else load.iloc[:0]
    instants, first_day = nanoseconds(load.index), first_origin // DAY - _DAYS_BEFORE
    hours, size = instants // HOUR - first_day * 24, (end // DAY + 1 - first_day) * 24
    inside = hours >= 0
    sums = np.bincount(hours[inside], load.to_numpy()[inside], size)
    counts = np.bincount(hours[inside], minlength=size)
    means = np.where(counts > 0, sums / np.maximum(counts, 1), np.nan)
    return Trace(means, float(hours[0]) if len(hours) else np.inf)


def twin_notes(traces: Mapping[str, Trace], days: Iterable[TotalDay]) -> list[str]:
    """Notes on the totals that, on any of these days, seem to count a meter twice.

    All the `traces` must cover the same hours.
    """
    # By total, each set of parts that was added up, with those of them that were fallbacks.
    sums: dict[str, dict[frozenset[str], set[str]]] = defaultdict(lambda: defaultdict(set))
    for day in days:
        parts = frozenset(part.series for part in day.parts)
        sums[day.series][parts] |= {part.series for part in day.parts if part.fallbacks}
    if not sums:
        return []
    # A part whose load has stopped is always a fallback, so no other needs to be looked at.
    late = {name for own in sums.values() for names in own.values() for name in names}
    successors, copies = _successors(traces, late), _copies(traces)
    notes = []
    for total, own in sums.items():
        pairs = {
            old: found
            for parts, fallbacks in own.items()
            for old in sorted(fallbacks)
            if (found := [new for new in successors[old] if new in parts])
        }
        together = (group & parts for group in copies for parts in own)
        twins = {name for group in together if len(group) > 1 for name in group}
        findings = [
            f"{old} has stopped, and its load seems to go on as {_either(found)}"
            for old, found in pairs.items()
        ]
        if twins:
            findings.append(f"{listed(sorted(twins))} had the very same load on some days")
        if findings:
            notes.append(_note(total, findings))
    return notes


def _note(total: str, findings: Sequence[str]) -> str:
    more = len(findings) - _MOST_NAMED
    shown = [*findings[:_MOST_NAMED], f"and {more} more"] if more > 0 else findings
    return (
        f"{total}: {'; '.join(shown)}. If that is one meter under two names, it is counted twice. "
        'State the rename with formerly = "OLD" under [series.NEW], or give the old name a '
        "last_day under [membership]."
    )


def _either(names: Sequence[str]) -> str:
    return names[0] + (f" (or {listed(names[1:])})" if len(names) > 1 else "")


def _copies(traces: Mapping[str, Trace]) -> set[frozenset[str]]:
    """The groups of parts that had the very same load on some day."""
    names_by_day = defaultdict(list)
    for name, trace in traces.items():
        days = trace.load.reshape(-1, 24)
        different = 1 + (np.diff(np.sort(days), axis=1) > 0).sum(axis=1)
        for day in np.flatnonzero(different >= _LEAST_VALUES).tolist():
            names_by_day[day, hash(days[day].tobytes())].append(name)
    return {frozenset(names) for names in names_by_day.values() if len(names) > 1}


def _successors(traces: Mapping[str, Trace], late: Iterable[str]) -> dict[str, list[str]]:
    """For each late part, those that seem to carry its load on, the likeliest first."""
    names, began = list(traces), np.array([trace.began for trace in traces.values()])
    loads = np.array([trace.load for trace in traces.values()])
    stops = (np.isfinite(loads) * np.arange(1, loads.shape[1] + 1)).max(axis=1)
    # With empty weeks at both ends, the weeks around any stop can be cut out whole.
    loads = np.pad(loads, [(0, 0), (_WEEK, 2 * _WEEK)], constant_values=np.nan)
    found: dict[str, list[str]] = {}
    for old in late:
        own = names.index(old)
        stop, later = stops[own], np.flatnonzero(stops > stops[own])
        weeks = loads[:, stop : stop + 3 * _WEEK]
        misfits = _misfits(weeks[own, :_WEEK], weeks[later], abs(began[later] - stop) <= _WEEK)
        found[old] = [names[later[at]] for at in np.argsort(misfits) if np.isfinite(misfits[at])]
    return found


def _misfits(old: Floats, others: Floats, is_new: Flags) -> Floats:
    """How far each other load lies from the old one, as a share of it. NaN if it is no successor.

    `old` is the last week of a part that has stopped. `others` has a row for each part, with that
    week and the two after it. A part `is_new` if it began within a week of the stop.
    """
    during, after = others[:, :_WEEK], others[:, _WEEK:]
    overlaps = np.isfinite(during - old).sum(axis=1) >= _LEAST_VALUES
    # Loads that overlap are compared at the same times, and others at the same times of the week.
    usual = np.tile(np.where(np.isnan(old), _mean(old), old), 2)
    theirs = np.where(overlaps[:, None], np.hstack([during, np.full_like(during, np.nan)]), after)
    ours = np.where(overlaps[:, None], np.tile(old, 2), usual)
    unpaired = np.isnan(ours - theirs)
    ours[unpaired] = theirs[unpaired] = np.nan
    with np.errstate(divide="ignore", invalid="ignore"):
        level = _mean(abs(ours))
        ratio = _mean(abs(theirs)) / level
        is_like = (abs(np.log(ratio)) <= np.log(_LIKE_LEVEL)) & np.isfinite(after).any(axis=1)
        scaled = theirs / ratio[:, None]
        varies = _mean(abs(ours - _mean(ours)[:, None]))
        tracks = _mean(abs(ours - scaled)) <= np.maximum(_TRACKING * varies, _NEGLIGIBLE * level)
        follows = is_new & (tracks | ~overlaps)
        # A new name may bring the meter's past with it, and then looks like any old site.
        for at in np.flatnonzero(is_like & tracks & overlaps & ~is_new):
            follows[at] = _share_their_noise(ours[at], scaled[at])
        return np.where(is_like & follows, _mean(abs(ours - theirs)) / level, np.nan)


def _share_their_noise(one: Floats, other: Floats) -> bool:
    """Whether two hourly loads agree even in their chance ups and downs.

    Two sites of one kind track each other through the day and the weather. What is left when each
    hour's change is compared with that of the day before is mostly a site's own.
    """
    changes = np.diff([one, other])
    noise = changes[:, 24:] - changes[:, :-24]
    ours, theirs = noise[:, np.isfinite(noise).all(axis=0) & (noise != 0).any(axis=0)]
    if len(ours) < 24:
        return False
    # Medians pass over the few large changes that weekends bring to all sites alike.
    return bool(np.median(abs(ours - theirs)) < _TRACKING * np.median(abs(ours)))


def _mean(values: Floats) -> Floats:
    """The mean of each row's values that are not missing, or 0 if it has none."""
    return np.asarray(np.nansum(values, axis=-1) / np.maximum(np.isfinite(values).sum(axis=-1), 1))
