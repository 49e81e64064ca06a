"""The figures on which a new model is accepted or rejected.

A figure that cannot be worked out raises a `HistoryError` that says why.
"""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pandas as pd

from ridgecast.arrays import Flags, Ints
from ridgecast.config.calendar import LONGEST_BREAK_DAYS
from ridgecast.config.settings import LONGEST_WARM_UP_DAYS, Settings
from ridgecast.errors import HistoryError, InputError
from ridgecast.evaluation.scores import pinball_losses
from ridgecast.evaluation.shared_rows import overlapping
from ridgecast.features.conditions import LEAST_HISTORY_DAYS, has_history
from ridgecast.features.history import History
from ridgecast.features.time.calendar import Calendar
from ridgecast.local_time import day_number, local_instants, nanoseconds
from ridgecast.models.forecaster import Forecaster, state_of
from ridgecast.models.forecasts.fallbacks import Fallback
from ridgecast.models.ledger.calibrating.calibrator import LEAST_FORECAST_DAYS
from ridgecast.models.training.fitting import is_repeated, train
from ridgecast.models.training.validation import validate
from ridgecast.quantiles import quantile_levels
from ridgecast.units import in_megawatts

# A champion that is older than this is also compared over this last stretch of time.
RECENT = pd.Timedelta(days=28)
# A comparison needs this many days, so that it has each weekday once.
_FEWEST_DAYS = 7
# The days of a validation that had enough history count only if they are at least this many.
_FEWEST_DAYS_WITH_HISTORY = 14
# A day off distorts the lags of this many working days after it.
_LAG_DAYS = 2


def is_young(model: Forecaster) -> bool:
    """Whether a model was trained on less load than the full model needs."""
    state = state_of(model)
    return not has_history(state.lay_out(), np.array([state.day]))[0]


def with_enough_history(rows: pd.DataFrame, model: Forecaster) -> pd.DataFrame:
    """The rows of a model's validation whose fits had as much history as a model needs.

    The earlier rows can be far off, and say nothing of the model itself. If only a few days would
    be left, the result is empty.
    """
    return rows[_has_enough_history(rows, model)]


def representative_validation(model: Forecaster) -> pd.DataFrame:
    """The rows of a model's validation, in MW, that show how well its forecasts should do."""
    rows = in_megawatts(model.validation)
    return rows[_is_representative(rows, model)]


def validation_mae(model: Forecaster) -> float:
    """The mean absolute error of `representative_validation`, or NaN if that has no load."""
    rows = in_megawatts(model.validation)
    errors = rows["actual"].to_numpy(float) - rows["mean"].to_numpy(float)
    errors = errors[_is_representative(rows, model) & ~np.isnan(errors)]
    return float(np.abs(errors).mean()) if len(errors) else np.nan


def _is_representative(rows: pd.DataFrame, model: Forecaster) -> Flags:
    """Which rows had enough history, if any had, and a weather forecast, if enough days had one."""
    chosen = _has_enough_history(rows, model)
    if not chosen.any():
        chosen = np.ones(len(rows), bool)
    with_forecast = chosen & (rows["weather"] == "forecast").to_numpy()
    if with_forecast.any() and rows["origin"][with_forecast].nunique() >= LEAST_FORECAST_DAYS:
        return with_forecast
    return chosen


def _has_enough_history(rows: pd.DataFrame, model: Forecaster) -> Flags:
    state, load = state_of(model), model.history.load
    first_load = load.index[np.isnan(load.to_numpy()).argmin()].tz_convert(state.origin.tz)
    enough = day_number(first_load.date()) + LEAST_HISTORY_DAYS - 1
    fits = [day for day in state.timetable.warm_up if state.day - day >= _FEWEST_DAYS_WITH_HISTORY]
    # From twelve weeks of load on, the last of those fits counts in any case, though it may have
    # had only six weeks.
    is_long = state.day - enough >= LONGEST_WARM_UP_DAYS
    first = next((day for day in fits if day >= enough), fits[-1] if is_long else None)
    if rows.empty or first is None:
        return np.zeros(len(rows), bool)
    midnight = local_instants(np.array([first]), 0, state.settings.timezone)[0]
    return np.asarray(nanoseconds(rows["origin"]) >= midnight)


