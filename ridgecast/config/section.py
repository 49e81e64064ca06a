"""What all config sections share: strict keys, value types and readable errors."""

import re
from collections.abc import Iterable
from datetime import timedelta
from difflib import get_close_matches
from typing import Annotated, Any, TypeVar
from zoneinfo import ZoneInfo, available_timezones

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    PlainSerializer,
    ValidationError,
    model_validator,
)

_SECONDS_IN = {"s": 1, "min": 60, "h": 3600, "d": 86400}
# A longer duration means "for ever" just as well, and could not be added to a time.
_CENTURY = timedelta(days=36_500)


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence naming the known word nearest to a mistyped one."""
    choices = sorted(known)
    if nearest := get_close_matches(word, choices, n=1):
        return f"Did you mean {nearest[0]!r}?"
    return f"Choose from: {', '.join(choices)}." if len(choices) <= 30 else ""


def describe(error: ValidationError) -> str:
    """Pydantic's findings as one `key: cause` line each."""
    lines = []
    for found in error.errors():
        key = ".".join(str(part) for part in found["loc"])
        if found["type"] == "missing":
            cause = "this key is required"
        elif found["type"] == "value_error":
            cause = found["msg"].removeprefix("Value error, ")
        else:
            cause = f"{found['msg']}, not {found['input']!r}"
        lines.append(f"{key}: {cause}" if key else cause)
    return "\n".join(lines)


def _parse_duration(value: Any) -> timedelta:
    if isinstance(value, timedelta) and value >= timedelta(0):
        return min(value, _CENTURY)
    match = re.fullmatch(r"(\d{1,6})\s*(s|min|h|d)", str(value).strip())
    if not match:
        raise ValueError(f'{value!r} is not a duration. Write it like "30min", "2h" or "7d".')
    return min(timedelta(seconds=int(match[1]) * _SECONDS_IN[match[2]]), _CENTURY)


def format_duration(value: timedelta) -> str:
    """A duration as the config spells it, in the largest unit that divides it."""
    seconds = int(value.total_seconds())
    unit = next(unit for unit in reversed(_SECONDS_IN) if seconds % _SECONDS_IN[unit] == 0)
    return f"{seconds // _SECONDS_IN[unit]}{unit}"


def _check_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        hint = suggest(name, available_timezones()) or 'Use an IANA name such as "Asia/Tokyo".'
        raise ValueError(f"unknown time zone {name!r}. {hint}") from None
    return name


Duration = Annotated[
    timedelta,
    BeforeValidator(_parse_duration),
    PlainSerializer(format_duration, when_used="json"),
]
ZoneName = Annotated[str, AfterValidator(_check_zone)]


class Section(BaseModel):
    """An immutable table of settings that refuses unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, values: Any) -> Any:
        for key in values if isinstance(values, dict) else ():
            if key not in cls.model_fields:
                raise ValueError(f"unknown key {key!r}. {suggest(str(key), cls.model_fields)}")
        return values


S = TypeVar("S", bound=Section)


def stated(section: Section) -> dict[str, Any]:
    """The keys that were given, with their values."""
    return {key: getattr(section, key) for key in section.model_fields_set}


def overlaid(general: S, particular: S) -> S:
    """One section with the stated keys of another in place of its own, also in nested tables."""
    changes = stated(particular)
    for key, value in changes.items():
        if isinstance(value, Section):
            changes[key] = overlaid(getattr(general, key), value)
        elif isinstance(value, dict):
            changes[key] = getattr(general, key) | value
    return general.model_copy(update=changes)
