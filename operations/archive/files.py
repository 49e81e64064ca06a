"""The archive's files: their names and versions, and reading one series out of a thousand."""

import json
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self, TypeVar

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from pydantic import TypeAdapter

from ridgecast.arrays import Ints
from ridgecast.atomic import replacing, write_bytes

T = TypeVar("T")

# The version of the files in `details/` and `journal/`. The forecast tables go by the workspace's.
FORMAT = 1
# What reading a damaged or foreign file may raise.
UNREADABLE = (OSError, pa.ArrowException, ValueError, LookupError, TypeError)
# How a time is spelt in a file's name.
STAMP = "%Y%m%dT%H%M%S"
# A table is named for its origin and the time of its issue, both in UTC.
_TABLE_NAME = re.compile(r"\d{8}T\d{6}Z-[\dT.Z]+\.parquet")
_FORMAT_KEY = b"ridgecast.format"
# One series is read by decoding its row group. More groups than this make the footer slow to read.
_MOST_ROW_GROUPS = 16
_FEWEST_ROWS_PER_GROUP = 1000


class NewerFormatError(ValueError):
    """A file comes from a later release."""


def why_unreadable(path: Path, error: Exception) -> str:
    if isinstance(error, NewerFormatError):
        return f"{path}: passed over, as it has format {error}. Upgrade Ridgecast."
    if isinstance(error, PermissionError):
        return f"{path}: passed over, as it may not be read. Check its permissions."
    return f"{path}: damaged, so it is passed over. Restore it from a backup, or delete it."


def table_name(origin: pd.Timestamp, issued: pd.Timestamp) -> str:
    return f"{origin.tz_convert('UTC'):{STAMP}}Z-{issued.tz_convert('UTC'):{STAMP}.%f}Z.parquet"


def table_names(folder: Path) -> list[str]:
    """The forecast tables in order of origin, without any file that someone else has put there."""
    return names_like(_TABLE_NAME, folder)


def names_like(pattern: re.Pattern[str], folder: Path) -> list[str]:
    try:
        return sorted(filter(pattern.fullmatch, os.listdir(folder)))  # noqa: PTH208 (quicker)
    except (FileNotFoundError, NotADirectoryError):
        return []


def write_parquet(table: pa.Table, path: Path, **options: Any) -> None:
    """Write a table in which a series' rows adjoin, with checksums by which damage shows."""
    rows = max(_FEWEST_ROWS_PER_GROUP, -(-len(table) // _MOST_ROW_GROUPS))
    metadata = (table.schema.metadata or {}) | {_FORMAT_KEY: str(FORMAT)}
    # A dictionary saves nothing on numbers that never repeat, and takes time to decode.
    repeating = [each.name for each in table.schema if not _holds_floats(each.type)]
    with replacing(path) as scratch:
        pq.write_table(
            table.replace_schema_metadata(metadata),
            scratch,
            row_group_size=rows,
            use_dictionary=repeating,
            write_statistics=False,
            write_page_checksum=True,
            **options,
        )


def _holds_floats(kind: pa.DataType) -> bool:
    return bool(pa.types.is_floating(kind) or pa.types.is_list(kind))


def open_parquet(path: Path, **options: Any) -> pq.ParquetFile:
    return pq.ParquetFile(path, page_checksum_verification=True, pre_buffer=False, **options)


def require_known_format(file: pq.ParquetFile) -> None:
    _require_known(int((file.metadata.metadata or {})[_FORMAT_KEY]))


def write_document(document: T, adapter: TypeAdapter[T], path: Path) -> None:
    """Write a dataclass as JSON, with the format's version. NaN is written as null."""
    content = adapter.dump_json(document, exclude_defaults=True)
    write_bytes(b'{"format":%d,"content":%s}' % (FORMAT, content), path)


def read_document(adapter: TypeAdapter[T], path: Path) -> T:
    document = json.loads(path.read_bytes())
    _require_known(document["format"])
    return adapter.validate_python(document["content"])


def _require_known(version: int) -> None:
    if version > FORMAT:
        raise NewerFormatError(version)


@dataclass(frozen=True)
class Contents:
    """Where each series' rows are in a file. It is small, so that a year's can stay in memory.

    The rows of `names[i]` are from `bounds[i]` to before `bounds[i + 1]`. Should they not adjoin
    in the file, these are places in `order`, which lists the rows by series.
    """

    names: pa.Array
    bounds: Ints
    order: Ints | None

    @classmethod
    def of(cls, file: pq.ParquetFile) -> Self:
        """Of a file from `open_parquet`, with `series` read as a dictionary."""
        column = file.read(["series"], use_threads=False)["series"]
        if column.null_count or not len(column):
            raise ValueError("some rows lack their series")
        stored = column.combine_chunks().dictionary_encode()
        encoded = stored.indices.dictionary_encode()  # this numbers the series as they appear
        names = stored.dictionary.take(encoded.dictionary).cast(pa.large_string())
        codes = encoded.indices.to_numpy()
        order = np.argsort(codes, kind="stable") if (np.diff(codes) < 0).any() else None
        return cls(names, np.append(0, np.bincount(codes).cumsum()), order)

    @property
    def size(self) -> int:
        arrays = (self.names, self.bounds, self.order)
        return sum(each.nbytes for each in arrays if each is not None)

    def find(self, names: Sequence[str]) -> int | None:
        """The number of the first of these names that the file has."""
        numbers = (self.names.index(name).as_py() for name in names)
        return next((number for number in numbers if number >= 0), None)

    def rows(self, number: int) -> Ints:
        start, stop = self.bounds[number : number + 2]
        return np.arange(start, stop) if self.order is None else self.order[start:stop]


def read_rows(file: pq.ParquetFile, rows: Ints) -> pa.Table:
    """The rows at these ascending places. Only the row groups that hold them are decoded."""
    sizes = [file.metadata.row_group(group).num_rows for group in range(file.num_row_groups)]
    starts = np.cumsum([0, *sizes])
    first, last = np.searchsorted(starts, rows[[0, -1]], side="right") - 1
    groups = file.read_row_groups(range(first, last + 1), use_threads=False)
    return groups.take(rows - starts[first])  # a slice would keep all the groups in memory
