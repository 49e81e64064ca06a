"""Load that lies far outside all that its series has done."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ridgecast.arrays import Flags, Floats, Ints, runs
from ridgecast.features.time.periods import IGNORED, ORDINARY

# A level is the series' own, however odd, once it has been held for some hours on three days, as a
# pump's or a stadium's is; or touched on three days of the last eight weeks, as a car charger's.
_DAYS_TO_BELONG = 3
_HOURS_HELD = 3
_RECENT_DAYS = 56
# An outlier lies this many spans beyond that. A record, or a plant that doubles, stays well inside.
_OUTLIER_SPANS = 2.0
# The first days are judged together, which is over before any forecast can be made.
_FIRST_DAYS = 14
_LONGEST_EPISODE_DAYS = 14  # no fit would know a new level sooner


class Outliers(NamedTuple):
    """By interval: what models leave out, and where the load is `adrift`.

    It is adrift from the second day of an episode far outside, until it is back or has stayed for
    two weeks. An episode that has ended is left out whole. That looks ahead for an origin within
    it, so no model may forecast from there.
    """

    left_out: Flags
    in_excursion: Flags


def range_width(low: Floats | float, high: Floats | float) -> Floats:
    """The width of a range. A flat load counts as spanning half its size."""
    return np.maximum(high - low, np.maximum(np.abs(low), np.abs(high)) / 2)


def outliers_by_period(load: Floats, day_of: Ints, by_day: Floats, periods: Ints) -> Outliers:
    """In a named period an outlier must also be one by that period's own days, once it has some.

    Ignored days have no say in the verdicts on others.
    """

    def among(days: Flags, first_days: int = _FIRST_DAYS) -> Outliers:
        own = np.where(days[day_of], load, np.nan), day_of, np.where(days[:, None], by_day, np.nan)
        return find_outliers(*own, first_days)

    verdicts = np.array(find_outliers(load, day_of, by_day))
    if (ignored := periods == IGNORED).any():
        verdicts = np.where(ignored[day_of], verdicts, among(~ignored))
    for period in np.unique(periods[periods > ORDINARY]):
        days = periods == period
        has_habit = np.cumsum(days & ~np.isnan(by_day).all(axis=1)) > _DAYS_TO_BELONG
        verdicts &= ~days[day_of] | (np.array(among(days, _DAYS_TO_BELONG)) & has_habit[day_of])
    return Outliers(*verdicts)


def find_outliers(
    load: Floats, day_of: Ints, by_day: Floats, first_days: int = _FIRST_DAYS
) -> Outliers:
    """Judge the `load` of each interval by the days before its own. `by_day` is (days, slots).

    A level that was held counts however long ago, so verdicts depend on where the load begins.
    """
    outliers = Outliers(*np.zeros((2, len(load)), bool))
    has_load = ~np.isnan(by_day).all(axis=1)
    if has_load.sum() < first_days:
        return outliers
    # For each day, the last of the days with load that it is judged by.
    days_before: Ints = np.cumsum(has_load) - has_load
    judged_by = np.maximum(days_before, first_days) - 1
    with_load = by_day[has_load]
    high, low = _reached(with_load)[judged_by], -_reached(-with_load)[judged_by]
    margin = _OUTLIER_SPANS * range_width(low, high)
    ceiling, floor = (high + margin)[day_of], (low - margin)[day_of]
    outside = (load > ceiling) | (load < floor)
    if not outside.any():
        return outliers

    found, per_day = np.flatnonzero(~np.isnan(load)), by_day.shape[1]
    values, ceiling, floor, outside = load[found], ceiling[found], floor[found], outside[found]
    first, _ = runs(np.diff(outside, prepend=False))
    # A gap before a run counts towards it, as a check of the data may have removed its beginning.
    began = np.maximum(found[np.maximum(first - 1, 0)] + 1, found[first] - per_day // 2)
    lasts = outside & (found - began >= per_day)
    outliers.left_out[found] = outside & ~lasts
    for start in np.unique(first[lasts]):
        age = found[start:] - began[start]
        is_back = (values[start:] <= ceiling[start]) & (values[start:] >= floor[start])
        young = age < _LONGEST_EPISODE_DAYS * per_day
        episode = young & ~np.logical_or.accumulate(is_back)
        outliers.in_excursion[found[start:]] |= episode & (age >= per_day)
        outliers.left_out[found[start:]] |= episode & (is_back & young).any()
    return outliers


def _reached(by_day: Floats) -> Floats:
    """For each day, the highest level that belongs to the series by its end."""
    ordered = np.sort(np.fmax(by_day, -np.inf), axis=1)
    peaks, held = ordered[:, -1], ordered[:, -_HOURS_HELD * by_day.shape[1] // 24]
    # Each round steps down from the highest level so far to the next highest.
    ever = np.maximum.accumulate(held)
    for _ in range(_DAYS_TO_BELONG - 1):
        ever = np.maximum.accumulate(np.minimum(held, np.append(-np.inf, ever[:-1])))
    weeks = sliding_window_view(np.append(np.full(_RECENT_DAYS - 1, -np.inf), peaks), _RECENT_DAYS)
    return np.maximum(ever, np.sort(weeks, axis=1)[:, -_DAYS_TO_BELONG])
