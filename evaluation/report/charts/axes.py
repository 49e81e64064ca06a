"""Axes: where points and ticks lie, as shares of a chart's width or height."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil, floor, log10

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ridgecast.evaluation.report import formats

MAX_TICKS = 9  # as many dates as fit side by side
_DAY_STEPS = ("D", "2D", "W-MON", "2W-MON", "MS", "2MS", "QS", "2QS", "YS")
_TIME_STEPS = ("1h", "3h", "6h", "12h", *_DAY_STEPS)
# The characters of labels that fit along an axis.
_DESKTOP_ROOM, _PHONE_ROOM = 72, 38


@dataclass(frozen=True)
class Tick:
    at: float
    label: str
    # A narrow screen has no room for every label.
    minor: bool = False


@dataclass(frozen=True)
class Axis:
    """A horizontal axis, with the place and the name of each point."""

    title: str
    at: np.ndarray
    names: list[str]
    ticks: list[Tick]


@dataclass(frozen=True)
class Scale:
    """A linear scale, with ticks at the multiples of `step`."""

    low: float
    high: float
    step: float

    @classmethod
    def covering(cls, values: ArrayLike, including: Sequence[float] = ()) -> "Scale":
        """The values get a margin, unless that would carry the scale past one of `including`."""
        finite = np.append(values, including)
        finite = finite[np.isfinite(finite)]
        low, high = (finite.min(), finite.max()) if finite.size else (0.0, 1.0)
        if high - low <= 1e-9 * max(abs(high), 1):
            high = low + max(abs(low) / 10, 1)
        margin, rough = (high - low) / 20, (high - low) / 7
        power = 10.0 ** floor(log10(rough))
        step = next(size * power for size in (1, 2, 5, 10) if size * power >= rough)
        bottom = low if low in including else low - margin
        top = high if high in including else high + margin
        return cls(bottom, top, step)

    def place(self, values: ArrayLike) -> np.ndarray:
        return (np.asarray(values, dtype=float) - self.low) / (self.high - self.low)

    def ticks(self) -> list[Tick]:
        places = formats.decimals(self.step, digits=1)
        values = self.step * np.arange(ceil(self.low / self.step), self.high // self.step + 1)
        return [Tick(float(self.place(value)), formats.number(value, places)) for value in values]


def number_axis(values: ArrayLike, title: str, unit: str, including: Sequence[float] = ()) -> Axis:
    scale = Scale.covering(values, including)
    names = [f"{value:.4g}{unit}" for value in np.asarray(values)]
    return Axis(title, scale.place(values), names, scale.ticks())


def category_axis(names: Sequence[str], title: str) -> Axis:
    at = (np.arange(len(names)) + 0.5) / len(names)
    fitting = min(12, _DESKTOP_ROOM // (max(map(len, names)) + 1))
    shown = slice(None, None, ceil(len(names) / fitting))
    return Axis(title, at, list(names), _thinned(at[shown], names[shown]))


def time_axis(times: pd.DatetimeIndex) -> Axis:
    """Elapsed time labelled by the local clock, so a 25-hour day is wider than a 23-hour one."""
    marks = _round_times(times.tz_localize(None), _TIME_STEPS)
    marks = marks.tz_localize(times.tz, ambiguous=True, nonexistent="shift_forward").unique()
    # Where the clock skips midnight, a day begins at 01:00.
    begins_day = marks.day != (marks - pd.Timedelta(minutes=1)).day
    labels = [
        f"{mark:%a} {mark.day}" if is_first else f"{mark:%H:%M}"
        for mark, is_first in zip(marks, begins_day, strict=True)
    ]
    title = f"Local time ({times.tz})"
    names = [formats.moment(time) for time in times]
    return Axis(title, _place(times, times), names, _thinned(_place(marks, times), labels))


def day_axis(days: pd.DatetimeIndex) -> Axis:
    marks = _round_times(days, _DAY_STEPS)
    months = (days[-1] - days[0]).days > 100 and marks.is_month_start.all()
    labels = [f"{mark:%b %Y}" if months else f"{mark.day} {mark:%b}" for mark in marks]
    names = [formats.day(day) for day in days]
    return Axis("Local day", _place(days, days), names, _thinned(_place(marks, days), labels))


def _round_times(times: pd.DatetimeIndex, steps: Sequence[str]) -> pd.DatetimeIndex:
    """The finest series of round wall-clock times whose labels fit."""
    for step in steps:
        marks = pd.date_range(times.min().normalize(), times.max(), freq=step)
        marks = marks[marks >= times.min()]
        if len(marks) <= MAX_TICKS:
            break
    return marks[:: ceil(len(marks) / MAX_TICKS) or 1]


def _place(marks: pd.DatetimeIndex, times: pd.DatetimeIndex) -> np.ndarray:
    """Half a step is left free at either end, for bars."""
    if len(times) == 1:
        return np.full(len(marks), 0.5)
    step = (times[1:] - times[:-1]).min()
    return np.asarray((marks - times[0] + step / 2) / (times[-1] - times[0] + step))


def _thinned(at: np.ndarray, labels: Sequence[str]) -> list[Tick]:
    """Ticks of which every other is minor if they crowd a phone, keeping those naming a day."""
    crowded = len(labels) * (max(map(len, labels), default=0) + 1) > _PHONE_ROOM
    first = next((index for index, label in enumerate(labels) if ":" not in label), 0)
    return [
        Tick(float(place), label, minor=crowded and (index - first) % 2 == 1)
        for index, (place, label) in enumerate(zip(at, labels, strict=True))
    ]
