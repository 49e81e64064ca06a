"""Tables with one row a day and a column for each interval, unfolded to one row an interval."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from ridgecast.ingest.reading import vocabulary
from ridgecast.ingest.reading.tables.table import Column, Table
from ridgecast.ingest.reading.times.time_columns import find_time_columns, shows_time_of_day

_INTERVAL = re.compile(
    r"(?P<before>\D{0,16}?)"
    r"(?P<interval>(?P<clock>\d\d?:\d\d(?::\d\d)?(?: ?[ap]m)?)(?: ?[-–~] ?\d\d?:\d\d)?"
    r"|\d\d?(?: ?[ap]m| ?[-–~] ?\d\d?)|(?P<count>\d{1,3})(?:[ab*]\b)?)"
    r"(?P<after>\D{0,12})",
    re.IGNORECASE,
)
_FEWEST_INTERVALS = 23  # the hours of the shortest day


def unfold_days(table: Table, notes: list[str]) -> Table:
    """The table in long form, or unchanged if it does not have a row a day."""
    found = {c: match for c in table.columns if (match := _INTERVAL.fullmatch(c.name))}
    if len(found) < _FEWEST_INTERVALS:
        return table
    others = [column for column in table.columns if column not in found]
    time = find_time_columns(others)
    if time.clock or shows_time_of_day(time.date):
        return table  # numbered columns beside full times are series

    first = next(iter(found.values()))
    wording = f"{first['before']} {first['after']}".strip()
    labels = [match["interval"] for match in found.values()]
    is_counted = all(match["count"] for match in found.values())
    clock_name = "period" if is_counted and len(set(labels)) > 25 else "hour"
    if vocabulary.END.search(vocabulary.words(wording)) and clock_name == "hour":
        clock_name = "hour ending"

    days, width = len(table.rows), len(found)
    by_day = np.arange(days * width).reshape(width, days).T.ravel()
    values = pd.concat([column.cells for column in found]).take(by_day)
    repeated = np.repeat(np.arange(days), width)
    columns = [
        *(replace(c, cells=c.cells.take(repeated).reset_index(drop=True)) for c in others),
        Column(clock_name, pd.Series(np.tile(labels, days), dtype="str")),
        Column("value", values.reset_index(drop=True), next(iter(found)).labels[1:], (wording,)),
    ]
    notes.append(f"Each row is a day, with {width} columns of intervals.")
    unfolded = replace(table, columns=columns, rows=table.rows[repeated])
    return unfolded.keep(values != "")  # the spare columns for a 25-hour day are mostly empty
