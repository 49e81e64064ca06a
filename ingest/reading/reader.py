"""A whole file to a reading: its members, their sheets, and the right table of each."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import fields, replace
from datetime import timedelta, tzinfo
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from ridgecast.config.section import suggest
from ridgecast.errors import InputError, as_path
from ridgecast.ingest.placeholders import are_placeholders
from ridgecast.ingest.reading.advice import Choice, UnsettledError, with_tried_advice
from ridgecast.ingest.reading.extraction import extract, extract_register
from ridgecast.ingest.reading.files.sheets import read_sheets
from ridgecast.ingest.reading.files.unpacking import unpack
from ridgecast.ingest.reading.layouts import PLAIN, recognise
from ridgecast.ingest.reading.options import Kind, NoSeriesError, Options
from ridgecast.ingest.reading.result import KEYS, Reading, join_readings
from ridgecast.ingest.reading.tables.search import find_tables
from ridgecast.ingest.reading.tables.table import Table
from ridgecast.ingest.reading.tables.value_columns import names_in, names_the_kind
from ridgecast.ingest.reading.times.zones import get_zone
from ridgecast.ingest.reading.values.standings import as_registers, may_be_one_register

Names = str | Sequence[str]

STAMPS_PROVED = "its clock changes show that stamps mark the end of each interval"
_CONFLICTS = "Times that appear more than once with different values: {:,}."


class _Parts(NamedTuple):
    """The reading of each member and sheet, and the tables found in it, by label."""

    readings: dict[str, Reading]
    tables: dict[str, list[Table]]
    notes: list[str]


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
    series_step: timedelta | None = None,
    /,
    *,
    column: Names | None = None,
    where: Mapping[str, Names] | None = None,
    **stated: Any,
) -> Reading:
    """Read a file as it is written, or raise an `InputError` that names the row or the option.

    Parameters
    ----------
    series_step
        From the store: the step of rows, such as corrections, that keep up none of their own.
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
        Take a weather column named as a forecast, if there is one.
    """
    if not isinstance(where or {}, Mapping):
        raise InputError(
            f"where must map columns to values, as {{'Type': 'Import'}}, not {where!r}."
        )
    known = {field.name for field in fields(Options)} - {"columns", "series_step"}
    for unknown in stated.keys() - known:
        raise InputError(f"there is no option {unknown!r}. {suggest(unknown, known)}")
    stated |= {key: str(zone) for key, zone in stated.items() if isinstance(zone, tzinfo)}
    options = Options(
        columns=_as_names(column),
        where={name: _as_names(each) for name, each in (where or {}).items()},
        series_step=series_step,
        **stated,
    )
    for zone in filter(None, (options.timezone, options.default_timezone)):
        get_zone(zone)
    file = as_path(path).expanduser()
    with _blaming(str(path)):
        return _read_whole(file, options)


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


def _read_whole(path: Path, options: Options) -> Reading:
    try:
        parts = _read_parts(path, options)
    except InputError:
        # One day of a register that runs backwards rises and falls as load does.
        if options.cumulative:
            with suppress(InputError):
                as_load = _read_parts(path, replace(options, cumulative=False))
                if register := _read_as_one(as_load, options):
                    return register
        raise
    whole = _combine(parts.readings, parts.notes)
    register = _read_as_one(parts, options)
    return replace(register, proved=whole.proved | register.proved) if register else whole


def _read_parts(path: Path, options: Options) -> _Parts:
    """Read each member and sheet, passing over those that hold something else."""
    readings: dict[str, Reading] = {}
    tables: dict[str, list[Table]] = {}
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
                label = f"{place} ({len(readings) + 1})"
                found = find_tables(sheet)
                readings[label], tables[label] = _read_sheet(found, options), found
    if len(passed_over) == 1 and not readings:
        raise passed_over[0]
    if not readings:
        raise NoSeriesError(" ".join(map(str, passed_over[:5])) or "it holds no files or sheets.")

    def read_register(label: str, step: timedelta) -> Reading:
        return _read_sheet(tables[label], replace(options, cumulative=True, series_step=step))

    if len(readings) > 1 and any(ends := [each.register_ends for each in readings.values()]):
        short = {label: each for label, each in readings.items() if each.may_be_cumulative}
        readings |= as_registers(short, ends, read_register)
    return _Parts(readings, tables, notes + [f"Passed over {error}" for error in passed_over])


def _read_as_one(parts: _Parts, options: Options) -> Reading | None:
    """The register that all members and sheets hold between them, if they do."""
    readings = list(parts.readings.values())
    if len(readings) < 2 or not may_be_one_register(readings, options):
        return None
    if all(each.register_ends for each in readings):
        options = replace(options, cumulative=True)
    tables = [_best_table(each, options) for each in parts.tables.values()]
    with suppress(NoSeriesError):
        if whole := extract_register([(each, recognise(each)) for each in tables], options):
            return replace(whole, notes=list(dict.fromkeys(whole.notes + parts.notes)))
    return None


def _read_sheet(tables: list[Table], options: Options) -> Reading:
    if not tables:
        raise NoSeriesError(
            "no rows with a date and a value were found. Check that the export has data, "
            "with dates such as 2024-01-31 13:00."
        )
    best = _best_table(tables, options)
    layout = recognise(best)
    reading = with_tried_advice(partial(extract, best, layout), options)
    reading.notes.extend(
        f"Rows {table.rows[0]} to {table.rows[-1]} have another header and are not read."
        for table in tables
        if table is not best
        and len(table.rows) > 1
        and (layout is PLAIN or layout.values(table.columns, options.kind))
    )
    return reading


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


def _combine(parts: dict[str, Reading], notes: list[str]) -> Reading:
    if 0 < len(shown := [name for name in parts if "stamps" in parts[name].proved]) < len(parts):
        cause = f"{shown[0]}: {STAMPS_PROVED}, which the other parts do not."
        raise UnsettledError(cause, [Choice("stamps", "end")], is_likely=True)
    whole = join_readings(list(parts.values()))
    conflicts = _count_conflicts(whole.table)
    shortest = min(part.table["value"].count() for part in parts.values())
    if len(parts) > 1 and conflicts > shortest / 2 and whole.table["published"].isna().all():
        raise InputError(
            f"its parts {', '.join(list(parts)[:4])} give different values for the same times. "
            "Save the one to read as a file of its own."
        )
    if conflicts:
        notes.append(_CONFLICTS.format(conflicts))
    if placeholders := are_placeholders(whole.table["value"], whole.table["series"]).sum():
        notes.append(f"Placeholders such as -9999, which count as missing: {placeholders:,}.")
    return replace(whole, notes=[*whole.notes, *dict.fromkeys(notes)])


def _count_conflicts(table: pd.DataFrame) -> int:
    known = table.dropna(subset="value")
    repeated = known[known.duplicated(KEYS, keep=False)]
    return int((repeated.groupby(KEYS, dropna=False)["value"].nunique() > 1).sum())
