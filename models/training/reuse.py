"""Which of an earlier training's forecasts a new one would only make again.

A forecast depends on no data after its target day. So with the same settings, all those stay as
they are whose target days lie before the first value that has been changed, added or removed.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ridgecast.features.gridded_history import Conditions, GriddedHistory
from ridgecast.features.history import History
from ridgecast.local_time import DAY, day_number, nanoseconds
from ridgecast.models.ledger.ledger import Ledger
from ridgecast.models.training.state import State
from ridgecast.units import with_unit
from ridgecast.weather_variables import FORECASTS, VARIABLES

_MARGIN_DAYS = 1  # weather is smoothed, and its gaps are bridged, with the hours that follow
_REACH_DAYS = 60  # of the delay and the lags before a training window
_ROUNDING = 1e-5  # in standard deviations; a fit keeps its covariance in single precision


def still_valid(
    earlier: State, state: State, gridded: GriddedHistory, start: pd.Timestamp
) -> dict[Conditions, Ledger]:
    """The earlier forecasts that hold for a training on the data from `start` on."""
    if earlier.origin > state.origin or not is_made_alike(earlier, state):
        return {}
    change = first_change(earlier.history, state.history, start, earlier.origin)
    change = min([change, *new_verdicts(earlier.lay_out(), gridded, state)])
    changed_day = day_number(change.tz_convert(state.settings.timezone).date())
    return {
        conditions: ledger.between(ledger.first_day, stop)
        for conditions, ledger in earlier.ledgers.items()
        if (stop := changed_day - conditions.ahead - _MARGIN_DAYS) > state.timetable.warm_up.start
    }


def is_made_alike(one: State, other: State) -> bool:
    """Whether two trainings differ in nothing but their origins and their data."""
    recipes = [
        (
            with_unit(each.settings, None).model_dump(),
            each.correction,
            each.timetable.phase,
            each.code,
        )
        for each in (one, other)
    ]
    return recipes[0] == recipes[1]


def first_change(
    old: History, new: History, start: pd.Timestamp, end: pd.Timestamp
) -> pd.Timestamp:
    """The first time from `start` on at which two histories differ, or else `end`."""
    return pd.Timestamp(min([end.value, *_changes(old, new, start)]), tz="UTC")


def agree(earlier: Ledger, again: Ledger) -> bool:
    """Whether the last of the earlier forecasts has come out the same when it was made again.

    Anything else that shapes a fit, such as a new list of holidays, shows here.
    """
    day = earlier.stop_day - 1
    one, other = (each.between(day, day + 1) for each in (earlier, again))
    (mean, scale), (new_mean, new_scale) = ((e.main_mean, e.main_scale) for e in (one, other))
    if not (np.isfinite(scale).all() and np.isfinite(new_scale).all()):
        return False
    return bool(
        (np.maximum(abs(new_mean - mean), abs(new_scale - scale)) <= _ROUNDING * scale).all()
    )


def new_verdicts(old: GriddedHistory, new: GriddedHistory, state: State) -> pd.DatetimeIndex:
    """Where the same load is an outlier in only one. That depends on a history's start and end."""
    model, changed = state.settings.model, []
    oldest = state.timetable.warm_up.start - model.window_days - _REACH_DAYS
    for before, now in zip(old.outliers, new.outliers, strict=True):
        changed.append(np.setxor1d(old.grid.starts[before], new.grid.starts[now]))
    instants = np.concatenate(changed)
    return new.grid.times(instants[(instants >= oldest * DAY) | (model.window != "sliding")])


def _changes(old: History, new: History, start: pd.Timestamp) -> Iterator[int]:
    for part in ("load", "inputs", *VARIABLES, *FORECASTS):
        before, now = (_columns(getattr(each, part), start) for each in (old, new))
        if len(before) != len(now):
            yield start.value
        elif before:
            times = before[0], now[0]
            shared = min(map(len, times))
            differ = np.zeros(shared, bool)
            for one, other in zip(before, now, strict=True):
                one, other = one[:shared], other[:shared]
                differ |= (one != other) & (pd.notna(one) | pd.notna(other))
            first = differ.argmax() if differ.any() else shared
            yield from (each[first] for each in times if first < len(each))


def _columns(values: pd.Series | pd.DataFrame | None, start: pd.Timestamp) -> list[np.ndarray]:
    """The instants that have a value, and then each column. Names count through `Conditions`."""
    if values is None:
        return []
    table = pd.DataFrame(values)
    if not isinstance(table.index, pd.DatetimeIndex):
        table = table.set_index("time").assign(issued=nanoseconds(table["issued"]))
    times, columns = nanoseconds(table.index), [table[name].to_numpy() for name in sorted(table)]
    kept = (times >= start.value) & np.any([pd.notna(each) for each in columns], axis=0)
    return [each[kept] for each in (times, *columns)]
