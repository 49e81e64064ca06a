"""Finds interval values among a register's readings, where a source has changed its kind."""

import numpy as np

from ridgecast.arrays import Flags, Floats, Ints
from ridgecast.ingest.interpreting.courses import Course, climbs
from ridgecast.ingest.record import Heading

_SMALL = 1 / 5  # of a register's highest reading: the energy of one interval is less
_ALIKE = 4  # mean loads that differ by less than this factor may be one site's


def stretches_of_load(heading: Heading, times: Ints, values: Floats) -> Flags:
    """The values outside a register's long climbs that are small, and that behave like its load."""
    is_load, climbing = np.zeros((2, len(times)), bool)
    if not (spans := [slice(first, last + 1) for first, last in climbs(times, values)]):
        return is_load
    usual_rate = float(np.median([_usual_rate(times[span], values[span]) for span in spans]))
    for span in spans:
        climbing[span.start + _true_start(times[span], values[span], usual_rate) : span.stop] = True
    is_small = ~climbing & (np.abs(values) < _SMALL * values[climbing].max())
    edges = np.flatnonzero(np.diff(is_small, prepend=False, append=False))
    for first, stop in zip(edges[::2].tolist(), edges[1::2].tolist(), strict=True):
        own_times, own = times[first:stop], values[first:stop]
        course = Course(heading, own_times, lambda seconds: seconds, own)
        rate = np.abs(own).mean() / np.median(np.diff(times[max(first - 1, 0) : stop + 1]))
        is_alike = usual_rate / _ALIKE < rate < usual_rate * _ALIKE
        if first == 0:
            is_load[first:stop] = is_alike or course.is_load
        else:  # values that swing at another level are then a new meter that runs backwards
            is_load[first:stop] = is_alike and course.slips > 0
    return is_load


def _usual_rate(times: Ints, values: Floats) -> float:
    """A climb's mean rise in a second, without the leap with which it may begin."""
    moves = np.diff(values)
    is_usual = moves <= np.quantile(moves, 0.95)
    return float(moves[is_usual].sum() / np.diff(times)[is_usual].sum())


def _true_start(times: Ints, values: Floats, usual_rate: float) -> int:
    """Where a climb's readings begin, since the last values of load may happen to rise too.

    Those are followed by a leap, or they are of the size of a usual rise and hardly move.
    """
    usual, half = usual_rate * np.median(np.diff(times)), len(values) // 2
    leaps = np.flatnonzero(values[:half] < _SMALL * values[1 : half + 1] - _ALIKE * usual)
    start = int(leaps[-1]) + 1 if len(leaps) else 0
    rest, rises = values[start:-1], np.diff(values[start:])
    is_load = (rises < usual / _ALIKE**2) & (usual / 2 < rest) & (rest < 2 * usual)
    return start + int(is_load.argmin())
