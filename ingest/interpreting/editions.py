"""Which rows of a file its later editions have put out of use. All others are kept."""

import numpy as np

from ridgecast.arrays import Flags
from ridgecast.ingest.interpreting.context import Context
from ridgecast.ingest.placeholders import is_placeholder, looks_like_placeholder
from ridgecast.ingest.record import Rows, group_numbers, highest_in_group
from ridgecast.ingest.regularity import HOUR


def gives_a_value(rows: Rows) -> Flags:
    """What may be a placeholder stands beside the old value, and the revision rule chooses."""
    values = rows.value
    return ~(np.isnan(values) | is_placeholder(values) | looks_like_placeholder(values))


def latest(rows: Rows, context: Context) -> Rows:
    """Without the rows for whose time a later edition of their file gives a value.

    Load must be given for the same step, as an interval of another length is another interval.
    """
    if not len(rows) or (rows.edition == rows.edition[0]).all() or (np.diff(rows.time) > 0).all():
        return rows
    groups = group_numbers(rows.file, rows.time, rows.issued, rows.step_seconds * context.is_load)
    last_value = highest_in_group(groups, rows.edition, gives_a_value(rows))
    last_word = highest_in_group(groups, rows.edition, np.ones(len(rows), bool))
    return rows[rows.edition >= np.where(np.isnan(rows.value), last_word, last_value)]


def without_outdated_readings(rows: Rows) -> Rows:
    """Without old readings amid revised ones that keep up another step, of an hour at most.

    Mixed with the new ones, they would make the series zigzag between two editions.
    """
    is_outdated, steps = np.zeros(len(rows), bool), np.unique(rows.step_seconds)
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
    return rows.file.astype(np.int64) * 2**40 + rows.time
