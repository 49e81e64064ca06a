"""Screening: each value is judged once, on what was known at the first origin after it."""

from collections.abc import Callable, Set
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from ridgecast.arrays import runs
from ridgecast.errors import InputError
from ridgecast.ingest.faults import Fault, stretches
from ridgecast.ingest.merging import Merged
from ridgecast.ingest.placeholders import LARGEST, is_placeholder, looks_like_placeholder
from ridgecast.ingest.quality.declared import DeclaredDays
from ridgecast.ingest.quality.spikes import find_spikes
from ridgecast.ingest.quality.timeline import Timeline
from ridgecast.ingest.quality.units import load_exponents
from ridgecast.origins import DailyOrigins

_ZERO = 0.01  # of the usual peak


class Screened(NamedTuple):
    """A series with NaN for each bad value, and all that was found."""

    values: pd.Series
    faults: list[Fault]


class Screening:
    """Applies checks in turn, each to the values that the earlier ones left."""

    def __init__(
        self, merged: Merged, origins: DailyOrigins, known_after: pd.Timedelta, off: Set[str]
    ) -> None:
        self._times = times = merged.times.tz_convert(origins.timezone)
        self.off = off
        known = times + known_after
        if "known" in merged.rows:
            known = pd.DatetimeIndex(merged.rows["known"].cummax())
        self.line = Timeline(
            times,
            merged.rows["value"].to_numpy(),
            merged.rows["file"].to_numpy(),
            origins.first_to_know(known) if len(times) else np.array([]),
            merged.column("unit_stated", False),
            merged.column("arrival", 0),
            merged.column("judged", True),
            np.zeros(len(times), int),
            merged.step,
        )
        self.faults = merged.faults + _gaps(self.line)
        self._passed: list[Timeline] = []

    def run(self, *checks: Callable[["Screening"], None]) -> Screened:
        self.reject("placeholder", is_placeholder(self.line.values))
        if (huge := np.abs(self.line.values) > LARGEST).any():
            raise InputError(
                f"the value {self.line.values[huge][0]:g} at {self.line.times[huge][0]} is too "
                'large for any model. Correct it, or take "placeholder" out of quality.off.'
            )
        self.apply(*checks)
        parts = [pd.Series(line.values, line.times) for line in (self.line, *self._passed)]
        return Screened(pd.concat(parts).reindex(self._times), self.faults)

    def apply(self, *checks: Callable[["Screening"], None]) -> None:
        for check in checks:
            if len(self.line.values):
                check(self)

    def accept(self, affected: np.ndarray) -> None:
        """Keep some values, which no later check sees."""
        if affected.any():
            self._passed.append(self.line.without(~affected))
            self.line = self.line.without(affected)

    def report(self, fault: str, affected: np.ndarray, detail: str = "") -> None:
        self.faults += stretches(fault, self.line.times, affected & self.line.judged, detail)

    def reject(self, fault: str, affected: np.ndarray) -> None:
        if fault not in self.off:
            self.report(fault, affected)
            self.line = self.line.without(affected)

    def reject_spikes(
        self, smallest: np.ndarray | float, patience_hours: float, can_grow: bool = False
    ) -> None:
        spikes, shifts = find_spikes(self.line, smallest, patience_hours, can_grow)
        self.report("level_shift", shifts, "a sudden, lasting change; check the meter and the unit")
        self.reject("spike", spikes)


def screen_load(
    merged: Merged,
    origins: DailyOrigins,
    first_origin: pd.Timestamp | None = None,
    off: Set[str] = frozenset(),
    declared: DeclaredDays | None = None,
) -> Screened:
    """Screen load, which is known once its interval has ended.

    For a backtest, give its `first_origin`: only the load known by then settles the unit.
    """
    last_voter = None if first_origin is None else first_origin - origins.delay - merged.step
    screening = Screening(merged, origins, merged.step, off)
    if declared:
        spell = declared.spells[declared.rows(screening.line.times)]
        screening.line = replace(screening.line, spell=spell)
    return screening.run(
        _outlying_placeholders,
        partial(_load_units, last_voter=last_voter),
        partial(_by_declared_days, declared=declared) if declared else _by_habit,
    )


def screen_input(merged: Merged, origins: DailyOrigins, off: Set[str] = frozenset()) -> Screened:
    """Screen any other input. Zeros, flat stretches and jumps may be its nature."""
    return Screening(merged, origins, pd.Timedelta(0), off).run()


