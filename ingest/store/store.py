"""The Parquet store: every row as it was read, one immutable part for each series.

An ingest writes new parts and then replaces the manifest, so a crash leaves the old store or the
new one. Writers take turns by a lock; readers need none.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from hashlib import sha256
from io import BytesIO
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from filelock import FileLock

from ridgecast.atomic import write_bytes
from ridgecast.errors import InputError, RidgecastError
from ridgecast.ingest.reading import Reading, read_file
from ridgecast.ingest.store.feeds import Feed
from ridgecast.ingest.store.manifest import (
    StoredFeed,
    StoredFile,
    StoredSeries,
    damaged,
    read_manifest,
)
from ridgecast.ingest.store.steps import step_of_each_row

_TIME = pa.timestamp("us", tz="UTC")
_SCHEMA = pa.schema(
    {
        "time": _TIME,
        "value": pa.float64(),
        "issued": _TIME,
        "published": _TIME,
        "provisional": pa.bool_(),
        "step_seconds": pa.int32(),
        "file": pa.int32(),
        "row": pa.int32(),
    }
)
_MOST_BAD_FILES_SHOWN = 5


@dataclass
class FeedChange:
    """What an ingest did with one feed."""

    section: str
    read: list[str] = field(default_factory=list)
    unchanged: int = 0
    gone: list[str] = field(default_factory=list)
    rows: int = 0
    revised: int = 0
    outlived: int = 0
    notes: dict[str, list[str]] = field(default_factory=dict)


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
                    changes = [
                        self._update(manifest.feeds.setdefault(feed.key, StoredFeed()), feed, files)
                        for feed, files in zip(feeds, found, strict=True)
                    ]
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
        names = {
            name
            for feed in feeds
            for name, series in self._stored(feed).series.items()
            if not set(series.patterns).isdisjoint(feed.source.files)
        }
        return sorted(names)

    def rows(self, feeds: Sequence[Feed], series: str) -> pd.DataFrame:
        """The raw rows of a series. `file` counts the files in the order the feeds name them."""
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
                rows = self._read_part(stored.series[series].part)
                rank = _ranks(stored.files, feed.source.files)[rows["file"]]
                tables.append(rows.assign(file=first_rank + rank)[rank >= 0])
            first_rank += len(stored.files)
        return pd.concat(tables, ignore_index=True)

    def _stored(self, feed: Feed) -> StoredFeed:
        return self._manifest.feeds.get(feed.key) or StoredFeed()

    def _update(self, stored: StoredFeed, feed: Feed, found: dict[str, str]) -> FeedChange:
        change = FeedChange(feed.section)
        change.gone = [
            file.name
            for file in stored.files
            if file.name not in found and file.pattern in feed.source.files
        ]
        known_files = len(stored.files)
        arrived: dict[str, list[pd.DataFrame]] = defaultdict(list)
        reread = {}
        for number, reading in _read_new(stored, feed, found, change).items():
            rows = reading.table.assign(file=number, row=np.arange(len(reading.table)))
            for name, part in rows.groupby("series"):
                steps = step_of_each_row(part, reading.step)
                arrived[name].append(part.assign(step_seconds=steps)[_SCHEMA.names])
            if number < known_files:
                reread[number] = (rows["time"].min(), rows["time"].max(), rows["issued"].unique())
        # A file that changed may have lost a series, so then all of them are looked at.
        for name in sorted({*arrived, *(stored.series if reread else ())}):
            self._merge_series(stored, name, arrived.pop(name, []), reread, change)
        return change

    def _merge_series(
        self,
        stored: StoredFeed,
        name: str,
        arrived: list[pd.DataFrame],
        reread: dict[int, tuple[pd.Timestamp, pd.Timestamp, np.ndarray]],
        change: FeedChange,
    ) -> None:
        """Add rows to a series. A file read again replaces its old rows in the span it has now."""
        if name in stored.series:
            old = self._read_part(stored.series[name].part)
            replaced = np.zeros(len(old), dtype=bool)
            for number, (first, last, issues) in reread.items():
                covered = old["time"].between(first, last) & old["issued"].isin(issues)
                replaced |= (covered & (old["file"] == number)).to_numpy()
            if not arrived and not replaced.any():
                return
            if arrived and replaced.any():
                change.revised += _count_revised(old[replaced], pd.concat(arrived))
            change.outlived += int(old["file"][~replaced].isin(reread).sum())
            arrived = [old[~replaced], *arrived]
        rows = pd.concat(arrived).sort_values("file", kind="stable")
        if rows.empty:
            del stored.series[name]
            return
        patterns = sorted({stored.files[number].pattern for number in rows["file"].unique()})
        stored.series[name] = StoredSeries(part=self._write_part(rows), patterns=patterns)

    def _write_part(self, rows: pd.DataFrame) -> str:
        table = pa.Table.from_pandas(rows, _SCHEMA, preserve_index=False, nthreads=1)
        buffer = BytesIO()
        pq.write_table(
            table.replace_schema_metadata(),
            buffer,
            compression="zstd",
            use_dictionary=False,
            column_encoding=dict.fromkeys(("time", "row"), "DELTA_BINARY_PACKED"),
        )
        name = _part_name(buffer.getvalue())
        write_bytes(buffer.getvalue(), self.folder / name)
        return name

    def _read_part(self, name: str) -> pd.DataFrame:
        try:
            content = (self.folder / name).read_bytes()
        except FileNotFoundError:
            content = b""
        if _part_name(content) != name:
            raise damaged(self.folder / name)
        table = pq.ParquetFile(pa.BufferReader(content)).read(use_threads=False)
        return table.to_pandas(use_threads=False)

    def _sweep(self) -> None:
        """Delete what the committed manifest does not name: old parts, and a failure's remains."""
        self._manifest = read_manifest(self._manifest_path)
        feeds = self._manifest.feeds.values()
        needed = {series.part for feed in feeds for series in feed.series.values()}
        for path in self.folder.iterdir():
            if path.suffix in (".parquet", ".partial") and path.name not in needed:
                path.unlink()


