"""Bringing one feed's stored series up to date with its files."""

from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd

from ridgecast.errors import InputError
from ridgecast.ingest.placeholders import is_placeholder
from ridgecast.ingest.reading import Reading, read_file
from ridgecast.ingest.store.feeds import Feed
from ridgecast.ingest.store.locations import Locations
from ridgecast.ingest.store.manifest import StoredFeed, StoredFile, StoredSeries
from ridgecast.ingest.store.parts import SCHEMA, read_part, write_part
from ridgecast.ingest.store.restating import repeated, restated
from ridgecast.ingest.store.steps import shows_a_step, step_of_each_row, steps_around
from ridgecast.ingest.store.summary import FeedChange

_MOST_BAD_FILES_SHOWN = 5


class FeedUpdate:
    """Writes new parts into `folder` and enters them in `stored`, which the caller commits."""

    def __init__(self, folder: Path, stored: StoredFeed, feed: Feed) -> None:
        self._folder, self._stored, self._feed = folder, stored, feed
        self._intervals = feed.section == "load"
        self._change = FeedChange(feed.section)

    def apply(self, found: dict[str, str]) -> FeedChange:
        """Store what is new in the files that were found, by name with their patterns."""
        readings = self._read_new(found)
        lone_names = self._name_lone_series(readings)
        arrived: dict[str, dict[int, pd.DataFrame]] = defaultdict(dict)
        stepless = set()
        for number, reading in readings.items():
            rows = reading.table.assign(file=number, row=np.arange(len(reading.table)), edition=0)
            if self._intervals and not shows_a_step(rows):
                stepless.add(number)
            for name, part in rows.groupby("series"):
                steps = step_of_each_row(part, reading.step, self._intervals)
                series = name or lone_names.get(number, "")
                arrived[series][number] = part.assign(step_seconds=steps)[SCHEMA.names]
        self._follow_renamed_series(arrived, set(readings))
        for name in sorted({*arrived, *self._stored.series}):
            editions = arrived.pop(name, {})
            if editions or not readings.keys().isdisjoint(self._stored.files_of(name)):
                self._add(name, editions, set(readings), stepless)
        return self._change

    def _read_new(self, found: dict[str, str]) -> dict[int, Reading]:
        """Read the files that are new or changed, and enter them under their numbers."""
        files, feed, change = self._stored.files, self._feed, self._change
        locations = Locations(self._folder, feed)
        locations.claim(files, found)
        numbers = {locations.of(file.name, file.folder): n for n, file in enumerate(files)}
        here = {locations.of(name): name for name in found}
        ranks = locations.ranks(files)
        for location, number in numbers.items():
            if location not in here:
                (change.gone if ranks[number] >= 0 else change.unused).append(files[number].name)
        readings, problems, arrival = {}, [], len(files)
        for location, name in here.items():
            number = numbers.get(location, len(files))
            known = files[number] if location in numbers else None
            try:
                digest = feed.digest(name)
                if known and known.digest == digest:
                    change.unchanged += 1
                    continue
                readings[number] = reading = read_file(feed.root / name, **feed.options)
            except InputError as error:
                problems.append(str(error))
                continue
            if known:
                known.digest = digest
            else:
                place = {"name": name, "pattern": found[name], "folder": locations.folder}
                files.append(StoredFile(**place, digest=digest, arrival=arrival))
            change.read.append(name)
            change.rows += len(reading.table)
            for note in reading.notes:
                change.notes.setdefault(note, []).append(name)
        if problems:
            if (more := len(problems) - _MOST_BAD_FILES_SHOWN) > 0:
                problems[_MOST_BAD_FILES_SHOWN:] = [f"And {more} more files."]
            remedy = f"The store is as it was. Fix or remove what [{feed.section}] cannot read."
            raise InputError("\n".join([*problems, remedy]))
        return readings

    def _name_lone_series(self, readings: dict[int, Reading]) -> dict[int, str]:
        """A column is the same series whether it stands alone in a file or beside others."""
        stored = self._stored
        named = {name for each in readings.values() for name in each.table["series"].unique()}
        named = (named | set(stored.series)) - {""}
        before = {number: file.lone_column for number, file in enumerate(stored.files)}
        now = {number: each.lone_column for number, each in readings.items() if each.lone_column}
        for number, name in now.items():
            stored.files[number].lone_column = name
            before[number] = before[number] or name
            if before[number] != name and self._feed.takes_every_column:
                named |= {before[number], name}
        for name in sorted(named.intersection(before.values())):
            rows = self._rows("")
            if (moved := rows["file"].map(before) == name).any():
                self._move(rows[moved], "", name)
        return {number: name for number, name in now.items() if name in named}

    def _follow_renamed_series(
        self, arrived: dict[str, dict[int, pd.DataFrame]], read: set[int]
    ) -> None:
        """A series that leaves a file is renamed if a new one there repeats its values."""
        fed = defaultdict(set)
        for name in self._stored.series:
            for number in read.intersection(self._stored.files_of(name)):
                fed[number].add(name)
        for number, before in fed.items():
            now = {name for name, editions in arrived.items() if number in editions}
            for name in sorted(before - now) if now - before else ():
                old = self._rows(name).query(f"file == {number}")
                heirs = [new for new in now - before if _continues(old, arrived[new][number])]
                if len(heirs) == 1:
                    self._move(old, name, heirs[0])

    def _move(self, rows: pd.DataFrame, name: str, new_name: str) -> None:
        self._save(name, self._rows(name).drop(rows.index))
        self._save(new_name, pd.concat([self._rows(new_name), rows]))
        self._change.renamed[name] = new_name

    def _add(
        self, name: str, editions: dict[int, pd.DataFrame], read: set[int], stepless: set[int]
    ) -> None:
        """Add each file's new edition to a series, in place of the rows that it restates."""
        old = self._rows(name)
        if unsure := stepless & editions.keys():
            sure = pd.concat([old, *(editions[number] for number in editions.keys() - unsure)])
            for number in unsure:
                editions[number]["step_seconds"] = steps_around(editions[number], sure)
        values = old["value"].to_numpy()
        real = ~(np.isnan(values) | is_placeholder(values))
        replaced = np.zeros(len(old), bool)
        for number, at in old.groupby("file").indices.items():
            if number in editions:
                rows, new = old.iloc[at], editions[number]
                new["edition"] = rows["edition"].max() + 1
                replaced[at] = restated(rows, new, self._intervals)
                self._change.revised += int((replaced[at] & real[at] & ~repeated(rows, new)).sum())
        self._change.outlived += int((real & ~replaced & old["file"].isin(read)).sum())
        if editions:
            self._save(name, pd.concat([old[~replaced], *editions.values()]))

    def _rows(self, name: str) -> pd.DataFrame:
        if series := self._stored.series.get(name):
            return read_part(self._folder / series.part)
        return SCHEMA.empty_table().to_pandas()

    def _save(self, name: str, rows: pd.DataFrame) -> None:
        if rows.empty:
            del self._stored.series[name]
            return
        numbers = sorted(rows["file"].unique().tolist())
        self._stored.series[name] = StoredSeries(
            part=write_part(rows.sort_values("file", kind="stable"), self._folder),
            patterns=sorted({self._stored.files[number].pattern for number in numbers}),
            files=numbers,
        )


def _continues(old: pd.DataFrame, new: pd.DataFrame) -> bool:
    """Whether two series agree wherever they overlap, in more than one constant."""
    shared = old[old["value"].notna() & old["time"].isin(new["time"])]
    return shared["value"].nunique() > 1 and bool(repeated(shared, new).all())
