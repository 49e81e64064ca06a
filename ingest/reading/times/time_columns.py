"""Finds the columns that tell the time."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ridgecast.ingest.reading import vocabulary
from ridgecast.ingest.reading.options import Edge, NoSeriesError
from ridgecast.ingest.reading.tables.column_names import list_columns
from ridgecast.ingest.reading.tables.sampling import count_matches
from ridgecast.ingest.reading.tables.table import Column
from ridgecast.ingest.reading.times import dates
from ridgecast.ingest.reading.times.stated_clocks import header_clock
from ridgecast.ingest.reading.vocabulary import words

_SERIAL_DAY = r"[2-6]\d{4}(?:[.,]\d+)?"  # a spreadsheet's days since 1899, for 1954 to 2091
_DOTTED_RANGE = r"\d\d?[.h]\d\d ?[-–] ?\d\d?[.h]\d\d"
_COUNT = rf"(?i)(?:{dates.COUNTER_PREFIX})?\d.{{0,7}}|0[.,]\d+|{_DOTTED_RANGE}"
_NUMBERED_THING = re.compile(
    rf"{vocabulary.SERIES.pattern}|\b(building|floor|level|flat|apartment|apt|unit|room|house\w*"
    r"|home|store|shop|branch|plant|tenant|account|channel|circuit|device|machine|line|sensor"
    r"|transformer|trafo|turbine|terminal|tower"
    r"|gebäude|etage|wohnung|filiale|anlage|zähler|kunde|standort|bâtiment|étage|compteur|edificio"
    r"|piso|contador|cliente?)s?\b"
)
_ROW_NUMBER = re.compile(r"|(row|record|lfd)? ?(n[or]?|num\w*)?|index")
_MOST_HOURS = 25  # of a day on which the clock changes
_FEWEST_TIMES = 4  # in a day
_FAR_MORE = 3  # times as many different stamps


@dataclass(frozen=True)
class TimeColumns:
    """Where a table keeps its times. `used` also holds rivals, such as an interval's end.

    `minute` goes with a `clock` of whole hours. It has minutes, or numbers the parts of the hour.
    """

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
    if not dated and year and month and day:
        y, m, d = (part.cells.str.removesuffix(".0") for part in (year, month, day))
        dated = [Column("year, month, day", y + "-" + m + "-" + d)]
    dated = (
        dated
        or [c for c in columns if _may_name_a_date(c) and c.mostly(_SERIAL_DAY)]
        or [c for c in columns if c.mostly(dates.DATE)]
    )
    if not dated:
        raise NoSeriesError("no column holds dates. Write them like 2024-01-31 13:00.")
    rest = [column for column in columns if column not in dated]
    best = _with_time_of_day(max(dated, key=_rank_date_column), rest)
    # A stamp that a whole day's rows share tells when they were sent, whatever it is called.
    if not best.clock and (days := [c for c in dated if not shows_time_of_day(c)]):
        rival = _with_time_of_day(max(days, key=_rank_date_column), rest)
        if rival.clock and _count_stamps(rival) > _FAR_MORE * _count_stamps(best):
            best = rival
    used = tuple(filter(None, (*dated, year, month, day, *best.used)))
    return replace(best, used=used)


def is_named_as_clock(column: Column) -> bool:
    name = words(column.name)
    return bool(vocabulary.PERIOD.fullmatch(name) or vocabulary.HOUR.fullmatch(name))


def _with_time_of_day(date: Column, rest: list[Column]) -> TimeColumns:
    """The date, with the columns that give its time of day if it has none of its own."""
    clocks = [column for column in rest if column.mostly(dates.CLOCK)]
    counters = [column for column in rest if is_named_as_clock(column) and column.mostly(_COUNT)]
    is_timed = shows_time_of_day(date)
    if not (is_timed or clocks or any(map(_may_span_a_day, counters))):
        unnamed = _unnamed_hours(rest, date)
        counters += unnamed or [c for c in rest if not counters and _holds_clock_digits(c)][:1]
    minute, zone = _named(rest, vocabulary.MINUTE), _named(rest, vocabulary.ZONE)
    used = tuple(filter(None, (*clocks, *counters, minute, zone)))
    if is_timed or not (clocks or counters):
        return TimeColumns(date, zone=zone, used=used)
    if clocks:
        start = min(clocks, key=lambda column: edge_named(column) == "end")
        return TimeColumns(date, start, zone=zone, used=used)
    finest = max(counters, key=lambda c: (_may_span_a_day(c), c.cells.nunique()))
    if not minute and finest.cells.nunique() <= _MOST_HOURS + 1:  # one hour may be marked as second
        minute = next((c for c in rest if c is not finest and _divides_the_hour(c, finest)), None)
    return TimeColumns(date, finest, minute, zone, (*used, minute) if minute else used)


def _count_stamps(time: TimeColumns) -> int:
    parts = filter(None, (time.date, time.clock))
    return len(pd.concat([part.cells for part in parts], axis=1).drop_duplicates())


def _may_span_a_day(counter: Column) -> bool:
    """A column called `Interval` may instead give the step, or count the parts of an hour."""
    return bool(vocabulary.HOUR.fullmatch(words(counter.name))) or counter.cells.nunique() > 12


def _unnamed_hours(columns: list[Column], date: Column) -> list[Column]:
    """The column, if any, that counts through the day. A row's number does so on a single day."""
    found = [column for column in columns if _runs_through_the_day(column, date)]
    found = [c for c in found if not _ROW_NUMBER.fullmatch(words(c.name))] or found
    ranks = [_leading_numbers(column.cells).rank(method="dense") for column in found]
    if not all(each.equals(ranks[0]) for each in ranks):
        raise NoSeriesError(
            f"the columns {list_columns(found)} each count through the day, but disagree. Call "
            "the one with the time of day `hour` or `period`."
        )
    return found[-1:]


