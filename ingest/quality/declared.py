"""What the user's calendar and inputs tell the checks of load."""

from dataclasses import dataclass

import numpy as np

from ridgecast.arrays import Flags, Ints, runs
from ridgecast.ingest.regularity import DAY


@dataclass(frozen=True)
class DeclaredDays:
    """For each day from `first_day` on, its period's number and whether the site may be shut."""

    first_day: int
    periods: Ints
    may_be_shut: Flags

    @property
    def spells(self) -> Ints:
        """A number for each run of days that are alike in both."""
        changes = (np.diff(self.periods) != 0) | np.diff(self.may_be_shut)
        return np.append(0, np.cumsum(changes))

    def rows(self, clock: Ints) -> Ints:
        """The position of the day of each time, which is given in seconds on the local clock."""
        return clock // DAY - self.first_day


@dataclass(frozen=True)
class Announced:
    """The intervals in which an input announces load that would otherwise look like a fault.

    Attributes
    ----------
    edges : (intervals + 1,) the seconds since 1970 at which the intervals begin and end.
    unusual : (intervals,) whether an input is unusual, and known to tell of the load.
    held : (intervals,) whether an input has not changed since it took an unusual value.
    """

    edges: Ints
    unusual: Flags
    held: Flags

    def at(self, seconds: Ints) -> tuple[Flags, Flags]:
        """`unusual` and `held` at some times. Both are false outside the intervals."""
        rows = np.searchsorted(self.edges, seconds, side="right")
        return np.pad(self.unusual, 1)[rows], np.pad(self.held, 1)[rows]

    def covers(self, seconds: Ints, left_out: Flags) -> Flags:
        """Which values are announced, given those that the checks would leave out.

        An outage may last until its flag is no longer unusual. So a run of faults that began as
        announced stays so for as long as the input stays as it is.
        """
        unusual, held = self.at(seconds)
        first, _ = runs(np.diff(left_out, prepend=False))
        return np.asarray(unusual | (left_out & held & unusual[first]))
