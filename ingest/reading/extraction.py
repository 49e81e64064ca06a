"""One table to its record: parsed, put on the time line, and divided by series and channel."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from ridgecast.arrays import Flags, Ints
from ridgecast.errors import InputError
from ridgecast.ingest.reading.headings import Headings
from ridgecast.ingest.reading.layouts import Context, Layout, matching
from ridgecast.ingest.reading.options import Options
from ridgecast.ingest.reading.parsing import Parsed, parse
from ridgecast.ingest.reading.result import TIME_DTYPE, Record, join_records
from ridgecast.ingest.reading.tables.column_names import find_column
from ridgecast.ingest.reading.tables.repeats import check_one_value_a_time
from ridgecast.ingest.reading.tables.sums import spell_sum
from ridgecast.ingest.reading.tables.table import Table
from ridgecast.ingest.reading.times.row_placement import Placed, place_rows
from ridgecast.ingest.reading.times.zones import get_zone
from ridgecast.ingest.reading.values.terms import Term, in_standard_unit
from ridgecast.ingest.reading.vocabulary import squash
from ridgecast.ingest.record import NO_TIME, Block, Heading, Rows, to_seconds
from ridgecast.ingest.regularity import HOUR, steps_kept_up, to_minutes

_UPDATE_STAMP = re.compile(r"(\d{4}/\d\d?/\d\d? \d\d?:\d\d)(?::\d\d)? ?UPDATE", re.IGNORECASE)
_MOST_SOURCES_NAMED = 4
_ROWS_AT_A_TIME = 1_000_000


def extract(table: Table, layout: Layout, options: Options) -> Record:
    """A huge long table is read a few series at a time, which takes far less memory.

    If any of those cannot be read by themselves, the whole table decides.
    """
    if (
        options.series_column
        and len(table.rows) > 2 * _ROWS_AT_A_TIME
        and _is_plain(table, options)
    ):
        with suppress(InputError):
            parts = _by_series(table, options.series_column)
            records = [_extract(part, layout, options) for part in parts]
            if all(each.proved == records[0].proved for each in records):
                return join_records(records)
    return _extract(table, layout, options)


def _is_plain(table: Table, options: Options) -> bool:
    """Whether no part could tell the decimal mark otherwise than the whole does."""
    marked = (column.cells.str.contains(r",|\.\d{3}\.").any() for column in table.columns)
    return bool(options.decimal) or not any(marked)


def _by_series(table: Table, series_column: str) -> Iterator[Table]:
    codes, _ = find_column(table.columns, series_column, "series_column").cells.factorize()
    parts = (np.cumsum(np.bincount(codes)) // _ROWS_AT_A_TIME)[codes]
    for number in np.unique(parts):
        part = table.keep(parts == number)
        # Only the file's last line can be half written.
        yield part if number == parts[-1] else replace(part, doubted=frozenset())


def _extract(table: Table, layout: Layout, options: Options) -> Record:
    context = Context.of(table, layout, options)
    parsed = parse(table, context)
    is_energy = any(term.unit.is_energy for term in parsed.terms)
    placed = place_rows(parsed.wall_times, parsed.rows, is_energy, context)
    check_one_value_a_time(placed.times.astype(TIME_DTYPE), parsed.rows, parsed.spare, options)
    headings = Headings(parsed, context, placed.stamps_end)
    blocks = headings.with_companions(list(_blocks(parsed, placed, headings, context)))
    notes = [_name_sources(parsed.sums), *context.notes]
    notes += [
        f"It lacks {name!r}, which the sum needs from another file." for name in context.absent
    ]
    zone = _civil_zone(parsed, context)
    found = placed.offsets, context.proved, frozenset(context.absent)
    return Record(blocks, options, layout.name, zone, notes, *found)


def _blocks(
    parsed: Parsed, placed: Placed, headings: Headings, context: Context
) -> Iterator[Block]:
    keys = parsed.keys
    issued = to_seconds(keys["issued"]) if context.options.issued_column else NO_TIME
    published = _published(parsed.table, placed.zone)
    timed = Rows.of(
        to_seconds(placed.times), issued=issued, published=published, row=parsed.row_numbers
    )
    chosen = _rows_of_each_kind(keys, timed.time != NO_TIME)
    stated = _steps_stated(parsed, context)
    for name, terms in parsed.sums.items():
        if context.layout.zero_padded:
            terms = _without_padding(terms, placed, context.layout.zero_padded)
        for term in terms:
            column = _with_values(timed, term, keys["series"], placed, context)
            for (series, channel, sign), at in chosen.items():
                heading, rows = headings.of(name, term, series, channel, sign), column[at]
                if len(rows) == 1 and placed.step < pd.Timedelta(hours=1):
                    heading = replace(heading, table_step=int(placed.step.total_seconds()))
                steps = (
                    _steps_shown(rows, heading, parsed, context) if stated is None else stated[at]
                )
                yield Block(heading, rows.assign(step_seconds=steps))


def _rows_of_each_kind(
    keys: pd.DataFrame, has_time: Flags
) -> dict[tuple[str, str, int], Ints | slice]:
    """The positions of the rows of each series, channel and sign, in the order of the file."""
    kinds = keys.groupby(["series", "channel", "sign"], sort=False).indices
    if len(kinds) == 1 and has_time.all():
        return dict.fromkeys(kinds, slice(None))  # so the columns of a wide table share their times
    in_order = sorted(kinds.items(), key=lambda item: item[1][0])
    return {kind: at[has_time[at]] for kind, at in in_order if has_time[at].any()}


def _with_values(
    rows: Rows, term: Term, series: pd.Series, placed: Placed, context: Context
) -> Rows:
    """Load stays as written, since what its numbers mean may show only beside other files."""
    numbers = term.numbers
    if context.options.kind != "load":
        numbers = in_standard_unit(term, series, placed.step, context.notes)
    rows = rows.assign(value=numbers.to_numpy())
    if term.published is not None:
        rows = rows.assign(published=to_seconds(term.published))
    return rows if term.provisional is None else rows.assign(provisional=term.provisional)


def _steps_stated(parsed: Parsed, context: Context) -> Ints | None:
    """The seconds in each row's interval, if the layout has a column for that."""
    for column in matching(list(parsed.spare.values()), context.layout.minutes):
        if column.cells.str.fullmatch(r"[1-9]|[1-5]\d|60").all():
            return np.asarray(column.cells.astype(np.int64) * 60)
    return None


