"""Where an input announces load that would otherwise look like a fault.

Both the checks of stored load and the library's rule for outliers go by this.
"""

import numpy as np
import pandas as pd

from ridgecast.arrays import Flags, Floats, runs

# An input is compared with this many weeks before. So is load, so an event that comes too often
# to be unusual has by then become one of the load's habits.
_WEEKS_COMPARED = 4
# An unusual value lies this share of the usual range's width beyond that range.
_MARGIN = 0.5
# The range counts as at least this share of its level wide, so a new tariff announces nothing.
_LEAST_WIDTH = 0.5
# Load is odd if it departs from its profile this many times as far as it does on a median day.
_ODD = 3


def announces(by_day: Floats, load: Floats) -> Flags:
    """(days, slots) where an input is unusual, and that has tended to come with odd `load`.

    Both are (days, slots). A quantity must have come with odd load on most of its unusual days. A
    switch, which is an input that is otherwise constant or that falls to zero, has the benefit of
    the doubt, and so announces the first time too. A run of unusual days counts only once it is
    over, so that a fault cannot vouch for itself, and no verdict depends on later load.
    """
    low, high = -_usual_high(-by_day), _usual_high(by_day)
    unusual = _is_unusual(by_day, low, high)
    if not unusual.any():
        return unusual
    votes = _votes(unusual, np.where(np.isfinite(load), load, np.nan))
    first, _ = runs(np.diff(unusual.any(axis=1), prepend=False))
    record = (np.cumsum(votes) - votes)[first, None]
    is_switch = np.isclose(low, high, atol=0) | (by_day == 0)
    return np.asarray(unusual & (record + is_switch > 0))


def _votes(unusual: Flags, load: Floats) -> Floats:
    """(days,) 1 if the load was odd where the input was `unusual`, -1 if not, and 0 if unknown.

    Its departures from the last weeks' profile, and the jumps in those, are compared with the ones
    at the same times of the days before. The jumps show a brief event on a day of odd weather.
    """
    ordinary = pd.DataFrame(np.where(unusual, np.nan, load))
    profile = _median(np.array([ordinary.shift(7 + 7 * week) for week in range(_WEEKS_COMPARED)]))
    departures = load - profile
    jumps = np.diff(departures.ravel(), prepend=np.nan).reshape(load.shape)
    sizes = np.abs(np.stack([departures, jumps], axis=1))
    votes, is_event = np.zeros(len(load)), np.asarray(unusual.any(axis=1))
    for day in np.flatnonzero(is_event):
        before = np.flatnonzero(~is_event[:day])[-7 * _WEEKS_COMPARED :]
        largest = np.fmax.reduce(sizes[np.append(before, day)][:, :, unusual[day]], axis=2)
        if len(before) and not np.isnan(excess := largest[-1] - _ODD * _median(largest[:-1])).all():
            votes[day] = 1 if (excess > 0).any() else -1
    return votes


def _is_unusual(by_day: Floats, low: Floats, high: Floats) -> Flags:
    """(days, slots) where an input (days, slots) lies well outside its range in a typical week.

    So a rare flag is unusual whenever it is set, the first time too, and a price only at its
    extremes. What has come on each day for a week is a new normal. No verdict depends on a later
    day, and a missing value is not unusual.
    """
    margin = _MARGIN * np.maximum(high - low, _LEAST_WIDTH * np.maximum(high, -low))
    is_outside = (by_day < low - margin) | (by_day > high + margin)
    days_outside = pd.Series(is_outside.any(axis=1), dtype=float).shift().rolling(7).sum()
    return np.asarray(is_outside & (days_outside != 7).to_numpy()[:, None])


def _usual_high(by_day: Floats) -> Floats:
    """(days, 1) the lower median of the maxima of the weeks before each day."""
    weekly = pd.Series(np.fmax.reduce(by_day, axis=1)).rolling(7, min_periods=1).max()
    weeks = np.array([weekly.shift(1 + 7 * week) for week in range(_WEEKS_COMPARED)])
    return _median(weeks)[:, None]


def _median(values: Floats) -> Floats:
    """The lower median along the first axis of the values that are not missing, or else NaN."""
    middle = np.maximum(np.isfinite(values).sum(axis=0, keepdims=True) - 1, 0) // 2
    return np.asarray(np.take_along_axis(np.sort(values, axis=0), middle, 0)[0])  # NaN sorts last
