"""What the other commands leave in `journal/`, so that it can be read without MLflow.

`decisions/` has a file for each training or rollback, `outlooks/` one for each series, and
`failure.json` is there while the last attempt at a forecast has ended without one. `idle.json` has
the last origin from which there was nothing to forecast. `changed` gets new contents after each
entry. A failure to write any of them costs no command its result.
"""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import NamedTuple
from uuid import uuid4

import pandas as pd
import pyarrow as pa
from pydantic import AwareDatetime, TypeAdapter

from ridgecast.atomic import write_text
from ridgecast.caching import file_stamp
from ridgecast.config import Config
from ridgecast.errors import RidgecastError
from ridgecast.operations.archive.files import (
    STAMP,
    names_like,
    open_parquet,
    read_document,
    require_known_format,
    table_names,
    write_document,
    write_parquet,
)
from ridgecast.operations.files.output_files import safe_name
from ridgecast.operations.workspace import Workspace
from ridgecast.units import in_megawatts

_TIME = pa.timestamp("us", "UTC")
DECISIONS = pa.schema(
    {
        "series": pa.large_string(),
        "time": _TIME,
        "trained_until": _TIME,
        "version": pa.int64(),
        "decision": pa.large_string(),
        "reason": pa.large_string(),
    }
)
_DECISIONS_NAME = re.compile(r"\d{8}T\d{6}\.\d{6}Z\.parquet")
# The user, the password and the query of an address.
_SECRETS = re.compile(r"(?<=://)\S*@|(?<=\S)\?\w+=\S*")
_LONGEST_MESSAGE = 2000


class Decided(NamedTuple):
    """What was decided about one version of a series' model."""

    series: str
    trained_until: pd.Timestamp
    version: int
    decision: str
    reason: str


@dataclass(frozen=True)
class Failure:
    """An attempt that ended with no forecast. `origin` is None if it ended before it had one."""

    time: datetime
    origin: datetime | None
    message: str


@dataclass(frozen=True)
class SavedOutlook:
    """One series' rows of an `Outlook`'s tables, in MW, and when they were `made`."""

    origin: pd.Timestamp
    made: pd.Timestamp
    monthly: pd.DataFrame
    past_months: pd.DataFrame
    notes: list[str]


@dataclass(frozen=True)
class _StoredOutlook:
    origin: datetime
    made: datetime
    monthly: dict[str, list[float | str | None]]
    past_months: dict[str, list[float | str | None]]
    notes: list[str]


_FAILURE, _OUTLOOK = TypeAdapter(Failure), TypeAdapter(_StoredOutlook)
_ORIGIN = TypeAdapter[datetime](AwareDatetime)


class Journal:
    """The places of a config's journal."""

    def __init__(self, workspace: Workspace) -> None:
        self._folder = workspace.journal
        self.decisions = self._folder / "decisions"
        self.failure = self._folder / "failure.json"
        self.idle = self._folder / "idle.json"
        self._marker = self._folder / "changed"

    def outlook(self, series: str) -> Path:
        return self._folder / "outlooks" / f"{safe_name(series)}.json"

    def stamp(self) -> str:
        try:
            return self._marker.read_bytes()[:32].hex() + file_stamp(self.failure)
        except OSError:
            return file_stamp(self.failure)

    def mark(self) -> None:
        write_text(uuid4().hex, self._marker)


def record_decisions(config: Config, decided: Iterable[Decided]) -> list[str]:
    """Enter a training's or a rollback's decisions. Returns a warning if that fails."""
    now = pd.Timestamp.now("UTC")
    if not (rows := [each._asdict() | {"time": now} for each in decided]):
        return []
    try:
        journal = Journal(Workspace(config))
        path = journal.decisions / f"{now:{STAMP}.%f}Z.parquet"
        write_parquet(pa.Table.from_pylist(rows, DECISIONS), path, compression="zstd")
        journal.mark()
    except (OSError, RidgecastError) as error:
        return [f"The desk will not show these decisions, as they could not be kept. {error}"]
    return []


