"""The `forecast` flow."""

from dataclasses import dataclass, field, replace
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import pandas as pd
from prefect import flow, task
from prefect.cache_policies import NO_CACHE

from ridgecast.atomic import write_text
from ridgecast.config import Config
from ridgecast.errors import NoLoadYetError, RidgecastError
from ridgecast.evaluation.peak_days import chance_rows, is_called
from ridgecast.evaluation.report import forecast_page
from ridgecast.evaluation.report.forecast import MAX_DETAILED, detailed
from ridgecast.evaluation.report.peak_days import PeakDays, forecast_chances, with_peak_times
from ridgecast.flows.runtime.events import emit_alarm
from ridgecast.flows.runtime.jobs import Results, raise_failures
from ridgecast.flows.runtime.summary import publish
from ridgecast.flows.runtime.visits import Visits
from ridgecast.flows.tracking.errors import TrackingError
from ridgecast.flows.tracking.registry import ServingModels
from ridgecast.flows.tracking.runs import Tracker
from ridgecast.ingest.faults import quality_lines
from ridgecast.models.forecasts.forecast import own_days, usual_error
from ridgecast.models.outlook.peak_chances import add_chances, add_chances_of_totals
from ridgecast.models.totals.adding import active, until_last_day
from ridgecast.models.totals.borrowing import borrow_for_new_sites, lenders, unlike_any_seen
from ridgecast.models.totals.portfolio_forecast import PortfolioForecast, joined_daily, total_days
from ridgecast.models.totals.twins import twin_notes
from ridgecast.operations.adjusting import AdjustmentLog
from ridgecast.operations.adjusting.forecasts import AdjustedPortfolio
from ridgecast.operations.adjusting.sending import sending
from ridgecast.operations.archive import Details, archive_forecast
from ridgecast.operations.archive.details import Account, Facts, faults_by_series
from ridgecast.operations.dataset import load_dataset
from ridgecast.operations.files.output_files import write_paths, write_table
from ridgecast.operations.peak_histories import peak_histories
from ridgecast.operations.publishing import Publication, publish_forecasts
from ridgecast.operations.series_forecast import Issued, borrowed_issue
from ridgecast.operations.sources import series_names
from ridgecast.operations.totals import (
    lost_series,
    membership_notes,
    recent_total,
    totals_of,
    with_current_membership,
)
from ridgecast.operations.visit import ForecastStep
from ridgecast.operations.workspace import Workspace

# The Prefect event for a day whose chance of being a peak day is above its rule's threshold.
PEAK_EVENT = "ridgecast.peak.called"
# Faults this close to the origin reach the forecast through its lags.
_RECENT_FAULTS = pd.Timedelta(days=14)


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


def plan_forecasts(visits: Visits, models: ServingModels, strict: bool) -> None:
    """Have each series forecast with its model."""
    step = ForecastStep(strict, keep_model=len(models.stored) <= MAX_DETAILED)
    visits.outage = models.outage
    for series, stored in models.stored.items():
        visits.plan(series, stored=stored, forecast=step)
    visits.order = list(models.stored)


class Issuing(NamedTuple):
    """An archived issue. Its `config` has the membership under the series' current names."""

    config: Config
    whole: PortfolioForecast
    daily: pd.DataFrame
    results: Results[Issued]
    notices: list[str]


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
    notes = [*notices, *whole.adjustment_notes, *whole.notes]
    title = f"Forecast of {config.name} from {origin:%Y-%m-%d %H:%M}, in {config.forecast.unit}"
    publish("forecast", title, notes + quality, shown)
    peak_days = forecast_chances([*whole.series.values()])
    return ForecastReport(
        table, daily, versions, notes, quality, whole.failures, page, run_id, sums, peak_days,
        published,
    )  # fmt: skip


