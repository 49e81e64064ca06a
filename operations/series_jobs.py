"""What is done for one series. These plain functions are what the workers run."""

import math
import time
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import pandas as pd

from ridgecast.config import Config, Settings
from ridgecast.errors import HistoryError, ModelFileError
from ridgecast.evaluation.backtesting import Backtest, backtest
from ridgecast.evaluation.scores import score
from ridgecast.features.history import History
from ridgecast.models.forecast import Forecast, mark_as_stand_in
from ridgecast.models.forecaster import Forecaster
from ridgecast.models.safeguards.fallbacks import Fallback
from ridgecast.models.uncertainty.calibrator import LEAST_FORECAST_DAYS
from ridgecast.operations.evidence import seasoned
from ridgecast.operations.files.model_input import input_columns
from ridgecast.operations.promotion import Contest, Ruling, judge, naive_settings
from ridgecast.operations.standby import StoredModel, load_model
from ridgecast.operations.versions import Decision
from ridgecast.progress import report_progress
from ridgecast.units import given_unit, in_megawatts, with_unit

_SHOWN_HISTORY = pd.Timedelta(days=30)  # for the page, and the week before that it draws
_OLD_MODEL = pd.Timedelta(days=60)  # by then the season has moved on


@dataclass(frozen=True)
class Backtested:
    result: Backtest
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
    forecaster: Forecaster | None


def backtest_series(
    history: History, *, settings: Settings, start: date, end: date, lone: bool
) -> Backtested:
    began = time.perf_counter()
    result = backtest(history, settings, start, end, report_progress if lone else None)
    seconds = time.perf_counter() - began
    is_naive = settings.model.name == "naive"
    naive = None if is_naive else backtest(history, naive_settings(settings), start, end).table
    return Backtested(result, naive, seconds)


def train_series(
    history: History, *, config: Config, origin: pd.Timestamp, contest: Contest, path: Path
) -> Trained:
    """Fit a model, save it and judge it."""
    model = Forecaster(config.settings).fit(history, origin)
    model.save(path)
    ruling = judge(model, history, config.promotion, contest)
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
) -> Issued:
    """Forecast with the stored model, or failing that with one fitted on the spot."""
    try:
        model, _ = load_model(stored, history, origin)
    except (ModelFileError, HistoryError) as error:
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
    return Issued(
        forecast,
        forecast.daily(),
        stored.version if stored else None,
        _scores(model).get("mae", math.nan),
        history.between(origin - _SHOWN_HISTORY, origin, pd.Timedelta(hours=1)),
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