def loss_ratio(own: pd.DataFrame, other: pd.DataFrame) -> float:
    """The ratio of two losses, on the intervals and days ahead that both tables have."""
    # Both are of one series, but the older model may have known it by an earlier name.
    own, other = (in_megawatts(table).assign(series="") for table in (own, other))
    shared = overlapping({"own": own, "other": other}) if len(own) and len(other) else {}
    if len(shared) < 2 or shared["own"]["origin"].nunique() < _FEWEST_DAYS:
        raise HistoryError(
            f"fewer than {_FEWEST_DAYS} days were forecast by both, at one step and as far ahead"
        )
    ours, theirs = map(_relative_loss, shared.values())
    return float(ours / theirs) if theirs else (np.inf if ours else 1.0)


def _relative_loss(rows: pd.DataFrame) -> float:
    """The mean loss over the mean load, so that load on a smaller scale does not look better."""
    errors = (rows["actual"] - rows["mean"]).abs()
    losses = pinball_losses(rows) if quantile_levels(rows) else errors
    return losses.mean() / (rows["actual"].abs().mean() or 1)


def champion_ratio(settings: Settings, champion: Forecaster, history: History) -> float:
    """The loss of a model with these settings over the champion's, on the champion's validation.

    That model is trained as of the champion's origin, because the days on which a model happens to
    be refitted move its loss by more than the tolerance. The two then have one timetable of fits,
    and differ only by their data, settings and code.
    """
    theirs = state_of(champion)
    if is_repeated(theirs, settings, history):
        return 1.0
    try:
        ours = train(history, settings, theirs.origin, theirs, theirs.warm_up_epoch)
    except InputError:
        raise HistoryError("there is too little load before its origin") from None
    # Reused rows of a validation were calibrated on more errors than fresh ones, so both
    # validations take the same reused rows.
    alike = replace(theirs, validated=ours.validated)
    return loss_ratio(validate(ours).rows, validate(alike).rows)


def recent_ratio(
    own: pd.DataFrame, champion: Forecaster, history: History, origin: pd.Timestamp
) -> float:
    """The loss of the validation `own` over the champion's loss, in the last four weeks."""
    start = origin - RECENT + timedelta(days=max(champion.settings.forecast.days) + 1)
    try:
        replayed = champion.replay(history, start.date(), origin.date())
    except InputError:
        raise HistoryError("it cannot forecast those days") from None
    return loss_ratio(own, replayed)


def shock_ratio(own: pd.DataFrame, since: pd.Timestamp, settings: Settings) -> float:
    """The worst week's mean error after `since`, over the median of the eight weeks before it.

    The user's `days_off` are left out, as unusual load is expected on them. So are the days after
    them, whose lags that load distorts. Once a new level has settled, only the later days count:
    the champion has followed it too, so keeping that would guard against nothing.
    """
    if own.empty:
        raise HistoryError("the validation is empty")
    settling = own["origin"][own["model"].str.contains(Fallback.NEW_LEVEL)]
    if len(settling) and settling.max() < own["origin"].max():
        own = own[own["origin"] > settling.max()]
    errors = (own["actual"] - own["mean"]).abs().set_axis(own["time"]).resample("D").mean()
    days = np.array([day_number(day) for day in errors.index.date])
    errors = errors.mask(np.isin(days, _affected_by_days_off(days, settings)))
    usual = errors.rolling(56, min_periods=_FEWEST_DAYS).median().shift(7)
    is_new = (errors.index >= since.normalize()) & errors.notna()
    if usual[is_new].hasnans:
        raise HistoryError("too few days before it have errors")
    # The days that the champion has seen, or that have no load, count as usual ones.
    ratios = (errors / usual).where(is_new).fillna(1.0)
    return float(ratios.rolling(7, min_periods=1).sum().max() / 7)


def _affected_by_days_off(days: Ints, settings: Settings) -> Ints:
    """The user's days off around some days, and those up to the second working day after each."""
    days = np.arange(days[0] - LONGEST_BREAK_DAYS, days[-1] + 1)
    is_declared = np.isin(days, [day_number(day) for day in settings.calendar.days_off])
    is_worked = ~Calendar(days, settings).off
    worked_before = np.cumsum(is_worked) - is_worked
    at_last_declared = np.maximum.accumulate(np.where(is_declared, worked_before, -_LAG_DAYS))
    return days[worked_before - at_last_declared < _LAG_DAYS]
