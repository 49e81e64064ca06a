"""Writing results: whole or not at all, and safe to open in a spreadsheet."""

import os
import re
import sys
from datetime import time, timezone
from hashlib import sha256
from pathlib import Path

import numpy as np
import pandas as pd

from ridgecast.atomic import replacing
from ridgecast.errors import InputError

_FORMULA_START = r"^(?=[=+\-@\t\r])"
_WINDOWS_DEVICES = r"aux|con|nul|prn|(com|lpt)\d"  # no file can have such a name there


def check_table_path(path: Path | None) -> None:
    """Refuse a destination that `write_table` could not write, before any work is done."""
    if path is None:
        return
    if path.suffix.lower() not in (".csv", ".parquet") or path.is_dir():
        raise InputError(f"{path}: name a file that ends in .csv or .parquet.")
    check_writable(path)


def check_writable(path: Path) -> None:
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise InputError(f"{path}: cannot write in {folder}. Choose another place.")


def write_table(table: pd.DataFrame, path: Path) -> None:
    """Write Parquet, or CSV with ISO 8601 times, by the extension. The index is left out."""
    check_table_path(path)
    with replacing(path) as scratch:
        if path.suffix.lower() == ".parquet":
            table.to_parquet(scratch, index=False)
        else:
            scratch.write_bytes(csv_text(table).encode())


def write_paths(table: pd.DataFrame, paths: pd.DataFrame, path: Path) -> None:
    """Write the sample paths of a forecast table's rows, a column each."""
    columns = paths.add_prefix("path_").set_axis(table.index)
    write_table(table[["series", "origin", "time"]].join(columns), path)


def csv_text(table: pd.DataFrame) -> str:
    columns = {name: _as_csv_column(column) for name, column in table.items()}
    return pd.DataFrame(columns).to_csv(index=False, lineterminator="\n")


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
