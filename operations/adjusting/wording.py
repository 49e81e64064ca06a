"""What a reader is told of adjustments: notes on a forecast, and cautions about a new one."""

from collections.abc import Iterator, Sequence
from datetime import timedelta

import numpy as np
import pandas as pd

from ridgecast.arrays import Floats, Ints
from ridgecast.config import Config
from ridgecast.evaluation.report import formats
from ridgecast.local_time import DAY, zoned_times
from ridgecast.operations.adjusting.adjustment import Adjustment, Totals, touched
from ridgecast.operations.adjusting.days import CHANCE
from ridgecast.operations.adjusting.tables import Adjusted
from ridgecast.origins import DailyOrigins, resolve_edge
from ridgecast.phrases import counted, listed
from ridgecast.units import in_megawatts, load_text

# A load of this many times the model's highest suggests a slip, such as kW given for MW.
_MANY_TIMES = 3
# An adjustment of a total may take each of its parts past a limit.
_MOST_ON_LOADS = 5


def notes_on(
    table: pd.DataFrame,
    daily: pd.DataFrame | None,
    totals: Totals,
    adjustments: Sequence[Adjustment],
    config: Config,
) -> list[str]:
    """The notes that go with `adjusted` of the same arguments."""
    if (result := Adjusted.of(table, totals, adjustments, config)) is None:
        return []
    on_chances = (
        [] if daily is None or not config.peaks else chance_notes(daily, result.daily(daily))
    )
    return [*adjustment_notes(result), *on_chances]


def adjustment_notes(result: Adjusted) -> list[str]:
    """A note on each adjustment, with its reason and author."""
    notes = []
    for each in result.moves.applied:
        note = f"Adjustment {each.id}, by {each.author}: {each.describe()}. {reason(each.why)}"
        if each.series in result.rows.totals:
            note += " It is shared among the total's parts."
        if each in result.moves.stopped:
            note += " Part of its range stops at the floor or the ceiling."
        if _counts_twice_from(each, result.rows.config) <= result.rows.origin:
            note += (
                " The model has seen load from this span and follows it, so the change may count "
                "twice. If so, withdraw it."
            )
        notes.append(note)
    return notes + [_not_applied(each) for each in result.moves.unshared]


def reason(why: str) -> str:
    return f"Reason: {why}" + "." * (not why.endswith((".", "!", "?", "。")))


def chance_notes(model: pd.DataFrame, adjusted: pd.DataFrame) -> list[str]:
    """A note on the chances of peak days that only the `model`'s daily table has."""
    columns = [name for name in model if name.startswith(CHANCE)]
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
    if origin := _first_to_count_twice(new, config):
        found.append(
            f"Forecasts issued from {formats.moment(origin)} on have seen load from this span. The "
            "model follows that within a day or two, and the change then counts twice. End it "
            "sooner, withdraw it then, or set the load to an amount instead."
        )
    if new.known_until is not None and new.start < new.known_until:
        found.append(
            f"The load is already known until {formats.moment(new.known_until)}, so up to then "
            "the adjustment counts in no score."
        )
    if table is None or table.empty:
        return found
    result = Adjusted.of(table, totals, [*earlier, new], config)
    if result is None or new not in result.moves.applied:
        if result and new in result.moves.unshared:
            return [*found, _not_applied(new)]
        # An amount can still be held against the days that are forecast.
        return [*found, *_on_amount(new, table)]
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


def _counts_twice_from(each: Adjustment, config: Config) -> float:
    """The instant from which an origin has seen the change in the load, and so in its lags.

    It is infinite for one whose result does not depend on the model's forecast.
    """
    if each.kind == "to" or (each.kind == "scale" and each.value == 0):
        return np.inf
    return (each.start + pd.Timedelta(config.forecast.step) + config.forecast.load_delay).value


def _first_to_count_twice(each: Adjustment, config: Config) -> pd.Timestamp | None:
    """The first issue time that has seen load from the span, if it forecasts any of the rest."""
    if np.isinf(seen := _counts_twice_from(each, config)):
        return None
    # The days on either side allow for the time zone.
    instants = DailyOrigins.of(config).instants(int(seen) // DAY + np.arange(-1, 3))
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


def _not_applied(each: Adjustment) -> str:
    return (
        f"Adjustment {each.id}, by {each.author}, is not applied, as the total has no forecast to "
        f"share it by: {each.describe()}."
    )
