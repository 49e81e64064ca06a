"""Which of a day's many forecasts is drawn against its load, and scored.

It is the one that *stood* when the day began: that of the last issue before it. A day that had no
such forecast takes its own first issue. So only the first and the last issue of each day are read.
"""

from datetime import date, timedelta
from itertools import groupby

import numpy as np
import pandas as pd

from ridgecast.arrays import Flags, Ints
from ridgecast.desk.snapshot import Snapshot
from ridgecast.local_time import DAY, day_number, local_clock, local_instants, nanoseconds
from ridgecast.models.forecasts.day_forecast import stacked
from ridgecast.operations.adjusting import as_they_stood
from ridgecast.operations.archive.tables import without_provenance


def deciding_origins(snapshot: Snapshot, first: date, last: date) -> list[pd.Timestamp]:
    """The origins whose forecasts may have stood on some day from `first` to `last`."""
    earliest = first - timedelta(days=max(1, *snapshot.config.forecast.days))
    origins = [each for each in snapshot.origins if earliest <= each.date() <= last]
    by_day = (list(own) for _, own in groupby(origins, key=pd.Timestamp.date))
    return sorted({origin for own in by_day for origin in (own[0], own[-1])})


def days_of(times: pd.Series) -> Ints:
    return local_clock(times) // DAY


def has_stood(series: pd.Series, days: Ints, origins: pd.Series, timezone: str) -> Flags:
    """Which rows come from the issue that stood on their day, for their series."""
    if not len(days):
        return np.zeros(0, bool)
    distinct, places = np.unique(days, return_inverse=True)
    lead = local_instants(distinct, 0, timezone)[places] - nanoseconds(origins)
    # An issue within the day ranks behind any before it, however early that was.
    rank = pd.Series(np.where(lead >= 0, lead, 1000 * DAY - lead))
    best = rank.groupby([series.to_numpy(), days]).transform("min")
    return (rank == best).to_numpy()


def has_todays_step(starts: Ints, snapshot: Snapshot) -> bool:
    """Whether one issue has intervals, as long as those of the load that it is compared with."""
    gaps, step = np.diff(np.unique(starts)), pd.Timedelta(snapshot.config.forecast.step).value
    return bool(gaps.min() == step if len(gaps) else len(starts))


def standing_rows(snapshot: Snapshot, series: str, first: date, last: date) -> pd.DataFrame:
    """A series' forecasts that stood on the days from `first` to `last`, in order of time.

    They have the adjustments that were made before the load was known. The last columns,
    `model_mean` and `model_variance`, are the model's own.
    """
    origins = deciding_origins(snapshot, first, last)
    reached = {origin for origin in origins if snapshot.is_reached(series, origin)}
    plain = snapshot.archive.rows(series, [each for each in origins if each not in reached])
    tables = [_beside_the_models(plain, plain)]
    for issue in filter(None, map(snapshot.archived, sorted(reached))):
        table = as_they_stood(issue.table, issue.totals, snapshot.adjustments, issue.config)
        rows = issue.places.get(series, slice(0))
        # A copy, as a slice would keep the whole issue in memory.
        tables.append(_beside_the_models(table.iloc[rows], issue.table.iloc[rows]).copy())
    table = stacked(tables)
    if table.empty:
        return table
    starts, by_origin = nanoseconds(table["time"]), table.groupby("origin").indices.values()
    comparable = [rows for rows in by_origin if has_todays_step(starts[rows], snapshot)]
    table = table.take(np.concatenate([np.empty(0, int), *comparable]))
    days = days_of(table["time"])
    stood = has_stood(table["series"], days, table["origin"], snapshot.config.timezone)
    is_within = (day_number(first) <= days) & (days <= day_number(last))
    return table[stood & is_within].sort_values("time", ignore_index=True)


def _beside_the_models(table: pd.DataFrame, own: pd.DataFrame) -> pd.DataFrame:
    table = without_provenance(table).drop(columns=["model_mean", "adjustment"], errors="ignore")
    return table.assign(model_mean=own["mean"], model_variance=own["variance"])
