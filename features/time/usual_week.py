"""Past values as they would have been if the week had run as usual.

A model learns what its lags mean on each weekday. Around a worked weekend day it would be misled,
by a Saturday's load where it has always had a working day's, or the other way round.
"""

import numpy as np

from ridgecast.arrays import Floats, Ints
from ridgecast.features.time.calendar import WORKING, Calendar
from ridgecast.features.time.spans import USUAL_DAYS


class AsOnWeekdays:
    """Reads some `cells` of any values as if their days had been the given `weekdays`.

    A cell whose day was of another type is shifted by the mean difference between the two types in
    the weeks before it. So it still shows whether the level was high or low on that day.

    `cells` may have any shape, and `weekdays` must broadcast to it.
    """

    def __init__(self, calendar: Calendar, cells: Ints, weekdays: Ints, slots: int) -> None:
        week = np.arange(7)
        type_of_weekday = np.where(np.isin(week, calendar.customs.weekend), week, WORKING)
        type_of_day = type_of_weekday[calendar.weekday]
        days, slot = np.divmod(cells, slots)
        wanted_type = np.broadcast_to(type_of_weekday[weekdays], cells.shape)
        self._cells = cells
        self._differs = differs = type_of_day[days] != wanted_type

        # (differing cells, weeks), and then (differing cells, weeks, the seven days up to each)
        weeks_before = days[differs, None] - np.arange(7, USUAL_DAYS + 1, 7)
        candidates = np.maximum(weeks_before[:, :, None] - week, 0)

        def cells_to_compare(day_type: Ints) -> Ints:
            """In each of those weeks, the same slot of the last day of a type."""
            days_back = np.argmax(type_of_day[candidates] == day_type[:, None, None], axis=2)
            return np.maximum(weeks_before - days_back, 0) * slots + slot[differs, None]

        self._of_wanted_type = cells_to_compare(wanted_type[differs])
        self._of_actual_type = cells_to_compare(type_of_day[days[differs]])

    def __call__(self, values: Floats) -> Floats:
        """Read `values` (cells,). The result has the shape of the `cells`."""
        taken = values[self._cells]
        if len(self._of_wanted_type):
            differences = values[self._of_wanted_type] - values[self._of_actual_type]
            taken[self._differs] += differences.mean(axis=1)
        return taken
