"""The user's named periods and days to ignore, as a number for each day."""

import numpy as np

from ridgecast.arrays import Ints
from ridgecast.config.calendar import CalendarSettings
from ridgecast.local_time import day_number

# The named periods count from 1, in the order of the settings.
IGNORED, ORDINARY = -1, 0


def period_of(days: Ints, settings: CalendarSettings) -> Ints:
    """Where ranges overlap the shorter holds, as for a shutdown within a term. `ignore` wins."""
    named = [(*ends, n) for n, each in enumerate(settings.periods.values(), 1) for ends in each]
    named.sort(key=lambda each: each[1] - each[0], reverse=True)
    periods = np.full(len(days), ORDINARY)
    for first, last, number in [*named, *((*ends, IGNORED) for ends in settings.ignore)]:
        periods[(days >= day_number(first)) & (days <= day_number(last))] = number
    return periods
