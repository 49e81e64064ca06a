"""Past values as they would have been had every day been in one period.

Lags of a shutdown say little of the first day after it, and the other way round. So each stretch
of other days is spliced onto the days before it: it starts from their profile, and keeps as much
of its own news as the two are alike in size.
"""

from itertools import pairwise

import numpy as np

from ridgecast.arrays import Floats, Ints
from ridgecast.features.time.calendar import Calendar
from ridgecast.features.time.periods import IGNORED

_WORKING = -1
# So many days make a profile: a week of working days, or two of one day of the weekend.
_WORKING_DAYS, _DAYS_OFF = 5, 2


def day_types(calendar: Calendar) -> Ints:
    """Working days are alike, each day of the weekend is itself, and holidays are as its last."""
    off = np.where(calendar.weekend, calendar.weekday, max(calendar.customs.weekend, default=6))
    return np.where(calendar.mostly_off, off, _WORKING)


def as_in_period(values: Floats, periods: Ints, parts: Ints, first: int) -> Floats:
    """Values (variables, days, slots), the load first, as in the period of the day `first`.

    Each cell depends on none after it, but for those before `first`, which depend on that day.
    """
    spliced, wanted = values.copy(), periods[first]
    edges = [0, *(np.flatnonzero(np.diff(periods)) + 1), len(periods)]
    if lead := max(edge for edge in edges if edge <= first):
        # The first day of a period is all that there is to go by for the days before it.
        before = _last_like(parts, parts[first], lead)
        start, own = values[:, [first]], values[:, before].mean(axis=1, keepdims=True)
        news = _likeness(start, own) * (periods[:lead, None] != IGNORED)
        spliced[:, :lead] = start + news * (values[:, :lead] - own)
    for begin, stop in pairwise(edges):
        if begin < first or periods[begin] == wanted:
            continue
        for part in np.unique(parts[begin:stop]):
            days = begin + np.flatnonzero(parts[begin:stop] == part)
            before = _last_like(parts, part, begin)
            if (is_real := periods[before] == wanted).any():
                before = before[is_real]
            start = spliced[:, before].mean(axis=1, keepdims=True)
            spliced[:, days] = start
            if periods[begin] != IGNORED:
                own = values[:, days]
                counts = np.minimum(np.arange(1, len(days) + 1), _profile_days(part))
                at_first = own.cumsum(axis=1)[:, counts - 1] / counts[:, None]
                spliced[:, days] += _likeness(start, own[:, :1]) * (own - at_first)
    return spliced


def _profile_days(part: int) -> int:
    return _WORKING_DAYS if part == _WORKING else _DAYS_OFF


def _last_like(parts: Ints, part: int, stop: int) -> Ints:
    like = np.flatnonzero(parts[:stop] == part)[-_profile_days(part) :]
    return like if len(like) else np.array([stop - 1])


def _likeness(one: Floats, other: Floats) -> float:
    """The smaller load over the larger."""
    smaller, larger = sorted(float(np.abs(each[0]).mean()) for each in (one, other))
    return smaller / larger if larger else 0.0
