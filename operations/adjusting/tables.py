"""A forecast's tables and paths with adjustments applied."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ridgecast.arrays import Floats, Ints
from ridgecast.config import Config
from ridgecast.local_time import HOUR, nanoseconds
from ridgecast.operations.adjusting.adjustment import Adjustment, Totals
from ridgecast.operations.adjusting.days import adjusted_days
from ridgecast.operations.adjusting.moves import Moves
from ridgecast.operations.adjusting.rows import Rows
from ridgecast.operations.adjusting.spread import stretch


def adjusted(
    table: pd.DataFrame,
    daily: pd.DataFrame | None,
    totals: Totals,
    adjustments: Sequence[Adjustment],
    config: Config,
) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """One origin's tables with the adjustments that are not withdrawn.

    If none reaches them, they are returned as they are. Otherwise both gain the last columns
    `model_mean` and `adjustment`. They may be in any unit, if it is the same. They must hold all
    the series, or at least those `bearing_on` the ones that will be read.
    """
    if (result := Adjusted.of(table, totals, adjustments, config)) is None:
        return table, daily
    return result.table, None if daily is None else result.daily(daily)


def as_they_stood(
    table: pd.DataFrame, totals: Totals, adjustments: Sequence[Adjustment], config: Config
) -> pd.DataFrame:
    """Like `adjusted`, with on each interval those that were in force before its load was known.

    So hindsight improves no score, and withdrawing a bad adjustment afterwards does not hide it.
    The table may have many origins.
    """
    if not (near := _near(table, adjustments)):
        return table
    starts, origins = nanoseconds(table["time"]), nanoseconds(table["origin"])
    is_near = np.logical_or.reduce([_may_reach(each, starts, starts) for each in near])
    changed: dict[str, Floats] = {}
    for origin in np.unique(origins[is_near]):
        at = np.flatnonzero(origins == origin)
        rows = Rows(table.iloc[at], totals, config)
        if (moves := Moves(rows, adjustments, as_they_stood=True)).applied:
            for name, column in Adjusted(table.iloc[at], rows, moves).columns.items():
                if name not in changed:
                    changed[name] = table[name].to_numpy(float, copy=True)
                changed[name][at] = column
    return _with_columns(table, changed) if changed else table


class Adjusted:
    """One origin's forecast under the adjustments that reach it.

    Attributes
    ----------
    rows, moves : the model's table, and what the adjustments do to its series.
    values, deviation : as those of `rows`, after the adjustments.
    has_changed : (rows,) whether those differ.
    columns : the new mean, variance and quantiles, by name.
    """

    def __init__(self, table: pd.DataFrame, rows: Rows, moves: Moves) -> None:
        self._table, self.rows, self.moves = table, rows, moves
        self.values, self.deviation, at = rows.values.copy(), rows.deviation.copy(), moves.moved
        levels = np.array([*rows.levels.values()])
        self.values[at], self.deviation[at] = moves.figures(
            rows.values[at], rows.deviation[at], levels
        )
        # Rounding must not make an interval look changed whose quantiles have not moved.
        is_same = ~(np.abs(self.values - rows.values) > 0).any(axis=1)
        is_same &= np.isclose(self.deviation, rows.deviation, rtol=1e-9, atol=0)
        self.deviation[is_same] = rows.deviation[is_same]
        self.has_changed = ~is_same
        self._sums = {total: rows.into(total) for total in rows.totals if len(rows.of(total))}
        for total, (parts, places) in self._sums.items():
            if self.has_changed[parts].any():
                self._follow_parts(total, parts, places)
        variance = np.where(self.deviation == rows.deviation, table["variance"], self.deviation**2)
        self.columns = dict(zip(["mean", *rows.levels], self.values.T, strict=True))
        self.columns["variance"] = variance

    @classmethod
    def of(
        cls, table: pd.DataFrame, totals: Totals, adjustments: Sequence[Adjustment], config: Config
    ) -> "Adjusted | None":
        """None if no adjustment that is in force reaches the table."""
        in_force = [each for each in adjustments if not each.withdrawn]
        if not _near(table, in_force):
            return None
        rows = Rows(table, totals, config)
        moves = Moves(rows, in_force)
        return cls(table, rows, moves) if moves.applied or moves.unshared else None

    @property
    def table(self) -> pd.DataFrame:
        return _with_columns(self._table, self.columns)

    def daily(self, daily: pd.DataFrame) -> pd.DataFrame:
        """The model's daily table, adjusted."""
        return adjusted_days(daily, self.rows, self.values, self.deviation, self.has_changed)

    def paths(self, paths: pd.DataFrame) -> pd.DataFrame:
        """The model's sample paths, a row for each of the table's, adjusted."""
        load, moved = paths.to_numpy(copy=True), self.moves.moved
        load[moved] = self.moves.paths(load[moved])
        for total, (parts, places) in self._sums.items():
            for place in np.unique(places[self.has_changed[parts]]):
                load[self.rows.of(total)[place]] = load[parts[places == place]].sum(axis=0)
        return pd.DataFrame(load, paths.index, paths.columns, copy=False).__finalize__(paths)

    def _follow_parts(self, total: str, parts: Ints, places: Ints) -> None:
        """Move a total's mean as its parts' have moved, and stretch its quantiles around that."""
        rows, own = self.rows, self.rows.of(total)
        old, new_parts = rows.values[own], self.values[parts]
        mean = old[:, 0] + np.bincount(places, new_parts[:, 0] - rows.values[parts, 0], len(own))
        # Where the parts add up to this, their sum is free of rounding: 0 if all are shut.
        summed = np.bincount(places, new_parts[:, 0], len(own))
        mean = np.where(np.abs(summed - mean) <= 1e-12 * np.abs(old[:, 0]), summed, mean)
        factor = stretch(rows.deviation[own], rows.deviation[parts], self.deviation[parts], places)
        new = mean[:, None] + factor[:, None] * (old - old[:, :1])
        if not ((old < 0).any() or (new_parts < 0).any()):
            new = new.clip(0)
        at = np.unique(places[self.has_changed[parts]])
        self.values[own[at]] = new[at]
        self.deviation[own[at]] *= factor[at]
        self.has_changed[own[at]] = True


def _near(table: pd.DataFrame, adjustments: Sequence[Adjustment]) -> list[Adjustment]:
    """The adjustments whose spans may meet the table's times."""
    if not adjustments or not len(table):
        return []
    times = table["time"].array
    first, last = (
        np.datetime64(int(each), times.unit).astype("M8[ns]").astype(np.int64)
        for each in (times.asi8.min(), times.asi8.max())
    )
    return [each for each in adjustments if _may_reach(each, first, last)]


def _may_reach(each: Adjustment, first: Ints, last: Ints) -> np.ndarray:
    """Whether it meets the intervals that start from `first` to `last`, and last up to an hour."""
    return (first < each.end.value) & (last + HOUR > each.start.value)


def _with_columns(table: pd.DataFrame, columns: dict[str, Floats]) -> pd.DataFrame:
    model_mean = table["mean"].to_numpy()
    return table.assign(**columns, model_mean=model_mean, adjustment=columns["mean"] - model_mean)
