"""What a reader is told of adjustments: notes on a forecast, and cautions about a new one."""

from collections.abc import Iterator, Sequence
from datetime import timedelta

import numpy as np
import pandas as pd

from ridgecast.arrays import Floats, Ints
from ridgecast.config import Config
from ridgecast.errors import InputError
from ridgecast.evaluation.report import formats
from ridgecast.local_time import DAY, zoned_times
from ridgecast.models.forecasts.daily_summary import CHANCE_PREFIX
from ridgecast.operations.adjusting.adjustment import Adjustment, Totals, hindsight_until, touched
from ridgecast.operations.adjusting.checks import doubts
from ridgecast.operations.adjusting.following import is_relative, whole_spell
from ridgecast.operations.adjusting.log import AdjustmentLog
from ridgecast.operations.adjusting.tables import Adjusted
from ridgecast.origins import DailyOrigins, resolve_edge
from ridgecast.phrases import counted, listed
from ridgecast.units import in_megawatts, load_text

# A load of this many times the model's highest suggests a slip, such as kW given for MW.
_MANY_TIMES = 3
# An adjustment of a total may take each of its parts past a limit.
_MOST_ON_LOADS = 5


def adjustment_notes(result: Adjusted, series: str | None = None) -> list[str]:
    """A note with the reason and author of each adjustment, or of each that reaches a `series`."""
    rows, moves = result.rows, result.moves
    own = None if series is None else rows.named(series)
    notes = []
    for each in [*moves.applied, *moves.unshared]:
        reached = rows.named(each.series)
        if own is not None and not rows.meet(np.intersect1d(own, reached), each).any():
            continue
        notes.append(not_applied(each) if each in moves.unshared else _note(each, result))
    return notes


def _note(each: Adjustment, result: Adjusted) -> str:
    note = f"Adjustment {each.id}, by {each.author}: {each.describe()}. {reason(each.why)}"
    if each.series in result.rows.totals:
        note += " It is shared among the total's parts."
    if each in result.moves.stopped:
        note += " Part of its range stops at the floor or the ceiling."
    return " ".join([note, *_on_following(each, result)])


def _on_following(each: Adjustment, result: Adjusted) -> list[str]:
    if not len(followed := result.moves.followed.get(each.id, np.empty(0, int))):
        return []
    names = listed(result.rows.series_at(followed))
    return [f"The model has had time to follow this change, so it is not applied again to {names}."]


def outlook_notes(table: pd.DataFrame, totals: Totals, config: Config) -> list[str]:
    """A note on each adjustment in force that meets an outlook's `table`, which has none."""
    try:
        in_force = [each for each in AdjustmentLog(config).all() if not each.withdrawn]
    except InputError as error:
        return [str(error)]
    names, span = set(table["series"].unique()), (table["time"].min(), table["time"].max())
    return [
        f"An outlook carries no adjustments, so it lacks adjustment {each.id}: {each.describe()}."
        for each in in_force
        if not names.isdisjoint(touched([each], totals, *span))
    ]


def reason(why: str) -> str:
    return f"Reason: {why}" + "." * (not why.endswith((".", "!", "?", "。")))


def chance_notes(model: pd.DataFrame, adjusted: pd.DataFrame) -> list[str]:
    """A note on the chances of peak days that only the `model`'s daily table has."""
    columns = [name for name in model if name.startswith(CHANCE_PREFIX)]
    lost = adjusted[(model[columns].notna() & adjusted[columns].isna()).any(axis=1)]
    days = [
        f"{row.series} on {formats.day(row.day)} ({'higher' if row.adjustment > 0 else 'lower'})"
        for row in lost.itertuples()
    ]
    note = (
        f"Adjustments change the peak of {listed(days)}. The chance of a peak day is known only "
        "for the model's own forecast, so it is empty in the daily table. Calls, and the chances "
        "of the other days, still go by the model's."
    )
    return [note] if days else []


