"""Rows whose step changes: when an origin knows of it, and their means at another step."""

import numpy as np
import pandas as pd

from ridgecast.arrays import Flags, Ints, distinct, runs
from ridgecast.ingest.record import to_seconds, to_times
from ridgecast.ingest.regularity import time_to_show
from ridgecast.origins import DailyOrigins

_EDITION = ["file", "edition"]


def seconds(rows: pd.DataFrame, clock: str | None = None) -> Ints:
    """The time of each row in seconds since 1970, in UTC or on a zone's `clock`."""
    if clock is None:
        return to_seconds(rows["time"])
    return to_seconds(pd.DatetimeIndex(rows["time"].array.tz_convert(clock).tz_localize(None)))


def ends(rows: pd.DataFrame) -> Ints:
    """The end of each row's interval, in seconds since 1970."""
    return np.asarray(seconds(rows) + rows["step_seconds"].to_numpy())


def with_steps_as_known(rows: pd.DataFrame, judges: DailyOrigins, intervals: bool) -> pd.DataFrame:
    """A file's new step holds only for the rows whose origin has seen it kept up."""
    if len(distinct(rows["step_seconds"].to_numpy())) < 2:
        return rows
    ordered, follows = _by_edition(rows)
    times, steps = seconds(ordered), ordered["step_seconds"].to_numpy(dtype=np.int64)
    first, _ = runs(~follows | (np.diff(steps, prepend=0) != 0))
    wait = steps * intervals
    shown = times[first] + time_to_show(steps)
    unseen = follows[first] & ~_seen_with(times + wait, shown + wait, judges)
    as_known = pd.Series(np.where(unseen, steps[first - 1], steps), ordered.index)
    return rows.assign(step_seconds=as_known)


def phases(rows: pd.DataFrame, judges: DailyOrigins) -> tuple[Ints, Flags]:
    """How many seconds each interval starts after the local clock's, and which ones are strays.

    A row off the clock is a stray unless a neighbour in its file, known at the same origin, keeps
    step with it.
    """
    phase = seconds(rows, judges.timezone) % rows["step_seconds"].to_numpy()
    if not phase.any():
        return phase, phase != 0
    ordered, follows = _by_edition(rows.drop_duplicates([*_EDITION, "time"]))
    times, steps = seconds(ordered), ordered["step_seconds"].to_numpy()
    after_one = follows & (np.diff(times, prepend=0) == steps)
    before_one = np.roll(after_one, -1) & _seen_with(times + steps, times + 2 * steps, judges)
    regular = ordered.loc[after_one | before_one, [*_EDITION, "time"]]
    is_regular = pd.MultiIndex.from_frame(rows[regular.columns]).isin(
        pd.MultiIndex.from_frame(regular)
    )
    return phase, (phase != 0) & ~is_regular


def restep(rows: pd.DataFrame, step: int, phase: int, timezone: str) -> pd.DataFrame:
    """The means of one cadence's rows over the intervals of another that they cover in full.

    A mean ranks as the weakest of its rows, and is `known` once the last of them has ended.
    """
    starts, lengths = seconds(rows), rows["step_seconds"].to_numpy(dtype=np.int64)
    lead = (seconds(rows, timezone) - phase) % step
    counts = -(-(lead + lengths) // step)
    source = np.repeat(np.arange(len(rows)), counts)
    nth = np.arange(len(source)) - np.repeat(np.cumsum(counts) - counts, counts)
    cells = (starts - lead)[source] + nth * step
    overlap = np.minimum(cells + step, (starts + lengths)[source])
    overlap -= np.maximum(cells, starts[source])
    pieces = rows.iloc[source].assign(time=to_times(cells), share=overlap / step, overlap=overlap)
    pieces["value"] *= pieces["share"]
    weakest = dict.fromkeys(["issued", "published", "file", "edition", "arrival"], "min")
    means = pieces.groupby("time", as_index=False).agg(
        dict.fromkeys(["value", "share", "overlap"], "sum")
        | dict.fromkeys(["provisional", "unit_stated", "known"], "max")
        | weakest
    )
    means = means[means["overlap"] >= step]
    return means.assign(value=means["value"] / means["share"], step_seconds=step)


def _by_edition(rows: pd.DataFrame) -> tuple[pd.DataFrame, Flags]:
    """The rows by edition and time, and which of them follow the one before in its file.

    A file that grows has its new rows in a new edition, which goes on from the last.
    """
    ordered = rows.sort_values([*_EDITION, "time"], kind="stable")
    goes_on = (ordered["edition"].diff() == 0) | (ordered["time"].diff() > pd.Timedelta(0))
    return ordered, ((ordered["file"].diff() == 0) & goes_on).to_numpy()


def _seen_with(moments: Ints, others: Ints, judges: DailyOrigins) -> Flags:
    """Whether the first origin to know each moment also knows the other one."""
    ordered, position = np.unique(np.append(moments, others), return_inverse=True)
    origin = judges.first_to_know(to_times(ordered))[position]
    return origin[len(moments) :] <= origin[: len(moments)]
