"""The load between the last reading of a register in one file and the first in the next."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ridgecast.ingest.reading import Reading
from ridgecast.ingest.reading.result import TIME_DTYPE, RegisterEnds
from ridgecast.ingest.reading.values.rises import JUMP, longest_shared
from ridgecast.ingest.store.manifest import StoredFile


def neighbours(reading: Reading, files: Sequence[StoredFile]) -> Iterator[tuple[str, int]]:
    """For each series, the numbers of the nearest files that begin earlier and that end later."""
    for series, own in reading.register_ends.items():
        ends = {
            n: f.register_ends[series] for n, f in enumerate(files) if series in f.register_ends
        }
        if before := [n for n in ends if ends[n].first.second < own.first.second]:
            yield series, max(before, key=lambda number: ends[number].last)
        if after := [n for n in ends if ends[n].last.second > own.last.second]:
            yield series, min(after, key=lambda number: ends[number].first)


def with_seams(reading: Reading, files: Sequence[StoredFile]) -> Reading:
    """The reading, and its intervals up to its neighbours.

    Without them, a file for each day would leave the last interval of every day missing.
    """
    rows = []
    for series, number in neighbours(reading, files):
        earlier, later = sorted(
            [reading.register_ends[series], files[number].register_ends[series]]
        )
        peak = max(
            each.register_ends[series].peak for each in files if series in each.register_ends
        )
        rows += [(series, *interval) for interval in _between(earlier, later, peak)]
    if not rows:
        return reading
    seams = pd.DataFrame(rows, columns=["series", "time", "value"])
    seams["time"] = pd.to_datetime(seams["time"], unit="s", utc=True).astype(TIME_DTYPE)
    table = reading.table
    seams = table.iloc[[0] * len(seams)].reset_index(drop=True).assign(**seams)
    table = pd.concat([table, seams]).sort_values(["series", "time"], kind="stable")
    return replace(reading, table=table.drop_duplicates(["series", "time"], keep="last"))


def _between(
    earlier: RegisterEnds, later: RegisterEnds, peak: float
) -> Iterator[tuple[int, float]]:
    step = min(earlier.step, later.step)
    gap, added, taken = np.subtract(later.first, earlier.last)
    is_near = 0 < gap <= longest_shared(step) and not gap % step
    if is_near and min(added, taken) >= 0 and (added + taken) * 3600 / gap <= JUMP * peak:
        for second in range(earlier.last.second, later.first.second, step):
            yield second, round((added - taken) * 3600 / gap, 12)
