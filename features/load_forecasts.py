"""Other people's forecasts of the load, as each origin knew them."""

import numpy as np
import pandas as pd

from ridgecast.arrays import Floats, Ints
from ridgecast.features.time.day_grid import DayGrid
from ridgecast.local_time import DAY, MINUTE, nanoseconds


def known_load_forecast(
    table: pd.DataFrame, grid: DayGrid, target_days: Ints, origins: Ints
) -> Floats:
    """(origins, slots) the newest forecast of each cell that had been issued by each origin.

    A value holds for its own step, so coarser values are repeated and finer ones are averaged. A
    cell that is not wholly covered is NaN. A value without an issue time is known at every origin,
    and gives way to any that has one.

    Parameters
    ----------
    table : one of the `load_forecasts` of a history.
    target_days : (origins,) the number of each origin's target day, which must be on the grid.
    origins : (origins,) instants.
    """
    cells = grid.cells(np.asarray(target_days))
    if table.empty or not cells.size:
        return np.full(cells.shape, np.nan)
    wanted = grid.cell_starts[cells]
    starts, issued = nanoseconds(table["time"]), nanoseconds(table["issued"])  # NaT is the least
    steps = _steps(starts, issued, grid.step)
    near = (starts + steps > wanted.min()) & (starts < wanted.max() + grid.step)
    if not near.any():
        return np.full(cells.shape, np.nan)
    issued, values = issued[near], table["value"].to_numpy()[near]

    # Time is cut into ticks, of which each cell and each forecast's interval has a whole number.
    firsts, lengths = (starts[near] - wanted.min()) // MINUTE, steps[near] // MINUTE
    wanted, width = (wanted - wanted.min()) // MINUTE, grid.step // MINUTE
    tick = np.gcd.reduce(np.concatenate([firsts, lengths, wanted[:, 0], [width]]))
    counts = lengths // tick
    row = np.repeat(np.arange(len(counts)), counts)
    ticks = firsts[row] // tick + np.arange(len(row)) - (np.cumsum(counts) - counts)[row]
    wanted = wanted[..., None] // tick + np.arange(width // tick)

    # One key sorts by tick and then by issue, so that a binary search finds the newest known.
    issues, issue = np.unique(issued, return_inverse=True)
    keys = ticks * len(issues) + issue[row]
    order = np.argsort(keys, kind="stable")
    issues_known = np.searchsorted(issues, origins, side="right")[:, None, None]
    before = np.searchsorted(keys[order], wanted * len(issues) + issues_known) - 1
    newest = order[before]
    is_known = (before >= 0) & (ticks[newest] == wanted)
    return np.asarray(np.where(is_known, values[row[newest]], np.nan).mean(axis=-1))


def _steps(starts: Ints, issued: Ints, default: int) -> Ints:
    """The length (rows,) of each forecast's interval, which is at most a day.

    It is the step that the row's own issue keeps up. An issue that is too short to show one, such
    as a correction of a few hours, takes that of the times of all issues together.
    """
    order = np.lexsort((starts, issued))
    steps = np.empty(len(starts))
    steps[order] = _steps_kept_up(starts[order], issued[order])
    if (unknown := np.isnan(steps)).any():
        times, position = np.unique(starts, return_inverse=True)
        steps[unknown] = _steps_kept_up(times, np.zeros_like(times))[position[unknown]]
    # A day of 23 or 25 hours is ended by the next value.
    return np.clip(np.nan_to_num(steps, nan=default), 0, DAY).astype(np.int64)


def _steps_kept_up(times: Ints, groups: Ints) -> Floats:
    """(rows,) the latest gap to come three times running in a row's group, or else the first.

    A missing row is thus a gap, and does not lengthen the interval before it.
    """
    is_last = np.append(groups[1:] != groups[:-1], True)
    gaps = pd.Series(np.diff(times, append=times[-1]), dtype=float).mask(is_last)
    kept_up = gaps.where((gaps == gaps.shift(-1)) & (gaps == gaps.shift(-2)))
    return np.asarray(kept_up.groupby(groups).ffill().groupby(groups).bfill().clip(upper=gaps))
