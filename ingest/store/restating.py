"""Which stored rows of a file its new edition restates. All others are kept."""

import numpy as np
import pandas as pd

from ridgecast.arrays import Flags, Floats, Ints, runs
from ridgecast.ingest.placeholders import is_placeholder, looks_like_placeholder
from ridgecast.ingest.reading.times.regularity import kept_up
from ridgecast.ingest.reading.values.seams import RegisterEnds
from ridgecast.ingest.reading.values.standings import stand_near
from ridgecast.ingest.store.steps import HOUR, seconds

_KEY = ["time", "issued"]
_RISES_TO_A_FALL = 10


def repeated(old: pd.DataFrame, new: pd.DataFrame) -> Flags:
    """The old rows that a new one gives again, with the same value."""
    columns = [*_KEY, "value"]
    # Most files that are read again have only grown, which is far quicker to see.
    if all(old[name].array.equals(new[name].array[: len(old)]) for name in columns):
        return np.ones(len(old), bool)
    return _among(old, new, columns)


def restated(old: pd.DataFrame, new: pd.DataFrame, intervals: bool) -> Flags:
    """The old rows for whose time the new ones give a value. `intervals` is false for readings."""
    gives = _gives_a_value(new)
    done = old["value"].isna().to_numpy() & _among(old, new, _KEY)
    if not intervals:
        return done | _among(old, new[gives], _KEY)
    same_row = _among(old, new[gives], [*_KEY, "step_seconds"])
    return done | same_row | _covered_intervals(old, new, gives)


def superseded(old: pd.DataFrame, new: pd.DataFrame) -> Flags:
    """The rows that an earlier release read from the same bytes. Even a blank corrects those."""
    editions = old["edition"].to_numpy()
    return np.asarray(editions == editions.max()) & _among(old, new, _KEY)


def raw_ends(old: pd.DataFrame, ends: RegisterEnds) -> Flags:
    """The rows that hold a register's first or last reading itself, as if it were load."""
    levels, found = _energies(old), np.zeros(len(old), bool)
    for standing in (ends.first, ends.last):
        # A stamp that was taken for an interval's end lies one step earlier.
        is_then = np.abs(seconds(old) - standing.second) <= old["step_seconds"].to_numpy()
        found |= is_then & np.isclose(levels, standing.net, rtol=1e-9, atol=0)
    return found & (levels != 0)


def misread(old: pd.DataFrame, ends: RegisterEnds, was_short: bool) -> Flags:
    """The readings that were stored as load, of a file that turns out to be a register.

    `was_short` tells that its last edition had too few values to show it.
    """
    levels, times, editions = _energies(old), seconds(old), old["edition"].to_numpy()
    suspect = (times >= ends.first.second) & (times <= ends.last.second)
    suspect |= was_short & (editions == editions.max())
    standings = np.interp(
        times, [ends.first.second, ends.last.second], [ends.first.net, ends.last.net]
    )
    found = suspect & stand_near(levels, standings, ends)
    for edition in np.unique(editions[raw_ends(old, ends)]):
        own = editions == edition
        moves = np.diff(np.abs(levels[own][np.argsort(times[own])]))
        if (moves > 0).sum() > _RISES_TO_A_FALL * (moves < 0).sum():  # it holds no load besides
            found |= own
    return found


def _energies(rows: pd.DataFrame) -> Floats:
    return np.asarray(rows["value"] * rows["step_seconds"] / HOUR)


def outdated_readings(old: pd.DataFrame, new: pd.DataFrame) -> Flags:
    """Old readings amid revised ones that keep up another step, of an hour at most.

    Mixed with the new ones, they would make the series zigzag between two editions.
    """
    if new["issued"].notna().any():
        return np.zeros(len(old), bool)
    new = new[_gives_a_value(new)].sort_values("time").drop_duplicates("time")
    times, changed = seconds(new), ~repeated(new, old)
    gaps = np.diff(times)
    revised = kept_up(gaps) & (gaps <= HOUR) & (changed[:-1] | changed[1:])
    return _within(seconds(old), seconds(old), times[:-1][revised], times[1:][revised])


def _gives_a_value(rows: pd.DataFrame) -> Flags:
    """What may be a placeholder is stored beside the old value, and merging chooses."""
    values = rows["value"].to_numpy()
    return ~(np.isnan(values) | is_placeholder(values) | looks_like_placeholder(values))


def _among(rows: pd.DataFrame, others: pd.DataFrame, key: list[str]) -> Flags:
    """Which rows equal one of the others in `key`. Far quicker than a merge for short files."""
    columns = np.array([np.append(_bits(others[name]), _bits(rows[name])) for name in key])
    # The sort is stable, so a run of equal keys begins with one of the others if it has any.
    order = np.lexsort(columns)
    first, _ = runs(np.count_nonzero(np.diff(columns[:, order], prepend=0), axis=0))
    found = np.empty(len(order), bool)
    found[order] = order[first] < len(others)
    return found[len(others) :]


def _bits(column: pd.Series) -> Ints:
    """Integers that are equal where the times or numbers are, missing ones included."""
    if isinstance(column.dtype, pd.DatetimeTZDtype):
        return pd.DatetimeIndex(column).as_unit("us").asi8
    return np.nan_to_num(column.to_numpy(float) + 0.0, nan=np.inf).view(np.int64)


def _covered_intervals(old: pd.DataFrame, new: pd.DataFrame, gives: Flags) -> Flags:
    starts, times = seconds(new[gives]), np.unique(seconds(new))
    # A row reaches no further than the next, so that it never speaks for a blank one.
    following = np.append(times, np.iinfo(np.int64).max)[np.searchsorted(times, starts) + 1]
    ends = np.minimum(starts + new["step_seconds"].to_numpy()[gives], following)
    return _within(seconds(old), seconds(old) + old["step_seconds"].to_numpy(), starts, ends)


def _within(firsts: Ints, lasts: Ints, starts: Ints, ends: Ints) -> Flags:
    """Which spans from `firsts` to `lasts` lie wholly in the union of the other spans."""
    if not len(starts):
        return np.zeros(len(firsts), bool)
    order = np.argsort(starts)
    starts, reach = starts[order], np.maximum.accumulate(ends[order])
    breaks = starts[1:] > reach[:-1]
    starts, ends = starts[np.append(True, breaks)], reach[np.append(breaks, True)]
    union = np.searchsorted(starts, firsts, side="right") - 1
    return (union >= 0) & (lasts <= ends[union])
