"""JSON laid out as rows: an Open-Meteo reply like its CSV export, or else a list of records."""

import json
from collections.abc import Iterator
from typing import Any

from ridgecast.errors import InputError
from ridgecast.ingest.reading.options import NoSeriesError

_PLACE_KEYS = ("utc_offset_seconds", "timezone")
_BLOCKS = ("daily", "minutely_15", "hourly")


def json_rows(text: str) -> Iterator[list[str]]:
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"it is not valid JSON ({error}). Download it again.") from None
    records = document if isinstance(document, list) else [document]
    if not all(isinstance(record, dict) for record in records):
        raise NoSeriesError("its JSON is not a list of records. Export the table as CSV.")
    if records[0].get("error"):
        raise InputError(f"it is an error reply: {records[0].get('reason')!r}. Download it again.")
    is_reply = any(isinstance(records[0].get(block), dict) for block in _BLOCKS)
    for row in _reply_rows(records) if is_reply else _record_rows(records):
        yield ["" if cell is None else str(cell) for cell in row]


def _record_rows(records: list[dict[str, Any]]) -> Iterator[list[Any]]:
    keys = list(dict.fromkeys(key for record in records for key in record))
    yield keys
    for record in records:
        yield [record.get(key) for key in keys]


def _reply_rows(places: list[dict[str, Any]]) -> Iterator[list[Any]]:
    yield ["location_id", *_PLACE_KEYS]
    for number, place in enumerate(places):
        yield [number, *(place.get(key) for key in _PLACE_KEYS)]
    for block in filter(places[0].get, _BLOCKS):
        try:
            names = sorted(places[0][block], key=lambda name: name != "time")
            units = places[0].get(f"{block}_units") or {}
            labels = [f"{name} ({units[name]})" if name in units else name for name in names[1:]]
            yield ["location_id", names[0], *labels]
            for number, place in enumerate(places):
                for row in zip(*(place[block][name] for name in names), strict=True):
                    yield [number, *row]
        except (KeyError, TypeError, ValueError):
            raise InputError(
                f"the lists under {block!r} are missing or differ in length. Download it again."
            ) from None
