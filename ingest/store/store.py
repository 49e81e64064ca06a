"""The Parquet store: every row as it was read, one immutable part for each series.

An ingest writes new parts and then replaces the manifest, so a crash leaves the old store or the
new one. Writers take turns by a lock; readers need none.
"""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
from filelock import FileLock

from ridgecast.atomic import write_bytes
from ridgecast.errors import InputError, RidgecastError
from ridgecast.ingest.store.feeds import Feed
from ridgecast.ingest.store.locations import Locations
from ridgecast.ingest.store.manifest import StoredFeed, read_manifest
from ridgecast.ingest.store.parts import read_part
from ridgecast.ingest.store.summary import FeedChange
from ridgecast.ingest.store.updating import FeedUpdate


class Store:
    """The rows of all files ever ingested into `folder`."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._manifest_path = folder / "manifest.json"
        self._manifest = read_manifest(self._manifest_path)

    def ingest(self, feeds: Sequence[Feed]) -> list[FeedChange]:
        """Store the feeds' new and changed files: all of them, or none."""
        found = [feed.find() for feed in feeds]
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            with FileLock(self.folder.with_name(f"{self.folder.name}.lock")):
                self._manifest = read_manifest(self._manifest_path)
                manifest = self._manifest.model_copy(deep=True)
                try:
                    changes = []
                    for feed, files in zip(feeds, found, strict=True):
                        stored = manifest.feeds.setdefault(feed.key, StoredFeed())
                        change = FeedUpdate(self.folder, stored, feed).apply(files)
                        if feed.key not in self._manifest.feeds:
                            change.read_otherwise = self._left_behind(feed, stored, feeds)
                        changes.append(change)
                    if manifest != self._manifest:
                        write_bytes(manifest.model_dump_json().encode(), self._manifest_path)
                finally:
                    self._sweep()
        except OSError as error:
            raise RidgecastError(
                f"{self.folder}: cannot write the store ({error.strerror}). "
                "What it held is intact; make room or fix the permissions, and run again."
            ) from None
        return changes

    def series(self, feeds: Sequence[Feed]) -> list[str]:
        """The names of the series that these feeds hold; a lone one is named ""."""
        names: set[str] = set()
        for feed in feeds:
            stored = self._stored(feed)
            used = Locations(self.folder, feed).ranks(stored.files) >= 0
            names |= {name for name in stored.series if used[stored.files_of(name)].any()}
        return sorted(names)

    def lone_column(self, feeds: Sequence[Feed]) -> str:
        """The name that the series "" would have beside others."""
        names = (file.lone_column for feed in feeds for file in self._stored(feed).files)
        return next(filter(None, names), "")

    def rows(self, feeds: Sequence[Feed], series: str) -> pd.DataFrame:
        """The raw rows of a series, with the `arrival` of their files.

        `file` counts the files in the order in which the feeds name them.
        """
        while True:
            try:
                return self._rows(feeds, series)
            except InputError:
                # Another command may have committed, and swept the part, since the last look.
                seen, self._manifest = self._manifest, read_manifest(self._manifest_path)
                if seen == self._manifest:
                    raise

    def _rows(self, feeds: Sequence[Feed], series: str) -> pd.DataFrame:
        tables, first_rank = [], 0
        for feed in feeds:
            stored = self._stored(feed)
            if series in stored.series:
                rows = read_part(self.folder / stored.series[series].part)
                rank = Locations(self.folder, feed).ranks(stored.files)[rows["file"]]
                arrival = np.array([file.arrival for file in stored.files])[rows["file"]]
                used = (rank >= 0) & ~rows.pop("outdated")
                tables.append(rows.assign(file=first_rank + rank, arrival=arrival)[used])
            first_rank += len(stored.files)
        return pd.concat(tables, ignore_index=True)

    def _left_behind(self, feed: Feed, stored: StoredFeed, in_use: Sequence[Feed]) -> int:
        """How many more times a new feed's files gave when they were read with other options."""

        def times_in(each: StoredFeed) -> int:
            named = Locations(self.folder, feed).ranks(each.files) >= 0
            parts = (read_part(self.folder / series.part) for series in each.series.values())
            valued = (rows[named[rows["file"]] & rows["value"].notna()] for rows in parts)
            return max((rows["time"].nunique() for rows in valued), default=0)

        unused = self._manifest.feeds.keys() - {each.key for each in in_use}
        earlier = [self._manifest.feeds[k] for k in unused if k.rpartition("-")[0] == feed.section]
        return max(0, max(map(times_in, earlier)) - times_in(stored)) if earlier else 0

    def _stored(self, feed: Feed) -> StoredFeed:
        return self._manifest.feeds.get(feed.key) or StoredFeed()

    def _sweep(self) -> None:
        """Delete what the committed manifest does not name: old parts, and a failure's remains."""
        self._manifest = read_manifest(self._manifest_path)
        feeds = self._manifest.feeds.values()
        needed = {series.part for feed in feeds for series in feed.series.values()}
        for path in self.folder.iterdir():
            if path.suffix in (".parquet", ".partial") and path.name not in needed:
                with suppress(PermissionError):  # on Windows, while another command reads it
                    path.unlink()
