"""The checks that compare each value with the habits of its series in the weeks before it.

They take most of the time of screening, so a day's run takes their verdicts on older values from
a checkpoint. That is exact only while they look no further back than `DAYS_LOOKED_BACK`, and no
further ahead than `DAYS_LOOKED_AHEAD`.
"""

from collections.abc import Callable, Sequence, Set
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ridgecast.arrays import Flags, runs
from ridgecast.ingest.quality.spikes import find_spikes
from ridgecast.ingest.quality.timeline import DAYS_OF_HABIT, DAYS_OF_PROFILE, Timeline

# A check gives, by the name of a fault, which values have it.
Check: TypeAlias = Callable[[Timeline], dict[str, Flags]]
# For each value, the sum of the `BITS` of its faults.
Verdicts: TypeAlias = NDArray[np.uint8]

# The one fault that is only reported. The others leave their values out.
LEVEL_SHIFT = "level_shift"
# The bit of each fault in a verdict, in the order in which the checks find them.
BITS = {"dropout": 1, "stuck": 2, LEVEL_SHIFT: 4, "spike": 8}
# The longest chain is that of a spike, whose threshold is the usual excess change. After a gap, an
# excess rests on the usual steepest change, and that on the profile of changes. A week is to spare.
DAYS_LOOKED_BACK = 2 * DAYS_OF_HABIT + DAYS_OF_PROFILE + 7
# A jump has a day to come back, and the values of that day are judged by the origin after them.
# The other days are to spare.
DAYS_LOOKED_AHEAD = 5
# Load within this share of its usual peak counts as zero.
NEAR_ZERO = 0.01
# Load that keeps above this share of its peak has no true zeros.
AWAY_FROM_ZERO = 0.05


def verdicts_on(line: Timeline, checks: Sequence[Check], off: Set[str]) -> Verdicts:
    """Apply the checks in turn, each to the values that the earlier ones left in."""
    verdicts = np.zeros(len(line), np.uint8)
    remaining = np.arange(len(line))
    left_out = np.zeros(len(line), bool)
    for check in checks:
        line, remaining = line.without(left_out), remaining[~left_out]
        for fault, affected in check(line).items():
            if fault == LEVEL_SHIFT or fault not in off:
                verdicts[remaining[affected]] |= BITS[fault]
        left_out = is_left_out(verdicts[remaining])
    return verdicts


def is_left_out(verdicts: Verdicts) -> Flags:
    return (verdicts != 0) & (verdicts != BITS[LEVEL_SHIFT])


def spikes(
    line: Timeline, smallest: np.ndarray | float, patience_hours: float, can_grow: bool = False
) -> dict[str, Flags]:
    found, shifts = find_spikes(line, smallest, patience_hours, can_grow)
    return {LEVEL_SHIFT: shifts, "spike": found}


def long_repeats(
    line: Timeline, hours: float, among: np.ndarray | bool = True, times_usual: float = 3
) -> np.ndarray:
    """Repeats that last `hours`, and far longer than is usual. A run's first value is real."""
    first, last = line.repeats_seen
    repeats = (np.arange(len(first)) - first) * among
    length = last - first
    unusual = length > times_usual * line.usual(repeats)[first]
    return (repeats > 0) & unusual & (length * line.step_hours >= hours)


def _load_dropouts(line: Timeline) -> dict[str, Flags]:
    """Zeros in a series that stays well away from zero, unlike net load or a plant's."""
    high = np.maximum(line.usual_high, -line.usual_low)
    away_from_zero = np.maximum(line.usual_low, -line.usual_high) > AWAY_FROM_ZERO * high
    zero = np.abs(line.values) <= NEAR_ZERO * high
    first, _ = runs(np.diff(zero, prepend=False))
    return {"dropout": zero & away_from_zero[first]}


def _stuck_load(line: Timeline) -> dict[str, Flags]:
    """Besides long repeats, a single one tells where load that seldom repeats should ramp."""
    first, last = line.repeats_seen
    low, high = np.nan_to_num(line.usual_changes)
    ramp = np.cumsum(np.clip(0, low, high))
    share = np.where(last - first > 1, 0.02, 0.04)  # a lone repeat is weaker evidence
    missed_ramp = np.abs(ramp[last] - ramp[first]) > share * np.abs(line.values)
    position = np.arange(len(first))
    seldom_repeats = line.usual(position - first)[first] <= 1
    stuck = long_repeats(line, hours=3) | (missed_ramp & seldom_repeats & (position > first))
    return {"stuck": stuck}


def _load_spikes(line: Timeline) -> dict[str, Flags]:
    before = np.abs(line.values - line.changes)
    return spikes(line, 0.1 * before, patience_hours=24, can_grow=True)


LOAD_CHECKS: tuple[Check, ...] = (_load_dropouts, _stuck_load, _load_spikes)
