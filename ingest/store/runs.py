"""Runs of parts, each sorted by heading.

An ingest adds one run, which takes in the latest earlier ones unless they are much larger. So it
seldom rewrites old rows, and yet a series is spread over only a few parts.
"""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from ridgecast.ingest.record import Rows
from ridgecast.ingest.store.format_1 import translated_rows
from ridgecast.ingest.store.manifest import Part, Span
from ridgecast.ingest.store.parts import PART_ROWS, read_columns


class RunReader:
    """Reads rows by heading. It keeps each run's last part, so neighbours cost no second read."""

    def __init__(self, folder: Path, runs: Sequence[list[Part]]) -> None:
        self._folder, self._runs = folder, runs
        self._last_read: dict[int, tuple[Part, Rows]] = {}

    def rows(self, headings: Iterable[int], within: Span | None = None) -> Rows:
        """The rows of some headings, each in the order in which they were stored."""
        found = (self._in_run(at, n, within) for n in headings for at in range(len(self._runs)))
        return Rows.join([rows for rows in found if rows is not None])

    def _in_run(self, at: int, heading: int, within: Span | None) -> Rows | None:
        run = self._runs[at]
        position = bisect_right(run, heading, key=lambda part: part.headings[1])
        if position == len(run) or (part := run[position]).headings[0] > heading:
            return None
        if (
            within
            and part.span
            and (part.span.last < within.first or within.last < part.span.first)
        ):
            return None
        # Threads may share a reader, so what was last read is looked up only once.
        last_part, rows = self._last_read.get(at, (None, None))
        if rows is None or last_part is not part:
            columns = read_columns(self._folder / part.name)
            rows = Rows.of(**columns) if part.span else translated_rows(columns, part)
            self._last_read[at] = part, rows
        first, stop = np.searchsorted(rows.heading, np.array([heading, heading + 1], np.int32))
        rows = rows[first:stop]
        return rows[(rows.time >= within.first) & (rows.time <= within.last)] if within else rows


def runs_to_keep(runs: Sequence[list[Part]], new_rows: int) -> int:
    """How many of the oldest runs stay as they are when a run of so many rows is added."""
    kept = len(runs)
    # Parts of format 1 count no rows, so they are all taken in.
    while kept and (size := sum(part.rows for part in runs[kept - 1])) <= max(
        2 * new_rows, PART_ROWS
    ):
        kept, new_rows = kept - 1, new_rows + size
    return kept
