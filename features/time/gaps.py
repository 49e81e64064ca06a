"""Filling the gaps in past values, so that lags always have something to read."""

import numpy as np

from ridgecast.arrays import Flags, Floats, Ints

# The half-life of a departure from the last period. It is mostly weather, which lasts this long.
_BRIDGE_HALF_LIFE_DAYS = 3
# A stretch with this share of its values counts as complete. Three quarter hours stand for an hour,
# but one half hour does not.
COMPLETE_SHARE = 0.75


def bridged(values: Floats, slots: int, period_days: int, cuts: Ints | None = None) -> Floats:
    """Fill the gaps in some values (cells,) from the past.

    A gap repeats the values of `period_days` earlier, plus the last known departure from those,
    which fades. Cells before the first value take that value.

    `cuts` (origins,) are the numbers of cells that successive origins see. If they are given, the
    end of a gap is also drawn towards the first value after it. That is done only for the cells
    that no origin sees without also seeing that value, so nothing leaks from the future.
    """
    filled = values.copy()
    missing = np.isnan(values)
    if missing.all():
        return np.zeros(len(values))
    first = int(np.argmin(missing))
    filled[:first] = values[first]
    missing[:first] = False
    edges = np.flatnonzero(np.diff(missing, prepend=False, append=False)).reshape(-1, 2)
    for start, stop in edges:
        # Near the start, the last day is repeated instead, or failing that the last value.
        back = next((d * slots for d in (period_days, 1) if start - d * slots > first), 1)
        departure = filled[start - 1] - filled[start - 1 - back] if back > 1 else 0.0
        # The bridge is one cell longer than the gap, to compare it with the value that follows.
        elapsed = np.arange(stop - start + 1)
        fading = 0.5 ** (elapsed / (slots * _BRIDGE_HALF_LIFE_DAYS))
        bridge = filled[start - back + elapsed % back] + departure * fading
        if cuts is not None and stop < len(values):
            is_seen_with_end = start + elapsed >= cuts[cuts <= stop].max(initial=0)
            weights = is_seen_with_end * (elapsed + 1) / len(elapsed)
            bridge += weights * (values[stop] - bridge[-1])
        filled[start:stop] = bridge[:-1]
    return filled


def over_breaks(load: Floats, is_break: Flags) -> Floats:
    """Fill some load (days, slots) in the breaks (days, slots) in which none is due.

    A cell takes the latest load at its time of day within the last week. If there is none, it takes
    the last load before the break.
    """
    blank = is_break & np.isnan(load)
    if not blank.any():
        return load
    days = np.arange(len(load))[:, None]
    # For each cell, the last day so far with load in its slot.
    latest = np.maximum.accumulate(np.where(np.isnan(load), -7, days), axis=0)
    same_time = np.take_along_axis(load, np.maximum(latest, 0), axis=0)
    filled = np.where(blank & (days - latest < 7), same_time, load).ravel()
    # A cell that is still blank points to the last one before it that is not.
    cells = np.where(blank.ravel() & np.isnan(filled), 0, np.arange(len(filled)))
    return filled[np.maximum.accumulate(cells)].reshape(load.shape)