def _steps_shown(rows: Rows, heading: Heading, parsed: Parsed, context: Context) -> Ints | int:
    """The step that the file states or keeps up at each row. Energy is that of a row's interval."""
    if period := parsed.wall_times.period:
        return int(period.total_seconds())
    times = to_minutes(rows.time)
    known = times if heading.is_energy else times[~np.isnan(rows.value)]
    longest = HOUR if context.options.kind == "load" else np.inf
    steps = steps_kept_up(times, known, longest, heading.stamps_end)
    return int(steps[0]) if (steps == steps[0]).all() else steps


def _published(table: Table, zone: str) -> int:
    written = _UPDATE_STAMP.findall("\n".join(" ".join(row) for row in table.surroundings))
    latest = pd.to_datetime(written, format="%Y/%m/%d %H:%M", errors="coerce").max()
    if pd.isna(latest):
        return NO_TIME
    return int(latest.tz_localize(get_zone(zone), False, "shift_forward").timestamp())


def _without_padding(terms: list[Term], placed: Placed, load_pattern: str) -> list[Term]:
    """An area's load is never 0, so such a hole must not enter a sum or outrank another file.

    Zeros after the last value are hours to come, and that day's values are provisional.
    """
    loads = np.array([t.numbers for t in terms if re.fullmatch(load_pattern, squash(t.name))])
    is_hole: Flags = np.zeros(len(placed.times), bool)
    if len(loads):
        is_hole = (loads == 0).any(axis=0) | np.isnan(loads).all(axis=0)
    is_metered = (np.nan_to_num([term.numbers for term in terms]) != 0).any(axis=0) & ~is_hole
    starts = placed.times - placed.step * int(placed.stamps_end)
    to_come = starts.notna() & ~(starts <= starts[is_metered].max())
    day = starts.dt.tz_convert(get_zone(placed.zone)).dt.normalize()
    provisional = day.isin(day[to_come])
    return [
        replace(term, numbers=term.numbers.mask(is_hole | to_come), provisional=provisional)
        for term in terms
    ]


def _civil_zone(parsed: Parsed, context: Context) -> str | None:
    """The zone where the data was measured, which need not be the clock that it is written on."""
    options, table = context.options, parsed.table
    stated = parsed.wall_times.clock_zone or context.titled_clock or ""
    named = table.timezone or context.layout.timezone or (stated if "/" in stated else None)
    return options.timezone or named or options.default_timezone


def _name_sources(sums: dict[str, list[Term]]) -> str:
    def spelled(terms: list[Term]) -> str:
        signed = spell_sum((repr(term.name), term.sign) for term in terms)
        units = " and ".join(dict.fromkeys(term.unit.name for term in terms))
        return f"{signed}, in {units}"

    sources = list(dict.fromkeys(map(spelled, sums.values())))
    more = len(sources) - _MOST_SOURCES_NAMED
    named = "; ".join(sources[:_MOST_SOURCES_NAMED]) + (f" and {more:,} more" if more > 0 else "")
    return f"Values come from column {named}."
