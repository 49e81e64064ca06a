"""The `[peaks.NAME]` sections: which days count as the peak days of a month or a season."""

import re
from calendar import monthrange
from collections.abc import Collection, Mapping
from datetime import date
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ridgecast.config.portfolio import Parts
from ridgecast.config.section import Section, suggest
from ridgecast.local_time import day_date, day_number
from ridgecast.patterns import fits

_EVERY_NAME = ("*",)
# Any year without a leap day, in which each period is at its shortest.
_COMMON_YEAR = 2001


class PeakSettings(Section):
    """One rule: the `count` days with the highest peaks in each period are its peak days.

    A period is each of the `months`, or with `per = "season"` their run in the order written. A
    day is *called* if its chance of being a peak day is above `threshold`.
    """

    per: Literal["month", "season"] = "month"
    months: tuple[Annotated[int, Field(ge=1, le=12, strict=True)], ...] = tuple(range(1, 13))
    count: int = Field(1, ge=1, strict=True)
    threshold: float = Field(0.1, ge=0, lt=1)
    series: Parts = _EVERY_NAME

    @model_validator(mode="after")
    def _check_period(self) -> Self:
        if not self.months or len(set(self.months)) < len(self.months):
            raise ValueError("months must name at least one month, and none twice.")
        lengths = [monthrange(_COMMON_YEAR, month)[1] for month in self.months]
        if self.per == "season":
            for month, following in pairwise(self.months):
                if following != month % 12 + 1:
                    raise ValueError(
                        f"a season is a run of months, but {following} does not follow {month}. "
                        "List every month from its first to its last, as in [11, 12, 1, 2]."
                    )
        days = sum(lengths) if self.per == "season" else min(lengths)
        if self.count > days:
            raise ValueError(
                f"count is {self.count}, but a {self.per} may have only {days} days. Lower it."
            )
        return self

    def period_of(self, day: int) -> tuple[int, int] | None:
        """The first day of the period that holds a day, and the day after its last.

        All are day numbers. The result is None for a day outside the rule's months.
        """
        local = day_date(day)
        if local.month not in self.months:
            return None
        run = self.months if self.per == "season" else (local.month,)
        first = 12 * local.year + local.month - 1 - run.index(local.month)
        return _first_day(first), _first_day(first + len(run))


def _first_day(months_since_year_zero: int) -> int:
    year, month = divmod(months_since_year_zero, 12)
    return day_number(date(year, month + 1, 1))


def _check_names(rules: Any) -> Any:
    for name, rule in rules.items() if isinstance(rules, Mapping) else ():
        if name in PeakSettings.model_fields and not isinstance(rule, Mapping | PeakSettings):
            raise ValueError(f"{name} belongs to a rule with a name, as under [peaks.monthly].")
        # The name becomes part of a column's name and of a metric's.
        if not re.fullmatch(r"[\w-]{1,60}", str(name)):
            raise ValueError(f"name the rule {name!r} with up to 60 letters, digits, _ and -.")
    return rules


PeakRules = Annotated[dict[str, PeakSettings], BeforeValidator(_check_names)]


def rules_for(rules: Mapping[str, PeakSettings], names: Collection[str]) -> dict[str, PeakSettings]:
    """The rules that hold for a series with these names, present and earlier, made general."""
    return {
        key: rule.model_copy(update={"series": _EVERY_NAME})
        for key, rule in rules.items()
        if any(fits(name, entry) for name in names for entry in rule.series)
    }


def unmatched_rules(rules: Mapping[str, PeakSettings], names: Collection[str]) -> list[str]:
    """A note on each entry of a rule's `series` that fits no name, as it may be mistyped."""
    return [
        f"[peaks.{key}] names {entry!r}, which matches no series. {suggest(entry, names)}".strip()
        for key, rule in rules.items()
        for entry in rule.series
        if not any(fits(name, entry) for name in names)
    ]
