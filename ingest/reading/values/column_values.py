"""A column's cells as numbers, and the unit that they are in."""

import re
from collections.abc import Iterable
from dataclasses import replace

import pandas as pd

from ridgecast.ingest.placeholders import looks_like_placeholder
from ridgecast.ingest.reading import vocabulary
from ridgecast.ingest.reading.advice import NUMBER_CATEGORIES, Choice, UnsettledError, spell_option
from ridgecast.ingest.reading.layouts import Context
from ridgecast.ingest.reading.options import DecimalMark, Kind, Options
from ridgecast.ingest.reading.tables.table import Column, Table
from ridgecast.ingest.reading.values import numbers, units
from ridgecast.ingest.reading.values.units import Unit
from ridgecast.ingest.reading.vocabulary import squash, words
from ridgecast.weather_variables import VARIABLES

_STATES_A_UNIT = re.compile(r"unit|単位|einheit|\bin [°\w]{1,5}\b|[(\[]\S{1,8}[)\]]", re.IGNORECASE)
# A number with the word after it, as in `5.4 MWh`, unless it is a scale, as in `(1,000 kW)`.
_FIGURE = re.compile(
    r"(?P<scale>(?:\bin|[(\[]|(?i:units?|einheit|単位):?)\s?"
    r"(?:0[.,]0*1|1/10+|10\^\d|1[0,.]*0)(?![\d.,]))"
    r"|(?<![\w^/-])-?\d[\d.,]*\s?(?:°\s?|deg\w* )?[^\s\d.,;()\[\]]+"
)
_PRICE = re.compile(r"(?i)(?:[€$£¢]|\b(?:ct?|cents?|p|eur|usd)) ?/ ?[km]wh?")
_NAME = re.compile(r"\b[A-Z]{2} [A-Z]\w+")  # such as `GW Pharma`
_TOKYO_LOAD_IN_MAN_KW = (1_500, 6_500)  # from a spring night to a summer peak, with room
# Above any that was measured, yet below placeholders such as 999.
_NOT_CELSIUS = {"temperature": (57, 340), "dew_point": (36, 340)}
_WEEK_OF_VALUES = 168
_MARKS: tuple[DecimalMark, ...] = (",", ".")
_MOST_SEARCHED = 50  # columns, for a unit or a decimal mark


def read_numbers(table: Table, column: Column, context: Context) -> pd.Series:
    plain = numbers.parse_plain_numbers(column.cells, column.sample)
    if plain is not None and context.options.decimal != ",":
        return plain
    decimal = context.options.decimal or _decimal_mark(table, column, context)
    values, faulty = numbers.parse_numbers(column.cells, decimal)
    advice = f" ({NUMBER_CATEGORIES})" if context.options.kind == "input" else ""
    table.refuse(faulty, column, f"is not a number{advice}")
    return values


def tell_unit(table: Table, column: Column, values: pd.Series, context: Context) -> Unit:
    """The user's unit, else the file's, else the layout's, else the standard one with a note."""
    layout, options = context.layout, context.options
    kind = options.kind
    if kind == "input":
        return Unit("its own unit")
    if options.unit:
        return units.parse_unit(options.unit, kind)
    stated = units.stated_unit(column.name, kind) or _unit_nearby(table, column, kind)
    if stated and _is_renamed_tepco_column(table, stated, values, options):
        raise UnsettledError(
            f"column {column.name!r} says kW, but the file looks like TEPCO's, which holds 万kW.",
            [Choice("unit", "万kW"), Choice("unit", "kW", "if it is not TEPCO's")],
        )
    if stated and kind != "load" and units.is_fraction(stated) and (values % 1 > 0).any():
        whole = stated.name.partition(" ")[2]
        raise UnsettledError(
            f"column {column.name!r} is said to be in {stated.name}, but has decimals.",
            [Choice("unit", whole, "if that is only its precision"), Choice("unit", stated.name)],
        )
    if stated:
        return stated
    if (element := layout.elements.get(kind)) and element.unit:
        return units.parse_unit(element.unit, kind)
    assumed, other, *_ = units.units_of(kind)
    if likelier := _likelier_unit(values.dropna(), kind):
        cause = f"column {column.name!r} states no unit, and its values are too "
        size = "high" if kind in units.IN_DEGREES or values.max() > 10 else "low"
        raise UnsettledError(f"{cause}{size} for {assumed.name}.", [Choice("unit", likelier)])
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
        return shown[0]  # a cell with the other mark is then refused
    doubtful = numbers.first_ambiguous(column.cells)
    if doubtful is None:
        return "."
    neighbours = {
        mark
        for other in table.columns[:_MOST_SEARCHED]
        if numbers.mostly_numbers(other.sample)
        for mark in numbers.marks_shown(pd.Series(other.sample))
    }
    if len(neighbours) == 1:
        return neighbours.pop()
    if context.layout.few_decimals:
        return "," if "." in doubtful else "."
    if table.separator == ";" or (table.separator != "," and "," in doubtful):
        cause = f"{doubtful!r} in column {column.name!r} may have a decimal or a thousands mark."
        values = ((mark, numbers.parse_numbers(pd.Series([doubtful]), mark)[0]) for mark in _MARKS)
        choices = [Choice("decimal", mark, f"for {value[0]:g}") for mark, value in values]
        raise UnsettledError(cause, choices)
    if "," in doubtful or table.separator not in (",", None):
        context.notes.append(
            f"In numbers such as {doubtful!r}, the decimal mark is taken to be the point. "
            f"If not, give {spell_option('decimal', ',')}."
        )
    return "."


