"""The store: all that the sources ever said, from which each series is worked out as it is read."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from ridgecast.errors import InputError
from ridgecast.ingest.faults import Fault
from ridgecast.ingest.store.feeds import Feed
from ridgecast.ingest.store.folder import changing, read_manifest
from ridgecast.ingest.store.locations import place_in_store
from ridgecast.ingest.store.manifest import END_OF_TIME, Forgotten, Manifest, Span, StoredFeed
from ridgecast.ingest.store.names import LONE
from ridgecast.ingest.store.summary import FeedChange
from ridgecast.ingest.store.updating import FeedUpdate
from ridgecast.ingest.store.view import FeedView


class StoredValues(NamedTuple):
    """A series' values in standard units, and the faults that working them out has shown.

    `rows` has the columns of `Rows`, with `unit_stated` and the `arrival` of each row's file in
    place of `heading`. Its `file` counts the files in the order in which the feeds name them.
    """

    rows: pd.DataFrame
    faults: list[Fault]


class Store:
    """The rows of all files ever ingested into `folder`."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._reload()

    def ingest(self, feeds: Sequence[Feed]) -> list[FeedChange]:
        """Store the feeds' new and changed files: all of them, or none."""
        found, changes = [feed.find() for feed in feeds], []
        with changing(self.folder) as (manifest, writer):
            for feed, files in zip(feeds, found, strict=True):
                is_new = feed.key_among(manifest.feeds) not in manifest.feeds
                changes.append(FeedUpdate(manifest, writer, feed).apply(files))
                if is_new:
                    changes[-1].read_otherwise = self._left_behind(manifest, feed, feeds)
        self._reload()
        return changes

    def series(self, feeds: Sequence[Feed], with_forgotten: bool = False) -> list[str]:
        """The names of the series that these feeds hold; a lone one is named ""."""
        return sorted({name for feed in feeds for name in self._view(feed).series(with_forgotten)})

    def former_names(self, feeds: Sequence[Feed]) -> dict[str, tuple[str, ...]]:
        """The earlier names of each series that has any, whether stated or shown by the files."""
        present = set(self.series(feeds, with_forgotten=True))
        pairs = [(new, old) for feed in feeds for old, new in feed.successors.items()]
        for feed in feeds:
            former = self._view(feed).names.former
            pairs += [(name, old) for name, earlier in former.items() for old in earlier]
        found: dict[str, tuple[str, ...]] = {}
        for name, old in dict.fromkeys(pairs):
            if name in present and old not in present:
                found[name] = (*found.get(name, ()), old)
        return found

    def lone_column(self, feeds: Sequence[Feed]) -> str:
        """The name that the series "" would have beside others."""
        views = map(self._view, feeds)
        lone = (view.stored.headings[n] for view in views for n in view.names.headings_of(LONE))
        return next((heading.series for heading in lone if heading.series), "")

    def files(self, feeds: Sequence[Feed]) -> list[Path]:
        """Where the stored files that these feeds name lie, or lay."""
        return [
            view.locations.of(file.name, file.folder)
            for view in map(self._view, feeds)
            for file, rank in zip(view.stored.files, view.ranks, strict=True)
            if rank >= 0
        ]

    def values(
        self,
        feeds: Sequence[Feed],
        series: str,
        since: pd.Timestamp | None = None,
        until: pd.Timestamp | None = None,
    ) -> StoredValues:
        """A series, as the rows give it that are stamped from `since` to `until`."""
        within = Span(
            -END_OF_TIME if since is None else int(since.timestamp()),
            END_OF_TIME if until is None else int(until.timestamp()),
        )
        while True:
            try:
                return self._values(feeds, series, within)
            except InputError:
                # Another command may have deleted a part since the manifest was read.
                seen = self._manifest
                self._reload()
                if seen == self._manifest:
                    raise

    def rows(self, feeds: Sequence[Feed], series: str) -> pd.DataFrame:
        return self.values(feeds, series).rows

    @property
    def forgotten(self) -> list[Forgotten]:
        return self._manifest.forgotten

    def forget(self, rule: Forgotten) -> None:
        with changing(self.folder) as (manifest, _):
            manifest.forgotten.append(rule)
        self._reload()

    def undo(self, rule: Forgotten) -> None:
        with changing(self.folder) as (manifest, _):
            manifest.forgotten = [each for each in manifest.forgotten if not rule.selects_as(each)]
        self._reload()

    def count_hidden_by(self, rule: Forgotten, feeds: Sequence[Feed]) -> int:
        """How many of the recorded values that are in use a new rule would take out of use."""
        return sum(self._view(feed).count_hidden_by(rule) for feed in feeds)

    def place_of(self, location: Path) -> str:
        return place_in_store(location, self.folder)

    def _values(self, feeds: Sequence[Feed], series: str, within: Span) -> StoredValues:
        faults: list[Fault] = []
        tables, first_rank = [], 0
        for view in map(self._view, feeds):
            table, found = view.values(series, within, first_rank)
            tables.append(table)
            faults, first_rank = faults + found, first_rank + len(view.stored.files)
        rows = tables[0] if len(tables) == 1 else pd.concat(tables, ignore_index=True)
        return StoredValues(rows, faults)

    def _left_behind(self, manifest: Manifest, feed: Feed, in_use: Sequence[Feed]) -> int:
        """How many more times a new feed's files gave when they were read with other options."""

        def times_in(key: str) -> int:
            stored, reader = manifest.feeds[key], feed
            if feed.query and stored.files:  # those came from other files, or another query's copy
                patterns = tuple({file.pattern for file in stored.files})
                source = feed.source.model_copy(update={"files": patterns})
                root = self.folder / (stored.files[0].folder or "")
                reader = replace(feed, source=source, root=root)
            view = FeedView(self.folder, stored, reader, manifest.forgotten)
            rows = (view.recorded(name)[0].valued for name in view.series())
            return max((len(set(each.time.tolist())) for each in rows), default=0)

        unused = manifest.feeds.keys() - {each.key_among(manifest.feeds) for each in in_use}
        earlier = [times_in(key) for key in unused if key.rpartition("-")[0] == feed.section]
        return max(0, max(earlier) - times_in(feed.key_among(manifest.feeds))) if earlier else 0

    def _reload(self) -> None:
        self._manifest = read_manifest(self.folder)
        self._views: list[tuple[Feed, FeedView]] = []

    def _view(self, feed: Feed) -> FeedView:
        if view := next((view for own, view in self._views if own is feed), None):
            return view
        feeds = self._manifest.feeds
        stored = feeds.get(feed.key_among(feeds)) or StoredFeed()
        view = FeedView(self.folder, stored, feed, self._manifest.forgotten)
        self._views.append((feed, view))
        return view
