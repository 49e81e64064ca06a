"""AEMO's NEM12 meter data as a plain table: a row an interval, and a column in kW a channel.

A 200 record opens a channel of a meter, each 300 record is one of its days, and a 400 record gives
the quality of some of that day's intervals. A site is called an NMI, and its configuration lists
the channels that it has.
"""

import re
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from ridgecast.arrays import Flags, Floats, Ints
from ridgecast.errors import InputError
from ridgecast.ingest.reading.files.last_line import HALF_WRITTEN
from ridgecast.ingest.reading.options import NoSeriesError

# The names of the columns that say more of a channel's values, which `parsing` looks for.
PUBLISHED, PROVISIONAL = "{} updated", "{} is provisional"

_KILOWATT_HOURS = {"wh": 1e-3, "kwh": 1.0, "mwh": 1e3}
_DAY_MINUTES = 1440
_MARKET_OFFSET = timedelta(hours=10)
_NO_READING = ("N", "E")  # qualities: null, and an estimate of what is still to be read
_FINAL = ("A", "F")  # qualities: an actual reading, and a substitute that will not be replaced
_UNKNOWN: np.datetime64 = np.datetime64("NaT", "s")


class _Values(NamedTuple):
    """For each interval of a day, the power, whether it is provisional, and when it was sent."""

    kilowatts: Floats
    provisional: Flags
    published: np.ndarray

    @classmethod
    def blank(cls, count: int) -> Self:
        return cls(np.full(count, np.nan), np.zeros(count, bool), np.full(count, _UNKNOWN))

    @property
    def is_known(self) -> Flags:
        return ~np.isnan(self.kilowatts)

    def stretched(self, count: int) -> "_Values":
        at = np.arange(count) * len(self.kilowatts) // count
        return _Values(self.kilowatts[at], self.provisional[at], self.published[at])

    def replaced(self, where: Flags, other: "_Values") -> "_Values":
        return _Values(*(np.where(where, new, old) for old, new in zip(self, other, strict=True)))


@dataclass(frozen=True)
class _Record:
    """A day of one channel of one meter."""

    row: int
    channel: str
    meter: str
    configuration: frozenset[str] | None  # None where the file does not give it
    values: _Values


def is_nem12(cells: pd.DataFrame) -> bool:
    """Some portals leave out the 100 record that names the format."""
    if cells.shape[1] < 9:
        return False
    records = " ".join(cell for cell in cells.iloc[:20, 0] if cell.isdigit())
    return records.startswith(("100 200 300", "200 300"))


