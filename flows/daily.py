"""The `run` flow, and the flows that schedules start."""

import logging
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta

import pandas as pd
from prefect import Flow, State, flow, get_run_logger, runtime

from ridgecast.config import Config, load_config
from ridgecast.config.settings import issue_times
from ridgecast.errors import InputError, RidgecastError
from ridgecast.flows.forecast import ForecastReport, Outputs, forecast_flow
from ridgecast.flows.ingest import ingest_flow
from ridgecast.flows.monitor import MonitorReport, monitor_flow
from ridgecast.flows.runtime.jobs import find_origin, raise_failures
from ridgecast.flows.tracking.errors import TrackingError
from ridgecast.flows.train import TrainReport, find_due, train_flow
from ridgecast.ingest.store.summary import IngestSummary
from ridgecast.operations.arrival import LoadWait
from ridgecast.operations.files.output_files import check_table_path
from ridgecast.operations.sources import series_names
from ridgecast.operations.versions import Decision

_FETCH_AHEAD = timedelta(minutes=10)  # time for the retries of a download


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


@flow(name="run", validate_parameters=False)
def run_flow(
    config: Config,
    as_of: str | None = None,
    outputs: Outputs | None = None,
    strict: bool = False,
    load_wait: LoadWait | None = None,
) -> RunReport:
    """Ingest, score past forecasts, train what is due, and forecast."""
    ingested, trained, notices = None, None, []
    setback: RidgecastError | None = None
    try:
        summary = ingest_flow(config, load_wait=load_wait)
        ingested, notices = replace(summary, warnings=[]), list(summary.warnings)
    except InputError as error:
        if strict or not series_names(config):
            raise
        setback = error
        notices.append(f"Ingest failed, so this forecast rests on the data stored before. {error}")
    origin = find_origin(config, as_of)
    monitored = monitor_flow(config, origin)
    try:
        if due := find_due(config, origin, monitored.drifting):
            trained = train_flow(config, origin, due)
    except TrackingError as error:
        notices.append(f"Nothing was retrained. {error}")
    except RidgecastError as error:
        if strict:
            raise
        setback = setback or error
    notices += monitored.warnings
    forecast = forecast_flow(config, origin, outputs, strict, notices)
    return RunReport(ingested, monitored, trained, forecast, setback)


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
    wait = LoadWait(loaded, _scheduled_time(), _tell)
    report = run_flow(loaded, wait.origin.isoformat(), scheduled_outputs(loaded), load_wait=wait)
    if report.trained:
        _tell(*report.trained.lines(*Decision))
    _tell(*report.forecast.notes, level=logging.WARNING)
    _tell(f"Forecast issued: {report.forecast.page}")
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
    """A cron for each minute of the hour that occurs."""
    crons = []
    for minute in sorted({each.minute for each in times}):
        hours = sorted(each.hour for each in times if each.minute == minute)
        crons.append(f"{minute} {'*' if len(hours) == 24 else ','.join(map(str, hours))} * * *")
    return crons
