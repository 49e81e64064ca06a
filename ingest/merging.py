"""From the raw rows of overlapping files to one value for each time."""

from collections.abc import Set
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ridgecast.ingest.faults import CONTRADICTION, Fault, stretches
from ridgecast.ingest.placeholders import is_placeholder, looks_like_placeholder

_KEY = ["time", "issued"]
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
    faults = []
    rows = rows[rows["value"].notna()]
    if not (rows["time"].is_monotonic_increasing and rows["time"].is_unique):
        rows = rows.sort_values(_KEY, kind="stable", ignore_index=True)
        repeated = rows.duplicated(_KEY, keep=False)
        if repeated.any():
            winners, disputes = _settle(rows[repeated], off)
            rows = pd.concat([rows[~repeated], winners[rows.columns]]).sort_index()
            times = pd.DatetimeIndex(rows["time"])
            for fault, labels in disputes.items():
                faults += stretches(fault, times, rows.index.isin(labels))
            rows = rows.drop(disputes["contradiction"])
    return rows, faults


def unsorted(rows: pd.DataFrame) -> list[Fault]:
    """The store's rows that are earlier than the one above them in their file."""
    same_edition = (rows["file"].diff() == 0) & (rows["edition"].diff() == 0)
    follows = same_edition & (rows["row"].diff() > 0) & rows["issued"].isna()
    times = rows["time"][follows & (rows["time"].diff() < pd.Timedelta(0))]
    return [Fault("unsorted", times.min(), times.max(), len(times))] if len(times) else []


def _settle(rows: pd.DataFrame, off: Set[str]) -> tuple[pd.DataFrame, dict[str, pd.Index]]:
    """The winner among each time's rows, and the winners' labels by the kind of dispute."""
    group = rows.groupby(_KEY, dropna=False).ngroup()
    values, checked = rows["value"], "placeholder" not in off
    usable = ~(is_placeholder(values.to_numpy()) & checked)
    nines = looks_like_placeholder(values.to_numpy()) & checked
    rival = values.where(usable & ~nines).groupby(group).transform("last")
    doubtful = nines & ((values - rival).abs() > _REVISION * values.abs())
    # Stamps decide only where every rival has one.
    stamped = rows["published"].notna().groupby(group).transform("all")
    ranked = rows.assign(
        group=group,
        usable=usable,
        likely=~doubtful,
        final=~rows["provisional"],
        stamp=rows["published"][stamped],
    ).sort_values(["group", "usable", "likely", "final", "stamp", "file", "edition"], kind="stable")
    winners = ranked.drop_duplicates("group", keep="last")
    losers = ranked.drop(winners.index)
    rivals = winners.iloc[losers["group"]]

    def equal(column: str) -> np.ndarray:
        return losers[column].to_numpy() == rivals[column].to_numpy()

    def differ(share: float) -> np.ndarray:
        return losers["usable"].to_numpy() & ~np.isclose(losers["value"], rivals["value"], share)

    outdated = losers["stamp"].array < rivals["stamp"].array
    same_file = equal("file") & equal("edition") & ~outdated
    contradicts = same_file & equal("final") & differ(CONTRADICTION) & ("contradiction" not in off)
    contradicted = rivals.index[contradicts].unique()
    return winners, {
        "contradiction": contradicted,
        "duplicate": rivals.index[same_file].difference(contradicted),
        "conflict": rivals.index[equal("final") & differ(1e-9)].difference(contradicted),
        "revision": rivals.index[~equal("final") & differ(1e-9)],
    }
