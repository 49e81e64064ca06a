"""Forecasting one series: with its model in service, or with a stand-in if it has none."""

import math
from dataclasses import dataclass
from functools import partial

import pandas as pd

from ridgecast.arrays import Floats
from ridgecast.config import Config
from ridgecast.config.settings import NO_PEAKS, issue_times
from ridgecast.errors import RidgecastError
from ridgecast.features.conditions import require_a_day
from ridgecast.features.history import History
from ridgecast.features.what_if import WhatIf
from ridgecast.local_time import day_number
from ridgecast.models.engine.origin_plan import task_at
from ridgecast.models.forecaster import Forecaster
from ridgecast.models.forecasts.fallbacks import Fallback
from ridgecast.models.forecasts.forecast import (
    Forecast,
    mark_as_stand_in,
    summaries,
    usual_error,
)
from ridgecast.models.members.catalogue import lay_out
from ridgecast.models.outlook.peak_chances import add_chances, among
from ridgecast.models.totals.twins import Trace, trace_of
from ridgecast.operations.evidence import validation_mae
from ridgecast.operations.peak_histories import with_all_weather
from ridgecast.operations.promotion import Contest, judge, naive_settings
from ridgecast.operations.recent_values import RecentValues
from ridgecast.operations.standby import put_in_service
from ridgecast.operations.versions import Decision

# A model that is older than this gets a warning, as the season has moved on.
_OLD_MODEL = pd.Timedelta(days=60)


@dataclass(frozen=True)
class Issued:
    """A series' forecast, with what the archive, the totals and the page need beside it.

    `version` is None if no registered model made the forecast. `trace` is the recent load by which
    a total tells whether it counts one meter twice. `peak_times` has the probabilities of
    `Forecast.peak_times`, which come with the daily table at no cost.
    """

    forecast: Forecast
    daily: pd.DataFrame
    version: int | None
    validation_mae: float
    recent: RecentValues
    trace: Trace
    forecaster: Forecaster | None
    peak_times: Floats | None = None


def forecast_series(
    history: History,
    *,
    config: Config,
    origin: pd.Timestamp,
    model: Forecaster | RidgecastError,
    version: int | None,
    strict: bool,
    keep_model: bool,
    what_if: WhatIf | None = None,
) -> Issued:
    """Forecast with `model`. If that is the reason why there is none, fit one on the spot."""
    recent = RecentValues.of(history, origin)
    trace = trace_of(history.load, origin.value, origin.value)
    if isinstance(model, Forecaster):
        put_in_service(model, config)
        forecast = model.forecast(history, origin, strict=strict, what_if=what_if)
        if (age := origin - model.trained_until) > _OLD_MODEL:
            forecast.notes.append(f"The model is {age.days} days old. Retrain it.")
    elif strict:
        # A site whose load has not begun lacks no model, and its totals go on without it.
        day = day_number(origin.date())
        gridded = lay_out(history, config.for_series(history.name), day)
        require_a_day(gridded, day, task_at(gridded, origin)[0])
        raise model
    else:
        reason, version = str(model), None
        model, cause = _stand_in(history, config, origin)
        forecast = model.forecast(history, origin, what_if=what_if)
        mark_as_stand_in(forecast, cause, reason)
    if config.peaks:
        name = history.name
        history_of = with_all_weather(among({name: history}), config, origin, forecast.notes)
        add_chances(forecast, partial(history_of, name), config.for_series(name))
    # A validation is of the first issue time, whose errors are larger than the later ones'.
    is_revised = len(issue_times(config.forecast)) > 1
    mae = usual_error(forecast) if is_revised else validation_mae(model)
    kept = model if keep_model else None
    daily, peak_times = summaries(forecast)
    return Issued(forecast, daily, version, mae, recent, trace, kept, peak_times)


def borrowed_issue(forecast: Forecast, name: str, origin: pd.Timestamp) -> Issued:
    """What goes with the forecast of a site that has neither load nor a model."""
    no_load = pd.Series(index=pd.DatetimeIndex([], tz=origin.tz), dtype=float)
    recent, trace = RecentValues(name, no_load, {}), trace_of(no_load, origin.value, origin.value)
    return Issued(forecast, forecast.daily(), None, math.nan, recent, trace, None)


def _stand_in(
    history: History, config: Config, origin: pd.Timestamp
) -> tuple[Forecaster, Fallback]:
    """The configured model, unless the naive baseline does clearly better on this data."""
    settings = config.for_series(history.name).model_copy(update=NO_PEAKS)
    model = Forecaster(settings).fit(history, origin)
    if judge(model, history, config.promotion, Contest()).decision is Decision.REJECTED:
        return Forecaster(naive_settings(settings)).fit(history, origin), Fallback.NAIVE
    return model, Fallback.NO_MODEL
