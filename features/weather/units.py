"""Forecasts that have turned to another unit: degrees Fahrenheit, or fractions for per cent.

A wrong conversion is worse than none, so each needs evidence that real weather does not give. All
arrays are (values,), in the order of time. A gap of over a day begins a new *stretch*, which is
judged by `yesterday`: the weather that came at the same time of the last day, or NaN.
"""

import numpy as np

from ridgecast.arrays import Flags, Floats, Ints, runs
from ridgecast.local_time import DAY, HOUR
from ridgecast.weather_limits import LEAP


def in_celsius(times: Ints, values: Floats, yesterday: Floats) -> Floats:
    """Temperatures with those converted that continue the weather only when read as °F.

    The unit can change only at a leap. A heat wave builds up over hours, and so has none.
    """
    begins, converted = _begins_stretch(times), (values - 32) / 1.8
    first, last = runs(begins | is_leap(times, values))
    expected = _run_means(np.where(times - times[first] < DAY, yesterday, np.nan), first)
    level = _run_means(
        np.where(np.isnan(yesterday) | (times - times[first] >= DAY), np.nan, values), first
    )
    is_fahrenheit = begins[first] & _fits_converted(level, (level - 32) / 1.8, expected)
    result = np.where(is_fahrenheit, converted, values)
    for start in np.flatnonzero(is_leap(times, values)):
        before, own = result[start - 1], slice(start, last[start] + 1)
        stays = before != values[start - 1]
        stays &= abs(converted[start] - before) < abs(values[start] - before)
        if stays or _fits_converted(values[start], converted[start], before):
            result[own] = converted[own]
    return result


def is_leap(times: Ints, degrees: Floats) -> Flags:
    """Where a temperature is further from the one before than weather moves in that time."""
    hours = np.diff(times, prepend=times[:1]) / HOUR
    return ~_begins_stretch(times) & (np.abs(np.diff(degrees, prepend=degrees[:1])) > LEAP + hours)


def as_fractions(times: Ints, values: Floats, yesterday: Floats) -> Flags:
    """Which values of a percentage are fractions: for half a day or more, most lie within 0 to 1.

    A sky that clears gradually gets there too. So the value before them must be nearer to 100 than
    to 1 on a logarithmic scale, or nearer to the converted value.
    """
    begins, is_small = _begins_stretch(times), np.round(values) <= 1
    first, last = runs(begins | np.diff(is_small, prepend=False))
    lasts = times[last] - times[first] >= DAY // 2
    is_inside = _run_means(((values > 0) & (values < 1)).astype(float), first) > 0.5
    before = np.where(begins, yesterday, np.roll(values, 1))
    clears = (before**2 < 100) & (np.abs(values - before) < np.abs(100 * values - before))
    return is_small & lasts & is_inside & ~clears[first]


def _begins_stretch(times: Ints) -> Flags:
    return np.diff(times, prepend=times[:1] - 2 * DAY) > DAY


def _fits_converted(given: Floats, converted: Floats, expected: Floats) -> Flags:
    """Whether a temperature is a leap from the `expected` one, and conversion undoes most of it."""
    distance = np.abs(given - expected)
    return (distance > LEAP) & (np.abs(converted - expected) < distance / 3)


def _run_means(values: Floats, first: Ints) -> Floats:
    """For each value, the mean of its run without NaN, given the run's `first` position."""
    counts = np.bincount(first, ~np.isnan(values))
    return (np.bincount(first, np.nan_to_num(values)) / np.where(counts, counts, np.nan))[first]