def _unit_nearby(table: Table, column: Column, kind: Kind) -> Unit | None:
    """A unit in further header rows, in another column, or above the table."""
    at = table.columns.index(column)
    following = table.columns[at + 1 : at + 2]
    others = [*following, *table.columns[:_MOST_SEARCHED]]
    named = [c for c in others if squash(c.name).removesuffix("s") == f"{squash(column.name)}unit"]
    named += [c for c in others if vocabulary.UNIT.fullmatch(words(c.name))]
    places = (
        lambda: _one_unit(column.below, column, kind),
        lambda: _one_unit(filter(units.is_only_unit, column.above), column, kind),
        # A comma without quotes has split `Load, kW`.
        lambda: _one_unit(
            (c.name for c in following if not c.sample and units.is_only_unit(c.name)), column, kind
        ),
        lambda: _unit_in_a_column(named, kind, are_named=True),
        lambda: _unit_above(table, column, others, kind),
    )
    return next(filter(None, (place() for place in places)), None)


def _unit_above(table: Table, column: Column, others: list[Column], kind: Kind) -> Unit | None:
    """The unit on which the titles, the column's legend and a key such as `UOM` agree.

    A bare unit, or one in brackets after `Peak` or `Total`, counts only where those state none.
    """
    preamble = table.preamble
    titles = [_PRICE.sub("", text) for text in preamble.remarks if _STATES_A_UNIT.search(text)]
    plain = (_without_figures(t) for t in titles if not vocabulary.SUMMARY.search(words(t)))
    legend = (units.find_unit(_without_figures(text), kind) for text in column.legend.split("; "))
    stated = [
        _one_unit(plain, column, kind) or _unit_in_a_column(others, kind, are_named=False),
        next(filter(None, legend), None),
        _one_unit(filter(units.is_only_unit, preamble.units), column, kind),
    ]
    found = _agreed(stated, column) or _one_unit((*titles, *preamble.bare_units), column, kind)
    for text in preamble.units if kind == "load" and not found else ():
        if re.fullmatch(r"\w\w+", text):  # `A` and `Trafo 630 kVA` may be names
            units.stated_unit(f"({text})", kind)  # refuses a unit such as kvarh
    return found


def _without_figures(text: str) -> str:
    return _NAME.sub("", _FIGURE.sub(r"\g<scale>", text))


def _one_unit(texts: Iterable[str], column: Column, kind: Kind) -> Unit | None:
    return _agreed((units.find_unit(text, kind) for text in texts), column)


def _agreed(stated: Iterable[Unit | None], column: Column) -> Unit | None:
    found = list(dict.fromkeys(filter(None, stated)))
    if len(found) > 1:
        raise UnsettledError(
            f"the file states both {' and '.join(sorted(unit.name for unit in found))}.",
            [Choice("unit", each.name, f"if that is of {column.name!r}") for each in found],
        )
    return next(iter(found), None)


def _unit_in_a_column(columns: list[Column], kind: Kind, *, are_named: bool) -> Unit | None:
    """That of the first column whose commonest cell has one.

    Unless the columns `are_named` for units, each cell must have one, and plainly.
    """
    unit_of = units.stated_unit if are_named else units.unit_of_label
    for column in columns:
        if not unit_of(max(column.sample, key=column.sample.count, default=""), kind):
            continue
        by_cell = {cell: unit_of(cell, kind) for cell in column.cells.unique()[:100] if cell}
        found = {unit: cell for cell, unit in by_cell.items() if unit}
        if len(found) > 1 or not (are_named or all(by_cell.values())):
            raise UnsettledError(
                f"column {column.name!r} states both {' and '.join(sorted(by_cell)[:2])}.",
                [Choice("where", f"{column.name}={cell}") for cell in found.values()],
                "To read all of it, split the file by unit.",
            )
        if found:
            return next(iter(found))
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
