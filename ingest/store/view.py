"""One feed's stored rows as a config sees them: named, ranked, and interpreted."""

from collections.abc import Collection, Sequence
from datetime import timedelta
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from ridgecast.arrays import Flags, Ints, distinct
from ridgecast.errors import InputError
from ridgecast.ingest.faults import Fault
from ridgecast.ingest.interpreting.context import Context
from ridgecast.ingest.interpreting.series import interpret
from ridgecast.ingest.reading.times.zones import get_zone
from ridgecast.ingest.reading.values.units import without_unit
from ridgecast.ingest.record import Rows
from ridgecast.ingest.store.feeds import Feed
from ridgecast.ingest.store.forgetting import Rules
from ridgecast.ingest.store.locations import Locations
from ridgecast.ingest.store.manifest import Forgotten, Span, StoredFeed, numbers_in
from ridgecast.ingest.store.names import LONE, Names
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
        self._registers_of_file: dict[int, set[str]] = {}

    @cached_property
    def ranks(self) -> Ints:
        return self.locations.ranks(self.stored.files)

    @cached_property
    def _numbers(self) -> Ints:
        """The files' numbers, by rank."""
        return np.argsort(self.ranks)[(self.ranks < 0).sum() :]

    @cached_property
    def _arrivals(self) -> Ints:
        """The files' arrivals, by rank."""
        return np.array([file.arrival for file in self.stored.files], int)[self._numbers]

    def series(self, with_forgotten: bool = False) -> set[str]:
        is_held = self._held_by(self.ranks >= 0 if with_forgotten else self._in_use(()))
        singled_out = () if with_forgotten else self._rules.names
        for number in np.flatnonzero(is_held).tolist() if singled_out else ():
            if not self._labels(number).isdisjoint(singled_out):
                is_held[number] = self._held_by(self._in_use(self._labels(number)))[number]
        return {self.names.of_heading[number] for number in np.flatnonzero(is_held)}

    def recorded(self, series: str, within: Span | None = None) -> tuple[Rows, Context]:
        """The rows that are in use, with `file` as the file's rank, and their context."""
        numbers = self.names.headings_of(series)
        each = (self._reader.rows([number], within) for number in numbers)
        in_use = (self._in_use(self._labels(number)) for number in numbers)
        rows = Rows.join([own[files[own.file]] for own, files in zip(each, in_use, strict=True)])
        # A row at the edge of a forgotten span stays, as it may belong to the interval outside.
        rows = rows[~self._is_forgotten(series, rows.file, rows.time, rows.time - 1)]
        context = self._context(series, numbers, distinct(rows.file))
        own_headings = np.searchsorted(numbers, rows.heading) if len(numbers) > 1 else 0
        rows = rows.assign(file=self.ranks[rows.file], heading=own_headings)
        if (np.diff(rows.file) < 0).any() or len(numbers) > 1:
            rows = rows[np.lexsort((rows.edition, rows.file))]
        return rows, context

    def values(
        self, series: str, within: Span, first_rank: int
    ) -> tuple[pd.DataFrame, list[Fault]]:
        """The series in standard units, from the rows that are stamped `within` a span.

        Its `file` counts from `first_rank`, so that the files of several feeds can be compared.
        """
        rows, context = self.recorded(series, within)
        try:
            rows = interpret(rows, context).rows if len(rows) else rows
        except InputError as error:
            raise InputError(f"{self._named(series, rows)}: {error}") from None
        if self._feed.issue_delays:
            delays = np.array(
                [self._feed.issue_delay(each.name) for each in self.stored.files], int
            )
            rows = rows.assign(issued=rows.issued + delays[self._numbers[rows.file]])
        # An instant of weather has no length, whatever the step between two.
        lasts = rows.time + (rows.step_seconds - 1) * (self._feed.kind == "load")
        rows = rows[~self._is_forgotten(series, self._numbers[rows.file], rows.time, lasts)]
        # Where an early release did not note whether a unit was stated, later files tell best.
        stated = [heading.unit_stated for heading in context.headings]
        later = all(each.unit_stated for each in context.headings if not each.derived_from)
        unit_stated = np.array([later if each is None else each for each in stated], bool)
        columns = rows.assign(file=rows.file + first_rank).to_columns()
        columns["unit_stated"] = unit_stated[columns.pop("heading")]
        columns["arrival"] = self._arrivals[rows.file]
        return pd.DataFrame(columns, copy=False), context.faults

    def count_hidden_by(self, rule: Forgotten) -> int:
        """Recorded values are counted, as the rows may be such that no load can be worked out."""
        rules, files = Rules([rule], self._feed.section, self.locations), self.stored.files
        count = 0
        for series in self.series():
            names = self.names.all_of(series)
            if rule.series is None or not set(rule.names).isdisjoint(names):
                rows, context = self.recorded(series)
                rows = rows.valued
                numbers = self._numbers[rows.file]
                seconds = rows.time - context.field_of("stamps_end", rows)
                is_hidden = rules.in_a_span(files, names, numbers, (seconds, seconds))
                count += int((is_hidden | np.isin(numbers, rules.hidden_files(files, names))).sum())
        return count

    def _is_forgotten(self, series: str, numbers: Ints, firsts: Ints, lasts: Ints) -> Flags:
        names = self.names.all_of(series)
        return self._rules.in_a_span(self.stored.files, names, numbers, (firsts, lasts))

    def _named(self, series: str, rows: Rows) -> str:
        """The files that hold these rows, and their series, for an error."""
        first, *others = (self.stored.files[n] for n in self._numbers[np.unique(rows.file)])
        more = f" and {counted(len(others), 'more file')}" if others else ""
        own = f", series {series!r}" if series else ""
        return f"{self.locations.of(first.name, first.folder)}{more}{own}"

    def _context(self, series: str, numbers: list[int], files: Ints) -> Context:
        feed = self._feed
        zone = get_zone(feed.default_timezone)
        last_days = feed.retired_channels(series) if feed.retired_channels else {}
        midnights = {
            channel.casefold(): pd.Timestamp(day + timedelta(days=1)).tz_localize(
                zone, ambiguous=True, nonexistent="shift_forward"
            )
            for channel, day in last_days.items()
        }
        return Context(
            headings=[self.stored.headings[number] for number in numbers],
            is_load=feed.kind == "load",
            zone=zone,
            cumulative=False if feed.is_forecast else feed.source.cumulative,
            was_register=self._was_register(series),
            beside_registers=self._beside_registers(series, files),
            retired={channel: int(end.timestamp()) for channel, end in midnights.items()},
        )

    def _beside_registers(self, series: str, files: Ints) -> bool:
        """Whether another series of these files, given by their numbers, is a register."""
        return any(name != series for file in files.tolist() for name in self._registers_in(file))

    def _registers_in(self, file: int) -> set[str]:
        """The series of the file with this number that were found to be registers."""
        if file not in self._registers_of_file:
            headings = numbers_in(self.stored.files[file].headings) if self._has_registers else []
            held = {self.names.of_heading[number] for number in headings}
            self._registers_of_file[file] = set(filter(self._was_register, held))
        return self._registers_of_file[file]

    @cached_property
    def _has_registers(self) -> bool:
        return any(self.stored.registers.values())

    def _was_register(self, series: str) -> bool:
        return any(self.stored.registers.get(name) for name in self.names.all_of(series))

    def _labels(self, number: int) -> set[str]:
        """What a heading's series was called in its file, and before it gained a unit or peers."""
        heading, names = (
            self.stored.headings[number],
            self.names.all_of(self.names.of_heading[number]),
        )
        namesakes = (name for name in names if without_unit(name) == without_unit(heading.series))
        return {heading.series, *namesakes, *([LONE] if heading.is_lone and LONE in names else [])}

    def _in_use(self, labels: Collection[str]) -> Flags:
        """For each file, whether its rows under these labels are."""
        in_use = self.ranks >= 0
        in_use[self._rules.hidden_files(self.stored.files, labels)] = False
        return in_use

    def _held_by(self, chosen_files: Flags) -> Flags:
        """For each heading, whether any of these files has had it."""
        is_held = np.zeros(len(self.stored.headings), bool)
        for number in np.flatnonzero(chosen_files):
            for first, stop in self.stored.files[number].headings:
                is_held[first:stop] = True
        return is_held
