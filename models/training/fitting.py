"""A training: the fits at one origin, and the run of fits before it that calibrates them."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ridgecast.config.settings import LONGEST_WARM_UP_DAYS, Settings
from ridgecast.features.conditions import require_fresh, require_history, usual_conditions
from ridgecast.features.gridded_history import Conditions, GriddedHistory
from ridgecast.features.history import History
from ridgecast.local_time import day_number
from ridgecast.models.engine import origin_plan
from ridgecast.models.engine.basis import same_day_minute
from ridgecast.models.engine.rolling import ModelRun, roll
from ridgecast.models.ledger.calibrating.calibration import MEMORY_DAYS
from ridgecast.models.members.catalogue import lay_out
from ridgecast.models.members.slot_ridge.fit import RidgeFit
from ridgecast.models.training.reuse import (
    agree,
    first_change,
    is_made_alike,
    new_verdicts,
    still_valid,
)
from ridgecast.models.training.state import State
from ridgecast.models.training.validation import validated_before

# Before the oldest training window, for its lags and for running means to forget their start.
_LEAD_IN_DAYS = 150
_KNOWN_AHEAD = pd.Timedelta(days=9)  # past the end of the furthest target day
_EVER = pd.Timestamp.min.tz_localize("UTC").ceil("D")


def train(
    history: History,
    settings: Settings,
    origin: pd.Timestamp,
    earlier: State | None = None,
    warm_up_epoch: int = 0,
) -> State:
    """Train on what was known at the origin, without the work that an `earlier` training did."""
    day = day_number(origin.date())
    if not history.load[history.load.index < origin].count():
        require_history(lay_out(history, settings, day), day)  # which says when the load starts
    state = State(
        settings,
        history.between(_EVER, origin, _KNOWN_AHEAD),
        origin,
        {},
        {},
        warm_up_epoch=warm_up_epoch,
    )
    gridded = state.lay_out()
    require_fresh(gridded, day, gridded.issue_minute)
    require_history(gridded, day)

    state, gridded = _without_old_data(state, gridded)
    valid = still_valid(earlier, state, gridded, _kept_from(state)) if earlier else {}
    days = np.array([day])
    reused_until = []
    for conditions in _models(gridded, day):
        taken = valid.get(conditions)
        # The last forecast that is still valid is made again, as a check on all the others.
        start = ModelRun(taken.between(taken.first_day, taken.stop_day - 1)) if taken else None
        run = roll(gridded, conditions, state.timetable, days, start)
        if taken and not agree(taken, run.ledger):
            taken, run = None, roll(gridded, conditions, state.timetable, days)
        state.ledgers[conditions] = run.ledger
        if isinstance(run.last_fit, RidgeFit):
            state.fits[conditions] = run.last_fit
        reused_until.append(taken.stop_day - gridded.days_to_learn(conditions) if taken else 0)
    if earlier and min(reused_until):
        return replace(state, validated=validated_before(earlier, state, min(reused_until)))
    return state


def is_repeated(earlier: State, settings: Settings, history: History) -> bool:
    """Whether a training at the same origin would have the same validation."""
    again = State(settings, history, earlier.origin, {}, {}, warm_up_epoch=earlier.warm_up_epoch)
    if not is_made_alike(earlier, again):
        return False
    cutoff = earlier.origin - settings.forecast.load_delay
    change = first_change(earlier.history, history, _kept_from(earlier), cutoff)
    return change.tz_convert(settings.timezone).date() == cutoff.date()


def _without_old_data(state: State, gridded: GriddedHistory) -> tuple[State, GriddedHistory]:
    """Old load stays only if it vouches for a value that would be an outlier without it."""
    start = _first_needed(state)
    if state.history.load.index[0] >= start:
        return state, gridded
    shorter = replace(state, history=state.history.between(start, state.origin, _KNOWN_AHEAD))
    recent = shorter.lay_out()
    return (shorter, recent) if new_verdicts(gridded, recent, state).empty else (state, gridded)


def _kept_from(state: State) -> pd.Timestamp:
    """The time from which a training has kept all the data that there was."""
    start = _first_needed(state)
    return _EVER if state.history.load.index[0] < start else start


def _first_needed(state: State) -> pd.Timestamp:
    """Lags are spliced across periods and ignored days, which reaches back without limit."""
    model, calendar = state.settings.model, state.settings.calendar
    if model.window != "sliding" or calendar.periods or calendar.ignore:
        return _EVER
    warm_up = MEMORY_DAYS + LONGEST_WARM_UP_DAYS
    return state.origin - pd.Timedelta(days=warm_up + model.window_days + _LEAD_IN_DAYS)


def _models(gridded: GriddedHistory, day: int) -> list[Conditions]:
    """One for each day ahead, and with several issue times one that revises them."""
    minute = gridded.issue_minute
    aheads = origin_plan.days_ahead(gridded, minute)
    needed = [usual_conditions(gridded, ahead, day) for ahead in aheads]
    if len(gridded.issue_minutes) > 1:
        same_day = usual_conditions(gridded, 0, day)
        needed.append(replace(same_day, issue_minute=same_day_minute(gridded, minute)))
    return list(dict.fromkeys(needed))
