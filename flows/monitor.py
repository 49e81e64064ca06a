"""The `monitor` flow: scores of the forecasts issued lately, drift and lasting fallbacks."""

from contextlib import suppress
from dataclasses import asdict, dataclass, field
from datetime import timedelta
from functools import partial

import pandas as pd
from prefect import flow
from prefect.events import emit_event

from ridgecast.config import Config
from ridgecast.errors import InputError
from ridgecast.evaluation.scores import score
from ridgecast.flows.runtime.jobs import run_jobs
from ridgecast.flows.tracking.errors import TrackingError
from ridgecast.flows.tracking.runs import Tracker
from ridgecast.operations.archive import recent_forecasts
from ridgecast.operations.drift import Scored, score_issued, score_total
from ridgecast.operations.fallback_alarm import find_streaks, streak_warnings
from ridgecast.operations.files.output_files import safe_name
from ridgecast.operations.totals import totals_of, with_current_membership

DRIFT_EVENT = "ridgecast.drift.detected"
FALLBACK_EVENT = "ridgecast.fallback.repeated"


@dataclass(frozen=True)
class MonitorReport:
    scores: dict[str, float] = field(default_factory=dict)
    drifting: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    totals: dict[str, dict[str, float]] = field(default_factory=dict)


@flow(name="monitor", validate_parameters=False)
def monitor_flow(config: Config, origin: pd.Timestamp) -> MonitorReport:
    """Score the archive's last days. Nothing that goes wrong here may cost the next forecast."""
    config = with_current_membership(config)
    period = timedelta(days=config.drift.days + max(config.forecast.days))
    issued, unreadable = recent_forecasts(config, origin, period)
    warnings = [f"{path}: damaged, so it is not scored." for path in unreadable]
    totals = totals_of(config)
    scored = _score_archive(config, origin, issued, totals)
    drift = {series: " and ".join(each.drift) for series, each in scored.items() if each.drift}
    for series, signs in drift.items():
        warnings.append(f"Drift in {series}: over the last {config.drift.days} days {signs}.")
        _emit(DRIFT_EVENT, config, series, origin, signs=signs)
    streaks = find_streaks(issued, totals, config)
    warnings += streak_warnings(streaks)
    for series, streak in streaks.items():
        _emit(FALLBACK_EVENT, config, series, origin, **asdict(streak))
    if not (scored or streaks):
        return MonitorReport(warnings=warnings)

    own = [each.table for series, each in scored.items() if series not in totals]
    scores = score(pd.concat(own, ignore_index=True)) if own else {}
    alarms = {"series_drifting": len(drift), "series_falling_back": len(streaks)}
    _log(config, origin, scores | alarms, [each.table for each in scored.values()])
    # A total has no model, so its drift falls to its parts.
    drifting = [name for series in drift for name in totals.get(series, [series])]
    of_totals = {total: score(each.table) for total, each in scored.items() if total in totals}
    return MonitorReport(scores, list(dict.fromkeys(drifting)), warnings, of_totals)


def _score_archive(
    config: Config, origin: pd.Timestamp, issued: pd.DataFrame, totals: dict[str, list[str]]
) -> dict[str, Scored]:
    """The totals, and then the series, that have rows whose load has arrived."""
    by_series = dict(list(issued.groupby("series")))
    jobs = {
        series: partial(score_issued, config=config, issued=rows)
        for series, rows in by_series.items()
        if series not in totals
    }
    scored: dict[str, Scored] = {}
    with suppress(InputError):  # the forecast reports what is wrong with the data
        results = run_jobs(config, jobs, origin)
        scored = {series: each for series, each in results.values.items() if len(each.table)}
    sums = {
        total: score_total(by_series[total], parts, config)
        for total, names in totals.items()
        if total in by_series and (parts := [scored[name] for name in names if name in scored])
    }
    return {total: each for total, each in sums.items() if len(each.table)} | scored


def _emit(event: str, config: Config, series: str, origin: pd.Timestamp, **facts: object) -> None:
    resource = {"prefect.resource.id": f"ridgecast.{safe_name(config.name)}.{safe_name(series)}"}
    emit_event(event, resource, payload={"series": series, "origin": origin.isoformat(), **facts})


def _log(
    config: Config, origin: pd.Timestamp, metrics: dict[str, float], tables: list[pd.DataFrame]
) -> None:
    with (
        suppress(TrackingError),  # the forecast reports it, and tomorrow covers these days again
        Tracker.of(config).run("monitor", f"monitor {origin:%Y-%m-%d %H:%M}") as run,
    ):
        run.log_metrics(metrics)
        if tables:
            run.log_file("scored.parquet", pd.concat(tables, ignore_index=True))
