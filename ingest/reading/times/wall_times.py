"""Reads the time columns, as the file's own clock shows them."""

import re
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ridgecast.ingest.reading import vocabulary
from ridgecast.ingest.reading.layouts import Context
from ridgecast.ingest.reading.options import Edge, NoSeriesError, Options
from ridgecast.ingest.reading.tables.sampling import mostly, sample
from ridgecast.ingest.reading.tables.table import Column
from ridgecast.ingest.reading.times import dates
from ridgecast.ingest.reading.times.stated_clocks import header_clock, legend_clock
from ridgecast.ingest.reading.times.time_columns import (
    TimeColumns,
    counts_from_epoch,
    edge_named,
    is_named_as_clock,
)
from ridgecast.ingest.reading.times.zones import offset_seconds
from ridgecast.ingest.reading.vocabulary import squash, words

DAY = pd.Timedelta(days=1)
_DAY_SECONDS = 86_400
_LOGGERS_DELAY = pd.Timedelta(seconds=5)
_SPREADSHEET_EPOCH = pd.Timestamp("1899-12-30").as_unit("s")
_UNIX_EPOCH = pd.Timestamp("1970-01-01").as_unit("s")


@dataclass(frozen=True)
class WallTimes:
    """Times as written, NaT where a part is unreadable or absent."""

    day: pd.Series
    clock: pd.Series  # since midnight
    offset: pd.Series  # from UTC
    edge: Edge | None = None  # what the file shows that a stamp marks
    clock_zone: str | None = None  # what the header states
    numbered: bool = False  # hours or periods are counted, perhaps on through a clock change
    period: pd.Timedelta | None = None
    unrounded: pd.Series | None = None  # the clock with its seconds

    @cached_property
    def wall(self) -> pd.Series:
        return self.day + self.clock

    @property
    def comparable(self) -> pd.Series:
        """The times in UTC if every row has an offset, else as the wall clock shows them."""
        return self.wall - self.offset if self.offset.notna().all() else self.wall

    def keep(self, mask: pd.Series) -> "WallTimes":
        if mask.all():
            return self
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        parts = {name: part for name, part in values.items() if isinstance(part, pd.Series)}
        return replace(self, **{n: part[mask].reset_index(drop=True) for n, part in parts.items()})

    def to_the_second(self) -> "WallTimes":
        """With the seconds that are more than a logger's delay."""
        if self.unrounded is None:
            return self
        is_late = (self.unrounded - self.clock).abs() > _LOGGERS_DELAY
        return (
            replace(self, clock=self.clock.mask(is_late, self.unrounded)) if is_late.any() else self
        )


def read_wall_times(source: TimeColumns, context: Context) -> WallTimes:
    options = context.options
    if counts_from_epoch(source.date):
        wall_times = _read_epoch(source.date.cells)
    else:
        written, clocks = dates.split_stamps(source.date.cells)
        usual_order = context.layout.date_order
        days = dates.parse_dates(written, options.date_order, usual_order, context.notes)
        wall_times = _read_clocks(days, clocks, options)
    if source.clock:
        # Merged cells give the date only in each day's first row.
        days = wall_times.day.mask(source.date.cells == "", wall_times.day.ffill())
        wall_times = _read_clock_column(days, source.clock, source.minute, options)
        if not (is_named_as_clock(source.clock) or source.clock.mostly(dates.CLOCK)):
            name = repr(source.clock.name) if source.clock.name else "without a name"
            context.notes.append(f"The column {name} is read as the time of day.")
    if closes_its_day(wall_times.day, wall_times.clock):
        is_midnight = wall_times.clock == pd.Timedelta(0)
        wall_times = replace(wall_times, clock=wall_times.clock.mask(is_midnight, DAY))
        context.notes.append("A date's 00:00 follows its evening, so it is read as 24:00.")
    named = [column for column in (source.clock, source.date) if column]
    zones = (header_clock(label) for column in named for label in (column.name, *column.below))
    legends = (legend_clock(column.legend) for column in named)
    clock_zone = next(filter(None, (*zones, *legends)), None)
    offset = wall_times.offset
    if source.zone and clock_zone != "UTC":  # beside UTC times, it describes the local ones
        offset = offset.fillna(_offsets(source.zone.cells, options))
    return replace(
        wall_times,
        clock=_snap_to_minutes(wall_times.clock),
        unrounded=wall_times.clock,
        offset=offset,
        edge=wall_times.edge or _edge_shown(wall_times, named[0]),
        clock_zone=clock_zone,
    )


