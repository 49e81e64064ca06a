"""A training's validation: the calibrated forecasts of its warm-up, beside the load that came."""

import numpy as np
import pandas as pd

from ridgecast.local_time import local_instants, nanoseconds
from ridgecast.models.engine.basis import Basis
from ridgecast.models.engine.issuing import issue
from ridgecast.models.engine.origin_plan import Plan
from ridgecast.models.engine.rolling import ModelRun
from ridgecast.models.forecasts.day_forecast import long_table, stacked
from ridgecast.models.training.state import State, Validated


def validate(state: State) -> Validated:
    """The whole validation. Only the origins that the state has no rows for are worked out."""
    done = state.validated
    if done and done.stop_day >= state.day:
        return done
    gridded, origins, runs = state.lay_out(), {}, {}
    for conditions, ledger in state.of_own_days(state.ledgers).items():
        days = ledger.first_day + np.flatnonzero(ledger.is_scored)
        days = days[days <= state.day - gridded.days_until_known(conditions)]
        origins[Basis(conditions, conditions)] = days[days >= done.stop_day] if done else days
        runs[conditions] = ModelRun(ledger.with_actuals(gridded, conditions))
    issued = issue(gridded, Plan(state.timetable, origins), runs)
    rows = long_table(issued, state.settings.forecast.quantiles)
    return Validated(stacked([done.rows, rows]) if done else rows, state.day)


def validated_before(earlier: State, state: State, stop_day: int) -> Validated | None:
    """The rows of an earlier validation that a new one can take over, up to before `stop_day`."""
    if not earlier.validated or earlier.validated.rows.empty:
        return None
    rows, stop_day = earlier.validated.rows, min(stop_day, earlier.validated.stop_day)
    days = np.array([state.timetable.warm_up.start, stop_day])
    first, stop = local_instants(days, 0, state.settings.timezone)
    origins = nanoseconds(rows["origin"])
    kept: pd.DataFrame = rows[(origins >= first) & (origins < stop)]
    return Validated(kept.assign(series=state.history.name).reset_index(drop=True), stop_day)
