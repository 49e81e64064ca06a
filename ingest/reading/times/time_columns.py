"""Finds the columns that tell the time."""

import re
from dataclasses import dataclass

from ridgecast.ingest.reading import vocabulary
from ridgecast.ingest.reading.options import Edge, NoSeriesError
from ridgecast.ingest.reading.tables.sampling import count_matches
from ridgecast.ingest.reading.tables.table import Column
from ridgecast.ingest.reading.times import dates
from ridgecast.ingest.reading.times.stated_clocks import header_clock
from ridgecast.ingest.reading.vocabulary import words

_SERIAL_DAY = r"[2-6]\d{4}(?:[.,]\d+)?"  # a spreadsheet's days since 1899, for 1954 to 2091


@dataclass(frozen=True)
class TimeColumns:
    """Where a table keeps its times. `used` also holds rivals, such as an interval's end."""

    date: Column
    clock: Column | None = None
    minute: Column | None = None
    zone: Column | None = None
    used: tuple[Column, ...] = ()


def find_time_columns(columns: list[Column]) -> TimeColumns:
    year, month, day = (
        _named(columns, part) for part in (vocabulary.YEAR, vocabulary.MONTH, vocabulary.DAY)
    )
    dated = [column for column in columns if _holds_dates(column)]
    if dated:
        date = max(dated, key=_rank_date_column)
    elif year and month and day:
        y, m, d = (part.cells.str.removesuffix(".0") for part in (year, month, day))
        date = Column("year, month, day", y + "-" + m + "-" + d)
    elif dated := [c for c in columns if _may_name_a_date(c) and c.mostly(_SERIAL_DAY)]:
        date = max(dated, key=_rank_date_column)
    else:
        raise NoSeriesError("no column holds dates. Write them like 2024-01-31 13:00.")
    rest = [column for column in columns if column not in dated]
    clocks = [column for column in rest if column.mostly(dates.CLOCK)]
    counters = [column for column in rest if _counts_intervals(column)]
    if not (clocks or counters or shows_time_of_day(date)):
        counters = [column for column in rest if _holds_clock_digits(column)][:1]
    minute, zone = _named(rest, vocabulary.MINUTE), _named(rest, vocabulary.ZONE)
    used = tuple(filter(None, (*dated, year, month, day, *clocks, *counters, minute, zone)))
    if shows_time_of_day(date) or not (clocks or counters):
        return TimeColumns(date, zone=zone, used=used)
    if clocks:
        start = min(clocks, key=lambda column: edge_named(column) == "end")
        return TimeColumns(date, start, zone=zone, used=used)
    finest = max(counters, key=lambda column: column.cells.nunique())
    return TimeColumns(date, finest, minute, zone, used)


def shows_time_of_day(column: Column) -> bool:
    if counts_from_epoch(column):
        return count_matches(column.sample, rf"{dates.UNIX_TIME}|\d+[.,]\d*[1-9]\d*") > 0
    return any(map(dates.has_time_of_day, column.sample))


def counts_from_epoch(column: Column) -> bool:
    """Whether the column holds Unix times or a spreadsheet's serial days."""
    compact_date = rf"(?:{dates.DATE})\d*"
    return column.mostly(f"{dates.UNIX_TIME}|{_SERIAL_DAY}") and not column.mostly(compact_date)


def edge_named(column: Column) -> Edge | None:
    name = words(" ".join([column.name, *column.below]))
    if vocabulary.START.search(name):
        return "start"
    return "end" if vocabulary.END.search(name) else None


def _holds_dates(column: Column) -> bool:
    # Bare digits could as well be a meter's number, so then the name must not disagree.
    is_bare = column.mostly(r"\d+(?:\.\d+)?")
    return column.mostly(dates.STAMP) and (not is_bare or not column.name or _names_time(column))


def _names_time(column: Column) -> bool:
    name = words(column.name)
    return bool(vocabulary.TIME.search(name)) and not vocabulary.LOAD.search(name)


def _may_name_a_date(column: Column) -> bool:
    """`Data` does in Italian, Polish and Portuguese."""
    return _names_time(column) or words(column.name).split()[:1] == ["data"]


def _counts_intervals(column: Column) -> bool:
    name = words(column.name)
    is_named = vocabulary.PERIOD.fullmatch(name) or vocabulary.HOUR.fullmatch(name)
    return bool(is_named) and column.mostly(r"(?i)(?:he? ?)?\d.{0,7}")


def _holds_clock_digits(column: Column) -> bool:
    """Times such as 0130, from which a spreadsheet takes the leading zeros."""
    if count_matches(column.sample, r"(?:(?:[01]?\d|2[0-4])?[0-5])?[05]") < len(column.sample):
        return False
    is_padded = column.mostly(r"\d{4}") and count_matches(column.sample, r"0\d{3}") > 0
    return len(set(column.sample)) > 1 and (is_padded or _names_time(column))


def _rank_date_column(column: Column) -> tuple[bool, ...]:
    has_offset = column.mostly(r".*:\d\d(?:\.\d+)? ?(?:Z|[-+]\d\d:?\d\d)")
    has_time = shows_time_of_day(column)
    return (
        not vocabulary.ISSUED.search(words(column.name)),
        has_time and len(set(column.sample)) > 1,
        has_time and (has_offset or header_clock(column.name) == "UTC"),
        edge_named(column) != "end",
    )


def _named(columns: list[Column], pattern: re.Pattern[str]) -> Column | None:
    return next((column for column in columns if pattern.fullmatch(words(column.name))), None)
