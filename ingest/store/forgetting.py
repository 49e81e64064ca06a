"""Applies the rules of `ridgecast forget`. They hide rows from every reader, and delete none."""

from collections.abc import Collection, Sequence
from pathlib import PurePosixPath
from typing import NamedTuple

import numpy as np

from ridgecast.arrays import Flags
from ridgecast.ingest.record import Rows, group_numbers
from ridgecast.ingest.store.locations import Locations
from ridgecast.ingest.store.manifest import Forgotten, StoredFile


class ForgottenSpan(NamedTuple):
    """A rule with a span, and the numbers of the files to which it applies."""

    start: int
    end: int
    edition: int
    files: list[int]

    def covers(self, rows: Rows) -> Flags:
        """The values that it hides, among those that a series' rows have given."""
        ends = rows.time + np.maximum(rows.step_seconds, 1)
        return self._is_old(rows) & (ends > self.start) & (rows.time < self.end)

    def without_readings(self, rows: Rows) -> Rows:
        """Recorded rows without those inside the span, or that only repeat one that it holds.

        A row at either edge stays, as it may belong to the interval outside. `covers` decides.
        """
        is_within = (rows.time >= self.start) & (rows.time <= self.end)
        is_old = is_within & self._is_old(rows)
        sayings = group_numbers(rows.time, rows.issued, rows.value)
        repeats = is_within & (rows.edition > self.edition) & np.isin(sayings, sayings[is_old])
        return rows[~repeats & ~(is_old & (rows.time > self.start) & (rows.time < self.end))]

    def _is_old(self, rows: Rows) -> Flags:
        return (rows.edition <= self.edition) & np.isin(rows.file, self.files)


class Rules:
    """The rules that bear on one feed."""

    def __init__(self, rules: Sequence[Forgotten], section: str, locations: Locations) -> None:
        self._rules = [rule for rule in rules if rule.section in (None, section)]
        self._locations = locations

    def hides_file(self, name: str, folder: str | None = None) -> bool:
        """Whether the whole file is forgotten, with whatever it may yet say."""
        whole = (rule for rule in self._rules if rule.series is None and not rule.has_span)
        return any(self._is_for(rule, name, folder) for rule in whole)

    def hidden_files(self, files: Sequence[StoredFile], names: Collection[str]) -> list[int]:
        """The numbers of the files whose rows are all forgotten, for the series of these names."""
        rules = (rule for rule in self._of(names) if not rule.has_span)
        return [number for rule in rules for number in self._files_of(rule, files)]

    def spans(self, files: Sequence[StoredFile], names: Collection[str]) -> list[ForgottenSpan]:
        return [
            ForgottenSpan(rule.start, rule.end, rule.edition, self._files_of(rule, files))
            for rule in self._of(names)
            if rule.start is not None and rule.end is not None
        ]

    @property
    def series(self) -> set[str]:
        """The names that any rule singles out."""
        return {rule.series for rule in self._rules if rule.series is not None}

    def _of(self, names: Collection[str]) -> list[Forgotten]:
        return [rule for rule in self._rules if rule.series is None or rule.series in names]

    def _files_of(self, rule: Forgotten, files: Sequence[StoredFile]) -> list[int]:
        return [n for n, file in enumerate(files) if self._is_for(rule, file.name, file.folder)]

    def _is_for(self, rule: Forgotten, name: str, folder: str | None) -> bool:
        if rule.file is None:
            return True
        # Comparing the bare names first saves working out thousands of paths.
        is_namesake = PurePosixPath(rule.file).name == PurePosixPath(name).name
        return is_namesake and rule.file == self._locations.place(name, folder)
