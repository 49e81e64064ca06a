"""The clock that a file states, in the name of its time column or above its table."""

import re
from collections.abc import Sequence
from datetime import datetime
from zoneinfo import available_timezones

from ridgecast.ingest.reading.tables.preamble import Preamble
from ridgecast.ingest.reading.times.dates import DATE
from ridgecast.ingest.reading.times.zones import OFFSET, format_offset, get_zone, offset_seconds
from ridgecast.ingest.reading.vocabulary import OF_THE_EXPORT, SUMMER_TIME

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
    "UTC|GMT|UT": "UTC",
    "LST|LOCAL STANDARD|NORMALZEIT": STANDARD,
}
_NO_SUMMER_TIME = re.compile(
    r"(?i)local standard time|normalzeit|\bin LST\b|ohne sommerzeit|(no|without) (daylight|DST)"
)
_IN_STANDARD_TIME = re.compile(
    r"(?i)(in|are) standard time|(\bin?|:) (winterzeit|wintertijd|normaltid|ora solare)\W*$"
)
_TITLED = re.compile(
    r"(?i:(?<!not )\b(?P<word>in|are|en|zone|timezone|zeitzone|tz|clock|times?|(time)?stamps?))"
    r"[ :=(\[]+(?>(?P<clock>(US|[A-Z][a-z]+)(/[\w-]+)+"
    r"|(?P<spelled>([A-Z][a-z]+ )+Standard Time)"
    rf"|(?i:UTC|GMT){OFFSET}|(utc|gmt|[A-Z]{{3,4}}(/[A-Z]{{3,4}})?)\b))"
    rf"(?!\W*({DATE})| (?i:offset))"
)
_SPELLED_UTC = re.compile(r"(?i)coordinated universal time|universal time,? coordinated")
# Words that follow make another matter of it, as in `UTC - 15 minute values`.
_LOOSE_OFFSET = re.compile(
    r"(?i)(?<=UTC|GMT) ?(?P<sign>[-+−–]) ?(?P<hours>0?\d|1[0-4])"
    r"(?:[:.,]?(?P<minutes>00|30|45)|[.,](?P<share>5|75))?(?![\w:./-]| (?:min|h|day))"
)
_OF_THE_DATA = re.compile(r"(?i)\btimes\b|stamps|zone")
_OF_LOCAL_TIME = re.compile(rf"{SUMMER_TIME.pattern}|local time")
_NEAR_SECONDS = 3 * 3600  # an abbreviation further from the user's zone means another place


def header_clock(name: str) -> str | None:
    """The clock that a time column's name states, as in `Time (CET/CEST)`."""
    spaced = _with_plain_offsets(name.replace("_", " "))
    if match := re.search(rf"(UTC|GMT){OFFSET}", spaced, re.IGNORECASE):
        return match[0].upper()
    for pattern, zone in _HEADER_CLOCKS.items():
        if re.search(rf"(?i:\b({pattern})\b)|[a-z]({pattern})$", spaced):
            return zone
    return None


def legend_clock(legend: str) -> str | None:
    """The clock in a time column's legend. Local time is often explained by its offset from UTC.

    A line such as `Time: 10:15 UTC` is no legend, but tells when the file was made.
    """
    is_a_moment = re.search(rf"{DATE}|(^|; )\d\d?[:.]\d\d", legend)
    return None if is_a_moment or _OF_LOCAL_TIME.search(legend) else header_clock(legend)


def titled_clock(titles: Sequence[str], preamble: Preamble, zone: str | None) -> str | None:
    """The clock of a line such as `All times are in UTC`, given the user's zone.

    A bare offset counts last, as beside a named zone or summer time it is only that of the winter.
    """
    titles, zones = titles[:100], preamble.zones
    offsets = (_fixed_clock(seconds) for seconds in map(_bare_offset, zones) if seconds is not None)
    offset, is_named = next(offsets, None), False
    # Where a line has the key and the value, the rest of that line may qualify them.
    apart = (text for text in zones if not any(_is_titled(text, title) for title in titles))
    for line in (*titles, *(f"Time zone: {text}" for text in apart)):
        title = _with_plain_offsets(_SPELLED_UTC.sub("UTC", line))
        is_of_data = _OF_THE_DATA.search(title) or not OF_THE_EXPORT.search(title)
        matches = list(_TITLED.finditer(title)) if is_of_data and "to local" not in title else []
        is_standard = not _OF_LOCAL_TIME.search(title) and _IN_STANDARD_TIME.search(title)
        if phrase := is_standard or _NO_SUMMER_TIME.search(title):
            before = (_clock_of(match, zone) for match in matches if match.end() <= phrase.start())
            clock = next(filter(None, before), offset or STANDARD)
            return clock if clock == STANDARD else standard_clock(clock, 2020)
        for match in matches:
            if stated := _clock_of(match, zone):
                return stated
            is_named |= _clock_of(match, None) is not None
    return None if is_named or preamble.has_summer_time else offset


def _with_plain_offsets(text: str) -> str:
    """`UTC−5`, `UTC + 5` and `UTC+5.5` would otherwise be read only in part."""

    def plain(match: re.Match[str]) -> str:
        minutes = match["minutes"] or {"5": "30", "75": "45"}.get(match["share"])
        sign = "+" if match["sign"] == "+" else "-"
        return sign + match["hours"] + (f":{minutes}" if minutes else "")

    return _LOOSE_OFFSET.sub(plain, text)


def _is_titled(text: str, title: str) -> bool:
    return text in title and bool(_TITLED.search(title))


def _bare_offset(text: str) -> int | None:
    """The seconds of an offset that is written as `-7`, `5.5` or `+05:30`."""
    if re.fullmatch(r"[-+]?(0?\d|1[0-4])([.,](0+|50*|75))?", text):
        return round(float(text.replace(",", ".")) * 3600)
    return int(offset_seconds(text, None) or 0) if re.fullmatch(OFFSET, text) else None


def _fixed_clock(seconds: int) -> str:
    return f"UTC{format_offset(seconds)}" if seconds else "UTC"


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
    return _fixed_clock(int(seconds))


def standard_offset(zone: str, year: int) -> int:
    """In seconds: that of the winter, in either hemisphere."""
    offsets = (datetime(year, month, 1, tzinfo=get_zone(zone)).utcoffset() for month in (1, 7))
    return min(int(offset.total_seconds()) for offset in offsets if offset is not None)


def standard_clock(zone: str, year: int) -> str:
    return _fixed_clock(standard_offset(zone, year))
