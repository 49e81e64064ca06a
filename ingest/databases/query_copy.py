"""A query's whole result as one Parquet file, which the store reads like any other.

After the first read, the recent rows are asked for and take the place of their copies. The reader
thus always sees all the rows, and makes of them what it would make of a first read.
"""

import json
import shutil
from contextlib import suppress
from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property
from hashlib import sha256
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import sqlalchemy as sa
from filelock import FileLock

from ridgecast.atomic import replacing
from ridgecast.config.databases import Query
from ridgecast.config.sources import Source
from ridgecast.errors import ConfigError, InputError
from ridgecast.ingest.databases.cells import Cells, check_size, fetch_cells
from ridgecast.ingest.databases.connection import Address, DatabaseError, UnreachableError
from ridgecast.ingest.databases.time_column import TimeColumn
from ridgecast.phrases import counted

FILE = "query.parquet"
_FORMAT = 1
_FACTS = b"ridgecast"  # the key of the file's format and its columns' kinds, among its metadata


class _ReadAllError(Exception):
    """The recent rows are not enough. The message says why."""


@dataclass(frozen=True)
class QueryCopy:
    """The copy of one section's query, in a folder of its own under `root`."""

    query: Query
    source: Source
    address: Address
    zone: str
    root: Path
    workspace: Path

    @cached_property
    def folder(self) -> Path:
        """Named for the query and the database, so that the rows of another never mix with these.

        A process that lacks the URL, as the desk may, goes by the database that was last read.
        """
        of_query = _digest(self.query.query)
        try:
            return self.root / f"{of_query}-{_digest(self.address.identity(self.workspace))}"
        except ConfigError:
            return next(self.root.glob(f"{of_query}-*"), self.root / of_query)

    @property
    def path(self) -> Path:
        return self.folder / FILE

    def distrust(self) -> None:
        """Have the next read that succeeds ask for all the rows."""
        if self.path.exists():
            self._distrusted.touch()

    def update(self, now: pd.Timestamp) -> list[str]:
        """Bring the copy up to date, and say how. If that fails, it stays as it was."""
        self.root.mkdir(parents=True, exist_ok=True)
        with FileLock(self.root / ".lock"):
            old = self._load()
            try:
                cells, lines = self._read(old, now)
            except ConfigError:
                raise
            except InputError as error:
                raise InputError(f"{self.address.key}: {error}") from None
            if not len(cells.table):
                raise DatabaseError(f"{self.address.key}: the query gave no rows.")
            if old is None or old != cells:
                facts = json.dumps({"format": _FORMAT, "kinds": cells.kinds}, sort_keys=True)
                with replacing(self.path) as scratch:
                    table = cells.table.replace_schema_metadata({_FACTS: facts})
                    pq.write_table(table, scratch, compression="zstd")
            self._distrusted.unlink(missing_ok=True)
            for other in set(self.root.glob("*-*")) - {self.folder}:
                shutil.rmtree(other, ignore_errors=True)  # the store still has its rows
        return lines

    @property
    def _distrusted(self) -> Path:
        return self.folder / "read-all"

    @property
    def _text(self) -> str:
        """SQLAlchemy would take a colon for the start of a parameter."""
        return self.query.query.replace(":", r"\:")

    def _load(self) -> Cells | None:
        """A copy that is damaged or of another format is simply made again."""
        with suppress(OSError, pa.ArrowException, KeyError, TypeError, ValueError):
            with pq.ParquetFile(self.path) as file:
                table = file.read(use_threads=False)
            facts = json.loads(table.schema.metadata[_FACTS])
            if facts["format"] == _FORMAT and not self._distrusted.exists():
                return Cells(table.replace_schema_metadata(), facts["kinds"])
        return None

    def _read(self, old: Cells | None, now: pd.Timestamp) -> tuple[Cells, list[str]]:
        reason = ""
        if old:
            try:
                return self._read_recent(old, now)
            except _ReadAllError as error:
                reason = f", as {error}"
        with self.address.reading(self.zone) as connection:
            cells = fetch_cells(connection, sa.text(self._text))
        lines = [f"Asked for all rows{reason}: {counted(len(cells.table), 'row')}."]
        if time := self._time_column(cells):
            cells = Cells(time.in_order(cells.table, self.zone), cells.kinds)
            lines += self._doubts(time)
        return cells, lines

    def _read_recent(self, old: Cells, now: pd.Timestamp) -> tuple[Cells, list[str]]:
        if not (time := self._time_column(old)):
            raise _ReadAllError("the times are no timestamps, ISO 8601 text or Unix times")
        day = time.first_recent_day(self.query.look_back, now)
        earlier = old.table.filter(time.is_before(day))
        recent = self._fetch_since(time.name, time.bound(day), earlier)
        new_time = TimeColumn.of(recent, time.name)
        if recent.table.schema != earlier.schema:
            raise _ReadAllError("the columns have changed")
        if not new_time or new_time.bound(day) != time.bound(day) or new_time.is_before(day).any():
            raise _ReadAllError("the recent times are gone or of another type")
        # A new multiplier or name for a whole history would otherwise show as a step at this day.
        # A whole week is compared, since a site may have no rows on some weekdays.
        edge = time.days[~time.is_before(day)].min()
        span = edge, edge + min(timedelta(weeks=1), self.query.look_back / 2)
        if not _row_hashes(old, time, *span).isin(_row_hashes(recent, new_time, *span)).all():
            raise _ReadAllError("the changes reach as far back as look_back")
        table = pa.concat_tables([earlier, new_time.in_order(recent.table, self.zone)])
        check_size(*table.shape)
        asked = f"Asked for the rows since {day:%Y-%m-%d}: {counted(len(recent.table), 'row')}."
        return Cells(table, recent.kinds | old.kinds), [asked, *self._doubts(new_time)]

    def _fetch_since(self, name: str, bound: object, earlier: pa.Table) -> Cells:
        """The rows from `bound` on, if the database has as many values before it as `earlier`.

        The counts show a new site's history, a site that lags by more than the look back, gaps
        that were filled and rows that were deleted.
        """
        columns: dict[str, sa.ColumnClause[object]] = {
            each: sa.column(sa.quoted_name(each, quote=True)) for each in earlier.column_names
        }
        # The line break ends a comment that the query may end with.
        rows = sa.text(f"{self._text}\n").columns().subquery("ridgecast_rows")
        time, counts = columns[name], map(sa.func.count, columns.values())
        counting = sa.select(sa.func.count(), *counts).where((time < bound) | time.is_(None))
        recent = sa.select(sa.text("*")).where(time >= bound)
        expected = (len(earlier), *(len(each) - each.null_count for each in earlier.columns))
        try:
            with self.address.reading(self.zone) as connection:
                if tuple(connection.execute(counting.select_from(rows)).one()) != expected:
                    raise _ReadAllError("earlier rows or values have come or gone")
                return fetch_cells(connection, recent.select_from(rows))
        except UnreachableError:
            raise
        except DatabaseError as error:
            cause = str(error).removeprefix(f"{self.address.key}: ").rstrip(".")
            raise _ReadAllError(f"asking for the recent ones failed ({cause})") from None

    def _time_column(self, cells: Cells) -> TimeColumn | None:
        issued = getattr(self.source, "issued_column", None)
        return TimeColumn.find(cells, other_than=[self.source.series_column, issued])

    def _doubts(self, time: TimeColumn) -> list[str]:
        if not time.is_repeated(self.zone).any():
            return []
        return [
            "Of an hour that a clock change repeats, the row that came first counts as summer "
            "time. Only times with an offset, or an ORDER BY that tells the two apart, as an id "
            "does, make sure of that."
        ]


def _row_hashes(
    cells: Cells, time: TimeColumn, first: pd.Timestamp, stop: pd.Timestamp
) -> pd.Series:
    rows = cells.table.filter((time.days >= first) & (time.days < stop))
    return pd.util.hash_pandas_object(rows.to_pandas(use_threads=False), index=False)


def _digest(content: object) -> str:
    return sha256(json.dumps(content).encode()).hexdigest()[:12]
