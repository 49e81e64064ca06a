"""Writes an ingest's run: its rows without the repeats, after those of the runs it takes in."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator

import numpy as np

from ridgecast.arrays import Flags
from ridgecast.ingest.record import Rows
from ridgecast.ingest.store.manifest import Span, StoredFeed, as_ranges, numbers_in
from ridgecast.ingest.store.names import Names
from ridgecast.ingest.store.new_rows import NewRows
from ridgecast.ingest.store.parts import PartWriter
from ridgecast.ingest.store.revisions import compare
from ridgecast.ingest.store.runs import RunReader, runs_to_keep
from ridgecast.ingest.store.summary import FeedChange

_OTHER_HEADINGS = "Its series, channels or units have changed. What it no longer gives is kept."


class NewRun:
    """Goes through the headings once, so that only one heading's rows need to be in memory."""

    def __init__(
        self, stored: StoredFeed, new: NewRows, writer: PartWriter, change: FeedChange
    ) -> None:
        self._stored, self._new, self._writer, self._change = stored, new, writer, change
        # What an earlier release misread may be in any run.
        kept = 0 if new.read_anew else runs_to_keep(stored.runs, change.rows)
        self._kept_runs = stored.runs[:kept]
        self._staying = RunReader(writer.folder, self._kept_runs)
        self._taken_in = RunReader(writer.folder, stored.runs[kept:])
        # By file: how many values it gives again, and the headings of which it has no row left.
        self._restated = Counter[int]()
        self._emptied: dict[int, list[int]] = defaultdict(list)

    def write(self, report: Callable[[int, Rows], None]) -> None:
        """Enter the run in the feed. `report` gets each heading's number with its new rows."""
        stored = self._stored
        run = self._writer.write_run(self._rows_by_heading(report))
        stored.runs = [*self._kept_runs, run] if run else self._kept_runs
        for number, before in self._new.files_before.items():
            file = stored.files[number]
            if number in self._new.read_anew:
                left = set(numbers_in(file.headings)).difference(self._emptied[number])
                file.headings = as_ranges(left)
            elif set(numbers_in(before.current)) <= set(numbers_in(file.current)):
                self._change.outlived += max(before.values - self._restated[number], 0)
            else:
                self._change.notes.setdefault(_OTHER_HEADINGS, []).append(file.name)

    def _rows_by_heading(self, report: Callable[[int, Rows], None]) -> Iterator[Rows]:
        files_by_heading, readings_to_replace = (
            self._files_by_heading(),
            self._readings_to_replace(),
        )
        for heading in range(len(self._stored.headings)):
            old, new = self._taken_in.rows([heading]), self._new.take(heading)
            is_repeated = np.zeros(len(old), bool)
            if len(new) and (files := files_by_heading[heading]):
                new, is_repeated = self._without_repeats(new, old, files)
            if editions := readings_to_replace.get(heading):
                last = np.array([editions.get(n, np.nan) for n in range(len(self._stored.files))])
                old = old[is_repeated | (old.edition != last[old.file])]
                for number in editions.keys() - {
                    *np.unique(np.append(old.file, new.file)).tolist()
                }:
                    self._emptied[number].append(heading)
            if len(new):
                report(heading, new)
            rows = Rows.join([old, new])
            self._extend_span(heading, rows.valued)
            yield rows

    def _without_repeats(self, new: Rows, taken_in: Rows, files: list[int]) -> tuple[Rows, Flags]:
        """The new rows that are news, and which of those that are `taken_in` the others repeat."""
        span = Span(int(new.time.min()), int(new.time.max()))
        old = Rows.join([self._staying.rows(new.heading[:1], span), taken_in])
        is_near = np.isin(old.file, files) & (old.time >= span.first) & (old.time <= span.last)
        is_load = self._change.section.partition(".")[0] in ("load", "load_forecasts")
        found = compare(old[is_near], new, by_step=is_load)
        is_repeated = np.zeros(len(old), bool)
        is_repeated[is_near] = found.is_repeated
        self._change.revised += int(found.is_revised.sum())
        numbers, counts = np.unique(new.file[found.is_restated], return_counts=True)
        self._restated.update(dict(zip(numbers.tolist(), counts.tolist(), strict=True)))
        return new[found.is_news], is_repeated[len(old) - len(taken_in) :]

    def _files_by_heading(self) -> dict[int, list[int]]:
        """The changed files that had each heading in their last edition.

        A heading that returns to a file is stored in full, since another may have revised it.
        """
        files = defaultdict(list)
        for number, file in self._new.files_before.items():
            for heading in numbers_in(file.current):
                files[heading].append(number)
        return files

    def _readings_to_replace(self) -> dict[int, dict[int, int]]:
        """By heading and file, the edition that an earlier release read from the same bytes.

        What the new reading does not repeat of it was misread, and is dropped. A series that the
        file no longer holds had left it before, and keeps its rows.
        """
        names = Names(self._stored, {}).of_heading
        editions: dict[int, dict[int, int]] = defaultdict(dict)
        for number in self._new.read_anew:
            before = self._new.files_before[number]
            held = {names[each] for each in numbers_in(self._stored.files[number].current)}
            for heading in numbers_in(before.current):
                if names[heading] in held:
                    editions[heading][number] = before.edition
        return editions

    def _extend_span(self, heading: int, rows: Rows) -> None:
        if len(rows):
            first, last = int(rows.time.min()), int(rows.time.max())
            known = self._stored.spans.get(heading, Span(first, last))
            self._stored.spans[heading] = Span(min(first, known.first), max(last, known.last))
