"""Ways in which a forecast may be wrong although, or because, its user has adjusted it."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import pandas as pd

from ridgecast.arrays import Ints
from ridgecast.config import Config
from ridgecast.local_time import DAY
from ridgecast.models.forecasts.fallbacks import Fallback
from ridgecast.operations.adjusting.adjustment import Adjustment, Totals
from ridgecast.operations.adjusting.following import (
    has_followed,
    has_own_load,
    is_relative,
    seen_since,
    whole_spell,
)
from ridgecast.operations.adjusting.rows import Rows


class Doubt(NamedTuple):
    """`series` are the one that the adjustment names, and the parts and totals in doubt."""

    adjustment: Adjustment
    series: set[str]
    text: str


def doubts(
    table: pd.DataFrame, totals: Totals, adjustments: Sequence[Adjustment], config: Config
) -> list[Doubt]:
    """What a person should check, given one origin's own table of all series."""
    if table.empty or not (in_force := [each for each in adjustments if not each.withdrawn]):
        return []
    # One that has ended still counts until the model has seen a day of the load after it.
    since = table["origin"].iloc[0] - config.forecast.load_delay - pd.Timedelta(DAY)
    last = table["time"].max()
    if not (near := [each for each in in_force if since < each.end and each.start <= last]):
        return []
    rows, found = Rows(table, totals, config), []
    for each in near:
        for at, text in _of_one(each, in_force, rows):
            parts = set(rows.series_at(at))
            sums = {total for total, own in totals.items() if not parts.isdisjoint(own)}
            text = f"Check adjustment {each.id}, {each.describe()}. {text}"
            found.append(Doubt(each, {each.series, *parts, *sums}, text))
    return found


def _of_one(
    each: Adjustment, in_force: Sequence[Adjustment], rows: Rows
) -> Iterator[tuple[Ints, str]]:
    """Each doubt, with the rows that it concerns."""
    own, spell = rows.named(each.series), whole_spell(each, in_force)
    if not len(own) and each.series not in rows.totals and rows.origin < each.end.value:
        yield own, "It is not applied, as the issue has no series or total of that name."
    if not rows.can_take(each):
        return  # it is not applied, as its note says
    own = own[has_own_load(rows, own)]

    within = own[rows.meet(own, each)]
    applied = within[~has_followed(spell, rows, within)]
    if seen_since(spell.start, rows) < rows.step:
        # Among a total's many parts some always has a new level, so only a series' own counts.
        is_own = each.series not in rows.totals
        applied = applied[rows.is_labelled(Fallback.NEW_LEVEL, applied) & is_own]
        cause = "The forecast already follows a new level of the load"
    else:
        cause = "The model has seen load from this span and partly follows it"
    if is_relative(each) and len(applied):
        yield applied, f"{cause}, so the change may count twice. If it does, set the load instead."

    after = own[rows.starts[own] >= each.end.value]
    after = after[has_followed(spell, rows, after)]
    goes_on = any(
        other.series == each.series and other.start <= each.end < other.end for other in in_force
    )
    if len(after) and not goes_on:
        yield (
            after,
            "The model has followed the load of this span, and may keep to that level after its "
            "end. If the load returns then, set it for the first two days.",
        )
