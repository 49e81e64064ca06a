"""Which rows a later edition or a stronger file has put out of use. All others are kept."""

import numpy as np

from ridgecast.arrays import Flags, Ints, distinct, is_repeated
from ridgecast.ingest.placeholders import is_placeholder, looks_like_placeholder
from ridgecast.ingest.record import Rows, group_numbers, highest_in_group
from ridgecast.ingest.regularity import HOUR

_ALIKE = 0.2  # the share by which an interval's mean may differ from that of its first part
_NEAR = HOUR * 5 // 4  # one reading to the next, if an hourly poll slips a little


def gives_a_value(rows: Rows) -> Flags:
    """Which rows hold a number that is surely no placeholder. Only those replace an older value."""
    values = rows.value
    return ~(np.isnan(values) | is_placeholder(values) | looks_like_placeholder(values))


def latest(rows: Rows, *, are_intervals: bool) -> Rows:
    """Without the rows for whose time a later edition of their file gives a value.

    An interval stays beside a shorter one of a like value, as the new rows may not cover all of
    it. If the two have the very same number, they are one row whose step has only now become clear.
    """
    if not len(rows) or (rows.edition == rows.edition[0]).all() or (np.diff(rows.time) > 0).all():
        return rows
    has_rivals = is_repeated(rows.time)
    is_kept = ~has_rivals
    is_kept[has_rivals] = _is_latest(rows[has_rivals], are_intervals)
    return rows[is_kept]


def _is_latest(rows: Rows, are_intervals: bool) -> Flags:
    groups = group_numbers(rows.file, rows.time, rows.issued)
    gives = gives_a_value(rows)
    # As in the revision rule, finality ranks first, then the update time, and then the edition.
    ranks = group_numbers(~rows.provisional, rows.published, rows.edition)
    is_best = gives & (ranks == highest_in_group(groups, ranks, gives))
    best_edition = highest_in_group(groups, rows.edition, is_best)
    last_edition = highest_in_group(groups, rows.edition, np.ones(len(rows), bool))
    best = highest_in_group(groups, np.arange(len(rows)), is_best).clip(0)
    new_step, new_value = rows.step_seconds[best], rows.value[best]
    is_longer = are_intervals & gives & (new_step > 0) & (rows.step_seconds > new_step)
    is_longer &= np.isclose(rows.value, new_value, _ALIKE, 0) & (rows.value != new_value)
    needed = np.where(np.isnan(rows.value), last_edition, best_edition)
    return np.asarray(is_longer | (rows.edition >= needed))


def without_overruled(rows: Rows) -> Rows:
    """Instants in time order, without those that lie amid a stronger source's and do not fit.

    An export that comes again on other stamps does not restate the old readings, but mixed with
    them it would zigzag. A weaker value fits if it lies between the two stronger ones around it,
    and those are not a step apart, which would leave no room for it.
    """
    steps = rows.step_seconds
    has_one_step = len(rows) and steps.min() == steps.max() > 0
    if has_one_step and (np.diff(rows.time) >= steps[0]).all():
        return rows  # each lies where a reading is due, as in most series
    ranks = group_numbers(rows.file, rows.edition)
    before, after = (_nearest_stronger(rows.time, ranks, direction) for direction in (-1, 1))
    is_amid = (before >= 0) & (after >= 0) & (rows.time[after] - rows.time[before] <= _NEAR)
    around = rows.value[np.array([before, after])]
    fits = (around.min(axis=0) <= rows.value) & (rows.value <= around.max(axis=0))
    has_room = rows.time[after] - rows.time[before] > 1.25 * rows.step_seconds[before]
    # A row that a later edition has repeated is not stored again, and so looks weaker than it is.
    # It is kept if it lies about a whole step from both neighbours, where a reading is due.
    to_neighbour = np.minimum(rows.time - rows.time[before], rows.time[after] - rows.time)
    fills_a_slot = (steps > 0) & (steps >= steps[before]) & (to_neighbour > 0.75 * steps)
    return rows[~is_amid | (fits & has_room) | fills_a_slot]


def _nearest_stronger(times: Ints, ranks: Ints, direction: int) -> Ints:
    """For each row, the position of the next one of higher rank that is near, or else -1."""
    nearest = np.full(len(times), -1)
    changes = times[1:][np.diff(ranks) != 0]
    is_near = np.searchsorted(changes, times + _NEAR, "right") > np.searchsorted(
        changes, times - _NEAR
    )
    seeking = others = np.flatnonzero(is_near)
    while len(seeking):
        others = others + direction
        goes_on = (others >= 0) & (others < len(times))
        goes_on[goes_on] = np.abs(times[others[goes_on]] - times[seeking[goes_on]]) <= _NEAR
        seeking, others = seeking[goes_on], others[goes_on]
        is_found = ranks[others] > ranks[seeking]
        nearest[seeking[is_found]] = others[is_found]
        seeking, others = seeking[~is_found], others[~is_found]
    return nearest


def without_outdated_readings(rows: Rows) -> Rows:
    """Without old readings amid revised ones that keep up another step, of an hour at most.

    Mixed with the new ones, they would make the series zigzag between two editions.
    """
    is_outdated, steps = np.zeros(len(rows), bool), distinct(rows.step_seconds)
    for step in steps[(steps > 0) & (steps <= HOUR)] if len(steps) > 1 else ():
        revised = rows[(rows.step_seconds == step) & gives_a_value(rows)]
        if len(revised) < 2:
            continue
        revised = revised[np.lexsort((revised.time, revised.file))]
        position = np.searchsorted(_by_file_and_time(revised), _by_file_and_time(rows))
        after = revised[position.clip(1, len(revised) - 1)]
        before = revised[position.clip(1, len(revised) - 1) - 1]
        is_amid = (before.file == rows.file) & (after.file == rows.file)
        is_amid &= (before.time < rows.time) & (rows.time < after.time)
        is_amid &= (after.time - before.time == step) & (rows.step_seconds != step)
        is_outdated |= is_amid & (rows.edition < np.minimum(before.edition, after.edition))
    return rows[~is_outdated]


def _by_file_and_time(rows: Rows) -> np.ndarray:
    """One number for each row that sorts by file and then by time, for a binary search."""
    return rows.file.astype(np.int64) * 2**40 + rows.time
