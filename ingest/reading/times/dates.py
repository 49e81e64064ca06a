"""Dates and times of day, however they are spelled.

A million stamps hold only a few thousand different dates and times of day. So each cell is split
into the two, and each distinct half is parsed once.
"""

import re
from collections.abc import Callable
from datetime import date
from typing import Any, get_args

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ridgecast.ingest.reading.advice import Choice, UnsettledError
from ridgecast.ingest.reading.options import DateOrder
from ridgecast.ingest.reading.tables.sampling import sample

# English, German, French, Spanish, Italian and Dutch, by their first letters.
_MONTHS = (
    "jan|jän|ene|gen", "feb|fév|fev", "mar|mär|mrz|maa|mrt", "apr|avr|abr", "may|mai|mag|mei",
    "jun|juin|giu", "jul|juil|lug", "aug|aoû|aou|ago", "sep|set", "oct|okt|ott", "nov",
    "dec|dez|déc|dic",
)  # fmt: skip
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-zéû]*\.?"
_YEAR = r"(?:\d{4}|\d\d)"
DATE = "|".join(
    [
        r"\d{4}[-/.年년] ?\d\d?[-/.月월] ?\d\d?[日일.]?",
        rf"\d\d?[-/.] ?\d\d?[-/.] ?{_YEAR}",
        rf"\d\d?(?:st|nd|rd|th|\.)?[-/ ]?{_MONTH}[-/, ]*{_YEAR}",
        rf"{_MONTH}[-/ ]\d\d?(?:st|nd|rd|th)?[-/, ]+{_YEAR}",
        rf"\d{{4}}[-/ ]{_MONTH}[-/ ]\d\d?",
        r"(?:19|20)\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])",
    ]
)
_DATE_AND_CLOCK = (
    rf"^(?i:(?:[a-z]{{2,10}}\.?,? )??(?P<date>{DATE}))(?: ?\([^\d()]+\))?"
    r"(?:[T ,:_-]+| at |)(?P<clock>\d[^;\t|]*|)$"
)
UNIX_TIME = r"1\d{9}(?:\d{3})?(?:\.\d+)?"
STAMP = rf"{_DATE_AND_CLOCK}|^{UNIX_TIME}$"
CLOCK = r"\d\d?(?i::\d\d.*|時.*|h\d\d| ?[ap]\.?m\.?)"
# As in H01, Q96 or `kl. 13`. T1 is a tariff, and T01 an hour.
COUNTER_PREFIX = r"(?:hour|heure|h?ora|stunde|uur|kl|h[behr]?|s?p|qh?|t(?=\d\d)|第)[._]? ?"
_COUNTER_SUFFIX = r"(?: ?(?:[点點时ªº°uч]|hr?s|hr|st|nd|rd|th)\.?| h|\.)"  # as in 0点, 1st or `1.`
PERIODS_A_DAY = (24, 48, 96, 144, 288)

_RANGE_END = rf"(?i) ?(?:[-–~〜/]|to|bis) ?(?:{DATE}).*$|(?: - | ?[–~〜] ?| to | bis )\d.*$"
_HYPHENED_END = r"-\d\d?(?:[:.h]\d\d|[h時시])?$"
_CLOCK_PARTS = re.compile(
    r"(?P<hour>\d\d?)(?:[:.h時시]? ?(?P<minute>\d\d)[分분]?"
    r"(?:[:.]?(?P<second>\d\d(?:\.\d+)?)秒?)?|[h時시]台?)?"
    r" ?(?:(?P<half>[ap])\.?m\.?)? ?(?:uhr|dst|[abx]\b|\*)?"  # the last mark a repeated hour
    r" ?\(?(?P<zone>(?:utc|gmt)? ?[-+]\d\d?(?::?\d\d)?|z|[a-z]{3,4})?\)?(?: ?\[.+\]| [a-z]{3,4})?",
    re.IGNORECASE,
)


def split_stamps(cells: pd.Series) -> tuple[pd.Series, pd.Series]:
    """The date and the time of day in each cell, both empty where there is no date."""
    if cells.str.match(r"\d{4}-\d\d-\d\d[T ]\d").all():  # most large files; far quicker
        return cells.str.slice(0, 10), cells.str.slice(11)
    codes, distinct = pd.factorize(cells)
    parts = pc.extract_regex(pa.array(distinct), _DATE_AND_CLOCK)
    dates = pc.struct_field(parts, "date").fill_null("").take(codes)
    clocks = pc.struct_field(parts, "clock").fill_null("").take(codes)
    return pd.Series(dates, dtype="str"), pd.Series(clocks, dtype="str")


def has_time_of_day(cell: str) -> bool:
    """Whether a date comes with a time other than the midnight that spreadsheets add."""
    match = re.match(_DATE_AND_CLOCK, cell)
    clock = re.sub(_RANGE_END, "", match["clock"]) if match else ""
    return parse_clock(clock)[0] != 0


def cut_range_ends(clocks: pd.Series) -> tuple[pd.Series, bool]:
    """Keep the start of ranges such as `0:00 - 1:00`, and tell whether there were any."""
    some = sample(clocks)
    # An end after a bare hyphen looks like a UTC offset, but ends change with every start.
    hyphened = {clock: found[0] for clock in some if (found := re.search(_HYPHENED_END, clock))}
    if len(set(hyphened.values())) > max(2, len(hyphened) / 2):
        return clocks.str.replace(_HYPHENED_END, "", regex=True), True
    if any(re.search(_RANGE_END, clock) for clock in some):
        return clocks.str.replace(_RANGE_END, "", regex=True), True
    return clocks, False


