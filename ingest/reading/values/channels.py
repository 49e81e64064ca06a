"""From a meter's channels, each of them a column or a kind of row, to one value a time."""

from collections import Counter

import numpy as np
import pandas as pd

from ridgecast.ingest.placeholders import are_placeholders, is_placeholder, outlying_placeholders
from ridgecast.ingest.reading.layouts import Context
from ridgecast.ingest.reading.result import TIME_DTYPE
from ridgecast.ingest.reading.values.rises import is_negative, rises_by_interval
from ridgecast.ingest.reading.values.seams import Ends, RegisterEnds, Standing
from ridgecast.ingest.reading.values.terms import Term
from ridgecast.local_time import nanoseconds

_UNUSED = "Counted as 0 in a sum, as it has no values at all: {!r}."
_NEGATIVE = "{!r} is negative, and keeps its sign. To turn it, give --column '- NAME'."
_SHARED_TIMES = 0.01  # channels that have a value at fewer of each other's times take turns


def interval_values(
    rows: pd.DataFrame, terms: list[Term], step: pd.Timedelta, context: Context
) -> pd.DataFrame:
    """The `series`, `time`, `issued` and `value` in standard units. `rows` has the first three.

    A lone channel stays as written, with its repeated times and its placeholders.
    """
    values = [_converted(term, rows["series"], step, context) for term in terms]
    if len(terms) == 1 and rows["channel"].nunique() == 1:
        return rows.assign(value=values[0] * terms[0].sign * rows["sign"])
    long = pd.concat(
        rows.assign(
            channel=_label(term, rows["channel"]),
            value=own.mask(are_placeholders(own, rows["series"])) * term.sign * rows["sign"],
        )
        for term, own in zip(terms, values, strict=True)
    )
    by_channel = long.groupby(["series", "issued", "time", "channel"], dropna=False)["value"]
    wide = by_channel.last().unstack()
    sums = [_added(own, context) for _, own in wide.groupby("series")]
    return pd.concat(sums).rename("value").reset_index()


def register_values(
    rows: pd.DataFrame, terms: list[Term], length: pd.Timedelta, phase: int, context: Context
) -> tuple[pd.DataFrame, Ends]:
    """The same from registers, on regular intervals, and where each series' began and ended."""
    parts, ends, events, step = [], {}, Counter[str](), int(length.total_seconds())
    for series, own in rows.dropna(subset="time").groupby("series"):
        seconds = pd.Series(nanoseconds(own["time"]) // 10**9, own.index)
        first = seconds.min() - (seconds.min() - phase) % step
        bounds = np.arange(first, max(seconds.max(), first + step) + 1, step)
        power, levels = [], np.zeros((2, len(bounds)))
        for term in terms:
            for label, signs in own["sign"].groupby(_label(term, own["channel"])):
                readings = term.numbers[signs.index].groupby(seconds).last().dropna()
                if not len(readings):
                    context.notes.append(_UNUSED.format(label))
                    continue
                sign, times = term.sign * signs.iloc[0], readings.index.to_numpy()
                if is_negative(readings.to_numpy()):
                    sign, readings = -sign, -readings
                    context.notes.append(_NEGATIVE.format(label))
                rises, level = rises_by_interval(times, readings.to_numpy(), bounds, events)
                power.append(sign * rises * term.unit.scale * 3600 / step)
                levels[int(sign < 0)] += level * term.unit.scale
        if not power:
            continue
        starts = pd.to_datetime(bounds[:-1], unit="s", utc=True).astype(TIME_DTYPE)
        parts.append(pd.DataFrame({"series": series, "time": starts, "value": sum(power)}))
        if len(known := np.flatnonzero(~np.isnan(levels).any(axis=0))):
            began, ended = (
                Standing(int(bounds[i]), *levels[:, i].tolist()) for i in known[[0, -1]]
            )
            peak = float(np.nansum(np.abs(power), axis=0).max())
            ends[series] = RegisterEnds(began, ended, step, peak)
    context.notes.extend(f"{event}: {count:,}." for event, count in events.items() if count)
    return pd.concat(parts).assign(issued=pd.Series(dtype=TIME_DTYPE)), ends


def _label(term: Term, channels: pd.Series) -> pd.Series:
    return (f"{term.name} " + channels).str.strip()


def _converted(term: Term, series: pd.Series, step: pd.Timedelta, context: Context) -> pd.Series:
    """After a change of unit, a placeholder such as -999 would pass for a reading."""
    numbers = term.numbers
    converted = term.unit.convert(numbers, step)
    if context.options.kind != "load":
        converted = converted.mask(is_placeholder(numbers.to_numpy()), numbers)
    if not (is_outlying := outlying_placeholders(numbers, series)).any():
        return converted
    is_hidden = is_outlying & ~are_placeholders(converted, series)
    if is_hidden.any():
        context.notes.append(
            f"Placeholders such as {numbers[is_hidden].iloc[0]:g}, which count as missing: "
            f"{is_hidden.sum():,}."
        )
    return converted.mask(is_hidden)


def _added(channels: pd.DataFrame, context: Context) -> pd.Series:
    """A sum needs each channel, unless one that it takes turns with, as tariffs do, stands in."""
    if context.layout.adds_values:  # it has 0 for a channel that is not there
        return channels.sum(axis=1, skipna=False)
    context.notes.extend(_UNUSED.format(name) for name in channels if not channels[name].count())
    found = channels.dropna(axis=1, how="all").notna().to_numpy(float)
    shared = found.T @ found
    takes_turns = shared <= _SHARED_TIMES * np.minimum.outer(*[shared.diagonal()] * 2)
    is_whole = (found + found @ takes_turns > 0).all(axis=1)
    if short := (found.any(axis=1) & ~is_whole).sum():
        context.notes.append(f"Times left out, as a part of their sum is missing: {short:,}.")
    return channels.sum(axis=1, min_count=1).where(is_whole)
