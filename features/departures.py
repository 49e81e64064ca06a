"""Where the load has left the level of like days, judging by the load alone.

Cells are counted from the grid's first, and `ended` of them are known.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ridgecast.features.gridded_history import GriddedHistory
from ridgecast.features.levels import CHANGE, on_like_days
from ridgecast.features.terms.temperature import COMFORT
from ridgecast.features.time.periods import IGNORED
from ridgecast.features.time.spans import LEAST_DAYS, RECENT_DAYS

# Heating or cooling can move a load by up to about this share for each °C.
_SHARE_PER_DEGREE = 0.04


class Departure(NamedTuple):
    """Load that has stayed a mean `step` away from its level since the cell `start`.

    Attributes
    ----------
    is_lasting : whether it may be a new level. That takes 24 hours, and a step too large for the
        weather. A fall on a holiday is none, but it may be one once work has resumed.
    """

    start: int
    step: float
    is_lasting: bool


def departure(gridded: GriddedHistory, ended: int, earliest: int) -> Departure | None:
    """How the load has left its level, if it did so some hours ago and has not come back.

    The start is sought from `earliest` on, within the last week. Load that an input announces, or
    that the user ignores, is no departure.
    """
    slots, calendar = gridded.grid.slots, gridded.calendar
    # A series' first days must be left to compare with.
    cells = np.arange(max(ended - min(LEAST_DAYS * slots, ended // 2), earliest), ended)
    if len(cells) < slots:
        return None
    days, actual = cells // slots, gridded.by_cell(gridded.actual)[cells]
    expected = on_like_days(gridded, gridded.load, cells)
    is_explained = (calendar.period[days] == IGNORED) | gridded.is_announced[cells]
    departures = np.where(is_explained, np.nan, actual - expected)
    found, last_day = ~np.isnan(departures), slice(-slots, None)
    if 2 * found[last_day].sum() <= gridded.is_due[cells[last_day]].sum():
        return None
    step = float(np.nanmean(departures[last_day]))
    size = max(np.abs(each[last_day][found[last_day]]).mean() for each in (actual, expected))
    if abs(step) <= CHANGE * size:
        return None

    # In shares of the step, the departures are near 0 before the change and near 1 after it.
    shares = departures / step
    evidence = np.cumsum(np.nan_to_num(shares.clip(-1, 1) - 2 * CHANGE)[::-1])
    length = 1 + int(evidence.argmax())
    last_hours = np.flatnonzero(found)[-slots // 8 :]
    now, a_day_ago = shares[last_hours], shares[np.maximum(last_hours - slots, 0)]
    has_returned = (now < 2 * CHANGE).all() and (a_day_ago > 1 - 2 * CHANGE).all()
    if has_returned or len(cells) - length > last_hours[0]:
        return None

    is_closing = step < 0 and (calendar.holiday | calendar.closed)[days[last_day]].any()
    by_weather = max(np.sign(step) * _SHARE_PER_DEGREE * _more_discomfort(gridded, ended), 0)
    is_lasting = length >= slots and not is_closing and abs(step) > (CHANGE + by_weather) * size
    return Departure(ended - length, step, bool(is_lasting))


def recurs(gridded: GriddedHistory, found: Departure, ended: int) -> bool:
    """Whether the load did much the same a week before, both on the day before it and since.

    That is a new weekly pattern, such as a site that now shuts at weekends, and models learn it.
    It is none if it has filled over half a week, or if the load is back at that of a month ago.
    """
    slots, load = gridded.grid.slots, gridded.by_cell(gridded.actual)

    def distance(start: int, stop: int, *weeks: int) -> float:
        """From the median of the load some `weeks` before, in steps. NaN if that had no load."""
        lags = [lag for each in weeks if (lag := 7 * each * slots) <= start]
        earlier = pd.DataFrame([load[start - lag : stop - lag] for lag in lags]).median()
        return float((pd.Series(load[start:stop]) - earlier).abs().mean() / abs(found.step))

    if 2 * (ended - found.start) > 7 * slots:
        return False
    day_before, since = (found.start - slots, found.start), (found.start, ended)
    # Three weeks stand for a month ago, so that one gap or one odd day does not decide.
    is_back = distance(*since, 3, 4, 5) < 0.5 <= distance(*day_before, 3, 4, 5)
    return not is_back and distance(*day_before, 1) < 0.5 and distance(*since, 1) < 0.5


def _more_discomfort(gridded: GriddedHistory, ended: int) -> float:
    """How many °C further from comfort the last 24 hours were than the two weeks before them."""
    if "temperature" not in gridded.weather:
        return 0.0
    slots, past = gridded.grid.slots, gridded.weather["temperature"].past[:, :ended]
    discomfort = np.abs(past.mean(axis=0) - COMFORT)[-(RECENT_DAYS + 1) * slots :]
    return float(discomfort[-slots:].mean() - discomfort[:-slots].mean())
