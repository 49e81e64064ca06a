"""When the gaps between stamps show a step."""

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from ridgecast.arrays import Flags, Ints, distinct, runs

# A step is kept up for this long and this many times, which scattered rows seldom imitate.
_SECONDS_TO_SHOW, _TIMES_TO_SHOW = 6 * 3600, 4
_LASTING_RUN = 24  # this many equal gaps in a row are a step, not missing rows
# Missing rows make only longer gaps, so the shortest of so many is a step if most are that short.
_GAPS_IN_VIEW, _GAPS_TO_PREVAIL = 24, 15
_NEARLY_A_MINUTE = 55
HOUR, DAY, WEEK = 3600, 86_400, 604_800


def gaps_within(times: pd.Series, groups: Ints) -> Ints:
    """The seconds from each of a group's distinct times to its next."""
    seconds = times.to_numpy("datetime64[s]").astype(np.int64)
    order = np.lexsort((seconds, groups))
    gaps: Ints = np.diff(seconds[order])[np.diff(groups[order]) == 0]
    return gaps[gaps > 0]


def find_steps(times: pd.Series, groups: Ints) -> list[pd.Timedelta]:
    """The usual gap between a group's times, then any other that lasts."""
    if not len(gaps := gaps_within(times, groups)):
        return []
    steps = [commonest(gaps), *np.unique(gaps[_run_lengths(gaps) >= _LASTING_RUN])]
    return [pd.Timedelta(seconds=int(step)) for step in dict.fromkeys(steps)]


def time_to_show(steps: Ints) -> Ints:
    """How long each step must be kept up, in seconds like the steps."""
    return steps * np.maximum(_TIMES_TO_SHOW, -(-_SECONDS_TO_SHOW // np.maximum(steps, 1)))


def kept_up(gaps: Ints) -> Flags:
    """Which gaps, in seconds, are in a run of equal ones that is long enough to show a step."""
    return _run_lengths(gaps) * gaps >= time_to_show(gaps) if len(gaps) else np.zeros(0, bool)


def steps_kept_up(times: Ints, known: Ints, longest: float = np.inf, ends: bool = False) -> Ints:
    """For each of `times`, the step that the `known` times last began to keep up; 0 if none.

    All are in seconds. With `ends`, a time belongs to the gap before it, not to the one after.
    """
    known = distinct(known)
    gaps = np.diff(known)
    shown = kept_up(gaps)
    shown = (shown if shown.all() else shown | _prevail(gaps)) & (gaps <= longest)
    if not shown.any():
        return np.zeros(len(times), np.int64)
    latest = np.searchsorted(known[:-1][shown], times, side="left" if ends else "right") - 1
    return gaps[shown][np.maximum(latest, 0)]


def commonest(values: Ints) -> int:
    distinct, counts = np.unique(values, return_counts=True)
    return int(distinct[counts.argmax()])


def to_minutes(seconds: Ints) -> Ints:
    """Loggers miss the minute by a moment, so stamps are rounded. Faster data is left alone."""
    if not (seconds % 60).any():
        return seconds
    gaps = np.diff(distinct(seconds))
    is_fast = len(gaps) and np.median(gaps) < _NEARLY_A_MINUTE
    return seconds if is_fast else (seconds + 30) // 60 * 60


def _prevail(gaps: Ints) -> Flags:
    """Which gaps are a step that is often broken, by missing rows or by short opening hours."""
    prevails = np.zeros(len(gaps), bool)
    if len(gaps) < _GAPS_TO_PREVAIL:
        return prevails
    windows = sliding_window_view(gaps, min(_GAPS_IN_VIEW, len(gaps)))
    is_shortest = windows == windows.min(axis=1, keepdims=True)
    is_shortest &= is_shortest.sum(axis=1, keepdims=True) >= _GAPS_TO_PREVAIL
    for offset, column in enumerate(is_shortest.T):
        prevails[offset : offset + len(column)] |= column
    return prevails


def _run_lengths(gaps: Ints) -> Ints:
    first, last = runs(np.diff(gaps, prepend=-1) != 0)
    return np.asarray(last - first + 1)
