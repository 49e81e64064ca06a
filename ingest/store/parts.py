"""The Parquet part of one series, named by its content."""

from hashlib import sha256
from io import BytesIO
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from ridgecast.atomic import write_bytes
from ridgecast.ingest.store.manifest import damaged

_TIME = pa.timestamp("us", tz="UTC")
SCHEMA = pa.schema(
    {
        "time": _TIME,
        "value": pa.float64(),
        "issued": _TIME,
        "published": _TIME,
        "provisional": pa.bool_(),
        "step_seconds": pa.int32(),
        "file": pa.int32(),
        "row": pa.int32(),
        "edition": pa.int32(),
        "unit_stated": pa.bool_(),
        "outdated": pa.bool_(),
    }
)
# For parts from before these columns. A wrong conversion is worse than none, so a unit of unknown
# origin counts as stated.
_ADDED_COLUMNS = {"edition": 0, "unit_stated": True, "outdated": False}


def write_part(rows: pd.DataFrame, folder: Path) -> str:
    """Write the rows into the folder, and return the part's name."""
    table = pa.Table.from_pandas(rows, SCHEMA, preserve_index=False, nthreads=1)
    buffer = BytesIO()
    pq.write_table(
        table.replace_schema_metadata(),
        buffer,
        compression="zstd",
        use_dictionary=False,
        column_encoding=dict.fromkeys(("time", "row"), "DELTA_BINARY_PACKED"),
    )
    name = _part_name(buffer.getvalue())
    write_bytes(buffer.getvalue(), folder / name)
    return name


def read_part(path: Path) -> pd.DataFrame:
    try:
        content = path.read_bytes()
    except FileNotFoundError:
        content = b""
    if _part_name(content) != path.name:
        raise damaged(path)
    table = pq.ParquetFile(pa.BufferReader(content)).read(use_threads=False)
    rows = table.to_pandas(use_threads=False)
    return rows.assign(**{name: v for name, v in _ADDED_COLUMNS.items() if name not in rows})


def _part_name(content: bytes) -> str:
    return f"{sha256(content).hexdigest()[:32]}.parquet"
