"""A query's result as columns of text, which is what the reader makes of any file."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from typing import Any

import pyarrow as pa
import sqlalchemy as sa

from ridgecast.errors import InputError
from ridgecast.ingest.reading import limits

# So few Python objects live at a time, however long or wide the result.
_CELLS_AT_ONCE = 100_000


@dataclass(frozen=True)
class Cells:
    """NULL stays null. `kinds` has the Python type of each column's first value, by name."""

    table: pa.Table
    kinds: dict[str, str]


def fetch_cells(connection: sa.Connection, statement: sa.Executable) -> Cells:
    with connection.execute(statement, execution_options={"stream_results": True}) as result:
        names = list(result.keys())
        for name in names:
            if names.count(name) > 1:
                raise InputError(f"it has two columns called {name!r}. Rename one with AS.")
        schema = pa.schema([(name, pa.string()) for name in names])
        batches, count = [], 0
        kinds: dict[str, str] = {}
        for rows in result.partitions(max(1, _CELLS_AT_ONCE // max(1, len(names)))):
            check_size(count := count + len(rows), len(names))
            columns = dict(zip(names, zip(*rows, strict=True), strict=True))
            for name in columns.keys() - kinds.keys():
                if (first := next((v for v in columns[name] if v is not None), None)) is not None:
                    kinds[name] = "instant" if _has_zone(first) else type(first).__name__
            texts = [
                [
                    None if value is None else _SPELLINGS.get(type(value), str)(value)
                    for value in own
                ]
                for own in columns.values()
            ]
            batches.append(pa.record_batch(texts, schema))
    return Cells(pa.Table.from_batches(batches, schema), kinds)


def check_size(rows: int, columns: int) -> None:
    if rows > limits.MAX_ROWS or rows * columns > limits.MAX_CELLS:
        raise InputError(
            f"it gives over {limits.MAX_ROWS:,} rows or {limits.MAX_CELLS:,} cells. Ask for fewer "
            "years or columns, or for hourly means."
        )


def _has_zone(value: object) -> bool:
    return isinstance(value, datetime) and value.tzinfo is not None


def _spell_time(time: datetime) -> str:
    """In UTC if it has a zone, so that the text is the same whatever the session's zone."""
    return str(time if time.tzinfo is None else time.astimezone(UTC))


def _spell_clock(since_midnight: timedelta) -> str:
    """MySQL gives a time of day as a duration."""
    minutes, seconds = divmod(round(since_midnight.total_seconds()), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"


_SPELLINGS: dict[type, Callable[[Any], str]] = {
    datetime: _spell_time,
    timedelta: _spell_clock,
    Decimal: "{:f}".format,
    bool: "{:d}".format,
    bytes: bytes.hex,
    memoryview: memoryview.hex,
}
