"""Adds up parts of a series. A sum with a missing part is missing, and says which."""

from collections.abc import Mapping

import numpy as np

from ridgecast.arrays import Flags, Floats, Ints
from ridgecast.ingest.interpreting.context import Context
from ridgecast.ingest.interpreting.grids import on_one_grid
from ridgecast.ingest.placeholders import are_placeholders_of_one
from ridgecast.ingest.record import Rows, group_numbers
from ridgecast.ingest.regularity import WEEK

# Channels that have a value at a smaller share of each other's times take turns.
_SHARE_OF_TURNS = 0.01
_STEP_UP = 0.15  # of the sum: a channel that adds more when it appears was missing before
_IF_IT_HAS_ENDED = ". If it has ended, give its last day in `retired_channels`"


def added(parts: Mapping[str, Rows], context: Context) -> Rows:
    """The sum of the parts, whose rows are in standard units and have their signs."""
    if len(parts) == 1:
        return next(iter(parts.values()))
    names = sorted(parts)
    each = [_without_placeholders(parts[name]) for name in names]
    each = on_one_grid(each, context) if context.is_load else each
    each = [_one_row_a_time(rows, context) for rows in each]
    rows = Rows.join(each)
    slots = group_numbers(rows.time, rows.issued, rows.step_seconds)
    columns = np.repeat(np.arange(len(names)), [len(own) for own in each])
    # Both have a row for each interval, in time order, and a column for each part.
    values = np.full((slots.max(initial=-1) + 1, len(names)), np.nan)
    is_listed = np.zeros(values.shape, bool)
    values[slots, columns], is_listed[slots, columns] = rows.value, True

    sums, found = _newest_of_each(rows, slots), ~np.isnan(values)
    has_any = np.count_nonzero(found, axis=1) > 0
    is_needed = np.where(context.field_of("lists_channels", sums)[:, None], is_listed, True)
    for column, name in enumerate(names):
        is_needed[:, column] &= sums.time < context.retired.get(name.casefold(), np.inf)
    signs = np.array([context.field_of("sign", own[:1]).sum() for own in each])
    are_turns = takes_turns(found, sums.time)
    for earlier, later, begins in _handovers(are_turns, found):
        # An export that begins as the import stops is no replacement of it.
        are_turns[earlier, later] = are_turns[later, earlier] = signs[earlier] == signs[later]
        detail = f"{names[later]!r} begins after {names[earlier]!r} has stopped"
        is_first = (np.arange(len(sums)) == begins) & are_turns[earlier, later]
        context.report("handover", sums.time, is_first, detail)
    has_a_stand_in = found.astype(float) @ are_turns > 0
    is_missing = is_needed & ~found & ~has_a_stand_in & has_any[:, None]
    for column, name in enumerate(names):
        is_unused = is_missing[:, column] & _before_it_was_used(values, column, sums, context)
        is_missing[:, column] &= ~is_unused
        report_unused(name, sums.time, is_unused, context)
        has_stopped = is_missing[has_any, column][-1:].any()
        detail = f"{name!r} has no value" + (_IF_IT_HAS_ENDED if has_stopped else "")
        context.report("missing_channel", sums.time, is_missing[:, column], detail)
    is_whole = has_any & ~is_missing.any(axis=1)
    return sums.assign(value=np.where(is_whole, np.nansum(values, axis=1), np.nan))


def report_unused(name: str, times: Ints, is_unused: Flags, context: Context) -> None:
    context.report("unused_channel", times, is_unused, f"{name!r} has had no value so far")


def _without_placeholders(rows: Rows) -> Rows:
    return rows.assign(value=np.where(are_placeholders_of_one(rows.value), np.nan, rows.value))


def _one_row_a_time(rows: Rows, context: Context) -> Rows:
    """The rows with rivals settled, and with a blank one where no value is left."""
    steps = np.unique(rows.step_seconds)
    settled = Rows.join([context.settled(rows[rows.step_seconds == step]) for step in steps])
    both = Rows.join([settled, rows.assign(value=np.nan)])
    slots = group_numbers(both.time, both.issued, both.step_seconds)
    return both[np.unique(slots, return_index=True)[1]]


def _newest_of_each(rows: Rows, slots: Ints) -> Rows:
    """For each sum, the newest of its rows. The sum is provisional if any of them is."""
    is_valued = ~np.isnan(rows.value)
    order = np.lexsort((rows.edition, rows.file, rows.published, is_valued, slots))
    newest = order[np.diff(slots[order], append=-1) != 0]
    return rows[newest].assign(provisional=np.bincount(slots, rows.provisional & is_valued) > 0)


def takes_turns(found: Flags, times: Ints) -> Flags:
    """For each pair of parts, whether one has its values when the other has none.

    Day and night tariffs take turns, and so do an old meter and its replacement.
    """
    firsts = np.flatnonzero(np.diff(times, prepend=times[:1] - 1))
    by_time = np.logical_or.reduceat(found, firsts).astype(float) if len(times) else 0.0 * found
    shared = by_time.T @ by_time
    fewer = np.minimum.outer(shared.diagonal(), shared.diagonal())
    return np.asarray((shared <= _SHARE_OF_TURNS * fewer) & (fewer > 0))


def _handovers(are_turns: Flags, found: Flags) -> list[tuple[int, int, int]]:
    """The pairs of which one ends before the other begins, with the row at which that does.

    They are reported, as each part may instead be missing from some files.
    """
    pairs = ((a, b, int(found[:, b].argmax())) for a, b in np.argwhere(are_turns).tolist())
    return [(a, b, begins) for a, b, begins in pairs if not found[begins + 1 :, a].any()]


def _before_it_was_used(values: Floats, column: int, sums: Rows, context: Context) -> Flags:
    """The times at which a channel did not exist yet, such as an export before the solar panels.

    If the sum steps up when the channel appears, the earlier files more likely lacked it. A format
    that lists its channels also lists those that are not in use yet.
    """
    times = sums.time
    own = times[~np.isnan(values[:, column])]
    if not len(own):
        return np.ones(len(times), bool)
    is_before, totals = times < own[0], np.nansum(values, axis=1)
    is_near = (np.abs(times - own[0]) <= WEEK) & ~np.isnan(values).all(axis=1)
    before, after = totals[is_near & is_before], totals[is_near & ~is_before]
    goes_on = own[0] - times[0] >= WEEK and len(before) > 0
    goes_on = goes_on and after.mean() - before.mean() <= _STEP_UP * abs(before.mean())
    return np.asarray(is_before & (goes_on | context.field_of("lists_channels", sums)))
