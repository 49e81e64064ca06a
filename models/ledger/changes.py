"""The changes of level that a ledger has recorded, and which of its errors outlive them."""

from typing import NamedTuple

import numpy as np

from ridgecast.arrays import Flags, Floats
from ridgecast.models.ledger.ledger import Ledger


class Change(NamedTuple):
    """A level that began at the cell `start`, counted from 1970, and the day it was `noticed`."""

    start: int
    noticed: int


def changes_in(level_start: Floats, first_day: int) -> list[Change]:
    """The changes in order, from that column (origins,) of a ledger that begins on `first_day`."""
    rows = np.flatnonzero(~np.isnan(level_start))
    starts, firsts = np.unique(level_start[rows], return_index=True)
    return [
        Change(int(start), first_day + int(row))
        for start, row in zip(starts, rows[firsts], strict=True)
    ]


class CountedRows:
    """Which of a ledger's errors say something of the next ones, for weights and calibration."""

    def __init__(self, ledger: Ledger, ahead: int, slots: int) -> None:
        self._is_scored, self._first_day = ledger.is_scored, ledger.first_day
        self._changes = changes_in(ledger.level_start, ledger.first_day)
        self._ahead, self._slots = ahead, slots
        self._restart = np.where(ledger.is_restart, ledger.level_start, 0)

    def at(self, row: int) -> Flags:
        """(origins,) those that count at the origin in `row`.

        Forecasts that a change overtook before it was noticed do not. Nor do those of a load with
        another shape, such as a pump's while it stood idle and was forecast exactly.
        """
        counts = self._is_scored & (self._restart == self._restart[row])
        for start, noticed in self._changes:
            if (stop := noticed - self._first_day) <= row:
                counts[max(start // self._slots - self._ahead - self._first_day, 0) : stop] = False
        return counts
