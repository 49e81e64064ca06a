"""The workspace as it is between two changes, with what has been worked out from it."""

from collections import defaultdict
from collections.abc import Callable, Hashable
from functools import cached_property
from threading import Lock
from typing import Any, TypeVar

import pandas as pd

from ridgecast.caching import BoundedCache
from ridgecast.config import Config
from ridgecast.config.section import suggest
from ridgecast.errors import InputError
from ridgecast.operations.adjusting import Adjustment, doubts, touched
from ridgecast.operations.adjusting.tables import Adjusted
from ridgecast.operations.adjusting.wording import adjustment_notes, chance_notes
from ridgecast.operations.archive import Archive, Issue
from ridgecast.operations.archive.tables import without_provenance
from ridgecast.operations.measured_load import MeasuredLoad
from ridgecast.operations.totals import totals_of
from ridgecast.origins import LONGEST_REACH

T = TypeVar("T")

_BYTES_KEPT = 20_000_000


class NotFoundError(InputError):
    """A request names a series or a forecast that the workspace does not have."""


class AdjustedIssue:
    """An issue's `table` and `daily` one with the adjustments in force. `own` is the archived."""

    def __init__(self, own: Issue, adjustments: list[Adjustment]) -> None:
        self.own, table, config = own, without_provenance(own.table), own.config
        self._has_peak_rules = bool(config.peaks)
        self._result = Adjusted.of(table, own.totals, adjustments, config)
        self.table = self._result.table if self._result else table
        self.doubts = doubts(table, own.totals, adjustments, config)

    @cached_property
    def daily(self) -> pd.DataFrame | None:
        daily = self.own.daily
        return self._result.daily(daily) if self._result and daily is not None else daily

    def rows(self, series: str) -> pd.DataFrame:
        return self.table.iloc[self.own.places.get(series, slice(0))]

    def days(self, series: str) -> pd.DataFrame | None:
        return None if self.daily is None else self.daily[self.daily["series"] == series]

    def adjustment_notes(self, series: str) -> list[str]:
        """What to check, a note on each adjustment that reaches a series, and lost chances."""
        notes = adjustment_notes(self._result, series) if self._result else []
        own = self.own.daily if notes and self._has_peak_rules else None
        if own is not None and (days := self.days(series)) is not None:
            notes += chance_notes(own.loc[days.index], days)
        return [*(each.text for each in self.doubts if series in each.series), *notes]


class Snapshot:
    """One request sees one snapshot, so its numbers belong together even while a run is writing.

    All its tables are in MW. They are shared between requests, and must not be changed.

    Attributes
    ----------
    origins
        Those of all archived issues, in order.
    adjustments
        All that were ever made, the withdrawn ones too.
    cache
        For results whose number depends on what is asked, unlike those of `once`.
    stamp
        A short text that differs from any other snapshot's.
    """

    def __init__(
        self,
        config: Config,
        archive: Archive,
        load: MeasuredLoad,
        adjustments: list[Adjustment],
        stamp: str,
    ) -> None:
        self.config, self.archive, self.load, self.stamp = config, archive, load, stamp
        self.origins, self.adjustments = archive.origins(), adjustments
        self.cache = BoundedCache(_BYTES_KEPT)
        self._results: dict[Hashable, Any] = {}
        self._locks = defaultdict[Hashable, Lock](Lock)
        self._handing_out = Lock()

    def once(self, key: Hashable, work: Callable[[], T]) -> T:
        """The result of some work, which is done once however many requests ask at a time."""
        with self.lock(key):
            if key not in self._results:
                self._results[key] = work()
            result: T = self._results[key]
            return result

    def lock(self, key: Hashable) -> Lock:
        with self._handing_out:
            return self._locks[key]

    @property
    def latest(self) -> AdjustedIssue | None:
        if not self.origins:
            return None
        return self.once("latest", lambda: self._adjusted(self.origins[-1]))

    @property
    def totals(self) -> dict[str, list[str]]:
        """Each total's parts in the latest issue, or by the config if there is no issue yet."""
        if self.latest:
            return self.latest.own.totals
        return self.once("totals", lambda: totals_of(self.config))

    @property
    def stored(self) -> set[str]:
        """The series that have load in the store."""
        return self.once("stored", lambda: set(self.load.names()))

    @property
    def names(self) -> dict[str, None]:
        """The totals, and then each series that has load, a latest forecast or a failed one."""

        def gather() -> dict[str, None]:
            own = self.latest.own if self.latest else None
            issued = [*own.places, *own.failures] if own else []
            return dict.fromkeys([*self.totals, *sorted({*issued, *self.stored})])

        return self.once("names", gather)

    def require(self, series: str) -> None:
        if series not in self.names:
            advice = suggest(series, self.names) if self.names else "The workspace is empty."
            raise NotFoundError(f"There is no series {series!r}. {advice}")

    def require_latest(self) -> AdjustedIssue:
        if not (latest := self.latest):
            raise NotFoundError("There is no forecast yet. `ridgecast run` makes one.")
        return latest

    def has_origin(self, origin: pd.Timestamp) -> bool:
        return origin in self.once("origins", lambda: set(self.origins))

    def archived(self, origin: pd.Timestamp) -> Issue | None:
        """None if the issue's file has turned out to be damaged, or has been deleted."""
        try:
            return self.archive.issue(origin)
        except KeyError:
            return None

    def issue(self, origin: pd.Timestamp) -> AdjustedIssue:
        is_latest = self.latest and origin == self.origins[-1]
        return self.latest if self.latest and is_latest else self._adjusted(origin)

    def forecast(self, series: str, origin: pd.Timestamp) -> tuple[pd.DataFrame, list[str]]:
        """A series' rows of one issue with the adjustments in force, and the notes on them."""
        if origin == self.origins[-1] or self.is_reached(series, origin):
            issue = self.issue(origin)
            notes = [*issue.adjustment_notes(series), *issue.own.facts(series).notes]
            return issue.rows(series), notes
        rows = without_provenance(self.archive.rows(series, [origin]))
        return rows, list(self.archive.issue(origin).facts(series).notes) if len(rows) else []

    def is_reached(self, series: str, origin: pd.Timestamp) -> bool:
        """Whether any adjustment may bear on a series' forecast from this origin."""
        last = origin + LONGEST_REACH
        near = [each for each in self.adjustments if each.start < last and origin < each.end]
        if not near:
            return False
        named = {series, *(each.series for each in near)}
        # A total's parts may have been others at that issue. Only a total makes it worth reading.
        own = self.archived(origin) if named - self.stored else None
        return series in touched(near, own.totals if own else {}, origin, last)

    def _adjusted(self, origin: pd.Timestamp) -> AdjustedIssue:
        if (own := self.archived(origin)) is None:
            raise NotFoundError(f"The issue of {origin.isoformat()} can no longer be read.")
        return AdjustedIssue(own, self.adjustments)
