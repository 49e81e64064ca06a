"""A table's text to numbers and wall-clock times: which rows, which columns, and in what unit."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ridgecast.arrays import Ints
from ridgecast.errors import InputError
from ridgecast.ingest.reading.advice import spell_option
from ridgecast.ingest.reading.files.last_line import HALF_WRITTEN
from ridgecast.ingest.reading.files.nem12 import PROVISIONAL, PUBLISHED
from ridgecast.ingest.reading.layouts import PLAIN, Context, matching
from ridgecast.ingest.reading.options import NoSeriesError
from ridgecast.ingest.reading.result import TIME_DTYPE
from ridgecast.ingest.reading.tables.column_names import labels_of
from ridgecast.ingest.reading.tables.day_rows import unfold_days
from ridgecast.ingest.reading.tables.forecasts import refuse_a_table_of_forecasts
from ridgecast.ingest.reading.tables.key_columns import KeyColumns
from ridgecast.ingest.reading.tables.row_choice import choose_rows
from ridgecast.ingest.reading.tables.table import Column, Table
from ridgecast.ingest.reading.tables.value_columns import Sum, choose_values
from ridgecast.ingest.reading.times.row_placement import Rows, check_span
from ridgecast.ingest.reading.times.time_columns import TimeColumns
from ridgecast.ingest.reading.times.wall_times import WallTimes, read_wall_times
from ridgecast.ingest.reading.values.column_values import read_numbers, tell_unit
from ridgecast.ingest.reading.values.numbers import mostly_numbers
from ridgecast.ingest.reading.values.terms import Term

_ROWS_OF_NO_DAILY_FILE = 4  # a day's readings of weather at the longest step that is read


@dataclass(frozen=True)
class Parsed:
    """The chosen rows that have a time.

    Attributes
    ----------
    keys
        Each row's `series`, `issued`, `channel` and `sign`.
    sums
        The columns that add up to each series, by its name. Mostly there is one of one.
    spare
        The columns that were not read, by name.
    """

    table: Table
    row_numbers: Ints
    wall_times: WallTimes
    keys: pd.DataFrame
    sums: dict[str, list[Term]]
    spare: dict[str, Column]
    has_series_column: bool

    @property
    def terms(self) -> list[Term]:
        return [term for terms in self.sums.values() for term in terms]

    @cached_property
    def rows(self) -> Rows:
        groups = self.keys.groupby(["series", "issued", "channel"], dropna=False).ngroup()
        numbers = pd.concat([term.numbers for term in self.terms], axis=1)
        has_value = (numbers.fillna(0) != 0).any(axis=1)
        return Rows(self.row_numbers, groups.to_numpy(), numbers.iloc[:, 0], has_value)


def parse(whole: Table, context: Context) -> Parsed:
    last_row, whole = whole.rows[-1], _prepare(whole, context)
    if whole.doubted and whole.rows[-1] == last_row and _reads_a_doubted_column(whole, context):
        context.notes.append(HALF_WRITTEN.format(last_row))
        whole = _without_last_row(whole)
    table, channels, keys, chosen = _choose(whole, context)

    numbers = {c: read_numbers(table, c, context) for signs in chosen.values() for c in signs}
    has_value = pd.concat(numbers.values(), axis=1).notna().any(axis=1)
    if not has_value.any() and not context.layout.zero_padded:
        name = next(iter(numbers)).name
        raise NoSeriesError(
            f"column {name!r} holds no values. Export the file again, "
            f"or name another with {spell_option('column', 'NAME')}."
        )
    wall_times = _checked_times(table, keys.time, has_value, context)
    names = keys.read(table, has_value, context).join(channels)
    if context.options.kind != "input":
        _require_times_of_day(wall_times, names[has_value])
    units = {column: tell_unit(table, column, own, context) for column, own in numbers.items()}

    dated, labels = wall_times.wall.notna(), labels_of(table.columns)

    def kept(rows: pd.Series) -> pd.Series:
        return rows if dated.all() else rows[dated].reset_index(drop=True)

    texts = {column.name: column.cells for column in table.columns}

    def term(column: Column, sign: int) -> Term:
        plain = Term(labels[column], kept(numbers[column]), units[column], sign)
        if PROVISIONAL.format(column.name) not in texts or context.layout is PLAIN:
            return plain
        updated = texts[PUBLISHED.format(column.name)]
        published = pd.to_datetime(kept(updated), format="ISO8601", utc=True).astype(TIME_DTYPE)
        provisional = kept(texts[PROVISIONAL.format(column.name)]) != ""
        return replace(plain, published=published, provisional=provisional)

    sums = {
        name: [term(column, sign) for column, sign in signs.items()]
        for name, signs in chosen.items()
    }
    spare = {
        labels[column]: replace(column, cells=kept(column.cells))
        for column in table.columns
        if column not in numbers and column not in keys.needed
    }
    timed = table.rows[dated], wall_times.keep(dated), kept(names)
    return Parsed(table, *timed, sums, spare, has_series_column=bool(keys.series))


def _choose(
    whole: Table, context: Context
) -> tuple[Table, pd.DataFrame, KeyColumns, dict[str, Sum]]:
    """The rows to read, their channels, the columns that tell them apart, and those of values."""
    keys = KeyColumns.of(whole, context)
    table, channels = choose_rows(whole, keys, context)
    keys = keys if table is whole else KeyColumns.of(table, context)
    no_values = [*keys.columns, *matching(table.columns, context.layout.minutes)]
    chosen = choose_values([c for c in table.columns if c not in no_values], context)
    refuse_a_table_of_forecasts(table, keys.columns, context)
    return table, channels, keys, chosen


def _reads_a_doubted_column(whole: Table, context: Context) -> bool:
    """The choice is tried without the last row, which could mislead it, and leaves no notes."""
    if len(whole.rows) == 1:
        return False
    trial = replace(context, notes=[], proved={}, absent=[])
    table, channels, keys, chosen = _choose(_without_last_row(whole), trial)
    read = {c.name for c in (*keys.columns, *(c for signs in chosen.values() for c in signs))}
    # A column of words may be the one by which rows are picked or passed over.
    picks_rows = len(table.rows) < len(whole.rows) - 1 or (channels["channel"] != "").any()
    unread = {
        column.name
        for column in table.columns
        if column.name not in read and not (picks_rows and not mostly_numbers(column.sample))
    }
    return not whole.doubted <= unread


def _without_last_row(table: Table) -> Table:
    return table.keep(np.arange(len(table.rows)) < len(table.rows) - 1)


def _prepare(table: Table, context: Context) -> Table:
    """Check the table's shape, and bring it to one row a time."""
    if table.undated:
        number, row = table.undated[0]
        text = ", ".join(filter(None, row))[:80]
        raise InputError(f"row {number}: {text!r} has no readable date. Correct or delete it.")
    # An unquoted 1,234 or 12,5 spills over the header's end and would be read as 1 or 12.
    last = table.columns[-1]
    has_header = any(column.name for column in table.columns)
    if table.separator == "," and has_header and not last.name and context.layout is PLAIN:
        digits = [column.cells.str.fullmatch(r"[\d.]+") for column in table.columns[-2:]]
        spilled = (last.cells != "") & (digits[0] | digits[-1])
        table.refuse(spilled, last, "has no header, as if a comma had split a number")
    table = (context.layout.prepare or unfold_days)(table, context.notes)
    if not len(table.rows):
        raise NoSeriesError("it has no rows of data. Export or download it again.")
    return table


