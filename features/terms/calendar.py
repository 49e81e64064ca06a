"""Features of the target day: its weekday, holidays and the days around them, and the season."""

from collections import defaultdict

import numpy as np

from ridgecast.arrays import Flags, Floats, Ints
from ridgecast.config.settings import Settings
from ridgecast.features.sharing import shared
from ridgecast.features.terms.feature import Columns, Feature, crossed, plain
from ridgecast.features.time.calendar import Calendar
from ridgecast.features.time.region import Names
from ridgecast.features.time.spans import RECENT_DAYS
from ridgecast.local_time import DAY, HOUR, local_instants

# The `variable` of the features of the user's named periods.
PERIOD = "period"
_WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
# The day on which the trend is zero.
_TREND_EPOCH = np.datetime64("2020-01-01").astype(int)
# The kinds of day that have a variance of their own. Rarer kinds are left out, because a variance
# that is estimated from one or two days gives far too much confidence.
_KINDS_OF_NOISE = ("day off", "holiday on a weekday", "Monday", "year end")


@shared
def calendar_columns(targets: Ints, settings: Settings) -> tuple[Columns, Columns]:
    """The features (days, 1) of the mean and of the variance, for consecutive target days."""
    # The features of a day depend on the calendar of the days around it.
    days = np.arange(targets[0] - RECENT_DAYS, targets[-1] + RECENT_DAYS + 1)
    calendar = Calendar(days, settings)
    flags = _if_any({name: calendar.weekday == index for index, name in enumerate(_WEEKDAYS)})
    flags |= _around_holidays(calendar) | _customary_days(calendar) | _unusual_days(calendar)
    mean = _indicators(flags)
    mean |= _by_name("holiday", calendar.holiday_names, ~calendar.weekend)
    mean |= _by_name("half day", calendar.half_day_names, calendar.half_day)
    rest = plain("calendar", {"day off": calendar.rest})
    for number, name in enumerate(settings.calendar.periods, 1):
        mean |= _within(f"period {name!r}", calendar.period == number, calendar)
    for cycles in (1, 2):
        mean |= season(days, cycles) | crossed(season(days, cycles), rest)
    mean |= season(days, 3) | plain("calendar", _clock_changes(days, settings.timezone))

    nearby = flags["day before a holiday"] | flags["day after a holiday"] | flags["bridge day"]
    kinds = {name: flags[name] for name in _KINDS_OF_NOISE if name in flags}
    variance = _indicators(kinds | {"near a holiday": nearby | calendar.closed})
    for waves in zip(season(days, 1).items(), season(days, 2).items(), strict=True):
        variance.update(waves)

    def without_margins(columns: Columns) -> Columns:
        return {key: 1.0 * each[RECENT_DAYS:-RECENT_DAYS, None] for key, each in columns.items()}

    return without_margins(mean), without_margins(variance)


def season(days: Ints, cycles: int) -> Columns:
    """A sine and a cosine with this many cycles a year, each in the shape of `days`."""
    dates = days.astype("M8[D]")
    day_of_year = (dates - dates.astype("M8[Y]")).astype(int) + 1
    angle = cycles * (2 * np.pi * day_of_year / 365.25)
    waves = {f"season sin {cycles}": np.sin(angle), f"season cos {cycles}": np.cos(angle)}
    return plain("calendar", waves)


def trend(days: Ints) -> Columns:
    """A linear trend in years, in the shape of `days`."""
    return plain("trend", {"years": (days - _TREND_EPOCH) / 365.25})


def summer_time(days: Ints, timezone: str) -> Columns:
    """(days, 1) how many hours the clock is ahead of the winter time of the same year."""
    new_year = days.astype("M8[D]").astype("M8[Y]").astype("M8[D]").astype(int)
    # Winter is in January or in July, depending on the hemisphere.
    winter = np.minimum(*(_clock_offset(new_year + later, timezone) for later in (0, 182)))
    return plain("calendar", {"summer time": (_clock_offset(days, timezone) - winter)[:, None]})


def _clock_offset(days: Ints, timezone: str) -> Floats:
    """(days,) how many hours the clock is ahead of UTC at noon."""
    return (days * DAY + 12 * HOUR - local_instants(days, 12 * 60, timezone)) / HOUR


