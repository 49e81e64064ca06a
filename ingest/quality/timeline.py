"""A series laid out for causal checks: what is usual by each value, and what its judge can see."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from ridgecast.arrays import runs

_DAY = 86_400
_WEEKS_OF_HABIT = 4
_DAYS_OF_PROFILE = 21  # three of each weekday, yet within one season
_FEWEST_DAYS = 3  # fewer show no habit


@dataclass(frozen=True)
class Timeline:
    """Values in time order, none missing.

    A check is causal if its verdict on value `i` reads nothing beyond `last_seen[i]`.
    `usual` and `usual_changes` read only the days before a value.
    Values that are not `judged` come from files of another step, and only give context.
    `spell` changes wherever the user's calendar says that the load may jump.
    """

    times: pd.DatetimeIndex
    values: np.ndarray
    files: np.ndarray
    origin: np.ndarray
    unit_stated: np.ndarray
    arrival: np.ndarray
    judged: np.ndarray
    spell: np.ndarray
    step: pd.Timedelta

    def without(self, dropped: np.ndarray) -> Self:
        if not dropped.any():
            return self
        arrays = ("times", "values", "files", "origin", "unit_stated", "arrival", "judged", "spell")
        return replace(self, **{name: getattr(self, name)[~dropped] for name in arrays})

    @cached_property
    def hours(self) -> np.ndarray:
        """The time of each value, in hours since the first."""
        seconds = self.times.as_unit("s").asi8
        return (seconds - seconds[0]) / 3600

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
    def usual_high(self) -> np.ndarray:
        return self.usual(self.values)

    @cached_property
    def usual_low(self) -> np.ndarray:
        return -self.usual(-self.values)

    def usual(self, measure: np.ndarray) -> np.ndarray:
        """A typical week's largest `measure` before each value's day; NaN in the first days.

        It is the lower median of four weeks, so two weeks of faults do not raise it.
        """
        day_starts = np.flatnonzero(np.diff(self._day, prepend=-1))
        daily = np.fmax.reduceat(measure, day_starts)
        days = _windows_before(daily.astype(float), 7 * _WEEKS_OF_HABIT)
        weekly = np.fmax.reduce(days.reshape(len(daily), _WEEKS_OF_HABIT, 7), axis=-1)
        (typical,) = _quantiles(weekly, 0.5)
        typical[:_FEWEST_DAYS] = np.nan
        return typical[self._day]

    @cached_property
    def usual_changes(self) -> tuple[np.ndarray, np.ndarray]:
        """The 20% and 80% quantiles of the change at each value's clock time on earlier days."""
        seconds = int(self.step.total_seconds())
        slot = self._clock % _DAY // seconds
        changes = np.full((self._day[-1] + 1, -(-_DAY // seconds)), np.nan, dtype=np.float32)
        changes[self._day, slot] = np.where(self.steps_taken == 1, self.changes, np.nan)
        low, high = _quantiles(_windows_before(changes, _DAYS_OF_PROFILE), 0.2, 0.8)
        return low[self._day, slot].astype(float), high[self._day, slot].astype(float)

    @cached_property
    def _clock(self) -> np.ndarray:
        return self.times.tz_localize(None).as_unit("s").asi8

    @cached_property
    def _day(self) -> np.ndarray:
        """Counts the days that have values, so that what is usual outlasts a long gap."""
        days = self._clock // _DAY
        return np.cumsum(np.diff(days, prepend=days[0]) != 0)


def _windows_before(daily: np.ndarray, days: int) -> np.ndarray:
    """For each day, the `days` before it along a new last axis, padded with NaN."""
    padding = np.full((days, *daily.shape[1:]), np.nan, dtype=daily.dtype)
    return sliding_window_view(np.concatenate([padding, daily[:-1]]), days, axis=0)


def _quantiles(windows: np.ndarray, *levels: float) -> list[np.ndarray]:
    """Lower quantiles along the last axis, ignoring NaN; far quicker than `np.nanquantile`."""
    ordered = np.sort(windows, axis=-1)
    known = np.count_nonzero(~np.isnan(ordered), axis=-1, keepdims=True)
    last = np.maximum(known - 1, 0)
    return [np.take_along_axis(ordered, (level * last).astype(int), -1)[..., 0] for level in levels]
