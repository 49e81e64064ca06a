"""Changes of unit: load by a power of ten, temperature to degrees Fahrenheit.

A wrong conversion is worse than none, so each needs evidence that real load cannot give.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ridgecast.ingest.quality.timeline import Timeline

# As decimal logarithms: a jump worth a closer look, how exact its power of ten must be, and the
# range within which a steady series stays.
_LARGE_JUMP = 0.7
_EXACT, _EXACT_AFTER_GAP = 0.09, 0.25
_STEADY_RANGE = 0.7
# Within a file, a new unit must last this long, and follow this much history.
_HOURS_TO_CONFIRM = 3
_HOURS_OF_HISTORY = 28 * 24
# No model is trained on less, so the vote on the unit has closed by the first forecast.
_HOURS_OF_VOTING = 56 * 24
# In °C: a leap that weather does not make, and how closely reading it as °F must undo it.
_LEAP, _CONTINUES, _CONTINUES_CLOSELY = 15, 6, 3


@dataclass(frozen=True)
class _Level:
    """The decimal logarithm of a series' size in the weeks before a jump."""

    low: float
    middle: float
    high: float

    @property
    def steady(self) -> bool:
        return self.high - self.low < _STEADY_RANGE


def load_exponents(line: Timeline, last_voter: pd.Timestamp | None = None) -> np.ndarray:
    """The power of ten by which each value is too large, against the unit of the series."""
    exponents = np.zeros(len(line.values), dtype=int)
    sized = line.values != 0
    if sized.sum() < 2:
        return exponents
    line = line.without(~sized)
    found = _against_first_unit(line)
    if found.any():
        votes = found[_voters(line, last_voter)]
        found -= max(dict.fromkeys(votes), key=lambda unit: (votes == unit).sum())
        exponents[sized] = np.where(line.unit_stated & (found % 3 != 0), 0, found)
    return exponents


def _voters(line: Timeline, last_voter: pd.Timestamp | None) -> np.ndarray:
    """The positions of the first weeks of load to be stored. A stated unit beats assumed ones."""
    known = len(line) if last_voter is None else (line.seconds <= last_voter.timestamp()).sum()
    by_arrival = np.argsort(line.arrival[: max(known, 1)], kind="stable")
    first_weeks = by_arrival[: round(_HOURS_OF_VOTING / line.step_hours)]
    stated = by_arrival[line.unit_stated[by_arrival]]
    if not len(stated):
        return first_weeks
    return stated[: max(line.unit_stated[first_weeks].sum(), 1)]


def _against_first_unit(line: Timeline) -> np.ndarray:
    raw = np.log10(np.abs(line.values))
    logs, exponents = raw.copy(), np.zeros(len(raw), dtype=int)
    # A rolling export whose header gains a unit begins anew, too.
    new_file = np.append(False, (np.diff(line.files) != 0) | np.diff(line.unit_stated))
    history = round(_HOURS_OF_HISTORY / line.step_hours)
    for start in 1 + np.flatnonzero(np.abs(np.diff(raw)) > _LARGE_JUMP):
        jump = raw[start] - logs[start - 1]
        tolerance = _EXACT if line.steps_taken[start] == 1 else _EXACT_AFTER_GAP
        power = round(jump) if abs(jump - round(jump)) < tolerance else 0
        if line.hours[start] < (24 if new_file[start] else _HOURS_OF_HISTORY):
            continue
        if line.spell[start] != line.spell[start - 1]:
            power = 0  # the calendar explains the jump, unless a new file is off by thousands
        if not (power or new_file[start]):
            continue
        before = np.sort(logs[max(0, start - history) : start])
        level = _Level(*before[[len(before) // 100, len(before) // 2, -1 - len(before) // 100]])
        if not (level.steady and level.low - 0.1 < logs[start - 1] < level.high + 0.1):
            power = 0
        # Against a stated unit only a whole file that is off by thousands is evidence enough.
        stated = line.unit_stated[start - 1 : start + 1].all()
        if stated and power % 3:
            power = 0
        if new_file[start]:
            seen = raw[start : line.last_seen[start] + 1]
            power = power or _thousands(seen, level, _EXACT_AFTER_GAP if stated else _LARGE_JUMP)
        elif stated or power in (-1, -2):
            continue  # A plant that shuts down can fall so far.
        if not power:
            continue
        # Only the start of a file can tell that a wild series is back in its unit.
        offset = raw[start:] - level.middle
        back = (np.abs(offset) < np.abs(offset - power)) & (level.steady | new_file[start:])
        stop = start + int(np.append(back, True).argmax())
        first = start
        if not new_file[start]:
            confirmed = np.searchsorted(line.hours, line.hours[start] + _HOURS_TO_CONFIRM)
            if confirmed >= stop:
                continue
            first = max(start, np.searchsorted(line.last_seen, confirmed))
        logs[start:], exponents[first:] = raw[start:], 0
        logs[start:stop] -= power
        exponents[first:stop] = power
    return exponents


def _thousands(after: np.ndarray, level: _Level, tolerance: float) -> int:
    """Even a wild series can tell kW from MW, by values far beyond all its earlier ones."""
    shift = np.median(after) - level.middle
    power = 3 * round(shift / 3)
    beyond = np.median(after) > level.high + 1 or after.max() < level.low - 0.5
    return power if beyond and abs(shift - power) < tolerance else 0


def in_fahrenheit(line: Timeline) -> np.ndarray:
    """The values of files that continue the series only when read as degrees Fahrenheit."""
    fahrenheit = np.zeros(len(line.values), dtype=bool)
    for start in 1 + np.flatnonzero(np.diff(line.files)):
        was_fahrenheit = fahrenheit[start - 1]
        before = celsius(line.values[start - 1]) if was_fahrenheit else line.values[start - 1]
        as_read = abs(line.values[start] - before)
        converted = abs(celsius(line.values[start]) - before)
        soon = line.hours[start] - line.hours[start - 1] <= 24
        if was_fahrenheit and not line.unit_stated[start]:
            fahrenheit[start:] = converted <= as_read
        elif line.unit_stated[start]:
            # No gap may hide real weather, and no lone spike may speak for the file.
            seen = np.median(line.values[start : line.last_seen[start] + 1])
            lasts = abs(celsius(seen) - before) < abs(seen - before)
            continues = converted < _CONTINUES_CLOSELY and line.steps_taken[start] == 1
            # A header that was wrong in the file before needs no more evidence than none.
            continues |= was_fahrenheit and soon and converted < _CONTINUES
            fahrenheit[start:] = as_read > _LEAP and continues and lasts
        else:
            fahrenheit[start:] = as_read > _LEAP and converted < _CONTINUES and soon
    return fahrenheit


def celsius(fahrenheit: np.ndarray) -> np.ndarray:
    return (fahrenheit - 32) / 1.8
