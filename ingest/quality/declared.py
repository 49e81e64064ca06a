"""What the user's calendar tells the checks of load."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ridgecast.arrays import Flags, Ints
from ridgecast.local_time import DAY, nanoseconds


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

    def rows(self, local_times: pd.DatetimeIndex) -> Ints:
        return nanoseconds(local_times.tz_localize(None)) // DAY - self.first_day
