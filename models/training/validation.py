"""A training's validation: the calibrated forecasts of its own run, beside the load that came."""

import numpy as np
import pandas as pd

from ridgecast.local_time import local_instants, nanoseconds
from ridgecast.models.engine import origin_plan
from ridgecast.models.engine.basis import Basis
from ridgecast.models.engine.rolling import Track
from ridgecast.models.forecasts.day_forecast import long_table, stacked
from ridgecast.models.training.state import State, Validated


def validate(state: State) -> Validated:
    """The whole validation. Only the origins that the state has no rows for are worked out."""
    done = state.validated
    if done and done.stop_day >= state.day:
        return done
    gridded, planned, tracks = state.lay_out(), {}, {}
    for conditions, rolled in state.of_own_days(state.rolled).items():
        days = rolled.first_day + np.flatnonzero(rolled.is_scored)
        days = days[days <= state.day - gridded.days_to_learn(conditions)]
        planned[Basis(conditions, conditions)] = days[days >= done.stop_day] if done else days
        tracks[conditions] = Track(rolled, {})
    issued = origin_plan.issue(gridded, planned, tracks)
    rows = long_table(issued, state.settings.forecast.quantiles)
    return Validated(stacked([done.rows, rows]) if done else rows, state.day)


def validated_before(earlier: State, state: State, stop_day: int) -> Validated | None:
    """The rows that an earlier training has for a new one's origins before `stop_day`."""
    if not earlier.validated or earlier.validated.rows.empty:
        return None
    rows, stop_day = earlier.validated.rows, min(stop_day, earlier.validated.stop_day)
    days = np.array([state.timetable.warm_up.start, stop_day])
    first, stop = local_instants(days, 0, state.settings.timezone)
    origins = nanoseconds(rows["origin"])
    kept: pd.DataFrame = rows[(origins >= first) & (origins < stop)]
    return Validated(kept.assign(series=state.history.name).reset_index(drop=True), stop_day)
