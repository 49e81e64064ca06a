"""What the `holidays` package says of a region, in a form that is the same from year to year."""

import calendar
import re
from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache

import holidays
from holidays.constants import DE_FACTO, DEFAULT_END_YEAR, HALF_DAY, PUBLIC

# The names of the holidays of one day.
Names = tuple[str, ...]

# The name of a day off that is given in exchange for a worked weekend day or a lost holiday.
SUBSTITUTED = "substituted day off"
# The package's templates for a holiday that was moved off a weekend, or whose date is not yet sure.
_LABELS = ("observed_estimated_label", "estimated_label", "observed_label", "observed_label_before")
# Customs are read from fixed years, so that they do not depend on the days asked for. There are
# several, as some lists omit a holiday that falls on a Sunday.
_CUSTOM_YEARS = range(2021, 2025)


@dataclass(frozen=True)
class ListedYear:
    """A region's days in one year.

    Attributes
    ----------
    holidays, half_days : the names of each such day, which may be several.
    weekend : the days of the weekend, as it was in that year.
    worked : the weekend days that are worked by decree.
    """

    holidays: dict[date, Names]
    half_days: dict[date, Names]
    weekend: set[date]
    worked: set[date]


@dataclass(frozen=True)
class Customs:
    """What holds for a region in every year.

    Attributes
    ----------
    weekend : the weekdays of its newest weekend, Monday being 0.
    closes_for_christmas : whether most firms close from Christmas to New Year.
    de_facto_dates : the months and days that are holidays by custom alone.
    """

    weekend: tuple[int, ...] = (calendar.SATURDAY, calendar.SUNDAY)
    closes_for_christmas: bool = True
    de_facto_dates: frozenset[tuple[int, int]] = frozenset()


@lru_cache(maxsize=512)
def listed_year(region: str | None, year: int) -> ListedYear:
    """A region's days in a year. Without a region, only Saturdays and Sundays are off."""
    days = [date(year, 1, 1) + timedelta(day) for day in range(365 + calendar.isleap(year))]
    if region is None:
        return ListedYear({}, {}, {day for day in days if day.weekday() in Customs.weekend}, set())
    public = _ask(region, year, PUBLIC)
    return ListedYear(
        holidays=_names(region, year, DE_FACTO) | _names(region, year, PUBLIC),
        half_days=_names(region, year, HALF_DAY),
        weekend={day for day in days if public.is_weekend(day)},
        worked={day for day in public.weekend_workdays if day.year == year and day not in public},
    )


@lru_cache(maxsize=64)
def customs(region: str | None) -> Customs:
    if region is None:
        return Customs()
    listed = _ask(region, _CUSTOM_YEARS[-1], PUBLIC)
    # The weekend of the last year that the package covers is the region's newest.
    last_week = (date(DEFAULT_END_YEAR, 1, day) for day in range(1, 8))
    de_facto = _names(region, _CUSTOM_YEARS[-1], DE_FACTO)
    return Customs(
        weekend=tuple(sorted(day.weekday() for day in last_week if listed.is_weekend(day))),
        closes_for_christmas=_closes_for_christmas(region.partition("-")[0]),
        de_facto_dates=frozenset((day.month, day.day) for day in de_facto),
    )


def _closes_for_christmas(country: str) -> bool:
    """Guess whether most firms close from Christmas to New Year.

    They do if both days are holidays, unless the country takes its long break at another new year.
    """
    named = [each for year in _CUSTOM_YEARS for each in _names(country, year, PUBLIC).items()]
    has_both_ends = {(12, 25), (1, 1)} <= {(day.month, day.day) for day, _ in named}
    return has_both_ends and not any(
        "New Year" in name and 1 < day.month < 12 for day, names in named for name in names
    )


@lru_cache(maxsize=16)
def _ask(region: str, year: int, category: str) -> holidays.HolidayBase:
    """Ask the package for one year alone, as its answer can depend on the other years asked for."""
    country, _, subdivision = region.partition("-")
    offered = holidays.country_holidays(country)
    if category not in offered.supported_categories:
        return holidays.HolidayBase()
    # The names are feature names, so they must not follow the user's locale.
    language = "en_US" if "en_US" in offered.supported_languages else offered.default_language
    return holidays.country_holidays(
        country, subdivision or None, year, expand=False, language=language, categories=category
    )


def _names(region: str, year: int, category: str) -> dict[date, Names]:
    """Each day's holidays, without labels such as "(observed)" that vary from year to year."""
    listed = _ask(region, year, category)

    def template(label: str) -> re.Pattern[str]:
        text = listed.tr(getattr(listed, label, None) or "%s")
        return re.compile(re.escape(text).replace("%s", "(.+)"))

    labels = [template(label) for label in _LABELS]
    substituted = template("substituted_label") if listed.has_substituted_holidays else None

    def without_labels(name: str) -> str:
        if substituted and substituted.fullmatch(name):
            return SUBSTITUTED
        for label in labels:
            name = found[1] if (found := label.fullmatch(name)) else name
        return name

    return {
        day: tuple(sorted({without_labels(name) for name in listed.get_list(day)}))
        for day in listed
    }
