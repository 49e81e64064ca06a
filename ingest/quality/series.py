"""From a series' stored rows to its screened values.

A value is judged at its own step, with the rest of the series as context. So what is made of it
never depends on the step of a later file.
"""

import math
from collections.abc import Callable, Set
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pandas as pd

from ridgecast.ingest.merging import Merged, merge, rows_at, unsorted
from ridgecast.ingest.quality.cadences import Cadences
from ridgecast.ingest.quality.checkpoints import Checkpoint
from ridgecast.ingest.quality.declared import Announced, DeclaredDays
from ridgecast.ingest.quality.screening import Screened, ScreenedLoad, screen_load
from ridgecast.ingest.quality.steps import ends, with_steps_as_known
from ridgecast.origins import Judges


def known_load(rows: pd.DataFrame, judges: Judges) -> pd.DataFrame:
    """The rows of load that had arrived by `judges.as_of`, each at the step known for it."""
    rows = with_steps_as_known(rows, judges, intervals=True)
    if judges.as_of is None:
        return rows
    last_known = math.floor((judges.as_of - judges.delay).timestamp())
    return rows_at(rows, np.flatnonzero(ends(rows) <= last_known))


def screened_load(
    rows: pd.DataFrame,
    judges: Judges,
    wanted_step: timedelta,
    first_origin: pd.Timestamp | None = None,
    off: Set[str] = frozenset(),
    declared: DeclaredDays | None = None,
    checkpoint: Checkpoint | None = None,
    announced: Announced | None = None,
) -> ScreenedLoad:
    """Merge and screen the rows from `known_load`, and bring them to the series' cadence."""
    cadences = Cadences(rows, judges, off)
    if not cadences.own:
        return ScreenedLoad(pd.Series(dtype=float), cadences.faults, pd.Series(dtype=float))
    cadence = cadences.of_series(wanted_step)
    series = cadences.merged_at(cadence)
    faults = cadences.faults + series.faults + cadences.step_changes(cadence)
    context = judges, first_origin, off, declared, checkpoint, announced
    if cadences.own.keys() == {cadence}:
        load = screen_load(series, *context)
        return load._replace(faults=faults + load.faults)
    both = np.full((2, len(series.rows)), np.nan)  # screened and unscreened
    for source, own in enumerate(cadences.own):
        merged = series if own == cadence else cadences.merged_at(own)
        view = replace(merged, faults=[])
        load = screen_load(view, *context)
        faults += load.faults
        for row, values in enumerate((load.values, load.unscreened)):
            if own != cadence:
                means = cadences.restep(merged.rows.assign(value=values.to_numpy()), cadence)
                values = means.set_index("time")["value"].reindex(series.times)
            both[row] = np.where(series.rows["source"] == source, values.to_numpy(), both[row])
    times = series.times.tz_convert(judges.timezone)
    return ScreenedLoad(pd.Series(both[0], times), faults, pd.Series(both[1], times))


def screened_readings(
    rows: pd.DataFrame, judges: Judges, screen: Callable[..., Screened], off: Set[str]
) -> Screened:
    """Merge and screen instants, which can stand side by side whatever their steps."""
    merged, faults = merge(with_steps_as_known(rows, judges, intervals=False), off)
    faults += unsorted(rows)
    values = np.full(len(merged), np.nan)
    for step in merged["step_seconds"].unique():
        judged = merged["step_seconds"].to_numpy() == step
        view = Merged(merged.assign(judged=judged), pd.Timedelta(seconds=int(step)), [])
        screened, found = screen(view, judges, off)
        values, faults = np.where(judged, screened.to_numpy(), values), faults + found
    times = pd.DatetimeIndex(merged["time"]).tz_convert(judges.timezone)
    return Screened(pd.Series(values, times), faults)
