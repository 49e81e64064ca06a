"""Screening: each value is judged once, on what was known at the first origin after it."""

from collections.abc import Callable, Sequence, Set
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
from ridgecast.ingest.quality import habits
from ridgecast.ingest.quality.checkpoints import Checkpoint
from ridgecast.ingest.quality.declared import Announced, DeclaredDays
from ridgecast.ingest.quality.timeline import Timeline
from ridgecast.ingest.quality.units import load_exponents
from ridgecast.ingest.record import to_seconds
from ridgecast.origins import DailyOrigins

_IF_ANNOUNCED = "it looks like a fault, but an input is unusual then"
_IF_A_LEVEL_SHIFT = "a sudden, lasting change; check the meter and the unit"
# An input with no more different values than this may hold the codes of categories.
_MOST_CODES = 8


class Screened(NamedTuple):
    """A series with NaN for each bad value, and all that was found."""

    values: pd.Series
    faults: list[Fault]


class ScreenedLoad(NamedTuple):
    """Screened load, and on the same times the load as it came, but for changes of unit."""

    values: pd.Series
    faults: list[Fault]
    unscreened: pd.Series


class Screening:
    """Applies checks in turn, each to the values that the earlier ones left."""

    def __init__(
        self,
        merged: Merged,
        origins: DailyOrigins,
        known_after: pd.Timedelta,
        off: Set[str],
        checkpoint: Checkpoint | None = None,
        announced: Announced | None = None,
    ) -> None:
        self._times = times = merged.times.tz_convert(origins.timezone)
        self.off, self._checkpoint, self.announced = off, checkpoint, announced
        if "known" in merged.rows:
            known = pd.DatetimeIndex(merged.rows["known"])
            known = known if known.is_monotonic_increasing else pd.Index(known.to_series().cummax())
        else:
            known = times + known_after
        self.line = Timeline(
            np.arange(len(times)),
            to_seconds(times),
            to_seconds(times.tz_localize(None)),
            merged.rows["value"].to_numpy(),
            merged.rows["file"].to_numpy(),
            origins.first_to_know(known) if len(times) else np.array([]),
            merged.column("unit_stated", False),
            merged.column("arrival", 0),
            merged.column("judged", True),
            np.zeros(len(times), int),
            merged.step,
        )
        self.faults = merged.faults + _gaps(self.line, times)
        self._accepted = np.full(len(times), np.nan)
        self.unscreened = np.where(np.isfinite(self.line.values), self.line.values, np.nan)

    def run(self, *checks: Callable[["Screening"], None]) -> Screened:
        self.reject("placeholder", is_placeholder(self.line.values))
        if (huge := np.abs(self.line.values) > LARGEST).any():
            time = self._times[self.line.position[huge][0]]
            raise InputError(
                f"the value {self.line.values[huge][0]:g} at {time} is too "
                'large for any model. Correct it, or take "placeholder" out of quality.off.'
            )
        self.apply(*checks)
        self._accepted[self.line.position] = self.line.values
        return Screened(pd.Series(self._accepted, self._times), self.faults)

    def apply(self, *checks: Callable[["Screening"], None]) -> None:
        for check in checks:
            if len(self.line.values):
                check(self)

    def accept(self, affected: np.ndarray) -> None:
        """Keep some values, which no later check sees."""
        self._accepted[self.line.position[affected]] = self.line.values[affected]
        self.line = self.line.without(affected)

    def report(self, fault: str, affected: np.ndarray, detail: str = "") -> None:
        if affected.any():
            times = self._times[self.line.position]
            self.faults += stretches(fault, times, affected & self.line.judged, detail)

    def reject(self, fault: str, affected: np.ndarray) -> None:
        if fault not in self.off:
            self.report(fault, affected)
            self.line = self.line.without(affected)

    def judge_by_habit(self, checks: Sequence[habits.Check]) -> None:
        """Apply checks of `habits`, which come last, and accept the values that pass them."""
        line = self.line
        judge = self._checkpoint.verdicts_on if self._checkpoint else habits.verdicts_on
        verdicts = judge(line, checks, self.off)
        # Announced load is judged with the rest, so that frequent events become a habit.
        if self.announced:
            covered = self.announced.covers(line.seconds, habits.is_left_out(verdicts))
            self.report("announced", covered & (verdicts != 0), _IF_ANNOUNCED)
            verdicts = verdicts * ~covered
        remaining = np.ones(len(line), bool)
        for fault, bit in habits.BITS.items():
            if not (affected := verdicts & bit > 0).any():
                continue
            times, reported = (
                self._times[line.position[remaining]],
                (affected & line.judged)[remaining],
            )
            if fault == habits.LEVEL_SHIFT:
                self.faults += stretches(fault, times, reported, _IF_A_LEVEL_SHIFT)
            else:
                self.faults += stretches(fault, times, reported)
                remaining &= ~affected
        self._accepted[line.position[remaining]] = line.values[remaining]
        self.line = line.at(slice(0))


