"""Outliers: load that lies far outside the range that its series has had so far.

A short run of outliers is taken for a fault, and is left out. A run that has lasted over a day is
an *excursion*, which may yet prove to be a new level. If the load returns within two weeks, the
whole excursion is left out. Otherwise it is kept.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ridgecast.arrays import Flags, Floats, Ints, runs
from ridgecast.features.time.periods import IGNORED, ORDINARY
from ridgecast.features.time.spans import RECENT_DAYS

# A level belongs to the series' range, however odd it is, once it has occurred on this many days.
_DAYS_TO_BELONG = 3
# A day counts for ever if the level was held for this many hours, as by a pump or a stadium.
_HOURS_HELD = 3
# A day on which the level was only touched, as by a car charger, counts for this many days.
_TOUCHED_DAYS = 56
# An outlier lies more than this many widths of the range beyond it. A record, or a plant that
# doubles its load, stays well inside.
_OUTLIER_WIDTHS = 2.0


class Outliers(NamedTuple):
    """The verdicts on a series' load.

    Attributes
    ----------
    left_out : (intervals,) the load that models do not learn from.
    in_excursion : (intervals,) from the second day of a run of outliers, until the load is back or
        has stayed away for two weeks. Whether that load is left out depends on how the run ends,
        which an origin within it cannot know. So its forecast must not rest on later load.
    """

    left_out: Flags
    in_excursion: Flags


def range_width(low: Floats | float, high: Floats | float) -> Floats:
    """The width of a range, but at least half its largest magnitude, in case the load is flat."""
    return np.maximum(high - low, np.maximum(np.abs(low), np.abs(high)) / 2)


def outliers_by_period(load: Floats, day_of: Ints, by_day: Floats, periods: Ints) -> Outliers:
    """Find outliers as `find_outliers` does, but allow for the user's `periods` (days,).

    Load in a named period is an outlier only if it is also one among that period's own days, so
    none is until the period has had a few days. Ignored days do not affect the verdicts on others.
    """

    def verdicts_among(days: Flags, first_days: int = RECENT_DAYS) -> Flags:
        """Both verdicts (2, intervals), if only some days had load."""
        own_load = np.where(days[day_of], load, np.nan)
        own_by_day = np.where(days[:, None], by_day, np.nan)
        return np.array(find_outliers(own_load, day_of, own_by_day, first_days))

    verdicts = np.array(find_outliers(load, day_of, by_day))
    if (ignored := periods == IGNORED).any():
        verdicts = np.where(ignored[day_of], verdicts, verdicts_among(~ignored))
    for period in np.unique(periods[periods > ORDINARY]):
        days = periods == period
        has_enough_days = np.cumsum(days & ~np.isnan(by_day).all(axis=1)) > _DAYS_TO_BELONG
        within_period = verdicts_among(days, _DAYS_TO_BELONG) & has_enough_days[day_of]
        verdicts &= ~days[day_of] | within_period
    return Outliers(*verdicts)


def find_outliers(
    load: Floats, day_of: Ints, by_day: Floats, first_days: int = RECENT_DAYS
) -> Outliers:
    """Judge the load of each interval by the range of the days before its own.

    A level that was held counts however long ago that was, so the verdicts depend on where the
    history begins.

    Parameters
    ----------
    load : (intervals,) with NaN where it is missing.
    day_of : (intervals,) the row of each interval's day.
    by_day : (days, slots) the same load by cell.
    first_days : this many first days with load are judged by the range of them all.
    """
    outliers = Outliers(*np.zeros((2, len(load)), bool))
    has_load = ~np.isnan(by_day).all(axis=1)
    with_load = by_day[has_load]
    if len(with_load) >= first_days:
        # For each day, the last of the days with load that it is judged by.
        judged_by = np.maximum(np.cumsum(has_load) - has_load, first_days) - 1
        high, low = _top_of_range(with_load)[judged_by], -_top_of_range(-with_load)[judged_by]
    else:
        # So few days cannot show what recurs. A level belongs if one day has held it, or two days
        # once there are enough for two working days.
        rank = -2 if len(with_load) > _DAYS_TO_BELONG + 1 else -1
        held = (np.sort(np.append(-np.inf, _held(sign * with_load)))[rank] for sign in (1, -1))
        high, low = next(held), -next(held)
        if np.isinf(high):
            return outliers
        high, low = np.full(len(by_day), high), np.full(len(by_day), low)
    margin = _OUTLIER_WIDTHS * range_width(low, high)
    ceiling, floor = (high + margin)[day_of], (low - margin)[day_of]
    outside = (load > ceiling) | (load < floor)
    if not outside.any():
        return outliers

    # From here on the arrays hold only the intervals that have load, so a gap does not end a run.
    found, per_day = np.flatnonzero(~np.isnan(load)), by_day.shape[1]
    values, ceiling, floor, outside = load[found], ceiling[found], floor[found], outside[found]
    run_start, _ = runs(np.diff(outside, prepend=False))
    # Up to half a day of a gap before a run counts towards its age, because a check of the data may
    # have removed the run's beginning.
    gap_start = found[np.maximum(run_start - 1, 0)] + 1
    began = np.maximum(gap_start, found[run_start] - per_day // 2)
    has_lasted = outside & (found - began >= per_day)
    outliers.left_out[found] = outside & ~has_lasted
    for start in np.unique(run_start[has_lasted]):
        # An excursion is judged by the limits at its start, as its own days soon widen the range.
        age = found[start:] - began[start]
        is_back = (values[start:] <= ceiling[start]) & (values[start:] >= floor[start])
        is_recent = age < RECENT_DAYS * per_day
        is_away = is_recent & ~np.logical_or.accumulate(is_back)
        outliers.in_excursion[found[start:]] |= is_away & (age >= per_day)
        outliers.left_out[found[start:]] |= is_away & (is_back & is_recent).any()
    return outliers


def _top_of_range(by_day: Floats) -> Floats:
    """(days,) the highest level that belongs to some load (days, slots) by the end of each day."""
    peaks, held = np.fmax.reduce(by_day, axis=1), _held(by_day)
    # Each round steps down from the highest level held so far to the next highest.
    ever_held = np.maximum.accumulate(held)
    for _ in range(_DAYS_TO_BELONG - 1):
        until_day_before = np.append(-np.inf, ever_held[:-1])
        ever_held = np.maximum.accumulate(np.minimum(held, until_day_before))
    padded = np.append(np.full(_TOUCHED_DAYS - 1, -np.inf), peaks)
    recent_peaks = np.sort(sliding_window_view(padded, _TOUCHED_DAYS), axis=1)
    return np.maximum(ever_held, recent_peaks[:, -_DAYS_TO_BELONG])


def _held(by_day: Floats) -> Floats:
    """(days,) the highest level that some load (days, slots) has for a few hours of each day."""
    ordered = np.sort(np.fmax(by_day, -np.inf), axis=1)  # NaN becomes -inf
    return ordered[:, -_HOURS_HELD * by_day.shape[1] // 24]
