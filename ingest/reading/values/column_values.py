"""A column's cells as numbers, and the unit that they are in."""

import re
from dataclasses import replace
from itertools import takewhile

import pandas as pd

from ridgecast.errors import InputError
from ridgecast.ingest.reading import vocabulary
from ridgecast.ingest.reading.layouts import Context
from ridgecast.ingest.reading.options import DecimalMark, Options, spell_option, unsettled
from ridgecast.ingest.reading.tables.table import Column, Table
from ridgecast.ingest.reading.values import numbers, units
from ridgecast.ingest.reading.values.units import Unit
from ridgecast.ingest.reading.vocabulary import squash, words

_STATES_A_UNIT = re.compile(r"unit|単位|einheit|\bin [°\w]{1,5}\b|[(\[]\S{1,8}[)\]]", re.IGNORECASE)
_TOKYO_LOAD_IN_MAN_KW = (1_500, 6_500)  # from a spring night to a summer peak, with room
_NOT_CELSIUS = (57, 340)  # above any air temperature, yet below placeholders such as 999


def read_numbers(table: Table, column: Column, context: Context) -> pd.Series:
    plain = numbers.parse_plain_numbers(column.cells, column.sample)
    if plain is not None and context.options.decimal != ",":
        return plain
    decimal = context.options.decimal or _decimal_mark(table, column, context)
    values, faulty = numbers.parse_numbers(column.cells, decimal)
    table.refuse(faulty, column, "is not a number")
    return values


def tell_unit(table: Table, column: Column, values: pd.Series, context: Context) -> Unit:
    """The user's unit, else the file's, else the layout's, else MW or °C with a note."""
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
    if layout.unit and layout.kind == kind:
        return units.parse_unit(layout.unit, kind)
    if kind == "temperature" and values.between(*_NOT_CELSIUS).sum() > 0.05 * values.count():
        cause = f"column {column.name!r} states no unit, and its values are too high for °C."
        raise unsettled(cause, "unit", "K" if values.median() > 200 else "F")
    assumed, other = (units.MEGAWATT, "kW") if kind == "load" else (units.CELSIUS, "F")
    context.notes.append(
        f"The file states no unit, so {assumed.name} is assumed. "
        f"If not, give one such as {spell_option('unit', other)}."
    )
    return replace(assumed, assumed=True)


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
