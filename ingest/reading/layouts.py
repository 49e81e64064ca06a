"""How to declare what is known of an export, and the context in which a table is read."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

from ridgecast.ingest.reading.options import DateOrder, Edge, Kind, Options
from ridgecast.ingest.reading.tables.sampling import count_matches
from ridgecast.ingest.reading.tables.table import Column, Table
from ridgecast.ingest.reading.times.stated_clocks import titled_clock
from ridgecast.ingest.reading.vocabulary import squash


class Element(NamedTuple):
    """The column of one kind, its unit if it states none, and a `stand_in` if there is none."""

    pattern: str
    unit: str | None = None
    stand_in: str | None = None


class RowKinds(NamedTuple):
    """A column that tells what each row is, and its codes for the load and for forecasts of it."""

    pattern: str
    load: tuple[str, ...]
    forecast: tuple[str, ...]


@dataclass(frozen=True)
class Layout:
    """Patterns match whole column names, in lower case and without spaces or punctuation."""

    name: str
    header: tuple[str, ...] = ()  # each must match a name in the header or the file's first rows
    elements: Mapping[Kind, Element] = field(default_factory=dict)
    series: str | None = None  # the column that tells several series apart
    row_kinds: RowKinds | None = None
    minutes: str | None = None  # the column that gives the length of each interval
    timezone: str | None = None  # of the stamps, unless the file or the user says otherwise
    market_clock: str | None = None  # of the stamps, whatever the civil zone is
    stamps: Edge | None = None
    date_order: DateOrder | None = None
    few_decimals: bool = False  # never three, so 12.103 and 12,103 are both thousands
    starts_at_midnight: bool = False  # so a first stamp one step later marks an interval's end
    zero_padded: str | None = None  # the columns in which 0 stands for lacking or still to come
    adds_values: bool = False  # the load is the sum of all the columns that match
    fixes: tuple[str, ...] = ()  # options that the format leaves no room for
    prepare: Callable[[Table, list[str]], Table] | None = None

    def values(self, columns: list[Column], kind: Kind) -> list[Column]:
        pattern, _, stand_in = self.elements.get(kind, (None, None, None))
        return matching(columns, pattern) or matching(columns, stand_in)

    def matches(self, table: Table) -> bool:
        names = {squash(name) for c in table.columns for name in (c.name, *c.below)}
        names.update(squash(cell) for row in table.surroundings[:3] for cell in row)
        return all(count_matches(names, pattern) for pattern in self.header)


PLAIN = Layout("plain table")


@dataclass(frozen=True)
class Context:
    """What every step of reading a table consults, and where it records what it finds."""

    layout: Layout
    options: Options
    zone: str | None  # of the stamps, unless the file states a clock
    titled_clock: str | None  # that which the lines above the table state
    notes: list[str] = field(default_factory=list)
    proved: dict[str, Any] = field(default_factory=dict)
    absent: list[str] = field(default_factory=list)  # the terms of a sum that the table lacks

    @property
    def may_lack(self) -> list[str] | None:
        """Where to note an absent term, if other files of the same load may hold it."""
        options = self.options
        is_allowed = options.may_be_partial and options.kind == "load" and len(options.columns) < 2
        return self.absent if is_allowed else None

    @classmethod
    def of(cls, table: Table, layout: Layout, options: Options) -> Self:
        needless = {name: None for name in layout.fixes if getattr(options, name)}
        notes = [f"`{name}` is not used, as a {layout.name} file settles it." for name in needless]
        zone = options.timezone or layout.timezone or options.default_timezone
        clock = titled_clock(table.titles, table.preamble, zone)
        return cls(layout, replace(options, **needless), zone, clock, notes)  # type: ignore[arg-type]


def matching(columns: list[Column], pattern: str | None) -> list[Column]:
    return [column for column in columns if pattern and re.fullmatch(pattern, squash(column.name))]
