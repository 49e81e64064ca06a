"""Features of the user's other inputs."""

import numpy as np
import pandas as pd

from ridgecast.arrays import Floats, Ints
from ridgecast.features.terms.feature import Columns, plain

# The first days are averaged together. This must not exceed the days that a fit needs of an
# input (`LEAST_USABLE_DAYS`), or that mean would reach past its origin.
_TYPICAL_DAYS = 45


def input_columns(name: str, by_day: Floats, rows: Ints) -> Columns:
    """An input's features for some of its days, (days, slots), of which some are whole.

    A day that lacks it gets typical values and a mark, so it still teaches all the other terms.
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
    """Values (days, slots) with the mean of the last whole days in place of any other day."""
    is_whole = ~np.isnan(by_day.sum(axis=1))
    if is_whole.all():
        return by_day
    typical = pd.DataFrame(by_day[is_whole]).rolling(_TYPICAL_DAYS, 1).mean().to_numpy()
    last = np.maximum(np.cumsum(is_whole), min(_TYPICAL_DAYS, len(typical))) - 1
    return np.where(is_whole[:, None], by_day, typical[last])
