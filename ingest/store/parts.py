"""The Parquet parts, each named by its content and never changed."""

from collections.abc import Iterable
from hashlib import sha256
from io import BytesIO
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ridgecast.atomic import write_bytes
from ridgecast.ingest.record import DTYPES, NO_TIME, TIME_COLUMNS, Rows
from ridgecast.ingest.store.manifest import Part, Span, damaged

# Small enough to read quickly for one series' sake, and large enough for a day of thousands.
PART_ROWS = 32_768
_TIME = pa.timestamp("s", tz="UTC")


class PartWriter:
    """Writes parts into a folder, and remembers them in case they are not committed."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.written: set[str] = set()

    def write_run(self, by_heading: Iterable[Rows]) -> list[Part]:
        """Parts for rows that come in the order of their headings, one heading at a time."""
        run: list[Part] = []
        waiting: list[Rows] = []
        size = 0
        for rows in filter(len, by_heading):
            waiting.append(rows)
            size += len(rows)
            if size >= PART_ROWS:
                run.append(self._write(Rows.join(waiting)))
                waiting, size = [], 0
        return [*run, self._write(Rows.join(waiting))] if waiting else run

    def _write(self, rows: Rows) -> Part:
        columns = {name: np.ascontiguousarray(getattr(rows, name)) for name in DTYPES}
        times = {n: pa.array(columns[n], _TIME, mask=columns[n] == NO_TIME) for n in TIME_COLUMNS}
        buffer = BytesIO()
        pq.write_table(
            pa.table(columns | times),
            buffer,
            compression="zstd",
            use_dictionary=False,
            column_encoding=dict.fromkeys(("time", "row"), "DELTA_BINARY_PACKED"),
        )
        name = _part_name(buffer.getvalue())
        self.written.add(name)
        write_bytes(buffer.getvalue(), self.folder / name)
        headings = int(rows.heading[0]), int(rows.heading[-1]) + 1
        span = Span(int(rows.time.min()), int(rows.time.max()))
        return Part(name=name, headings=headings, rows=len(rows), span=span)


def read_columns(path: Path) -> dict[str, np.ndarray]:
    """A part's columns, with times in seconds since 1970."""
    try:
        content = path.read_bytes()
    except FileNotFoundError:
        content = b""
    if _part_name(content) != path.name:
        raise damaged(path)
    file = pq.ParquetFile(pa.BufferReader(content))
    constant = _constant_columns(file.metadata)
    varying = [name for name in file.schema.names if name not in constant]
    table = file.read(varying, use_threads=False)
    columns = dict(zip(table.column_names, table.columns, strict=True))
    for name in columns.keys() & TIME_COLUMNS:
        columns[name] = columns[name].cast(_TIME, safe=False).cast(pa.int64()).fill_null(NO_TIME)
    return constant | {name: column.to_numpy() for name, column in columns.items()}


def _constant_columns(metadata: pq.FileMetaData) -> dict[str, np.ndarray]:
    """The columns that hold one value throughout. Most do, and they need not be decoded."""
    if metadata.num_row_groups != 1:
        return {}
    group, found = metadata.row_group(0), {}
    for column in map(group.column, range(group.num_columns)):
        name, seen = column.path_in_schema, column.statistics
        if name not in DTYPES or name == "value" or seen is None:
            continue
        if name in TIME_COLUMNS:
            value = NO_TIME if seen.null_count == group.num_rows else None
        else:
            is_constant = seen.has_min_max and not seen.null_count and seen.min == seen.max
            value = seen.min if is_constant else None
        if value is not None:
            found[name] = np.broadcast_to(np.array(value, DTYPES[name]), group.num_rows)
    return found


def _part_name(content: bytes) -> str:
    return f"{sha256(content).hexdigest()[:32]}.parquet"
