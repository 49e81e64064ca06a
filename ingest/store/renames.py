"""Finds what the files show of a new label: that it renames a series, or that it is another one."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import combinations

import numpy as np
import pandas as pd

from ridgecast.arrays import Ints
from ridgecast.ingest.reading.values.units import is_only_unit, without_unit
from ridgecast.ingest.reading.vocabulary import LOAD, words
from ridgecast.ingest.record import field_of
from ridgecast.ingest.regularity import DAY, HOUR, WEEK
from ridgecast.ingest.store.manifest import Span, StoredFeed, numbers_in
from ridgecast.ingest.store.runs import RunReader

_LAST_VALUES = 48  # of a series that has stopped, by which its possible heirs are found quickly
_EQUAL_SHARE = 0.9  # of the shared times, as an export may revise a few values
_FEWEST_EQUAL = 6  # distinct values; two are enough where one label takes another's place in a file
_FEWEST_SIDE_BY_SIDE, _ROUNDING = 24, 0.02  # shared hours, and the share by which sites differ


class Labels:
    """The labels of a feed's series just after an ingest, beside the feed as it was `before`.

    `earlier` gives the labels that each changed file had before, by the file's number.
    """

    def __init__(
        self,
        stored: StoredFeed,
        before: StoredFeed,
        reader: RunReader,
        earlier: Mapping[int, set[str]],
    ) -> None:
        self._stored, self._reader = stored, reader
        self._headings: dict[str, list[int]] = defaultdict(list)
        for number in stored.spans:
            self._headings[stored.headings[number].series].append(number)
        self._spans, self._spans_before = _spans_by_label(stored), _spans_by_label(before)
        # By label: the files whose last edition has it, and those that it has just left.
        self._files: dict[str, set[int]] = defaultdict(set)
        self._left: dict[str, set[int]] = defaultdict(set)
        self._labels_in: list[set[str]] = []
        for number, file in enumerate(stored.files):
            labels = {stored.headings[each].series for each in numbers_in(file.current)}
            self._labels_in.append(labels)
            for label in labels:
                self._files[label].add(number)
            for label in earlier.get(number, labels) - labels:
                self._left[label].add(number)

    def record(self) -> None:
        """Enter the renames and the peers in the feed."""
        stored, renamed = self._stored, {}
        for old, heir in stored.renamed.items():
            if self._took_the_place(heir, old):
                renamed[heir] = old
            elif self._has_grown(old):
                # The name is back, or an old file has come late, or it is a series of its own.
                pairs = (pair for pair in ((old, heir), (heir, old)) if self._may_follow(*pair))
                renamed |= dict(pair for pair in pairs if self._is_the_same(*pair))
            elif not self._are_together(old, heir):
                renamed[old] = heir
        stored.renamed = renamed
        renamed |= self._new_renames()
        stored.peers = sorted({*stored.peers, *self._peers()})

    def _new_renames(self) -> dict[str, str]:
        """The label that each one goes on as, if either is new or now reaches further back."""
        spans, before = self._spans, self._spans_before
        new = {n for n, span in spans.items() if n not in before or span.first < before[n].first}
        end = max((span.last for span in spans.values()), default=0)
        stopped = [
            label
            for label, span in spans.items()
            if (span.last < end or self._left[label]) and label not in self._stored.renamed
        ]
        candidates = list(spans) if new.intersection(stopped) else sorted(new)
        heirs = defaultdict(list)
        for old, heir in self._alike(stopped, candidates):
            if (old in new or heir in new) and self._may_follow(old, heir):
                heirs[old].append(heir)
        found = {}
        for old, own in heirs.items():
            sure = [heir for heir in dict.fromkeys(own) if self._is_the_same(old, heir)]
            if sure and not any(self._are_together(*pair) for pair in combinations(sure, 2)):
                found[old] = max(sure, key=lambda heir: spans[heir].last)
        return found

    def _peers(self) -> set[str]:
        """Lone labels that are different series: they shared a file, or differ side by side."""
        stored = self._stored
        lone = {each.series for each in stored.headings if each.is_lone and each.may_have_peers}
        lone = (lone & self._spans.keys()) - stored.renamed.keys()
        if stored.peers:  # this source is known to name its series
            return lone
        pairs = combinations(sorted(lone), 2)
        return lone if any(self._are_peers(*pair) for pair in pairs) else set()

    def _are_peers(self, one: str, other: str) -> bool:
        if self._took_the_place(one, other) or self._took_the_place(other, one):
            return True
        if _only_says_load(one) or _only_says_load(other):
            return False
        a, b = self._spans[one], self._spans[other]
        both = Span(max(a.first, b.first), min(a.last, b.last))
        hours = pd.concat([self._hourly(label, both) for label in (one, other)], axis=1).dropna()
        ours, theirs = hours[(hours != 0).any(axis=1)].to_numpy().T
        differ = ~np.isclose(ours, theirs, rtol=_ROUNDING, atol=0)
        return len(differ) >= _FEWEST_SIDE_BY_SIDE and bool(differ.mean() > 0.5)

    def _hourly(self, label: str, within: Span) -> pd.Series:
        """A label's mean power in each hour, so that labels of any step can be compared."""
        rows, headings = (
            self._reader.rows(self._headings[label], within).valued,
            self._stored.headings,
        )
        hours = (rows.time - field_of(headings, "stamps_end", rows)) // HOUR
        by_hour = pd.Series(rows.value * field_of(headings, "scale", rows)).groupby(hours)
        return by_hour.sum() if field_of(headings, "is_energy", rows).any() else by_hour.mean()

    def _has_grown(self, label: str) -> bool:
        return (
            label in self._spans_before and self._spans[label].last > self._spans_before[label].last
        )

    def _are_together(self, one: str, other: str) -> bool:
        return not self._files[one].isdisjoint(self._files[other])

    def _took_the_place(self, old: str, heir: str) -> bool:
        return not self._left[old].isdisjoint(self._files[heir])

    def _may_follow(self, old: str, heir: str) -> bool:
        if self._are_together(old, heir) or old == heir:
            return False
        a, b = self._spans[old], self._spans[heir]
        # Two sites of one standard profile look alike whenever the files of one come a little late.
        # Those files have no other series in common, and both sites have as long a history.
        beside = [
            set().union(*(self._labels_in[n] for n in self._files[each])) for each in (old, heir)
        ]
        is_one_source = not beside[0].isdisjoint(beside[1]) or all(
            len(each) == 1 for each in beside
        )
        may_be_late = not is_one_source and b.first - a.first < DAY and b.last - a.last < WEEK
        return self._took_the_place(old, heir) or (a.last < b.last and not may_be_late)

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
        is_namesake, is_replaced = (
            without_unit(old) == without_unit(heir),
            self._took_the_place(old, heir),
        )
        # A name that gains its unit has the same numbers, but they then mean something else.
        for scaled in (True, False) if is_namesake else (True,):
            times, keys = self._values(old, scaled=scaled)
            heirs_times, heirs_keys = self._values(heir, scaled=scaled)
            is_equal = np.isin(keys, heirs_keys)
            shared, equal = np.intersect1d(times, heirs_times), np.unique(times[is_equal])
            distinct = len(np.unique((keys - _spread(times))[is_equal]))
            fewest = 0 if is_namesake else 2 if is_replaced else _FEWEST_EQUAL
            if len(equal) >= _EQUAL_SHARE * len(shared) and distinct >= fewest:
                return True
        return is_namesake and is_replaced

    def _values(self, label: str, within: Span | None = None, scaled: bool = True) -> Ints:
        """In two rows: the times of the values other than 0, and a key for each time and value."""
        rows = self._reader.rows(self._headings[label], within).valued
        rows = rows[np.flatnonzero(rows.value)]
        rows = rows[np.argsort(rows.time)]
        numbers, positions = np.unique(rows.heading, return_inverse=True)
        scales = np.array([self._stored.headings[n].scale if scaled else 1 for n in numbers])
        # Single precision hides the noise of a change of unit.
        values = (rows.value * scales[positions]).astype(np.float32)
        return np.array([rows.time, _spread(rows.time) + values.view(np.uint32)])


def _only_says_load(label: str) -> bool:
    """A header such as `Load (MW)` or `kWh` names no site."""
    return is_only_unit(label) or not LOAD.sub("", words(without_unit(label))).strip()


def _spans_by_label(feed: StoredFeed) -> dict[str, Span]:
    spans: dict[str, Span] = {}
    for number, span in feed.spans.items():
        known = spans.get(label := feed.headings[number].series, span)
        spans[label] = Span(min(known.first, span.first), max(known.last, span.last))
    return spans


def _spread(times: Ints) -> Ints:
    """The minutes of the times, moved clear of the 32 bits that a value takes in a key."""
    return times // 60 << 32
