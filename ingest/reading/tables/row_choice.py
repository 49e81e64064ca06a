"""Chooses the rows that are read, by the user's word or as a meter's actual imports."""

import pandas as pd

from ridgecast.ingest.reading.advice import Choice, UnsettledError, spell_option
from ridgecast.ingest.reading.files.json_rows import LIST_COLUMN
from ridgecast.ingest.reading.layouts import Context, matching
from ridgecast.ingest.reading.options import NoSeriesError
from ridgecast.ingest.reading.tables.column_names import find_column, labels_of, list_names
from ridgecast.ingest.reading.tables.forecasts import forecast_rows, wants_forecasts
from ridgecast.ingest.reading.tables.key_columns import KeyColumns
from ridgecast.ingest.reading.tables.sums import exports_among, imports_among, net_of, signed_names
from ridgecast.ingest.reading.tables.table import Column, Table
from ridgecast.ingest.reading.vocabulary import FORECAST, words
from ridgecast.patterns import fits

_MOST_CHANNELS = 24


def choose_rows(
    table: Table, key_columns: KeyColumns, context: Context
) -> tuple[Table, pd.DataFrame]:
    """Those rows, and the `channel` and `sign` by which each counts among those of its time."""
    where = {
        find_column(table.columns, name, "where"): wanted
        for name, wanted in context.options.where.items()
    }
    keys, series = key_columns.columns, list(filter(None, (key_columns.series, *where)))
    if context.options.kind == "load":
        where |= _imports(table, [*keys, *where], context)
    _require_one_list(table, [*keys, *where], context)
    channels = pd.DataFrame({"channel": "", "sign": 1}, pd.RangeIndex(len(table.rows)))
    for column, wanted in where.items():
        signs = _signs(column, wanted, context)
        channels["sign"] *= column.cells.map(signs).fillna(0).astype(int)
        channels["channel"] += column.cells + " "
    if not (is_chosen := channels["sign"] != 0).any():
        raise NoSeriesError("no row meets all the conditions of `where`. Take one out.")
    is_chosen &= _of_the_right_kind(table, is_chosen, series, context)
    is_chosen &= ~forecast_rows(table, is_chosen, series, context)
    if is_chosen.all():
        return table, channels
    return table.keep(is_chosen), channels[is_chosen].reset_index(drop=True)


def _of_the_right_kind(
    table: Table, is_chosen: pd.Series, settled: list[Column], context: Context
) -> pd.Series:
    """The rows of load, where a provider's codes tell them from forecasts and generation.

    They are those of its forecasts if such are wanted. The user has already chosen by the `settled`
    columns.
    """
    kinds = context.layout.row_kinds
    found = matching(table.columns, kinds.pattern) if kinds else []
    if not (kinds and found) or found[0] in settled or context.options.kind != "load":
        return is_chosen
    column, name = found[0], labels_of(table.columns)[found[0]]
    is_right = is_chosen & column.cells.isin(kinds.forecast)
    if not (wants_forecasts(context) and is_right.any()):
        is_right = is_chosen & column.cells.isin(kinds.load)
    if not (others := list(column.cells[is_chosen & ~is_right].unique())):
        return is_right
    remedy = spell_option("where", f"{name}={others[0]}")
    marked = f"marked {list_names(others)} in column {name!r}"
    if not is_right.any():
        what = "a forecast" if others[0] in kinds.forecast else "generation or another quantity"
        raise NoSeriesError(
            f"its rows are {marked}, and {what} is no load. Download the actual load, or to read "
            f"them all the same, give {remedy}."
        )
    context.notes.append(f"Rows {marked} are left out. To read them, give {remedy}.")
    return is_right


def _signs(column: Column, wanted: tuple[str, ...], context: Context) -> dict[str, int]:
    values = list(column.cells.unique())

    def matches(pattern: str) -> list[str]:
        exact = [value for value in values if value == pattern]
        return exact or [value for value in values if fits(value.casefold(), pattern.casefold())]

    # A file may lack a tariff that others have, so of a list any one will do.
    terms = [
        signed_names(text, lambda name: bool(matches(name)), context.may_lack) for text in wanted
    ]
    if not any(terms):
        raise NoSeriesError(
            f"no row has {' or '.join(map(repr, wanted))} in column {column.name!r}, as `where` "
            f"asks. Choose from {list_names(values)}."
        )
    if unmet := [text for text, names in zip(wanted, terms, strict=True) if not names]:
        context.notes.append(f"No row has {list_names(unmet)} in column {column.name!r}.")
    return {value: sign for each in terms for name, sign in each.items() for value in matches(name)}


def _imports(table: Table, keys: list[Column], context: Context) -> dict[Column, tuple[str, ...]]:
    """Of a meter that has rows of import and rows of export for the same times, the former."""
    for column in table.columns:
        if column in keys or len(set(column.sample)) > _MOST_CHANNELS:
            continue
        values = list(column.cells.unique()[: _MOST_CHANNELS + 1])
        exports, imports = exports_among(values), imports_among(values)
        if exports and exports == values:
            context.notes.append(f"All its rows are {list_names(exports)}, and are read as load.")
        if not (exports and imports):
            continue
        name, is_export = labels_of(table.columns)[column], column.cells.isin(exports)
        net = Choice("where", f"{name}={net_of(values)}")
        stamps = pd.DataFrame({at: key.cells for at, key in enumerate(keys)})
        if stamps.duplicated(keep=False)[is_export].mean() > 0.5:
            context.notes.append(
                f"Only the rows of {list_names(imports)} are read. For the import less the "
                f"export, give {spell_option(net.option, net.value)}."
            )
            context.proved["where"] = {**context.options.where, name: tuple(imports)}
            return {column: tuple(imports)}
        if not any(c.cells[is_export].str.match(r"[-−][\d.,]").any() for c in table.columns):
            cause = f"the rows of {list_names(exports)} have no minus, and would count as load."
            raise UnsettledError(cause, [net, Choice("where", f"{name}={' + '.join(imports)}")])
    return {}


def _require_one_list(table: Table, settled: list[Column], context: Context) -> None:
    """Lists of actuals and of forecasts need not share a time, so no repeat would tell them."""
    for column in table.columns:
        if column.name == LIST_COLUMN and column not in settled and column.cells.nunique() > 1:
            names = sorted(column.cells.unique(), key=lambda n: bool(FORECAST.search(words(n))))
            names = names[::-1] if context.options.prefer_forecast else names
            choices = [Choice("where", f"{LIST_COLUMN}={name}") for name in names]
            raise UnsettledError(f"it has the lists {list_names(names)}.", choices)
