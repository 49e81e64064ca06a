"""Which stored rows of a file its new edition restates. All others are kept."""

import numpy as np
import pandas as pd

from ridgecast.arrays import Flags, Ints
from ridgecast.ingest.placeholders import is_placeholder, looks_like_placeholder
from ridgecast.ingest.store.steps import seconds

_KEY = ["time", "issued"]


def repeated(old: pd.DataFrame, new: pd.DataFrame) -> Flags:
    """The old rows that a new one gives again, with the same value."""
    columns = [*_KEY, "value"]
    # Most files that are read again have only grown, which is far quicker to see.
    if all(old[name].array.equals(new[name].array[: len(old)]) for name in columns):
        return np.ones(len(old), bool)
    return _among(old, new, columns)


def restated(old: pd.DataFrame, new: pd.DataFrame, intervals: bool) -> Flags:
    """The old rows for whose time the new ones give a value. `intervals` is false for readings."""
    done = repeated(old, new)
    if done.all():
        return done
    values = new["value"].to_numpy()
    # What may be a placeholder is stored beside the old value, and merging chooses between them.
    gives = ~(np.isnan(values) | is_placeholder(values) | looks_like_placeholder(values))
    done = done | (old["value"].isna().to_numpy() & _among(old, new, _KEY))
    if intervals:
        same_row = _among(old, new[gives], [*_KEY, "step_seconds"])
        return done | same_row | _covered_intervals(old, new, gives)
    done |= _among(old, new[gives], _KEY)
    if new["issued"].notna().any():
        return done
    return done | _between_revised_readings(old, new[gives])


def _among(rows: pd.DataFrame, others: pd.DataFrame, key: list[str]) -> Flags:
    matched = rows[key].merge(others[key].drop_duplicates(), how="left", indicator=True)
    return (matched["_merge"] == "both").to_numpy()


def _covered_intervals(old: pd.DataFrame, new: pd.DataFrame, gives: Flags) -> Flags:
    starts, times = seconds(new[gives]), np.unique(seconds(new))
    # A row reaches no further than the next, so that it never speaks for a blank one.
    following = np.append(times, np.iinfo(np.int64).max)[np.searchsorted(times, starts) + 1]
    ends = np.minimum(starts + new["step_seconds"].to_numpy()[gives], following)
    return _within(seconds(old), seconds(old) + old["step_seconds"].to_numpy(), starts, ends)


def _between_revised_readings(old: pd.DataFrame, new: pd.DataFrame) -> Flags:
    """Old readings between two neighbouring new ones are stale, unless both are as before."""
    new = new.sort_values("time")
    times, same = seconds(new), repeated(new, old)
    revised = (np.diff(times) <= new["step_seconds"].to_numpy()[:-1]) & ~(same[:-1] & same[1:])
    return _within(seconds(old), seconds(old), times[:-1][revised], times[1:][revised])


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