def _require_times_of_day(wall_times: WallTimes, keys: pd.DataFrame) -> None:
    """Many rows to a date are no daily values, so the error must not call them that."""
    # The start of a day, written in UTC, has one time in summer and another in winter.
    if (
        wall_times.clock.nunique() > 2
        or not wall_times.wall.nunique() == wall_times.day.nunique() > 1
    ):
        return
    rows_a_day = keys.assign(day=wall_times.day).value_counts(dropna=False).median()
    if rows_a_day >= _ROWS_OF_NO_DAILY_FILE:
        raise NoSeriesError(
            f"it has {rows_a_day:.0f} rows a day, but no column tells their time of day. Call that "
            "column `hour` or `period`, or write times like 2024-01-31 13:00. If each row is "
            "the daily value of another series, the data is too coarse."
        )


def _checked_times(
    table: Table, time: TimeColumns, needed: pd.Series, context: Context
) -> WallTimes:
    wall_times = read_wall_times(time, context)
    table.refuse(wall_times.day.isna() & needed, time.date, "is not a date")
    table.refuse(wall_times.clock.isna() & needed, time.clock or time.date, "is not a time")
    dated = wall_times.wall.notna()
    if not dated.any():
        raise NoSeriesError("no row has a readable time. Export the file again.")
    check_span(wall_times.wall[dated], table.rows[dated])
    return wall_times
