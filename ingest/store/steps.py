"""Load that changes its step, between files or within one."""

import numpy as np
import pandas as pd

from ridgecast.arrays import runs
from ridgecast.ingest.placeholders import is_placeholder

_HOUR, _DAY = 3600, 86_400


def step_of_each_row(rows: pd.DataFrame, usual: pd.Timedelta) -> np.ndarray:
    """In seconds: the step that a file last kept up for a day by then, or else its usual one."""
    seconds = pd.DatetimeIndex(rows["time"]).as_unit("s").asi8
    times = np.unique(seconds[rows["value"].notna()])
    apart = np.diff(times)
    if len(apart):
        first, last = runs(np.diff(apart, prepend=0) != 0)
        kept_up = ((last - first + 1) * apart >= _DAY) & (apart <= _HOUR)
        if kept_up.any():
            latest = np.searchsorted(times[:-1][kept_up], seconds, side="right") - 1
            return apart[kept_up][np.maximum(latest, 0)]
    return np.full(len(rows), int(usual.total_seconds()))


def off_step(times: pd.DatetimeIndex, step: pd.Timedelta) -> np.ndarray:
    """Which of the sorted times lie between the regular ones, crowding a neighbour."""
    seconds, length = times.as_unit("s").asi8, int(step.total_seconds())
    phase = seconds % length
    crowded = np.diff(seconds, prepend=-np.inf, append=np.inf) < length
    return (phase != np.bincount(phase, minlength=1).argmax()) & (crowded[:-1] | crowded[1:])


def restep(
    rows: pd.DataFrame, own_step: pd.Timedelta, step: pd.Timedelta, timezone: str
) -> pd.DataFrame:
    """Each file's means over the intervals of `step` that it covers in full."""
    rows = rows[rows["value"].notna() & ~is_placeholder(rows["value"].to_numpy())]
    rows = rows.drop_duplicates(["file", "time"], keep="last")
    grain = pd.Timedelta(seconds=np.gcd(int(own_step.total_seconds()), int(step.total_seconds())))
    grains = pd.concat(
        [rows.assign(time=rows["time"] + number * grain) for number in range(own_step // grain)]
    )
    clock = grains["time"].dt.tz_convert(timezone).dt.tz_localize(None)
    grains["time"] -= clock - clock.dt.floor(step)
    means = grains.groupby(["file", "time"], as_index=False).agg(
        value=("value", "mean"),
        issued=("issued", "max"),
        published=("published", "max"),
        provisional=("provisional", "max"),
        grains=("value", "size"),
    )
    return means[means["grains"] == step // grain].assign(row=0)
