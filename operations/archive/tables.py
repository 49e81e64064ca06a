"""The columns of an archived forecast table, and joining the tables of different releases."""

from collections.abc import Iterable, Sequence

import pandas as pd
import pyarrow as pa

from ridgecast.quantiles import is_quantile_name, quantile_names

# These columns repeat a few texts.
TEXT_COLUMNS = ("series", "model", "weather", "recipe", "data_fingerprint")
# These say what produced a forecast. The table that users get ends before them.
PROVENANCE = ("issued", "model_version", "recipe", "data_fingerprint", "validation_mae")

_TIME = pa.timestamp("us", "UTC")
_TYPES = dict.fromkeys(TEXT_COLUMNS, pa.large_string())
_TYPES |= {"origin": _TIME, "time": _TIME, "issued": _TIME, "model_version": pa.int64()}
_FIRST = ("series", "origin", "time", "mean", "variance")
_LAST = ("model", "weather", *PROVENANCE)


def require_forecast_table(schema: pa.Schema) -> None:
    """Raise unless a file has the columns without which it is no forecast."""
    for name in ("origin", "time"):
        if not getattr(schema.field(name).type, "tz", None):
            raise ValueError(f"`{name}` holds no zoned times")
    if not pa.types.is_floating(schema.field("mean").type):
        raise ValueError("`mean` holds no numbers")


def standardised(table: pa.Table) -> pa.Table:
    """A file's rows in the types that all files share, whatever its time zone was."""
    columns = {}
    for name, column in zip(table.column_names, table.columns, strict=True):
        if name in _FIRST or name in _LAST or is_quantile_name(name):
            kind = _TYPES.get(name, pa.float64())
            columns[name] = column if column.type == kind else column.cast(kind)
    return pa.table(columns)


def joined(tables: Sequence[pa.Table], timezone: str, series: str | None = None) -> pd.DataFrame:
    """Standardised tables one below another. A quantile that one of them lacks is NaN there.

    If they are of one `series`, all rows get that name.
    """
    table = pa.concat_tables(tables, promote_options="default") if tables else pa.table({})
    present, columns = set(table.column_names), {}
    for name in in_order(table.column_names):
        kind = _TYPES.get(name, pa.float64())
        column = table[name] if name in present else pa.nulls(len(table), kind)
        columns[name] = column.cast(pa.timestamp("us", timezone)) if kind == _TIME else column
    if series is not None:
        columns["series"] = pa.repeat(pa.scalar(series, pa.large_string()), len(table))
    return to_frame(pa.table(columns))


def in_order(names: Iterable[str]) -> list[str]:
    """All of the archive's columns, with the quantiles that are among these."""
    return [*_FIRST, *quantile_names(names), *_LAST]


def to_frame(table: pa.Table) -> pd.DataFrame:
    return table.to_pandas(use_threads=False, types_mapper={pa.int64(): pd.Int64Dtype()}.get)


def size_of(table: pd.DataFrame | None) -> int:
    return 0 if table is None else int(table.memory_usage(deep=True).sum())


def without_provenance(table: pd.DataFrame) -> pd.DataFrame:
    """Archived rows with the columns that `--out` has."""
    return table.drop(columns=list(PROVENANCE), errors="ignore")