def without_counter_words(cells: pd.Series) -> pd.Series:
    """The numbers in labels such as `H01` and `0点`, or the range in `0点-1点`."""
    wording = re.compile(rf"(?i)^{COUNTER_PREFIX}|(?<=\d){_COUNTER_SUFFIX}(?= ?[-–~]|$)")
    return map_distinct(cells, lambda cell: [wording.sub("", cell)], ["bare"])["bare"]


def periods_a_day(count: float) -> int | None:
    """The usual number of periods in a day that has this many, as a clock change may leave it."""
    return next((usual for usual in PERIODS_A_DAY if abs(count - usual) <= usual / 24), None)


def to_duration(seconds: pd.Series) -> pd.Series:
    return pd.Series(seconds.to_numpy(float).round().astype("timedelta64[s]"))


def map_distinct(cells: pd.Series, parse: Callable[[str], Any], columns: list[str]) -> pd.DataFrame:
    """Apply a scalar parser once to each distinct cell."""
    codes, distinct = pd.factorize(cells)
    parsed = pd.DataFrame([parse(cell) for cell in distinct], columns=columns)
    return parsed.take(codes).reset_index(drop=True)


def parse_dates(
    cells: pd.Series, stated: DateOrder | None, usual: DateOrder | None, notes: list[str]
) -> pd.Series:
    """The days, NaT where unreadable. `usual` is the layout's order, for when dates do not tell."""
    codes, distinct = pd.factorize(cells)
    fields = [_date_fields(cell) for cell in distinct]
    orders: tuple[DateOrder, ...] = (stated,) if stated else get_args(DateOrder)
    days = {
        order: np.array([_to_date(found, order) for found in fields], dtype="datetime64[D]")
        for order in orders
    }
    order = _tell_order(days, list(distinct), usual, notes)
    return pd.Series(days[order][codes].astype("datetime64[s]"))


def _tell_order(
    days: dict[DateOrder, np.ndarray], cells: list[str], usual: DateOrder | None, notes: list[str]
) -> DateOrder:
    failures = {order: np.isnat(found).sum() for order, found in days.items()}
    possible = [order for order in days if failures[order] == min(failures.values())]
    first = days[possible[0]]
    differs = np.any([days[order] != first for order in possible], axis=0) & ~np.isnat(first)
    if not differs.any():
        return possible[0]
    doubtful = cells[differs.argmax()]
    consecutive = [order for order in possible if _is_run_of_days(days[order])]
    if len(consecutive) == 1:
        order, reason = consecutive[0], "only then do the days follow each other"
    elif usual in possible:
        order, reason = usual, "the layout has it so"
    elif "dmy" in possible and re.fullmatch(r"\d+\. ?\d+\. ?\d{4}", doubtful):
        order, reason = "dmy", "dates with dots are written so"
    else:
        orders = " or ".join(possible)
        cause = f"the order of day and month in {doubtful!r} cannot be told ({orders})."
        by_span = sorted(possible, key=lambda order: np.ptp(days[order][~np.isnat(days[order])]))
        raise UnsettledError(cause, [Choice("date_order", order) for order in by_span])
    notes.append(f"Dates such as {doubtful!r} are read as {order}: {reason}.")
    return order


def _is_run_of_days(days: np.ndarray) -> bool:
    gaps = np.diff(np.unique(days[~np.isnat(days)])).astype(int)
    return len(gaps) > 0 and bool((gaps == 1).mean() > 0.5)


def _date_fields(cell: str) -> tuple[list[int], DateOrder | None]:
    """The numbers of a date, and their order where the spelling shows it."""
    numbers = re.findall(r"\d+", cell)
    if len(numbers) == 1:
        numbers = [cell[:4], cell[4:6], cell[6:]]
    year_first = bool(numbers) and len(numbers[0]) == 4
    if len(numbers) == 2:
        named = (at for at, names in enumerate(_MONTHS, 1) if re.search(names, cell.lower()))
        return [int(numbers[0]), next(named, 0), int(numbers[1])], "ymd" if year_first else "dmy"
    return [int(number) for number in numbers], "ymd" if year_first else None


def _to_date(fields: tuple[list[int], DateOrder | None], order: DateOrder) -> date | None:
    numbers, own_order = fields
    if len(numbers) != 3:
        return None
    part = dict(zip(own_order or order, numbers, strict=True))
    century = 0 if part["y"] >= 100 else 2000 if part["y"] < 70 else 1900
    try:
        return date(century + part["y"], part["m"], part["d"])
    except ValueError:
        return None


def parse_clock(text: str) -> tuple[float, str]:
    """The seconds since midnight, NaN if unreadable, and any zone or offset written after it."""
    match = _CLOCK_PARTS.fullmatch(text or "0")
    if not match:
        return np.nan, ""
    hour, minute = int(match["hour"]), int(match["minute"] or 0)
    second = float(match["second"] or 0)
    if match["half"] and hour <= 12:
        hour = hour % 12 + (12 if match["half"] in "pP" else 0)
    seconds = hour * 3600 + minute * 60 + second
    if minute > 59 or second > 60 or seconds > 24 * 3600:
        return np.nan, ""
    return seconds, match["zone"] or ""
