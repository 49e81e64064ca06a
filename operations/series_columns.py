"""Which of a section's stored columns (stations, forecasts or inputs) belong to a load series."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import pandas as pd

from ridgecast.ingest.store.feeds import Feed
from ridgecast.ingest.store.store import Store

_SHARED = ""


class Choice(NamedTuple):
    """A series' columns by their labels, those that begin too late, and why it has none.

    A label has several columns if they are named for several names of the series, the current
    name's first.
    """

    columns: dict[str, list[str]]
    late: list[str]
    lack: str


class SectionColumns:
    """A column belongs to the series that it is named for, as `north` or `north airport` are.

    The others are shared, but only while no series has its own. A column counts once it has
    begun by `known_by`, unless none has. `series` maps each name that a series has or once had to
    its current one.
    """

    def __init__(
        self,
        store: Store,
        feeds: Sequence[Feed],
        series: Mapping[str, str],
        known_by: pd.Timestamp | None,
    ) -> None:
        self._store, self._feeds, self._known_by = store, feeds, known_by
        self._named_for = {column: _name_in(column, series) for column in store.series(feeds)}
        self.owners = {
            column: series[name] if name else _SHARED for column, name in self._named_for.items()
        }
        self._begun: dict[str, bool] = {}

    def of(self, series: str) -> Choice:
        owner = _SHARED if self._is_shared(series) else series
        candidates = self._owned_by(owner)
        begun = list(filter(self._has_begun, candidates)) if len(candidates) > 1 else []
        chosen = begun or candidates
        lack = "none has its name" if self.owners else "nothing is stored"
        columns: dict[str, list[str]] = {self._label(column): [] for column in chosen}
        for column in sorted(candidates, key=lambda column: self._named_for[column] != owner):
            if (label := self._label(column)) in columns:
                columns[label].append(column)
        return Choice(
            columns=columns,
            late=[column for column in candidates if self._label(column) not in columns],
            lack=lack if self._feeds and not chosen else "",
        )

    def _owned_by(self, owner: str) -> list[str]:
        return [column for column, its_owner in self.owners.items() if its_owner == owner]

    def _is_shared(self, series: str) -> bool:
        owned = [column for column, owner in self.owners.items() if owner != _SHARED]
        if not owned:
            return True
        # The series' own come first, so that others' are read only if it has none.
        return any(map(self._has_begun, self._owned_by(_SHARED))) and not any(
            map(self._has_begun, [*self._owned_by(series), *owned])
        )

    def _label(self, column: str) -> str:
        """A column's name whether or not others stand beside it; "" if it can have none."""
        if not column and any(feed.takes_every_column for feed in self._feeds):
            return self._store.lone_column(self._feeds)
        return column.removeprefix(self._named_for[column]).strip()

    def _has_begun(self, column: str) -> bool:
        if self._known_by is None:
            return True
        if column not in self._begun:
            self._begun[column] = bool((self._known_at(column) <= self._known_by).any())
        return self._begun[column]

    def _known_at(self, column: str) -> pd.Series:
        rows, section = self._store.rows(self._feeds, column), self._feeds[0].section
        # A column that never has a value counts from its first blank, so that it is reported.
        if not section.startswith("inputs.") and rows["value"].notna().any():
            rows = rows[rows["value"].notna()]
        if self._feeds[0].is_forecast:
            return rows["issued"].fillna(rows["time"])
        return rows["time"]


def _name_in(column: str, series: Collection[str]) -> str:
    """The longest of these names that a column begins with, in whole words, or else ""."""
    while column and column not in series:
        column = column.rpartition(" ")[0]
    return column
