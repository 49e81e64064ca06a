"""A training: the fits at one origin, and the warm-up before it whose errors calibrate them."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ridgecast.config.settings import LONGEST_WARM_UP_DAYS, Settings
from ridgecast.features.conditions import is_fresh, require_a_day, require_fresh, usual_conditions
from ridgecast.features.gridded_history import Conditions, GriddedHistory
from ridgecast.features.history import History
from ridgecast.local_time import day_number
from ridgecast.models.engine import origin_plan
from ridgecast.models.engine.basis import same_day_minute
from ridgecast.models.engine.rolling import ModelRun, roll
from ridgecast.models.ledger.calibrating.calibration import MEMORY_DAYS
from ridgecast.models.ledger.ledger import Ledger
from ridgecast.models.members.catalogue import lay_out
from ridgecast.models.members.slot_ridge.fit import RidgeFit
from ridgecast.models.training.reuse import (
    changed_outliers,
    first_change,
    is_made_alike,
    still_valid,
)
from ridgecast.models.training.state import State
from ridgecast.models.training.training_data import EVER
from ridgecast.models.training.validation import validated_before

# A model keeps this many days of data before its oldest training window. Lags need them, and so do
# the running means of temperature, to forget where they started.
_LEAD_IN_DAYS = 150
# It keeps weather and inputs for this long after its origin, which is past any target day.
_KNOWN_AHEAD = pd.Timedelta(days=9)


def train(
    history: History,
    settings: Settings,
    origin: pd.Timestamp,
    earlier: State | None = None,
    warm_up_epoch: int = 0,
) -> State:
    """Train on what was known at the origin.

    The forecasts of an `earlier` training's warm-up are taken over as far as they still hold. The
    result is the same without them, but takes longer.
    """
    day = day_number(origin.date())
    if not history.load[history.load.index < origin].count():
        require_a_day(lay_out(history, settings, day), day)  # Its error says when load starts.
    known = history.between(EVER, origin, _KNOWN_AHEAD)
    state = State(settings, known, origin, {}, {}, warm_up_epoch=warm_up_epoch)
    gridded = state.lay_out()
    minute = gridded.issue_minute
    if len(gridded.issue_minutes) > 1 and not is_fresh(gridded, np.array([day]), minute)[0]:
        minute = max(60 * origin.hour + origin.minute, minute)  # The load may have come since.
    require_fresh(gridded, day, minute)

    state, gridded = _without_old_data(state, gridded)
    reusable = still_valid(earlier, state, gridded, _kept_from(state)) if earlier else {}
    # For each model, the day before which the earlier validation's origins hold, or else 0.
    validated_until = []
    for conditions in _usual_models(gridded, day):
        run, reused = _run_to_origin(gridded, conditions, state, reusable.get(conditions))
        state.ledgers[conditions] = run.ledger
        if isinstance(fit := run.fits.get(day), RidgeFit):
            state.fits[conditions] = fit
        validated_until.append(
            reused.stop_day - gridded.days_until_known(conditions) if reused else 0
        )
    if earlier and min(validated_until):
        return replace(state, validated=validated_before(earlier, state, min(validated_until)))
    return state


def _run_to_origin(
    gridded: GriddedHistory, conditions: Conditions, state: State, reusable: Ledger | None
) -> tuple[ModelRun, Ledger | None]:
    """One model's run, and the earlier ledger if the run rests on it.

    The last forecast of that ledger is made again. Should it come out otherwise, something has
    changed that the data does not show, and the run starts from nothing.
    """
    origins = np.array([state.day])
    # What was made of a change of level depends on where the warm-up began.
    if reusable and np.isnan(reusable.level_start).all():
        start = ModelRun(reusable.between(reusable.first_day, reusable.stop_day - 1))
        run = roll(gridded, conditions, state.timetable, origins, start)
        if _last_forecast_agrees(reusable, run.ledger):
            return run, reusable
    return roll(gridded, conditions, state.timetable, origins), None


def _last_forecast_agrees(earlier: Ledger, again: Ledger) -> bool:
    """Whether the last forecast of the earlier ledger is the same in the new one, but for rounding.

    Anything besides the data that shapes a fit, such as a new list of holidays, shows here.
    """
    old, new = (each.between(earlier.stop_day - 1, earlier.stop_day) for each in (earlier, again))
    changes = np.abs([new.mean - old.mean, new.scale - old.scale])
    return bool((changes <= 1e-5 * old.scale).all())


def is_repeated(earlier: State, settings: Settings, history: History) -> bool:
    """Whether training on this history, at the earlier origin, would give the same validation."""
    again = State(settings, history, earlier.origin, {}, {}, warm_up_epoch=earlier.warm_up_epoch)
    if not is_made_alike(earlier, again):
        return False
    cutoff = earlier.origin - settings.forecast.load_delay
    change = first_change(earlier.history, history, _kept_from(earlier), cutoff)
    return change.tz_convert(settings.timezone).date() == cutoff.date()


def _without_old_data(state: State, gridded: GriddedHistory) -> tuple[State, GriddedHistory]:
    """The state and its grid without the data that no fit needs.

    A value is no outlier if the load has ever held such a level. So all the data stays if cutting
    it would change which values are outliers.
    """
    start = _first_needed(state)
    if state.history.load.index[0] >= start:
        return state, gridded
    shorter = replace(state, history=state.history.between(start, state.origin, _KNOWN_AHEAD))
    recent = shorter.lay_out()
    return (shorter, recent) if changed_outliers(gridded, recent, state).empty else (state, gridded)


def _kept_from(state: State) -> pd.Timestamp:
    """The time from which a training has kept all the data that it was given."""
    start = _first_needed(state)
    return EVER if state.history.load.index[0] < start else start


def _first_needed(state: State) -> pd.Timestamp:
    """The time of the oldest data that any of a training's fits can need.

    With periods or ignored days there is no such limit, as lags go back to the last like day.
    """
    model, calendar = state.settings.model, state.settings.calendar
    if model.window != "sliding" or calendar.periods or calendar.ignore:
        return EVER
    warm_up = MEMORY_DAYS + LONGEST_WARM_UP_DAYS
    return state.origin - pd.Timedelta(days=warm_up + model.window_days + _LEAD_IN_DAYS)


def _usual_models(gridded: GriddedHistory, day: int) -> list[Conditions]:
    """A model for each day ahead, and with several issue times the one that revises them."""
    minute = gridded.issue_minute
    aheads = origin_plan.days_ahead(gridded, minute)
    needed = [usual_conditions(gridded, ahead, day) for ahead in aheads]
    if len(gridded.issue_minutes) > 1:
        same_day = usual_conditions(gridded, 0, day)
        needed.append(replace(same_day, issue_minute=same_day_minute(gridded, minute)))
    return list(dict.fromkeys(needed))
