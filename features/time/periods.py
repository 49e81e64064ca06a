"""The user's named periods and days to ignore, as a number for each day."""

import numpy as np

from ridgecast.arrays import Ints
from ridgecast.config.calendar import CalendarSettings
from ridgecast.local_time import day_number

# The number of the days that the user wants no model to learn from.
IGNORED = -1
# The number of the days in no period. Named periods count from 1, in the order of the settings.
ORDINARY = 0


def period_of(days: Ints, settings: CalendarSettings) -> Ints:
    """(days,) the number of each day's period.

    Where ranges overlap the shorter one holds, as for a shutdown within a school term. A day that
    is to be ignored is ignored in any period.
    """
    named = [
        (first, last, number)
        for number, ranges in enumerate(settings.periods.values(), 1)
        for first, last in ranges
    ]
    named.sort(key=lambda each: each[1] - each[0], reverse=True)
    ignored = [(first, last, IGNORED) for first, last in settings.ignore]
    periods = np.full(len(days), ORDINARY)
    for first, last, number in named + ignored:
        periods[(days >= day_number(first)) & (days <= day_number(last))] = number
    return periods
