"""Finds what the files show of a new label: that it renames a series, or that it is another one."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import combinations

import numpy as np

from ridgecast.arrays import Ints
from ridgecast.ingest.reading.values.units import without_unit
from ridgecast.ingest.record import field_of
from ridgecast.ingest.regularity import DAY, WEEK
from ridgecast.ingest.store.manifest import Span, StoredFeed, numbers_in
from ridgecast.ingest.store.runs import RunReader

_LAST_VALUES = 48  # of a series that has stopped, by which its possible heirs are found quickly
_EQUAL_SHARE = 0.9  # of the shared times, as an export may revise a few values
_FEWEST_EQUAL = 6  # distinct values; two are enough where one label takes another's place in a file


class Labels:
    """The labels of a feed's series, just after an ingest.

    `earlier` gives the labels that each changed file had before, by the file's number.
    """

    def __init__(
        self, stored: StoredFeed, reader: RunReader, earlier: Mapping[int, set[str]]
    ) -> None:
        self._stored, self._reader = stored, reader
        self._headings: dict[str, list[int]] = defaultdict(list)
        for number in stored.spans:
            self._headings[stored.headings[number].series].append(number)
        self._spans = {label: self._span(numbers) for label, numbers in self._headings.items()}
        self._files: dict[str, set[int]] = defaultdict(set)
        self._left: dict[str, set[int]] = defaultdict(set)
        for number, file in enumerate(stored.files):
            labels = {stored.headings[each].series for each in numbers_in(file.current)}
            for label in labels:
                self._files[label].add(number)
            for label in earlier.get(number, labels) - labels:
                self._left[label].add(number)

    def renames(self, new: set[str]) -> dict[str, str]:
        """The label that each one goes on as, for pairs of which at least one is `new`."""
        new, end = new & self._spans.keys(), max((s.last for s in self._spans.values()), default=0)
        stopped = [
            label
            for label, span in self._spans.items()
            if (span.last < end or self._left[label]) and label not in self._stored.renamed
        ]
        candidates = list(self._spans) if new.intersection(stopped) else sorted(new)
        heirs = defaultdict(list)
        for old, heir in self._alike(stopped, candidates):
            if (old in new or heir in new) and self._may_follow(old, heir):
                heirs[old].append(heir)
        found = {}
        for old, own in heirs.items():
            sure = [heir for heir in dict.fromkeys(own) if self._is_the_same(old, heir)]
            if sure and not any(self.are_together(*pair) for pair in combinations(sure, 2)):
                found[old] = max(sure, key=lambda heir: self._spans[heir].last)
        return found

    def peers(self) -> set[str]:
        """Lone labels that are different series: they shared a file, or run side by side."""
        stored = self._stored
        lone = {each.series for each in stored.headings if each.is_lone and each.may_have_peers}
        lone = (lone & self._spans.keys()) - stored.renamed.keys()
        found = lone.intersection(stored.peers)
        for one in sorted(lone - found):
            if other := next((each for each in lone - {one} if self._are_peers(one, each)), None):
                found |= {one, other}
        return found

    def are_together(self, one: str, other: str) -> bool:
        return not self._files[one].isdisjoint(self._files[other])

    def _are_peers(self, one: str, other: str) -> bool:
        a, b = (self._span(self._as_written(label)) for label in (one, other))
        overlap = min(a.last, b.last) - max(a.first, b.first)
        side_by_side = overlap >= max(WEEK, min(a.last - a.first, b.last - b.first) / 2)
        return side_by_side or self._took_the_place(one, other) or self._took_the_place(other, one)

    def _as_written(self, label: str) -> list[int]:
        """A series of format 1 has one label for the rows of all its files, whatever theirs."""
        numbers = self._headings[label]
        return [n for n in numbers if not self._stored.headings[n].derived_from] or numbers

    def _took_the_place(self, old: str, heir: str) -> bool:
        return not self._left[old].isdisjoint(self._files[heir])

    def _may_follow(self, old: str, heir: str) -> bool:
        is_later = self._spans[old].last < self._spans[heir].last
        return (is_later or self._took_the_place(old, heir)) and not self.are_together(old, heir)

    def _alike(self, stopped: list[str], candidates: list[str]) -> Iterator[tuple[str, str]]:
        """The pairs that share a name but for its unit, or the stopped one's last values."""
        if not (stopped and candidates):
            return
        by_name = defaultdict(list)
        for label in stopped:
            by_name[without_unit(label)].append(label)
        ends = (self._spans[label].last for label in stopped)
        tails = [
            self._values(label, Span(end - 2 * DAY, end))[:, -_LAST_VALUES:]
            for label, end in zip(stopped, ends, strict=True)
        ]
        owners = np.repeat(np.arange(len(stopped)), [tail.shape[1] for tail in tails])
        times, keys = np.concatenate(tails, axis=1)
        within = Span(int(times.min()), int(times.max())) if len(times) else Span(0, 0)
        for heir in candidates:
            yield from ((old, heir) for old in by_name[without_unit(heir)])
            own_times, own_keys = self._values(heir, within)
            shared = np.bincount(owners, np.isin(times, own_times), len(stopped))
            equal = np.bincount(owners, np.isin(keys, own_keys), len(stopped))
            yield from (
                (stopped[at], heir) for at in np.flatnonzero(equal > np.maximum(shared / 4, 1))
            )

    def _is_the_same(self, old: str, heir: str) -> bool:
        if without_unit(old) == without_unit(heir):
            return True
        (times, keys), (heirs_times, heirs_keys) = self._values(old), self._values(heir)
        is_equal = np.isin(keys, heirs_keys)
        shared, equal = np.intersect1d(times, heirs_times), np.unique(times[is_equal])
        fewest = 2 if self._took_the_place(old, heir) else _FEWEST_EQUAL
        distinct = len(np.unique((keys - _spread(times))[is_equal]))
        return len(equal) >= _EQUAL_SHARE * len(shared) and distinct >= fewest

    def _values(self, label: str, within: Span | None = None) -> Ints:
        """In two rows: the times of the values other than 0, and a key for each time and value."""
        rows = self._reader.rows(self._headings[label], within).valued
        rows = rows[np.flatnonzero(rows.value)]
        rows = rows[np.argsort(rows.time)]
        # Single precision hides the noise of a change of unit.
        values = (rows.value * field_of(self._stored.headings, "scale", rows)).astype(np.float32)
        return np.array([rows.time, _spread(rows.time) + values.view(np.uint32)])

    def _span(self, numbers: list[int]) -> Span:
        firsts, lasts = zip(*(self._stored.spans[number] for number in numbers), strict=True)
        return Span(min(firsts), max(lasts))


def _spread(times: Ints) -> Ints:
    """The minutes of the times, moved clear of the 32 bits that a value takes in a key."""
    return times // 60 << 32
