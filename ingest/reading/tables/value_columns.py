"""Chooses the columns that hold the values, by the user's word, the layout or their names."""

import re
from collections.abc import Iterable, Iterator

from ridgecast.errors import InputError
from ridgecast.ingest.reading import vocabulary
from ridgecast.ingest.reading.layouts import PLAIN, Context, Layout, matching
from ridgecast.ingest.reading.options import Kind, NoSeriesError, Options, spell_option, unsettled
from ridgecast.ingest.reading.tables.table import Column
from ridgecast.ingest.reading.values.numbers import mostly_numbers
from ridgecast.ingest.reading.values.units import find_unit, is_only_unit, without_unit
from ridgecast.ingest.reading.vocabulary import WEATHER, squash, words

EVERY_COLUMN = "*"
_QUANTITIES = {"load": vocabulary.LOAD} | {kind: each.called for kind, each in WEATHER.items()}
_FILLER = re.compile(r"actual|observed|measured|air|mean|avg|in|deg|2m|10m")
# A word or the unit tells these. A site may be called `Dew Valley` or `Jackson MS`, so the other
# weather is told from them only by a whole name.
_PLAINLY_TOLD = ("load", "temperature")


def called(columns: list[Column], name: str) -> list[Column]:
    """The columns that answer to a name: exactly, loosely, without a unit, or in another row."""
    wanted = squash(name)
    attempts = (
        [c for c in columns if c.name == name],
        [c for c in columns if wanted and squash(c.name) == wanted],
        [c for c in columns if wanted and squash(re.split(r"[(\[]", c.name)[0]) == wanted],
        [c for c in columns if wanted and wanted in map(squash, c.labels)],
    )
    return next(filter(None, attempts), [])


def find_column(columns: list[Column], name: str, option: str) -> Column:
    """The one column that an option names."""
    found = called(columns, name)
    if len(found) > 1:
        raise InputError(f"{option} {name!r} fits {_list_names(found)}. Make their names differ.")
    if not found:
        raise NoSeriesError(
            f"there is no column {name!r} for `{option}`. Choose from {_list_names(columns)}."
        )
    return found[0]


def choose_values(columns: list[Column], context: Context) -> dict[str, Column]:
    """The value columns by the names that they have as series beside others."""
    layout, options = context.layout, context.options
    if options.columns == (EVERY_COLUMN,):
        numeric = [column for column in columns if column.name and mostly_numbers(column.sample)]
        others = () if options.kind == "input" else _QUANTITIES
        if left_out := [c for c in numeric if _is_about(c.name, others, options.kind)]:
            context.notes.append(f"Left out, as no {options.kind}: {_list_names(left_out)}.")
        if wanted := [column for column in numeric if column not in left_out]:
            return _by_name(wanted)
        raise _nothing_like(options.kind, columns)
    own = layout_values(columns, layout, options.kind)
    if options.columns:
        chosen = [
            find_column(own if called(own, name) else columns, name, "column")
            for name in options.columns
        ]
        return _by_name(list(dict.fromkeys(chosen)))
    if len(own) > 1 and len({column.above for column in own}) == len(own):
        return _by_name(own)  # one element at several stations
    for candidates in [own] if own else _guesses(columns, layout, options):
        if len(candidates) == 1:
            return {candidates[0].above[-1] if own and own[0].above else "": candidates[0]}
        if candidates:
            cause = f"the {options.kind} could be in {_list_names(candidates)}."
            cause += f" Name one, several, or {EVERY_COLUMN!r} for all."
            raise unsettled(cause, "column", candidates[0].name)
    raise _nothing_like(options.kind, columns)


def layout_values(columns: list[Column], layout: Layout, kind: Kind) -> list[Column]:
    patterns = layout.element(kind).patterns
    return next(filter(None, (matching(columns, pattern) for pattern in patterns)), [])


def _list_names(columns: Iterable[Column]) -> str:
    names = [repr(column.name[:60]) for column in columns]
    return ", ".join(names[:12]) + (f" and {len(names) - 12} more" if len(names) > 12 else "")


