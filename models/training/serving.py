"""Forecasts of a trained model, for which the engine goes on from where the training stopped."""

import numpy as np
import pandas as pd

from ridgecast.arrays import Ints
from ridgecast.errors import HistoryError
from ridgecast.features.gridded_history import Conditions, GriddedHistory
from ridgecast.features.history import History
from ridgecast.features.time.spans import USUAL_DAYS
from ridgecast.features.what_if import WhatIf
from ridgecast.local_time import day_number
from ridgecast.models.engine.issuing import issue, run_models
from ridgecast.models.engine.origin_plan import Plan, plan_for_origin, plan_for_targets
from ridgecast.models.engine.rolling import ModelRun
from ridgecast.models.engine.what_if import issue_what_if
from ridgecast.models.forecasts.day_forecast import long_table
from ridgecast.models.forecasts.forecast import Forecast
from ridgecast.models.forecasts.notes import notes_on
from ridgecast.models.ledger.ledger import Ledger
from ridgecast.models.training.state import State
from ridgecast.models.training.training_data import REVISABLE, with_present_calendar


def forecast_from(
    state: State, history: History, origin: pd.Timestamp, what_if: WhatIf | None = None
) -> Forecast:
    """The forecast from one origin. `history` is the training's own, with all that came since."""
    _require_trained_by(state, origin)
    gridded = state.lay_out(history, day_number(origin.date()))
    plan = plan_for_origin(gridded, state.timetable, origin)
    runs = _run(state, gridded, plan)
    if what_if:
        days, notes = issue_what_if(gridded, plan, runs, what_if)
    else:
        days, notes = issue(gridded, plan, runs), []
    notes += notes_on(gridded, days)
    if len(with_present_calendar(state.fits, gridded)) < len(state.fits):
        notes.append("The calendar has changed since the training, so the model was refitted.")
    return Forecast(days, state.settings.forecast, notes)


def replay_days(state: State, history: History, targets: Ints) -> pd.DataFrame:
    """The backtest table, in MW, of some target days."""
    gridded = state.lay_out(history, int(targets[-1]))
    plan = plan_for_targets(gridded, state.timetable, targets)
    first = min(
        gridded.origins(days, basis.conditions.issue_minute)[0] for basis, days in plan.days.items()
    )
    _require_trained_by(state, gridded.grid.times(np.array([first]))[0])
    days = issue(gridded, plan, _run(state, gridded, plan))
    return long_table(days, state.settings.forecast.quantiles)


def _run(state: State, gridded: GriddedHistory, plan: Plan) -> dict[Conditions, ModelRun]:
    """The engine fits whatever the state lacks, such as the model for a day with late load."""
    fits = with_present_calendar(state.fits, gridded)

    def is_settled(ledger: Ledger) -> bool:
        """A fit is made again if revised load may have a say in the level that it is at."""
        revisable = (state.day - REVISABLE.days - USUAL_DAYS) * gridded.grid.slots
        return not (ledger.level_start >= revisable).any()

    saved = {
        # The training's own origin is forecast again, as its last load may have been revised.
        conditions: ModelRun(
            ledger.between(ledger.first_day, state.day),
            {state.day: fits[conditions]} if conditions in fits and is_settled(ledger) else {},
        )
        for conditions, ledger in state.ledgers.items()
    }
    return run_models(gridded, plan, saved)


def _require_trained_by(state: State, origin: pd.Timestamp) -> None:
    if origin < state.origin:
        raise HistoryError(
            f"the model has seen data up to {state.origin:%Y-%m-%d %H:%M}, after the "
            f"origin {origin:%Y-%m-%d %H:%M}. Fit it as of that origin or an earlier one."
        )
