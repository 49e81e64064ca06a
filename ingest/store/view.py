"""One feed's stored rows as a config sees them: named, ranked, and interpreted."""

from collections.abc import Sequence
from datetime import timedelta
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from ridgecast.arrays import Flags, Ints
from ridgecast.errors import InputError
from ridgecast.ingest.faults import Fault
from ridgecast.ingest.interpreting.context import Context
from ridgecast.ingest.interpreting.series import interpret
from ridgecast.ingest.reading.times.zones import get_zone
from ridgecast.ingest.record import Rows
from ridgecast.ingest.store.feeds import Feed
from ridgecast.ingest.store.forgetting import Rules
from ridgecast.ingest.store.locations import Locations
from ridgecast.ingest.store.manifest import Forgotten, Span, StoredFeed
from ridgecast.ingest.store.names import Names
from ridgecast.ingest.store.runs import RunReader
from ridgecast.phrases import counted


class FeedView:
    """The series of the files that the feed's patterns name, less what is forgotten."""

    def __init__(
        self, folder: Path, stored: StoredFeed, feed: Feed, forgotten: Sequence[Forgotten]
    ) -> None:
        self.stored, self._feed = stored, feed
        self.names = Names(stored, feed.successors)
        self.locations = Locations(folder, feed)
        self._rules = Rules(forgotten, feed.section, self.locations)
        self._reader = RunReader(folder, stored.runs)

    @cached_property
    def ranks(self) -> Ints:
        return self.locations.ranks(self.stored.files)

    @cached_property
    def _numbers(self) -> Ints:
        """The files' numbers, by rank."""
        return np.argsort(self.ranks)[(self.ranks < 0).sum() :]

    def series(self, with_forgotten: bool = False) -> set[str]:
        if with_forgotten:
            return self._series_in(self.ranks >= 0)
        found = self._series_in(self._in_use(()))
        singled_out = (n for n in found if self._rules.series.intersection(self.names.all_of(n)))
        return found - {n for n in singled_out if n not in self._series_in(self._in_use_for(n))}

    def recorded(self, series: str, within: Span | None = None) -> tuple[Rows, Context]:
        """The rows that are in use, with `file` as the file's rank, and their context."""
        numbers, names = self.names.headings_of(series), self.names.all_of(series)
        rows = self._reader.rows(numbers, within)
        rows = rows[self._in_use_for(series)[rows.file]]
        for span in self._rules.spans(self.stored.files, names):
            rows = span.without_readings(rows)
        rows = rows.assign(
            file=self.ranks[rows.file], heading=np.searchsorted(numbers, rows.heading)
        )
        if (np.diff(rows.file) < 0).any() or len(numbers) > 1:
            rows = rows[np.lexsort((rows.edition, rows.file))]
        return rows, self._context(series, numbers)

    def values(self, series: str, within: Span) -> tuple[pd.DataFrame, list[Fault]]:
        """The series in standard units, from the rows that are stamped `within` a span."""
        rows, context = self.recorded(series, within)
        try:
            rows = interpret(rows, context).rows if len(rows) else rows
        except InputError as error:
            raise InputError(f"{self._named(series, rows)}: {error}") from None
        numbers = self._numbers[rows.file]
        is_kept = np.ones(len(rows), bool)
        for span in self._rules.spans(self.stored.files, self.names.all_of(series)):
            # An instant of weather has no length, whatever the step between two.
            lengths = rows.step_seconds * self._feed.is_load
            is_kept &= ~span.covers(rows.assign(file=numbers, step_seconds=lengths))
        # Where an early release did not note whether a unit was stated, later files tell best.
        stated = [heading.unit_stated for heading in context.headings]
        later = all(each.unit_stated for each in context.headings if not each.derived_from)
        unit_stated = np.array([later if each is None else each for each in stated], bool)
        arrivals = np.array([file.arrival for file in self.stored.files], int)
        table = rows.to_frame().assign(
            unit_stated=unit_stated[rows.heading], arrival=arrivals[numbers]
        )
        return table.drop(columns="heading")[is_kept], context.faults

    def count_hidden_by(self, rule: Forgotten) -> int:
        """Recorded values are counted, as the rows may be such that no load can be worked out."""
        rules, files, count = (
            Rules([rule], self._feed.section, self.locations),
            self.stored.files,
            0,
        )
        for series in self.series():
            names = self.names.all_of(series)
            hidden, spans = rules.hidden_files(files, names), rules.spans(files, names)
            if not (hidden or spans):
                continue
            rows, context = self.recorded(series)
            rows = rows.valued
            starts = rows.time - context.field_of("stamps_end", rows)
            rows = rows.assign(file=self._numbers[rows.file], time=starts, step_seconds=0)
            count += np.isin(rows.file, hidden).sum() + sum(
                span.covers(rows).sum() for span in spans
            )
        return int(count)

    def _named(self, series: str, rows: Rows) -> str:
        """The files that hold these rows, and their series, for an error."""
        first, *others = (self.stored.files[n] for n in self._numbers[np.unique(rows.file)])
        more = f" and {counted(len(others), 'more file')}" if others else ""
        own = f", series {series!r}" if series else ""
        return f"{self.locations.of(first.name, first.folder)}{more}{own}"

    def _context(self, series: str, numbers: list[int]) -> Context:
        feed, names = self._feed, self.names.all_of(series)
        zone = get_zone(feed.default_timezone)
        registers = {name for name, is_one in self.stored.registers.items() if is_one}
        last_days = feed.retired_channels(series) if feed.retired_channels else {}
        midnights = {
            channel.casefold(): pd.Timestamp(day + timedelta(days=1)).tz_localize(
                zone, ambiguous=True, nonexistent="shift_forward"
            )
            for channel, day in last_days.items()
        }
        return Context(
            headings=[self.stored.headings[number] for number in numbers],
            is_load=feed.is_load,
            zone=zone,
            cumulative=feed.source.cumulative,
            was_register=not registers.isdisjoint(names),
            beside_registers=bool(registers.difference(names)),
            retired={channel: int(end.timestamp()) for channel, end in midnights.items()},
        )

    def _in_use_for(self, series: str) -> Flags:
        return self._in_use(self.names.all_of(series))

    def _in_use(self, names: Sequence[str]) -> Flags:
        in_use = self.ranks >= 0
        in_use[self._rules.hidden_files(self.stored.files, names)] = False
        return in_use

    def _series_in(self, chosen_files: Flags) -> set[str]:
        is_held = np.zeros(len(self.stored.headings), bool)
        for number in np.flatnonzero(chosen_files):
            for first, stop in self.stored.files[number].headings:
                is_held[first:stop] = True
        return {self.names.of_heading[number] for number in np.flatnonzero(is_held)}
