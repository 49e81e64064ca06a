"""Chooses the columns that hold the values, by the user's word, the layout or their names."""

import re
from collections.abc import Callable, Iterable, Iterator

from ridgecast.errors import InputError
from ridgecast.ingest.reading import vocabulary
from ridgecast.ingest.reading.advice import NUMBER_CATEGORIES, Choice, UnsettledError, spell_option
from ridgecast.ingest.reading.layouts import PLAIN, Context, Layout
from ridgecast.ingest.reading.options import Kind, NoSeriesError, Options
from ridgecast.ingest.reading.tables.column_names import (
    called,
    find_column,
    labels_of,
    list_columns,
    list_names,
)
from ridgecast.ingest.reading.tables.forecasts import (
    forecasts_among_sites,
    is_forecast,
    named_as_actual,
)
from ridgecast.ingest.reading.tables.sums import (
    exports_among,
    imports_among,
    net_of,
    signed_names,
    spell_sum,
)
from ridgecast.ingest.reading.tables.table import Column
from ridgecast.ingest.reading.values.numbers import mostly_numbers
from ridgecast.ingest.reading.values.units import find_unit, is_only_unit, without_unit
from ridgecast.ingest.reading.vocabulary import WEATHER, words

Sum = dict[Column, int]  # the sign of each; mostly there is one

EVERY_COLUMN = "*"
_QUANTITIES = {"load": vocabulary.LOAD} | {kind: each.called for kind, each in WEATHER.items()}
_FILLER = re.compile(r"actual|observed|measured|air|mean|avg|in|deg|2m|10m")
_METERING = re.compile(
    "|".join(each.pattern for each in (vocabulary.IMPORT, vocabulary.ACTUAL, vocabulary.SERIES))
    + "|energ|power|leistung|wirk|puissance|poten[cz]|vermogen|total|電力"
)
# A word or the unit tells these. A site may be called `Dew Valley` or `Jackson MS`, so the other
# weather is told from them only by a whole name.
_PLAINLY_TOLD = ("load", "temperature")
_MOST_CODES = 6  # a column with no more different values than this may hold flags


def choose_values(columns: list[Column], context: Context) -> dict[str, Sum]:
    """The value columns by the names that they have as series beside others."""
    layout, options = context.layout, context.options
    labels = labels_of(columns)
    if options.columns == (EVERY_COLUMN,):
        numeric = [column for column in columns if column.name and mostly_numbers(column.sample)]
        others = () if options.kind == "input" else _QUANTITIES
        left_out = [c for c in numeric if _is_about(c.name, others, options.kind)]
        if options.kind == "load" and not (options.prefer_forecast or options.issued_column):
            left_out += [c for c in forecasts_among_sites(numeric) if c not in left_out]
        if left_out:
            context.notes.append(f"Left out, as no {options.kind}: {list_columns(left_out)}.")
        if wanted := [{column: 1} for column in numeric if column not in left_out]:
            return _by_name(wanted, labels)
        raise _nothing_like(options.kind, columns)
    own = layout.values(columns, options.kind)
    if options.columns:
        named = (
            _named_sum(own if called(own, n) else columns, n, context) for n in options.columns
        )
        return _by_name(list({tuple(each.items()): each for each in named}.values()), labels)
    if options.kind == "load" and options.prefer_forecast and (found := _load_forecasts(columns)):
        # A file of forecasts may hold the measured load too, which must not pass for one.
        by_label = {labels[column]: column for column in found}
        return {"": {found[0]: 1} if len(found) == 1 else _among_several(by_label, context)}
    if own and layout.adds_values:
        return {"": dict.fromkeys(own, 1)}
    if len(own) > 1 and len({column.above for column in own}) == len(own):
        return _by_name([{column: 1} for column in own], labels)  # one element at several stations
    for candidates in [own] if own else _guesses(columns, layout, options):
        if candidates and not own and (kept := _column_in_use(candidates, columns, context)):
            return {"": {kept: 1}}
        if len(candidates) == 1:
            if not own and options.kind == "load":
                _note_a_blank_rival(candidates[0], columns, context)
            return {candidates[0].above[-1] if own and own[0].above else "": {candidates[0]: 1}}
        if candidates:
            return {"": _among_several({labels[c]: c for c in candidates}, context)}
    raise _nothing_like(options.kind, columns)


