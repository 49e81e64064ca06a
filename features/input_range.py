"""Whether an input on a target day lies where a fit can be trusted with it."""

import numpy as np
import pandas as pd

from ridgecast.arrays import Flags, Floats, Ints
from ridgecast.features.gridded_history import GriddedHistory
from ridgecast.features.outliers import range_width

# A linear effect is trusted up to this share of its variable's range beyond that range.
TRUSTED_MARGIN = 0.5


def is_in_range(gridded: GriddedHistory, name: str, rows: Ints, fit_days: Ints) -> Flags:
    """(origins,) whether an input has no gaps on the target days, whose `rows` are given.

    It must also not lie far outside the range that it had in the window of each origin's fit.
    """
    values = gridded.by_day(gridded.inputs[name])
    learnt, last = _with_load(gridded, values), fit_days - gridded.grid.first_day - 1
    low, high = (
        pd.Series(getattr(learnt, end)(axis=1)).rolling(gridded.window_days, 1).agg(end).to_numpy()
        for end in ("min", "max")
    )
    low, high = low[last], high[last]
    margin = TRUSTED_MARGIN * range_width(low, high)
    return (values[rows].min(axis=1) >= low - margin) & (values[rows].max(axis=1) <= high + margin)


def is_unlearnt(gridded: GriddedHistory, name: str, day: int, target_day: int) -> Flags:
    """(slots,) where an input on a target day is unlike its values at that time before `day`.

    Each time of day has its own regression, which learns nothing from the input at other times.
    """
    values, stop = gridded.by_day(gridded.inputs[name]), day - gridded.grid.first_day
    learnt = _with_load(gridded, values)[max(stop - gridded.window_days, 0) : stop]
    low, high = (each.reduce(learnt, initial=np.nan) for each in (np.fmin, np.fmax))
    own = values[target_day - gridded.grid.first_day]
    nearest = own.clip(low, high)
    return (np.abs(own - nearest) > TRUSTED_MARGIN * (high - low)) & ~np.isclose(own, nearest)


def _with_load(gridded: GriddedHistory, values: Floats) -> Floats:
    """An input (days, slots) with NaN on the days that have no load to learn its effect from."""
    return np.where(gridded.has_load[:, None], values, np.nan)
