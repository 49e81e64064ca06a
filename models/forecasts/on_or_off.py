"""The distribution of a load that is either on or off, such as a pump's.

A mean and a spread would put such a load's median between its two states, where it never is. So its
distribution is a mixture of the two states, with the chance of being on that gives the same mean.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ridgecast.arrays import Flags, Floats, Ints

# The states are found in the load of this many days before the origin.
STATE_DAYS = 28
# A value is in a state if it lies within this share of the distance between the two.
_TOLERANCE = 0.2
# The load must have switched this many times. A change of level is one switch, and a dip is two.
_LEAST_SWITCHES = 4
# What happens less often than this is rare. A third level must be rare. Days on which the forecast
# had the wrong state must not be, which leaves an office alone.
_RARE_SHARE = 0.05


class State(NamedTuple):
    """The level of the load in one state, and its standard deviation there, in MW."""

    level: float
    noise: float


@dataclass(frozen=True)
class OnOrOff:
    """Two states, and which of a day's intervals (intervals,) are sure to be in one of them."""

    off: State
    on: State
    applies: Flags

    def deviation(self, mean: Floats) -> Floats:
        """The standard deviation (intervals,) of the mixtures that have this `mean`."""
        distance = self.on.level - self.off.level
        chance_on = ((mean - self.off.level) / distance).clip(0, 1)
        within = chance_on * self.on.noise**2 + (1 - chance_on) * self.off.noise**2
        return np.sqrt(chance_on * (1 - chance_on) * distance**2 + within)

    @property
    def rare_deviation(self) -> float:
        """The standard deviation of a load that is only rarely in its other state."""
        return float(np.sqrt(_RARE_SHARE * (1 - _RARE_SHARE)) * (self.on.level - self.off.level))

    def quantiles(self, mean: Floats, levels: Floats) -> Floats:
        """The quantiles (intervals, levels) of the mixtures that have this `mean` (intervals,).

        `levels` is (levels,) or (intervals, levels).
        """
        off, on = self.off, self.on
        chance_off = ((on.level - mean) / (on.level - off.level)).clip(0, 1)[:, None]
        is_on = levels > chance_off
        share = np.where(is_on, 1 - chance_off, chance_off)
        within = (levels - is_on * chance_off) / np.maximum(share, np.finfo(float).tiny)
        scores = ndtri(within.clip(np.finfo(float).eps, 1 - np.finfo(float).eps))
        reach = _TOLERANCE * (on.level - off.level)
        noise = (scores * np.where(is_on, on.noise, off.noise)).clip(-reach, reach)
        return np.where(is_on, on.level, off.level) + noise


def two_states(load: Floats, slots: Ints, per_hour: int) -> OnOrOff | None:
    """The states of some `load` (values,), or None unless it keeps switching between two.

    `slots` (values,) are their times of day. The result `applies` by time of day.
    """
    found = ~np.isnan(load)
    load, slots, per_day = load[found], slots[found], 24 * per_hour
    if len(load) < per_day:
        return None
    # The values are split halfway between the extremes, leaving out a few that may be stray.
    ordered = np.sort(load)
    highs = (load > (ordered[_LEAST_SWITCHES - 1] + ordered[-_LEAST_SWITCHES]) / 2).sum()
    low, high = ordered[(len(load) - highs) // 2], ordered[-1 - highs // 2]  # the two medians
    is_off, is_on = (np.abs(load - level) <= _TOLERANCE * (high - low) for level in (low, high))
    # The interval of a switch has some of each state. Two such values in a row are a third level.
    is_neither = ~(is_off | is_on)
    third = np.flatnonzero(is_neither[1:] & is_neither[:-1])
    # That may be a new level, so only the switches since then show that the states still hold.
    since = third.max(initial=0)
    switches = np.diff(is_on[since:][~is_neither[since:]]).sum()
    if switches < _LEAST_SWITCHES or len(third) > _RARE_SHARE * len(load):
        return None
    off, on = _state(load[is_off], per_day), _state(load[is_on], per_day)
    # A timer may switch within the same interval each day, which is then not in either state.
    offs, ons, others = (np.bincount(slots, each, per_day) for each in (is_off, is_on, is_neither))
    return OnOrOff(off, on, applies=others <= np.minimum(offs, ons))


def _state(values: Floats, per_day: int) -> State:
    """Its level is that of the latest day's worth of its `values`, so that it follows a drift.

    Medians pass over the intervals of a switch, so a state without noise stays exact.
    """
    deviation = np.median(np.abs(values - np.median(values))) / ndtri(3 / 4)
    return State(float(np.median(values[-per_day:])), float(deviation))


def is_often_missed(states: OnOrOff, errors: Floats) -> bool:
    """Whether the past `errors` (days, slots), in MW, often were those of the wrong state."""
    is_missed = np.abs(errors) > (states.on.level - states.off.level) / 2
    days = np.isfinite(errors).any(axis=1).sum()
    return bool(is_missed.any(axis=1).sum() > _RARE_SHARE * days)
