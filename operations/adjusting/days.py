"""Each day's peak and energy after adjustments, worked out from the tables alone.

The model summarises a day from sample paths, which are not archived. So paths are drawn here from
a Gaussian copula over the table's quantiles, once as the model had them and once as adjusted. Their
correlation fades with time, at the rate that gives the day's energy its archived spread.

What the first paths miss of the archived figures is added to the second, in proportion to the
spread that is left. So scaling, raising or setting a whole day gives the exact result.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from ridgecast.arrays import Flags, Floats, Ints
from ridgecast.config.peaks import PeakSettings
from ridgecast.local_time import HOUR, day_number, nanoseconds, zoned_times
from ridgecast.models.forecasts.daily_summary import CHANCE_PREFIX
from ridgecast.operations.adjusting.rows import Rows
from ridgecast.operations.adjusting.sampling import load_at, places

_PATHS = 2000
_RANKS = (np.arange(_PATHS) + 0.5) / _PATHS
# The correlations between one interval and the next that are tried.
_PERSISTENCES = 1 - np.geomspace(1, 1e-4, 60)
# The correlation an hour apart, if the table has only one quantile to tell it from.
_USUAL_PERSISTENCE = 0.85
# Moving a normal peak by this many standard deviations changes no chance by over two points.
_NEGLIGIBLE = 0.05
# The likeliest time of the peak is kept while it has this share of its standing among the others.
_STILL_LIKELY = 0.9


class _Intervals(NamedTuple):
    """One day of a series: its mean and quantiles (intervals, 1 + levels), and its deviation."""

    values: Floats
    deviation: Floats


def adjusted_days(
    daily: pd.DataFrame, rows: Rows, values: Floats, deviation: Floats, has_changed: Flags
) -> pd.DataFrame:
    """The `daily` table of `rows`, whose values and deviations have become the given ones."""
    columns = ["mean", *rows.levels]
    figures = daily.reindex(columns=columns).to_numpy(float, copy=True)
    exceedance = daily["exceedance"].to_numpy(float, copy=True)
    chances = {
        name: daily[name].to_numpy(float, copy=True)
        for name in daily
        if name.startswith(CHANCE_PREFIX)
    }
    peak_times, levels = nanoseconds(daily["peak_time"]).copy(), np.array([*rows.levels.values()])
    names = rows.series_at(np.flatnonzero(has_changed))
    concerned = np.flatnonzero(daily["series"].isin(names))
    keys = daily[["series", "day", "quantity"]].iloc[concerned].to_numpy().tolist()
    place = {(s, day_number(d), q): at for (s, d, q), at in zip(keys, concerned, strict=True)}

    for name in names:
        own, bounds, capacity = rows.of(name), rows.bounds(name), rows.capacity(name)
        has = ~np.isnan(values[own[0]])  # the mean, and the quantiles that this series has
        for day in np.unique(rows.days[own[has_changed[own]]]):
            if (name, day, "peak") not in place:
                continue
            peak, energy = place[name, day, "peak"], place[name, day, "energy"]
            old_peak, old_energy = figures[peak, has], figures[energy, has]
            at = own[rows.days[own] == day]
            before = _Intervals(rows.values[at][:, has], rows.deviation[at])
            after = _Intervals(values[at][:, has], deviation[at])
            paths = _Day(before, after, levels[has[1:]], rows.step / HOUR, old_energy, bounds)
            figures[peak, has], exceedance[peak] = paths.peak(old_peak, exceedance[peak], capacity)
            figures[energy, has] = paths.energy(old_energy)
            peak_times[peak] = paths.peak_time(rows.starts[at], peak_times[peak])
            if np.abs(figures[peak, has] - old_peak).max() > _NEGLIGIBLE * paths.peak_deviation:
                for column, chance in chances.items():
                    if _may_be_peak_day(
                        rows.config.peaks.get(column.removeprefix(CHANCE_PREFIX)), day
                    ):
                        chance[peak] = np.nan

    times = zoned_times(peak_times, rows.config.timezone)
    return daily.assign(
        **dict(zip(columns, figures.T, strict=True)),
        **chances,
        peak_time=pd.Series(times, daily.index).astype(daily["peak_time"].dtype),
        exceedance=exceedance,
        model_mean=daily["mean"],
        adjustment=figures[:, 0] - daily["mean"].to_numpy(),
    )


def _may_be_peak_day(rule: PeakSettings | None, day: int) -> bool:
    """Outside a rule's months the chance stays 0. A rule that has since been removed is unknown."""
    return rule is None or rule.period_of(day) is not None


