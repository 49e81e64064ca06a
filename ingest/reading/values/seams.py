"""The load between the last reading of a register in one file and the first in the next."""

from collections.abc import Iterator, Sequence
from datetime import timedelta
from typing import NamedTuple

import numpy as np
import pandas as pd

from ridgecast.ingest.reading.values.rises import JUMP, longest_shared


class Standing(NamedTuple):
    """A series' registers at a second since 1970: those that are added and taken, in MWh."""

    second: int
    added: float
    taken: float

    @property
    def net(self) -> float:
        return self.added - self.taken


class RegisterEnds(NamedTuple):
    """The first and last standing in a file, its step in seconds, and its highest load in MW."""

    first: Standing
    last: Standing
    step: int
    peak: float


Ends = dict[str, RegisterEnds]  # those of one file, by series


def outer_ends(files: Sequence[Ends]) -> Ends:
    """Those of all the files taken as one, which has the step of the longest."""
    whole = {}
    for series in dict.fromkeys(series for file in files for series in file):
        each = [file[series] for file in files if series in file]
        firsts, lasts, _, peaks = zip(*each, strict=True)
        longest = max(each, key=lambda ends: ends.last.second - ends.first.second)
        whole[series] = RegisterEnds(min(firsts), max(lasts), longest.step, max(peaks))
    return whole


def finest_step(ends: Ends) -> timedelta:
    return timedelta(seconds=min(each.step for each in ends.values()))


def neighbours(own: Ends, files: Sequence[Ends]) -> Iterator[tuple[str, int]]:
    """For each series, the positions of the nearest files that begin earlier and that end later."""
    for series, (first, last, *_) in own.items():
        ends = {at: file[series] for at, file in enumerate(files) if series in file}
        if before := [at for at in ends if ends[at].first.second < first.second]:
            yield series, max(before, key=lambda at: ends[at].last)
        if after := [at for at in ends if ends[at].last.second > last.second]:
            yield series, min(after, key=lambda at: ends[at].first)


def with_seams(table: pd.DataFrame, own: Sequence[Ends], files: Sequence[Ends]) -> pd.DataFrame:
    """The table of some files, its `own`, with the intervals up to their neighbours among `files`.

    Without them, a file for each day would leave the last interval of every day missing.
    """
    whole = outer_ends(files) if any(own) else {}
    rows = [
        (series, *interval)
        for file in own
        for series, at in neighbours(file, files)
        for interval in _between(file[series], files[at][series], whole[series].peak)
    ]
    if not rows:
        return table
    keys = ["series", "time"]
    seams = pd.DataFrame(rows, columns=[*keys, "value"]).drop_duplicates(keys)
    seams["time"] = pd.to_datetime(seams["time"], unit="s", utc=True).astype(table["time"].dtype)
    is_blank = table["value"].isna() & table.set_index(keys).index.isin(seams.set_index(keys).index)
    seams = table.iloc[[0] * len(seams)].set_axis(seams.index).assign(**seams)
    return pd.concat([table[~is_blank], seams]).sort_values(keys, ignore_index=True)


def _between(one: RegisterEnds, other: RegisterEnds, peak: float) -> Iterator[tuple[int, float]]:
    earlier, later = sorted([one, other])
    step = min(earlier.step, later.step)
    gap, added, taken = np.subtract(later.first, earlier.last)
    is_near = 0 < gap <= longest_shared(step) and not gap % step
    if is_near and min(added, taken) >= 0 and (added + taken) * 3600 / gap <= JUMP * peak:
        for second in range(earlier.last.second, later.first.second, step):
            yield second, round((added - taken) * 3600 / gap, 12)
