"""CSV, xlsx, JSON, Parquet and fixed widths, all as one form: a sheet of trimmed text cells."""

import csv
import io
import re
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from itertools import chain, islice, zip_longest

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ridgecast.arrays import Ints
from ridgecast.errors import InputError
from ridgecast.ingest.reading import limits
from ridgecast.ingest.reading.files.aemo_reports import aemo_rows, is_aemo_report
from ridgecast.ingest.reading.files.decoding import decode
from ridgecast.ingest.reading.files.entsoe_xml import entsoe_rows, is_entsoe
from ridgecast.ingest.reading.files.isd import is_isd, isd_rows
from ridgecast.ingest.reading.files.json_rows import json_rows
from ridgecast.ingest.reading.files.last_line import HALF_WRITTEN, UNENDED, judge_last_line
from ridgecast.ingest.reading.files.nem12 import is_nem12, nem12_table
from ridgecast.ingest.reading.files.unpacking import ZIP_MAGIC, Content
from ridgecast.ingest.reading.options import NoSeriesError
from ridgecast.ingest.reading.tables.sampling import count_matches
from ridgecast.ingest.reading.times.dates import DATE, STAMP
from ridgecast.ingest.reading.values.numbers import NUMBER

_ROWS_AT_ONCE = 500  # too few to set off the garbage collector, which would double the time
_PART = re.compile(r"(?s).{1,100000}[^\n]*\n?")  # of a text, in whole lines
_LINES_SAMPLED, _CELLS_SAMPLED = 200, 100  # to find the separator
_LONGEST_SAMPLED_LINE = 5_000


@dataclass(frozen=True)
class Sheet:
    """Cells indexed by row number, as a spreadsheet would show them."""

    cells: pd.DataFrame
    name: str = ""
    separator: str | None = None  # None where the format stores numbers as numbers
    timezone: str | None = None
    source_rows: Ints | None = None  # of a sheet that was rearranged, each row's number in the file
    unended_line: str = ""  # the last line of a text, if it has no line end
    doubted: int | None = None  # the position from which that line's cells may be cut short


def read_sheets(content: Content, notes: list[str]) -> list[Sheet]:
    """The sheets of one file: a workbook has one for each visible sheet."""
    return [
        _unfolded(sheet, notes)
        if is_nem12(sheet.cells)
        else _without_a_cut_line(sheet, content.is_at_rest, notes)
        for sheet in _as_written(content.data, notes)
    ]


def _without_a_cut_line(sheet: Sheet, is_at_rest: bool, notes: list[str]) -> Sheet:
    if not (sheet.unended_line and sheet.separator):
        return sheet
    written = next(iter(_split(sheet.unended_line, sheet.separator)))
    verdict = judge_last_line(sheet.cells, min(len(written), sheet.cells.shape[1]), is_at_rest)
    is_in_quotes = sheet.unended_line.count('"') % 2 and sheet.unended_line.endswith(
        f'"{written[-1]}'
    )
    if verdict.is_cut or is_in_quotes:
        notes.append(HALF_WRITTEN.format(sheet.cells.index[-1]))
        return replace(sheet, cells=sheet.cells.iloc[:-1])
    if verdict.may_be_cut:
        notes.append(UNENDED.format(sheet.cells.index[-1]))
    return replace(sheet, doubted=verdict.doubted)


def _unfolded(sheet: Sheet, notes: list[str]) -> Sheet:
    cells, source_rows = nem12_table(sheet.cells, not sheet.unended_line, notes)
    return Sheet(cells, sheet.name, source_rows=source_rows)


def _as_written(content: bytes, notes: list[str]) -> list[Sheet]:
    if content.startswith(b"PAR1"):
        return [_parquet_sheet(content)]
    if content.startswith(ZIP_MAGIC):
        return _workbook_sheets(content)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("it is an old or encrypted Excel file. Save it as xlsx or CSV.")
    if content.startswith(b"SQLite format 3\0"):
        raise InputError("it is a SQLite database. In the config, give a query as `sql` instead.")
    text = decode(content, notes)
    start = text[:1000].lstrip()
    if not start and not text.strip():
        raise NoSeriesError("it is empty. Export or download it again.")
    if start.startswith("<") and is_entsoe(start):
        return [Sheet(_from_rows(entsoe_rows(text, notes), first_row=0))]
    if start.startswith("<"):
        raise NoSeriesError("it is a web page or XML, not a table. Download it again as CSV.")
    if re.search(r'^[\s\[]*\{\s*["}]', start, re.MULTILINE):
        return [Sheet(_from_rows(json_rows(text)))]
    if is_isd(start):
        return [Sheet(_from_rows(isd_rows(text, notes), first_row=0))]
    if is_aemo_report(start):
        return [Sheet(_from_rows(aemo_rows(text)))]
    return [_delimited_sheet(text)]


