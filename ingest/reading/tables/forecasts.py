"""Tells forecasts and plans from measured load, be they columns, rows or a whole table.

A forecast looks just like load, so only words can tell them apart. It is read only if the user
names it. Such words also occur in the names of sites and tariffs, so a cell or a title counts only
if it says nothing else.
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
from ridgecast.ingest.reading.values.units import is_only_unit, without_unit
from ridgecast.ingest.reading.vocabulary import (
    ACTUAL,
    FORECAST,
    LOAD,
    OTHER_QUANTITY,
    PLAN,
    SERIES,
    WEATHER,
    words,
)

_FORECAST_OR_PLAN = re.compile(f"{FORECAST.pattern}|{PLAN.pattern}")
# These may as well describe a tariff, a shift or a delivery.
_VAGUE = re.compile(rf"{PLAN.pattern}|ahead|expected|projected|verwacht")
_FORECAST_AS_A_WORD = re.compile(rf"(?:{FORECAST.pattern})(?:[aes]|ión|ão)?\b")
_CODE = re.compile(r"df|fc")
_FILLER = re.compile(
    r"values?|werte?|total|system|average|averaged|avg|mean|hourly|data|in|de|値|day|week|v\d+|20\d\d"
    r"|la|carga|drawal|потреблени[ея]"
)
_TYPE = re.compile(
    r"((data|value|record|row|series|load) ?)?(typ[eo]?|tipo|kind|art|scenario|category|variable)"
    r"( name| code)?|series|json list|(?P<status>status)"
)
_AFTER_A_HEADING = re.compile(r" (?:for|by|für|pour|para|[-–]) |[(\[].*[)\]]$")
# As in `Expected usage: 540 kWh` and `Plan: Hourly`.
_KEY_OR_FIGURE = re.compile(r":\s*\d|\d\s?[kMG]W|(?i:^(plan|schedule)\W+(?!load|data|for)[a-z])")
_YES, _NO = {"1", "true", "yes", "y", "t"}, {"0", "false", "no", "n", "f"}
_MOST_KINDS = 24  # of row, in a column that tells what each row is


def is_forecast(column: Column) -> bool:
    """Whether a column's name, a further header row or its legend calls it a forecast or a plan."""
    labels = column.labels[:2]
    return bool(
        FORECAST.search(words(" ".join(labels)))
        or _CODE.fullmatch(words(without_unit(column.name)))
        or any(map(_says_forecast, (*labels, column.legend)))
    )


def forecasts_among_sites(columns: list[Column]) -> list[Column]:
    """Those such as `Plan`, `North forecast`, or `North plan` beside `North`.

    The others may be sites, as `Budget Hotel` is.
    """
    names = {column: words(without_unit(column.name)) for column in columns}
    sites = {ACTUAL.sub("", name).strip() for name in names.values()}

    def is_of_a_site(name: str) -> bool:
        parts = name.split()
        site = " ".join(word for word in parts if not _FORECAST_OR_PLAN.search(word))
        is_plain = any(FORECAST.search(word) and not _VAGUE.search(word) for word in parts[-1:])
        return is_plain or (site != name and site in sites)

    return [
        column
        for column, name in names.items()
        if is_of_a_site(name) or any(map(_says_forecast, (*column.labels[:2], column.legend)))
    ]


def named_as_actual(columns: list[Column]) -> list[Column]:
    """The columns that are called just `Actual`, `Metered load` or the like, and are no flags.

    They count even if blank, as the column beside them may be a forecast under some other name.
    """
    named = [column for column in columns if _is_only(ACTUAL, column.name)]
    if filled := [c for c in named if mostly_numbers(c.sample)]:
        return [c for c in filled if not ("1" in c.sample and set(c.sample) <= {"0", "1"})]
    return [c for c in named if count_matches(c.sample, MISSING) == len(c.sample)]


