"""How users name a table's columns, in options and in messages."""

import re
from collections import Counter
from collections.abc import Iterable

from ridgecast.ingest.reading.advice import Choice, UnsettledError
from ridgecast.ingest.reading.options import NoSeriesError
from ridgecast.ingest.reading.tables.table import Column
from ridgecast.ingest.reading.values.units import without_unit
from ridgecast.ingest.reading.vocabulary import squash
from ridgecast.phrases import listed

_NTH = re.compile(r"(?P<name>.*?) ?#(?P<nth>[1-9]\d*)")
_MOST_LISTED = 12


def called(columns: list[Column], name: str) -> list[Column]:
    """The columns that answer to a name: exactly, loosely, without a unit, or in another row.

    `Load #2` is the second of those called `Load`.
    """
    if exact := [c for c in columns if c.name == name]:
        return exact
    if nth := _NTH.fullmatch(name):
        alike = [c for c in columns if c.name == nth["name"]]
        if len(alike) > 1 or not nth["name"]:
            return alike[int(nth["nth"]) - 1 :][:1]
    wanted = "" if name[:2] in ("- ", "− ") else squash(name)
    attempts = (
        [c for c in columns if without_unit(c.name) == name],
        [c for c in columns if wanted and squash(c.name) == wanted],
        [c for c in columns if wanted and squash(re.split(r"[(\[]", c.name)[0]) == wanted],
        [c for c in columns if wanted and wanted in map(squash, c.labels)],
    )
    return next(filter(None, attempts), [])


def labels_of(columns: list[Column]) -> dict[Column, str]:
    """For each column, the plainest name to which no other answers."""
    counts, seen, labels = Counter(c.name for c in columns), Counter[str](), {}
    texts = Counter(squash(label) for c in columns for label in set(c.labels))
    for column in columns:
        seen[column.name] += 1
        own = [column.name] if column.name and counts[column.name] == 1 else []
        own += [label for label in column.labels if squash(label) and texts[squash(label)] == 1]
        labels[column] = own[0] if own else f"{column.name} #{seen[column.name]}".strip()
    return labels


def find_column(columns: list[Column], name: str, option: str) -> Column:
    """The one column that an option names."""
    found = called(columns, name)
    if len(found) > 1:
        labels = [label for column, label in labels_of(columns).items() if column in found]
        cause = f"{option} {name!r} fits {len(found)} columns."
        if option == "where":
            raise UnsettledError(cause, otherwise=f"Name one of {list_names(labels)}.")
        raise UnsettledError(cause, [Choice(option, label) for label in labels])
    if not found:
        raise NoSeriesError(
            f"there is no column {name!r} for `{option}`. Choose from {list_columns(columns)}."
        )
    return found[0]


def list_columns(columns: list[Column]) -> str:
    return list_names(column.name for column in columns)


def list_names(names: Iterable[str]) -> str:
    return listed([repr(name[:60]) for name in names], _MOST_LISTED)
