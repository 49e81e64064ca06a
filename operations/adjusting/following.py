"""Where the model has followed a change by itself, so that an adjustment would count it twice.

A scale or an amount is stated against the load as it was. But the model forecasts from the latest
load. It takes a large step as a new level once that has lasted for a day, and says so in its label.
It drifts to a small step within about a week. Before that it has followed by some unknown share.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from ridgecast.arrays import Flags, Ints
from ridgecast.local_time import DAY
from ridgecast.models.forecasts.fallbacks import Fallback
from ridgecast.operations.adjusting.adjustment import Adjustment, hindsight_until
from ridgecast.operations.adjusting.rows import Rows

WEEK = 7 * DAY


def is_relative(each: Adjustment) -> bool:
    """Whether its result depends on the model's forecast."""
    return each.kind == "add" or (each.kind == "scale" and each.value != 0)


def whole_spell(each: Adjustment, adjustments: Iterable[Adjustment]) -> Adjustment:
    """The adjustment, from the start of any that it prolongs: alike, and ending as it starts."""
    for other in sorted(adjustments, key=lambda other: other.start, reverse=True):
        is_alike = (other.series, other.kind, other.value) == (each.series, each.kind, each.value)
        if is_alike and other.end == each.start and not other.withdrawn:
            each = replace(each, start=other.start, made=other.made, known_until=other.known_until)
    return each


def seen_since(time: pd.Timestamp, rows: Rows) -> int:
    """For how long after a time the table's origin had load, in nanoseconds."""
    return int(rows.origin - (time + rows.config.forecast.load_delay).value)


def has_followed(spell: Adjustment, rows: Rows, at: Ints) -> Flags:
    """(at,) whether the model's forecast of some rows is at the level of the spell's load.

    That never holds for a forecast which the author had before them, as they asked for a change to
    just that. Later ones take a new level a day after it began, however late it was adjusted. The
    week of a slow drift counts only from the load that the author's forecast had not seen.
    """

    def seen(since: pd.Timestamp) -> int:
        return min(seen_since(since, rows), (spell.end - since).value)

    # In a replay, every origin lies before the wall clock, so only its load can tell.
    is_later = rows.origin > spell.made.value or seen_since(hindsight_until(spell), rows) > 0
    if not is_later or seen(spell.start) < DAY:
        return np.zeros(len(at), bool)
    followed = rows.is_labelled(Fallback.NEW_LEVEL, at)
    if seen(max(spell.start, spell.known_until or spell.made)) >= WEEK:
        followed |= rows.by_series(at, lambda name: not _is_ignored(name, rows))
    return followed & has_own_load(rows, at)


def has_own_load(rows: Rows, at: Ints) -> Flags:
    """(at,) False where a site may have borrowed another's forecast, and that one's label."""
    is_young, section_of = rows.is_labelled(Fallback.NEW_SERIES, at), rows.config.section_of
    result = ~is_young
    result[is_young] = rows.by_series(at[is_young], lambda name: not section_of(name).like)
    return result


def _is_ignored(name: str, rows: Rows) -> bool:
    """Whether the model was told to learn nothing from the day before the origin."""
    day = pd.Timestamp(rows.origin - DAY, tz=rows.config.timezone).date()
    return any(first <= day <= last for first, last in rows.config.for_series(name).calendar.ignore)
