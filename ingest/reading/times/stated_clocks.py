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
_NO_SUMMER_TIME = re.compile(
    r"(?i)local standard time|normalzeit|\bin LST\b|ohne sommerzeit|(no|without) (daylight|DST)"
)
_IN_STANDARD_TIME = re.compile(r"(?i)(in|are) standard time")
_TITLED = re.compile(
    r"(?i:(?<!not )\b(?P<word>in|are|en|zone|timezone|zeitzone|tz|clock|times?|(time)?stamps?))"
    r"[ :=(\[]+(?>(?P<clock>[A-Z][a-z]+(/[\w-]+)+|(?P<spelled>([A-Z][a-z]+ )+Standard Time)"
    rf"|(?i:UTC|GMT){OFFSET}|(utc|gmt|[A-Z]{{3,4}}(/[A-Z]{{3,4}})?)\b))(?!\W*({DATE}))"
)
_OF_THE_EXPORT = re.compile(r"(?i)\b(generated|created|exported|printed|downloaded|erstellt)\b")
_OF_THE_DATA = re.compile(r"(?i)\btimes\b|stamps|zone")
_OF_LOCAL_TIME = re.compile(r"(?i)local time|summer|sommer|daylight|\bDST\b")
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
        is_standard = _IN_STANDARD_TIME.search(title) and not _OF_LOCAL_TIME.search(title)
        if is_standard or _NO_SUMMER_TIME.search(title):
            return STANDARD
        is_of_data = _OF_THE_DATA.search(title) or not _OF_THE_EXPORT.search(title)
        for match in _TITLED.finditer(title) if is_of_data and "to local" not in title else ():
            if clock := _clock_of(match, zone):
                return clock
    return None


def _clock_of(match: re.Match[str], zone: str | None) -> str | None:
    label = match["clock"]
    if "/" in label and label in available_timezones():
        return label
    if match["spelled"]:  # CEST and the like would be summer time
        label = re.sub("(?<=^[CEW]E)S", "", "".join(word[0] for word in label.split()))
    stated = None if match["spelled"] else header_clock(label)
    if stated and not stated.upper().startswith(("UTC", "GMT")):
        return stated
    if (seconds := offset_seconds(label, zone)) is None:
        return None
    if zone:
        distance = abs(seconds - standard_offset(zone, 2020))
        # `Time zone: (UTC+01:00) Berlin` and `Time zone: EST` name a zone by its winter.
        is_label = match["word"].lower() not in ("in", "are")
        is_loose = is_label and (not stated or re.search(r"\w", match.string[match.end() :]))
        if not distance and (is_loose or _OF_LOCAL_TIME.search(match.string)):
            return None
        if not stated and distance > _NEAR_SECONDS:
            return None
    return f"UTC{format_offset(int(seconds))}" if seconds else "UTC"


def standard_offset(zone: str, year: int) -> int:
    """In seconds: that of the winter, in either hemisphere."""
    offsets = (datetime(year, month, 1, tzinfo=get_zone(zone)).utcoffset() for month in (1, 7))
    return min(int(offset.total_seconds()) for offset in offsets if offset is not None)


def standard_clock(zone: str, year: int) -> str:
    seconds = standard_offset(zone, year)
    return f"UTC{format_offset(seconds)}" if seconds else "UTC"
