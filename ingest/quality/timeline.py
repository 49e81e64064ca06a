"""A series laid out for causal checks: what is usual by each value, and what its judge can see."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from ridgecast.arrays import Ints, runs

_DAY = 86_400
_WEEKS_OF_HABIT = 4
DAYS_OF_HABIT = 7 * _WEEKS_OF_HABIT
DAYS_OF_PROFILE = 21  # three of each weekday, yet within one season
_FEWEST_DAYS = 3  # fewer show no habit


@dataclass(frozen=True)
class Timeline:
    """Values in time order, none missing.

    A check is causal if its verdict on value `i` reads nothing beyond `last_seen[i]`.
    `usual` and `usual_changes` read only the days before a value.
    Values that are not `judged` come from files of another step, and only give context.
    `spell` changes wherever the user's calendar says that the load may jump.
    `seconds` and `clock` are the times in seconds since 1970, in UTC and on the local clock.
    `position` is each value's place in the series before any were dropped.
    """

    position: Ints
    seconds: Ints
    clock: Ints
    values: np.ndarray
    files: np.ndarray
    origin: np.ndarray
    unit_stated: np.ndarray
    arrival: np.ndarray
    judged: np.ndarray
    spell: np.ndarray
    step: pd.Timedelta

    def __len__(self) -> int:
        return len(self.values)

    def at(self, chosen: np.ndarray | slice) -> Self:
        arrays = (field.name for field in fields(self) if field.name != "step")
        return replace(self, **{name: getattr(self, name)[chosen] for name in arrays})

    def without(self, dropped: np.ndarray) -> Self:
        return self.at(~dropped) if dropped.any() else self

    @cached_property
    def hours(self) -> np.ndarray:
        """The time of each value, in hours since the first."""
        return (self.seconds - self.seconds[0]) / 3600

    @cached_property
    def step_hours(self) -> float:
        return self.step.total_seconds() / 3600

    @cached_property
    def steps_taken(self) -> np.ndarray:
        """The steps since the value before: more than one after a gap."""
        return np.maximum(np.diff(self.hours, prepend=0) / self.step_hours, 1).round()

    @cached_property
    def changes(self) -> np.ndarray:
        return np.diff(self.values, prepend=self.values[0])

    @cached_property
    def last_seen(self) -> np.ndarray:
        """The position of the last value known at the origin that judges each value."""
        return runs(np.diff(self.origin, prepend=-1) != 0)[1]

    @cached_property
    def repeats_seen(self) -> tuple[np.ndarray, np.ndarray]:
        """Where each value's run of equal values begins, and ends as far as its origin sees."""
        first, last = runs(self.changes != 0)
        return first, np.minimum(last, self.last_seen)

    @cached_property
    def usual_high(self) -> np.ndarray:
        return self.usual(self.values)

    @cached_property
    def usual_low(self) -> np.ndarray:
        return -self.usual(-self.values)

    def usual(self, measure: np.ndarray) -> np.ndarray:
        """A typical week's largest `measure` before each value's day; NaN in the first days.

        It is the lower median of four weeks, so two weeks of faults do not raise it.
        """
        daily = np.fmax.reduceat(measure, self._day_starts).astype(float)
        padded = np.concatenate([np.full(DAYS_OF_HABIT, np.nan), daily[:-1]])
        # The largest of the seven days from each day on.
        of_week = np.fmax.reduce([padded[day : len(padded) - 6 + day] for day in range(7)])
        weekly = of_week[np.arange(len(daily))[:, None] + np.arange(0, DAYS_OF_HABIT, 7)]
        (typical,) = _quantiles(weekly, 0.5)
        typical[:_FEWEST_DAYS] = np.nan
        return typical[self.day]

    @cached_property
    def usual_changes(self) -> tuple[np.ndarray, np.ndarray]:
        """The 20% and 80% quantiles of the change at each value's clock time on earlier days."""
        seconds = int(self.step.total_seconds())
        slots = -(-_DAY // seconds)
        cell = self.day * slots + (self.clock - self.clock // _DAY * _DAY) // seconds
        changes = np.full((self.day[-1] + 1) * slots, np.nan, dtype=np.float32)
        changes[cell] = np.where(self.steps_taken == 1, self.changes, np.nan)
        windows = _windows_before(changes.reshape(-1, slots), DAYS_OF_PROFILE)
        low, high = _quantiles(windows, 0.2, 0.8)
        return low.ravel()[cell].astype(float), high.ravel()[cell].astype(float)

    @cached_property
    def day(self) -> np.ndarray:
        """Counts the days that have values, so that what is usual outlasts a long gap."""
        lengths = np.diff(self._day_starts, append=len(self))
        return np.repeat(np.arange(len(lengths)), lengths)

    @cached_property
    def _day_starts(self) -> np.ndarray:
        return np.append(0, 1 + np.flatnonzero(np.diff(self.clock // _DAY)))


def _windows_before(daily: np.ndarray, days: int) -> np.ndarray:
    """For each day, the `days` before it along a new last axis, padded with NaN."""
    padding = np.full((days, *daily.shape[1:]), np.nan, dtype=daily.dtype)
    return sliding_window_view(np.concatenate([padding, daily[:-1]]), days, axis=0)


def _quantiles(windows: np.ndarray, *levels: float) -> list[np.ndarray]:
    """Lower quantiles along the last axis, ignoring NaN; far quicker than `np.nanquantile`."""
    ordered = windows.copy().reshape(-1, windows.shape[-1])
    ordered.sort()
    last = np.full(len(ordered), ordered.shape[1] - 1)
    has_nan = np.flatnonzero(np.isnan(ordered[:, -1]))  # NaN is sorted last
    last[has_nan] = np.maximum(last[has_nan] - np.isnan(ordered[has_nan]).sum(axis=1), 0)
    rows = np.arange(len(ordered))
    found = (ordered[rows, (level * last).astype(int)] for level in levels)
    return [each.reshape(windows.shape[:-1]) for each in found]
