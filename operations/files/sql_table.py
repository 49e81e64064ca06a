"""Writing one origin's forecasts to a table that others read, and may write to as well."""

from collections.abc import Iterator, Mapping, Sequence
from hashlib import sha256
from itertools import islice
from pathlib import Path
from typing import Any
from uuid import uuid4

import pandas as pd
import sqlalchemy as sa
from sqlalchemy.exc import DBAPIError

from ridgecast.config.databases import Destination
from ridgecast.ingest.databases.connection import Address, DatabaseError, UnreachableError
from ridgecast.operations.files.output_files import iso_times, plain_rows
from ridgecast.phrases import listed

# The first and the last time of some series' rows.
Spans = Mapping[tuple[pd.Timestamp, pd.Timestamp], Sequence[str]]

_TIMES = ("origin", "time")
# A table that lacks any of these is meant for something else.
_REQUIRED = ("series", *_TIMES, "mean")
# The adjusted forecast is whole without these.
_OPTIONAL = ("model_mean", "adjustment")
# A column with a fixed number of decimals may be off by this share of the mean absolute load.
_MOST_ROUNDING = 0.005
_ROWS_AT_ONCE, _NAMES_AT_ONCE = 5_000, 500
_TEXT = sa.String(255).with_variant(sa.Text(), "sqlite", "postgresql")


class SqlTable:
    """The table that `[publish]` names."""

    def __init__(self, destination: Destination, address: Address) -> None:
        self._address, self._called = address, f"{address.key}: the table {destination.table!r}"
        self._schema, self._name = destination.schema_and_name

    def digest(self, workspace: Path) -> str:
        """Tells this table from all others."""
        identity = [self._address.identity(workspace), self._schema, self._name]
        return sha256(repr(identity).encode()).hexdigest()[:12]

    def require_its_file(self) -> None:
        """SQLite would make a new database in the place of one that is away for a while."""
        if self._address.backend == "sqlite" and not (file := self._address.file).exists():
            raise UnreachableError(
                f"{self._address.key}: {file} is gone, which had the earlier forecasts. Put it "
                "back, or make an empty file there to start afresh."
            )

    def replace(self, rows: pd.DataFrame, earlier: Spans, other_unit: str | None) -> list[str]:
        """Put the rows in the place of those of their origin within the `earlier` spans.

        All of it is done, or none. `other_unit` is that of the last rows, if these have a new one.
        Returns warnings.
        """
        with self._address.writing() as connection:
            table = self._prepared(connection, rows)
            origin = _values(rows["origin"].head(1), table.c["origin"])[0]
            for span, names in earlier.items():
                is_within = table.c["time"].between(*_values(pd.Series(span), table.c["time"]))
                deleting = table.delete().where(table.c["origin"] == origin, is_within)
                for some in _batches(iter(names), _NAMES_AT_ONCE):
                    connection.execute(deleting.where(table.c["series"].in_(some)))
            if other_unit and _has_any(connection, table, rows["series"]):
                raise DatabaseError(
                    f"{self._called} has earlier forecasts in {other_unit}, and states no "
                    f'unit. Set forecast.unit = "{other_unit}" again, name another table, or '
                    "move those rows away."
                )
            kept = rows[[name for name in rows if name in table.c]]
            for some in _batches(_records(kept, table), _ROWS_AT_ONCE):
                connection.execute(table.insert(), some)
        if lacking := [name for name in rows if name not in table.c]:
            return [f"{self._called} lacks {listed(lacking)}, which could not be added."]
        return []

    def _prepared(self, connection: sa.Connection, rows: pd.DataFrame) -> sa.Table:
        """The columns to write, once the table has been made or has gained those that it lacked."""
        types = {name: self._type_of(column) for name, column in rows.items()}
        inspector = sa.inspect(connection)
        if not inspector.has_table(self._name, self._schema):
            table = self._table(types)
            # A table that was renamed keeps its index, whose name can then not be used again.
            sa.Index(f"ix_origin_{uuid4().hex[:12]}", table.c["origin"])
            table.create(connection)
            return table
        columns = inspector.get_columns(self._name, self._schema)
        found = {column["name"]: column["type"] for column in columns}
        if lacking := [name for name in _REQUIRED if name not in found]:
            raise DatabaseError(
                f"{self._called} has no column {listed(lacking, 4)}, so it holds no forecasts. "
                "Name another table, which is made if it does not exist."
            )
        if self._address.backend != "sqlite":  # which keeps any value in any column
            types |= {
                name: self._checked(rows, name, found[name]) for name in types if name in found
            }
        for name in [name for name in types if name not in found]:
            try:
                with connection.begin_nested():
                    _add_column(connection, self._table(types).c[name])
            except DBAPIError:
                if name not in _OPTIONAL:
                    raise DatabaseError(
                        f"{self._called} has no column {name!r}, and it could not be added. "
                        "Have the table's owner add it, or name another table."
                    ) from None
                del types[name]
        return self._table(types)

    def _table(self, types: Mapping[str, Any]) -> sa.Table:
        columns = [sa.Column(name, kind) for name, kind in types.items()]
        return sa.Table(self._name, sa.MetaData(), *columns, schema=self._schema)

    def _type_of(self, column: pd.Series) -> Any:
        if column.name in _TIMES and self._address.backend == "postgresql":
            return sa.DateTime(timezone=True)
        return sa.Double() if pd.api.types.is_numeric_dtype(column) else _TEXT

    def _checked(self, rows: pd.DataFrame, name: str, kind: Any) -> Any:
        """The type in which a column that exists is written. It must not change the values."""
        if name in _TIMES and isinstance(kind, sa.String):
            return _TEXT
        if name in _TIMES and getattr(kind, "timezone", False):
            return sa.DateTime(timezone=True)
        if name in _TIMES:
            loss, remedy = "holds no time zone", "timestamp with time zone, or text"
        elif pd.api.types.is_numeric_dtype(rows[name]) and _would_round(rows, name, kind):
            loss, remedy = "would round the load", "double precision"
        else:
            return self._type_of(rows[name])
        raise DatabaseError(f"{self._called} has a column {name!r} that {loss}. Make it {remedy}.")