def names_the_kind(columns: list[Column], kind: Kind) -> bool:
    names = [c.name for c in columns if kind != "input" and not _is_another_quantity(c.name, kind)]
    return any(_QUANTITIES[kind].search(words(name)) or find_unit(name, kind) for name in names)


def names_in(text: str, columns: list[Column], absent: list[str] | None = None) -> dict[str, int]:
    """The column or the sum of columns that the option `column` names, if the table has them."""
    return signed_names(text, lambda name: bool(called(columns, name)), absent)


def _load_forecasts(columns: list[Column]) -> list[Column]:
    numeric = (column for column in columns if mostly_numbers(column.sample))
    return [c for c in numeric if is_forecast(c) and not _is_another_quantity(c.name, "load")]


def _named_sum(columns: list[Column], text: str, context: Context) -> Sum:
    names = names_in(text, columns, context.may_lack) or {text: 1}
    found = {find_column(columns, name, "column"): sign for name, sign in names.items()}
    if len(found) < len(names):
        raise InputError(f"column {text!r} names one column twice. Take one out.")
    return found


def _column_in_use(guessed: list[Column], columns: list[Column], context: Context) -> Column | None:
    """The column that the source was read from so far, if the guess has moved to a new one.

    A table that gains `peak_demand_kw` beside its `kw` has not changed its load. But if the old
    name is less plain, or the new one is just `load`, either may be right, so the user is asked.
    """
    kind, read_before = context.options.kind, {*map(str.casefold, context.options.read_before)}
    known = [
        column
        for column in columns
        if column.name and column.name.casefold() in read_before
        if is_forecast(column) == is_forecast(guessed[0])
    ]
    if not known or any(column in guessed for column in known):
        return None
    old, new = known[0], list_columns(guessed)
    is_plain = _tells_of_metering(old) and len(words(without_unit(old.name)).split()) == 1
    has_values = mostly_numbers(old.sample)
    if len(known) == 1 and is_plain and has_values and not _is_just(guessed[0].name, kind):
        context.notes.append(
            f"The {kind} is still read from {old.name!r}, but a new store, query or option would "
            f"take {new}. Name the right one with {spell_option('column', 'NAME')}."
        )
        return old
    earlier = " + ".join(column.name for column in known)
    raise UnsettledError(
        f"the {kind} has come from {list_columns(known)} before, but could be in {new}.",
        [Choice("column", name) for name in (earlier, *(column.name for column in guessed))],
        "" if has_values else f"But if {old.name!r} is right, fill it in or remove the file.",
    )


def _note_a_blank_rival(chosen: Column, columns: list[Column], context: Context) -> None:
    """A forecast may have a name that is not known, and be chosen only for having values."""
    if _is_just(chosen.name, "load") or not chosen.sample:
        return
    blank = [c for c in columns if not c.sample and not is_only_unit(c.name)]
    rivals = [c for c in blank if names_the_kind([c], "load") and not is_forecast(c)]
    if rivals := [c for c in rivals if not exports_among([c.name])]:
        context.notes.append(
            f"The column {rivals[0].name!r} is blank, so {chosen.name!r} is read. Check that it "
            "is the measured load, and no forecast or plan."
        )


def _among_several(candidates: dict[str, Column], context: Context) -> Sum:
    """A meter's imports if it also has exports, and otherwise the question which is meant."""
    kind, names = context.options.kind, list(candidates)
    imports = imports_among(names) if kind == "load" else []
    if imports and exports_among(names):
        net = spell_option("column", net_of(names))
        context.notes.append(f"The export is not read. For the import less the export, give {net}.")
        return {candidates[name]: 1 for name in imports}

    def likelihood(name: str) -> tuple[bool, ...]:
        variety = len(set(candidates[name].sample))
        is_import = bool(vocabulary.IMPORT.search(words(name)))
        return variety > 1, not exports_among([name]), is_import, variety > _MOST_CODES

    offered = [" + ".join(imports)] * bool(imports) + sorted(names, key=likelihood, reverse=True)
    raise UnsettledError(
        f"the {kind} could be in {list_names(names)}.",
        [Choice("column", name) for name in dict.fromkeys(offered)],
        f"Several names, or {EVERY_COLUMN!r} for all, give a series each.",
    )


def _nothing_like(wanted: str, columns: list[Column]) -> NoSeriesError:
    others = f", only {list_columns(columns)}" if columns else ""
    if wanted == "load" and any(map(is_forecast, columns)):
        others += ". A forecast or a plan is read only if you name it"
    if wanted == "input":
        others += f" ({NUMBER_CATEGORIES})"
    return NoSeriesError(
        f"no column looks like {wanted}{others}. "
        f"Check --kind, or name the column with {spell_option('column', 'NAME')}."
    )


