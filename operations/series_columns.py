"""Which of a section's stored columns (stations, forecasts or inputs) belong to a load series."""

from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import pandas as pd

from ridgecast.ingest.store.feeds import Feed
from ridgecast.ingest.store.store import Store, StoredValues

# The owner of a column that is named for no series.
SHARED = ""


class Choice(NamedTuple):
    """The columns of one section that a series uses.

    Attributes
    ----------
    columns
        The stored columns under each label. A label has several if they are named for several
        names of the series, and then that of the current name comes first.
    late
        The columns that are left out because they begin too late.
    why_none
        Why the series has no column, or "" if it has some or the section is not in use.
    """

    columns: dict[str, list[str]]
    late: list[str]
    why_none: str


class SectionColumns:
    """A column belongs to the series that it is named for, as `north` or `north airport` are.

    The other columns are shared by all series, but only while no series has one of its own. A
    column counts once it has begun by `known_by`; if none has, they all count. `series` maps each
    name that a series has or once had to its current name, and `read` gives a column's rows.
    """

    def __init__(
        self,
        store: Store,
        feeds: Sequence[Feed],
        series: Mapping[str, str],
        known_by: pd.Timestamp | None,
        read: Callable[[str], StoredValues],
    ) -> None:
        self._read = read
        self._store, self._feeds, self._known_by = store, feeds, known_by
        self._series = series
        self._named_for = {c: _name_in(self._name(c), series) for c in store.series(feeds)}
        self.owners = {
            column: series[name] if name else SHARED for column, name in self._named_for.items()
        }
        self._by_owner: dict[str, list[str]] = {}
        for column, owner in self.owners.items():
            self._by_owner.setdefault(owner, []).append(column)
        self._begun: dict[str, bool] = {}

    def of(self, series: str) -> Choice:
        owner = SHARED if self._uses_shared_columns(series) else series
        candidates = self._by_owner.get(owner, [])
        begun = list(filter(self._has_begun, candidates)) if len(candidates) > 1 else []
        chosen = begun or candidates
        why_none = "none has its name" if self.owners else "nothing is stored"
        columns: dict[str, list[str]] = {self._label(column): [] for column in chosen}
        for column in sorted(candidates, key=lambda column: self._named_for[column] != owner):
            if (label := self._label(column)) in columns:
                columns[label].append(column)
        return Choice(
            columns=columns,
            late=[column for column in candidates if self._label(column) not in columns],
            why_none=why_none if self._feeds and not chosen else "",
        )

    def _name(self, column: str) -> str:
        """The name by which a column is matched to a series."""
        return column

    def _uses_shared_columns(self, series: str) -> bool:
        if self._by_owner.keys() <= {SHARED}:
            return True
        if not any(map(self._has_begun, self._by_owner.get(SHARED, []))):
            return False
        # The series' own columns are read first, since they usually settle the question.
        has_its_own = any(map(self._has_begun, self._by_owner.get(series, [])))
        return not (has_its_own or self._any_owned_has_begun)

    @cached_property
    def _any_owned_has_begun(self) -> bool:
        owned = (column for column, owner in self.owners.items() if owner != SHARED)
        return any(map(self._has_begun, owned))

    def _label(self, column: str) -> str:
        """The name of a column in a history, which stays the same when other columns join it."""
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
        """The time at which each of a column's values became known."""
        rows, section = self._read(column).rows, self._feeds[0].section
        known_at = rows["time"]
        if self._feeds[0].is_forecast:
            known_at = rows["issued"].fillna(known_at)
        has_value = rows["value"].notna()
        # A column that never has a value counts from its first blank, so that it is reported.
        counts_blanks = section.startswith("inputs.") or not has_value.any()
        return known_at if counts_blanks else known_at[has_value]


class LoadForecastColumns(SectionColumns):
    """A forecast of load is of one series, so a column is never shared among several.

    A series takes the column that has its very name, or else the only one that begins with it.
    A series that is alone also takes a column that is named for none.
    """

    def of(self, series: str) -> Choice:
        unnamed = self._by_owner.get(SHARED, [])
        own = self._by_owner.get(series, []) or (unnamed if self._is_one_series else [])
        exact = [each for each in own if self._name(each) in (series, self._named_for[each])]
        if exact or len(own) == 1:
            chosen = sorted(exact or own, key=lambda column: self._named_for[column] != series)
            return Choice({"": chosen}, [], "")
        if own:
            why_none = f"{len(own)} columns could be its own; choose one with `column` or `where`"
        elif unnamed:
            why_none = "none has its name; name a column for each series, or give `series_column`"
        else:
            why_none = "none has its name" if self.owners else "nothing is stored"
        return Choice({}, [], why_none)

    @cached_property
    def _is_one_series(self) -> bool:
        return len(set(self._series.values())) == 1

    def _name(self, column: str) -> str:
        return column or self._store.lone_column(self._feeds)


def _name_in(column: str, series: Collection[str]) -> str:
    """The longest of these names that a column begins with, in whole words, or "" if none."""
    while column and column not in series:
        column = column.rpartition(" ")[0]
    return column
