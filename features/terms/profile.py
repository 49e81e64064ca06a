"""The recent profile: what the load was on the last days like the target day."""

import numpy as np

from ridgecast.arrays import Floats, Ints
from ridgecast.features.sharing import shared
from ridgecast.features.terms.feature import Feature
from ridgecast.features.time.calendar import Calendar
from ridgecast.features.time.like_for_like import day_types

PROFILE = Feature("recent profile", "load", "lags")
# Two weeks of working days, or four of one day of the weekend.
_LIKE_DAYS = 10
_SEARCHED_DAYS = 28


def recent_profile(load: Floats, calendar: Calendar, targets: Ints, last_whole: Ints) -> Floats:
    """The median, by (target, slot), of the like days up to the `last_whole` one.

    `load` is by (day, slot) with no gaps. Holidays and closings stand for no other day, and the
    last day stands in where none is alike.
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
    days = last_whole[:, None] - np.arange(_SEARCHED_DAYS)
    exists, days = days >= 0, np.maximum(days, 0)
    types, is_usual = day_types(calendar), ~(calendar.holiday | calendar.closed)
    is_like = exists & is_usual[days] & (types[days] == types[targets, None])
    like_ones_first = np.argsort(~is_like, axis=1, kind="stable")[:, :_LIKE_DAYS]
    counts = is_like.sum(axis=1).clip(1, _LIKE_DAYS)
    return np.take_along_axis(days, like_ones_first, axis=1), counts
