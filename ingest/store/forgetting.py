"""Applies the rules of `ridgecast forget`. They hide rows from every reader, and delete none."""

from collections.abc import Collection, Sequence
from pathlib import PurePosixPath

import numpy as np

from ridgecast.arrays import Flags, Ints
from ridgecast.ingest.store.locations import Locations
from ridgecast.ingest.store.manifest import Forgotten, StoredFile


class Rules:
    """The rules that bear on one feed."""

    def __init__(self, rules: Sequence[Forgotten], section: str, locations: Locations) -> None:
        self._rules = [rule for rule in rules if rule.section in (None, section)]
        self._locations = locations
        # Each series would otherwise go through all the rules, and each rule through all the files.
        self._rules_of_name: dict[str | None, list[Forgotten]] = {}
        for rule in self._rules:
            for name in [None] if rule.series is None else rule.names:
                self._rules_of_name.setdefault(name, []).append(rule)
        self._files_at: dict[tuple[str | None, int], list[int]] = {}

    def hides_file(self, name: str, folder: str | None = None) -> bool:
        """Whether the whole file is forgotten, with whatever it may yet say."""
        whole = (rule for rule in self._rules if rule.series is None and not rule.has_span)
        return any(self._is_for(rule, name, folder) for rule in whole)

    def hidden_files(self, files: Sequence[StoredFile], labels: Collection[str]) -> list[int]:
        """The numbers of the files whose rows under any of these labels are all forgotten."""
        rules = (rule for rule in self._of(labels) if not rule.has_span)
        return [number for rule in rules for number in self._files_of(rule, files)]

    @property
    def names(self) -> set[str]:
        """Those that any rule singles out."""
        return {name for rule in self._rules for name in rule.names}

    def in_a_span(
        self,
        files: Sequence[StoredFile],
        names: Collection[str],
        numbers: Ints,
        spans: tuple[Ints, Ints],
    ) -> Flags:
        """Which rows of a series, given by their files' numbers, reach into a forgotten span.

        `spans` has each row's first and last second.
        """
        found = np.zeros(len(numbers), bool)
        for rule in self._of(names):
            if rule.start is not None and rule.end is not None:
                reaches = (spans[1] >= rule.start) & (spans[0] < rule.end)
                if rule.file is not None:
                    reaches &= np.isin(numbers, self._files_of(rule, files))
                found |= reaches
        return found

    def _of(self, names: Collection[str]) -> list[Forgotten]:
        """The rules for all series, and those for any of these names."""
        return [rule for name in (None, *names) for rule in self._rules_of_name.get(name, ())]

    def _files_of(self, rule: Forgotten, files: Sequence[StoredFile]) -> list[int]:
        # An ingest may add files to the feed, but it removes none.
        if (key := (rule.file, len(files))) not in self._files_at:
            is_for = (self._is_for(rule, file.name, file.folder) for file in files)
            self._files_at[key] = [number for number, found in enumerate(is_for) if found]
        return self._files_at[key]

    def _is_for(self, rule: Forgotten, name: str, folder: str | None) -> bool:
        if rule.file is None:
            return True
        # Comparing the bare names first saves working out thousands of paths.
        is_namesake = PurePosixPath(rule.file).name == PurePosixPath(name).name
        return is_namesake and rule.file == self._locations.place(name, folder)
