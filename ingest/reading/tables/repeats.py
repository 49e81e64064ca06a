"""Refuses a long table of several series or issues that is being read as one."""

import numpy as np
import pandas as pd

from ridgecast.errors import InputError
from ridgecast.ingest.faults import CONTRADICTION
from ridgecast.ingest.reading import vocabulary
from ridgecast.ingest.reading.advice import Choice, UnsettledError
from ridgecast.ingest.reading.options import Options
from ridgecast.ingest.reading.tables.sums import imports_among
from ridgecast.ingest.reading.tables.table import Column
from ridgecast.ingest.reading.times.dates import STAMP
from ridgecast.ingest.reading.times.row_placement import Rows
from ridgecast.ingest.reading.times.utc_conversion import clashes
from ridgecast.ingest.reading.values.numbers import mostly_numbers
from ridgecast.ingest.reading.vocabulary import words

# So many times may be corrected within a file, or this share of them if no column marks those rows.
_FEW_TIMES, _FEW_SHARE = 24, 0.1
_AT_A_CHANGE_OF_METER = 2  # times that rows of two series may share
_MOST_VALUES_OFFERED = 3


def check_one_value_a_time(
    times: pd.Series, rows: Rows, spare: dict[str, Column], options: Options
) -> None:
    """`spare` has the columns that are not read, by name."""
    if not clashes(times, rows.groups).any():
        return
    values = rows.values.dropna()
    keys = pd.DataFrame({"group": rows.groups, "time": times})[rows.values.notna()]
    if not (repeats := keys.duplicated().sum()):
        return
    by_time = values.groupby([keys[name] for name in keys])
    low, high = by_time.min(), by_time.max()
    contradicted = (high - low > CONTRADICTION * np.maximum(high.abs(), low.abs())).sum()
    is_most = (high > low).mean() > 0.5
    if not is_most and contradicted <= _AT_A_CHANGE_OF_METER:
        return
    cells = {name: column.cells[values.index] for name, column in spare.items()}
    left = {
        name: keys.assign(key=own).duplicated().sum()
        for name, own in cells.items()
        if own.nunique() <= len(own) / 2
    }
    telling = sorted(
        (name for name in left if left[name] < 0.7 * repeats and not _is_measured(spare[name])),
        key=lambda name: (left[name] > 0.01 * repeats, not _names_series(name), left[name]),
    )
    few = _FEW_TIMES if telling else max(_FEW_TIMES, _FEW_SHARE * len(low))
    if not (is_most or contradicted > few or any(map(_names_series, telling))):
        return
    cause = f"{'most' if is_most else f'{contradicted:,}'} times have several different values"
    if not telling:
        raise InputError(
            f"{cause}, and no column tells them apart. Save each series as a file of its own, or "
            "add a column for `series_column`. Forecasts need one for `issued_column`."
        )
    name = telling[0]
    raise UnsettledError(
        f"{cause}, one for each {name!r}.",
        _choices(name, spare[name], options),
        is_likely=_names_series(name) and not options.series_column,
    )


def _choices(name: str, column: Column, options: Options) -> list[Choice]:
    if column.mostly(STAMP) and not column.mostly(r"\d+") and not options.issued_column:
        return [Choice("issued_column", name)]
    values = list(column.cells.value_counts(sort=False).sort_values(ascending=False).index)
    wanted = values[:_MOST_VALUES_OFFERED]
    if imports := imports_among(sorted(values)):
        wanted = list(dict.fromkeys([" + ".join(imports), *wanted]))
    picks = [Choice("where", f"{name}={value}") for value in wanted]
    if options.series_column:
        return picks
    each = Choice("series_column", name, "to read each as a series")
    return [each, *picks] if _names_series(name) else [*picks[:_MOST_VALUES_OFFERED], each]


def _names_series(name: str) -> bool:
    return bool(vocabulary.SERIES.search(words(name)))


def _is_measured(column: Column) -> bool:
    """Numbers with decimals are other values, and no names."""
    return mostly_numbers(column.sample) and column.mostly(r".*[.,]\d*[1-9]\d*")
