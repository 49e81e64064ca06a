"""The load that came, for the rows of archived forecasts."""

from collections.abc import Iterator, Sequence
from hashlib import sha256

import numpy as np
import pandas as pd
import pyarrow as pa

from ridgecast.arrays import Floats, Ints
from ridgecast.desk.snapshot import Snapshot
from ridgecast.desk.standing import days_of, has_todays_step
from ridgecast.local_time import NO_TIME, nanoseconds, zoned_times
from ridgecast.operations.archive import Issue
from ridgecast.operations.measured_load import Measured
from ridgecast.operations.totals import adds_up, member_days
from ridgecast.origins import LONGEST_REACH

# The load is read for this many issues at a time, which bounds the memory.
_ISSUES_AT_ONCE = 32
# By origin and total, the starts of a forecast's intervals and their `load_at`.
_TotalLoads = dict[pd.Timestamp, dict[str, tuple[Ints, Floats]]]


def load_at(measured: Measured, starts: Ints) -> Floats:
    """The screened load and the load as it came, (2, starts), in the intervals at `starts`."""
    if not len(measured.starts):
        return np.full((2, len(starts)), np.nan)
    places = np.searchsorted(measured.starts, starts).clip(max=len(measured.starts) - 1)
    screened, left_out = measured.values[places], measured.left_out[places]
    both = np.array([screened, np.where(np.isnan(left_out), screened, left_out)])
    return np.where(measured.starts[places] == starts, both, np.nan)


def load_starts(snapshot: Snapshot, series: str) -> Ints:
    """The starts of the intervals that the load of a series, or of a total's parts, spans."""
    starts = np.empty(0, np.int64)
    for name in snapshot.totals.get(series, [series]):
        if not np.array_equal(own := _measured(snapshot, name).starts, starts):
            starts = np.union1d(starts, own)
    return starts


def series_load(snapshot: Snapshot, series: str, starts: Ints) -> Floats:
    """`load_at` for a series or a total. A total's is missing where a part that had begun is."""
    if series not in snapshot.totals:
        return load_at(_measured(snapshot, series), starts)
    days = days_of(pd.Series(zoned_times(starts, snapshot.config.timezone)))
    total, has_parts = np.zeros((2, len(starts))), np.zeros(len(starts), bool)
    for part in snapshot.totals[series]:
        measured = _measured(snapshot, part)
        if not (has_value := ~np.isnan(measured.values)).any():
            continue
        first, last = _member_days(snapshot).get(part, (-np.inf, np.inf))
        counts = (starts >= measured.starts[has_value.argmax()]) & (first <= days) & (days <= last)
        total += np.where(counts, load_at(measured, starts), 0)
        has_parts |= counts
    return np.where(has_parts, total, np.nan)


def forecast_load(snapshot: Snapshot, series: str, forecast: pd.DataFrame) -> Floats:
    """`load_at` for the rows of one series' forecasts, which may be from many origins.

    A total's is that of the parts that each row was the sum of, which may not be today's.
    """
    starts = nanoseconds(forecast["time"])
    if series not in snapshot.totals:
        return series_load(snapshot, series, starts)
    kept: _TotalLoads = snapshot.once("total loads", dict)
    rows_of = forecast.groupby("origin").indices
    for _ in issues_with_load(snapshot, sorted(rows_of.keys() - kept.keys())):
        pass
    load = np.full((2, len(starts)), np.nan)
    for origin, rows in rows_of.items():
        if found := kept.get(origin, {}).get(series):
            places = pd.Index(found[0]).get_indexer(starts[rows])
            load[:, rows] = np.where(places >= 0, found[1][:, places], np.nan)
    return load


