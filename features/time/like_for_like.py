"""Past values as they would have been if every day had been in one period.

Lags from a shutdown say little about the first day after it, and the other way round. So each
stretch of days in another period is replaced. It starts from the profile of the days before it, and
then follows its own changes. Those are damped by the ratio of the two periods' loads, since the
changes of a site that is nearly shut say little about its ordinary load.
"""

from itertools import pairwise

import numpy as np

from ridgecast.arrays import Floats, Ints
from ridgecast.features.time.calendar import WORKING, Calendar
from ridgecast.features.time.periods import IGNORED


def day_types(calendar: Calendar) -> Ints:
    """(days,) a number that is equal for days whose load is alike.

    All working days are of one type, and each day of the weekend is of its own. A holiday or a
    customary closing is of the type of the weekend's last day.
    """
    off = np.where(calendar.weekend, calendar.weekday, max(calendar.customs.weekend, default=6))
    return np.where(calendar.mostly_off, off, WORKING)


def as_in_period(values: Floats, periods: Ints, types: Ints, first: int) -> Floats:
    """Adjust values to the period of the day in row `first`.

    No cell depends on a later one, except that the days before that period depend on day `first`.

    Parameters
    ----------
    values : (variables, days, slots) without gaps. The first variable is the load.
    periods, types : (days,) each day's period, and its type from `day_types`.
    first : the row of the period's first day that has load.
    """
    adjusted, wanted = values.copy(), periods[first]
    edges = [0, *(np.flatnonzero(np.diff(periods)) + 1), len(periods)]
    period_start = max(edge for edge in edges if edge <= first)
    if period_start:
        # The period's first day is the only guide to what the days before it would have been.
        before = _last_of_type(types, types[first], period_start)
        profile, own = values[:, [first]], values[:, before].mean(axis=1, keepdims=True)
        damping = _load_ratio(profile, own) * (periods[:period_start, None] != IGNORED)
        adjusted[:, :period_start] = profile + damping * (values[:, :period_start] - own)
    for start, stop in pairwise(edges):
        if start < first or periods[start] == wanted:
            continue
        for day_type in np.unique(types[start:stop]):
            days = start + np.flatnonzero(types[start:stop] == day_type)
            before = _last_of_type(types, day_type, start)
            # Days that really were in the period are a better guide than adjusted ones.
            if (is_real := periods[before] == wanted).any():
                before = before[is_real]
            profile = adjusted[:, before].mean(axis=1, keepdims=True)
            adjusted[:, days] = profile
            if periods[start] != IGNORED:
                own = values[:, days]
                changes = own - _opening_profile(own, day_type)
                adjusted[:, days] += _load_ratio(profile, own[:, :1]) * changes
    return adjusted


def _opening_profile(values: Floats, day_type: int) -> Floats:
    """The mean of the first few days of values (variables, days, slots), as known on each day."""
    counts = np.minimum(np.arange(1, values.shape[1] + 1), _profile_days(day_type))
    return values.cumsum(axis=1)[:, counts - 1] / counts[:, None]


def _profile_days(day_type: int) -> int:
    """A profile is the mean of a week's days of one type."""
    return 5 if day_type == WORKING else 1


def _last_of_type(types: Ints, day_type: int, stop: int) -> Ints:
    """The rows of the last few days of a type before row `stop`, or else that of the last day."""
    rows = np.flatnonzero(types[:stop] == day_type)[-_profile_days(day_type) :]
    return rows if len(rows) else np.array([stop - 1])


def _load_ratio(one: Floats, other: Floats) -> float:
    """The smaller mean absolute load of two profiles (variables, 1, slots) over the larger."""
    smaller, larger = sorted(float(np.abs(each[0]).mean()) for each in (one, other))
    return smaller / larger if larger else 0.0
