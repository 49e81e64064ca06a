"""A visit to one series: all that a command does with it, from one load of its model and data.

A visit has up to three steps, in this order: it scores the archived forecasts, trains a model if
one is due, and forecasts. `run` asks for all three, and the other commands for some of them. A step
that fails does not stop the next one.
"""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from ridgecast.config import Config
from ridgecast.errors import HistoryError, ModelFileError, NoLoadYetError, RidgecastError
from ridgecast.features.history import History
from ridgecast.features.what_if import WhatIf
from ridgecast.models.forecaster import Forecaster
from ridgecast.models.training.training_data import find_rewrite, has_filled_in
from ridgecast.operations.dataset import Dataset, load_dataset
from ridgecast.operations.drift import PastForecasts, Scored, score_forecasts
from ridgecast.operations.job_context import Done, JobContext, Outcome
from ridgecast.operations.measured_load import keep_measured
from ridgecast.operations.promotion import Contest
from ridgecast.operations.retraining import Due
from ridgecast.operations.series_forecast import Issued, forecast_series
from ridgecast.operations.series_training import Trained, train_series
from ridgecast.operations.standby import StoredModel
from ridgecast.operations.versions import Decision


@dataclass(frozen=True)
class TrainingStep:
    """When a model is trained, what it is judged against, and the folder for its files."""

    due: Due
    contest: Contest
    folder: Path


@dataclass(frozen=True)
class ForecastStep:
    """With `keep_model`, the model is sent back, so that the page can show what it has learnt."""

    strict: bool
    keep_model: bool
    what_if: WhatIf | None = None


@dataclass(frozen=True)
class Visit:
    """What to do for a series. `stored` is its model in service. A step of None is left out."""

    origin: pd.Timestamp
    stored: StoredModel | None = None
    to_score: PastForecasts | None = None
    training: TrainingStep | None = None
    forecast: ForecastStep | None = None


@dataclass
class Visited:
    """The outcome of each step that was taken. Scoring that fails has none."""

    scored: Scored | None = None
    trained: Outcome[Trained] | None = None
    issued: Outcome[Issued] | None = None


def visit_series(context: JobContext, visit: Visit) -> Visited:
    """Take the steps of a visit. This is the job that a worker runs."""
    config, visited = context.config, Visited()
    load = partial(load_dataset, config, [context.series], visit.origin, shared=context.shared)
    dataset = context.attempt(load)
    if isinstance(dataset, RidgecastError):
        if visit.training and visit.training.due.now:
            visited.trained = _unless_excused(dataset, visit.training.due)
        visited.issued = dataset if visit.forecast else None
        return visited
    with suppress(Exception):  # this only saves the desk some time, and must not cost a forecast
        keep_measured(dataset, config, context.series, visit.origin, context.shared)
    series = _Series(config, dataset, visit.origin, visit.stored)

    if past := visit.to_score:
        unscreened = dataset.unscreened[context.series]
        scored = context.attempt(partial(score_forecasts, past, series.history, unscreened, config))
        visited.scored = None if isinstance(scored, RidgecastError) else scored

    if training := visit.training:
        is_drifting = bool(visited.scored and visited.scored.drift)
        trained = context.attempt(partial(series.train_if_due, training, is_drifting))
        visited.trained = _unless_excused(trained, training.due)

    if visit.forecast:
        visited.issued = context.attempt(partial(series.forecast, visit.forecast, visited.trained))
    return visited


def _unless_excused(trained: Outcome[Trained] | None, due: Due) -> Outcome[Trained] | None:
    return None if due.may_lack_load and isinstance(trained, NoLoadYetError) else trained


class _Series:
    """One series' data, and its model in service, which is loaded when it is first needed."""

    def __init__(
        self, config: Config, dataset: Dataset, origin: pd.Timestamp, stored: StoredModel | None
    ) -> None:
        self._config, self._dataset, self._origin, self._stored = config, dataset, origin, stored
        (self.history,) = dataset.histories.values()

    def train_if_due(self, step: TrainingStep, is_drifting: bool) -> Done[Trained] | None:
        if not self._is_due(step.due, is_drifting):
            return None
        trained = train_series(
            self.history,
            config=self._config,
            origin=self._origin,
            contest=step.contest,
            folder=step.folder,
        )
        return Done(trained, self._dataset.fingerprint, self._dataset.faults)

    def forecast(self, step: ForecastStep, trained: Outcome[Trained] | None) -> Done[Issued]:
        """Forecast with the model that has just been `trained`, unless that was rejected."""
        model: Forecaster | RidgecastError
        if isinstance(trained, Done) and trained.value.ruling.decision is not Decision.REJECTED:
            # Saving rounds a model slightly, and this forecast must equal one that is made later.
            # The model gets its version when it is registered.
            model, version = Forecaster.load(trained.value.path), None
        else:
            model, version = self._in_service.model, self._stored.version if self._stored else None
        issued = forecast_series(
            self.history,
            config=self._config,
            origin=self._origin,
            model=model,
            version=version,
            strict=step.strict,
            keep_model=step.keep_model,
            what_if=step.what_if,
        )
        return Done(issued, self._dataset.fingerprint, self._dataset.faults)

    def _is_due(self, due: Due, is_drifting: bool) -> bool:
        if due.now or (due.if_drifting and is_drifting):
            return True
        model, is_partly_rewritten = self._in_service
        return isinstance(model, RidgecastError) or (due.if_rewritten and is_partly_rewritten)

    @cached_property
    def _in_service(self) -> "_Loaded":
        try:
            return _load_model(self._stored, self.history, self._origin)
        except (ModelFileError, HistoryError) as error:
            return _Loaded(error)


class _Loaded(NamedTuple):
    """A model or the reason why it cannot serve, and whether a stretch of its data has changed."""

    model: Forecaster | RidgecastError
    is_partly_rewritten: bool = False


def _load_model(stored: StoredModel | None, history: History, origin: pd.Timestamp) -> _Loaded:
    """Load a model, and raise if it cannot serve this history and this origin."""
    if stored is None:
        raise HistoryError(
            "No accepted model has these settings and was trained by this origin. "
            "`ridgecast train` registers one."
        )
    model = Forecaster.load(stored.path)
    if model.trained_until > origin:
        raise HistoryError(f"Version {stored.version} was trained on data after this origin.")
    rewrite = find_rewrite(history, model.history, model.trained_until)
    if rewrite and rewrite.is_whole:
        raise HistoryError(
            f"Version {stored.version} belongs to other data: {rewrite}. If the data is right, "
            "`ridgecast train` registers a model for it. If this config shares its `name` with "
            "another, change that."
        )
    # A first download that broke off leaves a model of a few weeks, and the rest comes next time.
    since = model.trained_until - pd.Timedelta(days=model.settings.model.window_days)
    return _Loaded(model, rewrite is not None or has_filled_in(history, model.history, since))
