"""The energy and the peak that came in each calendar month."""

import numpy as np
import pandas as pd

from ridgecast.features.time.spans import NEARLY_ALL


def actual_months(load: pd.Series, hours: float) -> pd.DataFrame:
    """The `month`, `quantity` and `actual` value of each month that has nearly all of its load.

    `load` has a value or NaN for every interval of whole months, each of `hours`, on the local
    clock. The few missing intervals count at their month's mean.
    """
    clock = pd.DatetimeIndex(load.index).tz_localize(None)
    by_month = load.groupby(np.datetime_as_string(clock.to_numpy(), "M"))
    table = pd.DataFrame(
        {"energy": by_month.mean() * by_month.size() * hours, "peak": by_month.max()}
    )
    table = table[by_month.count() >= NEARLY_ALL * by_month.size()]
    return table.rename_axis(index="month", columns="quantity").stack().reset_index(name="actual")
