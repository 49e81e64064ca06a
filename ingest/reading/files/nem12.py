"""AEMO's NEM12 meter data as a plain table: a row an interval, and a column in kW a channel.

A 200 record opens a channel of a meter, each 300 record is one of its days, and a 400 record gives
the quality of some of that day's intervals.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
import pandas as pd

from ridgecast.arrays import Floats, Ints
from ridgecast.errors import InputError
from ridgecast.ingest.reading.options import NoSeriesError
from ridgecast.ingest.reading.times.dates import parse_dates

_KILOWATT_HOURS = {"wh": 1e-3, "kwh": 1.0, "mwh": 1e3}
_DAY_MINUTES = 1440
_NULL, _ESTIMATED = "N", "E"  # qualities: no reading, and a guess of what is still to be read


class _Day(NamedTuple):
    row: int
    kilowatts: Floats


_Days = dict[tuple[str, str], dict[str, _Day]]


def is_nem12(cells: pd.DataFrame) -> bool:
    """Some portals leave out the 100 record that names the format."""
    if cells.shape[1] < 9:
        return False
    records = " ".join(cell for cell in cells.iloc[:20, 0] if cell.isdigit())
    return records.startswith(("100 200 300", "200 300"))


def nem12_table(cells: pd.DataFrame, notes: list[str]) -> tuple[pd.DataFrame, Ints]:
    """The cells under a header, and by each row's label its number in the file."""
    days, parts = _read_days(cells, notes), []
    if not days:
        raise NoSeriesError("it has no channel of active energy. Ask for one such as E1.")
    for (meter, date), channels in days.items():
        count = np.lcm.reduce([len(day.kilowatts) for day in channels.values()])
        minutes = np.arange(count) * (_DAY_MINUTES // count)
        part = {
            name: day.kilowatts.repeat(count // len(day.kilowatts))
            for name, day in channels.items()
        }
        row = next(iter(channels.values())).row
        parts.append(
            pd.DataFrame({"NEM12 date": date, "Time": minutes, "NMI": meter, "row": row} | part)
        )
    table = pd.concat(parts, ignore_index=True)
    table = _with_absent_channels(table, days)
    rows = np.append(0, table.pop("row"))
    table["Time"] = table["Time"].map({m: f"{m // 60}:{m % 60:02}" for m in range(_DAY_MINUTES)})
    notes.append(f"Its channels are {', '.join(table.columns[3:])}. B is export, and E is load.")
    header = pd.DataFrame([table.columns], columns=table.columns)
    text = pd.concat([header, table.round(9).astype("str").fillna("")], ignore_index=True)
    return text.set_axis(range(text.shape[1]), axis=1).astype("str"), rows


def _with_absent_channels(table: pd.DataFrame, days: _Days) -> pd.DataFrame:
    """A channel is 0 before its first day and after its last, unless it is the meter's main one."""
    dates = parse_dates(table["NEM12 date"], None, "dmy", [])
    for meter, own in dates.groupby(table["NMI"]):
        sent = defaultdict(list)
        for at in own.drop_duplicates().index:
            for name in days[meter, table["NEM12 date"][at]]:
                sent[name].append(own[at])
        main = min((name for name in sent if name.startswith("E")), default="E1")
        for name in table.columns[4:].drop(main, errors="ignore"):
            is_there = own.between(min(sent[name]), max(sent[name])) if sent[name] else own.isna()
            table.loc[own.index[~is_there], name] = 0
    return table


def _read_days(cells: pd.DataFrame, notes: list[str]) -> _Days:
    """By meter and date, each channel's day. Of one that is sent again, the later stands."""
    days: _Days = defaultdict(dict)
    channel: list[str] = []
    day, left_out = None, 0
    for number, record in zip(cells.index, cells.to_numpy(object).tolist(), strict=True):
        try:
            first, last, quality = 0, 0, ""
            if record[0] == "200":
                channel, day = record, None
            elif record[0] == "300" and (scale := _KILOWATT_HOURS.get(channel[7].lower())):
                last = _DAY_MINUTES // int(channel[8])
                *values, quality = record[2 : 3 + last]
                if len(values) < last or not quality[:1].isalpha():
                    raise ValueError(f"it does not have {last} values and then a quality")
                energy = np.array([value.replace(",", ".") or "nan" for value in values], float)
                day = _Day(number, energy * scale * last / 24)
                days[channel[1], record[1]][channel[4].upper()] = day
            elif record[0] == "400":
                first, last, quality = int(record[1]) - 1, int(record[2]), record[3]
            elif channel and record[0] not in ("", "100", "300", "500", "900"):
                raise ValueError(f"{record[0][:20]!r} begins no record")
        except (ValueError, ZeroDivisionError) as error:
            cause = f"row {number}: it is no sound NEM12 record ({error})"
            raise InputError(f"{cause}. Correct it, or download the file again.") from None
        if day and quality.startswith((_NULL, _ESTIMATED)):
            day.kilowatts[first:last] = np.nan
            left_out += last - first
    if left_out:
        notes.append(f"Values marked as null or as forward estimates are left out: {left_out:,}.")
    return days
