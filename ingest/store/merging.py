"""From the raw rows of overlapping files to one value for each time."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ridgecast.config.section import format_duration
from ridgecast.ingest.faults import Fault, stretches
from ridgecast.ingest.placeholders import is_placeholder
from ridgecast.ingest.store.steps import off_step, restep

_KEY = ["time", "issued"]
# Rows of one file that differ by more than this share contradict each other.
_CONTRADICTION = 0.05


@dataclass(frozen=True)
class Merged:
    """Rows in time order (`time`, `issued`, `value`, `file`), none of them missing or repeated."""

    rows: pd.DataFrame
    step: pd.Timedelta
    faults: list[Fault]

    @property
    def times(self) -> pd.DatetimeIndex:
        return pd.DatetimeIndex(self.rows["time"])


def merge(rows: pd.DataFrame, step: pd.Timedelta) -> Merged:
    """Sort the store's rows, and settle repeated times by the revision rule."""
    faults = _unsorted(rows)
    rows = rows[rows["value"].notna()]
    if not (rows["time"].is_monotonic_increasing and rows["time"].is_unique):
        rows = rows.sort_values(_KEY, kind="stable", ignore_index=True)
        repeated = rows.duplicated(_KEY, keep=False)
        if repeated.any():
            winners, disputes = _settle(rows[repeated])
            rows = pd.concat([rows[~repeated], winners]).sort_index()
            times = pd.DatetimeIndex(rows["time"])
            for fault, labels in disputes.items():
                faults += stretches(fault, times, rows.index.isin(labels))
            rows = rows.drop(disputes["contradiction"])
    return Merged(rows[[*_KEY, "value", "file"]], step, faults)


def merge_intervals(rows: pd.DataFrame, wanted_step: pd.Timedelta, timezone: str) -> Merged:
    """Merge interval means. Files of mixed steps come to `wanted_step`, or to their finest."""
    steps = pd.to_timedelta(np.unique(rows["step_seconds"]), unit="s")
    step = max(wanted_step, steps[0]) if len(steps) > 1 else steps[0]
    parts, faults = [], []
    for own_step in steps:
        own = rows[rows["step_seconds"] == own_step.total_seconds()]
        if own_step != step:
            detail = f"{format_duration(own_step)} to {format_duration(step)}"
            span = own["time"].min(), own["time"].max()
            faults += [Fault("step_change", *span, len(own), detail), *_unsorted(own)]
            own = restep(own, own_step, step, timezone)
        parts.append(own)
    merged = merge(pd.concat(parts, ignore_index=True), step)
    stray = off_step(merged.times, step)
    faults += merged.faults + stretches("off_step", merged.times, stray)
    return Merged(merged.rows[~stray], step, faults)


def merge_instants(rows: pd.DataFrame) -> Merged:
    """Merge readings, which can stand side by side whatever their steps."""
    return merge(rows, pd.Timedelta(seconds=int(rows["step_seconds"].max())))


def _unsorted(rows: pd.DataFrame) -> list[Fault]:
    follows = (rows["file"].diff() == 0) & (rows["row"].diff() > 0) & rows["issued"].isna()
    times = rows["time"][follows & (rows["time"].diff() < pd.Timedelta(0))]
    return [Fault("unsorted", times.min(), times.max(), len(times))] if len(times) else []


def _settle(rows: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, pd.Index]]:
    """The winner among each time's rows, and the winners' labels by the kind of dispute."""
    group = rows.groupby(_KEY, dropna=False).ngroup()
    usable = ~is_placeholder(rows["value"].to_numpy())
    # Stamps decide only where every rival has one.
    stamped = rows["published"].notna().groupby(group).transform("all")
    ranked = rows.assign(
        group=group, usable=usable, final=~rows["provisional"], stamp=rows["published"][stamped]
    ).sort_values(["group", "usable", "final", "stamp", "file"], kind="stable")
    winners = ranked.drop_duplicates("group", keep="last")
    losers = ranked.drop(winners.index)
    rivals = winners.iloc[losers["group"]]

    def equal(column: str) -> np.ndarray:
        return losers[column].to_numpy() == rivals[column].to_numpy()

    def differ(share: float) -> np.ndarray:
        return losers["usable"].to_numpy() & ~np.isclose(losers["value"], rivals["value"], share)

    same_file = equal("file") & ~(losers["stamp"].array < rivals["stamp"].array)
    contradicted = rivals.index[same_file & equal("final") & differ(_CONTRADICTION)].unique()
    return winners, {
        "contradiction": contradicted,
        "duplicate": rivals.index[same_file].difference(contradicted),
        "conflict": rivals.index[equal("final") & differ(1e-9)].difference(contradicted),
        "revision": rivals.index[~equal("final") & differ(1e-9)],
    }
