"""Load and inputs at their own times, brought onto a grid. No value is used before it is known."""

import numpy as np
import pandas as pd

from ridgecast.arrays import Floats, Ints
from ridgecast.config.settings import Settings
from ridgecast.errors import InputError
from ridgecast.features.history import History
from ridgecast.features.time.day_grid import DayGrid, shared_grid
from ridgecast.features.time.gaps import COMPLETE_SHARE
from ridgecast.local_time import DAY, HOUR, MINUTE, local_instants, nanoseconds

# This many values show how a series is spaced, in spite of a few gaps.
_SPACING_VALUES = 9


def grid_of(load: pd.Series, first_day: int, stop_day: int, settings: Settings) -> DayGrid:
    """The grid for some load, on the days from `first_day` to before `stop_day`.

    Its intervals begin at local midnight. They are shifted if the load's own intervals follow UTC
    and do not fit that, as with hourly UTC data in a zone whose offset has a half hour.
    """
    # Only the first values decide the phase, so that later load never moves the grid.
    times, phase = nanoseconds(load.index[:_SPACING_VALUES]), 0
    step = pd.Timedelta(settings.forecast.step).value
    if len(times) > 1 and step % (own := int(np.diff(times).min())) == 0:
        midnight = int(local_instants(np.array([first_day]), 0, settings.timezone)[0])
        phase = 0 if (times % own).any() else -midnight % own
    return shared_grid(first_day, stop_day, settings.timezone, settings.forecast.step, phase)


def interval_means(load: pd.Series, grid: DayGrid, name: str) -> Floats:
    """The mean load (intervals,) of each interval, or NaN if too many readings are missing."""
    times = nanoseconds(load.index)
    _check_step(times, grid, name)
    sums, counts = _totals(times, load.to_numpy(), grid)
    complete = counts > 0
    if (complete & (counts < COMPLETE_SHARE * counts.max())).any():
        # The number of readings to expect comes from the last two days, so that a feed may change
        # its step.
        expected = pd.Series(counts).rolling(2 * grid.slots, min_periods=1).max().to_numpy()
        complete &= counts >= COMPLETE_SHARE * expected
    return np.where(complete, sums / np.maximum(counts, 1), np.nan)


def actual_load(history: History, settings: Settings, times: pd.Series) -> Floats:
    """The mean load (times,) of the forecast intervals that start at `times`, or else NaN."""
    starts = nanoseconds(times)
    if not len(starts):
        return np.empty(0)
    first, last = starts.min() // DAY, starts.max() // DAY
    # The margins allow for the time zone and the two days that say how many readings to expect.
    grid = grid_of(history.load, first - 3, last + 2, settings)
    means = interval_means(history.load, grid, history.name)
    intervals, offsets = np.divmod(starts - grid.starts[0], grid.step)
    return np.where(offsets == 0, means[intervals], np.nan)


def held_values(values: pd.Series, grid: DayGrid) -> Floats:
    """An input that is known ahead, as (cells,).

    A cell gets the mean of the values within it. If it has none, it gets the earlier value whose
    step covers it, as with a daily price, or else NaN.
    """
    times, numbers = nanoseconds(values.index), values.to_numpy()
    if len(times) < 2:
        return np.full(grid.size, np.nan)
    sums, counts = _totals(times, numbers, grid)
    # A value's step is the usual one of the values before it, so later ones may change theirs.
    apart = np.diff(times)
    step = pd.Series(np.append(apart[0], apart)).rolling(_SPACING_VALUES, 1).median().to_numpy()
    # A daily value also covers the 25th hour of a long day.
    lasts = np.where(step >= DAY, step + HOUR, step)
    latest = np.searchsorted(times, grid.starts, side="right") - 1
    covered = (latest >= 0) & (grid.starts - times[latest] < lasts[latest])
    held = np.where(covered, numbers[latest], np.nan)
    # An interval that runs past midnight keeps the value of its own day.
    is_daily = covered & (step[latest] >= DAY) & bool(grid.phase)
    by_interval = np.where((counts > 0) & ~is_daily, sums / np.maximum(counts, 1), held)
    return by_interval[grid.interval_of]


def _totals(times: Ints, values: Floats, grid: DayGrid) -> tuple[Floats, Ints]:
    """The sum and the number (intervals,) of the values in each interval. `times` are in order."""
    first, stop = np.searchsorted(times, [grid.starts[0], grid.starts[-1] + grid.step])
    times, values = times[first:stop], values[first:stop]
    found = ~np.isnan(values)
    intervals = (times[found] - grid.starts[0]) // grid.step
    sums = np.bincount(intervals, values[found], len(grid.starts)).astype(float, copy=False)
    return sums, np.bincount(intervals, minlength=len(grid.starts))


def _check_step(times: Ints, grid: DayGrid, name: str) -> None:
    """Raise an error unless each of the load's own intervals fits into one of the grid's."""
    if len(times) < 2:
        return
    own_step = int(np.diff(times).min())
    spacing = f"{name}: the load comes every {own_step / MINUTE:g} minutes"
    if own_step > grid.step:
        raise InputError(
            f"{spacing}, which is too coarse for a forecast step of {grid.step // MINUTE}. "
            "Lengthen forecast.step, or supply finer data."
        )
    elapsed = times - grid.starts[0]
    interval_ends = (elapsed // grid.step + 1) * grid.step
    straddling = elapsed + own_step > interval_ends
    if straddling.any():
        raise InputError(
            f"{spacing}, and the interval from {grid.times(times[straddling][:1])[0]} does not "
            f"fit into one forecast step on the clock of {grid.timezone}. Check the time zone."
        )
