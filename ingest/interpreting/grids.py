"""Regular intervals laid over a running total that is known at irregular times, in seconds."""

import numpy as np

from ridgecast.arrays import Flags, Floats, Ints


def nearest_step(seconds: Ints | Floats, steps: Ints) -> Ints:
    return steps[np.abs(np.log(steps / seconds[:, None])).argmin(axis=1)]


def intervals_touching(times: Ints, chosen: Flags, step: int, phase: int) -> Ints:
    """The starts of the intervals that lie within `times` and touch a `chosen` gap between two.

    Other gaps get none, so the work follows the number of rows and not the span of their dates.
    """
    firsts, lasts = (times[:-1][chosen] - phase) // step, (times[1:][chosen] - phase - 1) // step
    counts = lasts - firsts + 1
    numbers = np.arange(counts.sum()) + np.repeat(firsts - (np.cumsum(counts) - counts), counts)
    starts = np.unique(numbers) * step + phase
    return np.asarray(starts[(starts >= times[0]) & (starts + step <= times[-1])])


def rise_within(starts: Ints, step: int, times: Ints, total: Floats, is_unknown: Flags) -> Floats:
    """How far the total rose in each interval; NaN if that touches a gap which `is_unknown`."""

    def change(values: Floats) -> Floats:
        at_start, at_end = (np.interp(each, times, values) for each in (starts, starts + step))
        return np.asarray(at_end - at_start)

    unknown_seconds = np.cumsum(np.append(0.0, is_unknown * np.diff(times)))
    return np.where(change(unknown_seconds) == 0, change(total), np.nan)