def _read_new(
    stored: StoredFeed, feed: Feed, found: dict[str, str], change: FeedChange
) -> dict[int, Reading]:
    """Read the files that are new or changed, and enter them in `stored` under their numbers."""
    numbers = {file.name: number for number, file in enumerate(stored.files)}
    readings, problems = {}, []
    for name, pattern in found.items():
        number = numbers.get(name, len(stored.files))
        try:
            file = StoredFile(name=name, pattern=pattern, digest=feed.digest(name))
            if name in numbers and stored.files[number] == file:
                change.unchanged += 1
                continue
            readings[number] = reading = read_file(feed.root / name, **feed.options)
        except InputError as error:
            problems.append(str(error))
            continue
        stored.files[number : number + 1] = [file]
        change.read.append(name)
        change.rows += len(reading.table)
        for note in reading.notes:
            change.notes.setdefault(note, []).append(name)
    if problems:
        if (more := len(problems) - _MOST_BAD_FILES_SHOWN) > 0:
            problems[_MOST_BAD_FILES_SHOWN:] = [f"And {more} more files."]
        problems.append(f"The store is as it was. Fix or remove what [{feed.section}] cannot read.")
        raise InputError("\n".join(problems))
    return readings


def _ranks(files: Sequence[StoredFile], patterns: Sequence[str]) -> np.ndarray:
    """Each file's place by pattern and then by name, or -1 if the config no longer names it."""
    named = [number for number, file in enumerate(files) if file.pattern in patterns]
    named.sort(key=lambda number: (patterns.index(files[number].pattern), files[number].name))
    ranks = np.full(len(files), -1)
    ranks[named] = np.arange(len(named))
    return ranks


def _count_revised(old: pd.DataFrame, new: pd.DataFrame) -> int:
    """How many old values their file no longer has."""
    key = ["file", "time", "issued", "value"]
    matched = old[key].dropna(subset="value").merge(new[key], how="left", indicator=True)
    return int((matched["_merge"] == "left_only").sum())


def _part_name(content: bytes) -> str:
    return f"{sha256(content).hexdigest()[:32]}.parquet"
