"""The workspace as it is between two changes, with what has been worked out from it."""

from collections import defaultdict
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from threading import Lock
from typing import Any, TypeVar

import pandas as pd

from ridgecast.config import Config
from ridgecast.config.section import suggest
from ridgecast.errors import InputError
from ridgecast.operations.adjusting import Adjustment, adjusted, touched
from ridgecast.operations.archive import Archive, Issue
from ridgecast.operations.measured_load import MeasuredLoad
from ridgecast.operations.totals import totals_of

T = TypeVar("T")

# What the archive keeps beside the columns of a forecast's table.
_PROVENANCE = ["issued", "model_version", "recipe", "data_fingerprint", "validation_mae"]
# No issue reaches further than this past its origin.
LONGEST_REACH = pd.Timedelta(days=9)


class NotFoundError(InputError):
    """A request names a series or a forecast that the workspace does not have."""


@dataclass(frozen=True)
class AdjustedIssue:
    """An issue's tables, with the adjustments that are in force. `own` is the archived issue."""

    own: Issue
    table: pd.DataFrame
    daily: pd.DataFrame | None

    def rows(self, series: str) -> pd.DataFrame:
        return self.table.iloc[self.own.places[series]]

    def days(self, series: str) -> pd.DataFrame | None:
        return None if self.daily is None else self.daily[self.daily["series"] == series]


class Snapshot:
    """One request sees one snapshot, so its numbers belong together even while a run is writing.

    All its tables are in MW. They are shared between requests, and must not be changed.

    Attributes
    ----------
    origins
        Those of all archived issues, in order.
    adjustments
        All that were ever made, the withdrawn ones too.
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
    def names(self) -> dict[str, None]:
        """The totals, and then each series that has load, a latest forecast or a failed one."""

        def gather() -> dict[str, None]:
            own = self.latest.own if self.latest else None
            issued = [*own.places, *own.failures] if own else []
            return dict.fromkeys([*self.totals, *sorted({*issued, *self.load.names()})])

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

    def issue(self, origin: pd.Timestamp) -> AdjustedIssue:
        is_latest = self.latest and origin == self.origins[-1]
        return self.latest if self.latest and is_latest else self._adjusted(origin)

    def forecast(self, series: str, origin: pd.Timestamp) -> pd.DataFrame:
        """A series' rows of one issue, with the adjustments in force. Empty if it has none."""
        if origin == self.origins[-1] or self.is_reached(series, origin):
            issue = self.issue(origin)
            return issue.table.iloc[issue.own.places.get(series, slice(0))]
        return without_provenance(self.archive.rows(series, [origin]))

    def notes(self, series: str, origin: pd.Timestamp) -> list[str]:
        """What a reader of a series' forecast should know."""
        return list(self.archive.issue(origin).facts(series).notes)

    def is_reached(self, series: str, origin: pd.Timestamp) -> bool:
        """Whether any adjustment may bear on a series' forecast from this origin."""
        last = origin + LONGEST_REACH
        near = [each for each in self.adjustments if each.start < last and origin < each.end]
        if not near:
            return False
        # A total's parts may have been others at that issue.
        totals = self.archive.issue(origin).totals if series in self.totals else {}
        return series in touched(near, totals, origin, last)

    def _adjusted(self, origin: pd.Timestamp) -> AdjustedIssue:
        own = self.archive.issue(origin)
        table = without_provenance(own.table)
        tables = adjusted(table, own.daily, own.totals, self.adjustments, self.config)
        return AdjustedIssue(own, *tables)


def without_provenance(table: pd.DataFrame) -> pd.DataFrame:
    """Archived rows with the columns that `--out` has."""
    return table.drop(columns=_PROVENANCE, errors="ignore")
