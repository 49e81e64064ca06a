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
from ridgecast.features.time.spans import RECENT_DAYS
from ridgecast.local_time import DAY

# How much of a day off a working day is when most firms close by custom.
_CUSTOMARY_REST = 0.6
# The type of all working days, where each day of the weekend has its weekday's number as its type.
WORKING = -1


class Calendar:
    """What kind of day each of some consecutive days is. All arrays have the shape (days,).

    Attributes
    ----------
    holiday_names, half_day_names : the names of each day's holidays and half days, if any.
    holiday : public holidays and the user's own days off.
    half_day : working days of which a half is off.
    weekend : weekend days that are not worked.
    off : holidays and weekend days that are not worked.
    worked_weekend : weekend days that are worked, by decree or because the user says so.
    kept_open : the user's own working days, on which nothing closes.
    substituted : days off that are given for a worked weekend day or a lost holiday.
    usual_weekday : the weekday, Monday being 0. Where a region has since moved its weekend, it is
        the weekday that has the same place in the newest week.
    weekday : like `usual_weekday`, but a worked weekend day gets the working day that it resembles.
    closed : days on which most firms close by custom, which are the `year_end` and Japan's `obon`.
    on_leave : the closed days, and the weeks around the year's end, when many people take leave.
    rest : 1 on a day off, 0 on a working day, and between them on a customary closing.
    mostly_off : days off and customary closings.
    kinds : "working", "weekend" or "holiday".
    period : the number of the user's period. See `periods`.
    """

    def __init__(self, days: Ints, settings: Settings) -> None:
        # A day is judged by those on either side of it, wherever the days asked for begin and end.
        around = np.arange(days[0] - RECENT_DAYS, days[-1] + RECENT_DAYS + 1)
        asked = slice(RECENT_DAYS, -RECENT_DAYS)
        dates: list[date] = around.astype("M8[D]").tolist()
        listed = [(day, listed_year(settings.holidays, day.year)) for day in dates]
        own_off, own_working = set(settings.calendar.days_off), set(settings.calendar.working_days)
        self.dates = pd.DatetimeIndex((days * DAY).view("M8[ns]"))
        self._date_of_year = np.array([100 * day.month + day.day for day in dates[asked]])
        self.customs = customs(settings.holidays)
        self.period = period_of(days, settings.calendar)

        public = [year.holidays.get(day, ()) for day, year in listed]
        names = _named_after_their_holiday(public)
        for row, day in enumerate(dates):
            if day in own_off and not names[row]:
                names[row] = ("own day off",)
        self.holiday_names = tuple(
            () if day in own_working else own
            for day, own in zip(dates[asked], names[asked], strict=True)
        )
        self.holiday = np.array([bool(names) for names in self.holiday_names])
        self.substituted = self.holiday & np.array([SUBSTITUTED in each for each in public[asked]])
        kept_open = np.array([day in own_working for day in dates])
        self.kept_open = kept_open[asked]

        usual_weekend = np.array([day in year.weekend for day, year in listed])
        decreed = np.array([day in year.worked and day not in own_off for day, year in listed])
        weekend = usual_weekend & ~decreed & ~kept_open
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
        """(days,) the days from one date of the year to another, unless they are kept open.

        A date is written as 100 × month + day, so 1224 is 24 December. Both ends are included, and
        the range may run over the new year.
        """
        begun, unended = self._date_of_year >= first, self._date_of_year <= last
        return (begun & unended if first <= last else begun | unended) & ~self.kept_open


@shared
def shared_calendar(days: Ints, settings: Settings) -> Calendar:
    """The one read-only calendar for all series that have these days and settings."""
    return Calendar(days, settings)


def _named_after_their_holiday(names: list[Names]) -> list[Names]:
    """Name each substituted day off after the nearest holiday within a week, which it extends."""
    proper = [each and tuple(name for name in each if name != SUBSTITUTED) for each in names]

    def nearest(day: int) -> Names:
        near = (day + side * step for step in range(7 + 1) for side in (-1, 1))
        found = (proper[other] for other in near if 0 <= other < len(names) and proper[other])
        return next(found, (SUBSTITUTED,))

    return [each and nearest(day) for day, each in enumerate(names)]


def _places_in_the_week(days: Ints, weekend: Flags, newest: tuple[int, ...]) -> Ints:
    """(days,) each day's weekday, shifted so that the weekend of its time falls on the `newest`.

    If a region has moved its weekend from Friday and Saturday to Saturday and Sunday, an old Friday
    counts as a Saturday. `weekend` (days,) marks the weekend as it was at the time.
    """
    # (shifts, days). Each day takes the shift that agrees best over the seven days around it.
    shifts = np.array(sorted(range(3, -4, -1), key=abs))  # all seven, the smallest first
    weekdays = (days + date(1970, 1, 1).weekday() + shifts[:, None]) % 7
    agrees = np.pad(np.isin(weekdays, newest) == weekend, ((0, 0), (3, 3)))
    best = sliding_window_view(agrees, 7, axis=1).sum(axis=2).argmax(axis=0)
    return weekdays[best, np.arange(len(days))]


def _stand_ins(weekdays: Ints, weekend: Flags, newest: tuple[int, ...]) -> Ints:
    """(days,) the `weekdays`, changed where a day is worked or off unlike others of its weekday.

    Such a day off counts as the first day of the weekend. Such a working day counts as the first of
    the week if it follows a weekend day, as the last if it precedes one, and else as midweek.
    """
    usually_off = np.isin(np.arange(7), newest)
    first_off = np.argmax(usually_off & ~np.roll(usually_off, 1))
    first_working = np.argmax(~usually_off & np.roll(usually_off, 1))
    stand_in = np.select(
        [weekend, np.roll(weekend, 1), np.roll(weekend, -1)],
        [first_off, first_working, first_off - 1],
        first_working + 2,
    )
    return np.where(weekend == usually_off[weekdays], weekdays, stand_in % 7)
