"""Reading someone else's forecast from a file."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from ridgecast.errors import InputError
from ridgecast.ingest.placeholders import is_placeholder
from ridgecast.ingest.reading import column_names, read_file
from ridgecast.quantiles import quantile_name

_QUANTILE_COLUMN = re.compile(r"q(0\.\d*[1-9]\d*)")
_OWN_COLUMNS = {"series", "origin", "time", "mean", "variance", "model", "weather"}


@dataclass(frozen=True)
class ForecastFile:
    """A file and how to read it: `LEVEL=COLUMN` texts, and the options of `read_file`."""

    path: Path
    column: str | None
    quantiles: Sequence[str]
    options: Mapping[str, Any]


def read_forecast(file: ForecastFile, own_unit: str = "MW") -> tuple[pd.DataFrame, list[str]]:
    """Rows of series, time, issued, mean and quantiles, and notes on how they were read.

    Columns named as in Ridgecast's own forecast tables need no naming. A whole table of that
    kind is taken to be in `own_unit`, unless the options say otherwise.
    """
    path, header = file.path, column_names(file.path)
    options = {"prefer_forecast": True, **file.options}  # or rows marked as such are left out
    sources = _value_columns(path, header, file.column, file.quantiles)
    for option, name in (("series_column", "series"), ("issued_column", "origin")):
        if name in header and not options.get(option):
            options[option] = name
    notes = []
    if own_unit != "MW" and not options.get("unit") and set(header) >= _OWN_COLUMNS:
        options["unit"] = own_unit
        notes.append(f"{path}: one of Ridgecast's tables, so it is read in {own_unit}.")
    readings = {key: read_file(path, column=name, **options) for key, name in sources.items()}
    values = pd.concat({key: _by_row(each.table) for key, each in readings.items()}, axis=1)
    values = values.mask(is_placeholder(values.to_numpy()))
    notes += [note for each in readings.values() for note in each.notes]
    if incomplete := int(values.isna().any(axis=1).sum()):
        notes.append(f"Rows left out for a missing value: {incomplete:,} of {len(values):,}.")
    if incomplete == len(values):
        raise InputError(f"{path}: no row has a value in all of {', '.join(sources.values())}.")
    rows = values.dropna().reset_index().drop(columns="repeat")
    rows["issued"] = pd.to_datetime(rows["issued"], utc=True)
    return rows, list(dict.fromkeys(notes))


def _value_columns(
    path: Path, header: list[str], column: str | None, quantiles: Sequence[str]
) -> dict[str, str]:
    """The file's column for `mean` and for each quantile."""
    levels = dict(map(_level_and_column, quantiles))
    if len(levels) < len(quantiles):
        raise InputError("--quantile: a level is given twice. Give each level once.")
    if not quantiles and column in (None, "mean"):
        found = filter(None, map(_QUANTILE_COLUMN.fullmatch, header))
        levels = {float(match[1]): match[0] for match in found}
    point = column or ("mean" if "mean" in header else levels.get(0.5))
    if point is None:
        # The reader would choose a column of actual load, which would then score perfectly.
        raise InputError(
            f"{path}: name the column of the forecast with --column. "
            f"The columns are: {', '.join(header) or 'none'}."
        )
    return {"mean": point} | {quantile_name(level): levels[level] for level in sorted(levels)}


def _level_and_column(text: str) -> tuple[float, str]:
    level, _, column = text.partition("=")
    if not column or not _QUANTILE_COLUMN.fullmatch(f"q{level.strip()}"):
        raise InputError(
            f"--quantile {text}: write a level between 0 and 1 and its column, such as 0.9=P90."
        )
    return float(level), column


def _by_row(table: pd.DataFrame) -> pd.Series:
    """Values under a key that is unique even where the file repeats a time."""
    keys = ["series", "time", "issued"]
    repeat = table.groupby(keys, dropna=False).cumcount()
    return table.assign(repeat=repeat).set_index([*keys, "repeat"])["value"]
