"""All that was issued from one origin."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from ridgecast.caching import file_stamp
from ridgecast.config import Config
from ridgecast.config.portfolio import parts_of_totals
from ridgecast.errors import ConfigError
from ridgecast.operations.archive.details import (
    Account,
    DetailPaths,
    Explained,
    Facts,
    read_account,
    read_daily,
)
from ridgecast.operations.archive.files import (
    Contents,
    open_parquet,
    read_rows,
    require_known_format,
)
from ridgecast.operations.archive.shelf import Shelf, issued_in
from ridgecast.operations.archive.tables import joined, size_of, standardised

# About this much memory goes to one series' place in a table, and to each byte of a JSON file.
_BYTES_PER_SERIES = 300
_BYTES_PER_BYTE = 8


class _Source(NamedTuple):
    """The file that a series' forecast comes from, and its name and its number there."""

    file: str
    name: str
    number: int


class Issue:
    """The forecasts from one origin, in MW. Each file is read when it is first needed.

    If the origin was issued more than once, each series comes from the last file that has it, as
    in scoring, unless the config has lost that series since. What concerns the whole issue comes
    from the last file of all. The tables are shared with other readers, so change only copies.

    Attributes
    ----------
    issued : Timestamp
        When the last file was written.
    table : DataFrame
        The archive's columns. A series' rows adjoin, in order of time.
    places : dict of slice
        Each series' rows in `table`. The totals come first.
    daily : DataFrame or None
        None if the issue has no details, as in an older archive. The rest is then empty.
    totals : dict of list of str
        Each total's parts at that time, or by today's config if the issue has no details.
    config : Config
        Today's, but with the membership of that time, by which the totals were summed.
    notices, setbacks : list of str
        The warnings that concern no one series, and the failures of ingest or training in spite of
        which the forecast was made.
    failures : dict of str
        Why a series has no forecast, or a total is withheld.
    """

    def __init__(self, shelf: Shelf, origin: pd.Timestamp, files: Mapping[str, Contents]) -> None:
        self._shelf, self._files, self._names = shelf, files, shelf.names()
        self._last, self._zone = max(files), shelf.config.timezone
        self._key = (*files, self._names.key, shelf.retries)
        self._accounts: dict[str, Account | None] = {}
        self.origin = origin
        self.issued = issued_in(self._last).tz_convert(self._zone)

    @property
    def table(self) -> pd.DataFrame:
        return self._whole[0]

    @property
    def places(self) -> dict[str, slice]:
        return self._whole[1]

    @cached_property
    def last_run(self) -> "Issue":
        """What the last run from this origin forecast, without the series of earlier runs."""
        return Issue(self._shelf, self.origin, {self._last: self._files[self._last]})

    @cached_property
    def daily(self) -> pd.DataFrame | None:
        paths = [self._paths(file).daily for file in self._files]
        key = ("daily", *self._key, *map(file_stamp, paths))
        return self._shelf.cache.get(key, self._read_daily, size_of)

    @cached_property
    def totals(self) -> dict[str, list[str]]:
        totals: dict[str, list[str]] = {}
        for file in self._files:
            account = self._account(file)
            own = account.totals if account else self._totals_by_config(file)
            for total, archived in own.items():
                parts = list(dict.fromkeys(map(self._names.now, archived)))
                if len(self._files) == 1:
                    totals[total] = parts
                elif total in self._sources and self._sources[total].file == file:
                    # A total that was summed without a part must not seem to hold the forecast
                    # that another file has of it.
                    added = self._names.chosen(self._files[file].names.to_pylist())
                    totals[total] = [p for p in parts if p in added or p not in self._sources]
        return totals

    @cached_property
    def config(self) -> Config:
        config, membership = self._shelf.config, self._last_account.membership
        if membership is None:
            return config
        return config.model_copy(update={"membership": membership})

    @property
    def notices(self) -> list[str]:
        return self._last_account.notices

    @property
    def setbacks(self) -> list[str]:
        return self._last_account.setbacks

    @cached_property
    def failures(self) -> dict[str, str]:
        failures = self._last_account.failures
        chosen = self._names.chosen([*failures, *self._last_account.facts])
        return {series: failures[name] for series, name in chosen.items() if name in failures}

    def facts(self, series: str) -> Facts:
        """Empty facts for a series that the issue lacks."""
        # Finding every series' file takes longer than all else, and is seldom needed.
        is_plain = len(self._files) == 1 and len(self._names.spellings(series)) == 1
        source = None if is_plain else self._sources.get(series)
        file, name, _ = source or (self._last, series, 0)
        account = self._account(file)
        facts = account.facts.get(name) if account else None
        if account and facts:
            facts = replace(facts, faults=[*facts.faults, *account.shared_faults])
        facts = facts or Facts()
        if file != self._last:
            note = (
                f"This forecast is of {issued_in(file).tz_convert(self._zone):%Y-%m-%d %H:%M}. "
                "A later issue from the same origin has none for this series."
            )
            facts = replace(facts, notes=[note, *facts.notes])
        return facts

    def explained(self, series: str) -> Explained | None:
        """None if the issue lacks the series, or has no details. It reads that series alone."""
        spellings = self._names.spellings(series)
        if not (found := self._shelf.series_rows(list(self._files), series, self._names)):
            return None
        file, rows = found

        def read(path: Path) -> Explained | None:
            contents = self._shelf.contents_of(path, require_known_format)
            if (number := contents.find(spellings)) is None:
                return None
            with open_parquet(path) as opened:
                stored = read_rows(opened, contents.rows(number))
            return Explained.of(joined([rows], self._zone, series), stored)

        return self._shelf.read(self._paths(file).explained, read)

    @cached_property
    def _sources(self) -> dict[str, _Source]:
        return self._shelf.cache.get(
            ("sources", *self._key), self._find_sources, lambda each: _BYTES_PER_SERIES * len(each)
        )

    def _find_sources(self) -> dict[str, _Source]:
        sources = {}
        for file, contents in reversed(list(self._files.items())):
            archived = contents.names.to_pylist()
            numbers = {name: number for number, name in enumerate(archived)}
            for series, name in self._names.chosen(archived).items():
                if series not in sources and (file == self._last or series in self._names.in_use):
                    sources[series] = _Source(file, name, numbers[name])
        if len(self._files) == 1:
            return sources
        totals = {name for file in self._files for name in self._totals_in(file)}
        return dict(sorted(sources.items(), key=lambda pair: pair[0] not in totals))

    def _totals_in(self, file: str) -> Mapping[str, object]:
        account = self._account(file)
        return account.totals if account else self._shelf.config.totals

    @cached_property
    def _whole(self) -> tuple[pd.DataFrame, dict[str, slice]]:
        def size(whole: tuple[pd.DataFrame, dict[str, slice]]) -> int:
            return size_of(whole[0]) + _BYTES_PER_SERIES * len(whole[1])

        return self._shelf.cache.get(("table", *self._key), self._read_whole, size)

    def _read_whole(self) -> tuple[pd.DataFrame, dict[str, slice]]:
        def read(path: Path) -> pa.Table:
            with open_parquet(path) as file:
                return standardised(file.read(use_threads=False))

        tables, firsts, count = [], {}, 0
        for file in dict.fromkeys(source.file for source in self._sources.values()):
            if (
                table := self._shelf.read(self._shelf.workspace.forecasts / file, read)
            ) is not None:
                tables.append(table)
                firsts[file], count = count, count + len(table)
        rows = {
            series: firsts[file] + self._files[file].rows(number)
            for series, (file, _, number) in self._sources.items()
            if file in firsts
        }
        if not rows:
            return joined([], self._zone), {}
        lengths = [len(own) for own in rows.values()]
        bounds = np.cumsum([0, *lengths]).tolist()
        table = pa.concat_tables(tables, promote_options="default")
        if not np.array_equal(order := np.concatenate([*rows.values()]), np.arange(count)):
            table = table.take(order)
        names = pa.array(list(rows), pa.large_string()).take(np.repeat(range(len(rows)), lengths))
        table = table.drop_columns("series").append_column("series", names)
        places = {series: slice(*bounds[i : i + 2]) for i, series in enumerate(rows)}
        return joined([table], self._zone), places

    def _read_daily(self) -> pd.DataFrame | None:
        names: dict[str, dict[str, str]] = {}
        for series, source in self._sources.items():
            names.setdefault(source.file, {})[source.name] = series
        found = {
            file: self._shelf.read(
                self._paths(file).daily, partial(read_daily, names=own, timezone=self._zone)
            )
            for file, own in names.items()
        }
        if found.get(self._last) is None:
            return None
        daily = pd.concat([each for each in found.values() if each is not None])
        rank = {series: number for number, series in enumerate(self._sources)}
        return daily.sort_values(
            "series", key=lambda column: column.map(rank), kind="stable", ignore_index=True
        )

    def _account(self, file: str) -> Account | None:
        def read(path: Path) -> Account:
            make = partial(read_account, path, self._zone)
            size = _BYTES_PER_BYTE * path.stat().st_size
            return self._shelf.cache.get((path, file_stamp(path)), make, lambda _: size)

        if file not in self._accounts:
            self._accounts[file] = self._shelf.read(self._paths(file).account, read)
        return self._accounts[file]

    @property
    def _last_account(self) -> Account:
        return self._account(self._last) or Account()

    def _totals_by_config(self, file: str) -> dict[str, list[str]]:
        """Empty if the config's totals do not fit the series."""
        config, archived = self._shelf.config, self._files[file].names.to_pylist()
        if not config.totals:
            return {}
        series = [*self._names.chosen(archived), *self._names.in_use]
        with suppress(ConfigError):
            parts = [name for name in series if name not in config.totals]
            membership = {self._names.now(name): own for name, own in config.membership.items()}
            totals = parts_of_totals(config.totals, membership, parts, self._names.current)
            return {total: own for total, own in totals.items() if total in archived}
        return {}

    def _paths(self, file: str) -> DetailPaths:
        return DetailPaths.of(self._shelf.workspace.details, file)
