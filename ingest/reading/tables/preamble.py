"""What the rows above a table say of it, in whichever way they pair a key with its value."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Self

from ridgecast.ingest.reading.values.numbers import NUMBER
from ridgecast.ingest.reading.values.units import is_only_unit
from ridgecast.ingest.reading.vocabulary import UNIT, ZONE, squash, words

_KEYED_LINE = re.compile(r"[#\s]*(?P<key>\w[^=:]{0,60}?)(?:\s*[=:]|\s+[-–]\s|\s\s)\s*(?P<value>.+)")
_UNIT_OF = re.compile(rf"(?P<name>.+) (?:{UNIT.pattern})|(?:{UNIT.pattern}) (?:of )?(?P<after>.+)")
_OFFSET_KEY = re.compile(rf"(?:{ZONE.pattern})(?: in)?(?: (?P<unit>h|min|sec)\w*)?")
_PER_HOUR = {"min": 60, "sec": 3600}
_ONLY_A_CLOCK = re.compile(r"(UTC|GMT)( ?[-+][\d:]+)?|[A-Z][a-z]+/[A-Z][\w/-]+")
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
    remarks
        The lines that are no column's legend, and the units that stand below any other key.
    """

    legends: dict[str, str] = field(default_factory=dict)
    units: tuple[str, ...] = ()
    zones: tuple[str, ...] = ()
    remarks: tuple[str, ...] = ()

    @classmethod
    def of(cls, rows: Sequence[Sequence[str]], column_names: Sequence[str]) -> Self:
        rows, names = rows[:_MOST_ROWS], set(map(squash, column_names)) - {""}
        legends: dict[str, list[str]] = defaultdict(list)
        units, zones = [], []
        for key, value in _pairs(rows):
            if name := _column_meant(key, names):
                legends[name].append(value)
            if UNIT.fullmatch(words(key)):
                units.append(value)
            elif offset := _OFFSET_KEY.fullmatch(words(key)):
                is_count = offset["unit"] in _PER_HOUR and re.fullmatch(r"[-+]?\d+", value)
                zones.append(f"{int(value) / _PER_HOUR[offset['unit']]:g}" if is_count else value)
        # A key in another language is known by its value.
        for key, value in (*map(_keyed, rows), *_under_keys(rows)):
            if _ONLY_A_CLOCK.fullmatch(value) and not re.search(r"(?i)local|\d", key):
                zones.append(value)
        under_keys = (
            value
            for key, value in _under_keys(rows)
            if is_only_unit(value) and len(value) > 1 and not _column_meant(key, names)
        )
        remarks = (_line(row) for row in rows if not _column_meant(_keyed(row)[0], names))
        joined = {name: "; ".join(dict.fromkeys(texts)) for name, texts in legends.items()}
        return cls(joined, tuple(units), tuple(zones), (*remarks, *under_keys))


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
