"""The past load of a total, counted as its forecasts count their parts."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np
import pandas as pd

from ridgecast.arrays import Flags
from ridgecast.config.settings import Settings
from ridgecast.errors import NoLoadYetError
from ridgecast.features.gridded_history import GriddedHistory
from ridgecast.features.history import History
from ridgecast.features.time.periods import IGNORED
from ridgecast.local_time import zoned_times
from ridgecast.models.forecasts.day_forecast import PredictedDay
from ridgecast.models.members.catalogue import lay_out
from ridgecast.models.outlook.summing import counts_on

# Gives a series' history by its name. It raises a NoLoadYetError for one that has no load.
HistoryOf: TypeAlias = Callable[[str], History]
# A period of peak days ends at most this many days after any of its days.
_LONGEST_PERIOD = 366
# Many meters always have some gaps. The total counts as known if they are at most this share of it.
_MOST_FILLED = 0.02


def total_history(
    days: Sequence[PredictedDay], parts: Iterable[str], history_of: HistoryOf, settings: Settings
) -> History:
    """The history behind a total's forecast `days`. Only one part's is in memory at a time.

    A part adds nothing before its load begins, outside its membership, or at times at which it is
    not logged. Its other gaps are filled from its earlier days, and are gaps in the total only if
    they are a notable share of it. The weather is that of the part that
    had used the most energy by the first origin.
    """
    first_origin = min(day.origin for day in days)
    last_day = max(day.target_day for day in days) + _LONGEST_PERIOD
    sums, largest, most_energy = (
        pd.DataFrame(columns=["load", "filled"], dtype=float),
        None,
        -np.inf,
    )
    for name in parts:
        try:
            gridded = lay_out(history_of(name), settings.for_series(name), last_day)
        except NoLoadYetError:
            continue
        own = _counted_load(gridded, settings)
        sums = sums.add(own, fill_value=0)
        if (energy := own["load"][own.index < first_origin].abs().sum()) > most_energy:
            largest, most_energy = gridded.history, energy
    if largest is None:
        raise NoLoadYetError(f"no part of {days[0].series} has load.")
    load = sums["load"].where(sums["filled"] <= _MOST_FILLED * sums["load"].abs())
    load = load.loc[load.first_valid_index() : load.last_valid_index()]
    load.index = zoned_times(load.index.to_numpy(), settings.timezone)
    return replace(largest, load=load, name=days[0].series, inputs=None, load_forecasts={})


def is_expected(gridded: GriddedHistory) -> Flags:
    """(intervals,) where the meter should log. A day that is not learnt from has a peak too."""
    grid = gridded.grid
    return gridded.is_due[grid.cell_of] | (gridded.calendar.period == IGNORED)[grid.day_of]


def _counted_load(gridded: GriddedHistory, settings: Settings) -> pd.DataFrame:
    """By instant, a part's `load` with its gaps filled, and the size of what was `filled` in.

    It has no rows where it adds nothing.
    """
    grid, is_found = gridded.grid, ~np.isnan(gridded.actual)
    is_missing = ~is_found & is_expected(gridded) & np.logical_or.accumulate(is_found)
    stand_ins = gridded.without_gaps(gridded.by_cell(gridded.actual))[grid.cell_of]
    load = np.where(is_missing, stand_ins, gridded.actual)
    # A stand-in of zero must not pass for certain, so a gap counts as the part's usual size too.
    usual = pd.Series(np.abs(gridded.actual)).expanding().mean().to_numpy()
    filled = np.where(is_missing, np.maximum(np.abs(stand_ins), usual), 0)
    counts = counts_on(settings, gridded.history.name, grid.days[grid.day_of]) & ~np.isnan(load)
    return pd.DataFrame({"load": load, "filled": filled}, grid.starts)[counts]
