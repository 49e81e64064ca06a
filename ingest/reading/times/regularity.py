"""When the gaps between stamps show a step."""

import numpy as np

from ridgecast.arrays import Flags, Ints, runs

# A step is kept up for this long and this many times, which scattered rows seldom imitate.
_SECONDS_TO_SHOW, _TIMES_TO_SHOW = 6 * 3600, 4


def time_to_show(steps: Ints) -> Ints:
    """How long each step must be kept up, in seconds like the steps."""
    return steps * np.maximum(_TIMES_TO_SHOW, -(-_SECONDS_TO_SHOW // np.maximum(steps, 1)))


def kept_up(gaps: Ints) -> Flags:
    """Which gaps, in seconds, are in a run of equal ones that is long enough to show a step."""
    if not len(gaps):
        return np.zeros(0, bool)
    first, last = runs(np.diff(gaps, prepend=-1) != 0)
    return (last - first + 1) * gaps >= time_to_show(gaps)
