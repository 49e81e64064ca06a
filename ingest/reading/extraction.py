"""One table to one reading: the shared parts, in order."""

import re

import pandas as pd

from ridgecast.errors import InputError
from ridgecast.ingest.placeholders import is_placeholder
from ridgecast.ingest.reading.layouts import PLAIN, Context, Layout
from ridgecast.ingest.reading.options import NoSeriesError, Options
from ridgecast.ingest.reading.result import TIME_DTYPE, Reading
from ridgecast.ingest.reading.tables.day_rows import unfold_days
from ridgecast.ingest.reading.tables.key_columns import (
    check_one_value_a_time,
    find_key_columns,
    read_keys,
)
from ridgecast.ingest.reading.tables.table import Column, Table
from ridgecast.ingest.reading.tables.value_columns import choose_values
from ridgecast.ingest.reading.times.row_placement import Rows, check_span, place_rows
from ridgecast.ingest.reading.times.time_columns import TimeColumns, find_time_columns
from ridgecast.ingest.reading.times.wall_times import WallTimes, read_wall_times
from ridgecast.ingest.reading.times.zones import get_zone
from ridgecast.ingest.reading.values.column_values import read_numbers, tell_unit
from ridgecast.ingest.reading.values.unit import Unit

_UPDATE_STAMP = re.compile(r"(\d{4}/\d\d?/\d\d? \d\d?:\d\d)(?::\d\d)? ?UPDATE", re.IGNORECASE)
_COLUMNS = ["series", "time", "value", "issued", "published", "provisional", "unit_stated"]


def extract(table: Table, layout: Layout, options: Options) -> Reading:
    context = Context(layout, options)
    table = _prepare(table, context)
    series, issued = find_key_columns(table, context)
    time = find_time_columns([c for c in table.columns if c not in (series, issued)])
    rest = [c for c in table.columns if c not in (series, issued, *time.used)]
    chosen = choose_values(rest, context)

    values = pd.DataFrame({name: read_numbers(table, c, context) for name, c in chosen.items()})
    has_value = values.notna().any(axis=1)
    if not has_value.any() and not layout.pads_with_zeros:
        name = next(iter(chosen.values())).name
        raise NoSeriesError(f"column {name!r} holds no values. Export the file again.")
    wall_times = _checked_times(table, time, has_value, context)
    keys = read_keys(table, series, issued, has_value, context)

    dated = wall_times.wall.notna()
    wall_times = wall_times.keep(dated)
    values, keys = values[dated].reset_index(drop=True), keys[dated].reset_index(drop=True)
    groups = keys.groupby(["series", "issued"], dropna=False, sort=False).ngroup().to_numpy()
    spare = {
        c.name: c.cells[dated].reset_index(drop=True) for c in rest if c not in chosen.values()
    }
    check_one_value_a_time(wall_times, groups, values.iloc[:, 0], spare)
    units = {name: tell_unit(table, c, values[name], context) for name, c in chosen.items()}
    rows = Rows(table.rows[dated], groups, has_value=(values.fillna(0) != 0).any(axis=1))
    placed = place_rows(wall_times, rows, any(unit.is_energy for unit in units.values()), context)

    keys["time"] = placed.times.astype(TIME_DTYPE)
    keys["published"] = pd.Series(_published(table, placed.zone), keys.index, TIME_DTYPE)
    parts = []
    for name, unit in units.items():
        converted = unit.convert(values[name], placed.step)
        if context.options.kind != "load":  # -999 m/s would no longer look like a placeholder
            converted = converted.mask(is_placeholder(values[name].to_numpy()), values[name])
        part = keys.assign(value=converted, provisional=False)
        part["unit_stated"] = not unit.assumed
        if len(chosen) > 1:
            part["series"] = part["series"] + f" {name}" if series else name
        part = part[part["time"].notna()]
        parts.append(_blank_hours_to_come(part, placed.zone) if layout.pads_with_zeros else part)
    return Reading(
        table=pd.concat(parts, ignore_index=True)[_COLUMNS],
        step=placed.step,
        layout=layout.name,
        timezone=_civil_zone(table, wall_times, context),
        notes=[_name_sources(chosen, units), *context.notes],
        offsets=placed.offsets,
        lone_column="" if series or len(chosen) > 1 else next(iter(chosen)),
    )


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


def _published(table: Table, zone: str) -> pd.Timestamp:
    written = _UPDATE_STAMP.findall("\n".join(" ".join(row) for row in table.surroundings))
    latest = pd.to_datetime(written, format="%Y/%m/%d %H:%M", errors="coerce").max()
    return latest.tz_localize(get_zone(zone), ambiguous=False, nonexistent="shift_forward")


def _blank_hours_to_come(part: pd.DataFrame, zone: str) -> pd.DataFrame:
    """Zeros after the last value are hours to come, and that day's values are provisional."""
    metered = part["value"].fillna(0) != 0
    to_come = ~(part["time"] <= part.loc[metered, "time"].max())
    day = part["time"].dt.tz_convert(get_zone(zone)).dt.normalize()
    return part.assign(value=part["value"].mask(to_come), provisional=day.isin(day[to_come]))


def _civil_zone(table: Table, wall_times: WallTimes, context: Context) -> str | None:
    """The zone where the data was measured, which need not be the clock that it is written on."""
    options = context.options
    in_header = wall_times.clock_zone if "/" in (wall_times.clock_zone or "") else None
    named = table.timezone or context.layout.timezone or in_header
    return options.timezone or named or options.default_timezone


def _name_sources(chosen: dict[str, Column], units: dict[str, Unit]) -> str:
    sources = dict.fromkeys(f"{c.name!r}, in {units[name].name}" for name, c in chosen.items())
    more = f" and {len(sources) - 4:,} more" if len(sources) > 4 else ""
    return f"Values come from column {'; '.join(list(sources)[:4])}{more}."
