"""Whether an input on a target day lies where a fit can be trusted with it."""

import numpy as np

from ridgecast.arrays import Flags, Ints
from ridgecast.features.gridded_history import GriddedHistory
from ridgecast.features.outliers import range_width

# An input has a linear effect, which is trusted up to this share of its range's width beyond it.
_INPUT_MARGIN = 0.5


def is_in_range(gridded: GriddedHistory, name: str, rows: Ints, fit_days: Ints) -> Flags:
    """(origins,) whether an input has no gaps on the target days, whose `rows` are given.

    It must also not lie far outside the range that it had before each origin's fit.
    """
    values, known = gridded.by_day(gridded.inputs[name]), fit_days - gridded.grid.first_day - 1
    low = np.fmin.accumulate(values.min(axis=1))[known]
    high = np.fmax.accumulate(values.max(axis=1))[known]
    margin = _INPUT_MARGIN * range_width(low, high)
    return (values[rows].min(axis=1) >= low - margin) & (values[rows].max(axis=1) <= high + margin)
