"""Writing results: whole or not at all, and safe to open in a spreadsheet."""

import json
import os
import re
import sys
from collections.abc import Iterator
from datetime import time, timezone
from hashlib import sha256
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ridgecast.atomic import replacing
from ridgecast.errors import InputError

_SUFFIXES = (".csv", ".parquet", ".json", ".xlsx")
_ROWS_AT_ONCE = 10_000
_SHEET_ROWS, _SHEET_COLUMNS = 1_048_576, 16_384  # the most that Excel opens
# A workbook spells a control character as _x0007_, so text that looks like that is escaped too.
_ESCAPED_IN_A_SHEET = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_FORMULA_START = r"^(?=[=+\-@\t\r])"
_WINDOWS_DEVICES = r"aux|con|nul|prn|(com|lpt)\d"  # no file can have such a name there


def check_table_path(path: Path | None) -> None:
    """Refuse a destination that `write_table` could not write, before any work is done."""
    if path is None:
        return
    if path.suffix.lower() not in _SUFFIXES or path.is_dir():
        raise InputError(f"{path}: name a file that ends in .csv, .parquet, .json or .xlsx.")
    check_writable(path)


def check_writable(path: Path) -> None:
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise InputError(f"{path}: cannot write in {folder}. Choose another place.")


def write_table(table: pd.DataFrame, path: Path) -> None:
    """Write a table by the path's extension, without its index.

    Outside Parquet, times are ISO 8601 text with their offset, which a spreadsheet's dates lack.
    """
    check_table_path(path)
    suffix = path.suffix.lower()
    if suffix == ".xlsx" and (len(table) >= _SHEET_ROWS or table.shape[1] > _SHEET_COLUMNS):
        raise InputError(
            f"{path}: {len(table):,} rows of {table.shape[1]:,} columns do not fit a sheet, which "
            f"holds {_SHEET_ROWS - 1:,} rows of {_SHEET_COLUMNS:,}. Write .csv or .parquet."
        )
    with replacing(path) as scratch:
        if suffix == ".parquet":
            table.to_parquet(scratch, index=False)
        elif suffix == ".json":
            _write_json(table, scratch)
        elif suffix == ".xlsx":
            _write_workbook(table, scratch)
        else:
            scratch.write_bytes(csv_text(table).encode())


def write_paths(table: pd.DataFrame, paths: pd.DataFrame, path: Path) -> None:
    """Write the sample paths of a forecast table's rows, a column each."""
    columns = paths.add_prefix("path_").set_axis(table.index)
    write_table(table[["series", "origin", "time"]].join(columns), path)


def csv_text(table: pd.DataFrame) -> str:
    columns = {name: _as_csv_column(column) for name, column in table.items()}
    return pd.DataFrame(columns).to_csv(index=False, lineterminator="\n")


def plain_rows(table: pd.DataFrame) -> Iterator[tuple[Any, ...]]:
    """The rows as text, numbers and None, which stands for what is missing or infinite."""
    for start in range(0, len(table), _ROWS_AT_ONCE):
        part = table.iloc[start : start + _ROWS_AT_ONCE]
        yield from zip(*(_plain_values(column) for _, column in part.items()), strict=True)


def _plain_values(column: pd.Series) -> list[Any]:
    if pd.api.types.is_datetime64_any_dtype(column):
        column = iso_times(column)
    is_known = column.notna() & ~column.isin([np.inf, -np.inf])
    values = column.astype(object).where(is_known, None).tolist()
    if pd.api.types.is_numeric_dtype(column):
        return values
    return [each if isinstance(each, str | int | float | None) else str(each) for each in values]


def _write_json(table: pd.DataFrame, path: Path) -> None:
    """A list with an object for each row."""
    names = [str(name) for name in table.columns]
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.write("[")
        for number, row in enumerate(plain_rows(table)):
            text = json.dumps(dict(zip(names, row, strict=True)), allow_nan=False)
            file.write(f"{',' if number else ''}\n{text}")
        file.write("\n]\n")


def _write_workbook(table: pd.DataFrame, path: Path) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    book = Workbook(write_only=True)
    sheet = book.create_sheet("Ridgecast")
    sheet.freeze_panes = "A2"

    def cell(value: Any) -> Any:
        if not isinstance(value, str):
            return value
        escaped = _ESCAPED_IN_A_SHEET.sub(lambda match: f"_x{ord(match[0]):04X}_", value)
        text = WriteOnlyCell(sheet, escaped)
        text.data_type = "s"  # or text that starts with = would be a formula
        return text

    sheet.append([cell(str(name)) for name in table.columns])
    for row in plain_rows(table):
        sheet.append([cell(value) for value in row])
    book.save(path)


def iso_times(times: pd.Series) -> pd.Series:
    """Times as ISO 8601 text with their offset."""
    wall = times.dt.tz_localize(None)
    text = pd.Series(np.datetime_as_string(wall.to_numpy(), unit="s"), times.index, dtype="str")
    if times.dt.tz is not None:
        offsets = wall - times.dt.tz_convert(None)
        spelt = {offset: _spell_offset(offset) for offset in offsets.dropna().unique()}
        text += offsets.map(spelt).astype("str")
    return text.where(times.notna())


def _spell_offset(offset: pd.Timedelta) -> str:
    return time(tzinfo=timezone(offset)).isoformat().removeprefix("00:00:00")


def _as_csv_column(column: pd.Series) -> pd.Series:
    if pd.api.types.is_datetime64_any_dtype(column):
        return iso_times(column)
    if pd.api.types.is_string_dtype(column):
        # A leading apostrophe keeps a spreadsheet from running the text as a formula.
        return column.astype(object).str.replace(_FORMULA_START, "'", regex=True)
    return column


def safe_name(name: str) -> str:
    """A name fit for a file or a registered model. Different names stay different."""
    is_device = sys.platform == "win32" and re.fullmatch(_WINDOWS_DEVICES, name)
    if re.fullmatch(r"[a-z0-9][a-z0-9_-]{0,59}", name) and not is_device:
        return name
    readable = re.sub(r"[^\w-]+", "_", name)[:40].strip("_-")
    return f"{readable}-{sha256(name.encode()).hexdigest()[:8]}".lstrip("-")