def _nothing_like(wanted: str, columns: list[Column]) -> NoSeriesError:
    others = f", only {_list_names(columns)}" if columns else ""
    return NoSeriesError(
        f"no column looks like {wanted}{others}. "
        f"Check --kind, or name the column with {spell_option('column', 'NAME')}."
    )


def _by_name(chosen: list[Column]) -> dict[str, Column]:
    for names in ([c.name for c in chosen], [c.above[-1] if c.above else "" for c in chosen]):
        if len(set(names)) == len(chosen):
            return dict(zip(names, chosen, strict=True))
    raise InputError(f"several columns share a name: {_list_names(chosen)}. Make them differ.")


def _guesses(columns: list[Column], layout: Layout, options: Options) -> Iterator[list[Column]]:
    """Sets of candidates, from the surest to the least sure."""
    kind = options.kind
    if kind == "input":
        yield [column for column in columns if mostly_numbers(column.sample)]
        return
    fitting = [
        column
        for column in columns
        if not _is_another_quantity(column.name, kind)
        and (mostly_numbers(column.sample) or _is_just(column.name, kind))
    ]
    forecasts = [c for c in fitting if vocabulary.FORECAST.search(words(" ".join(c.labels[:2])))]
    actuals = [column for column in fitting if column not in forecasts]
    pools = [actuals]
    if kind in WEATHER:
        pools = [forecasts, actuals] if options.prefer_forecast else [actuals, forecasts]
    for pool in pools:
        yield [column for column in pool if _is_just(column.name, kind)]
        yield [column for column in pool if _QUANTITIES[kind].search(words(column.name))]
        if kind in (*_PLAINLY_TOLD, "irradiance"):  # other things come in °C, % and m/s too
            yield [c for c in pool if any(find_unit(text, kind) for text in (c.name, *c.below))]
    others = {"load": ["temperature"], "temperature": ["load"]}.get(kind, _QUANTITIES)
    is_about_other = any(_is_about(column.name, others, kind) for column in columns)
    if layout is PLAIN and (kind == "load" or not is_about_other):
        yield [column for column in actuals if words(column.name) in ("value", "y", "actual")]
    # A name that says nothing serves only where the table is not about something else.
    if layout is PLAIN and not is_about_other:
        yield [column for column in actuals if column.name] or actuals


def _is_another_quantity(name: str, kind: Kind) -> bool:
    if kind not in _PLAINLY_TOLD and WEATHER[kind].is_named(name):
        return False
    rivals = [_QUANTITIES[other] for other in _PLAINLY_TOLD if other != kind]
    if kind in WEATHER:
        rivals.append(WEATHER[kind].mistaken)
    if not (kind == "irradiance" and find_unit(name, kind)):  # as in `solar (W/m²)`
        rivals.append(vocabulary.OTHER_QUANTITY)
    other_weather = WEATHER.keys() - _PLAINLY_TOLD
    return any(rival.search(words(name)) for rival in rivals) or _is_about(
        name, other_weather, kind
    )


def _is_just(name: str, kind: str) -> bool:
    """Whether the name is the quantity itself, as `Load (MW)` is and `load_lag_24` is not."""
    parts = words(without_unit(name)).split()
    kept = (word for word in parts if not (is_only_unit(word) or _FILLER.fullmatch(word)))
    return bool(_QUANTITIES[kind].fullmatch(" ".join(kept)))


def _is_about(name: str, others: Iterable[str], kind: Kind) -> bool:
    """Whether a column holds one of some kinds other than `kind`."""

    def is_of(other: str) -> bool:
        if other not in _PLAINLY_TOLD:
            is_sunshine = other == "irradiance" and kind != "load" and find_unit(name, other)
            return bool(is_sunshine) or _is_just(vocabulary.FORECAST.sub("", name), other)
        has_unit = len(name) > 1 and find_unit(name, other) and not find_unit(name, kind)
        return bool(has_unit or _QUANTITIES[other].search(words(name)))

    is_dew_point = kind == "dew_point" and WEATHER[kind].is_named(name)  # a temperature too
    return not is_dew_point and any(is_of(other) for other in others if other != kind)
