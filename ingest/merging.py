"""From the raw rows of overlapping files to one value for each time."""

from collections.abc import Set
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ridgecast.arrays import Flags, Ints, distinct, runs
from ridgecast.ingest.faults import CONTRADICTION, Fault, stretches
from ridgecast.ingest.placeholders import is_placeholder, looks_like_placeholder
from ridgecast.local_time import NO_TIME

# A 9999 within this share of a rival value is a revision of it, and otherwise a placeholder.
_REVISION = 0.2


@dataclass(frozen=True)
class Merged:
    """Rows in time order, none of them missing or repeated.

    They have at least `time`, `value` and `file`. Any that are not `judged` only give context.
    """

    rows: pd.DataFrame
    step: pd.Timedelta
    faults: list[Fault]

    @property
    def times(self) -> pd.DatetimeIndex:
        return pd.DatetimeIndex(self.rows["time"])

    def column(self, name: str, default: int) -> np.ndarray:
        return self.rows[name].to_numpy() if name in self.rows else np.full(len(self.rows), default)


def merge(rows: pd.DataFrame, off: Set[str] = frozenset()) -> tuple[pd.DataFrame, list[Fault]]:
    """Sort the store's rows, and settle repeated times by the revision rule."""
    chosen, faults = winning_rows(rows, off)
    return rows_at(rows, chosen), faults


def winning_rows(rows: pd.DataFrame, off: Set[str]) -> tuple[Ints, list[Fault]]:
    """The positions of the rows that `merge` keeps, in time order, and the disputes among all."""
    order = np.flatnonzero(~np.isnan(rows["value"].to_numpy()))
    times = _ticks(rows["time"])[order]
    if (np.diff(times) > 0).all():
        return order, []
    issued = _ticks(rows["issued"])[order]
    issued = np.where(issued == NO_TIME, np.iinfo(np.int64).max, issued)  # to be sorted last
    by_time = np.lexsort((issued, times))
    order, times, issued = order[by_time], times[by_time], issued[by_time]
    # The rows of one time and issue are rivals, and have the same number.
    groups = np.cumsum(np.append(False, (np.diff(times) != 0) | (issued[1:] != issued[:-1])))
    has_rivals = (np.bincount(groups) > 1)[groups]
    if not has_rivals.any():
        return order, []
    winners, disputes = _settle(rows, order[has_rivals], groups[has_rivals], off)
    chosen = np.empty(groups[-1] + 1, np.int64)
    chosen[groups] = order
    chosen[distinct(groups[has_rivals])] = winners
    stamps, faults = pd.DatetimeIndex(rows["time"])[chosen], []
    is_disputed = {fault: np.isin(chosen, own, kind="table") for fault, own in disputes.items()}
    for fault, affected in is_disputed.items():
        faults += stretches(fault, stamps, affected)
    return chosen[~is_disputed["contradiction"]], faults


def rows_at(rows: pd.DataFrame, positions: Ints) -> pd.DataFrame:
    """The rows at these positions. Mostly they are just the first ones, and need no copy."""
    are_first = np.array_equal(positions, np.arange(len(positions)))
    if are_first and len(positions) == len(rows):
        return rows
    return rows.iloc[: len(positions)] if are_first else rows.take(positions)


def unsorted(rows: pd.DataFrame) -> list[Fault]:
    """The store's rows that are earlier than the one above them in their file."""
    later = 1 + np.flatnonzero(np.diff(_ticks(rows["time"])) < 0)
    if not len(later):
        return []
    file, edition, row = (rows[name].to_numpy() for name in ("file", "edition", "row"))
    follows = (file[later] == file[later - 1]) & (edition[later] == edition[later - 1])
    follows &= (row[later] > row[later - 1]) & (_ticks(rows["issued"])[later] == NO_TIME)
    times = rows["time"].array[later[follows]]
    return [Fault("unsorted", times.min(), times.max(), len(times))] if len(times) else []


@np.errstate(invalid="ignore")  # the difference of two infinite values is NaN
def _settle(
    rows: pd.DataFrame, rivals: Ints, groups: Ints, off: Set[str]
) -> tuple[Ints, dict[str, Ints]]:
    """The winner of each group of rivals, and the winners by the kind of their dispute.

    Rivals and winners are positions in `rows`. `groups` numbers the rivals, and is sorted.
    """
    values, provisional, file, edition = (
        rows[name].to_numpy()[rivals] for name in ("value", "provisional", "file", "edition")
    )
    _, last = runs(np.diff(groups, prepend=-1) != 0)
    checked = "placeholder" not in off
    usable = ~(is_placeholder(values) & checked)
    nines = looks_like_placeholder(values) & checked
    # Nines are compared with the last value of their group that is surely a reading.
    reading = np.maximum.accumulate(np.where(usable & ~nines, np.arange(len(values)), -1))[last]
    has_a_reading = (reading >= 0) & (groups[reading] == groups)
    doubtful = nines & has_a_reading & (abs(values - values[reading]) > _REVISION * abs(values))
    # Update times decide only where every rival has one.
    published = _ticks(rows["published"])[rivals]
    stamp = np.where(np.bincount(groups, published == NO_TIME)[groups] > 0, 0, published)
    ranked = np.lexsort((edition, file, stamp, ~provisional, ~doubtful, usable, groups))
    winner = ranked[last]
    loses = winner != np.arange(len(winner))

    def like_the_winner(column: np.ndarray) -> Flags:
        return np.asarray(column == column[winner])

    def differs(share: float) -> Flags:
        return np.asarray(usable & ~np.isclose(values, values[winner], share))

    def winners_over(losers: Flags) -> Ints:
        return rivals[winner[losers & loses]]

    same_file = like_the_winner(file) & like_the_winner(edition) & (stamp >= stamp[winner])
    same_status, is_another_value = like_the_winner(provisional), differs(1e-9)
    contradicts = same_file & same_status & differs(CONTRADICTION) & ("contradiction" not in off)
    is_kept = np.bincount(groups, contradicts & loses)[groups] == 0
    return rivals[~loses], {
        "contradiction": winners_over(contradicts),
        "duplicate": winners_over(same_file & is_kept),
        "conflict": winners_over(same_status & is_another_value & is_kept),
        "revision": winners_over(~same_status & is_another_value),
    }


def _ticks(times: pd.Series) -> Ints:
    """Times as whole numbers in their own unit, which is enough to compare them."""
    return np.asarray(times.array.asi8)
