"""Series at their own times to values on a grid, never using a value before it is known."""

import numpy as np
import pandas as pd

from ridgecast.arrays import Floats, Ints
from ridgecast.config.settings import Settings
from ridgecast.errors import InputError
from ridgecast.features.history import History
from ridgecast.features.time.day_grid import DayGrid, shared_grid
from ridgecast.local_time import DAY, HOUR, MINUTE, local_instants, nanoseconds

# Stations and weather models report every three or six hours at the coarsest.
_LONGEST_INTERPOLATION = 6 * HOUR
LONGEST_HOLD = 3 * HOUR
_LONGEST_GAP_IN_MEANS = 2 * HOUR  # the sun moves too far in a longer one
_SMALLEST_SHARE = 0.75  # three quarter hours stand for an hour; one half hour does not
_STEP_VALUES = 9  # a few gaps among them do not move their median
_PHASE_VALUES = 200  # the first ones alone, so that later load never moves the grid
_BRIDGE_HALF_LIFE_DAYS = 3  # a departure from last week is mostly weather, which lasts this long


def grid_of(load: pd.Series, first_day: int, stop_day: int, settings: Settings) -> DayGrid:
    """The grid on the local clock, or on UTC's if the load's intervals fit only that."""
    times, phase = nanoseconds(load.index[:_PHASE_VALUES]), 0
    step = pd.Timedelta(settings.forecast.step).value
    if len(times) > 1 and step % (own := int(np.diff(times).min())) == 0:
        midnight = int(local_instants(np.array([first_day]), 0, settings.timezone)[0])
        phase = 0 if (times % own).any() else -midnight % own
    return shared_grid(first_day, stop_day, settings.timezone, settings.forecast.step, phase)


def interval_means(load: pd.Series, grid: DayGrid, name: str) -> Floats:
    """The mean load of each real interval; NaN where a good part of its readings is missing."""
    times = nanoseconds(load.index)
    _check_step(times, grid, name)
    sums, counts = _totals(times, load.to_numpy(), grid)
    complete = counts > 0
    if (complete & (counts < _SMALLEST_SHARE * counts.max())).any():
        # The number of readings to expect comes from the last two days, so that a feed may change
        # its step.
        expected = pd.Series(counts).rolling(2 * grid.slots, min_periods=1).max().to_numpy()
        complete &= counts >= _SMALLEST_SHARE * expected
    return np.where(complete, sums / np.maximum(counts, 1), np.nan)


def actual_load(history: History, settings: Settings, times: pd.Series) -> Floats:
    """The mean load of the forecast intervals that start at `times`; NaN where it is missing."""
    starts = nanoseconds(times)
    if not len(starts):
        return np.empty(0)
    first, last = starts.min() // DAY, starts.max() // DAY
    grid = grid_of(history.load, first - 3, last + 2, settings)
    means = interval_means(history.load, grid, history.name)
    intervals, offsets = np.divmod(starts - grid.starts[0], grid.step)
    return np.where(offsets == 0, means[intervals], np.nan)


def held_values(values: pd.Series, grid: DayGrid) -> Floats:
    """A known-ahead input by cell: the mean within it, or else the value whose step covers it."""
    times, numbers = nanoseconds(values.index), values.to_numpy()
    if len(times) < 2:
        return np.full(grid.size, np.nan)
    sums, counts = _totals(times, numbers, grid)
    # A value's step is the usual one of the values before it, so later ones may change theirs.
    apart = np.diff(times)
    step = pd.Series(np.append(apart[0], apart)).rolling(_STEP_VALUES, 1).median().to_numpy()
    # A daily value also covers the 25th hour of a long day.
    lasts = np.where(step >= DAY, step + HOUR, step)
    latest = np.searchsorted(times, grid.starts, side="right") - 1
    covered = (latest >= 0) & (grid.starts - times[latest] < lasts[latest])
    held = np.where(covered, numbers[latest], np.nan)
    # An interval that runs past midnight keeps the value of its own day.
    is_daily = covered & (step[latest] >= DAY) & bool(grid.phase)
    return np.where((counts > 0) & ~is_daily, sums / np.maximum(counts, 1), held)[grid.interval_of]


