"""A column's cells as numbers, and the unit that they are in."""

import re
from dataclasses import replace
from itertools import takewhile

import pandas as pd

from ridgecast.errors import InputError
from ridgecast.ingest.placeholders import looks_like_placeholder
from ridgecast.ingest.reading import vocabulary
from ridgecast.ingest.reading.layouts import Context
from ridgecast.ingest.reading.options import DecimalMark, Kind, Options, spell_option, unsettled
from ridgecast.ingest.reading.tables.table import Column, Table
from ridgecast.ingest.reading.values import numbers, units
from ridgecast.ingest.reading.values.unit import Unit
from ridgecast.ingest.reading.vocabulary import squash, words
from ridgecast.weather_variables import VARIABLES

_STATES_A_UNIT = re.compile(r"unit|単位|einheit|\bin [°\w]{1,5}\b|[(\[]\S{1,8}[)\]]", re.IGNORECASE)
_TOKYO_LOAD_IN_MAN_KW = (1_500, 6_500)  # from a spring night to a summer peak, with room
# Above any that was measured, yet below placeholders such as 999.
_NOT_CELSIUS = {"temperature": (57, 340), "dew_point": (36, 340)}
_WEEK_OF_VALUES = 168


def read_numbers(table: Table, column: Column, context: Context) -> pd.Series:
    plain = numbers.parse_plain_numbers(column.cells, column.sample)
    if plain is not None and context.options.decimal != ",":
        return plain
    decimal = context.options.decimal or _decimal_mark(table, column, context)
    values, faulty = numbers.parse_numbers(column.cells, decimal)
    table.refuse(faulty, column, "is not a number")
    return values


def tell_unit(table: Table, column: Column, values: pd.Series, context: Context) -> Unit:
    """The user's unit, else the file's, else the layout's, else the standard one with a note."""
    layout, options = context.layout, context.options
    kind = options.kind
    if kind == "input":
        return Unit("its own unit")
    if options.unit:
        return units.parse_unit(options.unit, kind)
    stated = units.stated_unit(column.name, kind) or _unit_nearby(table, column, options)
    if stated and _is_renamed_tepco_column(table, stated, values, options):
        raise unsettled(
            f"column {column.name!r} says kW, but the file looks like TEPCO's, which holds 万kW.",
            "unit",
            "万kW",
        )
    if stated:
        return stated
    if usual := layout.element(kind).unit:
        return units.parse_unit(usual, kind)
    assumed, other, *_ = units.units_of(kind)
    if likelier := _likelier_unit(values.dropna(), kind):
        cause = f"column {column.name!r} states no unit, and its values are too "
        size = "high" if kind in units.IN_DEGREES or values.max() > 10 else "low"
        raise unsettled(f"{cause}{size} for {assumed.name}.", "unit", likelier)
    context.notes.append(
        f"The file states no unit, so {assumed.name} is assumed. "
        f"If not, give one such as {spell_option('unit', other.name.lstrip('°'))}."
    )
    return replace(assumed, assumed=True)


def _likelier_unit(values: pd.Series, kind: Kind) -> str | None:
    """The unit to suggest for weather that cannot be in the standard one."""
    if kind in units.IN_DEGREES:
        too_high = values.between(*_NOT_CELSIUS[kind]).sum() > 0.05 * len(values)
        return ("K" if values.median() > 200 else "F") if too_high else None
    if kind == "load":
        return None
    values = values[~looks_like_placeholder(values.to_numpy())]
    highest = values.max()
    if kind == "humidity" and 0 < highest <= 1.05:
        return "fraction"
    if kind == "irradiance" and (values > VARIABLES[kind].highest).mean() > 0.05:
        return "J/m²" if highest > 1e4 else "kJ/m²"
    # A day or two may really be that clear, or that dark.
    if not (len(values) >= _WEEK_OF_VALUES and 0 < highest <= 10):
        return None
    if kind == "cloud_cover":
        return "fraction" if highest <= 1 else "oktas" if highest <= 9 else "tenths"
    return ("kW/m²" if highest < 1.3 else "MJ/m²") if kind == "irradiance" else None


def _decimal_mark(table: Table, column: Column, context: Context) -> DecimalMark:
    if not column.cells.str.contains("[.,]").any():
        return "."
    if shown := numbers.marks_shown(column.cells):
        if len(shown) > 1 and (doubtful := numbers.first_ambiguous(column.cells)):
            cause = f"column {column.name!r} mixes decimal marks, so {doubtful!r} is unclear."
            raise unsettled(cause, "decimal", shown[0])
        return shown[0]
    doubtful = numbers.first_ambiguous(column.cells)
    if doubtful is None:
        return "."
    neighbours = {
        mark
        for other in table.columns[:50]
        if numbers.mostly_numbers(other.sample)
        for mark in numbers.marks_shown(pd.Series(other.sample))
    }
    if len(neighbours) == 1:
        return neighbours.pop()
    if context.layout.few_decimals:
        return "," if "." in doubtful else "."
    if table.separator == ";" or (table.separator != "," and "," in doubtful):
        cause = f"{doubtful!r} in column {column.name!r} may have a decimal or a thousands mark."
        raise unsettled(cause, "decimal", ",")
    if "," in doubtful or table.separator not in (",", None):
        context.notes.append(
            f"In numbers such as {doubtful!r}, the decimal mark is taken to be the point. "
            f"If not, give {spell_option('decimal', ',')}."
        )
    return "."


def _unit_nearby(table: Table, column: Column, options: Options) -> Unit | None:
    """A unit in further header rows, in a column of units, or in a title."""
    titles = list(takewhile(lambda row: column.name not in row, table.surroundings))
    places = (
        column.below,
        [label for label in column.above if units.is_only_unit(label)],
        [
            cell
            for other in table.columns
            if vocabulary.UNIT.fullmatch(words(other.name))
            for cell in other.cells.unique()[:100]
        ],
        [line for row in titles[:100] if _STATES_A_UNIT.search(line := " ".join(row).strip())],
    )
    for texts in places:
        found = {unit for text in texts if (unit := units.find_unit(text, options.kind))}
        if len(found) > 1:
            names = " and ".join(sorted(unit.name for unit in found))
            raise InputError(
                f"the file states both {names}. Split it by unit, or if one holds for all of "
                f"column {column.name!r}, give {spell_option('unit', names.split()[0])}."
            )
        if found:
            return found.pop()
    return None


def _is_renamed_tepco_column(table: Table, unit: Unit, values: pd.Series, options: Options) -> bool:
    """Tutorials rename TEPCO's 実績(万kW) to kW and leave the numbers as they were."""
    present = values.dropna()
    return (
        unit.name == "kW"
        and [squash(column.name) for column in table.columns] == ["date", "time", "kw"]
        and (options.timezone or options.default_timezone) == "Asia/Tokyo"
        and bool((present % 1 == 0).all())
        and present.between(*_TOKYO_LOAD_IN_MAN_KW).mean() > 0.9
    )
