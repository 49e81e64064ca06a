"""The store's screened load at the forecast's step, without screening it again at each look.

Each series has a file in `measured/`, under the key of a `LoadVersion`. It is only a cache: if it
is missing, damaged or has another key, the load is screened. The key covers this code too, so the
files need no version of their own.
"""

import zlib
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from threading import Lock
from typing import Self

import numpy as np
import pandas as pd

from ridgecast.arrays import Floats, Ints
from ridgecast.atomic import replacing
from ridgecast.caching import BoundedCache, file_stamp
from ridgecast.config import Config
from ridgecast.errors import RidgecastError
from ridgecast.evaluation.left_out import left_out_load
from ridgecast.features.time.resampling import grid_of, interval_means
from ridgecast.local_time import DAY, nanoseconds
from ridgecast.operations.dataset import Dataset, Shared, WholeLoad, whole_load, whole_load_in
from ridgecast.operations.files.output_files import safe_name
from ridgecast.operations.load_version import LoadVersion
from ridgecast.operations.sources import series_names
from ridgecast.operations.workspace import Workspace

# The memory for the load of the series whose files cannot be written.
_BYTES_UNWRITTEN = 60_000_000


@dataclass(frozen=True)
class Measured:
    """A series' mean load in MW, in each interval from its first to its last. All are (intervals,).

    Attributes
    ----------
    starts
        In nanoseconds since 1970 UTC, a forecast step apart.
    values
        The load that forecasts are scored against: NaN where it is missing or was left out.
    left_out
        The load as it came, where the checks left out any of an interval's values, and else NaN.
    error
        Why the series has no load to show, or "".
    """

    starts: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    values: Floats = field(default_factory=lambda: np.empty(0))
    left_out: Floats = field(default_factory=lambda: np.empty(0))
    error: str = ""

    @classmethod
    def of(cls, whole: WholeLoad, series: str, config: Config) -> Self:
        first, last = nanoseconds(whole.load.index[[0, -1]])
        # The margins allow for the time zone.
        grid = grid_of(whole.load, first // DAY - 3, last // DAY + 2, config)
        own = slice((first - grid.starts[0]) // grid.step, (last - grid.starts[0]) // grid.step + 1)
        starts, values = grid.starts[own].copy(), interval_means(whole.load, grid, series)[own]
        lost = left_out_load(whole.load, whole.unscreened, config)
        return cls(starts, values, lost.reindex(starts).to_numpy())


class MeasuredLoad:
    """The load of a config's series, as the store has it now. Threads may share it."""

    def __init__(self, config: Config) -> None:
        self._config, self._workspace = config, Workspace(config, read_only=True)
        self._state = _State(config)
        self._unwritten = BoundedCache(_BYTES_UNWRITTEN)
        self._state_lock, self._screening_lock = Lock(), Lock()

    def stamp(self) -> str:
        """A text that changes with the store."""
        return file_stamp(self._workspace.manifest)

    def names(self) -> list[str]:
        return list(self._now().names)

    def stale(self) -> list[str]:
        """The series for which `of` would have to screen the load."""
        state = self._now()
        for name in state.names:
            if name not in state.settled and _has_key(self._path(name), state.key):
                state.settled.add(name)
        return [name for name in state.names if name not in state.settled]

    def of(self, series: str) -> Measured:
        """A series' load. If that cannot be had, the result is empty and has an `error`."""
        try:
            state = self._now()
            if kept := self._kept(series, state):
                return kept
            with self._screening_lock:
                return self._kept(series, state) or self._screen(series, state)
        except RidgecastError as error:
            return Measured(error=str(error))

    def errors(self) -> dict[str, str]:
        """Why there is no load of each stored series for which `of` has failed so far."""
        return dict(self._now().errors)

    def _kept(self, series: str, state: "_State") -> Measured | None:
        if series in state.errors:
            return Measured(error=state.errors[series])
        return self._unwritten.find((series, state.key)) or _read(self._path(series), state.key)

    def _screen(self, series: str, state: "_State") -> Measured:
        try:
            whole = whole_load(self._config, series, state.shared)
            measured = Measured.of(whole, series, self._config)
        except RidgecastError as error:
            if series in state.names:  # the names that users may ask for are without number
                state.errors[series] = str(error)
                state.settled.add(series)
            raise
        if whole.key and not _write(measured, self._path(series), whole.key):
            self._unwritten.keep((series, whole.key), measured, 3 * measured.values.nbytes)
        state.settled.add(series)
        if len(state.settled) >= len(state.names):
            state.shared.clear()  # the store's rows that the series have shared
        return measured

    def _now(self) -> "_State":
        with self._state_lock:
            while self._state.version.stamp != self.stamp() or not self._state.key:
                self._state = _State(self._config)
            return self._state

    def _path(self, series: str) -> Path:
        return _path(self._workspace, series)


class _State:
    """What holds until the store changes. The `settled` series have been screened since then."""

    def __init__(self, config: Config) -> None:
        self._config, self.version = config, LoadVersion(config)
        self.shared: Shared = {}
        self.settled: set[str] = set()
        self.errors: dict[str, str] = {}

    @cached_property
    def key(self) -> str:
        return self.version.key() or ""

    @cached_property
    def names(self) -> list[str]:
        return series_names(self._config)


def keep_measured(
    dataset: Dataset, config: Config, series: str, origin: pd.Timestamp, shared: Shared
) -> None:
    """Write a series' file from the dataset of a visit, if that holds all its stored load."""
    whole = whole_load_in(dataset, config, series, origin, shared)
    path = _path(Workspace(config, read_only=True), series)
    if whole and whole.key and not _has_key(path, whole.key):
        _write(Measured.of(whole, series, config), path, whole.key)


def _path(workspace: Workspace, series: str) -> Path:
    return workspace.measured / f"{safe_name(series)}.bin"


def _write(measured: Measured, path: Path, key: str) -> bool:
    """Write the key, a checksum, four whole numbers, the values, and the few that were left out.

    Returns whether the file could be written.
    """
    starts, lost = measured.starts, np.flatnonzero(~np.isnan(measured.left_out))
    step = starts[1] - starts[0] if len(starts) > 1 else 1
    counts = np.array([starts[0], step, len(starts), len(lost)])
    arrays = (
        (counts, "<i8"),
        (measured.values, "<f8"),
        (lost, "<i8"),
        (measured.left_out[lost], "<f8"),
    )
    body = b"".join(values.astype(kind).tobytes() for values, kind in arrays)
    try:
        with replacing(path, durable=False) as scratch:
            scratch.write_bytes(key.encode() + _checksum(body) + body)
    except OSError:
        return False
    return True


def _read(path: Path, key: str) -> Measured | None:
    try:
        content = memoryview(path.read_bytes())
    except OSError:
        return None
    head, body = content[: len(key) + 8], content[len(key) + 8 :]
    if head != key.encode() + _checksum(body) or not body:
        return None
    whole, floats = np.frombuffer(body, "<i8"), np.frombuffer(body, "<f8")
    first, step, count, lost = whole[:4]
    left_out, end = np.full(count, np.nan), 4 + count
    left_out[whole[end : end + lost]] = floats[end + lost :]
    return Measured(first + step * np.arange(count), floats[4:end], left_out)


def _has_key(path: Path, key: str) -> bool:
    with suppress(OSError), path.open("rb") as file:
        return file.read(len(key)) == key.encode()
    return False


def _checksum(body: bytes | memoryview) -> bytes:
    return zlib.crc32(body).to_bytes(8)