def cautions(
    new: Adjustment,
    table: pd.DataFrame | None,
    totals: Totals,
    adjustments: Sequence[Adjustment],
    config: Config,
) -> list[str]:
    """What may be amiss with a new adjustment, beside the other `adjustments`.

    `table` is the model's own of the latest issue, if there is one.
    """
    earlier = [each for each in adjustments if each.id < new.id and not each.withdrawn]
    found = list(_on_overlaps(new, earlier, totals))
    found += _on_length(whole_spell(new, earlier), config)
    if new.start < (known := hindsight_until(new)):
        found.append(
            f"The load until {formats.moment(known)} may be known already, so up to then the "
            "adjustment counts in no score."
        )
    if table is None or table.empty:
        return found
    in_doubt = doubts(table, totals, [*earlier, new], config)
    found += [each.text for each in in_doubt if each.adjustment is new]
    result = Adjusted.of(table, totals, [*earlier, new], config)
    if result is None or new not in result.moves.applied:
        if result and new in result.moves.unshared:
            return [*found, not_applied(new)]
        # An amount can still be held against the days that are forecast.
        return [*found, *_on_amount(new, table)]
    found += _on_following(new, result)
    if new in result.moves.stopped:
        found.append(
            "The load, or part of its range, stops at the floor or the ceiling. Unless the config "
            "states a floor, that is 0 for a series whose forecast is nowhere negative."
        )
    rows, before = result.rows, Adjusted.of(table, totals, earlier, config)
    old = (before.values if before else rows.values)[:, 0]
    has_changed, on_loads = result.values[:, 0] != old, []
    for name in sorted(rows.series_at(np.flatnonzero(has_changed)), key=new.series.__ne__):
        changed = rows.of(name)[has_changed[rows.of(name)]]
        on_loads += _on_load(result, name, changed, old[changed], name == new.series)
    if (more := len(on_loads) - _MOST_ON_LOADS) > 0:
        on_loads[_MOST_ON_LOADS:] = [
            f"{counted(more, 'more limit')} of other series would be passed."
        ]
    return found + on_loads


def _on_length(spell: Adjustment, config: Config) -> Iterator[str]:
    if is_relative(spell) and (origin := _first_to_count_twice(spell, config)):
        yield (
            f"Forecasts issued from {formats.moment(origin)} on have seen load from this span, and "
            "partly follow it. The change then partly counts twice, until the model has followed "
            "all of it and it is no longer applied. Setting the load to an amount avoids that."
        )
    if spell.end.tz_localize(None) - spell.start.tz_localize(None) > pd.Timedelta(days=1):
        yield (
            "The model follows a change that lasts over a day, and may keep to it for two days "
            "after its end. If the load returns then, set it for those days."
        )


def _first_to_count_twice(each: Adjustment, config: Config) -> pd.Timestamp | None:
    """The first issue time that has seen load from the span, if it forecasts any of the rest."""
    seen = (each.start + pd.Timedelta(config.forecast.step) + config.forecast.load_delay).value
    # The days on either side allow for the time zone.
    instants = DailyOrigins.of(config).instants(seen // DAY + np.arange(-1, 3))
    origin = zoned_times(instants[instants >= seen], config.timezone)[0]
    first_day = origin.date() + timedelta(days=min(config.forecast.days))
    return origin if max(origin, resolve_edge(first_day, config)) < each.end else None


def _on_overlaps(new: Adjustment, earlier: Sequence[Adjustment], totals: Totals) -> Iterator[str]:
    own = touched([new], totals, new.start, new.start) - totals.keys()
    for each in earlier:
        is_on_same = not own.isdisjoint(totals.get(each.series, [each.series]))
        if is_on_same and each.start < new.end and new.start < each.end:
            yield (
                f"It applies on top of adjustment {each.id}: {each.describe()}. If it is meant to "
                "replace that one, withdraw that one."
            )


def _on_amount(new: Adjustment, table: pd.DataFrame) -> list[str]:
    means = in_megawatts(table[table["series"] == new.series])["mean"].to_numpy()
    highest = np.abs(means).max(initial=0)
    load = {"scale": new.value * highest, "add": new.value, "to": new.value}[new.kind]
    return _on_size(new.series, load, highest)


def _on_size(name: str, load: float, highest: float) -> list[str]:
    """Both loads are in MW, and `highest` is the model's."""
    if not 0 < _MANY_TIMES * highest < abs(load):
        return []
    return [
        f"{load_text(load)} is {abs(load) / highest:,.0f} times the most that the model forecasts "
        f"for {name}, {load_text(highest)}. Amounts are in MW, whatever forecast.unit is, and a "
        "scale is a factor, such as 0.7 for 70%."
    ]


def _on_load(result: Adjusted, name: str, changed: Ints, old: Floats, is_own: bool) -> list[str]:
    """Cautions about the new means at some rows of one series, which were `old`."""
    rows, unit = result.rows, result.rows.per_megawatt
    means, (floor, ceiling) = result.values[changed, 0], rows.bounds(name)
    highest = np.abs(rows.values[rows.of(name), 0]).max()
    found = _on_size(name, means[np.abs(means).argmax()] / unit, highest / unit) if is_own else []
    for word, limit in (("capacity", rows.capacity(name)), ("ceiling", ceiling)):
        if limit is not None and ((means > limit) & (means > old)).any():
            found.append(
                f"{name} reaches {load_text(means.max() / unit)}, above its {word} of "
                f"{load_text(limit / unit)}."
            )
    if ((means < floor) & (means < old)).any():
        found.append(
            f"{name} falls to {load_text(means.min() / unit)}, below its floor of "
            f"{load_text(floor / unit)}."
        )
    return found


def not_applied(each: Adjustment) -> str:
    return (
        f"Adjustment {each.id}, by {each.author}, is not applied, as the total has no forecast "
        f"that is the sum of its parts' present ones: {each.describe()}."
    )
