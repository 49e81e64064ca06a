"""AEMO's reports of operational demand from NEMWeb, whose rows begin with C, I or D."""

import csv
import re
from collections.abc import Iterator

from ridgecast.errors import InputError

_HEADER = re.compile(r'(?m)^"?I"?,"?OPERATIONAL_DEMAND"?,')
_WANTED = re.compile(r"REGIONID|INTERVAL_DATETIME|OPERATIONAL_DEMAND(_POE\d\d)?")


def is_aemo_report(start: str) -> bool:
    return bool(_HEADER.search(start))


def aemo_rows(text: str) -> Iterator[list[str]]:
    """A row for each line, with its kind of report, which is ACTUAL or FORECAST, as `type`."""
    lines = text.rstrip().splitlines()
    if "END OF REPORT" not in lines[-1]:
        raise InputError("it lacks AEMO's last row, END OF REPORT. Download it again.")
    places: list[int] = []
    for number, row in enumerate(csv.reader(lines), 1):
        if row[:1] == ["I"]:
            places = [at for at, name in enumerate(row) if at > 3 and _WANTED.fullmatch(name)]
            yield [*(row[at] for at in places), "interval minutes", "type"]
        elif row[:1] != ["D"]:
            yield []
        elif places and len(row) > places[-1]:
            # Many of these files hold a single half hour, which would show no step.
            yield [*(row[at] for at in places), "30", row[2]]
        else:
            raise InputError(f"row {number}: it does not fit its header. Download it again.")
