"""The checks of other people's forecasts of the load."""

from collections.abc import Set
from datetime import timedelta

import numpy as np
import pandas as pd

from ridgecast.ingest.faults import Fault, stretches
from ridgecast.ingest.merging import merge
from ridgecast.ingest.placeholders import is_placeholder, looks_like_placeholder
from ridgecast.ingest.quality.habits import AWAY_FROM_ZERO, NEAR_ZERO
from ridgecast.local_time import nanoseconds

# A forecast of this many times the highest load so far is in another unit, or of another series.
_IMPOSSIBLE = 5
# A range that rests on less load than this says too little.
_SHORTEST_HISTORY = pd.Timedelta(weeks=1)


def screen_load_forecasts(
    rows: pd.DataFrame, load: pd.Series, delay: timedelta, lead: timedelta, off: Set[str]
) -> tuple[pd.DataFrame, list[Fault]]:
    """The `time`, `value` and `issued` of the stored forecasts that pass the checks.

    A row is compared with the `load` that was known at its issue, which is that stamped `delay`
    earlier. A row without an issue time counts as issued `lead` before the time that it is for.
    """
    rows, faults = merge(rows, off)
    values, times = rows["value"].to_numpy(), pd.DatetimeIndex(rows["time"])
    low, high = _range_by(load.dropna(), rows["issued"].fillna(rows["time"] - lead) - delay)
    peak, size = np.maximum(high, -low), np.abs(values)
    is_outlying = (values > 1.25 * high) | (values < 0.8 * low)
    found = {
        "placeholder": is_placeholder(values) | (looks_like_placeholder(values) & is_outlying),
        "impossible": (size > _IMPOSSIBLE * peak) & (peak > 0),
        "dropout": (size <= NEAR_ZERO * peak) & (np.maximum(low, -high) > AWAY_FROM_ZERO * peak),
    }
    left_out = np.zeros(len(rows), bool)
    for fault, affected in found.items():
        if fault not in off:
            faults += stretches(fault, times, affected & ~left_out)
            left_out |= affected
    return rows.loc[~left_out & np.isfinite(values), ["time", "value", "issued"]], faults


def _range_by(load: pd.Series, moments: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    """The lowest and highest load that is stamped by each moment, or NaN if there is too little."""
    last = np.searchsorted(nanoseconds(load.index), nanoseconds(moments), side="right") - 1
    is_enough = (last >= 0) & (load.index[last] - load.index[0] >= _SHORTEST_HISTORY)
    low, high = load.cummin().to_numpy()[last], load.cummax().to_numpy()[last]
    return np.where(is_enough, low, np.nan), np.where(is_enough, high, np.nan)