def _would_round(rows: pd.DataFrame, name: str, kind: Any) -> bool:
    """A variance is in the unit squared and often tiny, so it is not held to the load's size."""
    if (decimals := getattr(kind, "scale", None)) is None or name == "variance":
        return isinstance(kind, sa.Integer)
    error = (rows[name].round(decimals) - rows[name]).abs().mean()
    return bool(error > _MOST_ROUNDING * rows["mean"].abs().mean())


def _has_any(connection: sa.Connection, table: sa.Table, series: pd.Series) -> bool:
    first = sa.select(table.c["series"]).limit(1)
    return any(
        connection.execute(first.where(table.c["series"].in_(some))).first()
        for some in _batches(iter(series.unique()), _NAMES_AT_ONCE)
    )


def _add_column(connection: sa.Connection, column: sa.Column) -> None:
    dialect = connection.dialect
    table = dialect.identifier_preparer.format_table(column.table)
    definition = sa.schema.CreateColumn(column).compile(dialect=dialect)
    connection.exec_driver_sql(f"ALTER TABLE {table} ADD {definition}")


def _values(times: pd.Series, column: sa.Column) -> list[Any]:
    """Times in UTC, in which they sort and compare even as text."""
    times = times.dt.tz_convert("UTC")
    is_native = isinstance(column.type, sa.DateTime)
    return list(times.dt.to_pydatetime() if is_native else iso_times(times))


def _records(rows: pd.DataFrame, table: sa.Table) -> Iterator[dict[str, Any]]:
    others = rows.drop(columns=list(_TIMES))
    names = [*_TIMES, *others.columns]
    times = (_values(rows[name], table.c[name]) for name in _TIMES)
    for origin, time, row in zip(*times, plain_rows(others), strict=True):
        yield dict(zip(names, (origin, time, *row), strict=True))


def _batches(items: Iterator[Any], size: int) -> Iterator[list[Any]]:
    while batch := list(islice(items, size)):
        yield batch
