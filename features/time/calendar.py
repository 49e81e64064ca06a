"""Which days are worked: weekends, holidays, customary closings and the user's own days."""

from functools import lru_cache

import holidays
import numpy as np
import pandas as pd

from ridgecast.arrays import Flags, Ints
from ridgecast.config.settings import Settings
from ridgecast.local_time import DAY

# How much of a day off a working day is when most firms close by custom.
_CUSTOMARY_REST = 0.6


class Calendar:
    """What kind of day each of some consecutive days is.

    Attributes
    ----------
    names : the holiday's name, or "".
    closed : where most firms close by custom.
    rest : 1 on a day off, 0 on a working day, and between them on a customary closing.
    kinds : "working", "weekend" or "holiday".
    """

    def __init__(self, days: Ints, settings: Settings) -> None:
        self.dates = pd.DatetimeIndex((days * DAY).view("M8[ns]"))
        self.names, self.weekend = _days_off(self.dates, settings)
        self.holiday = self.names != ""
        self.off = self.holiday | self.weekend
        self.in_japan = (settings.holidays or "").partition("-")[0] in ("JP", "JPN")
        self.year_end = self.during(1229, 103) if self.in_japan else self.during(1225, 101)
        self.obon = self.during(813, 815) & self.in_japan
        self.closed = self.year_end | self.obon
        self.rest = np.where(self.off, 1.0, _CUSTOMARY_REST * self.closed)
        self.mostly_off = self.rest > 0.5
        self.kinds = np.select([self.holiday, self.weekend], ["holiday", "weekend"], "working")

    def during(self, first: int, last: int) -> Flags:
        """The days from one date of the year to another, where 1224 is 24 December."""
        stamp = (self.dates.month * 100 + self.dates.day).to_numpy()
        if first <= last:
            return (stamp >= first) & (stamp <= last)
        return (stamp >= first) | (stamp <= last)


def _days_off(dates: pd.DatetimeIndex, settings: Settings) -> tuple[np.ndarray, Flags]:
    """Each date's holiday name, or "", and whether it falls on the region's weekend."""
    named, weekend_days = _public_holidays(settings.holidays, dates[0].year, dates[-1].year)
    named = dict.fromkeys(settings.calendar.days_off, "own day off") | named
    working = dates.isin(pd.DatetimeIndex(settings.calendar.working_days))
    names = np.array([named.get(day, "") for day in dates.date])
    return np.where(working, "", names), np.isin(dates.day_of_week, weekend_days) & ~working


@lru_cache(maxsize=16)
def _public_holidays(region: str | None, first: int, last: int) -> tuple[dict, tuple[int, ...]]:
    if region is None:
        return {}, (5, 6)
    country, _, subdivision = region.partition("-")
    # The names are feature names, so they must not follow the user's locale.
    calendar = holidays.country_holidays(
        country, subdiv=subdivision or None, years=range(first, last + 1), language="en_US"
    )
    names = {day: name.split(";")[0].removesuffix(" (observed)") for day, name in calendar.items()}
    return names, tuple(calendar.weekend)
