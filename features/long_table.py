"""Many series' histories, from one long table."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TypeAlias

import pandas as pd

from ridgecast.errors import InputError
from ridgecast.features.history import History, as_history
from ridgecast.phrases import spelled_out
from ridgecast.weather_variables import SECTIONS

Histories: TypeAlias = pd.DataFrame | Mapping[str, History]
# The columns that every long table must have.
_NEEDED = ("series", "time", "load")


def is_many(data: object) -> bool:
    """Whether a caller gave many series, as a long table or a mapping, and not just one."""
    if isinstance(data, pd.DataFrame):
        return "series" in (*data.columns, *data.index.names)
    return isinstance(data, Mapping)


def as_histories(data: Histories) -> dict[str, History]:
    """Turn a mapping, or a table with a row for each series and time, into histories by name.

    They are sorted by name, so that the order of the input changes nothing.
    """
    if isinstance(data, Mapping):
        pairs = [(str(name), replace(as_history(each), name=name)) for name, each in data.items()]
    elif isinstance(data, pd.DataFrame):
        pairs = [(history.name, history) for history in _from_table(data)]
    else:
        raise InputError(
            f"many series come as a table with {spelled_out(_NEEDED)}, or as a dict of History, "
            f"not as a {type(data).__name__}."
        )
    histories = dict(sorted(pairs, key=lambda pair: pair[0]))
    if not pairs or len(histories) < len(pairs):
        raise InputError("give one or more series, each under a name of its own.")
    return histories


def furthest_load(histories: Mapping[str, History]) -> pd.Series:
    """The load of the series that reaches furthest, by which the origin `latest` goes."""
    loads = [each.load.dropna() for each in histories.values()]
    return max(loads, key=lambda load: load.index[-1].value if len(load) > 1 else -(2**63))


def _from_table(table: pd.DataFrame) -> list[History]:
    if levels := [name for name in table.index.names if name in _NEEDED and name not in table]:
        table = table.reset_index(levels)
    if absent := [name for name in _NEEDED if name not in table]:
        raise InputError(
            f"the table has no column {absent[0]!r}. A long table needs {spelled_out(_NEEDED)}."
        )
    if unknown := [name for name in table if name not in (*_NEEDED, *SECTIONS)]:
        raise InputError(
            f"the table's column {unknown[0]!r} is not one of {', '.join(SECTIONS)}. Rename it or "
            "drop it. For other inputs, or forecasts with issue times, give a dict of History."
        )
    if (unnamed := table["series"].isna()).any():
        raise InputError(f"row {unnamed.argmax()} of the table has no series. Name it, or drop it.")
    histories = []
    for name, rows in table.set_index("time").groupby("series", observed=True, sort=False):
        weather = {key: rows[key] for key in SECTIONS if key in rows and rows[key].notna().any()}
        histories.append(History(rows["load"], name=str(name), **weather))
    return histories
