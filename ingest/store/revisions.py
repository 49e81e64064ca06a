"""What a file's new edition adds to its stored rows, so that a repeated row is stored once."""

from typing import NamedTuple

import numpy as np

from ridgecast.arrays import Flags, Ints
from ridgecast.ingest.interpreting.editions import gives_a_value
from ridgecast.ingest.record import Rows, group_numbers, highest_in_group


class Comparison(NamedTuple):
    """How the new rows of one heading relate to the old ones of the same files.

    Attributes
    ----------
    is_news
        For each new row, whether it says something other than its file last said of that time.
    is_repeated
        For each old row, whether the new ones say the same again.
    is_restated, is_revised
        For each new row, whether it gives a value where its file had given one, and another one.
    """

    is_news: Flags
    is_repeated: Flags
    is_restated: Flags
    is_revised: Flags


def compare(old: Rows, new: Rows, *, by_step: bool) -> Comparison:
    """Load is compared `by_step` too, as the same number means another load at another step."""
    both = Rows.join([old, new])
    is_old = np.arange(len(both)) < len(old)
    times = group_numbers(both.file, both.time, both.issued)
    is_last_word = is_old & (both.edition == highest_in_group(times, both.edition, is_old))
    is_last_word &= both.edition >= _last_at_another_step(both, is_old)
    said = [np.nan_to_num(both.value, nan=np.inf), both.published, both.provisional]
    sayings = group_numbers(times, *said, both.step_seconds * by_step)

    def count(groups: Ints, among: Flags) -> Ints:
        return np.bincount(groups[among], minlength=len(both))[groups]

    # A time may have several rows in one edition. They are repeated only if all of them are.
    differs = count(times, count(sayings, is_last_word) != count(sayings, ~is_old)) > 0
    has_value = gives_a_value(both)
    is_restated = has_value & (count(times, is_old & has_value) > 0)
    is_revised = is_restated & differs & (count(group_numbers(times, said[0]), is_last_word) == 0)
    is_repeated = is_last_word & ~differs
    return Comparison(
        differs[~is_old], is_repeated[is_old], is_restated[~is_old], is_revised[~is_old]
    )


def _last_at_another_step(both: Rows, is_old: Flags) -> Ints:
    """Each file's last edition on a grid that the new one does not use.

    It may have covered older rows, so those must be stored again to take their place back.
    """
    steps = np.maximum(both.step_seconds, 1)
    grids = group_numbers(both.file, steps, both.time % steps)
    is_other = is_old & (both.step_seconds > 0) & ~np.isin(grids, grids[~is_old])
    return highest_in_group(group_numbers(both.file), both.edition, is_other)
