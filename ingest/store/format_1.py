"""Stores of format 1, which held values in standard units instead of what the sources said.

They are translated as they are loaded, and written anew by the next ingest that has rows to add.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ridgecast.ingest.interpreting.rises import JUMP, longest_shared
from ridgecast.ingest.record import DTYPES, Block, Heading, Rows, highest_in_group
from ridgecast.ingest.regularity import HOUR
from ridgecast.ingest.store.manifest import (
    FORMAT,
    LastReading,
    Manifest,
    Part,
    StoredFeed,
    StoredFile,
    as_ranges,
)


def translated_manifest(content: dict[str, Any]) -> Manifest:
    feeds = {key: _feed(feed) for key, feed in content.get("feeds", {}).items()}
    return Manifest(format=FORMAT, feeds=feeds)


def _feed(old: dict[str, Any]) -> StoredFeed:
    """Each series gets two headings: one for values of a stated unit, and one for the others."""
    entries, feed, run = old.get("files", []), StoredFeed(), []
    feed.files = [StoredFile(**entry, last_readings=_last_readings(entry)) for entry in entries]
    headings_of_files: list[list[int]] = [[] for _ in entries]
    for name, series in old.get("series", {}).items():
        # The first releases noted neither a series' files nor where its unit came from.
        is_early = series.get("files") is None
        by_pattern = (n for n, file in enumerate(feed.files) if file.pattern in series["patterns"])
        numbers = list(by_pattern) if is_early else series["files"]
        if any(feed.files[number].last_readings for number in numbers):
            feed.registers[name] = True
        # A lone series had the name of each file's own column.
        labels = {number: name or entries[number].get("lone_column", "") for number in numbers}
        first, firsts = len(feed.headings), {}
        for label in dict.fromkeys(labels.values()):
            heading = Heading(
                series=label,
                is_lone=not name,
                unit_stated=None if is_early else True,
                derived_from="register" if name in feed.registers else "values",
            )
            firsts[label] = len(feed.headings)
            feed.headings += [heading, replace(heading, unit_stated=False)]
        by_file = {number: firsts[label] for number, label in labels.items()}
        headings = first, len(feed.headings)
        run.append(Part(name=series["part"], headings=headings, heading_of_file=by_file))
        for number, stated in by_file.items():
            headings_of_files[number] += [stated, stated + 1]
    for file, own in zip(feed.files, headings_of_files, strict=True):
        file.headings = file.current = as_ranges(own)
    feed.runs = [run] if run else []
    return feed


def _last_readings(entry: dict[str, Any]) -> dict[str, LastReading]:
    ends = entry.get("register_ends", {}).items()
    return {name: LastReading._make([*last, *rest]) for name, (_, last, *rest) in ends}


def translated_rows(columns: dict[str, np.ndarray], part: Part) -> Rows:
    """A file's last edition becomes 0 and its others negative, as later ingests count from 1."""
    rows = Rows.of(**{name: column for name, column in columns.items() if name in DTYPES})
    last = highest_in_group(rows.file.astype(np.int64), rows.edition, np.ones(len(rows), bool))
    firsts = np.full(rows.file.max(initial=0) + 1, part.headings[0])
    for number in np.unique(rows.file).tolist():
        firsts[number] = part.heading_of_file.get(number, part.headings[0])
    rows = rows.assign(
        # Where no edition was noted, no row is known to be of the last.
        edition=rows.edition - last if "edition" in columns else -1,
        heading=firsts[rows.file] + ~np.asarray(columns.get("unit_stated", True)),
    )
    rows = rows[~columns["outdated"]] if "outdated" in columns else rows
    return rows[np.argsort(rows.heading, kind="stable")]


def bridges(blocks: Sequence[Block], files: Sequence[StoredFile]) -> Iterator[tuple[int, Block]]:
    """The load from a register's last reading in a file of format 1 to its first in these blocks.

    Each comes with the number of that file, which may be gone. Its readings were not stored, so
    nothing else can give this load.
    """
    ended = {number: file.last_readings for number, file in enumerate(files) if file.last_readings}
    by_series: dict[str, list[Block]] = {}
    for heading, rows, place in blocks if ended else ():
        if heading.is_energy and len(rows := rows[rows.value > 0]):
            in_order = Block(heading, rows[np.argsort(rows.time)], place)
            by_series.setdefault(heading.series, []).append(in_order)
    for name, own in by_series.items():
        is_lone, began = own[0].heading.is_lone, min(block.rows.time[0] for block in own)
        heading = Heading(series=name, is_lone=is_lone, derived_from="register")
        for number, readings in ended.items():
            last = readings.get(name) or (readings.get("") if is_lone else None)
            if last and last.second < began <= last.second + longest_shared(last.step):
                yield number, Block(heading, _bridge(last, began, own))


def _bridge(last: LastReading, began: int, blocks: list[Block]) -> Rows:
    starts = np.arange(last.second, began, last.step)
    end = starts[-1] + last.step
    levels = {
        (heading.channel, heading.sign): heading.scale * np.interp(end, rows.time, rows.value)
        for heading, rows, _ in blocks
        if rows.time[0] <= end <= rows.time[-1]
    }
    added = sum(level for (_, sign), level in levels.items() if sign >= 0) - last.added
    taken = sum(level for (_, sign), level in levels.items() if sign < 0) - last.taken
    per_hour = HOUR / (end - last.second)
    goes_on = min(added, taken) > -1e-9 and (added + taken) * per_hour <= JUMP * last.peak
    power = round((added - taken) * per_hour, 11)
    return Rows.of(starts if goes_on else starts[:0], value=power, step_seconds=last.step)