def _clock_changes(days: Ints, timezone: str) -> dict[str, Floats]:
    """Features (days,) of recent clock changes, since lags from before one are an hour out."""
    offset = _clock_offset(days, timezone)
    changes = [offset - np.roll(offset, back) for back in range(2, 9)]
    return {
        "clock offset": offset,
        "clock changed in 2 days": changes[0],
        "clock changed in a week": np.mean(changes, axis=0),
    }


def _indicators(flags: dict[str, Flags]) -> Columns:
    return plain("calendar", {name: days.astype(float) for name, days in flags.items()})


def _if_any(flags: dict[str, Flags]) -> dict[str, Flags]:
    """Keep only the kinds of day that occur."""
    return {name: days for name, days in flags.items() if days.any()}


def _by_name(kind: str, names: tuple[Names, ...], counted: Flags) -> Columns:
    """An indicator (days,) for each name of a holiday or half day, on the days that are `counted`.

    Names that fall on one day each get a share of it, as a day cannot be taken off twice.
    """
    shares: dict[str, Floats] = defaultdict(lambda: np.zeros(len(names)))
    for day in np.flatnonzero(counted):
        for name in names[day]:
            shares[name][day] = 1 / len(names[day])
    return {
        Feature(f"{kind}: {name}", "calendar", "calendar", linear_only=True): shares[name]
        for name in sorted(shares)
    }


def _within(name: str, period: Flags, calendar: Calendar) -> Columns:
    """Indicators (days,) for all the days of a period, and for its days off.

    The second is a difference from the first, so the period's first day off is forecast from what
    its working days have shown.
    """
    kinds = _if_any({name: period, f"{name}, day off": period & calendar.mostly_off})
    return plain(PERIOD, {kind: days.astype(float) for kind, days in kinds.items()}, "calendar")


def _unusual_days(calendar: Calendar) -> dict[str, Flags]:
    return _if_any(
        {
            "worked weekend day": calendar.worked_weekend,
            "day after a worked weekend day": np.roll(calendar.worked_weekend, 1) & ~calendar.off,
            "substituted day off": calendar.substituted,
            "half day": calendar.half_day,
        }
    )


def _around_holidays(calendar: Calendar) -> dict[str, Flags]:
    holiday, weekend, off = calendar.holiday, calendar.weekend, calendar.off
    midweek, weekday = holiday & ~weekend, calendar.weekday
    may_close = ~(off | calendar.kept_open | calendar.worked_weekend)
    return {
        "day off": off,
        "holiday on a weekday": midweek,
        "holiday on a Saturday": holiday & (weekday == 5),
        "holiday on a Sunday": holiday & (weekday == 6),
        "holiday after a day off": midweek & np.roll(off, 1),
        "bridge day": may_close & np.roll(off, 1) & np.roll(off, -1),
        "day before a holiday": ~off & np.roll(holiday, -1),
        "day after a holiday": ~off & np.roll(midweek, 1),
        "day off before a holiday": off & np.roll(midweek, -1),
        "weekend after a holiday": weekend & np.roll(midweek, 1),
    }


def _customary_days(calendar: Calendar) -> dict[str, Flags]:
    """Dates that are special by custom, except for those that the region lists as holidays."""
    during = calendar.closing
    dated = {"24 December": 1224, "25 December": 1225, "31 December": 1231, "1 January": 101}
    year_end = {"year end": calendar.year_end} if calendar.closes_at_year_end else {}
    columns = {
        name: during(stamp, stamp)
        for name, stamp in dated.items()
        if divmod(stamp, 100) not in calendar.customs.de_facto_dates
    }
    columns |= {"2-3 January": during(102, 103)} | year_end
    # These get a feature only for the days on which they are worked.
    if_worked = year_end | {
        "21-24 December": during(1221, 1224),
        "26-28 December": during(1226, 1228),
        "29-31 December": during(1229, 1231),
        "2-3 January": during(102, 103),
        "4-7 January": during(104, 107),
        "8-14 January": during(108, 114),
    }
    if calendar.in_japan:
        obon, golden_week = calendar.obon, during(429, 506)
        columns |= {"Obon": obon, "Golden Week": golden_week, "3-5 May": during(503, 505)}
        around_obon = during(811, 817) & ~obon
        if_worked |= {"Obon": obon, "around Obon": around_obon, "Golden Week": golden_week}
    return columns | {f"{name}, working day": on & ~calendar.off for name, on in if_worked.items()}
