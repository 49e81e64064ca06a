"""Features of the user's other inputs."""

import numpy as np
import pandas as pd

from ridgecast.arrays import Floats, Ints
from ridgecast.features.terms.feature import Columns, plain
from ridgecast.features.time.spans import USUAL_DAYS


def input_columns(name: str, by_day: Floats, rows: Ints) -> Columns:
    """The features of an input (days, slots) on the target days, whose `rows` (origins,) are given.

    A day that has gaps gets typical values and an indicator, so that the other coefficients can
    still be learnt from it. At least one day must have no gaps.
    """
    is_whole = ~np.isnan(by_day.sum(axis=1))
    values = with_typical_days(by_day)[rows]
    named = {
        f"input {name}": values,
        f"input {name}, day's mean": values.mean(axis=1, keepdims=True),
        f"input {name}, missing": 1.0 * ~is_whole[rows, None],
    }
    return plain("inputs", named)


def with_typical_days(by_day: Floats) -> Floats:
    """In values (days, slots), replace each day with gaps by the mean of the last whole days."""
    is_whole = ~np.isnan(by_day.sum(axis=1))
    if is_whole.all():
        return by_day
    typical = pd.DataFrame(by_day[is_whole]).rolling(USUAL_DAYS, 1).mean().to_numpy()
    # The days before the first whole one take that, which any fit that uses the variable has seen.
    last = np.maximum(np.cumsum(is_whole), 1) - 1
    return np.where(is_whole[:, None], by_day, typical[last])