def _gaps(line: Timeline) -> list[Fault]:
    before, after, step = line.times[:-1], line.times[1:], line.step
    missing = np.asarray((after - before) / step).round().astype(int) - 1
    gap = (missing > 0) & line.judged[:-1]
    spans = zip(before[gap] + step, after[gap] - step, missing[gap], strict=True)
    return [Fault("gap", start, end, int(size)) for start, end, size in spans]


def _outlying_placeholders(screening: Screening) -> None:
    """9999 is a placeholder only where the series does not go near it, nor comes from near it."""
    line = screening.line
    suspect = looks_like_placeholder(line.values)
    if suspect.any():
        first, _ = runs(line.changes != 0)
        outlying = (line.values > 1.25 * line.usual_high) | (line.values < 0.8 * line.usual_low)
        abrupt = np.abs(line.changes) > 0.2 * line.values
        screening.reject("placeholder", suspect & (outlying & abrupt)[first])


def _load_units(screening: Screening, last_voter: pd.Timestamp | None) -> None:
    if "unit_change" in screening.off:
        return
    exponents = load_exponents(screening.line, last_voter)
    if not exponents.any():
        return
    for exponent in np.unique(exponents[exponents != 0]):
        action = f"{'divided' if exponent > 0 else 'multiplied'} by {10 ** abs(int(exponent)):,}"
        screening.report("unit_change", exponents == exponent, f"{action} to match the rest")
    screening.line = replace(screening.line, values=screening.line.values / 10.0**exponents)


def _by_habit(screening: Screening) -> None:
    screening.apply(_load_dropouts, _stuck_load, _load_spikes)


def _by_declared_days(screening: Screening, declared: DeclaredDays) -> None:
    """Zeros are load where the site may be shut, and each period has habits of its own."""
    line = screening.line
    may_be_shut = declared.may_be_shut[declared.rows(line.times)]
    high = pd.Series(line.usual(np.where(may_be_shut, np.nan, np.abs(line.values)))).ffill()
    screening.accept(may_be_shut & (np.abs(line.values) <= _ZERO * high.fillna(0).to_numpy()))
    line = screening.line
    periods = declared.periods[declared.rows(line.times)]
    for period in np.unique(periods):
        screening.line = line.without(periods != period)
        _by_habit(screening)
        screening.accept(np.ones(len(screening.line.values), bool))


def _load_dropouts(screening: Screening) -> None:
    """Zeros in a series that stays well away from zero, unlike net load or a plant's."""
    line = screening.line
    high = np.maximum(line.usual_high, -line.usual_low)
    away_from_zero = np.maximum(line.usual_low, -line.usual_high) > 0.05 * high
    zero = np.abs(line.values) <= _ZERO * high
    first, _ = runs(np.diff(zero, prepend=False))
    screening.reject("dropout", zero & away_from_zero[first])


def _stuck_load(screening: Screening) -> None:
    """Besides long repeats, a single one tells where load that seldom repeats should ramp."""
    line = screening.line
    first, last = _repeats_seen(line)
    low, high = np.nan_to_num(line.usual_changes)
    ramp = np.cumsum(np.clip(0, low, high))
    share = np.where(last - first > 1, 0.02, 0.04)  # a lone repeat is weaker evidence
    missed_ramp = np.abs(ramp[last] - ramp[first]) > share * np.abs(line.values)
    position = np.arange(len(first))
    seldom_repeats = line.usual(position - first)[first] <= 1
    stuck = long_repeats(line, hours=3) | (missed_ramp & seldom_repeats & (position > first))
    screening.reject("stuck", stuck)


def _load_spikes(screening: Screening) -> None:
    line = screening.line
    before = np.abs(line.values - line.changes)
    screening.reject_spikes(0.1 * before, patience_hours=24, can_grow=True)


def _repeats_seen(line: Timeline) -> tuple[np.ndarray, np.ndarray]:
    """Where each value's run of equal values begins, and ends as far as its origin sees."""
    first, last = runs(line.changes != 0)
    return first, np.minimum(last, line.last_seen)


def long_repeats(
    line: Timeline, hours: float, among: np.ndarray | bool = True, times_usual: float = 3
) -> np.ndarray:
    """Repeats that last `hours`, and far longer than is usual. A run's first value is real."""
    first, last = _repeats_seen(line)
    repeats = (np.arange(len(first)) - first) * among
    length = last - first
    unusual = length > times_usual * line.usual(repeats)[first]
    return (repeats > 0) & unusual & (length * line.step_hours >= hours)
