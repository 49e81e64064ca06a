"""Checkpoints, which spare a day's run from judging the old values of a series again.

A checkpoint holds the verdicts of the checks in `habits` on the older values, with a digest of all
that went into them. If those values are still the same, only the last months are judged. The first
of these months lack their own past, so their verdicts must agree with the stored ones for as long
as any check looks back. From there on, the checks see just what they would see in the whole series.

A checkpoint is only a cache. If it is missing, damaged or does not fit, all values are judged.
"""

from collections.abc import Sequence, Set
from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from typing import Literal, NamedTuple, Self

import numpy as np
import pandas as pd
from pydantic import BaseModel, NonNegativeInt, ValidationError

from ridgecast.atomic import write_text
from ridgecast.ingest.quality.habits import (
    BITS,
    DAYS_LOOKED_AHEAD,
    DAYS_LOOKED_BACK,
    LEVEL_SHIFT,
    Check,
    Verdicts,
    is_left_out,
    verdicts_on,
)
from ridgecast.ingest.quality.timeline import DAYS_OF_HABIT, Timeline
from ridgecast.ingest.regularity import DAY
from ridgecast.source import source_digest

# A checkpoint leaves out this many days before the origin, as their values may yet be revised.
_REVISABLE_DAYS = 14
# A checkpoint is written anew once it would reach this many days further.
_DAYS_BETWEEN_WRITES = 14
# The checks learn a series' habits on this many days before those whose verdicts must agree.
_WARM_UP_DAYS = 2 * DAYS_OF_HABIT


class _Positions(NamedTuple):
    """Where, among the values of a timeline, the stretches of a checkpoint begin and end.

    The values from `judged_from` on are judged again. From `agrees_from` to `settled` the new
    verdicts must equal the stored ones, and after that they replace them. Later values can change
    no verdict before `settled`, as long as all up to `unchanged` stay as they are.
    """

    judged_from: NonNegativeInt
    agrees_from: NonNegativeInt
    settled: NonNegativeInt
    unchanged: NonNegativeInt


class _Entry(BaseModel):
    """The settled verdicts on one timeline, in runs: `verdicts[i]` holds `lengths[i]` times."""

    positions: _Positions
    verdicts: list[int]
    lengths: list[int]
    digest: str = ""

    @classmethod
    def of(cls, positions: _Positions, verdicts: Verdicts) -> Self:
        settled = verdicts[: positions.settled]
        firsts = np.flatnonzero(np.diff(settled, prepend=-1))
        lengths = np.diff(firsts, append=len(settled))
        return cls(positions=positions, verdicts=settled[firsts].tolist(), lengths=lengths.tolist())


class _Document(BaseModel):
    """A series has several timelines if it has several steps, or if its calendar has periods."""

    format: Literal[1]
    timelines: dict[str, _Entry]


class Checkpoint:
    """The checkpoint in the file at `path`, of one column of a section, seen from an `origin`."""

    def __init__(self, path: Path, section: str, origin: pd.Timestamp) -> None:
        self._path, self._section, self._origin = path, section, int(origin.timestamp())
        self._stored: dict[str, _Entry] = {}
        self._current: dict[str, _Entry] = {}
        with suppress(OSError, ValidationError):
            self._stored = _Document.model_validate_json(path.read_bytes()).timelines

    def verdicts_on(self, line: Timeline, checks: Sequence[Check], off: Set[str]) -> Verdicts:
        """Give the verdicts of `habits.verdicts_on`, and note them for the next run."""
        key = f"{line.seconds[0]}+{line.step.total_seconds():.0f}"
        entry = self._stored.get(key)
        verdicts = None
        if entry and entry.digest == self._digest(entry, line, off):
            verdicts = _resumed(entry, line, checks, off)
        if verdicts is None:
            entry, verdicts = None, verdicts_on(line, checks, off)

        revisable_from = min(self._origin, line.seconds[-1]) - _REVISABLE_DAYS * DAY
        reached = line.seconds[entry.positions.unchanged - 1] if entry else -np.inf
        if revisable_from - reached > _DAYS_BETWEEN_WRITES * DAY:
            unchanged = int(np.searchsorted(line.seconds, revisable_from))
            if positions := _positions(line, verdicts, unchanged):
                entry = _Entry.of(positions, verdicts)
                entry.digest = self._digest(entry, line, off)
        if entry:
            self._current[key] = entry
        return verdicts

    def save(self) -> None:
        """Write the checkpoint if it has changed. A file that cannot be written is passed over."""
        if self._current and self._current != self._stored:
            with suppress(OSError):
                write_text(
                    _Document(format=1, timelines=self._current).model_dump_json(), self._path
                )

    def _digest(self, entry: _Entry, line: Timeline, off: Set[str]) -> str:
        """A digest of the entry itself, and of the code, settings and values that it rests on."""
        code = source_digest("ingest", "arrays.py", "weather_limits.py")
        stated = [code, self._section, sorted(off), entry.model_dump_json(exclude={"digest"})]
        digest = sha256(repr(stated).encode())
        older = slice(entry.positions.unchanged)
        for column in (line.seconds, line.clock, line.values):
            digest.update(np.ascontiguousarray(column[older]).data)
        # The checks ask only where these two change, whatever their numbers.
        for column in (line.origin, line.spell):
            digest.update((np.diff(column[older]) != 0).tobytes())
        return digest.hexdigest()[:32]


def _resumed(
    entry: _Entry, line: Timeline, checks: Sequence[Check], off: Set[str]
) -> Verdicts | None:
    """The verdicts on all values from judging the recent ones, or None if the two disagree."""
    judged_from, agrees_from, settled, _ = entry.positions
    stored = np.repeat(np.array(entry.verdicts, np.uint8), entry.lengths)
    # The first value stays, as hours count from it and would otherwise be rounded differently.
    chosen = np.append(0, np.arange(judged_from, len(line)))
    verdicts = np.zeros(len(line), np.uint8)
    verdicts[chosen] = verdicts_on(line.at(chosen), checks, off)
    if not np.array_equal(verdicts[agrees_from:settled], stored[agrees_from:]):
        return None
    verdicts[:settled] = stored
    return verdicts


def _positions(line: Timeline, verdicts: Verdicts, unchanged: int) -> _Positions | None:
    """Lay out a checkpoint of the first `unchanged` values, or give None if they are too few.

    Only days on which the accepted values vary are counted. Every check sees such a day, so its
    look back does not pass over it, and no run of equal values outlasts it.
    """
    accepted = np.flatnonzero(~is_left_out(verdicts[:unchanged]))
    days = line.day[accepted]
    varies = (np.diff(days) == 0) & (np.diff(line.values[accepted]) != 0)
    # The position of the first value of each such day.
    day_starts = np.searchsorted(line.day, np.unique(days[1:][varies]))

    last = settled = len(day_starts) - DAYS_LOOKED_AHEAD
    # A level shift rescales the habits that the next one is measured by, so a chain of them can
    # reach back without limit. The days that must agree are the latest that are free of shifts.
    shifts = np.flatnonzero(verdicts[:unchanged] & BITS[LEVEL_SHIFT])
    for day in np.searchsorted(day_starts, shifts[::-1], side="right") - 1:
        if last - DAYS_LOOKED_BACK <= day < last:
            last = day
    first = last - DAYS_LOOKED_BACK
    if first <= _WARM_UP_DAYS:
        return None
    judged_from, agrees_from = day_starts[[first - _WARM_UP_DAYS, first]].tolist()
    return _Positions(judged_from, agrees_from, int(day_starts[settled]), unchanged)
