"""Adds up a meter's channels. A sum with a missing channel is missing, and says which."""

from collections.abc import Mapping
from itertools import combinations

import numpy as np
import pandas as pd

from ridgecast.arrays import Flags, Floats, Ints
from ridgecast.ingest.interpreting.context import Context
from ridgecast.ingest.placeholders import are_placeholders
from ridgecast.ingest.record import NO_TIME, Rows, group_numbers
from ridgecast.ingest.regularity import WEEK

_SHARED_TIMES = 0.01  # channels that have a value at fewer of each other's times take turns
_STEP_UP = 0.15  # of the sum: a channel that adds more when it appears was missing before
_FEWEST_EQUAL, _EQUAL_SHARE = 6, 0.9  # distinct values, and share of times, that show one meter
_REVISION = 0.2  # an estimate and the reading that replaces it mostly differ by less
_IF_IT_HAS_ENDED = ". If it has ended, give its last day in `retired_channels`"


def added(channels: Mapping[str, Rows], context: Context) -> Rows:
    """The sum of the channels, whose rows are in standard units and have their signs."""
    channels = _with_namesakes_joined(channels)
    if len(channels) == 1:
        return next(iter(channels.values()))
    names = sorted(channels)
    parts = [_one_value_a_time(channels[name], context) for name in names]
    rows = Rows.join(parts)
    slots = group_numbers(rows.time, rows.issued, rows.step_seconds)
    columns = np.repeat(np.arange(len(names)), [len(part) for part in parts])
    # Both have a row for each interval, in time order, and a column for each channel.
    values = np.full((slots.max(initial=-1) + 1, len(names)), np.nan)
    is_listed = np.zeros(values.shape, bool)
    values[slots, columns], is_listed[slots, columns] = rows.value, True

    sums = _standing_for_each(rows, slots)
    is_needed = np.where(context.field_of("lists_channels", sums)[:, None], is_listed, True)
    for column, name in enumerate(names):
        is_needed[:, column] &= sums.time < context.retired.get(name.casefold(), -(NO_TIME + 1))
    found = ~np.isnan(values)
    has_any = np.count_nonzero(found, axis=1) > 0
    is_missing = is_needed & ~found & ~_has_a_stand_in(found, sums.time) & has_any[:, None]
    for column, name in enumerate(names):
        is_unused = is_missing[:, column] & _before_it_was_used(values, column, sums, context)
        is_missing[:, column] &= ~is_unused
        context.report("unused_channel", sums.time, is_unused, f"{name!r} has had no value so far")
        has_stopped = is_missing[has_any, column][-1:].any()
        detail = f"{name!r} has no value" + (_IF_IT_HAS_ENDED if has_stopped else "")
        context.report("missing_channel", sums.time, is_missing[:, column], detail)
    is_whole = has_any & ~is_missing.any(axis=1)
    return sums.assign(value=np.where(is_whole, np.nansum(values, axis=1), np.nan))


def _one_value_a_time(rows: Rows, context: Context) -> Rows:
    """The rows with rivals settled, and with a blank one where no value is left."""
    written = pd.Series(rows.value)
    is_placeholder = are_placeholders(written, 0 * written).to_numpy()
    rows = rows.assign(value=np.where(is_placeholder, np.nan, rows.value))
    steps = np.unique(rows.step_seconds)
    settled = Rows.join([context.settled(rows[rows.step_seconds == step]) for step in steps])
    both = Rows.join([settled, rows.assign(value=np.nan)])
    slots = group_numbers(both.time, both.issued, both.step_seconds)
    return both[np.unique(slots, return_index=True)[1]]


def _standing_for_each(rows: Rows, slots: Ints) -> Rows:
    """For each sum, the newest of its rows. The sum is provisional if any of them is."""
    is_valued = ~np.isnan(rows.value)
    order = np.lexsort((rows.edition, rows.file, rows.published, is_valued, slots))
    newest = order[np.diff(slots[order], append=-1) != 0]
    return rows[newest].assign(provisional=np.bincount(slots, rows.provisional & is_valued) > 0)


def _has_a_stand_in(found: Flags, times: Ints) -> Flags:
    """Where a channel is not needed, because one that takes turns with it has a value.

    Day and night tariffs take turns, and so do an old meter and its replacement.
    """
    by_time = pd.DataFrame(found).groupby(times).max().to_numpy(float)
    shared = by_time.T @ by_time
    counts = shared.diagonal()
    takes_turns = (shared <= _SHARED_TIMES * np.minimum.outer(counts, counts)) & (counts > 0)
    return np.asarray(found.astype(float) @ takes_turns > 0)


def _before_it_was_used(values: Floats, column: int, sums: Rows, context: Context) -> Flags:
    """The times at which a channel did not exist yet, such as an export before the solar panels.

    If the sum steps up when the channel appears, the earlier files more likely lacked it. A format
    that lists its channels also lists those that are not in use yet.
    """
    times = sums.time
    own = times[~np.isnan(values[:, column])]
    if not len(own):
        return np.ones(len(times), bool)
    is_before = times < own[0]
    totals = pd.DataFrame(values).sum(axis=1, min_count=1)
    before = totals[is_before & (times >= own[0] - WEEK)].mean()
    after = totals[~is_before & (times < own[0] + WEEK)].mean()
    goes_on = own[0] - times[0] >= WEEK and after - before <= _STEP_UP * abs(before)
    return np.asarray(is_before & (goes_on | context.field_of("lists_channels", sums)))


def _with_namesakes_joined(channels: Mapping[str, Rows]) -> dict[str, Rows]:
    """Two names for one quantity are rivals, and must not be added up."""
    joined = dict(channels)
    for one, other in combinations(sorted(channels), 2):
        if one in joined and other in joined and _restate_each_other(joined[one], joined[other]):
            older, newer = sorted((one, other), key=lambda name: joined[name].time.max())
            joined[newer] = Rows.join([joined.pop(older), joined[newer]])
    return joined


def _restate_each_other(one: Rows, other: Rows) -> bool:
    """Whether a channel was renamed, or holds the estimates that the other one replaces."""
    one, other = one.valued, other.valued
    _, at_one, at_other = np.intersect1d(one.time, other.time, return_indices=True)
    a, b = one[at_one], other[at_other]
    is_metered = (a.value != 0) | (b.value != 0)
    if not is_metered.any() or ((a.file == b.file) & (a.edition == b.edition)).any():
        return False
    a, b = a[is_metered], b[is_metered]
    differences = np.abs(a.value - b.value) / np.maximum(np.abs(a.value), np.abs(b.value))
    is_equal = differences < 1e-9
    if is_equal.mean() >= _EQUAL_SHARE and len(np.unique(a.value[is_equal])) >= _FEWEST_EQUAL:
        return True
    editions = [set(zip(each.file, each.edition, strict=True)) for each in (one, other)]
    return bool(editions[0] & editions[1]) and bool(np.median(differences) < _REVISION)
