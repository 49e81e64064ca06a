"""One table to one reading: parsed, put on the time line, and converted."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from ridgecast.ingest.reading.layouts import Context, Layout
from ridgecast.ingest.reading.options import Options
from ridgecast.ingest.reading.parsing import Parsed, join_parsed, parse
from ridgecast.ingest.reading.result import COLUMNS, TIME_DTYPE, Reading
from ridgecast.ingest.reading.tables.repeats import check_one_value_a_time
from ridgecast.ingest.reading.tables.sums import spell_sum
from ridgecast.ingest.reading.tables.table import Table
from ridgecast.ingest.reading.times.row_placement import Placed, place_instants, place_intervals
from ridgecast.ingest.reading.times.zones import get_zone
from ridgecast.ingest.reading.values.channels import interval_values, register_values
from ridgecast.ingest.reading.values.registers import Course, are_registers, may_be_registers
from ridgecast.ingest.reading.values.rises import regular_intervals
from ridgecast.ingest.reading.values.seams import Ends
from ridgecast.ingest.reading.values.terms import Term
from ridgecast.ingest.reading.vocabulary import squash

_UPDATE_STAMP = re.compile(r"(\d{4}/\d\d?/\d\d? \d\d?:\d\d)(?::\d\d)? ?UPDATE", re.IGNORECASE)
_MOST_SOURCES_NAMED = 4


def extract(table: Table, layout: Layout, options: Options) -> Reading:
    context = Context.of(table, layout, options)
    parsed = parse(table, context)
    rows, courses = parsed.rows, _courses(parsed, context, parsed.wall_times.wall)
    if is_cumulative := are_registers(courses, context):
        placed = place_instants(parsed.wall_times, rows, context)
    else:
        is_energy = any(term.unit.is_energy for term in parsed.terms)
        placed = place_intervals(parsed.wall_times, rows, is_energy, context)
    check_one_value_a_time(placed.times.astype(TIME_DTYPE), rows, parsed.spare, options)
    reading = _converted(parsed, placed, is_cumulative, context)
    is_short = len(reading.table) < 2 if is_cumulative else may_be_registers(courses)
    return replace(reading, may_be_cumulative=is_short)


def extract_register(tables: list[tuple[Table, Layout]], options: Options) -> Reading | None:
    """The register that like tables hold between them, judged as if they were one, if they do."""
    contexts = [Context.of(table, layout, options) for table, layout in tables]
    each = [parse(table, context) for (table, _), context in zip(tables, contexts, strict=True)]
    if len({tuple((t.name, t.unit.name, t.sign) for t in one.terms) for one in each}) > 1:
        return None
    places = [
        place_instants(one.wall_times, one.rows, context)
        for one, context in zip(each, contexts, strict=True)
    ]
    parsed, context = join_parsed(each), contexts[0]
    times = pd.concat([own.times for own in places], ignore_index=True)
    keys = pd.DataFrame({"group": parsed.rows.groups, "time": times, "value": parsed.rows.values})
    if keys.dropna().drop_duplicates().duplicated(["group", "time"]).any():
        return None
    context.notes.extend(note for other in contexts[1:] for note in other.notes)
    wall = pd.concat([one.wall_times.wall for one in each])
    if not are_registers(_courses(parsed, context, wall), context):
        return None
    placed = replace(places[0], times=times, offsets=pd.concat([own.offsets for own in places]))
    return _converted(parsed, placed, True, context)


def _converted(parsed: Parsed, placed: Placed, is_cumulative: bool, context: Context) -> Reading:
    table, layout, options = parsed.table, context.layout, context.options
    times, step = placed.times.astype(TIME_DTYPE), placed.step
    parts = []
    ends: Ends = {}
    if is_cumulative:
        step, phase = regular_intervals(times, parsed.rows.groups, options.series_step)
    for keys, written in parsed.by_series(times):
        terms = _blank_holes(written, layout.zero_padded) if layout.zero_padded else written
        if is_cumulative:
            part, own_ends = register_values(keys, terms, step, phase, context)
            ends |= own_ends
        else:
            part = interval_values(keys, terms, step, context).dropna(subset="time")
        part = part.assign(provisional=False, unit_stated=not any(t.unit.assumed for t in terms))
        parts.append(_blank_padding(part, placed.zone) if layout.zero_padded else part)
    whole = pd.concat(parts, ignore_index=True)
    whole["published"] = pd.Series(_published(table, placed.zone), whole.index, TIME_DTYPE)
    is_lone = len(parsed.sums) == 1 and not parsed.has_series_column
    return Reading(
        table=whole[COLUMNS],
        step=step,
        layout=layout.name,
        timezone=_civil_zone(parsed, context),
        notes=[_name_sources(parsed.sums), *context.notes],
        offsets=placed.offsets,
        lone_column=next(iter(parsed.sums)) if is_lone else "",
        proved=context.proved,
        register_ends=ends,
    )


def _courses(parsed: Parsed, context: Context, wall: pd.Series) -> list[Course]:
    """That of each column in each group of rows, if it is open whether they are registers."""
    options, groups = context.options, parsed.rows.groups
    is_known = "load" in context.layout.elements or options.issued_column or options.kind != "load"
    if options.cumulative is False or (is_known and not options.cumulative):
        return []
    seconds = wall.to_numpy("datetime64[s]").astype(np.int64)
    return [
        Course.of(term.name, term.unit, seconds[at], term.numbers.to_numpy()[at])
        for at in pd.Series(groups).groupby(groups).indices.values()
        for term in parsed.terms
    ]


def _published(table: Table, zone: str) -> pd.Timestamp:
    written = _UPDATE_STAMP.findall("\n".join(" ".join(row) for row in table.surroundings))
    latest = pd.to_datetime(written, format="%Y/%m/%d %H:%M", errors="coerce").max()
    return latest.tz_localize(get_zone(zone), ambiguous=False, nonexistent="shift_forward")


def _blank_holes(terms: list[Term], load_pattern: str) -> list[Term]:
    """An area's load is never 0. Such a hole must not enter a sum, or outrank another file."""
    loads = np.array([t.numbers for t in terms if re.fullmatch(load_pattern, squash(t.name))])
    if not len(loads):
        return terms
    is_hole = (loads == 0).any(axis=0) | np.isnan(loads).all(axis=0)
    return [replace(term, numbers=term.numbers.mask(is_hole)) for term in terms]


def _blank_padding(part: pd.DataFrame, zone: str) -> pd.DataFrame:
    """Zeros after the last value are hours to come, and that day's values are provisional."""
    metered = part["value"].fillna(0) != 0
    to_come = ~(part["time"] <= part.loc[metered, "time"].max())
    day = part["time"].dt.tz_convert(get_zone(zone)).dt.normalize()
    return part.assign(value=part["value"].mask(to_come), provisional=day.isin(day[to_come]))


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
