"""What the rows above a table say of it, in whichever way they pair a key with its value."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Self

from ridgecast.ingest.reading.values.numbers import NUMBER
from ridgecast.ingest.reading.values.units import is_only_unit
from ridgecast.ingest.reading.vocabulary import (
    ISSUED,
    LOAD,
    OF_THE_EXPORT,
    SUMMARY,
    SUMMER_TIME,
    UNIT,
    ZONE,
    squash,
    words,
)

_KEYED_LINE = re.compile(
    r"[#\s]*(?P<key>\w[^=:;]{0,60}?)(?:\s*[=:;]|\s+[-–]\s|\s\s)\s*(?P<value>.+)"
)
_UNIT_OF = re.compile(rf"(?P<name>.+) (?:{UNIT.pattern})|(?:{UNIT.pattern}) (?:of )?(?P<after>.+)")
_OFFSET_KEY = re.compile(rf"(?:{ZONE.pattern})(?: in)?(?: (?P<unit>h|min|sec)\w*)?")
_PER_HOUR = {"min": 60, "sec": 3600}
_ONLY_A_CLOCK = re.compile(r"(UTC|GMT)( ?[-+][\d:]+)?|[A-Z][a-z]+/[A-Z][\w/-]+")
_SPEAKS_OF_TIME = re.compile(r"time|clock|zeit|tijd|zon|\btid|czas|aika|hora|heure|saat|врем|時|时")
_ENDS_IN_UTC = re.compile(
    rf"(?:{_SPEAKS_OF_TIME.pattern}|horári)\w*(?:.* (?:in|en|em|[iwvв]|as|use))? ?utc(?:です)?$"
)
_OF_ANOTHER_CLOCK = re.compile(rf"{OF_THE_EXPORT.pattern}|local|server|export|\d")
_NOT_OF_STAMPS = re.compile(
    rf"{_OF_ANOTHER_CLOCK.pattern}|{ISSUED.pattern}|lokal|offset|convert"
    r"|\b(not|nicht|pas|no|non|не)\b"
)
_PARTS = re.compile(r"\s*[;:：=|\t]\s*|\s[-–]\s")
# `WH` and `KW` may be a name or a calendar week, so short units must be spelled exactly.
_MISSPELT = re.compile(r"(?![kMG]W$|Wh$)[A-Za-z]{1,2}|.")
_AFTER_THE_QUANTITY = re.compile(r"(\w+)(?: are)? (?=(\S+)(?: [^A-Z\d]| \d+[-./]\d+[-./]|$))")
# These are no names, so they count in a line of any language, unless they go with a figure.
_PLAIN_UNIT = re.compile(
    r"(?<![^\s:])(?<![\d/] )(?<!per |pro |par |por )(?:[kMG]Wh|kW|Kilowattstunden?)"
    r"(?=\.?$| (?:[a-z]|Delivered)\D*$)"
)
_MOST_ROWS = 200


@dataclass(frozen=True)
class Preamble:
    """The statements above a table, sorted by what they are about.

    Attributes
    ----------
    legends
        What is said of single columns, by their names as `squash` gives them.
    units, zones
        The values of keys such as `UOM` and `Time zone`, which hold for the whole table.
    bare_units
        The units that stand by themselves or after a word for the load, under any other key.
    remarks
        The lines that are no column's legend.
    has_summer_time
        Whether summer time is mentioned and not denied.
    """

    legends: dict[str, str] = field(default_factory=dict)
    units: tuple[str, ...] = ()
    zones: tuple[str, ...] = ()
    bare_units: tuple[str, ...] = ()
    remarks: tuple[str, ...] = ()
    has_summer_time: bool = False

    @classmethod
    def of(cls, rows: Sequence[Sequence[str]], column_names: Sequence[str]) -> Self:
        rows, names = rows[:_MOST_ROWS], set(map(squash, column_names)) - {""}
        remarks = tuple(_line(row) for row in rows if not _column_meant(_keyed(row)[0], names))
        rows = [_about_the_table(row, keys) for keys, row in pairwise([(), *rows])]
        legends: dict[str, list[str]] = defaultdict(list)
        units, zones = [], []
        has_summer_time = any(map(SUMMER_TIME.search, remarks))
        for key, value in _pairs(rows):
            if name := _column_meant(key, names):
                legends[name].append(value)
            if UNIT.fullmatch(words(key)):
                units.append(value)
            elif offset := _OFFSET_KEY.fullmatch(words(key)):
                is_count = offset["unit"] in _PER_HOUR and re.fullmatch(r"[-+]?\d+", value)
                zones.append(f"{int(value) / _PER_HOUR[offset['unit']]:g}" if is_count else value)
            elif SUMMER_TIME.search(key) and re.fullmatch(r"(?i)no?|none|nein|false|off|0", value):
                has_summer_time = False
            elif _ONLY_A_CLOCK.fullmatch(value) and _SPEAKS_OF_TIME.search(words(key)):
                zones += [] if _OF_ANOTHER_CLOCK.search(words(key)) else [value]
        zones += ["UTC" for row in rows if _is_a_sentence_on_utc(row)]
        joined = {name: "; ".join(dict.fromkeys(texts)) for name, texts in legends.items()}
        bare_units = tuple(_bare_units(rows, names))
        return cls(joined, tuple(units), tuple(zones), bare_units, remarks, has_summer_time)


def _is_a_sentence_on_utc(row: Sequence[str]) -> bool:
    """As `Heures UTC` and `Hourly load (UTC)` are. A row of several cells may be one of keys."""
    line = _line(row)
    if line not in row or _NOT_OF_STAMPS.search(words(line)):
        return False
    return line.endswith("(UTC)") or bool(_ENDS_IN_UTC.search(words(line)))


def _about_the_table(row: Sequence[str], keys: Sequence[str]) -> list[str]:
    """The row without the unit of a figure and the clock of the export's own time.

    `keys` is the row above, which names the cells if it holds no number.
    """
    is_headed = not any(re.fullmatch(NUMBER, key) for key in keys)
    above = dict(enumerate(keys)) if is_headed else {}

    def is_summary(at: int) -> bool:
        if not (0 <= at < len(row) and re.fullmatch(NUMBER, row[at])):
            return False
        key = above.get(at, "")
        name = words(f"{key} {row[0]}")
        return "(" not in key and bool(SUMMARY.search(name) or LOAD.search(words(key)))

    def belongs_to_a_neighbour(at: int) -> bool:
        before = row[at - 1] if at else ""
        if not is_only_unit(row[at]):
            is_of_export = OF_THE_EXPORT.search(above.get(at - 1, ""))
            return bool(is_of_export and re.search(r"\d:\d\d", before))
        # A whole number under a key of its own may be a meter's.
        is_amount = re.fullmatch(NUMBER, before) and not (before.isdigit() and above.get(at))
        return bool(is_amount) or is_summary(at - 1) or is_summary(at + 1)

    return ["" if cell and belongs_to_a_neighbour(at) else cell for at, cell in enumerate(row)]


def _bare_units(rows: Sequence[Sequence[str]], names: set[str]) -> Iterator[str]:
    """The units that fill a cell, follow the quantity as in `Load MW`, or are plainly units."""
    of_columns = {value for key, value in _under_keys(rows) if _column_meant(key, names)}
    of_others = of_columns | {key for key, value in _under_keys(rows) if value[0].isdigit()}
    for row in rows:
        if _column_meant(_keyed(row)[0], names) or SUMMARY.search(words(_keyed(row)[0])):
            continue
        found = [part for cell in row if cell not in of_columns for part in _PARTS.split(cell)]
        if not SUMMARY.search(words(line := _line(row))):
            found += _PLAIN_UNIT.findall(line) if of_others.isdisjoint(row) else []
            found += [
                unit
                for word, unit in _AFTER_THE_QUANTITY.findall(line)
                if LOAD.search(words(word)) or re.fullmatch(r"(?i)values|energ\w+|power", word)
            ]
        yield from (text for text in found if is_only_unit(text) and not _MISSPELT.fullmatch(text))


def _pairs(rows: Sequence[Sequence[str]]) -> Iterator[tuple[str, str]]:
    """Every key with every text that may be its value: beside it, below it, or in its own cell.

    Most of these pairs mean nothing. They do no harm, as only known keys are looked up, and a value
    counts only if it reads as a unit or a clock.
    """
    yield from _under_keys(rows)  # first, as in a row of keys the cell beside is another key
    for row in rows:
        yield _keyed(row)
        cells = list(filter(None, row))
        yield from pairwise(cells)
        yield from (_keyed([cell]) for cell in cells[1:])


def _under_keys(rows: Sequence[Sequence[str]]) -> Iterator[tuple[str, str]]:
    """The cells of each row without numbers, with the cells below them."""
    for row, following in pairwise(rows):
        if not any(re.fullmatch(NUMBER, cell) for cell in row):
            for key, below in zip(row, following, strict=False):
                if key and below and not re.search(r"=|: ", below):  # or it has a key of its own
                    yield key, below


def _keyed(row: Sequence[str]) -> tuple[str, str]:
    """The start of a row as a key, and all the rest as its value."""
    first, *rest = list(filter(None, row)) or [""]
    if match := _KEYED_LINE.match(first):
        return match["key"], _line([match["value"], *rest])
    return (first, _line(rest)) if rest else ("", "")


def _column_meant(key: str, names: set[str]) -> str | None:
    """The column that a key such as `T` or `Temperature Units` speaks of."""
    match = _UNIT_OF.fullmatch(words(key))
    meant = (key, match["name"] or match["after"]) if match else (key,)
    return next((name for name in map(squash, meant) if name in names), None)


def _line(row: Sequence[str]) -> str:
    return " ".join(filter(None, row))
