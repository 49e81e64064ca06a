"""JSON laid out as rows: an Open-Meteo reply like its CSV export, or else the records in it."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

from ridgecast.errors import InputError
from ridgecast.ingest.reading.options import NoSeriesError
from ridgecast.ingest.reading.times.dates import CLOCK, STAMP
from ridgecast.ingest.reading.vocabulary import FORECAST, SERIES, TIME, words

LIST_COLUMN = "JSON list"  # names the list that a record came from, unless that goes without saying
_PLACE_KEYS = ("utc_offset_seconds", "timezone")
_BLOCKS = ("daily", "minutely_15", "hourly")
_DEEPEST = 20

Keys = tuple[str, ...]
Record = dict[Keys, Any]


def json_rows(text: str) -> Iterator[list[str]]:
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"it is not valid JSON ({error}). Download it again.") from None
    places = document if isinstance(document, list) else [document]
    first = places[0] if places and isinstance(places[0], dict) else {}
    if first.get("error"):
        reason = first.get("reason", first["error"])
        raise InputError(f"it is an error reply: {reason!r}. Download it again.")
    if isinstance(first.get("response"), dict):
        first.pop("request", None)  # in which EIA echoes the API key
    is_reply = any(isinstance(first.get(block), dict) for block in _BLOCKS)
    for row in _reply_rows(places) if is_reply else _record_rows(document):
        yield ["" if cell is None else str(cell) for cell in row]


def _record_rows(document: Any) -> Iterator[list[Any]]:
    """What stands beside the records, such as a unit or a count, becomes titles."""
    lists: dict[Keys, list[Record]] = {}
    titles, nested = _split(document, ())
    for path, items in nested.items():
        for own_path, record in _records(items, path):
            lists.setdefault(own_path, []).append(record)
    if not lists:
        raise NoSeriesError("its JSON holds no list of records with times. Export it as CSV.")
    for keys, value in titles.items():
        if isinstance(value, str) and not re.fullmatch(STAMP, value):
            yield [f"{words(' '.join(keys[-1:]))}: {value}"]
    # Lists with the same fields are one table, as a meter's imports and exports are.
    tables: dict[frozenset[Keys], list[Keys]] = {}
    for path, records in lists.items():
        tables.setdefault(frozenset(key for each in records for key in each), []).append(path)
    for paths in tables.values():
        fields = list(dict.fromkeys(key for path in paths for each in lists[path] for key in each))
        ends = Counter(keys[-1] for keys in fields)
        is_named = len(paths) > 1 or bool(FORECAST.search(words(" ".join(paths[0]))))
        names = [keys[-1] if ends[keys[-1]] == 1 else ".".join(keys) for keys in fields]
        yield names + [LIST_COLUMN] * is_named
        for path in paths:
            for record in lists[path]:
                yield [record.get(keys) for keys in fields] + [".".join(path)] * is_named


def _records(items: list[Any], path: Keys) -> Iterator[tuple[Keys, Record]]:
    """The records with a time, at any depth. Each has the names and texts of those around it."""
    for item in map(_named, items) if len(path) < _DEEPEST else ():
        fields, nested = _split(item, ())
        inner = [each for keys, own in nested.items() for each in _records(own, (*path, *keys))]
        if _has_a_time(fields) and (not inner or len(items) > 1):
            yield path, fields
        outer = {
            ("outer", *keys): value
            for keys, value in fields.items()
            if isinstance(value, str) or (len(items) > 1 and SERIES.search(words(keys[-1])))
        }
        yield from ((own_path, record | outer) for own_path, record in inner)


def _named(item: Any) -> Any:
    """A pair such as `[time, value]` as a record."""
    if not (isinstance(item, list) and item) or isinstance(item[0], dict | list):
        return item
    return (
        {f"value {at}" if at else "time": value for at, value in enumerate(item)}
        if re.fullmatch(STAMP, str(item[0]))
        else {}
    )


def _split(node: Any, keys: Keys) -> tuple[Record, dict[Keys, list[Any]]]:
    """The single values in an object and in those within it, and their lists."""
    if isinstance(node, list):
        return {}, {keys: node}
    if not isinstance(node, dict):
        return {keys: node} if keys else {}, {}
    if len(node) > 1 and all(re.fullmatch(STAMP, str(key)) for key in node):
        return {}, {keys: [{"time": time, "value": value} for time, value in node.items()]}
    fields: Record = {}
    lists: dict[Keys, list[Any]] = {}
    for key, value in node.items() if len(keys) < _DEEPEST else ():
        if isinstance(value, dict | list):
            own_fields, own_lists = _split(value, (*keys, str(key)))
            fields, lists = fields | own_fields, lists | own_lists
        else:
            fields[*keys, str(key)] = value
    return fields, lists | _zipped(node, keys)


def _zipped(node: dict[str, Any], keys: Keys) -> dict[Keys, list[Any]]:
    """The records of an object that has a list for each column, one of them times."""
    columns = {
        key: own
        for key, own in node.items()
        if isinstance(own, list) and own and not isinstance(own[0], dict | list)
    }
    times = next((own for own in columns.values() if re.fullmatch(STAMP, str(own[0]))), [])
    columns = {key: own for key, own in columns.items() if len(own) == len(times)}
    records = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    return {keys: records} if len(columns) > 1 else {}


def _has_a_time(fields: Record) -> bool:
    return any(
        TIME.search(words(keys[-1])) or re.fullmatch(f"{STAMP}|{CLOCK}", str(value))
        for keys, value in fields.items()
    )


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
