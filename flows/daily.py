"""The `run` flow, and the flows that schedules start."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from pathlib import Path

import pandas as pd
from prefect import Flow, State, flow, get_run_logger, runtime

from ridgecast.config import Config, load_config
from ridgecast.config.settings import issue_times
from ridgecast.errors import InputError, RidgecastError
from ridgecast.flows.forecast import ForecastReport, Outputs, forecast_flow
from ridgecast.flows.ingest import ingest_flow
from ridgecast.flows.issuing import plan_forecasts
from ridgecast.flows.monitor import MonitorReport, monitor_flow, plan_scoring
from ridgecast.flows.runtime.jobs import raise_failures
from ridgecast.flows.runtime.origin import find_origin
from ridgecast.flows.runtime.visits import Visits, visit_task
from ridgecast.flows.tracking.errors import TrackingError
from ridgecast.flows.tracking.registry import ServingModels, find_models
from ridgecast.flows.train import TrainReport, plan_training, register_flow, train_flow
from ridgecast.ingest.store.summary import IngestSummary
from ridgecast.operations.archive.journal import Attempt, noting_failure
from ridgecast.operations.arrival import LoadWait
from ridgecast.operations.files.output_files import check_table_path
from ridgecast.operations.sources import series_names
from ridgecast.operations.totals import active_series
from ridgecast.operations.versions import Decision
from ridgecast.operations.workspace import Workspace
from ridgecast.phrases import by_series

# The weather is downloaded this long before an issue time, which leaves time for retries.
_FETCH_AHEAD = timedelta(minutes=10)


@dataclass(frozen=True)
class RunReport:
    """`setback` is a failure of ingest or training, in spite of which a forecast was made."""

    ingested: IngestSummary | None
    monitored: MonitorReport
    trained: TrainReport | None
    forecast: ForecastReport
    setback: RidgecastError | None

    def raise_failures(self) -> None:
        if self.setback:
            raise self.setback
        raise_failures((self.trained.failures if self.trained else {}) | self.forecast.failures)
        self.forecast.raise_failures()


@flow(name="run", validate_parameters=False)
def run_flow(
    config: Config,
    as_of: str | None = None,
    outputs: Outputs | None = None,
    strict: bool = False,
    load_wait: LoadWait | None = None,
) -> RunReport:
    """Ingest, score past forecasts, train what is due, and forecast.

    Each series is visited once, for all three of the last steps. The flows `monitor`, `train` and
    `forecast` then do what concerns all the series together.
    """
    with noting_failure(config, load_wait.origin if load_wait else None) as attempt:
        return _run(config, as_of, outputs, strict, load_wait, attempt)


def _run(
    config: Config,
    as_of: str | None,
    outputs: Outputs | None,
    strict: bool,
    load_wait: LoadWait | None,
    attempt: Attempt,
) -> RunReport:
    ingested, notices = None, []
    setback: RidgecastError | None = None
    try:
        summary = ingest_flow(config, load_wait=load_wait)
        ingested, notices = replace(summary, warnings=[]), list(summary.warnings)
        setback = summary.failure
    except InputError as error:
        if strict or not series_names(config):
            raise
        setback = error
        notices.append(f"Ingest failed, so this forecast rests on the data stored before. {error}")

    visits = Visits(config, find_origin(config, as_of), notices)
    attempt.origin, visits.setbacks = visits.origin, list(notices) if setback else []
    with Workspace(config).exclusive() as scratch:
        day = _Day(visits, strict, scratch)
        monitored, trained = day.visit_and_train()
    visits.notices += monitored.warnings
    if trained and trained.failures:
        causes = {name: [f"Training failed. {error}"] for name, error in trained.failures.items()}
        visits.setbacks += by_series(causes, len(visits.order))
    forecast = forecast_flow(visits, outputs, strict)
    return RunReport(ingested, monitored, trained, forecast, setback or day.setback)


@flow(name="forecast", validate_parameters=False)
def score_and_forecast_flow(
    config: Config, origin: pd.Timestamp, outputs: Outputs | None = None, strict: bool = False
) -> tuple[MonitorReport, ForecastReport]:
    """Score past forecasts, and forecast each series with its model from the registry."""
    visits = Visits(config, origin)
    with noting_failure(config, origin):
        with Workspace(config).exclusive() as scratch:
            monitored = _Day(visits, strict, scratch).visit()
        visits.notices += monitored.warnings
        return monitored, forecast_flow.fn(visits, outputs, strict)


class _Day:
    """A day's visits to the series. No failure of training may cost the forecasts.

    `setback` is such a failure. In `strict` mode it is raised instead.
    """

    def __init__(self, visits: Visits, strict: bool, scratch: Path) -> None:
        self._visits, self._strict, self._scratch = visits, strict, scratch
        self._series = active_series(visits.config, visits.origin)
        self.setback: RidgecastError | None = None
        plan_scoring(visits)
        self._models = self._plan_forecasts()

    def visit(self) -> MonitorReport:
        visit_task(self._visits)
        return monitor_flow(self._visits)

    def visit_and_train(self) -> tuple[MonitorReport, TrainReport | None]:
        visits, trained = self._visits, None
        with self._training_may_fail():
            plan_training(visits, self._models.registry(), self._series, self._scratch)
            visit_task(visits)
        monitored = self.visit()  # this visits the series only if the lines above have failed
        with self._training_may_fail():
            # Only now is it known which totals have drifted, so their parts need a second visit.
            visits.train_for_drift(monitored.drifting)
            visit_task(visits)
            if visits.has_trained:
                trained = register_flow(visits, self._scratch)
        if trained:
            visits.set_versions(trained.accepted_versions())
        elif visits.has_trained:
            # Some of the forecasts may come from models that have not been registered.
            self._plan_forecasts()
            visits.forecast_again_where_trained()
        visit_task(visits)
        return monitored, trained

    def _plan_forecasts(self) -> ServingModels:
        models = find_models(self._visits.config, self._series, self._visits.origin, self._scratch)
        plan_forecasts(self._visits, models, self._strict)
        return models

    @contextmanager
    def _training_may_fail(self) -> Iterator[None]:
        try:
            yield
        except RidgecastError as error:
            told = f"Training failed. {error}"
            if isinstance(error, TrackingError):
                told = f"Nothing was retrained. {error}"
                self._visits.notices.append(told)
            elif self._strict:
                raise
            else:
                self.setback = self.setback or error
            self._visits.setbacks.append(told)
            self._visits.cancel_training()


def _tell(*lines: str, level: int = logging.INFO) -> None:
    """Log to the run, and print: `ridgecast serve` shows none of Prefect's own log."""
    for line in lines:
        get_run_logger().log(level, line)
        print(f"{pd.Timestamp.now():%Y-%m-%d %H:%M:%S} {line}", flush=True)


