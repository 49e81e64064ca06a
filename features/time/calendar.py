"""Which days are worked: weekends, holidays, customary closings and the user's own days."""

from datetime import date

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from ridgecast.arrays import Flags, Ints
from ridgecast.config.settings import Settings
from ridgecast.features.sharing import shared
from ridgecast.features.time.periods import period_of
from ridgecast.features.time.region import SUBSTITUTED, Names, customs, listed_year
from ridgecast.local_time import DAY

# How much of a day off a working day is when most firms close by custom.
_CUSTOMARY_REST = 0.6
# A day is judged by the week on either side of it, wherever the days asked for begin and end.
_AROUND_DAYS = 7
# The days by which a week may have moved, the least first.
_SHIFTS = np.array([0, 1, -1, 2, -2, 3, -3])


class Calendar:
    """What kind of day each of some consecutive days is.

    Attributes
    ----------
    holiday_names, half_day_names : each day's, if it has any.
    weekend : the weekend days that are not worked.
    worked_weekend : those that are, by decree or by the user's word.
    kept_open : the user's working days, on which nothing closes.
    substituted : the days off that are given for a worked weekend day or a lost holiday.
    usual_weekday : the day of the region's newest week that has this day's place, Monday being 0.
    weekday : the same, but a worked weekend day stands in for a working day.
    closed : where most firms close by custom.
    on_leave : those, and the weeks around the year's end, when many take leave.
    rest : 1 on a day off, 0 on a working day, and between them on a customary closing.
    kinds : "working", "weekend" or "holiday".
    period : the number of the user's period.
    """

    def __init__(self, days: Ints, settings: Settings) -> None:
        around = np.arange(days[0] - _AROUND_DAYS, days[-1] + _AROUND_DAYS + 1)
        asked = slice(_AROUND_DAYS, -_AROUND_DAYS)
        dates: list[date] = around.astype("M8[D]").tolist()
        listed = [(day, listed_year(settings.holidays, day.year)) for day in dates]
        own_off, own_working = set(settings.calendar.days_off), set(settings.calendar.working_days)
        self.dates = pd.DatetimeIndex((days * DAY).view("M8[ns]"))
        self._date_of_year = np.array([100 * day.month + day.day for day in dates[asked]])
        self.customs = customs(settings.holidays)
        self.period = period_of(days, settings.calendar)

        public = [year.holidays.get(day, ()) for day, year in listed]
        names = _named_after_their_holiday(public)
        self.holiday_names = tuple(
            () if day in own_working else own or (("own day off",) if day in own_off else ())
            for day, own in zip(dates[asked], names[asked], strict=True)
        )
        self.holiday = np.array([bool(names) for names in self.holiday_names])
        self.substituted = self.holiday & np.array([SUBSTITUTED in each for each in public[asked]])
        self.kept_open = np.array([day in own_working for day in dates[asked]])

        usual_weekend = np.array([day in year.weekend for day, year in listed])
        decreed = [day in year.worked and day not in own_off for day, year in listed]
        weekend = usual_weekend & ~np.array(decreed) & [day not in own_working for day in dates]
        usual_weekday = _places_in_the_week(around, usual_weekend, self.customs.weekend)
        self.weekend, self.usual_weekday = weekend[asked], usual_weekday[asked]
        self.weekday = _stand_ins(usual_weekday, weekend, self.customs.weekend)[asked]
        self.off = self.holiday | self.weekend
        self.worked_weekend = ~self.weekend & ~self.holiday & (self.weekday != self.usual_weekday)

        self.half_day_names = tuple(year.half_days.get(day, ()) for day, year in listed[asked])
        self.half_day = ~self.off & ~self.kept_open & [bool(each) for each in self.half_day_names]

        self.in_japan = (settings.holidays or "").partition("-")[0] in ("JP", "JPN")
        self.closes_at_year_end = self.in_japan or self.customs.closes_for_christmas
        year_end = self.closing(1229, 103) if self.in_japan else self.closing(1225, 101)
        self.year_end = year_end & self.closes_at_year_end
        self.obon = self.closing(813, 815) & self.in_japan
        self.closed = self.year_end | self.obon
        self.on_leave = self.closed | self.closing(1221, 107)
        self.rest = np.where(self.off, 1.0, _CUSTOMARY_REST * self.closed)
        self.mostly_off = self.rest > 0.5
        self.kinds = np.select([self.holiday, self.weekend], ["holiday", "weekend"], "working")

    def closing(self, first: int, last: int) -> Flags:
        """The days between two dates of the year that are not kept open. 1224 is 24 December."""
        begun, unended = self._date_of_year >= first, self._date_of_year <= last
        return (begun & unended if first <= last else begun | unended) & ~self.kept_open


@shared
def shared_calendar(days: Ints, settings: Settings) -> Calendar:
    """The one read-only calendar for all series that have these days and settings."""
    return Calendar(days, settings)


def _named_after_their_holiday(names: list[Names]) -> list[Names]:
    """A substituted day off lengthens the nearest holiday, and is much like it."""
    proper = [each and tuple(name for name in each if name != SUBSTITUTED) for each in names]

    def nearest(day: int) -> Names:
        near = (day + side * step for step in range(_AROUND_DAYS + 1) for side in (-1, 1))
        found = (proper[other] for other in near if 0 <= other < len(names) and proper[other])
        return next(found, (SUBSTITUTED,))

    return [each and nearest(day) for day, each in enumerate(names)]


def _places_in_the_week(days: Ints, weekend: Flags, newest: tuple[int, ...]) -> Ints:
    """Each day's weekday, once the week around it is turned so that its weekend is the newest."""
    weekdays = (days + date(1970, 1, 1).weekday() + _SHIFTS[:, None]) % 7
    agrees = np.pad(np.isin(weekdays, newest) == weekend, ((0, 0), (3, 3)))
    best = sliding_window_view(agrees, 7, axis=1).sum(axis=2).argmax(axis=0)
    return weekdays[best, np.arange(len(days))]


def _stand_ins(weekdays: Ints, weekend: Flags, newest: tuple[int, ...]) -> Ints:
    """A day that is not what its weekday usually is takes the weekday that it is most like."""
    usually_off = np.isin(np.arange(7), newest)
    first_off = np.argmax(usually_off & ~np.roll(usually_off, 1))
    first_working = np.argmax(~usually_off & np.roll(usually_off, 1))
    stand_in = np.select(
        [weekend, np.roll(weekend, 1), np.roll(weekend, -1)],
        [first_off, first_working, first_off - 1],
        first_working + 2,
    )
    return np.where(weekend == usually_off[weekdays], weekdays, stand_in % 7)
