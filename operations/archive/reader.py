"""Reading the archive, also while a run writes to it."""

from collections.abc import Iterable, Iterator
from datetime import datetime
from functools import partial
from hashlib import sha256

import pandas as pd
import pyarrow as pa

from ridgecast.caching import file_stamp
from ridgecast.config import Config
from ridgecast.operations.archive.issue import Issue
from ridgecast.operations.archive.journal import (
    DECISIONS,
    Failure,
    Journal,
    SavedOutlook,
    decision_files,
    read_decisions,
    read_failure,
    read_idle,
    read_outlook,
)
from ridgecast.operations.archive.shelf import Listing, Shelf, issued_in
from ridgecast.operations.archive.tables import joined, size_of

# This many of the latest origins are checked before they are listed. An older file that is damaged
# is listed until someone asks for it.
_ORIGINS_CHECKED = 16


class Archive:
    """A config's issues and journal: in MW, on the config's clock, and under the current names.

    It never writes and takes no lock, threads may share it, and its memory is bounded. A file that
    cannot be read is passed over, and named in `damaged` from then on.
    """

    def __init__(self, config: Config) -> None:
        self._shelf, self._zone = Shelf(config), config.timezone
        self._journal = Journal(self._shelf.workspace)
        self._checked: Listing | None = None

    @property
    def damaged(self) -> list[str]:
        """A sentence on each file that has been passed over."""
        return self._shelf.damaged()

    def stamp(self) -> str:
        """A text that changes whenever any answer of the archive might."""
        renames = file_stamp(self._shelf.workspace.manifest)
        parts = self._shelf.listing().key, renames, self._journal.stamp()
        return sha256(repr(parts).encode()).hexdigest()[:16]

    def origins(self) -> list[pd.Timestamp]:
        """In ascending order. The last one's table has been read, and so is known to be sound."""
        while (listing := self._shelf.listing()) is not self._checked:
            for origin in listing.origins[-_ORIGINS_CHECKED:]:
                issue = self._issue(listing, origin)
                if issue and origin is listing.origins[-1]:
                    _ = issue.table
            self._checked = listing
        return list(listing.origins)

    def issue(self, origin: datetime) -> Issue:
        """The issue from an origin. Raises a KeyError if there is none."""
        if issue := self._issue(self._shelf.listing(), pd.Timestamp(origin)):
            return issue
        raise KeyError(origin)

    def issues(self, origins: Iterable[datetime]) -> Iterator[Issue]:
        """The issues from these origins. One that is absent, or proves damaged, is left out."""
        listing = self._shelf.listing()
        return filter(None, (self._issue(listing, pd.Timestamp(origin)) for origin in origins))

    def rows(self, series: str, origins: Iterable[datetime]) -> pd.DataFrame:
        """One series' rows from these origins, in their order. No whole issue is read for it.

        An origin that has none is left out. A quantile that only some have is NaN in the others.
        """
        by_origin, names = self._shelf.listing().by_origin, self._shelf.names()
        tables = []
        for origin in origins:
            if found := self._shelf.series_rows(by_origin.get(_instant(origin), []), series, names):
                tables.append(found[1])
        return joined(tables, self._zone, series)

    def decisions(self, series: str | None = None) -> pd.DataFrame:
        """What was decided about each model, oldest first. A rollback has a row of its own."""
        self._shelf.listing()  # this sees whether a damaged file has been restored
        names = self._shelf.names()

        def read() -> pd.DataFrame:
            found = (self._shelf.read(path, read_decisions) for path in paths)
            tables = [DECISIONS.empty_table(), *(each for each in found if each is not None)]
            table = pa.concat_tables(tables).to_pandas(use_threads=False)
            times = {key: table[key].dt.tz_convert(self._zone) for key in ("time", "trained_until")}
            current = {name: names.now(name) for name in table["series"].unique()}
            return table.assign(series=table["series"].map(current).astype("str"), **times)

        paths = self._shelf.read(self._journal.decisions, decision_files) or []
        key = "decisions", names.key, tuple(paths), self._shelf.retries
        table = self._shelf.cache.get(key, read, size_of)
        own = table if series is None else table[table["series"] == series]
        return own.reset_index(drop=True)

    def outlook(self, series: str) -> SavedOutlook | None:
        """The last outlook that was made of a series."""
        read = partial(read_outlook, series=series, timezone=self._zone)
        paths = map(self._journal.outlook, self._shelf.names().spellings(series))
        found = [outlook for path in paths if (outlook := self._shelf.read(path, read))]
        return max(found, key=lambda outlook: outlook.made, default=None)

    def failure(self) -> Failure | None:
        """The last attempt that ended with no forecast, unless one has been issued since."""
        read = partial(read_failure, timezone=self._zone)
        if not (failure := self._shelf.read(self._journal.failure, read)):
            return None
        last = max(self._shelf.listing().names, key=lambda name: name.partition("-")[2], default="")
        return None if last and issued_in(last) > failure.time else failure

    def idle_origin(self) -> pd.Timestamp | None:
        """That of the last run which had nothing to forecast, as the load is not logged then."""
        return self._shelf.read(self._journal.idle, partial(read_idle, timezone=self._zone))

    def _issue(self, listing: Listing, origin: pd.Timestamp) -> Issue | None:
        names = listing.by_origin.get(_instant(origin), [])
        files = {name: contents for name in names if (contents := self._shelf.contents(name))}
        return Issue(self._shelf, origin.tz_convert(self._zone), files) if files else None


def _instant(origin: datetime) -> int:
    """An origin in whole seconds since 1970, as a file's name has it."""
    if origin.tzinfo is None:
        raise TypeError("an origin needs its time zone")
    return int(origin.timestamp() // 1)
