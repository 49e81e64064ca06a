"""A whole file to its record: its members, their sheets, and the right table of each."""

import warnings
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import fields, replace
from datetime import tzinfo
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ridgecast.config.section import suggest
from ridgecast.errors import InputError, as_path
from ridgecast.ingest.placeholders import are_placeholders
from ridgecast.ingest.reading.advice import Choice, UnsettledError, with_tried_advice
from ridgecast.ingest.reading.extraction import extract
from ridgecast.ingest.reading.files.sheets import read_sheets
from ridgecast.ingest.reading.files.unpacking import unpack
from ridgecast.ingest.reading.known_layouts import recognise
from ridgecast.ingest.reading.layouts import PLAIN
from ridgecast.ingest.reading.options import Kind, NoSeriesError, Options
from ridgecast.ingest.reading.result import KEYS, Reading, Record, join_records, reading_of
from ridgecast.ingest.reading.tables.search import find_tables
from ridgecast.ingest.reading.tables.table import Table
from ridgecast.ingest.reading.tables.value_columns import names_in, names_the_kind
from ridgecast.ingest.reading.times.zones import get_zone
from ridgecast.ingest.record import NO_TIME, Rows, group_numbers

Names = str | Sequence[str]

STAMPS_PROVED = "its clock changes show that stamps mark the end of each interval"
_CONFLICTS = "Times that appear more than once with different values: {:,}."


def read(
    path: str | PathLike[str], kind: Kind = "load", **options: Any
) -> pd.Series | pd.DataFrame:
    """Read load in MW, or a weather variable in its standard unit, from any supported file.

    The options are those of `read_file`. What was recognised and assumed is in `.attrs["notes"]`.

    Returns
    -------
    Series, or DataFrame with a column for each of several series
        Sorted on a zone-aware index, with load at the start of its interval, irradiance at the
        end, and NaN where a value is missing.
        With `issued_column`, the index has the levels time and issued.
    """
    reading = read_file(path, kind=kind, **options)
    if conflicts := _count_conflicts(reading.table):
        warnings.warn(f"{path}: {_CONFLICTS.format(conflicts)} The last stands.", stacklevel=2)
    index = ["time", "issued"] if options.get("issued_column") else "time"
    wide = reading.settled().pivot(index=index, columns="series", values="value")
    result = wide[""].rename(kind) if list(wide.columns) == [""] else wide
    result.attrs["notes"] = reading.notes
    return result


def read_file(
    path: str | PathLike[str],
    **options: Any,
) -> Reading:
    """Read a file as it is written, or raise an `InputError` that names the row or the option.

    Parameters
    ----------
    kind
        "load" (the default), a weather variable such as "temperature" or "irradiance", or "input"
        for any other number, left unconverted.
    column
        The column of values, or a sum such as "T1 + T2 - Export". Several of these, or "*" for all
        columns, give a series each.
    where
        By column, the value of the rows to read: a pattern, a sum or a list of these. Rows of one
        time are added up.
    series_column, issued_column
        The columns of a long table that hold each row's series and the time it was forecast.
    timezone
        The zone of stamps for which the file states no offset or clock of its own.
    default_timezone
        The same, but it also gives way to the zone of a recognised layout.
    stamps
        Whether a stamp of load or irradiance marks the "start" or the "end" of its interval.
    unit, date_order, decimal
        Such as "kWh", "dmy" and ",". They overrule the file.
    cumulative
        Whether the values are a meter's running total, whose rises are the load.
    prefer_forecast
        Take a weather column named as a forecast, if there is one, and read rows of load that are
        marked as forecasts.
    """
    record = read_record(path, **options)
    with _blaming(str(path)):
        reading = reading_of(record)
    table = reading.table
    if conflicts := _count_conflicts(table):
        reading.notes.append(_CONFLICTS.format(conflicts))
    if placeholders := are_placeholders(table["value"], table["series"]).sum():
        reading.notes.append(
            f"Placeholders such as -9999, which count as missing: {placeholders:,}."
        )
    return reading


def read_record(
    path: str | PathLike[str],
    beside_others: bool = False,
    read_before: frozenset[str] = frozenset(),
    /,
    *,
    column: Names | None = None,
    where: Mapping[str, Names] | None = None,
    **stated: Any,
) -> Record:
    """What a file says, by the options of `read_file`.

    A file `beside_others` may hold a mere part of a series: corrections that are hours or days
    apart, or only some channels of a sum. `read_before` names the columns that its source's
    earlier files were read from.
    """
    if not isinstance(where or {}, Mapping):
        raise InputError(
            f"where must map columns to values, as {{'Type': 'Import'}}, not {where!r}."
        )
    known = {field.name for field in fields(Options)} - {"columns", "may_be_partial", "read_before"}
    for unknown in stated.keys() - known:
        raise InputError(f"there is no option {unknown!r}. {suggest(unknown, known)}")
    stated |= {key: str(zone) for key, zone in stated.items() if isinstance(zone, tzinfo)}
    options = Options(
        columns=_as_names(column),
        where={name: _as_names(each) for name, each in (where or {}).items()},
        read_before=read_before,
        **stated,
    )
    for zone in filter(None, (options.timezone, options.default_timezone)):
        get_zone(zone)
    file = as_path(path).expanduser()
    with _blaming(str(path)):
        try:
            return _read_whole(file, options)
        except NoSeriesError:
            if not beside_others:
                raise
            return _read_whole(file, replace(options, may_be_partial=True))