def nem12_table(
    cells: pd.DataFrame, has_line_end: bool, notes: list[str]
) -> tuple[pd.DataFrame, Ints]:
    """The cells under a header, and by each row's label its number in the file."""
    days = _read_days(cells, has_line_end, notes)
    if not days:
        raise NoSeriesError("it has no channel of active energy. Ask for one such as E1.")
    _doubt_padding(days)
    sent: dict[str, set[str]] = defaultdict(set)
    for (site, _), records in days.items():
        sent[site].update(record.channel for record in records)
    listed = {name for own in days.values() for each in own for name in each.configuration or ()}
    # A channel of load that was never sent is part of the sum all the same.
    channels = sorted({name for name in listed if name[0] == "E"}.union(*sent.values()))
    parts = [_day_of(records, channels, sent[site]) for (site, _), records in days.items()]
    notes.append(f"Its channels are {', '.join(channels)}. B is export, and E is load.")

    counts = [len(part[channels[0]].kilowatts) for part in parts]
    minutes = np.concatenate([np.arange(count) * (_DAY_MINUTES // count) for count in counts])
    sites, dates = (pd.Series(own).repeat(counts).to_numpy() for own in zip(*days, strict=True))
    clocks = pd.Series([f"{m // 60}:{m % 60:02}" for m in range(_DAY_MINUTES)]).take(minutes)
    columns = {"NEM12 date": dates, "Time": clocks.to_numpy(), "NMI": sites}
    for name in channels:
        whole = _Values(*map(np.concatenate, zip(*(part[name] for part in parts), strict=True)))
        columns[name] = whole.kilowatts.round(9)
        columns[PROVISIONAL.format(name)] = np.where(whole.provisional, "yes", "")
        columns[PUBLISHED.format(name)] = whole.published
    table = pd.DataFrame(columns).astype("str").fillna("")
    text = pd.concat([pd.DataFrame([table.columns], columns=table.columns), table])
    rows = np.append(0, np.repeat([records[0].row for records in days.values()], counts))
    return text.reset_index(drop=True).set_axis(range(text.shape[1]), axis=1).astype("str"), rows


def _doubt_padding(days: dict[tuple[str, str], list[_Record]]) -> None:
    """Mark as provisional the zeros that open a meter's first day or close its last.

    They may stand for the hours of another meter, whose readings come in another file. A day that
    is all zeros shows no change of meter, and one that is sent twice is a correction.
    """
    by_meter: dict[tuple[str, str, str], dict[str, list[_Values]]] = defaultdict(dict)
    for (site, date), records in days.items():
        for record in records:
            by_meter[site, record.channel, record.meter].setdefault(date, []).append(record.values)
    for dates in by_meter.values():
        for (values, *resent), direction in ((dates[min(dates)], 1), (dates[max(dates)], -1)):
            is_used = np.nan_to_num(values.kilowatts[::direction]) != 0
            if not resent:
                values.provisional[::direction][: is_used.argmax()] = True


def _day_of(records: list[_Record], channels: list[str], sent: set[str]) -> dict[str, _Values]:
    """One day of a site. A channel without a value is 0 only while the configuration lacks it.

    That is judged for each interval, as a new meter may bring new channels in the middle of a day.
    """
    count = int(np.lcm.reduce([len(record.values.kilowatts) for record in records]))
    day = {}
    for name in channels:
        values = _of_all_meters([record for record in records if record.channel == name], count)
        zeros, is_listed = _Values.blank(count), np.zeros(count, bool)
        for record in records if not values.is_known.all() else ():
            own = record.values.stretched(count)
            if name in (record.configuration or sent):
                is_listed |= own.is_known
            else:
                zeros = _better(zeros, own._replace(kilowatts=own.kilowatts * 0))
        day[name] = values.replaced(~values.is_known & ~is_listed, zeros)
    return day


def _of_all_meters(records: list[_Record], count: int) -> _Values:
    """One channel's day from all its records, be they sent again or split by a change of meter."""
    by_meter: dict[str | int, _Values] = {}
    for record in records:
        # Where the serial number is left blank, any record may be another meter's.
        own, meter = record.values.stretched(count), record.meter or record.row
        by_meter[meter] = _better(by_meter.get(meter, own), own)
    whole, *others = by_meter.values() or [_Values.blank(count)]
    longest = count // min((len(record.values.kilowatts) for record in records), default=count)
    for other in others:
        both = np.nan_to_num([whole.kilowatts, other.kilowatts])
        is_used = both != 0
        chosen = _better(whole, other)
        # Each meter has zeros or nulls for the other's part of the day.
        # The interval of the change itself may be shared between them.
        take_turns = is_used.any(axis=1).all() and (is_used[0] != is_used[1]).any()
        if take_turns and is_used.all(axis=0).sum() <= longest:
            chosen = chosen.replaced(is_used[0], whole).replaced(is_used[1], other)
            chosen = chosen._replace(kilowatts=np.where(chosen.is_known, both.sum(axis=0), np.nan))
        whole = chosen
    return whole


def _better(first: _Values, second: _Values) -> _Values:
    """A value beats none, a final one a provisional one, and then the one that was sent later."""
    is_as_new = ~(second.published < first.published)
    wins = np.where(first.provisional == second.provisional, is_as_new, first.provisional)
    return first.replaced(second.is_known & (wins | ~first.is_known), second)


def _read_days(
    cells: pd.DataFrame, has_line_end: bool, notes: list[str]
) -> dict[tuple[str, str], list[_Record]]:
    """The records of active energy, by site and date."""
    days: dict[tuple[str, str], list[_Record]] = defaultdict(list)
    channel: list[str] = []
    day, created, left_out = None, _UNKNOWN, 0
    for number, record in zip(cells.index, cells.to_numpy(object).tolist(), strict=True):
        try:
            span, quality = slice(0), ""
            if record[0] == "100":
                created = _instant(record[2], _UNKNOWN)
            elif record[0] == "200":
                channel, day = record, None
            elif record[0] == "300" and channel[7].lower() in _KILOWATT_HOURS:
                day, quality = _read_day(number, record, channel, created)
                days[channel[1], record[1]].append(day)
                span = slice(None)
            elif record[0] == "400":
                span, quality = slice(int(record[1]) - 1, int(record[2])), record[3]
                if not quality[:1].isalpha():
                    raise ValueError("it has no quality")
            elif channel and record[0] not in ("", "300", "500", "900"):
                raise ValueError(f"{record[0][:20]!r} begins no record")
        except (ValueError, ZeroDivisionError) as error:
            if number == cells.index[-1] and not has_line_end:
                notes.append(HALF_WRITTEN.format(number))
                break
            cause = f"row {number}: it is no sound NEM12 record ({error})"
            raise InputError(f"{cause}. Correct it, or download the file again.") from None
        if day:
            day.values.provisional[span] = not quality.startswith(_FINAL)
            if quality.startswith(_NO_READING):
                day.values.kilowatts[span] = np.nan
                left_out += len(day.values.kilowatts[span])
    if left_out:
        notes.append(f"Values marked as null or as forward estimates are left out: {left_out:,}.")
    return days


def _read_day(
    number: int, record: list[str], channel: list[str], created: np.datetime64
) -> tuple[_Record, str]:
    """A 300 record and its quality. Without an update time it is as old as the file."""
    _, _, listed, _, suffix, _, meter, unit, minutes, *_ = channel
    count = _DAY_MINUTES // int(minutes)
    quality, _, _, updated = [*record[2 + count :], "", "", "", ""][:4]
    if not quality[:1].isalpha():
        raise ValueError(f"it does not have {count} values and then a quality")
    energy = np.array([cell.replace(",", ".") or "nan" for cell in record[2 : 2 + count]], float)
    kilowatts = energy * _KILOWATT_HOURS[unit.lower()] * count / 24
    values = _Values(kilowatts, np.zeros(count, bool), np.full(count, _instant(updated, created)))
    names, name = frozenset(re.findall("..", listed.upper())), suffix.upper()
    return _Record(number, name, meter, names if name in names else None, values), quality


def _instant(text: str, otherwise: np.datetime64) -> np.datetime64:
    """The UTC time of a stamp in market time, which may lack its seconds."""
    with suppress(ValueError):
        if len(text) in (12, 14):
            written = datetime.strptime(text.ljust(14, "0"), "%Y%m%d%H%M%S")
            return np.datetime64(written - _MARKET_OFFSET, "s")
    return otherwise
