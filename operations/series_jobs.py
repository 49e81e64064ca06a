"""What is done for one series. These plain functions are what the workers run."""

import math
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from ridgecast.arrays import Ints
from ridgecast.config import Config, Settings
from ridgecast.config.settings import issue_times
from ridgecast.errors import HistoryError, ModelFileError
from ridgecast.evaluation.backtesting.one_series import (
    PartBacktest,
    Progress,
    backtest_alone,
    backtest_part,
)
from ridgecast.evaluation.scores import score
from ridgecast.features.history import History
from ridgecast.models.engine.newcomers import newcomer_forecast
from ridgecast.models.forecaster import Forecaster
from ridgecast.models.forecasts.fallbacks import Fallback
from ridgecast.models.forecasts.forecast import (
    Forecast,
    mark_as_stand_in,
    require_no_fallback,
    usual_error,
)
from ridgecast.models.ledger.calibrating.calibrator import LEAST_FORECAST_DAYS
from ridgecast.models.totals.twins import Trace, trace_of
from ridgecast.operations.evidence import seasoned
from ridgecast.operations.files.model_input import input_columns
from ridgecast.operations.promotion import Contest, Ruling, judge, naive_settings
from ridgecast.operations.retraining import is_too_new
from ridgecast.operations.standby import StoredModel, load_model
from ridgecast.operations.versions import Decision
from ridgecast.progress import report_progress
from ridgecast.units import given_unit, in_megawatts, with_unit

_SHOWN_HISTORY = pd.Timedelta(days=30)  # for the page, and the week before that it draws
_OLD_MODEL = pd.Timedelta(days=60)  # by then the season has moved on


@dataclass(frozen=True)
class Backtested:
    part: PartBacktest
    naive: pd.DataFrame | None
    seconds: float


@dataclass(frozen=True)
class Trained:
    path: Path
    trained_until: pd.Timestamp
    input_columns: list[str]
    scores: dict[str, float]
    coefficients: pd.DataFrame
    ruling: Ruling


@dataclass(frozen=True)
class Issued:
    """A forecast. `version` is None if no registered model could make it."""

    forecast: Forecast
    daily: pd.DataFrame
    version: int | None
    validation_mae: float
    recent: History
    trace: Trace
    forecaster: Forecaster | None


def backtest_series(
    history: History, *, settings: Settings, targets: Ints, lone: bool, is_part: bool
) -> Backtested:
    """Only a series that `is_part` of a total, or has a last day, may begin late or end early."""

    def run(settings: Settings, progress: Progress | None = None) -> PartBacktest:
        if is_part:
            return backtest_part(history, settings, targets)
        result = backtest_alone(history, settings, targets, progress)
        return PartBacktest(result, -math.inf, int(targets[-1]))

    began = time.perf_counter()
    own = run(settings, report_progress if lone else None)
    seconds = time.perf_counter() - began
    naive = None if settings.model.name == "naive" else run(naive_settings(settings)).result
    return Backtested(own, naive and naive.table, seconds)


def train_series(
    history: History, *, config: Config, origin: pd.Timestamp, contest: Contest, path: Path
) -> Trained:
    """Fit a model, save it and judge it."""
    champion = None
    with suppress(ModelFileError):  # the ruling reports it
        champion = Forecaster.load(contest.rival.path) if contest.rival else None
    model = Forecaster(config.settings).fit(history, origin, reuse=champion)
    ruling = judge(model, history, config.promotion, contest, champion)
    model.save(path)  # now with its validation, for the forecasts and the next training
    columns, scores = input_columns(history), _scores(model)
    return Trained(path, model.trained_until, columns, scores, model.coefficients(), ruling)


def forecast_series(
    history: History,
    *,
    config: Config,
    origin: pd.Timestamp,
    stored: StoredModel | None,
    strict: bool,
    keep_model: bool,
    is_part: bool = False,
) -> Issued:
    """Forecast with the stored model, or failing that with one fitted on the spot.

    A series that `is_part` of a total gets a forecast even while it is too new for any model.
    """
    recent = history.between(origin - _SHOWN_HISTORY, origin, pd.Timedelta(hours=1))
    trace = trace_of(history.load, origin.value, origin.value)
    try:
        model, _ = load_model(stored, history, origin)
    except (ModelFileError, HistoryError) as error:
        if is_part and is_too_new(history, config=config, origin=origin):
            forecast = newcomer_forecast(history, config.settings, origin)
            if strict:
                require_no_fallback(forecast)
            return Issued(forecast, forecast.daily(), None, math.nan, recent, trace, None)
        if strict:
            raise
        stored, (model, cause) = None, _stand_in(history, config, origin)
        forecast = model.forecast(history, origin)
        mark_as_stand_in(forecast, cause, str(error))
    else:
        # The unit may have changed since the training.
        model.settings = with_unit(model.settings, given_unit(config.forecast))
        forecast = model.forecast(history, origin, strict=strict)
        if (age := origin - model.trained_until) > _OLD_MODEL:
            forecast.notes.append(f"The model is {age.days} days old. Retrain it.")
    # A validation is of the first issue time, whose errors are larger than the later ones'.
    is_revised = len(issue_times(config.forecast)) > 1
    return Issued(
        forecast,
        forecast.daily(),
        stored.version if stored else None,
        usual_error(forecast) if is_revised else _scores(model).get("mae", math.nan),
        recent,
        trace,
        model if keep_model else None,
    )


def _scores(model: Forecaster) -> dict[str, float]:
    """Those of its validation in MW, of the days with a weather forecast if they are enough."""
    validation = in_megawatts(model.validation)
    if len(later := seasoned(validation, model)):
        validation = later
    with_forecast = validation[validation["weather"] == "forecast"]
    if with_forecast["origin"].nunique() >= LEAST_FORECAST_DAYS:
        validation = with_forecast
    return score(validation) if len(validation) else {}


def _stand_in(
    history: History, config: Config, origin: pd.Timestamp
) -> tuple[Forecaster, Fallback]:
    """The configured model, unless the naive baseline does clearly better on this data."""
    model = Forecaster(config.settings).fit(history, origin)
    if judge(model, history, config.promotion, Contest()).decision is Decision.REJECTED:
        return Forecaster(naive_settings(config.settings)).fit(history, origin), Fallback.NAIVE
    return model, Fallback.NO_MODEL