def mean_of_readings(
    times: Ints, values: Floats, starts: Ints, step: int, known_by: Ints | None = None
) -> Floats:
    """The mean over each interval of the line through instantaneous readings.

    Where the next reading is far off, or later than `known_by`, the last one is held for a while.
    """
    if not len(times):
        return np.full(len(starts), np.nan)
    # (3, intervals): the start, the middle and the end of each interval.
    instants = starts + np.array([[0], [step // 2], [step]])
    before = np.maximum(np.searchsorted(times, instants, side="right") - 1, 0)
    age = instants - times[before]
    # By reading, the time and the change of value until the next one. The last has no next one.
    gaps, changes = np.diff(times, append=times[-1]), np.diff(values, append=values[-1])
    is_joined = ((gaps > 0) & (gaps <= _LONGEST_INTERPOLATION))[before]
    if known_by is not None:
        is_joined &= (times + gaps)[before] <= known_by
    at_instants = age / np.maximum(gaps, 1)[before]
    at_instants *= is_joined
    at_instants *= changes[before]
    at_instants += values[before]
    at_instants[(age < 0) | (~is_joined & (age > LONGEST_HOLD))] = np.nan
    return np.array([0.25, 0.5, 0.25]) @ at_instants


def mean_of_means(
    ends: Ints, values: Floats, starts: Ints, step: int, known_by: Ints | None = None
) -> Floats:
    """The same for values that are each the mean of the step before their time."""
    if len(ends) < 2:
        return np.full(len(starts), np.nan)
    stops = starts + step
    edges, means, arrivals = _pieces(ends, values)
    totals = np.append(0, np.cumsum(np.nan_to_num(means) * np.diff(edges)))
    holes = np.append(0, np.cumsum(np.isnan(means)))
    first = (np.searchsorted(edges, starts, side="right") - 1).clip(0, len(means) - 1)
    last = (np.searchsorted(edges, stops) - 1).clip(0, len(means) - 1)
    whole = (starts >= edges[0]) & (stops <= edges[-1]) & (holes[last + 1] == holes[first])
    if known_by is not None:
        whole &= arrivals[last] <= known_by
    total = means[first] * (edges[first + 1] - starts) + (totals[last + 1] - totals[first + 1])
    total -= means[last] * (edges[last + 1] - stops)
    latest = np.searchsorted(ends, stops, side="right") - 1
    is_held = (latest >= 0) & (stops - ends[latest] <= _LONGEST_GAP_IN_MEANS)
    return np.where(whole, total / step, np.where(is_held, values[latest], np.nan))


def _pieces(ends: Ints, values: Floats) -> tuple[Ints, Floats, Ints]:
    """Means and their gaps as one run of intervals: its edges, its values, and when each is known.

    A value's step is no longer than the one before. A short gap gets the mean of its two sides.
    """
    apart = np.diff(ends, prepend=2 * ends[0] - ends[1])
    own = np.minimum(apart, np.append(apart[0], apart[:-1]))
    own = np.where(apart > _LONGEST_INTERPOLATION, np.minimum(own, HOUR), own)
    after_gap = 1 + np.flatnonzero((apart > own)[1:])
    is_short = (apart - own)[after_gap] <= np.maximum(own[after_gap], _LONGEST_GAP_IN_MEANS)
    fills = np.where(is_short, (values[after_gap - 1] + values[after_gap]) / 2, np.nan)
    edges = np.append(ends[0] - own[0], np.insert(ends, after_gap, (ends - own)[after_gap]))
    return edges, np.insert(values, after_gap, fills), np.insert(ends, after_gap, ends[after_gap])


def bridged(values: Floats, slots: int, period_days: int, cuts: Ints | None = None) -> Floats:
    """Gaps filled from the past: a period ago, plus the last known departure from that.

    `cuts` are the numbers of cells that successive origins see. With them, the part of a gap that
    no origin sees without its end is also drawn towards the value at that end.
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
        back = next((d * slots for d in (period_days, 1) if start - d * slots > first), 1)
        departure = filled[start - 1] - filled[start - 1 - back] if back > 1 else 0.0
        elapsed = np.arange(stop - start + 1)
        fading = 0.5 ** (elapsed / (slots * _BRIDGE_HALF_LIFE_DAYS))
        bridge = filled[start - back + elapsed % back] + departure * fading
        if cuts is not None and stop < len(values):
            with_end = start + elapsed >= cuts[cuts <= stop].max(initial=0)
            bridge += with_end * (elapsed + 1) / len(elapsed) * (values[stop] - bridge[-1])
        filled[start:stop] = bridge[:-1]
    return filled


def _totals(times: Ints, values: Floats, grid: DayGrid) -> tuple[Floats, Ints]:
    first, stop = np.searchsorted(times, [grid.starts[0], grid.starts[-1] + grid.step])
    times, values = times[first:stop], values[first:stop]
    found = ~np.isnan(values)
    intervals = (times[found] - grid.starts[0]) // grid.step
    sums = np.bincount(intervals, values[found], len(grid.starts)).astype(float, copy=False)
    return sums, np.bincount(intervals, minlength=len(grid.starts))


def _check_step(times: Ints, grid: DayGrid, name: str) -> None:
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