def _by_name(sums: list[Sum], labels: dict[Column, str]) -> dict[str, Sum]:
    """By their columns' names, or else by the row above those, or else by their places."""

    def spelled(name_of: Callable[[Column], str]) -> dict[str, Sum]:
        return {spell_sum((name_of(c), sign) for c, sign in own.items()): own for own in sums}

    ways = (lambda c: c.name, lambda c: c.above[-1] if c.above else "", labels.__getitem__)
    return next(named for named in map(spelled, ways) if len(named) == len(sums))


def _guesses(columns: list[Column], layout: Layout, options: Options) -> Iterator[list[Column]]:
    """Sets of candidates, from the surest to the least sure."""
    kind = options.kind
    if kind == "input":
        yield [column for column in columns if mostly_numbers(column.sample)]
        return
    possible = [c for c in columns if not (_is_another_quantity(c.name, kind) or _is_a_code(c))]
    measured = named_as_actual(possible) if kind == "load" else []
    fitting = [
        column
        for column in possible
        if mostly_numbers(column.sample)
        or _is_just(column.name, kind)
        or _is_misspelt(column, kind)
    ]
    forecasts = list(filter(is_forecast, fitting))
    actuals = [column for column in fitting if column not in forecasts]
    pools = [actuals]
    if kind in WEATHER:
        pools = [forecasts, actuals] if options.prefer_forecast else [actuals, forecasts]
    for pool in pools:
        yield [column for column in pool if _is_just(column.name, kind)]
        yield [column for column in pool if _QUANTITIES[kind].search(words(column.name))]
        if kind in (*_PLAINLY_TOLD, "irradiance"):  # other things come in °C, % and m/s too
            found = [c for c in pool if any(find_unit(text, kind) for text in (c.name, *c.below))]
            # `Model 3 (MW)` may be a forecast of the column `Actual`, so the user must choose.
            is_vague = found and not any(map(_tells_of_metering, found))
            yield found + measured if is_vague else found
    yield measured
    # A name such as `T` may be explained by a legend above the table.
    explained = [c for c in actuals if not _is_another_quantity(c.legend, kind)]
    yield [column for column in explained if _QUANTITIES[kind].search(words(column.legend))]
    others = {"load": ["temperature"], "temperature": ["load"]}.get(kind, _QUANTITIES)
    is_about_other = any(_is_about(column.name, others, kind) for column in columns)
    if layout is PLAIN and (kind == "load" or not is_about_other):
        yield [column for column in actuals if words(column.name) in ("value", "y", "actual")]
    # A name that says nothing serves only where the table is not about something else.
    if layout is PLAIN and not is_about_other:
        yield [column for column in actuals if column.name] or actuals


def _tells_of_metering(column: Column) -> bool:
    return is_only_unit(column.name) or bool(_METERING.search(words(column.name)))


def _is_misspelt(column: Column, kind: Kind) -> bool:
    """Cells such as `12 kWh` are to be refused, not passed over for another column."""
    return bool(find_unit(column.name, kind)) and column.mostly(r"-?[\d.,]+ ?\D+")


def _is_a_code(column: Column) -> bool:
    """Whether the numbers are a meter's name or a mark of quality."""
    name = words(column.name)
    if vocabulary.LOAD.search(name) or find_unit(column.name, "load"):
        return False
    is_serial = len(column.sample) > 2 * len(set(column.sample)) and column.mostly(r"\d{8,}")
    return is_serial or bool(vocabulary.CODE.search(name) and column.mostly(r"\d+"))


def _is_another_quantity(name: str, kind: Kind) -> bool:
    if kind not in _PLAINLY_TOLD and WEATHER[kind].is_named(name):
        return False
    rivals = [_QUANTITIES[other] for other in _PLAINLY_TOLD if other != kind]
    if kind in WEATHER:
        rivals.append(WEATHER[kind].mistaken)
    if not (kind == "irradiance" and find_unit(name, kind)):  # as in `solar (W/m²)`
        rivals.append(vocabulary.OTHER_QUANTITY)
    is_other_weather = _is_about(name, WEATHER.keys() - _PLAINLY_TOLD, kind)
    return is_other_weather or any(rival.search(words(name)) for rival in rivals)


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
