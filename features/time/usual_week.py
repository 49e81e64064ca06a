"""Past values as they would have been had the week run as usual.

A model learns what its lags say on each weekday. It is misled by a Saturday's load where it has
always had a working day's, and the other way round, as around a worked weekend day.
"""

from collections.abc import Callable

import numpy as np

from ridgecast.arrays import Floats, Ints
from ridgecast.features.time.calendar import Calendar

# Enough weeks to even out the noise of single days, and still of this season.
_WEEKS_COMPARED = 4


def as_on_weekdays(
    calendar: Calendar, cells: Ints, weekdays: Ints, slots: int
) -> Callable[[Floats], Floats]:
    """A function that takes the `cells` of any values, as if their days were those `weekdays`.

    A day that plays another part is shifted by how the two parts differed in the weeks before it,
    which keeps its news of the level. All working days play the same part.
    """
    parts = np.where(np.isin(np.arange(7), calendar.customs.weekend), np.arange(7), -1)
    days, slot = np.divmod(cells, slots)
    played, wanted = parts[calendar.weekday], np.broadcast_to(parts[weekdays], cells.shape)
    unlike = played[days] != wanted
    weeks_before = days[unlike, None] - 7 * np.arange(1, _WEEKS_COMPARED + 1)
    candidates = np.maximum(weeks_before[:, :, None] - np.arange(7), 0)

    def last_cells_of(part: Ints) -> Ints:
        found = np.argmax(played[candidates] == part[:, None, None], axis=2)
        return np.maximum(weeks_before - found, 0) * slots + slot[unlike, None]

    as_wanted, as_played = last_cells_of(wanted[unlike]), last_cells_of(played[days[unlike]])

    def take(values: Floats) -> Floats:
        taken = values[cells]
        taken[unlike] += (values[as_wanted] - values[as_played]).mean(axis=1)
        return taken

    return take
