"""The clock that a file states, in the name of its time column or above its table."""

import re
from collections.abc import Sequence
from datetime import datetime
from zoneinfo import available_timezones

from ridgecast.ingest.reading.times.dates import DATE
from ridgecast.ingest.reading.times.zones import OFFSET, format_offset, get_zone, offset_seconds

STANDARD = "standard time"  # of whichever zone the user names
# A lone "EST" in a header is left out: people write it for both standard and prevailing time.
_HEADER_CLOCKS = {
    "CET|CEST|MEZ": "CET",
    "EET|EEST": "EET",
    "WET": "WET",
    "GMT/BST": "Europe/London",
    "JST": "Asia/Tokyo",
    "EPT|EST/EDT": "America/New_York",
    "CPT|CST/CDT": "America/Chicago",
    "MPT|MST/MDT": "America/Denver",
    "PPT|PST/PDT": "America/Los_Angeles",
    "UTC|GMT": "UTC",
    "LST|LOCAL STANDARD|NORMALZEIT": STANDARD,
}
_IN_STANDARD_TIME = re.compile(r"(?i)(local|in|are) standard time|normalzeit|\bin LST\b")
# Windows writes `(UTC+01:00) Amsterdam` for a zone with summer time, and `UTC 2024-…` is a stamp.
_TITLED = re.compile(
    r"(?i:(?<!not )\b(?P<word>in|are|en|zone|timezone|zeitzone|tz|clock|times?|(time)?stamps?))"
    r"[ :=(\[]+(?>(?P<clock>[A-Z][a-z]+(/[\w-]+)+|(?P<spelled>([A-Z][a-z]+ )+Standard Time)"
    rf"|((UTC|GMT){OFFSET}|[A-Z]{{3,4}}(/[A-Z]{{3,4}})?)\b))"
    rf"(?!\) [A-Z][a-z]+(,|$)|\W*({DATE}))"
)
_NEAR_SECONDS = 3 * 3600  # an abbreviation further from the user's zone means another place


def header_clock(name: str) -> str | None:
    """The clock that a time column's name states, as in `Time (CET/CEST)`."""
    spaced = name.replace("_", " ")
    if match := re.search(rf"(UTC|GMT){OFFSET}", spaced, re.IGNORECASE):
        return match[0].upper()
    for pattern, zone in _HEADER_CLOCKS.items():
        if re.search(rf"(?i:\b({pattern})\b)|[a-z]({pattern})$", spaced):
            return zone
    return None


def titled_clock(titles: Sequence[str], zone: str | None) -> str | None:
    """The clock of a line such as `All times are in UTC`, given the user's zone."""
    for title in titles[:100]:
        if _IN_STANDARD_TIME.search(title):
            return STANDARD
        for match in _TITLED.finditer(title):
            clock = match["clock"]
            if "/" in clock and clock in available_timezones():
                return clock
            if stated := not match["spelled"] and clock.isupper() and header_clock(clock):
                return stated
            label = "".join(word[0] for word in clock.split()) if match["spelled"] else clock
            seconds = (
                offset_seconds(label, zone) if match["word"].lower() in ("in", "are") else None
            )
            if seconds is not None and not (zone and _is_far(seconds, zone)):
                return f"UTC{format_offset(int(seconds))}"
    return None


def standard_offset(zone: str, year: int) -> int:
    """In seconds: that of the winter, in either hemisphere."""
    offsets = (datetime(year, month, 1, tzinfo=get_zone(zone)).utcoffset() for month in (1, 7))
    return min(int(offset.total_seconds()) for offset in offsets if offset is not None)


def standard_clock(zone: str, year: int) -> str:
    seconds = standard_offset(zone, year)
    return f"UTC{format_offset(seconds)}" if seconds else "UTC"


def _is_far(seconds: float, zone: str) -> bool:
    return abs(seconds - standard_offset(zone, 2020)) > _NEAR_SECONDS