def decision_files(folder: Path) -> list[Path]:
    return [folder / name for name in names_like(_DECISIONS_NAME, folder)]


def read_decisions(path: Path) -> pa.Table:
    with open_parquet(path) as file:
        require_known_format(file)
        return file.read(use_threads=False).select(DECISIONS.names).cast(DECISIONS)


def record_outlook(
    config: Config,
    origin: pd.Timestamp,
    monthly: pd.DataFrame,
    past_months: pd.DataFrame,
    notes: Mapping[str, Sequence[str]],
) -> list[str]:
    """Replace the outlook of each series of these tables. Returns a warning if that fails."""
    now, past = pd.Timestamp.now("UTC"), in_megawatts(past_months)
    rows_of = past.groupby("series").indices
    try:
        journal = Journal(Workspace(config))
        for series, rows in in_megawatts(monthly).groupby("series", sort=False):
            own = rows.drop(columns="origin"), past.take(rows_of.get(series, []))
            coming, before = (each.drop(columns="series").to_dict("list") for each in own)
            stored = _StoredOutlook(origin, now, coming, before, list(notes[series]))
            write_document(stored, _OUTLOOK, journal.outlook(series))
        journal.mark()
    except (OSError, RidgecastError) as error:
        return [f"The desk will not show this outlook, as it could not be kept. {error}"]
    return []


def read_outlook(path: Path, series: str, timezone: str) -> SavedOutlook:
    stored = read_document(_OUTLOOK, path)
    origin, made = (
        pd.Timestamp(each).tz_convert(timezone) for each in (stored.origin, stored.made)
    )
    monthly = pd.DataFrame({"series": series, "origin": origin} | stored.monthly)
    past = pd.DataFrame({"series": series} | stored.past_months).astype({"actual": float})
    return SavedOutlook(origin, made, monthly, past, stored.notes)


def record_idle(config: Config, origin: pd.Timestamp) -> None:
    """Note a run on whose target days the load is not logged, so that it is not taken for late."""
    with suppress(OSError):
        journal = Journal(Workspace(config))
        write_document(origin, _ORIGIN, journal.idle)
        journal.mark()


def read_idle(path: Path, timezone: str) -> pd.Timestamp:
    return pd.Timestamp(read_document(_ORIGIN, path)).tz_convert(timezone)


@dataclass
class Attempt:
    """An attempt at a forecast. Whoever makes it sets the `origin` as soon as that is known."""

    origin: pd.Timestamp | None = None


@contextmanager
def noting_failure(config: Config, origin: pd.Timestamp | None = None) -> Iterator[Attempt]:
    """Keep the reason if the block raises before it has archived a forecast.

    A block that succeeds clears the last failure. Of nested blocks, the innermost gives the reason.
    """
    workspace = Workspace(config)
    journal, attempt = Journal(workspace), Attempt(origin)

    def state() -> tuple[list[str], str] | None:
        with suppress(OSError):
            return table_names(workspace.forecasts), file_stamp(journal.failure)
        return None

    before = state()
    try:
        yield attempt
    except Exception as error:
        if state() == before:
            failure = Failure(pd.Timestamp.now("UTC"), attempt.origin, _without_secrets(error))
            with suppress(OSError):
                write_document(failure, _FAILURE, journal.failure)
                journal.mark()
        raise
    with suppress(OSError):
        journal.failure.unlink()
        journal.mark()


def read_failure(path: Path, timezone: str) -> Failure:
    stored = read_document(_FAILURE, path)
    origin = stored.origin and pd.Timestamp(stored.origin).tz_convert(timezone)
    return Failure(pd.Timestamp(stored.time).tz_convert(timezone), origin, stored.message)


def _without_secrets(error: Exception) -> str:
    """Ridgecast's own messages hold no secret. Another library's might, so they are left out."""
    if isinstance(error, RidgecastError):
        return _SECRETS.sub("", str(error))[:_LONGEST_MESSAGE]
    if isinstance(error, OSError) and error.strerror and error.filename:
        return f"{error.filename}: {error.strerror}."
    return f"An unexpected {type(error).__name__} ended it. The command's output has the details."
