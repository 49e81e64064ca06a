"""Parts of a total that seem to be one meter under two names, as after an unstated rename.

A part whose load stops is forecast for some days more, as if the load were late. If it has gone
on under another name, the total then holds it twice. Nothing here changes a forecast, since two
sites can be alike by chance: a note asks the user to say what happened.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ridgecast.arrays import Floats
from ridgecast.local_time import DAY, HOUR, nanoseconds
from ridgecast.models.totals.successors import LEAST_VALUES, successors
from ridgecast.models.totals.total_day import TotalDay
from ridgecast.phrases import listed

# A trace begins this many days before the first origin. A part is forecast for four weeks at most
# after it stops, and its last week is needed whole.
_DAYS_BEFORE = 36
# A note spells out at most this many findings.
_MOST_NAMED = 10


class Trace(NamedTuple):
    """The recent load of a part, from which twins are recognised.

    Attributes
    ----------
    load : (hours,) its hourly mean over some whole days of UTC, and NaN where there is none.
    began : the position in `load` of the part's first load ever. It is negative if that is earlier.
    """

    load: Floats
    began: float


def trace_of(load: pd.Series, first_origin: int, end: int) -> Trace:
    """The trace of a load, for the origins from the instant `first_origin` to the instant `end`."""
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
    # For each total, each set of parts that was added up, with those of them that were fallbacks.
    sums: dict[str, dict[frozenset[str], set[str]]] = defaultdict(lambda: defaultdict(set))
    for day in days:
        parts = frozenset(part.series for part in day.parts)
        sums[day.series][parts] |= {part.series for part in day.parts if part.fallbacks}
    if not sums:
        return []
    # A part whose load has stopped is always a fallback, so no other needs to be looked at.
    late = {name for part_sets in sums.values() for names in part_sets.values() for name in names}
    successors_of, copies = _successors(traces, late), _copies(traces)
    notes = []
    for total, part_sets in sums.items():
        pairs = {
            old: found
            for parts, fallbacks in part_sets.items()
            for old in sorted(fallbacks)
            if (found := [new for new in successors_of[old] if new in parts])
        }
        added_copies = (group & parts for group in copies for parts in part_sets)
        twins = {name for group in added_copies if len(group) > 1 for name in group}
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
    """The groups of parts that had the very same load on some day.

    A day with only a few distinct values does not count, as idle meters agree by chance.
    """
    names_by_day = defaultdict(list)
    for name, trace in traces.items():
        days = trace.load.reshape(-1, 24)
        distinct = 1 + (np.diff(np.sort(days), axis=1) > 0).sum(axis=1)
        for day in np.flatnonzero(distinct >= LEAST_VALUES).tolist():
            names_by_day[day, hash(days[day].tobytes())].append(name)
    return {frozenset(names) for names in names_by_day.values() if len(names) > 1}


def _successors(traces: Mapping[str, Trace], late: Collection[str]) -> dict[str, list[str]]:
    """For each late part, those that seem to carry its load on, with the likeliest first."""
    if not late:
        return {}
    names = list(traces)
    loads = np.array([trace.load for trace in traces.values()])
    began = np.array([trace.began for trace in traces.values()])
    found = successors(loads, began, [row for row, name in enumerate(names) if name in late])
    return {names[old]: [names[new] for new in rows] for old, rows in found.items()}
