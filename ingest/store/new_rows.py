"""The rows that one ingest has read, gathered by heading until they are stored."""

from collections import defaultdict
from collections.abc import Sequence

from ridgecast.ingest.interpreting.editions import gives_a_value
from ridgecast.ingest.record import Block, Heading, Rows
from ridgecast.ingest.store.arrivals import Arrival
from ridgecast.ingest.store.manifest import Part, StoredFeed, StoredFile, as_ranges, numbers_in
from ridgecast.ingest.store.parts import PartWriter
from ridgecast.ingest.store.runs import RunReader

# More go to disk as a run of their own, so that memory does not grow with the number of files.
_MOST_ROWS_IN_MEMORY = 2_000_000


class NewRows:
    """Enters each file's headings in the feed, and keeps its rows as those of this `edition`.

    Attributes
    ----------
    files_before
        The files that were read, by number, as they were before.
    read_anew
        The numbers of those that are unchanged, and were read only because the release is new.
    """

    def __init__(self, stored: StoredFeed, writer: PartWriter, edition: int) -> None:
        self._stored, self._writer, self._edition = stored, writer, edition
        self._numbers = {heading: number for number, heading in enumerate(stored.headings)}
        self._waiting: dict[int, list[Rows]] = defaultdict(list)
        self._waiting_rows = 0
        self._spilled: list[list[Part]] = []
        self._reader = RunReader(writer.folder, self._spilled)
        self.files_before: dict[int, StoredFile] = {}
        self.read_anew: set[int] = set()

    def receive(self, arrival: Arrival) -> None:
        file = self._stored.files[arrival.number]
        self.files_before[arrival.number] = file.model_copy()
        file.edition, file.values, file.current = self._edition, 0, []
        if arrival.anew:
            self.read_anew.add(arrival.number)
            file.last_readings = {}  # its readings are now stored themselves
        self.add(arrival.number, arrival.record.blocks)

    def add(self, file_number: int, blocks: Sequence[Block]) -> None:
        file, numbers = self._stored.files[file_number], []
        for heading, rows, _ in blocks:
            if len(rows):
                numbers.append(number := self._number_of(heading))
                own = rows.assign(file=file_number, edition=self._edition, heading=number)
                self._waiting[number].append(own)
                self._waiting_rows += len(rows)
                file.values += int(gives_a_value(rows).sum())
        file.current = as_ranges([*numbers_in(file.current), *numbers])
        file.headings = as_ranges([*numbers_in(file.headings), *numbers])
        if self._waiting_rows > _MOST_ROWS_IN_MEMORY:
            by_heading = (Rows.join(self._waiting.pop(n)) for n in sorted(self._waiting))
            self._spilled.append(self._writer.write_run(by_heading))
            self._waiting_rows = 0

    def take(self, heading: int) -> Rows:
        """A heading's rows, which can be taken once."""
        return Rows.join([self._reader.rows([heading]), *self._waiting.pop(heading, [])])

    def _number_of(self, heading: Heading) -> int:
        if heading not in self._numbers:
            self._numbers[heading] = len(self._stored.headings)
            self._stored.headings.append(heading)
        return self._numbers[heading]
