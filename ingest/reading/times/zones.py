"""Time zones and UTC offsets, as options and files name them."""

import re
from datetime import datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, available_timezones

from ridgecast.config.section import suggest
from ridgecast.errors import InputError

OFFSET = r" ?([-+])([01]?\d)(?::?([0-5]\d))?"
_HOURS_EAST = {
    "Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "MEZ": 1, "CEST": 2,
    "MESZ": 2, "EET": 2, "EEST": 3, "JST": 9, "KST": 9, "AWST": 8, "ACST": 9.5, "ACDT": 10.5,
    "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13, "EST": -5, "EDT": -4, "CST": -6, "CDT": -5,
    "MST": -7, "MDT": -6, "PST": -8, "PDT": -7, "AKST": -9, "AKDT": -8, "HST": -10,
}  # fmt: skip


def get_zone(name: str) -> tzinfo:
    """The zone of an IANA name, or of a fixed offset such as `UTC+10`."""
    if (seconds := _written_offset(name)) is not None:
        return timezone(timedelta(seconds=seconds))
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        hint = suggest(name, available_timezones()) or "Use an IANA name such as Asia/Tokyo."
        raise InputError(f"unknown time zone {name!r}. {hint}") from None


def offset_seconds(label: str, zone: str | None) -> float | None:
    """The offset that `+09:00` or `EDT` stands for. A known zone settles names such as CST."""
    if (seconds := _written_offset(label)) is not None:
        return seconds
    for month in (1, 7) if zone else ():
        local = datetime(2020, month, 1, tzinfo=get_zone(zone or "UTC"))
        if local.tzname() == label.upper():
            return (local.utcoffset() or timedelta()).total_seconds()
    hours = _HOURS_EAST.get(label.upper())
    return None if hours is None else hours * 3600


def format_offset(seconds: int) -> str:
    """An offset as ISO 8601 writes it."""
    hours, minutes = divmod(abs(seconds) // 60, 60)
    return f"{'-' if seconds < 0 else '+'}{hours:02}:{minutes:02}"


def _written_offset(label: str) -> int | None:
    match = re.fullmatch(f"(?:UTC|GMT)?{OFFSET}", label, re.IGNORECASE)
    if not match:
        return None
    return int(f"{match[1]}1") * (int(match[2]) * 3600 + int(match[3] or 0) * 60)
