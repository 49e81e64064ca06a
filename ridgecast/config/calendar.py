"""The user's own days, beside the public holidays."""

from datetime import date
from typing import Annotated, Any

from pydantic import BeforeValidator, field_serializer, field_validator

from ridgecast.config.section import Section

LONGEST_BREAK_DAYS = 14  # of weekends and holidays in a row

_EXAMPLE = "Write ranges like [[2025-08-04, 2025-08-24]], each with its first and its last day."


def _read_day(value: Any) -> date:
    try:
        # Through text, so that a number or a time of day is refused and not rounded to a date.
        return date.fromisoformat(str(value).removesuffix(" 00:00:00"))
    except ValueError:
        raise ValueError(f"{str(value)!r} is not a day. {_EXAMPLE}") from None


def _read_ranges(values: Any) -> tuple[tuple[date, date], ...]:
    ranges = []
    for pair in values if isinstance(values, list | tuple) else [None]:
        if not isinstance(pair, list | tuple) or len(pair) != 2:
            raise ValueError(f"this is not a list of ranges. {_EXAMPLE}")
        first, last = map(_read_day, pair)
        if last < first:
            raise ValueError(f"the range from {first} to {last} ends before it begins. Swap them.")
        ranges.append((first, last))
    return tuple(sorted(set(ranges)))


Ranges = Annotated[tuple[tuple[date, date], ...], BeforeValidator(_read_ranges)]


class CalendarSettings(Section):
    """The `[calendar]` section. A range of days includes both its ends."""

    days_off: tuple[date, ...] = ()
    working_days: tuple[date, ...] = ()
    ignore: Ranges = ()
    periods: dict[str, Ranges] = {}  # noqa: RUF012

    def __hash__(self) -> int:
        return hash((self.days_off, self.working_days, self.ignore, *self.periods.items()))

    @field_validator("periods", mode="before")
    @classmethod
    def _read_periods(cls, periods: Any) -> dict[str, Any]:
        if isinstance(periods, list) and all(_is_stored(each) for each in periods):
            periods = {each["name"]: each["ranges"] for each in periods}
        if not isinstance(periods, dict) or not all(str(name).strip() for name in periods):
            raise ValueError(
                "each period needs a name, as in periods.shutdown = [[2025-08-04, 2025-08-24]]."
            )
        return {name: periods[name] for name in sorted(periods, key=str)}

    @field_serializer("periods", when_used="json")
    def _names_as_values(self, periods: dict[str, Ranges]) -> list[dict[str, Any]]:
        """A name may be any text, which the keys of MLflow's parameters may not."""
        return [{"name": name, "ranges": ranges} for name, ranges in periods.items()]


def _is_stored(period: Any) -> bool:
    return isinstance(period, dict) and period.keys() == {"name", "ranges"}