def closes_its_day(days: pd.Series, clocks: pd.Series) -> bool:
    """Whether most rows of 00:00 stand beside the evening of their own date, not its morning."""
    day, clock = (part.to_numpy("int64") for part in (days, clocks))
    is_new = np.append(True, (np.diff(day) != 0) | (np.diff(clock) != 0))
    day, hours = day[is_new], (clocks[is_new] / pd.Timedelta(hours=1)).to_numpy()
    at = np.flatnonzero((day[:-1] == day[1:]) & ((hours[:-1] == 0) | (hours[1:] == 0)))
    beside = hours[at] + hours[at + 1]
    return bool((beside >= 21).sum() > (beside < 21).sum())


def _edge_shown(wall_times: WallTimes, column: Column) -> Edge | None:
    """Days that run to 24:00 or count their hours from 1 are stamped by interval ends."""
    earliest = wall_times.clock.min()
    if earliest > pd.Timedelta(0) and wall_times.clock.max() >= DAY:
        return "end"
    counts_from_one = wall_times.numbered and earliest == pd.Timedelta(hours=1)
    return edge_named(column) or ("end" if counts_from_one else None)


def _read_clocks(days: pd.Series, cells: pd.Series, options: Options) -> WallTimes:
    starts, is_range = dates.cut_range_ends(cells)
    zone = options.timezone or options.default_timezone

    def seconds_and_offset(cell: str) -> tuple[float, float]:
        seconds, label = dates.parse_clock(cell)
        if (offset := offset_seconds(label, zone) if label else np.nan) is None:
            return np.nan, np.nan  # a time in an unknown zone is no time
        return seconds, offset

    parts = dates.map_distinct(starts, seconds_and_offset, ["clock", "offset"])
    clocks, offsets = (dates.to_duration(parts[name]) for name in parts)
    return WallTimes(days, clocks, offsets, edge="start" if is_range else None)


def _read_clock_column(
    days: pd.Series, column: Column, minute: Column | None, options: Options
) -> WallTimes:
    cells = dates.without_counter_words(column.cells)
    cells = cells.mask(cells == "", "?")
    if seconds := _decimal_unit(cells):
        return _from_seconds(days, _to_float(cells.str.replace(",", ".")) * seconds)
    if not mostly(sample(cells), r"\d{1,4}(?:[.,]0+)?") or _has_dotted_minutes(cells):
        return _read_clocks(days, cells.str.replace(r"^(\d\d?),", r"\1.", regex=True), options)
    # A letter or star after the number marks the repeated hour.
    cells = cells.str.replace(r"[.,]0+$", "", regex=True)
    counts = _to_float(cells.str.replace(r"(?i)[abx*]$", "", regex=True))
    high, is_period = counts.quantile(0.75), vocabulary.PERIOD.fullmatch(words(column.name))
    are_fives = (counts.dropna() % 5 == 0).all()
    may_be_clock = (counts % 100 >= 60).mean() < 0.1 and (are_fives or not is_period)
    if may_be_clock and (high >= 100 or (mostly(sample(cells), r"\d{4}") and not is_period)):
        return _read_clocks(days, cells.str.zfill(4), options)  # 1330 for 13:30
    if high > 25 and are_fives and not is_period:
        return _from_seconds(days, counts * 60)  # minutes since midnight
    if (is_period and not minute) or high > 25:
        counts += counts.min() == 0
        period = _period_length(column, counts.max())
        wall_times = _from_seconds(days, counts * period.total_seconds())
        return replace(wall_times, edge="end", numbered=True, period=period)
    if minute:
        return _with_minutes(days, counts, column, minute)
    return replace(_from_seconds(days, counts * 3600), numbered=True)


