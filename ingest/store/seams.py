"""The load between the last reading of a register in one file and the first in the next."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ridgecast.ingest.reading import Reading
from ridgecast.ingest.reading.result import TIME_DTYPE, RegisterEnds
from ridgecast.ingest.reading.values.registers import longest_shared
from ridgecast.ingest.store.manifest import StoredFile


def with_seams(reading: Reading, files: Sequence[StoredFile]) -> Reading:
    """The reading, and its intervals up to the nearest files before and after it.

    Without them, a file for each day would leave the last interval of every day missing.
    """
    rows = []
    for series, own in reading.register_ends.items():
        others = [file.register_ends[series] for file in files if series in file.register_ends]
        before = [each for each in others if each.first.second < own.first.second]
        after = [each for each in others if each.last.second > own.last.second]
        pairs = [(max(before, key=lambda each: each.last), own)] if before else []
        pairs += [(own, min(after))] if after else []
        rows += [(series, *interval) for pair in pairs for interval in _between(*pair)]
    if not rows:
        return reading
    seams = pd.DataFrame(rows, columns=["series", "time", "value"])
    seams["time"] = pd.to_datetime(seams["time"], unit="s", utc=True).astype(TIME_DTYPE)
    table = reading.table
    seams = table.iloc[[0] * len(seams)].reset_index(drop=True).assign(**seams)
    table = pd.concat([table, seams]).sort_values(["series", "time"], kind="stable")
    return replace(reading, table=table.drop_duplicates(["series", "time"], keep="last"))


def _between(earlier: RegisterEnds, later: RegisterEnds) -> Iterator[tuple[int, float]]:
    step = min(earlier.step, later.step)
    gap, added, taken = np.subtract(later.first, earlier.last)
    if 0 < gap <= longest_shared(step) and not gap % step and min(added, taken) >= 0:
        for second in range(earlier.last.second, later.first.second, step):
            yield second, round((added - taken) * 3600 / gap, 12)