def forecast_rows(
    table: Table, is_chosen: pd.Series, series: list[Column], context: Context
) -> pd.Series:
    """Which of the chosen rows are marked as forecasts that the user did not ask for.

    `series` has the columns by which the user tells series apart or picks rows.
    """
    found = pd.Series(False, is_chosen.index)
    named = [c for name in context.options.columns for c in called(table.columns, name)]
    if wants_forecasts(context) or any(map(is_forecast, named)):
        return found
    marks = {column: own for column in table.columns if (own := _marks_of_forecasts(column))}
    marked = {column: column.cells.isin(own) & is_chosen for column, own in marks.items()}
    marked = {column: rows for column, rows in marked.items() if rows.any()}
    if marked.keys() & set(series):
        return found
    marked = {c: rows for c, rows in marked.items() if not _is_an_attribute(c, rows, series)}
    if not marked:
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
    if wants_forecasts(context) or options.columns or options.where or context.layout is not PLAIN:
        return
    texts = [table.sheet, *table.preamble.remarks, *(key.name for key in keys)]
    names = [column.name for column in table.columns if column not in keys]
    title = next(filter(_heads_a_forecast, texts), None)
    # A title that speaks of a forecast may mean one of the columns.
    if any(ACTUAL.search(words(text)) for text in (*texts, *names) if text != title):
        return
    if title and not any(FORECAST.search(words(name)) or _says_forecast(name) for name in names):
        raise NoSeriesError(
            f"it is headed {title[:60]!r}, and a forecast is no load. Export the actual load, or "
            f"to read it all the same, name the column with {spell_option('column', 'NAME')}."
        )


def wants_forecasts(context: Context) -> bool:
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
    answers = {cell.casefold() for cell in cells} - {""}
    if FORECAST.search(name) and ACTUAL.search(name):
        return [cell for cell in cells if cell.casefold() == "f" or _says_forecast(cell)]
    if answers <= _YES | _NO:
        if name.startswith("is ") and _is_only(ACTUAL, name[3:]):
            return [cell for cell in cells if cell.casefold() in _NO]
        # A lone 1 may be 1 MW.
        is_flag = answers.isdisjoint("01") or (len(answers) > 1 and " " not in name)
        if FORECAST.search(name) and (is_flag or re.search(r"^is | flag$", name)):
            return [cell for cell in cells if cell.casefold() in _YES]
    marks, kind = list(filter(_says_forecast, cells)), _TYPE.fullmatch(name)
    has_actuals = any(_is_only(ACTUAL, cell) for cell in cells)
    if has_actuals or (kind and not kind["status"] and not SERIES.search(name)):
        marks += filter(_names_a_forecast, cells)
    if kind and not kind["status"]:
        codes = {"f"} if answers == {"a", "f"} else set(filter(_CODE.fullmatch, answers))
        return marks + [cell for cell in cells if cell.casefold() in codes]
    if has_actuals or (kind and len(marks) == len(answers)):
        return marks
    return [] if SERIES.search(name) else [m for m in marks if not _is_only(_VAGUE, m)]


def _names_a_forecast(cell: str) -> bool:
    """As `7-day forecast` does, in a column that is known to tell the kind of each row."""
    text = words(cell)
    return bool(_FORECAST_AS_A_WORD.search(_VAGUE.sub("", text))) and not ACTUAL.search(text)


def _is_an_attribute(column: Column, is_marked: pd.Series, series: list[Column]) -> bool:
    """Whether a mark sets whole series apart from others, which are not marked as actual either."""
    cells = column.cells.unique()
    if not series or any(cell in ("A", "D", "Demand") or _is_only(ACTUAL, cell) for cell in cells):
        return False
    shares = column.cells.isin(column.cells[is_marked]).groupby([c.cells for c in series]).mean()
    return set(shares) == {0, 1}


def _heads_a_forecast(title: str) -> bool:
    """As `Type: Plan` and `Acme load forecast for July` do, but not `Data for load forecast`."""
    heading = _AFTER_A_HEADING.split(title)[0]
    end = " ".join(words(heading).split()[-2:])
    ends_so = LOAD.search(end) and _says_forecast(end) and not _VAGUE.search(end)
    is_heading = _says_forecast(heading) or (ends_so and ":" not in heading)
    return bool(is_heading) and not _KEY_OR_FIGURE.search(title)


def _says_forecast(text: str) -> bool:
    plain = re.sub(r"\b(type|scenario|time|date)\b", "", words(text))
    return not re.search(r"forecasting|previous", plain) and _is_only(_FORECAST_OR_PLAN, plain)


def _is_only(pattern: re.Pattern[str], text: str) -> bool:
    """Whether the text has such a word, and otherwise only words for load and for its unit."""
    parts = words(text).split()
    others = (word for word in parts if not (pattern.search(word) or LOAD.search(word)))
    return any(map(pattern.search, parts)) and all(
        _FILLER.fullmatch(word) or (len(word) > 1 and is_only_unit(word)) for word in others
    )
