"""The `forecast` flow: an issue goes out with its adjustments, as files, a page and a log."""

from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd
from prefect import flow, task
from prefect.cache_policies import NO_CACHE

from ridgecast.atomic import write_text
from ridgecast.config import Config
from ridgecast.errors import RidgecastError
from ridgecast.evaluation.peak_days import chance_rows, is_called
from ridgecast.evaluation.report import forecast_page
from ridgecast.evaluation.report.forecast import MAX_DETAILED, detailed
from ridgecast.evaluation.report.peak_days import PeakDays, forecast_chances, with_peak_times
from ridgecast.flows.issuing import issue, recent_faults
from ridgecast.flows.runtime.events import emit_alarm
from ridgecast.flows.runtime.jobs import Results, raise_failures
from ridgecast.flows.runtime.summary import publish
from ridgecast.flows.runtime.visits import Visits
from ridgecast.flows.tracking.errors import TrackingError
from ridgecast.flows.tracking.runs import Tracker
from ridgecast.ingest.faults import quality_lines
from ridgecast.models.totals.portfolio_forecast import PortfolioForecast
from ridgecast.operations.adjusting import AdjustmentLog
from ridgecast.operations.adjusting.forecasts import AdjustedPortfolio
from ridgecast.operations.adjusting.sending import sending
from ridgecast.operations.files.output_files import write_paths, write_table
from ridgecast.operations.publishing import Publication, publish_forecasts
from ridgecast.operations.series_forecast import Issued
from ridgecast.operations.totals import (
    recent_total,
)
from ridgecast.operations.workspace import Workspace

# The Prefect event for a day whose chance of being a peak day is above its rule's threshold.
PEAK_EVENT = "ridgecast.peak.called"


@dataclass(frozen=True)
class Outputs:
    """Files to write besides the archive and the page."""

    table: Path | None = None
    daily: Path | None = None
    paths: Path | None = None


@dataclass(frozen=True)
class ForecastReport:
    """`run_id` is None if MLflow could not be reached. The `totals` have no `versions`."""

    table: pd.DataFrame
    daily: pd.DataFrame
    versions: dict[str, int | None]
    notes: list[str]
    quality: list[str]
    failures: dict[str, RidgecastError]
    page: Path
    run_id: str | None
    totals: list[str]
    peak_days: PeakDays | None = None
    published: Publication = field(default_factory=Publication)

    def raise_failures(self) -> None:
        if self.published.failure:
            raise self.published.failure
        raise_failures(self.failures)


@flow(name="forecast", validate_parameters=False)
def forecast_flow(visits: Visits, outputs: Outputs | None, strict: bool) -> ForecastReport:
    """Add up the totals and archive the forecasts. Then adjust, report and log them."""
    config, model, model_daily, results, notices = issue(visits, strict)
    origin, outage, outputs = visits.origin, visits.outage, outputs or Outputs()
    # This comes first, so that a file which cannot be written does not cost the publication.
    published = publish_forecasts(config, origin)
    if published.failure:
        notices.append(str(published.failure))
    with sending(config):
        whole = AdjustedPortfolio(model, model_daily, AdjustmentLog(config).all(), config)
        table, daily = whole.table, whole.daily()
        _call_peak_days(config, origin, whole, daily)
        if outputs.table:
            write_table(table, outputs.table)
    if outputs.daily:
        write_table(daily, outputs.daily)
    if outputs.paths:
        write_paths(table, whole.paths(), outputs.paths)
    sums = [total for total in whole.totals if total in whole.series]
    versions = {series: each.version for series, each in results.values.items()}
    page = Workspace(config).report(f"forecast-{origin:%Y%m%d-%H%M}")
    write_text(_page(config, origin, whole, results, notices), page)

    run_id = None
    try:
        if not outage:
            run_id = _log(config, origin, results, table, daily, page)
    except TrackingError as error:
        notices.append(f"The forecast is archived, but not logged. {error}")
    quality = quality_lines(results.faults)
    shown = table if len(whole.series) == 1 else daily
    notes = [*whole.doubts, *notices, *whole.adjustment_notes, *whole.notes]
    title = f"Forecast of {config.name} from {origin:%Y-%m-%d %H:%M}, in {config.forecast.unit}"
    publish("forecast", title, notes + quality, shown)
    peak_days = forecast_chances([*whole.series.values()])
    return ForecastReport(
        table, daily, versions, notes, quality, whole.failures, page, run_id, sums, peak_days,
        published,
    )  # fmt: skip


def _call_peak_days(
    config: Config, origin: pd.Timestamp, whole: PortfolioForecast, daily: pd.DataFrame
) -> None:
    if not config.peaks:
        return
    rows = chance_rows(day for forecast in whole.series.values() for day in forecast._days)
    for call in with_peak_times(rows[is_called(rows)], daily).to_dict("records"):
        facts = {key: call[key] for key in ("rule", "days_ahead", "chance", "threshold")}
        facts |= {key: call[key].isoformat() for key in ("day", "peak_time")}
        if call["is_adjusted"]:
            # The day's load has been adjusted, but the chance is still the model's own.
            facts["adjusted"] = True
        fallbacks = whole.series[call["series"]].fallbacks
        emit_alarm(PEAK_EVENT, config, call["series"], origin, **facts, fallbacks=fallbacks)


def _page(
    config: Config,
    origin: pd.Timestamp,
    whole: AdjustedPortfolio,
    results: Results[Issued],
    notices: list[str],
) -> str:
    issued = results.values
    forecasts = list(whole.series.values())
    recent = {name: issued[name].recent.history() for name in detailed(forecasts) if name in issued}
    for total, names in list(whole.totals.items())[:MAX_DETAILED]:
        if total in whole.series and len(whole.series[total].table):
            parts = {name: issued[name].recent for name in names if name in issued}
            recent[total] = recent_total(config, whole.series[total], parts)
    return forecast_page(
        forecasts,
        recent,
        title=config.name,
        notices=[*results.failure_notes, *notices, *recent_faults(results, origin)],
        adjustments=[*whole.doubts, *whole.adjustment_notes],
        forecasters={name: each.forecaster for name, each in issued.items() if each.forecaster},
    )


@task(name="log-forecast", cache_policy=NO_CACHE, retries=1, retry_delay_seconds=1)
def _log(
    config: Config,
    origin: pd.Timestamp,
    results: Results[Issued],
    table: pd.DataFrame,
    daily: pd.DataFrame,
    page: Path,
) -> str:
    name, fingerprint = f"forecast {origin:%Y-%m-%d %H:%M}", results.fingerprint
    fallbacks = sum(bool(each.forecast.fallbacks) for each in results.values.values())
    versions = {series: each.version for series, each in results.values.items()}
    tracker = Tracker.of(config)
    with tracker.run("forecast", name, settings=config.settings, fingerprint=fingerprint) as run:
        run.log_params({"as_of": origin.isoformat()})
        run.set_tags({key: ", ".join(sorted(set(table[key]))) for key in ("model", "weather")})
        counts = {"forecast": len(versions), "fallback": fallbacks, "failed": len(results.failures)}
        run.log_metrics(counts, prefix="series_")
        run.log_quality(results.faults)
        model_version = table["series"].map(versions).astype("Int64")
        run.log_file("forecast.parquet", table.assign(model_version=model_version))
        run.log_file("daily.csv", daily)
        run.log_file("report.html", page.read_bytes())
    return run.id
