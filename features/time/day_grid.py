"""Local days cut into equal slots, on which all features are laid out.

An *interval* is a real stretch of time, one forecast step long. A *slot* is a time of day on the
local clock, and a *cell* is one slot of one day. Every day has the same number of cells, even when
the clock changes: the cells of a skipped hour have no interval, and those of a repeated hour have
two. Days are numbered from 1970, and instants are nanoseconds since 1970 UTC.
"""

import numpy as np
import pandas as pd

from ridgecast.arrays import Ints
from ridgecast.features.sharing import shared
from ridgecast.local_time import DAY, HOUR, local_clock, local_instants, zoned_times


def day_rows(first_day: int, start_day: int, stop_day: int) -> slice:
    """The rows from `start_day` to before `stop_day`, in an array that begins with `first_day`."""
    return slice(max(start_day - first_day, 0), max(stop_day - first_day, 0))


class DayGrid:
    """The cells and the real intervals of the days from `first_day` to before `stop_day`.

    The intervals start `phase` after those of the local clock, and belong to the day they start on.

    Attributes
    ----------
    days : (days,) the number of each day.
    step : the length of an interval in nanoseconds.
    slots, per_hour, size : the number of cells in a day, in an hour, and in all.
    midnights : (days + 1,) the instants at which the days begin, and at which the last one ends.
    starts : (intervals,) the instant at which each interval begins.
    cell_of, day_of : (intervals,) each interval's cell, and the row of its day.
    exists : (cells,) false in an hour that the clock skips.
    interval_of : (cells,) each cell's first interval. A skipped cell borrows the one before it.
    cell_starts, cell_ends : (cells,) the instants at which that interval begins and ends.
    day_ends : (cells,) the instant at which each cell's day ends.
    """

    def __init__(
        self, first_day: int, stop_day: int, timezone: str, step: str, phase: int = 0
    ) -> None:
        self.first_day, self.timezone, self.phase = first_day, timezone, phase
        self.days = np.arange(first_day, stop_day)
        self.step = int(pd.Timedelta(step).value)
        self.slots = DAY // self.step
        self.per_hour = HOUR // self.step
        self.size = len(self.days) * self.slots

        self.midnights = local_instants(np.arange(first_day, stop_day + 1), 0, timezone)
        self.starts = np.arange(self.midnights[0] + phase, self.midnights[-1], self.step)
        clock = local_clock(self.times(self.starts))
        self.cell_of = np.clip((clock - first_day * DAY) // self.step, 0, self.size - 1)
        reached = np.maximum.accumulate(self.cell_of)
        # For each cell, the first interval that lies in it or after it.
        following = np.minimum(np.searchsorted(reached, np.arange(self.size)), len(reached) - 1)
        self.exists = self.cell_of[following] == np.arange(self.size)
        self.interval_of = np.maximum(following - ~self.exists, 0)
        self.cell_starts = self.starts[self.interval_of]
        self.cell_ends = self.cell_starts + self.step
        self.day_of = self.cell_of // self.slots
        self.day_ends = np.repeat(self.midnights[1:] + phase, self.slots)

    @shared
    def instants_at(self, minute: int) -> Ints:
        """(days,) when the local clock first reaches `minute` past midnight on each day."""
        return local_instants(self.days, minute, self.timezone)

    def times(self, instants: Ints) -> pd.DatetimeIndex:
        return zoned_times(instants, self.timezone)

    def moment(self, instant: int) -> str:
        """An instant as the local date and time, for messages."""
        return f"{self.times(np.array([instant]))[0]:%Y-%m-%d %H:%M}"

    def cells(self, days: Ints, count: int = 1) -> Ints:
        """(len(days), count × slots) the cells of `count` days from each of the `days` on."""
        return (days[:, None] - self.first_day) * self.slots + np.arange(count * self.slots)

    def ended_cells(self, instants: Ints) -> Ints:
        """How many cells have ended by each instant."""
        return np.searchsorted(self.cell_ends, instants, side="right")

    def intervals(self, day: int) -> Ints:
        """The positions of a day's intervals, which cover 23, 24 or 25 hours."""
        row = day - self.first_day
        return np.arange(*np.searchsorted(self.starts, self.midnights[row : row + 2]))


@shared
def shared_grid(first_day: int, stop_day: int, timezone: str, step: str, phase: int) -> DayGrid:
    """The one read-only grid for all series that have these days."""
    return DayGrid(first_day, stop_day, timezone, step, phase)