def _decimal_unit(cells: pd.Series) -> int | None:
    """The seconds in 1.0, if times are decimal hours or a spreadsheet's fractions of a day.

    13.5 and 13.75 are decimal hours, but 13.30 and 13.45 are hours and minutes.
    """
    found = _split_at_mark(cells)
    fractions = {cell[1].rstrip("0") for cell in found}
    if any(len(each) > 2 for each in fractions):
        return _DAY_SECONDS if _to_float(cells.str.replace(",", ".")).max() <= 1 else None
    return 3600 if "5" in fractions and fractions <= {"", "25", "5", "75"} else None


def _has_dotted_minutes(cells: pd.Series) -> bool:
    return any(cell[1].strip("0") for cell in _split_at_mark(cells))


def _split_at_mark(cells: pd.Series) -> list[re.Match[str]]:
    return list(filter(None, (re.fullmatch(r"\d\d?[.,](\d+)", cell) for cell in cells.unique())))


def _with_minutes(days: pd.Series, hours: pd.Series, column: Column, minute: Column) -> WallTimes:
    """Where hours are counted from 1, the minutes of hour 1 lie between midnight and 01:00."""
    minutes = _to_float(minute.cells)
    edge: Edge | None
    are_parts = is_named_as_clock(minute) and minutes.min() == 1
    if are_parts or minutes.max() == 60:
        minutes, edge = minutes * 60 / minutes.max(), "end"
        from_one = hours.min() == 1 or hours.max() >= 24 or edge_named(column) == "end"
    else:
        from_one = ((hours >= 24) & (minutes > 0)).any()
        edge = "start" if from_one and minutes.min() == 0 else None
    wall_times = _from_seconds(days, (hours - int(from_one)) * 3600 + minutes * 60)
    return replace(wall_times, numbered=True, edge=edge)


def _period_length(column: Column, last: float) -> pd.Timedelta:
    if "settlement" in squash(column.name) and last <= 50:
        return pd.Timedelta(minutes=30)
    if per_day := dates.periods_a_day(last):
        return DAY / per_day
    raise NoSeriesError(
        f"column {column.name!r} counts to {last:g}, which does not tell how long a period is. "
        "Export whole days, or give times of day."
    )


def _read_epoch(cells: pd.Series) -> WallTimes:
    numbers = _to_float(cells.str.replace(",", "."))
    is_serial = numbers.median() < 1e5
    unix_tick = 1e-3 if numbers.median() > 1e11 else 1  # so large a count is of milliseconds
    seconds = numbers * (_DAY_SECONDS if is_serial else unix_tick)
    days, clocks = divmod(seconds.where(seconds.abs() < 1e11).round(), _DAY_SECONDS)
    epoch = _SPREADSHEET_EPOCH if is_serial else _UNIX_EPOCH
    wall_times = _from_seconds(epoch + dates.to_duration(days * _DAY_SECONDS), clocks)
    return wall_times if is_serial else replace(wall_times, offset=dates.to_duration(clocks * 0))


def _from_seconds(days: pd.Series, seconds: pd.Series) -> WallTimes:
    clocks = dates.to_duration(seconds.where(seconds.between(0, 25 * 3600)))
    return WallTimes(days, clocks, offset=dates.to_duration(seconds * np.nan))


def _offsets(labels: pd.Series, options: Options) -> pd.Series:
    zone = options.timezone or options.default_timezone
    found = dates.map_distinct(labels, lambda label: [offset_seconds(label, zone)], ["seconds"])
    return dates.to_duration(found["seconds"])


def _snap_to_minutes(clocks: pd.Series) -> pd.Series:
    """Loggers and spreadsheets miss the minute by a moment; faster data is left alone."""
    moves = clocks.diff().abs()
    is_fast = moves[moves > pd.Timedelta(0)].median() < pd.Timedelta(seconds=55)
    return clocks if is_fast else clocks.dt.round("min")


def _to_float(cells: pd.Series) -> pd.Series:
    return pd.to_numeric(cells, errors="coerce").astype(float)
