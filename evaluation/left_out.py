"""What a score would be with the load that the quality checks left out.

A check cannot always tell a fault from a real collapse. Leaving such values out unsaid would
flatter a forecast just when it is at its worst.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from ridgecast.arrays import Floats, Ints
from ridgecast.config import Settings
from ridgecast.evaluation.scores import score
from ridgecast.features.time.resampling import grid_of, interval_means
from ridgecast.local_time import DAY, nanoseconds
from ridgecast.models.forecasts.day_forecast import PredictedDay
from ridgecast.phrases import counted
from ridgecast.units import DisplayUnit, in_megawatts

# The start of the name of each score that counts the left-out values.
WITH_THEM = "with_left_out_"


def left_out_load(screened: pd.Series, unscreened: pd.Series, settings: Settings) -> pd.Series:
    """The mean load as it came, of each forecast interval that lost a value to the checks.

    The index has the instants at which those intervals start.
    """
    is_lost = screened.isna().to_numpy() & unscreened.notna().to_numpy()
    if not is_lost.any():
        return pd.Series(index=np.empty(0, int), dtype=float)
    days = nanoseconds(screened.index[is_lost]) // DAY
    # The margins allow for the time zone and the two days that say how many readings to expect.
    grid = grid_of(screened, int(days[0]) - 3, int(days[-1]) + 2, settings)
    means = interval_means(screened.fillna(unscreened), grid, "load")
    lost = np.unique((nanoseconds(screened.index[is_lost]) - grid.starts[0]) // grid.step)
    return pd.Series(means[lost], grid.starts[lost]).dropna()


def restored(actual: Floats, starts: Ints, left_out: pd.Series | None) -> Floats:
    """The `actual` load of the intervals at `starts`, with the values of `left_out_load`."""
    if left_out is None or left_out.empty:
        return actual
    found = left_out.reindex(starts).to_numpy()
    return np.where(np.isnan(found), actual, found)


def restored_days(days: Sequence[PredictedDay], left_out: Mapping[str, pd.Series]) -> Floats:
    """The same for the rows of a backtest, in MW. A total's load is the sum of its parts'."""
    loads = []
    for day in days:
        load = day.actual
        if any(len(left_out.get(part.series, ())) for part in day.summands):
            load = np.zeros(len(day.starts))
            for part in day.summands:
                own = restored(part.actual, part.starts, left_out.get(part.series))
                load[np.searchsorted(day.starts, part.starts)] += own
        loads.append(load)
    return np.concatenate(loads)


def left_out_scores(table: pd.DataFrame, whole_load: Floats) -> dict[str, float]:
    """How many of a table's rows were `left_out`, and if any were, its scores with them, in MW.

    `whole_load` (rows,) is the restored load of its rows, in MW.
    """
    table = in_megawatts(table)
    differs = ~np.isnan(whole_load) & ~np.isclose(whole_load, table["actual"], rtol=1e-9, atol=0)
    if not differs.any():
        return {"left_out": 0}
    scores = score(table.assign(actual=whole_load))
    return {"left_out": int(differs.sum())} | {WITH_THEM + key: scores[key] for key in scores}


def left_out_lines(scores: Mapping[str, float], unit: str | None = None) -> list[str]:
    """A sentence on the values that some scores left out, or none if there are none."""
    if not (count := int(scores.get("left_out", 0))):
        return []
    if WITH_THEM + "mape" in scores:
        mape = scores[WITH_THEM + "mape"]
        error = f"MAPE is {mape:,.{0 if mape >= 10 else 2}f}%"
    else:
        mae = scores[WITH_THEM + "mae"]
        shown = DisplayUnit.suiting(mae, unit)
        mae *= shown.per_megawatt
        error = f"MAE is {mae:,.{'0f' if mae >= 100 else '3g'}} {shown.load}"
    verb, them = ("is", "it") if count == 1 else ("are", "them")
    return [
        f"{counted(count, 'value')} that the checks left out {verb} not scored; with {them} the "
        f"{error}."
    ]
