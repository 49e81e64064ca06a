"""NOAA's Integrated Surface Database, from its fixed widths to the columns of its CSV files."""

import re
from collections.abc import Iterator

from ridgecast.errors import InputError
from ridgecast.ingest.reading.files.last_line import HALF_WRITTEN

# The positions are those of NOAA's format document: the control and the mandatory section.
_FULL = re.compile(
    r"\d{4}(?P<station>\w{11})(?P<time>\d{12}).[-+]\d{5}[-+]\d{6}.{24}"
    r"(?P<wind>\d{4}\w).{17}(?P<air>[-+]\d{4}\w)(?P<dew>[-+]\d{4}\w)"
)
# ISD-Lite: year, month, day and hour, then eight whole numbers, six characters to each.
_LITE = re.compile(r"(?P<time>\d{4}(?: \d\d){3})(?P<fields>(?:[ -][-\d ]{4}\d){8})\s*$")


def is_isd(start: str) -> bool:
    line = start.partition("\n")[0]
    return bool(_FULL.match(line) or _LITE.match(line))


def isd_rows(text: str, notes: list[str]) -> Iterator[list[str]]:
    """A header, and then a row for each line."""
    yield ["STATION", "DATE", "WND", "TMP", "DEW"]
    lines = text.split("\n")
    for number, line in enumerate(lines, 1):
        if full := _FULL.match(line):
            elements = (f"{full[name][:-1]},{full[name][-1]}" for name in ("wind", "air", "dew"))
            yield [full["station"], full["time"], *elements]
        elif lite := _LITE.match(line):
            air, dew, _, _, wind, *_ = map(int, lite["fields"].split())
            yield ["", lite["time"].replace(" ", ""), *(f"{v:+05},1" for v in (wind, air, dew))]
        elif line.strip() and number == len(lines):
            notes.append(HALF_WRITTEN.format(number))
        elif line.strip():
            raise InputError(f"row {number}: it is no whole ISD record. Delete it.")
        else:
            yield []
