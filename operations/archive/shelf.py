"""Which files the archive has at present, and reading them through one cache."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from hashlib import sha256
from pathlib import Path
from threading import Lock
from typing import TypeVar

import pandas as pd
import pyarrow as pa

from ridgecast.caching import BoundedCache, file_stamp
from ridgecast.config import Config
from ridgecast.errors import InputError
from ridgecast.operations.archive.files import (
    UNREADABLE,
    Contents,
    open_parquet,
    read_rows,
    table_names,
    why_unreadable,
)
from ridgecast.operations.archive.names import Names
from ridgecast.operations.archive.tables import require_forecast_table, standardised
from ridgecast.operations.workspace import Workspace

T = TypeVar("T")

# The memory for whole issues, and that for the files' tables of contents. The two are apart, so
# that reading many issues does not slow down the reading of one series.
_BYTES_OF_ISSUES = 32_000_000
_BYTES_OF_CONTENTS = 20_000_000
# A file system may give one modification time to all changes within this long. Until a folder's
# is that old, it does not show whether a file has been added.
_COARSEST_TICK_NS = 2_500_000_000


@dataclass(frozen=True)
class Listing:
    """The names of the forecast tables, and by origin (in seconds) the same, oldest first."""

    names: list[str]
    by_origin: dict[int, list[str]]
    origins: list[pd.Timestamp]
    key: str


class Shelf:
    """The files of one config. One that cannot be read is noted, and reads as None.

    `retries` counts how often such files have got another chance. It belongs in the key of any
    cached result that may lack one of them.
    """

    def __init__(self, config: Config) -> None:
        self.config, self.workspace = config, Workspace(config, read_only=True)
        self.cache, self._contents = (
            BoundedCache(_BYTES_OF_ISSUES),
            BoundedCache(_BYTES_OF_CONTENTS),
        )
        self._lock, self._names_lock = Lock(), Lock()
        # For each file that is passed over, its stamp at that time and the message.
        self._damaged: dict[Path, tuple[str, str]] = {}
        self.retries = 0
        self._found: list[str] = []
        self._found_at: str | None = None
        self._listing = Listing([], {}, [], "")
        self._listed: tuple[list[str], list[Path]] | None = None
        self._names: tuple[str | None, Names] = None, Names()

    def damaged(self) -> list[str]:
        self.listing()
        with self._lock:
            return [message for _, (_, message) in sorted(self._damaged.items())]

    def listing(self) -> Listing:
        """The tables that are there now, but for those that have proved to be damaged."""
        folder = self.workspace.forecasts
        with self._lock:
            if (stamp := file_stamp(folder)) != self._found_at:
                is_settled = _is_settled(folder)
                if (found := self._table_names()) != self._found:
                    self._found = found
                    # The cause may have passed, as when too many files were open.
                    self._retry(list(self._damaged))
                self._found_at = stamp if is_settled else None
            self._retry([path for path, own in self._damaged.items() if file_stamp(path) != own[0]])
            if self._listed != (self._found, sorted(self._damaged)):
                self._listing = self._list()
                self._listed = self._found, sorted(self._damaged)
            return self._listing

    def names(self) -> Names:
        with self._names_lock:
            if (stamp := file_stamp(self.workspace.manifest)) != self._names[0]:
                try:
                    self._names = stamp, Names.of(self.config)
                except InputError as error:
                    self._note(self.workspace.manifest, str(error))
                    return Names()
            return self._names[1]

    def read(self, path: Path, reader: Callable[[Path], T]) -> T | None:
        """What `reader` makes of a file, or None if that is absent or cannot be read."""
        try:
            return reader(path)
        except FileNotFoundError:
            return None
        except UNREADABLE as error:
            self._note(path, why_unreadable(path, error))
            return None

    def contents(self, name: str) -> Contents | None:
        """Where the series are in the forecast table of this name."""
        return self.read(self.workspace.forecasts / name, self._table_contents)

    def contents_of(self, path: Path, check: Callable[..., None]) -> Contents:
        """The same for any file that passes a check. It raises if the file cannot be read."""

        def read() -> Contents:
            with open_parquet(path, read_dictionary=["series"]) as file:
                check(file)
                return Contents.of(file)

        return self._contents.get((path, file_stamp(path)), read, lambda each: each.size)

    def series_rows(
        self, files: list[str], series: str, names: Names
    ) -> tuple[str, pa.Table] | None:
        """The last of an origin's tables that has a series, and the standardised rows there."""

        def rows_in(path: Path) -> pa.Table | None:
            contents = self._table_contents(path)
            if (number := contents.find(names.spellings(series))) is None:
                return None
            with open_parquet(path) as file:
                return standardised(read_rows(file, contents.rows(number)))

        for name in reversed(files if series in names.in_use else files[-1:]):
            if (rows := self.read(self.workspace.forecasts / name, rows_in)) is not None:
                return name, rows
        return None

    def _table_contents(self, path: Path) -> Contents:
        return self.contents_of(path, lambda file: require_forecast_table(file.schema_arrow))

    def _table_names(self) -> list[str]:
        try:
            return table_names(self.workspace.forecasts)
        except OSError as error:
            raise InputError(
                f"{self.workspace.forecasts}: cannot be read ({error.strerror}). Check its "
                "permissions."
            ) from None

    def _list(self) -> Listing:
        folder, by_origin = self.workspace.forecasts, dict[int, list[str]]()
        damaged = {path.name for path in self._damaged if path.parent == folder}
        for name in self._found:
            if name not in damaged:
                try:
                    issued_in(name)
                    by_origin.setdefault(_origin_in(name), []).append(name)
                except (ValueError, OverflowError) as error:
                    path = folder / name
                    self._damaged[path] = file_stamp(path), why_unreadable(path, error)
        names = [name for own in by_origin.values() for name in own]
        origins = pd.to_datetime(list(by_origin), unit="s", utc=True).as_unit("us")
        key = sha256(repr((names, sorted(self._damaged))).encode()).hexdigest()[:16]
        return Listing(names, by_origin, list(origins.tz_convert(self.config.timezone)), key)

    def _retry(self, paths: list[Path]) -> None:
        for path in paths:
            del self._damaged[path]
            self.retries += 1

    def _note(self, path: Path, message: str) -> None:
        with self._lock:
            self._damaged[path] = file_stamp(path), message


def _origin_in(name: str) -> int:
    """The origin that a table's name gives, in seconds. It raises if that is no real time."""
    return int(datetime.fromisoformat(name.partition("-")[0]).timestamp())


def issued_in(name: str) -> pd.Timestamp:
    issued = datetime.fromisoformat(name.partition("-")[2].removesuffix(".parquet"))
    return pd.Timestamp(issued.replace(tzinfo=UTC))


def _is_settled(folder: Path) -> bool:
    try:
        return time.time_ns() - folder.stat().st_mtime_ns > _COARSEST_TICK_NS
    except OSError:
        return True
