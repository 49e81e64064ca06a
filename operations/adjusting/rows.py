"""The rows of one origin's forecast table as arrays, and which of them a total adds up."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
import pandas as pd

from ridgecast.arrays import Flags, Floats, Ints
from ridgecast.config import Config
from ridgecast.local_time import DAY, HOUR, local_clock, nanoseconds
from ridgecast.models.forecasts.fallbacks import Fallback
from ridgecast.operations.adjusting.adjustment import Adjustment, Totals
from ridgecast.operations.totals import adds_up, member_days
from ridgecast.quantiles import quantile_levels
from ridgecast.units import PER_MEGAWATT, unit_of

_NO_ROWS = np.empty(0, np.int64)


class Rows:
    """A forecast table, in any unit.

    Attributes
    ----------
    starts : (rows,) the instant at which each interval begins.
    levels : the quantiles' columns and levels.
    values : (rows, 1 + levels) the mean and the quantiles. If an origin was forecast again with
        other quantiles, a series may have NaN under some.
    deviation : (rows,) the standard deviation.
    per_megawatt : the table's unit.
    """

    def __init__(self, table: pd.DataFrame, totals: Totals, config: Config) -> None:
        self._table, self.totals, self.config = table, totals, config
        self.starts = nanoseconds(table["time"])
        self.levels = quantile_levels(table)
        self.values = np.column_stack([table[name] for name in ("mean", *self.levels)])
        self.deviation = np.sqrt(table["variance"].to_numpy())
        self.per_megawatt = PER_MEGAWATT[unit_of(table) or "MW"]
        self._codes, names = pd.factorize(table["series"])
        self.names: list[str] = names.tolist()
        order = np.argsort(self._codes, kind="stable")
        edges = np.searchsorted(self._codes[order], np.arange(len(names) + 1)).tolist()
        self._places = {name: order[edges[i] : edges[i + 1]] for i, name in enumerate(self.names)}
        self._parts: dict[str, Ints] = {}

    @cached_property
    def origin(self) -> int:
        return int(self._table["origin"].iloc[0].value)

    @cached_property
    def step(self) -> int:
        """The length of an interval. An archived table may have another than today's config."""
        gaps = np.diff(self.starts)[np.diff(self._codes) == 0]
        gaps = gaps[(gaps > 0) & (gaps <= HOUR)]
        return int(gaps.min()) if len(gaps) else pd.Timedelta(self.config.forecast.step).value

    @cached_property
    def days(self) -> Ints:
        """(rows,) the number of each interval's local day."""
        return local_clock(self._table["time"], self.config.timezone) // DAY

    def of(self, name: str) -> Ints:
        """The rows of a series or total, in order of time."""
        return self._places.get(name, _NO_ROWS)

    def series_at(self, rows: Ints) -> list[str]:
        return [self.names[code] for code in np.unique(self._codes[rows])]

    def named(self, name: str) -> Ints:
        """The rows of series, never of totals, that a name stands for."""
        return self.of_parts(name) if name in self.totals else self.of(name)

    def meet(self, rows: Ints, adjustment: Adjustment) -> Flags:
        """(rows,) whether each interval has some time in common with an adjustment's span."""
        starts = self.starts[rows]
        return (starts < adjustment.end.value) & (starts + self.step > adjustment.start.value)

    def is_labelled(self, cause: Fallback, rows: Ints) -> Flags:
        labels = self._table["model"].iloc[rows]
        return labels.str.contains(cause, regex=False).to_numpy(bool, copy=True)

    def by_series(self, rows: Ints, holds: Callable[[str], bool]) -> Flags:
        """(rows,) whether something holds for each row's series."""
        codes = self._codes[rows]
        return np.isin(codes, [code for code in np.unique(codes) if holds(self.names[code])])

    def of_parts(self, total: str) -> Ints:
        """The rows that a total adds up: its parts', on the days that they count in it."""
        if total not in self._parts:
            self._parts[total] = np.concatenate([_NO_ROWS, *map(self._counted, self.totals[total])])
        return self._parts[total]

    def into(self, total: str) -> tuple[Ints, Ints]:
        """The rows of a total's parts, and the place of each one's time among the total's rows."""
        own, parts = self.starts[self.of(total)], self.of_parts(total)
        parts = parts[np.isin(self.starts[parts], own)]
        return parts, np.searchsorted(own, self.starts[parts])

    def can_take(self, adjustment: Adjustment) -> bool:
        """An amount needs the total's forecast, and setting it needs parts that add up to that.

        They may not if the total has outlived a part, or its forecast, when the origin was issued
        again, or if an issue did not record its membership and that has been edited since.
        """
        if adjustment.kind == "scale" or adjustment.series not in self.totals:
            return True
        own, (parts, places) = self.of(adjustment.series), self.into(adjustment.series)
        if adjustment.kind == "add" or not len(own):
            return len(own) > 0
        means = self.values[parts, 0]
        summed, size = (
            np.bincount(places, each, len(own)).astype(float) for each in (means, np.abs(means))
        )
        return bool(adds_up(self.values[own, 0], summed, size)[self.meet(own, adjustment)].all())

    def bounds(self, name: str) -> tuple[float, float]:
        """The floor and the ceiling, in the table's unit.

        A table does not say whether the load has ever been negative. So where no floor is stated,
        it is 0 unless some mean or quantile of the series lies below that.
        """
        floor = ceiling = None
        if name not in self.totals:
            own, general = self.config.section_of(name), self.config.forecast
            floor = general.floor if own.floor is None else own.floor
            ceiling = general.ceiling if own.ceiling is None else own.ceiling
        if floor is None:
            floor = -np.inf if (self.values[self.of(name)] < 0).any() else 0.0
        ceiling = np.inf if ceiling is None else ceiling
        return floor * self.per_megawatt, ceiling * self.per_megawatt

    def bounds_at(self, rows: Ints) -> Floats:
        """(rows, 2) the floor and the ceiling."""
        bounds = np.array([self.bounds(name) for name in self.series_at(rows)]).reshape(-1, 2)
        return bounds[np.unique(self._codes[rows], return_inverse=True)[1]]

    def capacity(self, name: str) -> float | None:
        own = self.config.section_of(name).capacity
        capacity = self.config.forecast.capacity if own is None else own
        return None if capacity is None else capacity * self.per_megawatt

    @cached_property
    def _membership(self) -> dict[str, tuple[int, int]]:
        return member_days(self.config)

    def _counted(self, part: str) -> Ints:
        rows = self.of(part)
        if part not in self._membership:
            return rows
        first, last = self._membership[part]
        return rows[(self.days[rows] >= first) & (self.days[rows] <= last)]
