"""Which of an earlier training's forecasts a new training would only make again.

A forecast depends on no data after its target day. So under the same settings and code, a forecast
still holds if its target day lies before the first value that was changed, added or removed.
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

# A change reaches back this many days, as gaps in the weather are bridged to the hours after them.
_MARGIN_DAYS = 1
# Through the load's delay and the lags, a fit sees up to this many days before its window.
_DAYS_BEFORE_WINDOW = 60


def still_valid(
    earlier: State, state: State, gridded: GriddedHistory, start: pd.Timestamp
) -> dict[Conditions, Ledger]:
    """Each of the earlier ledgers, cut to the origins that hold for the new training's `state`.

    The two histories are compared from `start` on. `gridded` is the new one on its grid.
    """
    if earlier.origin > state.origin or not is_made_alike(earlier, state):
        return {}
    change = first_change(earlier.history, state.history, start, earlier.origin)
    change = min([change, *changed_outliers(earlier.lay_out(), gridded, state)])
    changed_day = day_number(change.tz_convert(state.settings.timezone).date())
    return {
        conditions: ledger.between(ledger.first_day, stop)
        for conditions, ledger in earlier.ledgers.items()
        if (stop := changed_day - conditions.ahead - _MARGIN_DAYS) > state.timetable.warm_up.start
    }


def is_made_alike(one: State, other: State) -> bool:
    """Whether two trainings differ in nothing but their origins and their data."""

    def recipe(state: State) -> tuple[object, ...]:
        settings = with_unit(state.settings, None).model_dump()
        return settings, state.correction, state.timetable.phase, state.code

    return recipe(one) == recipe(other)


def first_change(
    old: History, new: History, start: pd.Timestamp, end: pd.Timestamp
) -> pd.Timestamp:
    """The first time from `start` on at which two histories differ, or else `end`."""
    return pd.Timestamp(min([end.value, *_changes(old, new, start)]), tz="UTC")


def changed_outliers(old: GriddedHistory, new: GriddedHistory, state: State) -> pd.DatetimeIndex:
    """The times, as far back as the fits see, whose load is an outlier in only one of two grids.

    The same value can be judged otherwise if the history around it starts or ends elsewhere.
    """
    model, changed = state.settings.model, []
    oldest = state.timetable.warm_up.start - model.window_days - _DAYS_BEFORE_WINDOW
    for before, now in zip(old.outliers, new.outliers, strict=True):
        changed.append(np.setxor1d(old.grid.starts[before], new.grid.starts[now]))
    instants = np.concatenate(changed)
    return new.grid.times(instants[(instants >= oldest * DAY) | (model.window != "sliding")])


def _changes(old: History, new: History, start: pd.Timestamp) -> Iterator[int]:
    """For each kind of data in which two histories differ, the instants of the first difference."""
    kinds = ("load", "inputs", *VARIABLES, *FORECASTS)
    pairs = [(getattr(old, kind), getattr(new, kind)) for kind in kinds]
    for name in {*old.load_forecasts, *new.load_forecasts}:
        pairs.append((old.load_forecasts.get(name), new.load_forecasts.get(name)))
    for pair in pairs:
        before, now = (_columns(values, start) for values in pair)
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
    """The instants from `start` on that have a value, and then each column's values at them.

    The columns' names are left out. A renamed station or input makes other `Conditions` anyway.
    """
    if values is None:
        return []
    table = pd.DataFrame(values)
    if not isinstance(table.index, pd.DatetimeIndex):
        table = table.set_index("time").assign(issued=nanoseconds(table["issued"]))
    times, columns = nanoseconds(table.index), [table[name].to_numpy() for name in sorted(table)]
    kept = (times >= start.value) & np.any([pd.notna(each) for each in columns], axis=0)
    return [each[kept] for each in (times, *columns)]
