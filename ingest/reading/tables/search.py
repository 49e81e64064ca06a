"""Finds the tables in a sheet: their headers, their rows, and the text around them."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import groupby
from operator import itemgetter

import numpy as np
import pandas as pd

from ridgecast.ingest.reading import vocabulary
from ridgecast.ingest.reading.files.sheets import Sheet
from ridgecast.ingest.reading.tables.preamble import Preamble
from ridgecast.ingest.reading.tables.sampling import count_matches, spread
from ridgecast.ingest.reading.tables.table import Column, Row, Table
from ridgecast.ingest.reading.times.dates import CLOCK, STAMP
from ridgecast.ingest.reading.values.numbers import NUMBER
from ridgecast.ingest.reading.values.units import is_only_unit
from ridgecast.ingest.reading.vocabulary import squash, words

_FIGURE = f"{CLOCK}|{NUMBER}"
_LEGEND = re.compile(r"[#\s]*\w+\s*( :|=) ")  # explains a column, and may hold commas
_MOST_DATED_TITLES = 2  # rows above a header, such as "Exported, 2024-01-31"
_MOST_BRIEF_SECTIONS = 20


@dataclass
class _Section:
    """A header and the data rows under it, as positions among all data rows."""

    names: Row
    header_row: int = 0
    above: list[Row] = field(default_factory=list)
    below: list[Row] = field(default_factory=list)
    start: int = 0
    stop: int = 0
    undated: dict[int, Row] = field(default_factory=dict)


def find_tables(sheet: Sheet) -> list[Table]:
    """The tables of a sheet. Sections that repeat a header, as joined files do, are one table."""
    filled = (sheet.cells != "").to_numpy(bool)
    cells = _rows_at(sheet.cells.loc[:, filled.any(axis=0)], np.flatnonzero(filled.any(axis=1)))
    if cells.empty:
        return []
    is_data, date_at = _find_data_rows(cells)
    if not is_data.any():
        return []
    data, others = _rows_at(cells, np.flatnonzero(is_data)), cells[~is_data]
    text = dict(zip(others.index, map(_rejoined, others.to_numpy(object).tolist()), strict=True))
    widths = filled.sum(axis=1)[filled.any(axis=1)][is_data]

    sections = [_Section(("",) * cells.shape[1], stop=len(data))]
    rows_after_data = zip(np.cumsum(is_data)[~is_data], text, strict=True)
    for start, members in groupby(rows_after_data, itemgetter(0)):
        gap = {number: text[number] for _, number in members}
        latest = sections[-1]
        header = _find_header(gap, date_at, widths[start]) if start < len(data) else None
        is_first = start <= _MOST_DATED_TITLES and not any(latest.names)
        if header and (is_first or _starts_a_table(header, latest)):
            latest.stop, header.start, header.stop = start, start, len(data)
            header.undated = _undated({n: row for n, row in gap.items() if n > header.header_row})
            sections.append(header)
        elif start < len(data):
            latest.undated |= _undated(gap)
        # Right below the data, a row with digits where the date belongs is damaged, not a footer.
        below = data.index[start - 1] + 1 if start else -1
        if below in gap and re.search(r"\d", gap[below][date_at]):
            latest.undated |= _undated({below: gap[below]})

    alike: dict[Row, list[_Section]] = {}
    for section in sections:
        if section.stop > section.start:
            alike.setdefault(section.names, []).append(section)
    # A row or two of figures under keys of their own, such as a site's position, is a title too.
    brief = [s for s in sections if s.stop - s.start <= _MOST_DATED_TITLES][:_MOST_BRIEF_SECTIONS]
    figures = data.iloc[[at for section in brief for at in range(section.start, section.stop)]]
    above = text | dict(zip(figures.index, map(tuple, figures.to_numpy(object)), strict=True))
    return [_join(parts, data, text, above, sheet) for parts in alike.values()]


def _rows_at(cells: pd.DataFrame, positions: np.ndarray) -> pd.DataFrame:
    """Rows that follow each other, as most do, are a slice, which copies no text."""
    if len(positions) and positions[-1] - positions[0] == len(positions) - 1:
        return cells.iloc[positions[0] : positions[-1] + 1]
    return cells.iloc[positions]


def _find_data_rows(cells: pd.DataFrame) -> tuple[np.ndarray, int]:
    """Which rows are data, and the position of the column that dates them."""
    some = cells.iloc[spread(len(cells))].to_numpy(object)
    dated = [count_matches(column, STAMP) for column in some.T]
    with_figures = sum(count_matches(row, _FIGURE) >= 2 for row in some)
    if max(dated) > with_figures / 4:
        date_at = int(np.argmax(dated))
        dates = cells.iloc[:, date_at]
        # A long table repeats each stamp for every series, so each is looked at once.
        codes, stamps = dates.factorize()
        is_stamp = stamps.str.fullmatch(STAMP) & ~stamps.str.contains(r"(?i)\supdated?$")
        return is_stamp[codes], date_at
    # The dates are serial numbers, split over columns, or written only once a day.
    is_data = sum(column.str.fullmatch(_FIGURE).astype(int) for _, column in cells.items()) >= 2
    first = cells.iloc[:, 0]
    titles = [
        label
        for label in first[is_data & ~first.str.fullmatch(NUMBER)].unique()
        if vocabulary.TIME.search(words(label)) or vocabulary.TOTAL.match(words(label))
    ]
    return (is_data & ~first.isin(titles)).to_numpy(), 0


def _find_header(gap: dict[int, Row], date_at: int, width: int) -> _Section | None:
    """The row that best names the columns, with the header rows that touch it."""
    wide = {number: row for number, row in gap.items() if any(row[1:])}

    def rank(number: int) -> tuple[int, ...]:
        row = wide[number]
        return (
            not _LEGEND.match(row[0]),
            _names_time(row) or not any(map(is_only_unit, row)),
            _names_time([row[date_at]]),
            min(sum(map(bool, row)), width),
            not _holds_number(row),
            bool(row[date_at]),
            number,
        )

    if not wide:
        return None
    main = top = max(wide, key=rank)
    while top - 1 in wide:
        top -= 1
    below = [row for number, row in wide.items() if number > main and not _holds_number(row)]
    return _Section(wide[main], main, [wide[number] for number in range(top, main)], below)


def _starts_a_table(header: _Section, earlier: _Section) -> bool:
    """Whether text amid the data is a header, and not a remark or a damaged row."""
    return header.names == earlier.names or (
        _names_time(header.names) and not _holds_number(header.names)
    )


def _names_time(row: Iterable[str]) -> bool:
    return any(vocabulary.TIME.search(words(cell)) for cell in row)


def _holds_number(row: Row) -> bool:
    return count_matches(row, NUMBER) > 0


def _undated(rows: dict[int, Row]) -> dict[int, Row]:
    """The rows that hold numbers and are neither totals nor comments."""
    return {
        number: row
        for number, row in rows.items()
        if _holds_number(row)
        and not row[0].startswith("# ")
        and not vocabulary.TOTAL.search(words(" ".join(row)))
    }


def _rejoined(names: list[str]) -> Row:
    """A row of text as it was before a comma without quotes split it, as in `Load (1,000 kW)`."""
    joined = names[:1]
    for name in names[1:]:
        is_thousands = re.search(r"(?<![\d.])10{0,2}$", joined[-1]) and re.match(r"000(?!\d)", name)
        if is_thousands or (_unclosed(joined[-1]) > 0 > _unclosed(name)):
            joined[-1] += "," + " " * (not is_thousands) + name
        else:
            joined.append(name)
    return (*joined, *[""] * (len(names) - len(joined)))


def _unclosed(text: str) -> int:
    return sum(map(text.count, "([")) - sum(map(text.count, ")]"))


def _join(
    parts: list[_Section],
    data: pd.DataFrame,
    text: dict[int, Row],
    possible_titles: dict[int, Row],
    sheet: Sheet,
) -> Table:
    header = parts[0]
    body = _rows_at(data, np.concatenate([np.arange(part.start, part.stop) for part in parts]))
    first_row, columns = header.header_row if any(header.names) else body.index[0], []
    titles = [possible_titles[number] for number in sorted(possible_titles) if number < first_row]
    preamble = Preamble.of(titles, header.names)
    is_open = sheet.doubted is not None and body.index[-1] == sheet.cells.index[-1]
    doubted = set()
    for at, (position, cells) in enumerate(body.items()):
        above = tuple(row[at] for row in header.above if row[at])
        below = tuple(row[at] for row in header.below if row[at])
        name = header.names[at] or next(iter(below + above[::-1]), "")
        if squash(name).startswith(("unnamed", "indexlevel")):  # pandas' names for no name
            name = ""
        if name or (cells != "").any():
            legend = preamble.legends.get(squash(name), "")
            columns.append(Column(name, cells.reset_index(drop=True), above, below, legend))
            if is_open and position >= sheet.doubted:
                doubted.add(name)
    return Table(
        columns,
        body.index.to_numpy() if sheet.source_rows is None else sheet.source_rows[body.index],
        last_header_row=parts[-1].header_row,
        titles=tuple(" ".join(filter(None, row)) for row in titles),
        preamble=preamble,
        surroundings=tuple(text.values()),
        undated=tuple(row for part in parts for row in part.undated.items()),
        separator=sheet.separator,
        timezone=sheet.timezone,
        sheet=sheet.name,
        doubted=frozenset(doubted),
    )
