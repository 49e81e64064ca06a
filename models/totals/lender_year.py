"""A lender's energy in the year before an origin, by which a borrowed forecast is scaled."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from ridgecast.arrays import Flags, Floats, Ints
from ridgecast.config.settings import Settings
from ridgecast.features.levels import CHANGE
from ridgecast.features.outliers import find_outliers
from ridgecast.features.time.calendar import Calendar
from ridgecast.features.time.periods import ORDINARY
from ridgecast.local_time import DAY, HOUR, day_date, local_clock, nanoseconds
from ridgecast.models.totals.lender_level import Step, steps_in

_YEAR = 365 * DAY


class Year(NamedTuple):
    """The `energy` at the present level, and its standard deviation, `error`, as a share of it."""

    energy: float
    error: float = 0.0
    caveats: tuple[str, ...] = ()


class _Load(NamedTuple):
    """A lender's load without gaps. Each array is (intervals,).

    Attributes
    ----------
    starts, clock : each interval's instant, and its local time.
    is_ordinary : whether its day is neither a holiday nor in one of the calendar's periods.
    """

    values: Floats
    starts: Ints
    clock: Ints
    is_ordinary: Flags

    def where(self, is_kept: Flags) -> "_Load":
        return _Load._make(each[is_kept] for each in self)


class LenderYears:
    """The lenders' years. Each is worked out when it is first asked for, however many borrow."""

    def __init__(self, load_of: Callable[[str], pd.Series], settings: Settings) -> None:
        self._load_of = cache(lambda name: _since_opening(load_of(name), settings.for_series(name)))
        self.before = cache(self._before)

    def _before(self, lender: str, cutoff: int, is_new_level: bool) -> Year:
        """The year of load that had arrived by `cutoff`, given the label of its forecast."""
        # A verdict on an outlier may depend on later load, so each origin screens what it knew.
        whole = self._load_of(lender)
        known = _without_outliers(whole.where(whole.starts <= cutoff))
        year = known.where(known.starts > cutoff - _YEAR)
        if not year.values.sum() > 0:
            return Year(0.0)
        gain, caveats = 1.0, []
        if steps := steps_in(_ordinary_days(known), _YEAR // DAY, is_new_level):
            gain, text = _for_steps(steps, year)
            when = day_date(steps[0].began)
            caveats.append(f"{lender}'s load changed its level on {when}, {text}")
        if known.starts[0] > cutoff - _YEAR + DAY:
            caveats.append(f"{lender} has under a year of load, so the scale ignores the seasons")
        energy = gain * year.values.mean() * _hours_logged(year.clock)
        # The change may be a season that the site shares, which would undo the gain.
        return Year(energy, abs(1 - gain) / 2, tuple(caveats))


def _since_opening(load: pd.Series, settings: Settings) -> _Load:
    """A lender's load without its gaps, or the zeros before its site opened."""
    load = load.dropna()
    load = load.iloc[(load.to_numpy() != 0).argmax() :]
    clock = local_clock(load.index, settings.timezone)
    days = clock // DAY
    calendar = Calendar(np.arange(days[0], days.max() + 1), settings)
    is_ordinary = ~calendar.holiday & (calendar.period == ORDINARY)
    return _Load(load.to_numpy(), nanoseconds(load.index), clock, is_ordinary[days - days[0]])


def _without_outliers(load: _Load) -> _Load:
    if not len(load.values):
        return load
    rows, columns = (pd.factorize(each, sort=True)[0] for each in np.divmod(load.clock, DAY))
    by_day = np.full((rows.max() + 1, columns.max() + 1), np.nan)
    by_day[rows, columns] = load.values
    return load.where(~find_outliers(load.values, rows, by_day).left_out)


def _ordinary_days(load: _Load) -> pd.Series:
    """The mean load by day number, and NaN on days that are not ordinary.

    The last day is left out, as it is seldom over.
    """
    days = load.clock // DAY
    daily = pd.Series(np.where(load.is_ordinary, load.values, np.nan)).groupby(days).mean()
    return daily.reindex(np.arange(days[0], days[-1]))


def _for_steps(steps: Sequence[Step], year: _Load) -> tuple[float, str]:
    """The factor that brings a year's energy to the level after some steps, and what to say."""
    days, restated = year.clock // DAY, year.values.copy()
    for began, settled, ratio in steps:
        restated[days < began] *= ratio
        restated[(days >= began) & (days < settled)] = np.nan  # They were at neither level.
    mean = np.nanmean(restated)
    if steps[0].ratio < CHANGE or mean <= 0:  # What is left says nothing of a site at work.
        return (
            1.0,
            "and has all but stopped, so this forecast is far too low. Name another in `like`",
        )
    return mean / year.values.mean(), "so its year is taken at the new level, with wider intervals"


def _hours_logged(clock: Ints) -> float:
    """The hours a year that have load, given its local times. A shop's may end as it closes."""
    hours, week = clock // HOUR, 7 * DAY // HOUR
    share = len(np.unique(hours % week)) / min(hours[-1] - hours[0] + 1, week)
    return float(share * _YEAR / HOUR)
