"""Adds a feed's new rows to the store, and records what they show of its series."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from ridgecast.arrays import Flags
from ridgecast.ingest.interpreting.editions import gives_a_value
from ridgecast.ingest.interpreting.series import shows_a_register
from ridgecast.ingest.reading.result import ABOUT_STAMPS
from ridgecast.ingest.record import Block, Heading, Rows
from ridgecast.ingest.regularity import WEEK
from ridgecast.ingest.store.arrivals import Arrival, Arrivals
from ridgecast.ingest.store.feeds import Feed
from ridgecast.ingest.store.forgetting import Rules
from ridgecast.ingest.store.format_1 import bridges
from ridgecast.ingest.store.locations import Locations
from ridgecast.ingest.store.manifest import (
    END_OF_TIME,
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
_OTHER_HEADINGS = "Its series, channels or units have changed. What it no longer gives is kept."


class FeedUpdate:
    """Writes new parts and enters them in the manifest, which the caller commits."""

    def __init__(self, manifest: Manifest, writer: PartWriter, feed: Feed) -> None:
        self._manifest, self._writer, self._feed = manifest, writer, feed
        self._stored = manifest.feeds.setdefault(feed.key_among(manifest.feeds), StoredFeed())
        self._change = FeedChange(feed.section)
        self._locations = Locations(writer.folder, feed)
        self._rules = Rules(manifest.forgotten, feed.section, self._locations)
        self._numbers = {heading: n for n, heading in enumerate(self._stored.headings)}
        # New rows wait by heading, and go to disk as runs of their own when they are too many.
        self._waiting: dict[int, list[Rows]] = defaultdict(list)
        self._waiting_rows = 0
        self._spilled: list[list[Part]] = []
        self._before: dict[int, StoredFile] = {}  # the files that were read, as they were
        self._read_anew: set[int] = set()
        self._emptied: dict[int, list[int]] = defaultdict(list)  # by file, headings without rows
        self._restated = Counter[int]()  # by file

    def apply(self, found: dict[str, str]) -> FeedChange:
        """Store what is new in the files that were found, by name with their patterns."""
        stored, feed, change = self._stored, self._feed, self._change
        before = stored.model_copy(
            update={"headings": [*stored.headings], "spans": {**stored.spans}}
        )
        joins: dict[int, list[tuple[int, Block]]] = {}
        for arrival in Arrivals(stored.files, feed, self._locations, self._rules, change).read(
            found
        ):
            self._receive(arrival)
            joins[arrival.number] = list(bridges(arrival.record.blocks, stored.files))
        for number, own in joins.items():
            self._add(number, [block for earlier, block in own if earlier not in self._read_anew])
        if self._before:
            self._manifest.edition += 1
            self._store_rows()
            self._record_identities(before)
            self._record_registers()
        if stored.registers and all(stored.registers.values()):
            notes = change.notes.items()
            change.notes = {
                note: names for note, names in notes if not note.startswith(ABOUT_STAMPS)
            }
        change.earliest = min((span.first for span in stored.spans.values()), default=None)
        labels = {LONE, *(heading.series for heading in stored.headings)}
        formers = (old for old, new in feed.successors.items() if old != new)
        change.never_stored = [name for name in formers if name not in labels] * (
            not feed.downloaded
        )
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
        for number, emptied in self._emptied.items():
            file = self._stored.files[number]
            file.headings = as_ranges(set(numbers_in(file.headings)).difference(emptied))
        for number, file in self._before.items():
            if number in self._read_anew:
                continue
            if set(numbers_in(file.current)) <= set(numbers_in(self._stored.files[number].current)):
                self._change.outlived += max(file.values - self._restated[number], 0)
            else:
                self._change.notes.setdefault(_OTHER_HEADINGS, []).append(file.name)

    def _rows_by_heading(
        self, kept: list[list[Part]], taken_in: list[list[Part]]
    ) -> Iterator[Rows]:
        """The rows of the runs that are `taken_in`, each heading's followed by its new ones."""
        folder, stored = self._writer.folder, self._stored
        staying, moving, spilled = (RunReader(folder, r) for r in (kept, taken_in, self._spilled))
        files_before = self._files_by_heading()
        names = Names(stored, self._feed.successors).of_heading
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
            rows = Rows.join([old, new])
            for file_number in set(editions or ()).difference(np.unique(rows.file).tolist()):
                self._emptied[file_number].append(number)
            if len(new):
                self._report_new(new, names[number])
            self._extend_span(number, rows.valued)
            yield rows

    def _report_new(self, new: Rows, series: str) -> None:
        change, files, values = self._change, self._stored.files, new.valued
        times = [int(new.time.min()), change.earliest_new]
        change.earliest_new = min(time for time in times if time is not None)
        is_hidden = self._rules.in_a_span(files, [series], values.file, (values.time, values.time))
        change.in_forgotten_spans += int(is_hidden.sum())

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

    def _record_identities(self, before: StoredFeed) -> None:
        stored = self._stored
        labels = [heading.series for heading in stored.headings]
        earlier = {n: {labels[h] for h in numbers_in(f.current)} for n, f in self._before.items()}
        reader = RunReader(self._writer.folder, stored.runs)
        Labels(stored, before, reader, earlier).record()
        were, are = (Names(each, {}).of_heading for each in (before, stored))
        present = set(are)
        for number, name in enumerate(are):
            was = were[number] if number < len(were) else labels[number]
            if was not in present and name != LONE:
                self._change.renamed[was] = name

    def _record_registers(self) -> None:
        """Note for each series, once its values show it, whether it is a cumulative register."""
        stored, began = self._stored, self._change.earliest_new
        view = FeedView(self._writer.folder, stored, self._feed, self._manifest.forgotten)
        may_be = (
            n for n, each in enumerate(stored.headings) if each.is_energy and each.may_be_register
        )
        for name in dict.fromkeys(view.names.of_heading[number] for number in may_be):
            if began is not None and stored.registers.keys().isdisjoint(view.names.all_of(name)):
                # What came long before the new rows has been looked at, and has left it open.
                recent = Span(began - _WEEKS_TO_TELL_A_REGISTER * WEEK, END_OF_TIME)
                if (is_register := shows_a_register(*view.recorded(name, recent))) is not None:
                    stored.registers[name] = is_register
                    self._change.registers += [name] * is_register
