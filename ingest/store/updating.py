"""Brings one feed up to date with its files, and records what they show of its series."""

from functools import partial

from ridgecast.ingest.interpreting.series import shows_a_register
from ridgecast.ingest.reading.result import ABOUT_STAMPS
from ridgecast.ingest.reading.values.units import without_unit
from ridgecast.ingest.record import Rows
from ridgecast.ingest.regularity import WEEK
from ridgecast.ingest.store.appending import NewRun
from ridgecast.ingest.store.arrivals import Arrivals
from ridgecast.ingest.store.feeds import Feed
from ridgecast.ingest.store.forgetting import Rules
from ridgecast.ingest.store.format_1 import bridges
from ridgecast.ingest.store.locations import Locations
from ridgecast.ingest.store.manifest import END_OF_TIME, Manifest, Span, StoredFeed, numbers_in
from ridgecast.ingest.store.names import LONE, Names
from ridgecast.ingest.store.new_rows import NewRows
from ridgecast.ingest.store.parts import PartWriter
from ridgecast.ingest.store.renames import Labels
from ridgecast.ingest.store.runs import RunReader
from ridgecast.ingest.store.summary import FeedChange
from ridgecast.ingest.store.view import FeedView

_WEEKS_TO_TELL_A_REGISTER = 8


class FeedUpdate:
    """Writes new parts and enters them in the manifest, which the caller commits."""

    def __init__(self, manifest: Manifest, writer: PartWriter, feed: Feed) -> None:
        self._manifest, self._writer, self._feed = manifest, writer, feed
        self._stored = manifest.feeds.setdefault(feed.key_among(manifest.feeds), StoredFeed())
        self._change = FeedChange(feed.section)
        self._locations = Locations(writer.folder, feed)
        self._rules = Rules(manifest.forgotten, feed.section, self._locations)

    def apply(self, found: dict[str, str]) -> FeedChange:
        """Store what is new in the files that were found, by name with their patterns."""
        stored = self._stored
        before = stored.model_copy()
        before.headings, before.spans = list(stored.headings), dict(stored.spans)
        new = self._read(found)
        if new.files_before:
            self._manifest.edition += 1
            names = Names(stored, self._feed.successors)
            NewRun(stored, new, self._writer, self._change).write(partial(self._report_rows, names))
            self._record_identities(before, new)
            self._record_registers()
        self._report_state()
        return self._change

    def _read(self, found: dict[str, str]) -> NewRows:
        files, joins = self._stored.files, {}
        new = NewRows(self._stored, self._writer, self._manifest.edition + 1)
        arrivals = Arrivals(self._stored, self._feed, self._locations, self._rules, self._change)
        for arrival in arrivals.read(found):
            new.receive(arrival)
            joins[arrival.number] = list(bridges(arrival.record.blocks, files))
        # A file of format 1 that has been read anew needs no bridge to the next.
        for number, own in joins.items():
            new.add(number, [block for earlier, block in own if earlier not in new.read_anew])
        return new

    def _record_identities(self, before: StoredFeed, new: NewRows) -> None:
        stored = self._stored
        labels = [heading.series for heading in stored.headings]
        earlier = {
            number: {labels[heading] for heading in numbers_in(file.current)}
            for number, file in new.files_before.items()
        }
        Labels(stored, before, RunReader(self._writer.folder, stored.runs), earlier).record()
        were, are = (Names(each, {}).of_heading for each in (before, stored))
        present = set(are)
        for was, name in zip([*were, *labels[len(were) :]], are, strict=True):
            if was not in present and name != LONE:
                self._change.renamed[was] = name
                if was in self._rules.names and without_unit(was) != without_unit(name):
                    self._change.remarks.append(f"{was!r} is forgotten, but {name!r} is not.")
        for old, heir in before.renamed.items():
            if {old, heir} <= present:
                self._change.remarks.append(f"{old!r} and {heir!r} are two series after all.")

    def _record_registers(self) -> None:
        """Note for each series, once its values show it, whether it is a cumulative register."""
        if self._change.earliest_new is None:
            return
        stored = self._stored
        view = FeedView(self._writer.folder, stored, self._feed, self._manifest.forgotten)
        # What came long before the new rows has been looked at, and has left it open.
        recent = Span(self._change.earliest_new - _WEEKS_TO_TELL_A_REGISTER * WEEK, END_OF_TIME)
        named = zip(view.names.of_heading, stored.headings, strict=True)
        for name in dict.fromkeys(
            n for n, each in named if each.is_energy and each.may_be_register
        ):
            is_open = stored.registers.keys().isdisjoint(view.names.all_of(name))
            if is_open and (shown := shows_a_register(*view.recorded(name, recent))) is not None:
                stored.registers[name] = shown
                self._change.registers += [name] if shown else []

    def _report_rows(self, names: Names, heading: int, rows: Rows) -> None:
        change, values, first = self._change, rows.valued, int(rows.time.min())
        change.earliest_new = (
            first if change.earliest_new is None else min(first, change.earliest_new)
        )
        called, instants = names.all_of(names.of_heading[heading]), (values.time, values.time)
        is_hidden = self._rules.in_a_span(self._stored.files, called, values.file, instants)
        change.in_forgotten_spans += int(is_hidden.sum())

    def _report_state(self) -> None:
        stored, feed, change = self._stored, self._feed, self._change
        change.earliest = min((span.first for span in stored.spans.values()), default=None)
        if stored.registers and all(stored.registers.values()):
            for note in [note for note in change.notes if note.startswith(ABOUT_STAMPS)]:
                del change.notes[note]
        if not feed.downloaded:
            labels = {LONE, *(heading.series for heading in stored.headings)}
            formers = (old for old, new in feed.successors.items() if old != new)
            for name in (name for name in formers if name not in labels):
                change.remarks.append(
                    f"No file has had {name!r}, which `formerly` names. Check its spelling."
                )