def _delimited_sheet(text: str) -> Sheet:
    head = _first_lines(text)
    counts = {separator: _count_figures(head, separator) for separator in ";\t|,"}
    if len(head) == 2 and not any(counts.values()):  # a header, and the start of a first row
        counts = {separator: head[0].count(separator) for separator in counts}
    separator = max(counts, key=counts.__getitem__) if any(counts.values()) else " "
    rows = max(text.count("\n"), text.count("\r"), 1)
    limits.check_shape(rows, 1 + text.count(separator) // rows)
    try:
        cells = _from_rows(_split(text, separator))
    except csv.Error:
        raise InputError("a cell runs on without end. Look for an unclosed quote.") from None
    for _, column in cells.items() if '"' in text else ():
        swallowed = column.str.contains(
            rf"(?i)[\r\n](?:.*[{separator}])?\"?(?:{DATE}).*[{separator}]"
        )
        if swallowed.any():
            raise InputError(f"row {swallowed.idxmax()}: a quote is never closed. Remove it.")
    unended_line = text[max(text.rfind("\n"), text.rfind("\r")) + 1 :]
    return Sheet(
        cells, separator=separator, unended_line=unended_line if unended_line.strip() else ""
    )


def _first_lines(text: str) -> list[str]:
    """The start of each, as the header of a thousand meters would fill a sample by itself."""
    lines = islice(re.finditer(r"[^\r\n]+", text), _LINES_SAMPLED)
    return [line[0][:_LONGEST_SAMPLED_LINE] for line in lines]


def _split(text: str, separator: str) -> Iterable[list[str]]:
    """A part at a time, as a buffer of the whole text would be several times the file's size."""
    parts = (io.StringIO(part[0], newline="") for part in _PART.finditer(text))
    return csv.reader(chain.from_iterable(parts), delimiter=separator, skipinitialspace=True)


def _count_figures(lines: list[str], separator: str) -> int:
    """The right separator is the one that sets the most dates and numbers free."""
    split = (next(csv.reader([line], delimiter=separator, skipinitialspace=True)) for line in lines)
    rows = (row[:_CELLS_SAMPLED] for row in split if len(row) > 1)
    # A date with the rest of its line still attached is no date.
    cells = [cell.strip() for row in rows for cell in row if cell.count(",") <= 2]
    return count_matches(cells, f"{STAMP}|{NUMBER}")


def _from_rows(rows: Iterable[Sequence[str]], first_row: int = 1) -> pd.DataFrame:
    """Pack ragged rows into Arrow columns, a block at a time so that few Python strings live."""
    remaining = iter(rows)
    blocks: list[pa.Table] = []
    count = width = 0
    while block := list(islice(remaining, _ROWS_AT_ONCE)):
        count += len(block)
        width = max(width, 1, *map(len, block))
        limits.check_shape(count, width)
        columns = list(zip_longest(*block)) or [("",) * len(block)]
        blocks.append(pa.table({str(at): pa.array(c, pa.string()) for at, c in enumerate(columns)}))
    joined = pa.concat_tables(blocks, promote_options="default").columns if blocks else []
    blocks.clear()
    return _frame(joined, first_row)


def _frame(columns: list[pa.ChunkedArray], first_row: int) -> pd.DataFrame:
    """The list is emptied on the way, so that only one column at a time is held twice."""
    tidy: dict[int, pd.Series] = {}
    while columns:
        tidy[len(tidy)] = _tidy(columns.pop(0).combine_chunks())
    cells = pd.DataFrame(tidy)
    pa.default_memory_pool().release_unused()
    return cells.set_axis(pd.RangeIndex(first_row, first_row + len(cells)))


def _tidy(cells: pa.Array) -> pd.Series:
    """Trim, and fold full-width digits, no-break spaces and the like into their plain forms."""
    cells = cells.fill_null("")
    if pc.all(pc.string_is_ascii(cells), min_count=0).as_py():
        return pd.Series(pc.utf8_trim_whitespace(cells), dtype="str")
    return pd.Series(cells, dtype="str").str.normalize("NFKC").str.strip()


def _workbook_sheets(content: bytes) -> list[Sheet]:
    import openpyxl

    sheets = []
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions, which we skip
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            for sheet in book.worksheets:
                if sheet.sheet_state == "visible":
                    sheet.reset_dimensions()  # some writers state them wrongly
                    rows = ([_cell_text(cell) for cell in row] for row in sheet.values)
                    sheets.append(Sheet(_from_rows(rows), name=sheet.title))
    except InputError:
        raise
    except Exception as error:  # openpyxl lets the errors of zipfile, zlib and XML through
        raise InputError(f"it is not a readable workbook ({error}). Save it again.") from None
    return sheets


def _cell_text(cell: object) -> str:
    if isinstance(cell, datetime) and cell.date().isoformat() == "1900-01-01":
        cell = cell - datetime(1899, 12, 31)  # how Excel stores 24:00
    if isinstance(cell, timedelta):
        hours, minutes = divmod(round(cell.total_seconds() / 60), 60)
        return f"{hours}:{minutes:02}"
    return "" if cell is None else str(cell)


def _parquet_sheet(content: bytes) -> Sheet:
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(io.BytesIO(content))
        limits.check_shape(file.metadata.num_rows, file.metadata.num_columns)
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        limits.check_bytes(sum(group.total_byte_size for group in groups), "its unpacked size")
        table = file.read([f.name for f in file.schema_arrow if not pa.types.is_nested(f.type)])
        columns = [
            pa.chunked_array([[name], *_arrow_text(column).chunks], pa.string())
            for name, column in zip(table.column_names, table.columns, strict=True)
        ]
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"it is not a readable Parquet file ({error}). Write it again.") from None
    zones = (getattr(field.type, "tz", None) for field in table.schema)
    named_zone = next((zone for zone in zones if zone and "/" in zone), None)
    return Sheet(_frame(columns, first_row=0), timezone=named_zone)


def _arrow_text(column: pa.ChunkedArray) -> pa.ChunkedArray:
    if getattr(column.type, "tz", None):
        utc = column.cast(pa.timestamp(column.type.unit)).cast(pa.string())
        return pc.binary_join_element_wise(utc, "Z", "")
    return column.cast(pa.string())
