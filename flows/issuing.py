"""From the series' visits to an archived issue of the model's own forecasts. No flow runs here."""

from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import pandas as pd

from ridgecast.config import Config
from ridgecast.errors import NoLoadYetError
from ridgecast.evaluation.report.forecast import MAX_DETAILED
from ridgecast.flows.runtime.jobs import Results
from ridgecast.flows.runtime.visits import Visits
from ridgecast.flows.tracking.registry import ServingModels
from ridgecast.ingest.faults import quality_lines
from ridgecast.models.forecasts.forecast import own_days, usual_error
from ridgecast.models.outlook.peak_chances import add_chances, add_chances_of_totals
from ridgecast.models.totals.adding import active, until_last_day
from ridgecast.models.totals.borrowing import borrow_for_new_sites, lenders, unlike_any_seen
from ridgecast.models.totals.portfolio_forecast import PortfolioForecast, joined_daily, total_days
from ridgecast.models.totals.twins import twin_notes
from ridgecast.operations.archive import Details, archive_forecast
from ridgecast.operations.archive.details import Account, Facts, faults_by_series
from ridgecast.operations.archive.journal import record_idle
from ridgecast.operations.dataset import load_dataset
from ridgecast.operations.peak_histories import peak_histories
from ridgecast.operations.series_forecast import Issued, borrowed_issue
from ridgecast.operations.sources import series_names
from ridgecast.operations.totals import (
    lost_series,
    membership_notes,
    totals_of,
    with_current_membership,
)
from ridgecast.operations.visit import ForecastStep

# Faults this close to the origin reach the forecast through its lags.
_RECENT_FAULTS = pd.Timedelta(days=14)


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
    if whole.table.empty and not whole.failures:
        record_idle(config, origin)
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
    shared, membership = faults.get("", []), dict(visits.config.membership)
    account = Account(general, whole.totals, failures, visits.setbacks, facts, shared, membership)
    peak_times = {name: each.peak_times for name, each in results.values.items()}
    return Details(account, daily, whole.series, peak_times)


def recent_faults(results: Results[Issued], origin: pd.Timestamp) -> list[str]:
    recent = _recent(results.faults, origin)
    return quality_lines(recent) if len(recent) else []


def _recent(faults: pd.DataFrame, origin: pd.Timestamp) -> pd.DataFrame:
    return faults[faults["end"] >= origin - _RECENT_FAULTS]