def _leading_numbers(cells: pd.Series) -> pd.Series:
    codes, labels = pd.factorize(cells)
    digits = pd.Series(labels).str.extract(r"(\d+(?:[.,]\d+)?)")[0].str.replace(",", ".")
    return pd.Series(digits.astype(float).to_numpy()[codes])


def _runs_through_the_day(column: Column, date: Column) -> bool:
    """Whether a column of any name counts a day's hours or periods, and then starts again."""
    if not column.mostly(_COUNT) or _NUMBERED_THING.search(words(column.name)):
        return False
    if not _FEWEST_TIMES <= column.cells.nunique() <= 2 * dates.PERIODS_A_DAY[-1]:
        return False
    counts = _leading_numbers(column.cells).to_numpy()
    steps, ranks = np.unique(counts[~np.isnan(counts)], return_inverse=True)
    if not _may_be_times_of_day(steps):
        return False
    moves = np.diff(ranks)[np.diff(ranks) != 0]
    starts_again = (moves > 0).any() and (moves < 0).any()
    a_day = column.cells.groupby(date.cells).nunique().max()
    # After a short run, the step back to its start is itself a large share of the moves.
    is_in_order = max((moves == 1).mean(), (moves == -1).mean()) > 0.7
    return bool(is_in_order and a_day > 1 and (starts_again or a_day >= len(steps)))


def _may_be_times_of_day(steps: np.ndarray) -> bool:
    """Judged on a column's different numbers. A count that spans no whole day may be of meters."""
    if len(steps) < _FEWEST_TIMES:
        return False
    if dates.periods_a_day(len(steps)):
        # A day ends at the count of its periods, at 1.0, at 24 hours, at 1,440 minutes or at 2400.
        return any(abs(steps[-1] / end - 1) < 0.05 for end in (len(steps), 1, 24, 1440, 2400))
    gap, *others = np.unique(np.diff(steps))
    return not others and steps[-1] <= 24 and bool(gap * len(steps) == 24)


def _divides_the_hour(column: Column, hour: Column) -> bool:
    """Whether a column has the minutes, or by its name numbers an hour's halves or quarters."""
    if not column.mostly(r"\d\d?") or not 1 < len(labels := column.cells.unique()) <= 13:
        return False
    found = sorted({int(label) for label in labels if label.isdecimal()})
    step = 60 / len(found)
    are_minutes = any(found == list(np.arange(len(found)) * step + first) for first in (0, step))
    are_parts = is_named_as_clock(column) and found == list(range(1, len(found) + 1))
    # Unlike a load that is either 0 or 30, each of them comes in the same hour as the others.
    is_within = column.cells.groupby(hour.cells).nunique().median() == len(found)
    is_even = column.cells.value_counts(normalize=True).max() < 1.25 / len(found)
    return len(found) in (2, 4, 6, 12) and (are_minutes or are_parts) and is_within and is_even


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