def screen_load(
    merged: Merged,
    origins: DailyOrigins,
    first_origin: pd.Timestamp | None = None,
    off: Set[str] = frozenset(),
    declared: DeclaredDays | None = None,
    checkpoint: Checkpoint | None = None,
    announced: Announced | None = None,
) -> ScreenedLoad:
    """Screen load, which is known once its interval has ended.

    For a backtest, give its `first_origin`: only the load known by then settles the unit.
    """
    last_voter = None if first_origin is None else first_origin - origins.delay - merged.step
    screening = Screening(merged, origins, merged.step, off, checkpoint, announced)
    if declared:
        spell = declared.spells[declared.rows(screening.line.clock)]
        screening.line = replace(screening.line, spell=spell)
    values, faults = screening.run(
        _outlying_placeholders,
        partial(_load_units, last_voter=last_voter),
        partial(_by_declared_days, declared=declared) if declared else _by_habit,
    )
    return ScreenedLoad(values, faults, pd.Series(screening.unscreened, values.index))


def screen_input(merged: Merged, origins: DailyOrigins, off: Set[str] = frozenset()) -> Screened:
    """Screen any other input. Zeros, flat stretches and jumps may be its nature."""
    return Screening(merged, origins, pd.Timedelta(0), off).run()


def possible_categories(values: pd.Series) -> list[Fault]:
    """A hint if an input takes only a few whole numbers. With two, a quantity does as well."""
    known = values.dropna()
    codes = np.unique(known)
    if not (2 < len(codes) <= _MOST_CODES and (codes % 1 == 0).all()):
        return []
    detail = (
        f"it takes only the values {', '.join(f'{code:.0f}' for code in codes)}. If they are "
        "codes, set `categories = true` in its section, and otherwise `categories = false`"
    )
    return [Fault("possible_categories", known.index[0], known.index[-1], len(known), detail)]


def _gaps(line: Timeline, times: pd.DatetimeIndex) -> list[Fault]:
    step = line.step
    steps = np.diff(line.seconds) / step.total_seconds()
    before = np.flatnonzero((steps >= 1.5) & line.judged[:-1])
    if not len(before):
        return []
    missing = steps[before].round() - 1
    spans = zip(times[before] + step, times[before + 1] - step, missing, strict=True)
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
    line = screening.line
    if screening.announced:
        # Each announced value is a spell of its own, as an input explains any jump to or from it.
        unusual, _ = screening.announced.at(line.seconds)
        line = replace(line, spell=np.where(unusual, -1 - line.position, line.spell))
    exponents = load_exponents(line, last_voter)
    if not exponents.any():
        return
    for exponent in np.unique(exponents[exponents != 0]):
        action = f"{'divided' if exponent > 0 else 'multiplied'} by {10 ** abs(int(exponent)):,}"
        screening.report("unit_change", exponents == exponent, f"{action} to match the rest")
    screening.line = replace(screening.line, values=screening.line.values / 10.0**exponents)
    screening.unscreened[screening.line.position] = screening.line.values


def _by_habit(screening: Screening) -> None:
    screening.judge_by_habit(habits.LOAD_CHECKS)


def _by_declared_days(screening: Screening, declared: DeclaredDays) -> None:
    """Zeros are load where the site may be shut, and each period has habits of its own."""
    line = screening.line
    may_be_shut = declared.may_be_shut[declared.rows(line.clock)]
    high = pd.Series(line.usual(np.where(may_be_shut, np.nan, np.abs(line.values)))).ffill()
    is_zero = np.abs(line.values) <= habits.NEAR_ZERO * high.fillna(0).to_numpy()
    screening.accept(may_be_shut & is_zero)
    line = screening.line
    periods = declared.periods[declared.rows(line.clock)]
    for period in np.unique(periods):
        screening.line = line.without(periods != period)
        _by_habit(screening)
