"""The XML replies of ENTSO-E's Transparency Platform, as a table of intervals."""

from collections.abc import Iterator
from datetime import UTC, datetime
from math import isfinite
from typing import NamedTuple
from xml.etree.ElementTree import Element, ParseError, fromstring

import pandas as pd

from ridgecast.errors import InputError
from ridgecast.ingest.reading.options import NoSeriesError

TOTAL_LOAD, REALISED = "A65", "A16"  # a type of document, and one of process
ACTUAL, FORECAST = "actual", "forecast"

# A year of quarter hours is 35,000 values in 5 MB.
_LONGEST_TEXT, _MOST_VALUES = 50_000_000, 1_000_000
_MINUTES = {"PT15M": 15, "PT30M": 30, "PT60M": 60, "PT1H": 60}
_REPEATS_LEFT_OUT = "A03"
_GENERATION = ("A68", "A69", "A71", "A73", "A74", "A75")


class NoDataError(NoSeriesError):
    """The reply is sound, and has no values."""


class Interval(NamedTuple):
    """`start` is in seconds since 1970, and `quantity` in MW as it is written."""

    area: str
    start: int
    minutes: int
    quantity: str


def is_entsoe(start: str) -> bool:
    return "_MarketDocument" in start


def entsoe_rows(text: str, notes: list[str]) -> Iterator[list[str]]:
    """A header, and then a row for each interval."""
    rows = load_of(text, notes)
    rows["start"] = rows["start"].dt.tz_convert(None).dt.strftime("%Y-%m-%dT%H:%MZ")
    yield ["bidding zone", "start", "interval minutes", "quantity", "type"]
    yield from rows.astype(str).to_numpy().tolist()


def load_of(text: str, notes: list[str]) -> pd.DataFrame:
    """The fields of `Interval`, with `start` as a time, and the `type`: actual or forecast."""
    root = document(text)
    if root.tag.endswith("Acknowledgement_MarketDocument"):
        reason = _text(root, "Reason/text")
        raise NoDataError(f"it is ENTSO-E's answer that it has no data: {reason!r}.")
    if (kind := _text(root, "type")) != TOTAL_LOAD:
        holds = "generation" if kind in _GENERATION else "something else"
        raise NoSeriesError(
            f"this ENTSO-E document of type {kind!r} holds {holds}, which is no load. "
            f"Ask for documentType={TOTAL_LOAD} and processType={REALISED}."
        )
    if not (found := intervals(root)):
        raise NoDataError("this ENTSO-E document holds no values. Download it again.")
    rows = _without_overlaps(pd.DataFrame(found), notes)
    return rows.assign(
        start=pd.to_datetime(rows["start"], unit="s", utc=True),
        type=ACTUAL if _text(root, "process.processType") == REALISED else FORECAST,
    )


def document(text: str) -> Element:
    if len(text) > _LONGEST_TEXT:
        raise InputError(
            f"it is over the limit of {_LONGEST_TEXT / 1e6:g} MB for XML. Ask for shorter spans."
        )
    # Entities can swell a small file to gigabytes. Only a DOCTYPE can declare any.
    if "<!DOCTYPE" in text:
        raise NoSeriesError("its XML has a DOCTYPE, which ENTSO-E's never has. Download it again.")
    try:
        return fromstring(text.lstrip())
    except ParseError as error:
        raise InputError(f"it is not whole, valid XML ({error}). Download it again.") from None


def intervals(root: Element) -> list[Interval]:
    """Those of all periods of all time series, in the order of the document."""
    found: list[Interval] = []
    for number, series in enumerate(root.iterfind("{*}TimeSeries"), 1):
        area = _text(series, "outBiddingZone_Domain.mRID")
        repeats = _text(series, "curveType") == _REPEATS_LEFT_OUT
        try:
            if (unit := _text(series, "quantity_Measure_Unit.name")) != "MAW":
                raise ValueError(f"its unit is {unit!r}, and not MAW")
            for period in series.iterfind("{*}Period"):
                found += _intervals_of(period, area, repeats, room=_MOST_VALUES - len(found))
        except ValueError as error:
            raise InputError(f"TimeSeries {number}: {error}. Download it again.") from None
    return found


def _intervals_of(period: Element, area: str, repeats: bool, room: int) -> Iterator[Interval]:
    """With `repeats`, a point holds until the next one or the period's end, and no longer."""
    start, end = (_seconds(_text(period, f"timeInterval/{edge}")) for edge in ("start", "end"))
    if (minutes := _MINUTES.get(resolution := _text(period, "resolution"))) is None:
        raise ValueError(f"its resolution is {resolution!r}, and not 15, 30 or 60 minutes")
    if (count := (end - start) // (60 * minutes)) > room:
        raise ValueError(f"it brings the document over the limit of {_MOST_VALUES:,} values")
    points = {}
    for point in period.iterfind("{*}Point"):
        position, quantity = int(_text(point, "position")), _text(point, "quantity")
        if not 1 <= position <= count:
            raise ValueError(f"position {position} lies outside its period")
        if quantity and not isfinite(float(quantity)):
            raise ValueError(f"{quantity!r} is no quantity")
        points[position] = quantity
    positions = sorted(points)
    for position, following in zip(positions, [*positions[1:], count + 1], strict=False):
        for own in range(position, following if repeats else position + 1):
            if points[position]:
                yield Interval(area, start + (own - 1) * 60 * minutes, minutes, points[position])


def _without_overlaps(rows: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Where time series overlap, the finer one stands, and of two that are alike the later."""
    kept = rows.drop_duplicates(["area", "start", "minutes"], keep="last")
    for minutes in sorted(kept["minutes"].unique())[1:]:
        finer = kept[kept["minutes"] < minutes]
        taken = zip(finer["area"], finer["start"] - finer["start"] % (60 * minutes), strict=True)
        is_taken = pd.MultiIndex.from_frame(kept[["area", "start"]]).isin(set(taken))
        kept = kept[~(is_taken & (kept["minutes"] == minutes))]
    if left_out := len(rows.drop_duplicates()) - len(kept):
        notes.append(f"Values that a finer or a later time series replaces: {left_out:,}.")
    return kept.sort_values(["area", "start"], ignore_index=True)


def _text(element: Element, path: str) -> str:
    """The text at a path of tags in any namespace, whose version changes now and then."""
    return element.findtext("{*}" + path.replace("/", "/{*}"), "").strip()


def _seconds(stamp: str) -> int:
    time = datetime.fromisoformat(stamp)
    return int((time if time.tzinfo else time.replace(tzinfo=UTC)).timestamp())
