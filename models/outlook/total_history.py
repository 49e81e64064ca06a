"""The past load of a total, counted as its forecasts count their parts."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np
import pandas as pd

from ridgecast.arrays import Flags
from ridgecast.config.portfolio import Membership
from ridgecast.config.settings import Settings
from ridgecast.errors import NoLoadYetError
from ridgecast.features.gridded_history import GriddedHistory
from ridgecast.features.history import History
from ridgecast.features.time.periods import IGNORED
from ridgecast.local_time import day_number, zoned_times
from ridgecast.models.forecasts.day_forecast import PredictedDay
from ridgecast.models.members.catalogue import lay_out

# Gives a series' history by its name. It raises a NoLoadYetError for one that has no load.
HistoryOf: TypeAlias = Callable[[str], History]
# A period of peak days ends at most this many days after any of its days.
_LONGEST_PERIOD = 366


def total_history(
    days: Sequence[PredictedDay], parts: Iterable[str], history_of: HistoryOf, settings: Settings
) -> History:
    """The history behind a total's forecast `days`. Only one part's is in memory at a time.

    A part adds nothing before its load begins, outside its membership, or at times at which it is
    not logged. Any other gap in a part is one in the total. The weather is that of the part that
    had used the most energy by the first origin.
    """
    first_origin = min(day.origin for day in days)
    last_day = max(day.target_day for day in days) + _LONGEST_PERIOD
    load, largest, most_energy = pd.Series(index=np.empty(0, int), dtype=float), None, -np.inf
    for name in parts:
        try:
            gridded = lay_out(history_of(name), settings.for_series(name), last_day)
        except NoLoadYetError:
            continue
        own = _counted_load(gridded, settings.membership.get(name, Membership()))
        load = load.add(own, fill_value=0)
        if (energy := own[np.isfinite(own) & (own.index < first_origin)].abs().sum()) > most_energy:
            largest, most_energy = gridded.history, energy
    if largest is None:
        raise NoLoadYetError(f"no part of {days[0].series} has load.")
    load = load.where(np.isfinite(load))
    load = load.loc[load.first_valid_index() : load.last_valid_index()]
    load.index = zoned_times(load.index.to_numpy(), settings.timezone)
    return replace(largest, load=load, name=days[0].series, inputs=None, load_forecasts={})


def is_expected(gridded: GriddedHistory) -> Flags:
    """(intervals,) where the meter should log. A day that is not learnt from has a peak too."""
    grid = gridded.grid
    return gridded.is_due[grid.cell_of] | (gridded.calendar.period == IGNORED)[grid.day_of]


def _counted_load(gridded: GriddedHistory, membership: Membership) -> pd.Series:
    """A part's load by instant: NaN where it adds nothing, and infinite where it is missing."""
    grid, is_found = gridded.grid, ~np.isnan(gridded.actual)
    is_missing = ~is_found & is_expected(gridded) & np.logical_or.accumulate(is_found)
    days = grid.days[grid.day_of]
    counts = (day_number(membership.first_day) <= days) & (days <= day_number(membership.last_day))
    return pd.Series(np.where(is_missing, np.inf, gridded.actual), grid.starts).where(counts)
