"""What the user's calendar tells the checks of load."""

from dataclasses import dataclass

import numpy as np

from ridgecast.arrays import Flags, Ints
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