class _Day:
    """Paths (intervals, paths) of one day, before and after the adjustments, from the same draws.

    Its methods take a figure's archived mean and quantiles (1 + levels,), and return the new ones.
    """

    def __init__(
        self,
        before: _Intervals,
        after: _Intervals,
        levels: Floats,
        hours: float,
        energy: Floats,
        bounds: tuple[float, float],
    ) -> None:
        self._old, self._new, self._levels, self._hours = before, after, levels, hours
        self._floor = min(bounds[0], after.values.min())
        self._ceiling = max(bounds[1], after.values.max())
        draws = _draws(len(before.values), self._persistence(energy), tuple(levels))
        self._before, self._after = (load_at(*each, levels, draws) for each in (before, after))
        self._peaks = np.sort(self._before.max(axis=0)), np.sort(self._after.max(axis=0))
        self.peak_deviation = float(self._peaks[0].std())

    def peak(self, archived: Floats, chance: float, capacity: float | None) -> tuple[Floats, float]:
        """The peak's figures, and its chance of passing capacity, which was `chance`."""
        before, after = self._peaks
        # The peak is at least any load that is certain.
        least = self._new.values[self._new.deviation == 0, 0].max(initial=self._floor)
        figures = self._anchored(before, after, archived).clip(least, self._ceiling)
        if capacity is None or np.isnan(chance):
            return figures, np.nan
        # The archived chance tells of one more quantile of the peak, which is the capacity.
        levels, quantiles = self._levels, archived[1:]
        at = np.searchsorted(levels, 1 - chance)
        if 0 < chance < 1 and at == np.searchsorted(quantiles, capacity):
            levels, quantiles = (
                np.insert(levels, at, 1 - chance),
                np.insert(quantiles, at, capacity),
            )
        missed = np.interp(_RANKS, levels, quantiles - np.interp(levels, _RANKS, before))
        peaks = (after + _spread_left(before, after) * missed).clip(least, self._ceiling)
        return figures, float((peaks > capacity).mean())

    def energy(self, archived: Floats) -> Floats:
        before, after = (np.sort(each.sum(axis=0)) for each in (self._before, self._after))
        old_mean, mean = (each.values[:, 0].sum() for each in (self._old, self._new))
        before, after = before - before.mean() + old_mean, after - after.mean() + mean
        figures = self._anchored(before, after, archived / self._hours)
        figures = figures.clip(*np.multiply((self._floor, self._ceiling), len(self._after)))
        return np.append(mean, figures[1:]) * self._hours

    def peak_time(self, starts: Ints, archived: int) -> int:
        """The start of the interval in which the peak is likeliest to fall."""
        before, after = (
            np.bincount(each.argmax(axis=0), minlength=len(starts))
            for each in (self._before, self._after)
        )
        was, standing = (each[starts == archived].sum() / each.max() for each in (before, after))
        is_kept = np.array_equal(before, after) or standing > _STILL_LIKELY * was
        return archived if is_kept else int(starts[after.argmax()])

    def _anchored(self, before: Floats, after: Floats, archived: Floats) -> Floats:
        """The figures of the sorted samples `after`, corrected by the error of those `before`."""
        old, new = (
            np.append(each.mean(), np.interp(self._levels, _RANKS, each))
            for each in (before, after)
        )
        figures = new + _spread_left(before, after) * (archived - old)
        return np.append(figures[0], np.sort(figures[1:]))

    def _persistence(self, energy: Floats) -> float:
        """The correlation of adjacent intervals at which the energy has its archived spread."""
        widths = self._old.values[:, -1] - self._old.values[:, 1]
        if not widths.any() or len(widths) == 1:
            return _USUAL_PERSISTENCE**self._hours
        by_lag = np.correlate(widths, widths, "full")
        lags = np.abs(np.arange(len(by_lag)) - len(widths) + 1)
        squared_widths = _PERSISTENCES[:, None] ** lags @ by_lag
        wanted = ((energy[-1] - energy[1]) / self._hours) ** 2
        return float(_PERSISTENCES[np.abs(squared_widths - wanted).argmin()])


def _spread_left(before: Floats, after: Floats) -> float:
    return float(after.std() / before.std()) if np.ptp(before) and np.ptp(after) else 0.0


@lru_cache(maxsize=8)
def _draws(intervals: int, persistence: float, levels: tuple[float, ...]) -> tuple[Ints, Floats]:
    """Correlated normal scores (intervals, paths), as `places`."""
    half = np.random.default_rng(0).standard_normal((intervals, _PATHS // 2))
    scores = np.hstack([half, -half])
    for at in range(1, intervals):
        scores[at] = persistence * scores[at - 1] + np.sqrt(1 - persistence**2) * scores[at]
    return places(scores, np.array(levels))
