"""A visit to one series: all that a command does with it, from one load of its model and data.

A visit has up to three steps, in this order: it scores the archived forecasts, trains a model if
one is due, and forecasts. `run` asks for all three, and the other commands for some of them. A step
that fails does not stop the next one.
"""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TypeVar

import pandas as pd

from ridgecast.errors import HistoryError, ModelFileError, NoLoadYetError, RidgecastError
from ridgecast.features.history import History
from ridgecast.models.forecaster import Forecaster
from ridgecast.models.training.training_data import find_rewrite
from ridgecast.operations.dataset import Dataset, load_dataset
from ridgecast.operations.drift import PastForecasts, Scored, score_forecasts
from ridgecast.operations.job_context import Done, JobContext, Outcome
from ridgecast.operations.promotion import Contest
from ridgecast.operations.retraining import Due, is_too_new
from ridgecast.operations.series_forecast import Issued, forecast_series
from ridgecast.operations.series_training import Trained, train_series
from ridgecast.operations.standby import StoredModel
from ridgecast.operations.versions import Decision

T = TypeVar("T")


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
    is_part: bool
    keep_model: bool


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
    config, origin, visited = context.config, visit.origin, Visited()
    series = _Series(context, origin, visit.stored)
    due = visit.training.due if visit.training else Due()

    # A training needs the whole history, and a trained model only the data since its own start.
    error = context.attempt(partial(series.load_data, whole=due.now))
    if isinstance(error, RidgecastError):
        is_awaited = due.unless_too_new and isinstance(error, NoLoadYetError)
        visited.trained = error if due.now and not is_awaited else None
        visited.issued = error if visit.forecast else None
        return visited

    if past := visit.to_score:
        scored = context.attempt(partial(score_forecasts, past, series.history, config))
        visited.scored = None if isinstance(scored, RidgecastError) else scored

    if training := visit.training:
        is_drifting = bool(visited.scored and visited.scored.drift)
        visited.trained = context.attempt(partial(series.train_if_due, training, is_drifting))

    if visit.forecast:
        visited.issued = context.attempt(partial(series.forecast, visit.forecast, visited.trained))
    return visited


class _Series:
    """One series' model and data, each loaded when it is first needed."""

    _dataset: Dataset

    def __init__(
        self, context: JobContext, origin: pd.Timestamp, stored: StoredModel | None
    ) -> None:
        self._context, self._config, self._origin = context, context.config, origin
        self._has_whole_history = False
        self._use(stored)

    @property
    def history(self) -> History:
        return self._dataset.histories[self._context.series]

    def load_data(self, whole: bool) -> None:
        """Load the `whole` history, or as much of it as the model in service needs."""
        if self._has_whole_history:
            return
        name, shared = self._context.series, self._context.shared
        model = None if whole else self._loaded_model()
        if isinstance(model, Forecaster):
            self._dataset = load_dataset(self._config, [name], self._origin, shared=shared)
        else:
            self._dataset = load_dataset(self._config, [name], self._origin, shared=shared)
            self._has_whole_history = True

    def train_if_due(self, step: TrainingStep, is_drifting: bool) -> Done[Trained] | None:
        if not self._is_due(step.due, is_drifting):
            return None
        self.load_data(whole=True)
        loaded = self._model if step.contest.rival == self._stored else None
        trained = train_series(
            self.history,
            config=self._config,
            origin=self._origin,
            contest=step.contest,
            champion=loaded if isinstance(loaded, Forecaster) else None,
            folder=step.folder,
        )
        return self._done(trained)

    def forecast(self, step: ForecastStep, trained: Outcome[Trained] | None) -> Done[Issued]:
        """Forecast with the model that has just been `trained`, if it was accepted."""
        if isinstance(trained, Done) and trained.value.ruling.decision is not Decision.REJECTED:
            # Saving rounds a model slightly, and this forecast must equal one that is made later.
            self._use(StoredModel(trained.value.path, version=None))
        model = self._usable_model()
        if not isinstance(model, Forecaster):
            self.load_data(whole=True)  # to fit a stand-in
        issued = forecast_series(
            self.history,
            config=self._config,
            origin=self._origin,
            model=model,
            version=self._stored.version if self._stored else None,
            strict=step.strict,
            is_part=step.is_part,
            keep_model=step.keep_model,
        )
        return self._done(issued)

    def _is_due(self, due: Due, is_drifting: bool) -> bool:
        if due.unless_too_new:
            return not is_too_new(self.history, config=self._config, origin=self._origin)
        if due.now or (due.if_drifting and is_drifting):
            return True
        if not isinstance(self._usable_model(), Forecaster):
            return True
        return due.if_rewritten and self._is_partly_rewritten

    def _use(self, stored: StoredModel | None) -> None:
        self._stored = stored
        self._model: Forecaster | RidgecastError | None = None
        self._usable: Forecaster | RidgecastError | None = None
        self._is_partly_rewritten = False

    def _loaded_model(self) -> Forecaster | RidgecastError:
        """The stored model, or why it cannot serve this origin."""
        if self._model is None:
            self._model = _load_model(self._stored, self._origin)
        return self._model

    def _usable_model(self) -> Forecaster | RidgecastError:
        """The stored model, or why it cannot serve this origin and this data."""
        if self._usable is None:
            self._usable = model = self._loaded_model()
            if self._stored and isinstance(model, Forecaster):
                rewrite = find_rewrite(self.history, model.history, model.trained_until)
                self._is_partly_rewritten = rewrite is not None
                if rewrite and rewrite.is_whole:
                    self._usable = HistoryError(
                        f"Version {self._stored.version} belongs to other data: {rewrite}. If the "
                        "data is right, `ridgecast train` registers a model for it. If this config "
                        "shares its `name` with another, change that."
                    )
        return self._usable

    def _done(self, value: T) -> Done[T]:
        return Done(value, self._dataset.fingerprint, self._dataset.faults)


def _load_model(stored: StoredModel | None, origin: pd.Timestamp) -> Forecaster | RidgecastError:
    if stored is None:
        return HistoryError(
            "No accepted model has these settings and was trained by this origin. "
            "`ridgecast train` registers one."
        )
    try:
        model = Forecaster.load(stored.path)
    except ModelFileError as error:
        return error
    if model.trained_until > origin:
        return HistoryError(f"Version {stored.version} was trained on data after this origin.")
    return model
