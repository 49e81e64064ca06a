"""Forecasts of a trained model, which is carried on from its origin to later ones."""

from collections.abc import Mapping
from functools import cache

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from ridgecast.arrays import Ints
from ridgecast.errors import HistoryError
from ridgecast.features.conditions import require_fresh
from ridgecast.features.design import build_design
from ridgecast.features.gridded_history import Conditions, GriddedHistory
from ridgecast.features.history import History
from ridgecast.local_time import day_number
from ridgecast.models.engine import origin_plan
from ridgecast.models.engine.basis import bases_at
from ridgecast.models.engine.guard import guarded_day
from ridgecast.models.engine.rolling import Track, roll, training_design
from ridgecast.models.forecasts.day_forecast import long_table
from ridgecast.models.forecasts.forecast import Forecast
from ridgecast.models.forecasts.notes import notes_on
from ridgecast.models.ledger.calibrating.calibrator import Calibrator
from ridgecast.models.ledger.revising.revision import Revision
from ridgecast.models.members.catalogue import MODELS
from ridgecast.models.members.contract import LOOK_BACK_DAYS, Fitted, Prediction
from ridgecast.models.members.short_ridges import SHORT_MEMORY_DAYS
from ridgecast.models.training.state import State
from ridgecast.models.training.training_data import with_present_calendar


def forecast_from(state: State, history: History, origin: pd.Timestamp) -> Forecast:
    """`history` is the whole of it, with the training's own."""
    _require_trained_by(state, origin)
    day = day_number(origin.date())
    gridded = state.lay_out(history, day)
    minute, aheads = origin_plan.task_at(gridded, origin)
    require_fresh(gridded, day, minute)

    fits = with_present_calendar(state.fits, gridded)
    days, fit_days, as_known = np.array([day]), np.array([state.day]), origin.value

    @cache
    def advance(conditions: Conditions, as_of: int | None) -> tuple[Track, Prediction]:
        return _advance(state, gridded, fits, conditions, day, as_of)

    forecasts, predictions = [], []
    for ahead in aheads:
        [basis] = bases_at(gridded, ahead, days, fit_days, minute, as_known)
        track, prediction = advance(basis.model, None if basis.witness else as_known)
        rolled = track.rolled
        if basis.witness:
            tracks = {each: advance(each, None)[0] for each in basis.models}
            revision = Revision(gridded, basis, tracks, days, as_known)
            [(_, rolled)], prediction = revision.runs(), revision.explained(prediction)
        calibrator = Calibrator(gridded, basis.conditions, rolled)
        forecasts.append(guarded_day(gridded, calibrator, day, origin.value))
        predictions.append(prediction)
    notes = notes_on(gridded, forecasts)
    if len(fits) < len(state.fits):
        notes.append("The calendar has changed since the training, so the model was refitted.")
    return Forecast(forecasts, state.settings.forecast, notes, predictions)


def replay_days(state: State, history: History, targets: Ints) -> pd.DataFrame:
    """The backtest table, in MW, of the target days."""
    gridded = state.lay_out(history, int(targets[-1]))

    def fit_day_of(days: Ints) -> Ints:
        return np.full(len(days), state.day)

    planned = origin_plan.plan(gridded, targets, fit_day_of)
    first = min(gridded.origins(d, b.conditions.issue_minute)[0] for b, d in planned.items())
    _require_trained_by(state, gridded.grid.times(np.array([first]))[0])
    fits = with_present_calendar(state.fits, gridded)
    tracks = {
        conditions: _advance(state, gridded, fits, conditions, int(days[-1]))[0]
        for conditions, days in origin_plan.models_of(planned, fit_day_of).items()
    }
    issued = origin_plan.issue(gridded, planned, tracks)
    return long_table(issued, state.settings.forecast.quantiles)


def _require_trained_by(state: State, origin: pd.Timestamp) -> None:
    if origin < state.origin:
        raise HistoryError(
            f"the model has seen data up to {state.origin:%Y-%m-%d %H:%M}, after the "
            f"origin {origin:%Y-%m-%d %H:%M}. Fit it as of that origin or an earlier one."
        )


def _advance(
    state: State,
    gridded: GriddedHistory,
    fits: Mapping[Conditions, Fitted],
    conditions: Conditions,
    day: int,
    as_of: int | None = None,
) -> tuple[Track, Prediction]:
    """The forecasts under some conditions, carried from the fit on to the origin of `day`."""
    fit_day, model = state.day, state.settings.model
    rolled, fitted = state.rolled.get(conditions), fits.get(conditions)
    if rolled is None:
        track = roll(gridded, conditions, state.timetable, np.array([fit_day]))
        rolled, fitted = track.rolled, track.last_fit
    elif fitted is None:
        # A baseline is stored as its errors and its data; one refit restores it.
        design = training_design(gridded, conditions, fit_day, fit_day + 1)
        fitted = MODELS[model.name].learner(design, model).fit(fit_day)
    look_back = SHORT_MEMORY_DAYS if model.is_blend else LOOK_BACK_DAYS
    start = fit_day - gridded.days_to_learn(conditions) - look_back
    design = build_design(gridded, conditions, start, day + 1, as_of)
    rolled = rolled.between(rolled.first_day, day + 1)
    with threadpool_limits(1, "blas"):
        prediction = fitted.predict(design, day + 1, with_parts=True)
        prediction = rolled.record(design, model, fit_day, prediction)
    return Track(rolled, {fit_day: fitted}), prediction