def _tell_failure(flow: object, flow_run: object, state: State) -> None:
    print(f"{pd.Timestamp.now():%Y-%m-%d %H:%M:%S} {state.message}", flush=True)


@flow(name="scheduled-ingest", on_failure=[_tell_failure])
def scheduled_ingest(config: str, overrides: list[str] | None = None) -> None:
    """Download ahead of the issue time: a weather forecast counts only if fetched by the origin."""
    _tell(*ingest_flow(load_config(config, overrides or ())).lines())


@flow(name="scheduled-forecast", on_failure=[_tell_failure])
def scheduled_forecast(config: str, overrides: list[str] | None = None) -> None:
    """`ridgecast run` from the issue time that the run was scheduled for, however late it is."""
    loaded = load_config(config, overrides or ())
    with noting_failure(loaded):
        wait, outputs = LoadWait(loaded, _scheduled_time(), _tell), scheduled_outputs(loaded)
        report = run_flow(loaded, wait.origin.isoformat(), outputs, load_wait=wait)
    if report.trained:
        _tell(*report.trained.lines(*Decision))
    _tell(*report.forecast.notes, level=logging.WARNING)
    _tell(*report.forecast.published.lines, f"Forecast issued: {report.forecast.page}")
    report.raise_failures()


@flow(name="scheduled-retraining", on_failure=[_tell_failure])
def scheduled_retraining(config: str, overrides: list[str] | None = None) -> None:
    """`ridgecast train`, with downloads, as of the time that the run was scheduled for."""
    loaded = load_config(config, overrides or ())
    ingest_flow(loaded)
    report = train_flow(loaded, _scheduled_time().tz_convert(loaded.timezone))
    _tell(*report.lines(*Decision))
    raise_failures(report.failures)


def scheduled_outputs(config: Config) -> Outputs:
    out = config.schedule.out and config.resolve(config.schedule.out)
    check_table_path(out)
    return Outputs(out)


def _scheduled_time() -> pd.Timestamp:
    return pd.Timestamp(runtime.flow_run.scheduled_start_time.isoformat())


def schedules(config: Config) -> dict[Flow, list[str]]:
    """Each scheduled flow's crons."""
    issues = [datetime.combine(date(2000, 1, 2), each) for each in issue_times(config.forecast)]
    own = config.schedule.forecast
    crons: dict[Flow, list[str]] = {
        scheduled_forecast: [own] if own else _daily(issues),
        scheduled_retraining: [config.schedule.retrain],
    }
    if config.fetch.open_meteo:
        crons[scheduled_ingest] = _daily([issue - _FETCH_AHEAD for issue in issues])
    return crons


def _daily(times: list[datetime]) -> list[str]:
    """Crons that fire at these times every day. Times with the same minute share one."""
    crons = []
    for minute in sorted({each.minute for each in times}):
        hours = sorted(each.hour for each in times if each.minute == minute)
        crons.append(f"{minute} {'*' if len(hours) == 24 else ','.join(map(str, hours))} * * *")
    return crons
