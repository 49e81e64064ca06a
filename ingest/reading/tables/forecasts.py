"""Tells forecasts and plans from measured load, be they columns, rows or a whole table.

A forecast looks just like load, so only words can tell them apart. It is read only if the user
names it.
"""

import re

import pandas as pd

from ridgecast.ingest.reading.advice import spell_option
from ridgecast.ingest.reading.layouts import PLAIN, Context
from ridgecast.ingest.reading.options import NoSeriesError
from ridgecast.ingest.reading.tables.column_names import called, labels_of
from ridgecast.ingest.reading.tables.sampling import count_matches
from ridgecast.ingest.reading.tables.table import Column, Table
from ridgecast.ingest.reading.values.numbers import MISSING, mostly_numbers
from ridgecast.ingest.reading.values.units import is_only_unit
from ridgecast.ingest.reading.vocabulary import (
    ACTUAL,
    FORECAST,
    LOAD,
    OTHER_QUANTITY,
    PLAN,
    WEATHER,
    words,
)

_FILLER = re.compile(r"value|wert|total|system|average|averaged|avg|mean|hourly|data|in|de|値")
_NO_MEASUREMENT = re.compile(r"estimat|indicator|type|source")
_YES, _NO = {"1", "true", "yes", "y", "t"}, {"0", "false", "no", "n", "f", ""}
_MOST_KINDS = 24  # of row, in a column that tells what each row is


def is_forecast(column: Column) -> bool:
    """Whether a column's name, a further header row or its legend calls it a forecast or a plan."""
    name, further = words(column.name), (*column.labels[1:2], column.legend)
    return bool(FORECAST.search(name) or PLAN.search(name)) or any(map(_says_forecast, further))


def named_as_actual(columns: list[Column]) -> list[Column]:
    """The columns such as `Actual` or `Metered load`, beside which no other is the load.

    They count even if blank, as the column beside them is then a forecast under some other name.
    """
    named = [
        column
        for column in columns
        if ACTUAL.search(name := words(column.name))
        and not (_NO_MEASUREMENT.search(name) or is_forecast(column))
    ]
    filled = [c for c in named if mostly_numbers(c.sample)]
    if not filled:
        return [c for c in named if count_matches(c.sample, MISSING) == len(c.sample)]
    is_flag = {c: "1" in c.sample and set(c.sample) <= {"0", "1"} for c in filled}
    return [c for c in filled if _is_only(ACTUAL, c.name) and not is_flag[c]]


def forecast_rows(
    table: Table, is_chosen: pd.Series, keys: list[Column], picked: list[Column], context: Context
) -> pd.Series:
    """Which of the chosen rows are marked as forecasts that the user did not ask for.

    The `picked` columns are those of the option `where`.
    """
    found = pd.Series(False, is_chosen.index)
    named = [c for name in context.options.columns for c in called(table.columns, name)]
    if _wants_forecasts(context) or any(map(is_forecast, named)):
        return found
    marks = {column: own for column in table.columns if (own := _marks_of_forecasts(column))}
    marked = {column: column.cells.isin(own) & is_chosen for column, own in marks.items()}
    marked = {column: rows for column, rows in marked.items() if rows.any()}
    if not marked or marked.keys() & {*picked, *keys}:
        return found
    found = pd.concat(marked.values(), axis=1).any(axis=1)
    first = next(iter(marked))
    label, mark = labels_of(table.columns)[first], first.cells[marked[first]].iloc[0]
    remedy = spell_option("where", f"{label}={mark}")
    if found.sum() == is_chosen.sum():
        raise NoSeriesError(
            f"its rows are marked {mark!r} in column {label!r}, and a forecast is no load. Export "
            f"the actual load, or to read them all the same, give {remedy}."
        )
    context.notes.append(
        f"Rows marked as forecasts are left out: {found.sum():,}. To read them, give {remedy}."
    )
    return found


def refuse_a_table_of_forecasts(table: Table, keys: list[Column], context: Context) -> None:
    """Refuse a table whose title or time column says `forecast`, if nothing says `actual`."""
    options = context.options
    if _wants_forecasts(context) or options.columns or options.where or context.layout is not PLAIN:
        return
    texts = [table.sheet, *table.preamble.remarks, *(key.name for key in keys)]
    names = [column.name for column in table.columns if column not in keys]
    # A title that speaks of a forecast may mean one of the columns.
    if any(ACTUAL.search(words(text)) for text in (*texts, *names)) or any(
        map(_says_forecast, names)
    ):
        return
    if title := next(filter(_says_forecast, texts), None):
        raise NoSeriesError(
            f"it is headed {title[:60]!r}, and a forecast is no load. Export the actual load, or "
            f"to read it all the same, name the column with {spell_option('column', 'NAME')}."
        )


def _wants_forecasts(context: Context) -> bool:
    options = context.options
    return options.kind != "load" or options.prefer_forecast or bool(options.issued_column)


def _marks_of_forecasts(column: Column) -> list[str]:
    """The cells of a column that mark their rows as forecasts of the load."""
    name = words(column.name)
    is_about_weather = "weather" in name or any(q.called.search(name) for q in WEATHER.values())
    is_about_other = OTHER_QUANTITY.search(re.sub("flag|status|quality|id", "", name))
    if is_about_weather or is_about_other or len(set(column.sample)) > _MOST_KINDS:
        return []
    cells = list(column.cells.unique()[: 4 * _MOST_KINDS])
    if FORECAST.search(name) and ACTUAL.search(name):
        return [cell for cell in cells if cell.casefold() == "f" or _says_forecast(cell)]
    answers = {cell.casefold() for cell in cells}
    asks = re.search(r"^is | flag$", name) or answers.isdisjoint("01")  # 1 may be 1 MW
    if FORECAST.search(name) and asks and answers <= _YES | _NO:
        return [cell for cell in cells if cell.casefold() in _YES]
    return [cell for cell in cells if _says_forecast(cell)]


def _says_forecast(text: str) -> bool:
    """`Plan` counts only by itself, as a tariff is a `Rate plan` and an outage may be `planned`."""
    plain = re.sub(r"forecasting|previous", "", words(text))
    return not ACTUAL.search(plain) and bool(FORECAST.search(plain) or _is_only(PLAN, text))


def _is_only(pattern: re.Pattern[str], text: str) -> bool:
    """Whether the text has such a word, and otherwise only words for load and for its unit."""
    parts = words(text).split()
    others = (word for word in parts if not (pattern.search(word) or LOAD.search(word)))
    return any(map(pattern.search, parts)) and all(
        _FILLER.fullmatch(word) or is_only_unit(word) for word in others
    )
