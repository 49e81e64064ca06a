"""The recent profile: what the load was on the last days like the target day."""

import numpy as np

from ridgecast.arrays import Floats, Ints
from ridgecast.features.sharing import shared
from ridgecast.features.terms.feature import Feature
from ridgecast.features.time.calendar import Calendar
from ridgecast.features.time.like_for_like import day_types
from ridgecast.features.time.spans import USUAL_DAYS

PROFILE = Feature("recent profile", "load", "lags")
# The profile is the median of at most this many like days, which is two weeks of working days.
_LIKE_DAYS = 10


def recent_profile(load: Floats, calendar: Calendar, targets: Ints, last_whole: Ints) -> Floats:
    """(origins, slots) the median load of the last four weeks' days of each target day's type.

    Holidays and customary closings are never among those days. If no day is alike, the last day is
    taken.

    Parameters
    ----------
    load : (days, slots) without gaps.
    targets : (origins,) the row of each target day.
    last_whole : (origins,) the row of the last day that had ended by each origin.
    """
    days, counts = _like_days(calendar, targets, last_whole)
    values = load[days]
    values[np.arange(_LIKE_DAYS) >= counts[:, None]] = np.inf  # Unused places sort to the end.
    values.sort(axis=1)
    origins = np.arange(len(targets))
    return (values[origins, (counts - 1) // 2] + values[origins, counts // 2]) / 2


@shared
def _like_days(calendar: Calendar, targets: Ints, last_whole: Ints) -> tuple[Ints, Ints]:
    """The rows (origins, 10) of the like days, latest first, and how many (origins,) to use."""
    days = last_whole[:, None] - np.arange(USUAL_DAYS)
    exists, days = days >= 0, np.maximum(days, 0)
    types, is_usual = day_types(calendar), ~(calendar.holiday | calendar.closed)
    is_like = exists & is_usual[days] & (types[days] == types[targets, None])
    like_ones_first = np.argsort(~is_like, axis=1, kind="stable")[:, :_LIKE_DAYS]
    counts = is_like.sum(axis=1).clip(1, _LIKE_DAYS)
    return np.take_along_axis(days, like_ones_first, axis=1), counts
