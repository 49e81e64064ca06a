"""Bringing one feed's stored series up to date with its files."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from ridgecast.arrays import Ints
from ridgecast.errors import InputError
from ridgecast.ingest.placeholders import is_placeholder
from ridgecast.ingest.reading import Reading, read_file
from ridgecast.ingest.reading.options import NoSeriesError
from ridgecast.ingest.reading.reader import STAMPS_PROVED
from ridgecast.ingest.reading.values.seams import finest_step, neighbours, with_seams
from ridgecast.ingest.reading.values.standings import as_registers, stays_a_register
from ridgecast.ingest.reading.values.units import without_unit
from ridgecast.ingest.store.feeds import Feed, differ_in_release_alone
from ridgecast.ingest.store.locations import Locations
from ridgecast.ingest.store.manifest import StoredFeed, StoredFile, StoredSeries
from ridgecast.ingest.store.parts import SCHEMA, read_part, write_part
from ridgecast.ingest.store.restating import (
    misread,
    outdated_readings,
    raw_ends,
    repeated,
    restated,
    superseded,
)
from ridgecast.ingest.store.steps import keeps_a_step, step_of_each_row, steps_around
from ridgecast.ingest.store.summary import FeedChange

_MOST_BAD_FILES_SHOWN = 5
_LACKING = "Passed over, as it has no such values."


class FeedUpdate:
    """Writes new parts into `folder` and enters them in `stored`, which the caller commits."""

    def __init__(self, folder: Path, stored: StoredFeed, feed: Feed) -> None:
        self._folder, self._stored, self._feed = folder, stored, feed
        self._files = stored.files
        self._intervals = feed.section == "load"
        self._change = FeedChange(feed.section)
        self._unit_unknown = {name for name, each in stored.series.items() if each.files is None}
        self._names: dict[int, str] = {}  # of the files that were found, by number
        self._before = {number: file.model_copy() for number, file in enumerate(stored.files)}
        self._read_again: dict[tuple[int, int], pd.DataFrame] = {}

    def apply(self, found: dict[str, str]) -> FeedChange:
        """Store what is new in the files that were found, by name with their patterns."""
        readings = self._read_new(found)
        self._check_stamps()
        readings |= self._short_registers(readings)
        for number, reading in readings.items():
            for note in reading.notes:
                self._change.notes.setdefault(note, []).append(self._names[number])
        readings = self._with_seams(readings)
        lone_names = self._name_lone_series(readings)
        arrived: dict[str, dict[int, pd.DataFrame]] = defaultdict(dict)
        for number, reading in readings.items():
            rows = reading.table.reset_index(drop=True).assign(
                file=number, row=np.arange(len(reading.table)), edition=0, outdated=False
            )
            for name, part in rows.groupby("series"):
                steps = step_of_each_row(part, reading.step, self._intervals)
                series = name or lone_names.get(number, "")
                arrived[series][number] = part.assign(step_seconds=steps)[SCHEMA.names]
        self._follow_renamed_series(arrived, set(readings))
        for name in sorted({*arrived, *self._stored.series}):
            editions = arrived.pop(name, {})
            if editions or not readings.keys().isdisjoint(self._stored.files_of(name)):
                self._add(name, editions, set(readings))
        return self._change

    def _read_new(self, found: dict[str, str]) -> dict[int, Reading]:
        """Read the files that are new or changed, and enter them under their numbers."""
        files, feed, change = self._files, self._feed, self._change
        locations = Locations(self._folder, feed)
        locations.claim(files, found)
        numbers = {locations.of(file.name, file.folder): n for n, file in enumerate(files)}
        here = {locations.of(name): name for name in found}
        ranks = locations.ranks(files)
        for location, number in numbers.items():
            if location not in here:
                (change.gone if ranks[number] >= 0 else change.unused).append(files[number].name)
        readings, problems, lacking, arrival = {}, [], [], len(files)
        for location, name in here.items():
            number = numbers.get(location, len(files))
            known = files[number] if location in numbers else None
            try:
                digest = feed.digest(name)
                if known and known.digest == digest:
                    self._names[number] = name
                    change.unchanged += 1
                    continue
                reading = self._read(name, alone=not files and len(here) == 1)
                if known and stays_a_register(reading, known.register_ends):
                    reading = self._read_register(name, finest_step(known.register_ends))
                readings[number] = reading
            except InputError as error:
                if isinstance(error, NoSeriesError) and feed.may_lack_in_a_file:
                    lacking.append(str(error))
                    change.notes.setdefault(_LACKING, []).append(name)
                else:
                    problems.append(str(error))
                continue
            if known:
                known.digest = digest
            else:
                place = {"name": name, "pattern": found[name], "folder": locations.folder}
                files.append(StoredFile(**place, digest=digest, arrival=arrival))
            self._names[number], file = name, files[number]
            file.proved, file.register_ends = sorted(reading.proved), reading.register_ends
            file.may_be_cumulative = reading.may_be_cumulative
            change.read.append(name)
            change.rows += len(reading.table)
        if problems := problems + ([] if files else lacking):
            if (more := len(problems) - _MOST_BAD_FILES_SHOWN) > 0:
                problems[_MOST_BAD_FILES_SHOWN:] = [f"And {more} more files."]
            remedy = f"The store is as it was. Fix or remove what [{feed.section}] cannot read."
            raise InputError("\n".join([*problems, remedy]))
        return readings

    def _read(self, name: str, alone: bool) -> Reading:
        """Rows hours or days apart are no series, but beside one they are its corrections."""
        path, options = self._feed.root / name, self._feed.options
        try:
            return read_file(path, **options)
        except NoSeriesError:
            if alone:
                raise
            return read_file(path, timedelta(hours=1), **options)

    def _check_stamps(self) -> None:
        """What one file proves of its source must hold for those too short to show it."""
        shown = [name for n, name in self._names.items() if "stamps" in self._files[n].proved]
        if 0 < len(shown) < len(self._names):
            raise InputError(
                f"{self._feed.root / shown[0]}: {STAMPS_PROVED}, which its other files do not. "
                f'Set `stamps = "end"` under [{self._feed.section}]. The store is as it was.'
            )

    def _short_registers(self, readings: dict[int, Reading]) -> dict[int, Reading]:
        """The files that were too short to tell, read again if they fit another's register."""
        ends = [file.register_ends for file in self._files]
        if not (readings and any(ends)):
            return {}
        short = {
            number: readings.get(number) or self._read(name, alone=False)
            for number, name in self._names.items()
            if self._files[number].may_be_cumulative
        }
        again = as_registers(short, ends, lambda n, step: self._read_register(self._names[n], step))
        for number, reading in again.items():
            file = self._files[number]
            file.register_ends, file.may_be_cumulative = reading.register_ends, False
        return again

    def _with_seams(self, readings: dict[int, Reading]) -> dict[int, Reading]:
        """Two files hold the intervals between them, so a correction of one must reach both."""
        ends = [file.register_ends for file in self._files]
        beside = {other for number in readings for _, other in neighbours(ends[number], ends)}
        for number in beside.intersection(self._names).difference(readings):
            name, step = self._names[number], finest_step(ends[number])
            readings[number] = self._read_register(name, step)
        return {
            number: replace(reading, table=with_seams(reading.table, [ends[number]], ends))
            for number, reading in readings.items()
        }

    def _read_register(self, name: str, step: timedelta) -> Reading:
        """`cumulative` is stated only if need be, as an archive may hold load beside a register."""
        path, options = self._feed.root / name, self._feed.options
        with suppress(InputError):
            reading = read_file(path, step, **options)
            if reading.register_ends:
                return reading
        options["cumulative"] = True
        return read_file(path, step, **options)

    def _name_lone_series(self, readings: dict[int, Reading]) -> dict[int, str]:
        """A column is the same series whether it stands alone in a file or beside others."""
        named = {name for each in readings.values() for name in each.table["series"].unique()}
        named = (named | set(self._stored.series)) - {""}
        before = {number: file.lone_column for number, file in enumerate(self._files)}
        now = {number: each.lone_column for number, each in readings.items() if each.lone_column}
        for number, name in now.items():
            self._files[number].lone_column = name
            before[number] = before[number] or name
            if without_unit(before[number]) != without_unit(name) and self._feed.takes_every_column:
                named |= {before[number], name}
        for name in sorted(named.intersection(before.values())):
            rows = self._rows("")
            if (moved := rows["file"].map(before) == name).any():
                self._move(rows[moved], "", name)
        return {number: name for number, name in now.items() if name in named}

    def _follow_renamed_series(
        self, arrived: dict[str, dict[int, pd.DataFrame]], read: set[int]
    ) -> None:
        """A series that leaves a file is renamed if a new one has its name or its values."""
        fed = defaultdict(set)
        for name in self._stored.series:
            for number in read.intersection(self._stored.files_of(name)):
                fed[number].add(name)
        for number, before in fed.items():
            now = {name for name, editions in arrived.items() if number in editions}
            for name in sorted(before - now) if now - before else ():
                old = self._rows(name).query(f"file == {number}")
                heirs = [new for new in now - before if without_unit(new) == without_unit(name)]
                heirs = heirs or [n for n in now - before if _continues(old, arrived[n][number])]
                if len(heirs) == 1:
                    self._move(old, name, heirs[0])

    def _move(self, rows: pd.DataFrame, name: str, new_name: str) -> None:
        self._save(name, self._rows(name).drop(rows.index))
        self._save(new_name, pd.concat([self._rows(new_name), rows]))
        self._change.renamed[name] = new_name

    def _add(self, name: str, editions: dict[int, pd.DataFrame], read: set[int]) -> None:
        """Add each file's new edition to a series, in place of the rows that it restates."""
        old = self._rows(name)
        if name in self._unit_unknown:
            # The first releases did not note where a unit came from. The files at hand tell best.
            old["unit_stated"] = all(rows["unit_stated"].all() for rows in editions.values())
        as_written = (number for number in editions if not self._files[number].register_ends)
        if self._intervals and (few := {n for n in as_written if not keeps_a_step(editions[n])}):
            series = pd.concat([old, *(editions[number] for number in editions.keys() - few)])
            for number in few:
                self._set_steps(number, editions[number], steps_around(editions[number], series))
        values, outdated = old["value"].to_numpy(), old["outdated"].to_numpy(copy=True)
        real = ~(np.isnan(values) | is_placeholder(values) | outdated)
        replaced, same = np.zeros((2, len(old)), bool)
        for number, at in old.groupby("file").indices.items():
            if number in editions:
                rows, new = old.iloc[at], editions[number]
                new["edition"] = rows["edition"].max() + 1
                replaced[at] = same[at] = repeated(rows, new)
                if not same[at].all():
                    replaced[at] |= restated(rows, new, self._intervals)
                ends, before = self._files[number].register_ends, self._before[number]
                if differ_in_release_alone(before.digest, self._files[number].digest):
                    replaced[at] |= superseded(rows, new)
                if own := ends.get(name) or ends.get(""):
                    replaced[at] |= raw_ends(rows, own)
                    if not before.register_ends:
                        replaced[at] |= misread(rows, own, before.may_be_cumulative)
                if not (self._intervals or replaced[at].all()):
                    outdated[at] |= outdated_readings(rows, new)
        dropped = replaced | outdated
        self._change.revised += int((real & dropped & ~same).sum())
        self._change.outlived += int((real & ~dropped & old["file"].isin(read)).sum())
        if editions:
            kept = old.assign(outdated=outdated)[~replaced]
            self._save(name, pd.concat([kept, *editions.values()]))

    def _set_steps(self, number: int, rows: pd.DataFrame, steps: Ints) -> None:
        """The file is read again, as the step turns energy into power and ends into starts."""
        for step in np.unique(steps[steps != rows["step_seconds"]]).tolist():
            if (number, step) not in self._read_again:
                path = self._feed.root / self._names[number]
                again = read_file(path, timedelta(seconds=step), **self._feed.options)
                placed = again.table[["time", "value"]].reset_index(drop=True)
                # A file that states the length of its intervals keeps it.
                placed["step_seconds"] = int(again.step.total_seconds())
                self._read_again[number, step] = placed
            rows.update(self._read_again[number, step].reindex(rows.index[steps == step]))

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
            patterns=sorted({self._files[number].pattern for number in numbers}),
            files=numbers,
        )


def _continues(old: pd.DataFrame, new: pd.DataFrame) -> bool:
    """Whether two series agree wherever they overlap, in more than one constant."""
    shared = old[old["value"].notna() & old["time"].isin(new["time"])]
    return shared["value"].nunique() > 1 and bool(repeated(shared, new).all())