def issues_with_load(
    snapshot: Snapshot, origins: Sequence[pd.Timestamp]
) -> Iterator[tuple[Issue, Floats]]:
    """Each sound issue of today's step, with `load_at` (2, rows) for the rows of its table.

    The totals' load is kept for `forecast_load`, as it is small and takes long to gather.
    """
    kept: _TotalLoads = snapshot.once("total loads", dict)
    for first in range(0, len(origins), _ISSUES_AT_ONCE):
        batch = origins[first : first + _ISSUES_AT_ONCE]
        window = _LoadWindow(snapshot, batch)
        # Each thread's allocator would otherwise keep the room of all the issues that it has read.
        pa.default_memory_pool().release_unused()
        for issue in snapshot.archive.issues(batch):
            if has_todays_step(starts := nanoseconds(issue.table["time"]), snapshot):
                load = window.of_issue(issue)
                kept[issue.origin] = {
                    name: (starts[rows].copy(), load[:, rows].copy())
                    for name, rows in issue.places.items()
                    if name in issue.totals
                }
                yield issue, load


class _LoadWindow:
    """The load of all series in the reach of some issues, which is read once for all of them."""

    def __init__(self, snapshot: Snapshot, origins: Sequence[pd.Timestamp]) -> None:
        self._spans = _member_days(snapshot)
        span = [origins[0].value, (origins[-1] + LONGEST_REACH).value]
        # Most series have their load at the same times, which are then kept and searched once.
        self._grids: dict[bytes, Ints] = {}
        self._load: dict[str, tuple[bytes, Floats]] = {}
        for name in snapshot.stored:
            measured = snapshot.load.of(name)
            starts = measured.starts[slice(*np.searchsorted(measured.starts, span))].copy()
            self._grids.setdefault(grid := sha256(starts.data).digest(), starts)
            # The last column stands for every time that has no load.
            self._load[name] = grid, load_at(measured, np.append(starts, NO_TIME))

    def of_issue(self, issue: Issue) -> Floats:
        """`load_at` (2, rows) for the rows of an issue's table."""
        starts, intervals = np.unique(nanoseconds(issue.table["time"]), return_inverse=True)
        columns = {grid: pd.Index(own).get_indexer(starts) for grid, own in self._grids.items()}
        load = np.full((2, len(intervals)), np.nan)
        for name in (issue.places.keys() & self._load.keys()) - issue.totals.keys():
            rows, (grid, own) = issue.places[name], self._load[name]
            load[:, rows] = own[:, columns[grid][intervals[rows]]]
        for total in issue.totals.keys() & issue.places.keys():
            load[:, issue.places[total]] = self._of_total(issue, total, intervals, load)
        return load

    def _of_total(self, issue: Issue, total: str, intervals: Ints, load: Floats) -> Floats:
        """The sum of the load of just those parts that the total's forecast was the sum of.

        Today's config may give the total other parts, and an old issue does not name its own. So an
        interval counts only if the parts' means add up to the total's.
        """
        mean, days = issue.table["mean"].to_numpy(), days_of(issue.table["time"])
        counts = np.zeros(len(mean), bool)
        for part in filter(issue.places.__contains__, issue.totals[total]):
            counts[rows := issue.places[part]] = True
            if span := self._spans.get(part):
                counts[rows] = (span[0] <= days[rows]) & (days[rows] <= span[1])
        own, counted, count = issue.places[total], intervals[counts], intervals.max() + 1

        def summed(values: Floats) -> Floats:
            sums = np.bincount(counted, values[counts], count)
            return sums[intervals[own]].astype(float)

        is_complete = adds_up(mean[own], summed(mean), summed(np.abs(mean)))
        is_complete &= summed(np.ones(len(mean))) > 0
        return np.where(is_complete, [summed(load[0]), summed(load[1])], np.nan)


def _measured(snapshot: Snapshot, series: str) -> Measured:
    return snapshot.load.of(series) if series in snapshot.stored else Measured()


def _member_days(snapshot: Snapshot) -> dict[str, tuple[int, int]]:
    return snapshot.once("membership", lambda: member_days(snapshot.config))