def column_names(path: str | PathLike[str]) -> list[str]:
    """The header of the first member or sheet that holds a table; empty if none does."""
    with _blaming(str(path)):
        for _, content in unpack(Path(path).expanduser()):
            with suppress(NoSeriesError):
                for tables in filter(None, map(find_tables, read_sheets(content, []))):
                    return [column.name for column in _best_table(tables, Options()).columns]
    return []


def _as_names(given: Names | None) -> tuple[str, ...]:
    return (str(given),) if isinstance(given, str | int) else tuple(map(str, given or ()))


@contextmanager
def _blaming(place: str) -> Iterator[None]:
    """Put the file, member or sheet in front of an error's message."""
    try:
        yield
    except InputError as error:
        if place:
            error.args = (f"{place}: {error}",)
        raise


def _read_whole(path: Path, options: Options) -> Record:
    """Read each member and sheet, passing over those that hold something else."""
    parts: dict[str, Record] = {}
    notes: list[str] = []
    passed_over: list[NoSeriesError] = []

    @contextmanager
    def attempt(place: str) -> Iterator[None]:
        try:
            with _blaming(place):
                yield
        except NoSeriesError as error:
            passed_over.append(error)

    for member, content in unpack(path):
        sheets = []
        with attempt(member and repr(member)):
            sheets = read_sheets(content, notes)
        for sheet in sheets:
            place = ", ".join(repr(name) for name in (member, sheet.name) if name)
            with attempt(place):
                record = _read_sheet(find_tables(sheet), options)
                blocks = [block._replace(place=place) for block in record.blocks]
                parts[f"{place} ({len(parts) + 1})"] = replace(record, blocks=blocks)
    if len(passed_over) == 1 and not parts:
        raise passed_over[0]
    if not parts:
        raise NoSeriesError(" ".join(map(str, passed_over[:5])) or "it holds no files or sheets.")
    notes += [f"Passed over {error}" for error in passed_over]
    whole = _combine(parts)
    return replace(whole, notes=[*whole.notes, *dict.fromkeys(notes)])


def _read_sheet(tables: list[Table], options: Options) -> Record:
    if not tables:
        raise NoSeriesError(
            "no rows with a date and a value were found. Check that the export has data, "
            "with dates such as 2024-01-31 13:00."
        )
    best = _best_table(tables, options)
    layout = recognise(best)
    record = with_tried_advice(partial(extract, best, layout), options)
    record.notes.extend(
        f"Rows {table.rows[0]} to {table.rows[-1]} have another header and are not read."
        for table in tables
        if table is not best
        and len(table.rows) > 1
        and (layout is PLAIN or layout.values(table.columns, options.kind))
    )
    return record


def _best_table(tables: list[Table], options: Options) -> Table:
    longest = max(len(table.rows) for table in tables)

    def rank(table: Table) -> tuple[int, ...]:
        layout = recognise(table)
        return (
            all(names_in(name, table.columns) for name in options.columns),
            len(table.rows) > 1,
            bool(layout.values(table.columns, options.kind)),
            table.last_header_row if layout is not PLAIN else 0,
            len(table.rows) >= longest / 4 and names_the_kind(table.columns, options.kind),
            len(table.rows),
        )

    return max(tables, key=rank)


def _combine(parts: dict[str, Record]) -> Record:
    if 0 < len(shown := [name for name in parts if "stamps" in parts[name].proved]) < len(parts):
        cause = f"{shown[0]}: {STAMPS_PROVED}, which the other parts do not."
        raise UnsettledError(cause, [Choice("stamps", "end")], is_likely=True)
    whole = join_records(list(parts.values()))
    if len(parts) > 1 and _are_rivals(list(parts.values())):
        raise InputError(
            f"its parts {', '.join(list(parts)[:4])} give different values for the same times. "
            "Save the one to read as a file of its own."
        )
    return whole


def _are_rivals(parts: list[Record]) -> bool:
    """Whether the parts of a file mostly differ on the same times, with nothing to rank them."""
    by_channel: dict[tuple[str, str], list[Rows]] = defaultdict(list)
    for heading, rows, _ in (block for part in parts for block in part.blocks):
        starts = rows.time - rows.step_seconds * heading.stamps_end
        key = "" if heading.is_lone else heading.series, heading.channel
        by_channel[key].append(rows.assign(time=starts, value=rows.value * heading.scale).valued)
    conflicts = 0
    for rows in map(Rows.join, by_channel.values()):
        if (rows.published != NO_TIME).any():
            return False
        _, firsts = np.unique(group_numbers(rows.time, rows.issued, rows.value), return_index=True)
        conflicts += (np.bincount(group_numbers(rows.time, rows.issued)[firsts]) > 1).sum()
    shortest = min(sum(len(block.rows.valued) for block in part.blocks) for part in parts)
    return conflicts > shortest / 2


def _count_conflicts(table: pd.DataFrame) -> int:
    known = table.dropna(subset="value")
    repeated = known[known.duplicated(KEYS, keep=False)]
    return int((repeated.groupby(KEYS, dropna=False)["value"].nunique() > 1).sum())
