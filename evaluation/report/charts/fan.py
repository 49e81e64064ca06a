"""The fan chart: a forecast's mean and intervals, beside the load."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from math import isclose

import pandas as pd

from ridgecast.evaluation.report.charts.axes import time_axis
from ridgecast.evaluation.report.charts.chart import Band, Chart, Line
from ridgecast.quantiles import quantile_levels
from ridgecast.units import unit_of


@dataclass(frozen=True)
class Interval:
    """The span between two quantile columns, and the chance in % that it holds the load."""

    low: str
    high: str
    chance: float

    @property
    def name(self) -> str:
        return f"{self.chance:g}% interval"

    def holds(self, table: pd.DataFrame) -> pd.Series:
        return table["actual"].between(table[self.low], table[self.high])


def intervals(table: pd.DataFrame) -> list[Interval]:
    """The central intervals, widest first; or the outermost quantiles if none are a pair."""
    levels = quantile_levels(table)
    names = list(levels)
    pairs = [(a, b) for a, b in combinations(names, 2) if isclose(levels[a] + levels[b], 1)]
    if not pairs and len(names) > 1:
        pairs = [(names[0], names[-1])]
    return [Interval(a, b, round(100 * (levels[b] - levels[a]), 6)) for a, b in pairs]


def interval_nearest(table: pd.DataFrame, chance: float = 90) -> Interval | None:
    return min(intervals(table), key=lambda each: abs(each.chance - chance), default=None)


def fan_bands(rows: pd.DataFrame) -> list[Band]:
    """The widest interval, and those nearest 90% and 50%: more would blur."""
    offered = intervals(rows)
    wanted = [*offered[:1], interval_nearest(rows), interval_nearest(rows, 50)]
    shown = [interval for interval in offered if interval in wanted]
    return [
        Band(interval.name, rows[interval.low], rows[interval.high], f"blue depth{depth}")
        for depth, interval in enumerate(shown)
    ]


def fan_chart(
    title: str,
    rows: pd.DataFrame,
    lines: Sequence[Line] = (),
    events: Mapping[str, pd.Timestamp] = {},
) -> Chart:
    """`rows` is indexed by evenly spaced times, and holds `actual` and a forecast's columns."""
    axis = time_axis(rows.index)
    places = pd.Series(axis.at, rows.index)
    return Chart(
        title,
        axis,
        unit_of(rows) or "MW",
        lines=[Line("Actual", rows["actual"], "ink"), Line("Forecast", rows["mean"]), *lines],
        bands=fan_bands(rows),
        events={name: places.asof(time) for name, time in events.items()},
    )
