"""Adds a feed's new rows to the store, and records what they show of its series."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from ridgecast.arrays import Flags
from ridgecast.ingest.interpreting.editions import gives_a_value
from ridgecast.ingest.interpreting.series import shows_a_register
from ridgecast.ingest.record import Block, Heading, Rows
from ridgecast.ingest.regularity import WEEK
from ridgecast.ingest.store.arrivals import Arrival, Arrivals
from ridgecast.ingest.store.feeds import Feed
from ridgecast.ingest.store.forgetting import Rules
from ridgecast.ingest.store.format_1 import bridges
from ridgecast.ingest.store.locations import Locations
from ridgecast.ingest.store.manifest import (
    Manifest,
    Part,
    Span,
    StoredFeed,
    StoredFile,
    as_ranges,
    numbers_in,
)
from ridgecast.ingest.store.names import LONE, Names
from ridgecast.ingest.store.parts import PartWriter
from ridgecast.ingest.store.renames import Labels
from ridgecast.ingest.store.revisions import compare
from ridgecast.ingest.store.runs import RunReader, runs_to_keep
from ridgecast.ingest.store.summary import FeedChange
from ridgecast.ingest.store.view import FeedView

_MOST_ROWS_IN_MEMORY = 2_000_000
_WEEKS_TO_TELL_A_REGISTER = 8


class FeedUpdate:
    """Writes new parts and enters them in the manifest, which the caller commits."""

    def __init__(self, manifest: Manifest, writer: PartWriter, feed: Feed) -> None:
        self._manifest, self._writer, self._feed = manifest, writer, feed
        self._stored = manifest.feeds.setdefault(feed.key_among(manifest.feeds), StoredFeed())
        self._change = FeedChange(feed.section)
        self._numbers = {heading: n for n, heading in enumerate(self._stored.headings)}
        # New rows wait by heading, and go to disk as runs of their own when they are too many.
        self._waiting: dict[int, list[Rows]] = defaultdict(list)
        self._waiting_rows = 0
        self._spilled: list[list[Part]] = []
        self._before: dict[int, StoredFile] = {}  # the files that were read, as they were
        self._read_anew: set[int] = set()
        self._restated = Counter[int]()  # by file

    def apply(self, found: dict[str, str]) -> FeedChange:
        """Store what is new in the files that were found, by name with their patterns."""
        stored, feed, change = self._stored, self._feed, self._change
        locations = Locations(self._writer.folder, feed)
        rules = Rules(self._manifest.forgotten, feed.section, locations)
        names_before = Names(stored, {})
        joins: dict[int, list[tuple[int, Block]]] = {}
        for arrival in Arrivals(stored.files, feed, locations, rules, change).read(found):
            self._receive(arrival)
            joins[arrival.number] = list(bridges(arrival.record.blocks, stored.files))
        for number, own in joins.items():
            self._add(number, [block for earlier, block in own if earlier not in self._read_anew])
        if self._before:
            self._manifest.edition += 1
            self._store_rows()
            self._record_identities(names_before)
            self._record_registers()
        change.earliest = min((span.first for span in stored.spans.values()), default=None)
        return change

    def _receive(self, arrival: Arrival) -> None:
        file = self._stored.files[arrival.number]
        self._before[arrival.number] = file.model_copy()
        file.edition, file.values, file.current = self._manifest.edition + 1, 0, []
        if arrival.anew:
            self._read_anew.add(arrival.number)
            file.last_readings = {}  # its readings are now stored themselves
        self._add(arrival.number, arrival.record.blocks)

    def _add(self, file_number: int, blocks: Sequence[Block]) -> None:
        file, numbers = self._stored.files[file_number], []
        for heading, rows, _ in blocks:
            if len(rows):
                numbers.append(number := self._number_of(heading))
                own = rows.assign(file=file_number, edition=file.edition, heading=number)
                self._waiting[number].append(own)
                self._waiting_rows += len(rows)
                file.values += int(gives_a_value(rows).sum())
        file.current = as_ranges([*numbers_in(file.current), *numbers])
        file.headings = as_ranges([*numbers_in(file.headings), *numbers])
        if self._waiting_rows > _MOST_ROWS_IN_MEMORY:
            by_heading = (Rows.join(self._waiting.pop(n)) for n in sorted(self._waiting))
            self._spilled.append(self._writer.write_run(by_heading))
            self._waiting_rows = 0

    def _number_of(self, heading: Heading) -> int:
        if heading not in self._numbers:
            self._numbers[heading] = len(self._stored.headings)
            self._stored.headings.append(heading)
        return self._numbers[heading]

    def _store_rows(self) -> None:
        runs = self._stored.runs
        kept = 0 if self._read_anew else runs_to_keep(runs, self._change.rows)
        new_run = self._writer.write_run(self._rows_by_heading(runs[:kept], runs[kept:]))
        self._stored.runs = [*runs[:kept], new_run] if new_run else runs[:kept]
        for number, file in self._before.items():
            if number not in self._read_anew:
                self._change.outlived += max(file.values - self._restated[number], 0)

    def _rows_by_heading(
        self, kept: list[list[Part]], taken_in: list[list[Part]]
    ) -> Iterator[Rows]:
        """The rows of the runs that are `taken_in`, each heading's followed by its new ones."""
        folder, stored = self._writer.folder, self._stored
        staying, moving, spilled = (RunReader(folder, r) for r in (kept, taken_in, self._spilled))
        files_before = self._files_by_heading()
        misreadings = self._last_editions_read_anew()
        for number in range(len(stored.headings)):
            old = moving.rows([number])
            new = Rows.join([spilled.rows([number]), *self._waiting.pop(number, [])])
            is_repeated = np.zeros(len(old), bool)
            if len(new) and (files := files_before[number]):
                new, is_repeated = self._without_repeats(new, old, staying, files)
            if editions := misreadings.get(number):
                last = np.array([editions.get(file, np.nan) for file in range(len(stored.files))])
                old = old[is_repeated | (old.edition != last[old.file])]
            if len(new):
                times = [int(new.time.min()), self._change.earliest_new]
                self._change.earliest_new = min(time for time in times if time is not None)
            rows = Rows.join([old, new])
            self._extend_span(number, rows.valued)
            yield rows

    def _without_repeats(
        self, new: Rows, moving: Rows, staying: RunReader, files: list[int]
    ) -> tuple[Rows, Flags]:
        """The new rows that are news, and which of the `moving` ones the others repeat."""
        span = Span(int(new.time.min()), int(new.time.max()))
        old = Rows.join([staying.rows(new.heading[:1], span), moving])
        is_near = np.isin(old.file, files) & (old.time >= span.first) & (old.time <= span.last)
        found = compare(old[is_near], new, by_step=self._feed.is_load)
        is_repeated = np.zeros(len(old), bool)
        is_repeated[is_near] = found.is_repeated
        self._change.revised += int(found.is_revised.sum())
        numbers, counts = np.unique(new.file[found.is_restated], return_counts=True)
        self._restated.update(dict(zip(numbers.tolist(), counts.tolist(), strict=True)))
        return new[found.is_news], is_repeated[len(old) - len(moving) :]

    def _files_by_heading(self) -> dict[int, list[int]]:
        """The changed files that had each heading in their last edition.

        A heading that returns to a file is stored in full, since another may have revised it.
        """
        files = defaultdict(list)
        for number, file in self._before.items():
            for heading in numbers_in(file.current):
                files[heading].append(number)
        return files

    def _last_editions_read_anew(self) -> dict[int, dict[int, int]]:
        """By heading and file, the edition that an earlier release read from the same bytes.

        What the new reading does not repeat of it was misread, and is dropped. A series that the
        file no longer holds had left it before, and keeps its rows.
        """
        names = Names(self._stored, {}).of_heading
        editions: dict[int, dict[int, int]] = defaultdict(dict)
        for number in self._read_anew:
            held = {names[each] for each in numbers_in(self._stored.files[number].current)}
            for heading in numbers_in(self._before[number].current):
                if names[heading] in held:
                    editions[heading][number] = self._before[number].edition
        return editions

    def _extend_span(self, number: int, rows: Rows) -> None:
        if len(rows):
            times = [
                int(rows.time.min()),
                int(rows.time.max()),
                *self._stored.spans.get(number, ()),
            ]
            self._stored.spans[number] = Span(min(times), max(times))

    def _record_identities(self, before: Names) -> None:
        stored = self._stored
        labels = [heading.series for heading in stored.headings]
        new = set(labels) - set(labels[: len(before.of_heading)])
        if not (new or stored.renamed or any(each.may_have_peers for each in stored.headings)):
            return
        earlier = {n: {labels[h] for h in numbers_in(f.current)} for n, f in self._before.items()}
        found = Labels(stored, RunReader(self._writer.folder, stored.runs), earlier)
        renamed = stored.renamed | found.renames(new)
        # Two names in one file are two series, whatever was thought of them before.
        stored.renamed = {
            old: new for old, new in renamed.items() if not found.are_together(old, new)
        }
        stored.peers = sorted({*stored.peers, *found.peers()})
        now = Names(stored, {}).of_heading
        for number, name in enumerate(now):
            was_lone = stored.headings[number].is_lone and name == LONE
            was = before.of_heading[number] if number < len(before.of_heading) else labels[number]
            if was != name and was not in now and not was_lone:
                self._change.renamed[was] = name

    def _record_registers(self) -> None:
        """Note for each series, once its values show it, whether it is a cumulative register."""
        stored = self._stored
        view = FeedView(self._writer.folder, stored, self._feed, self._manifest.forgotten)
        ends = {
            view.names.of_heading[number]: span.last
            for number, span in sorted(stored.spans.items(), key=lambda item: item[1].last)
            if stored.headings[number].is_energy and stored.headings[number].may_be_register
        }
        for name in dict.fromkeys(each for each in view.names.of_heading if each in ends):
            if stored.registers.keys().isdisjoint(view.names.all_of(name)):
                recent = Span(ends[name] - _WEEKS_TO_TELL_A_REGISTER * WEEK, ends[name])
                if (is_register := shows_a_register(*view.recorded(name, recent))) is not None:
                    stored.registers[name] = is_register
                    self._change.registers += [name] * is_register