def issue(visits: Visits, strict: bool) -> Issuing:
    """Add up the totals, and archive the model's own forecasts. This needs no Prefect."""
    notices = [*visits.notices, *membership_notes(visits.config)]
    config, origin = with_current_membership(visits.config), visits.origin
    totals = totals_of(config, lost_series(config, origin))
    results = issued_forecasts(visits, config, strict)
    if outage := visits.outage:
        notices.append(f"{outage} The workspace's copy of the last champion stands in.")

    issued = results.values
    forecasts = {series: each.forecast for series, each in issued.items()}
    whole = PortfolioForecast(forecasts, results.failures, totals, config.settings, strict)
    add_chances_of_totals(whole, peak_histories(config, origin), config)
    # These come first, as a terminal shows only so many notes.
    notices[:0] = twin_notes({name: each.trace for name, each in issued.items()}, total_days(whole))
    results.failures = whole.failures
    daily = joined_daily(whole, {series: each.daily for series, each in issued.items()})
    versions = {series: each.version for series, each in issued.items()}
    errors = {series: each.validation_mae for series, each in issued.items()}
    errors |= {name: usual_error(whole.series[name]) for name in totals if name in whole.series}
    details = partial(_details, visits, whole, daily, results, notices)
    notices += archive_forecast(
        config, whole.table, versions, results.fingerprints, errors, details
    )
    return Issuing(config, whole, daily, results, notices)


def issued_forecasts(visits: Visits, config: Config, strict: bool) -> Results[Issued]:
    """The visits' forecasts and those that new sites borrow, each up to its series' last day."""
    results, origin, stored = visits.issued(), visits.origin, series_names(config)
    results.require_some()
    lender_of = lenders(config, stored)
    for name in active(config, sorted({*stored, *lender_of}), origin):
        if name not in stored:
            results.failures[name] = NoLoadYetError(f"{name} has no load.")

    @cache
    def load_of(name: str) -> pd.Series:
        return load_dataset(config, [name], origin).histories[name].load

    forecasts = {name: issued.forecast for name, issued in results.values.items()}
    # The last weeks show for most sites that they need not borrow, which saves reading their load.
    for name in lender_of.keys() & forecasts.keys():
        if not unlike_any_seen(own_days(forecasts[name]), results.values[name].recent.load, config):
            del lender_of[name]
    borrowed, results.failures = borrow_for_new_sites(
        config, lender_of, forecasts, results.failures, load_of, strict
    )
    for name, each in borrowed.items():
        add_chances(each, partial(peak_histories(config, origin), name), config.for_series(name))
        issued = borrowed_issue(each, name, origin)
        own = results.values.get(name, issued)
        results.values[name] = replace(issued, recent=own.recent, trace=own.trace)
    for name in results.failures:
        results.values.pop(name, None)
    for name, issued in results.values.items():
        if (forecast := until_last_day(issued.forecast, config)) is not issued.forecast:
            shortened = replace(issued, forecast=forecast, peak_times=None)
            results.values[name] = replace(shortened, daily=forecast.daily())
    return results


def _details(
    visits: Visits,
    whole: PortfolioForecast,
    daily: pd.DataFrame,
    results: Results[Issued],
    notices: list[str],
) -> Details:
    """What the archive keeps beside the model's own table."""
    faults = faults_by_series(_recent(results.faults, visits.origin))
    facts = {
        name: Facts(
            notes=forecast.notes,
            fallbacks=forecast.fallbacks,
            drift=visits.drift.get(name, []),
            streak=visits.streaks.get(name, ""),
            faults=faults.get(name, []),
            capacity=forecast._settings.capacity,
        )
        for name, forecast in whole.series.items()
    }
    failures = {name: str(error) for name, error in whole.failures.items()}
    told_elsewhere = {*visits.alarms, *visits.setbacks}
    general = [notice for notice in notices if notice not in told_elsewhere]
    account = Account(general, whole.totals, failures, visits.setbacks, facts, faults.get("", []))
    peak_times = {name: each.peak_times for name, each in results.values.items()}
    return Details(account, daily, whole.series, peak_times)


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
            facts["adjusted"] = True  # the peak has been, but the chance is still the model's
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
        adjustments=whole.adjustment_notes,
        forecasters={name: each.forecaster for name, each in issued.items() if each.forecaster},
    )


def recent_faults(results: Results[Issued], origin: pd.Timestamp) -> list[str]:
    recent = _recent(results.faults, origin)
    return quality_lines(recent) if len(recent) else []


def _recent(faults: pd.DataFrame, origin: pd.Timestamp) -> pd.DataFrame:
    return faults[faults["end"] >= origin - _RECENT_FAULTS]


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
