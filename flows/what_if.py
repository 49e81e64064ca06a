"""The `forecast --what-if` flow. It records nothing, so it runs without Prefect's server."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from ridgecast.atomic import write_text
from ridgecast.config import Config
from ridgecast.errors import RidgecastError
from ridgecast.evaluation.report.formats import Table
from ridgecast.evaluation.report.what_if import compared_days, what_if_page
from ridgecast.features.what_if import WhatIf
from ridgecast.flows.forecast import Outputs
from ridgecast.flows.issuing import issued_forecasts, recent_faults
from ridgecast.flows.runtime.jobs import Results
from ridgecast.flows.runtime.origin import find_origin
from ridgecast.flows.runtime.visits import Visits
from ridgecast.flows.tracking.registry import ServingModels, find_models
from ridgecast.models.forecasts.daily_summary import with_models
from ridgecast.models.forecasts.forecast import own_days
from ridgecast.models.outlook.peak_chances import add_chances_of_totals
from ridgecast.models.totals.portfolio_forecast import PortfolioForecast, joined_daily
from ridgecast.operations.adjusting import Adjustment, AdjustmentLog
from ridgecast.operations.adjusting.forecasts import AdjustedPortfolio
from ridgecast.operations.files.output_files import write_table
from ridgecast.operations.peak_histories import peak_histories
from ridgecast.operations.series_forecast import Issued
from ridgecast.operations.totals import (
    active_series,
    lost_series,
    membership_notes,
    totals_of,
    with_current_membership,
)
from ridgecast.operations.visit import ForecastStep
from ridgecast.operations.workspace import Workspace


@dataclass(frozen=True)
class WhatIfReport:
    """`days` has each day's peak and energy, with and without the changes."""

    table: pd.DataFrame
    days: Table
    notes: list[str]
    failures: dict[str, RidgecastError]
    page: Path


def forecast_what_if(
    config: Config, as_of: str | None, what_if: WhatIf, outputs: Outputs, strict: bool
) -> WhatIfReport:
    """Forecast as `forecast` would, with and without some changes. Only files are written."""
    origin, notes = find_origin(config, as_of), membership_notes(config)
    config = with_current_membership(config)
    with Workspace(config).exclusive() as scratch:
        models = find_models(config, active_series(config, origin), origin, scratch)
        results = _issued(
            config, origin, models, ForecastStep(strict, False, what_if.for_each_of_many())
        )
        forecasts = [each.forecast for each in results.values.values()]
        what_if.require_reach(day.what_if for each in forecasts for day in own_days(each))
        plain_results = _issued(config, origin, models, ForecastStep(strict, False))
    adjustments = AdjustmentLog(config).all()
    changed = _added_up(config, origin, results, adjustments, strict)
    plain = _added_up(config, origin, plain_results, adjustments, strict)
    daily, plain_daily = changed.daily(), plain.daily()
    if models.outage:
        notes.append(f"{models.outage} The workspace's copy of the last champion stands in.")
    if config.peaks:
        notes.append("What-if: the chances of peak days take the days not forecast as unchanged.")
    on_adjustments = [*changed.doubts, *changed.adjustment_notes]
    notes = [*on_adjustments, *changed.notes, *notes, *recent_faults(results, origin)]

    if outputs.table:
        write_table(_beside(changed.table, plain.table, ["series", "time"]), outputs.table)
    if outputs.daily:
        write_table(_beside(daily, plain_daily, ["series", "day", "quantity"]), outputs.daily)
    if outputs.paths:
        paths = changed.paths().add_prefix("path_").set_axis(changed.table.index)
        keys = changed.table[["series", "origin", "time"]]
        write_table(keys.join(paths).join(changed.table["model"]), outputs.paths)
    days = compared_days(daily, plain_daily, plain.table)
    page = Workspace(config).report(f"what-if-{origin:%Y%m%d-%H%M}")
    failed = [f"{name} failed: {error}" for name, error in changed.failures.items()]
    write_text(what_if_page(config.name, what_if, changed, plain, days, [*failed, *notes]), page)
    return WhatIfReport(changed.table, days, notes, changed.failures, page)


def _issued(
    config: Config, origin: pd.Timestamp, models: ServingModels, step: ForecastStep
) -> Results[Issued]:
    visits = Visits(config, origin)
    for series, stored in models.stored.items():
        visits.plan(series, stored=stored, forecast=step)
    visits.order = list(models.stored)
    visits.make()
    return issued_forecasts(visits, config, step.strict)


def _added_up(
    config: Config,
    origin: pd.Timestamp,
    results: Results[Issued],
    adjustments: list[Adjustment],
    strict: bool,
) -> AdjustedPortfolio:
    """The series with their totals, adjusted. Their daily table says its `model`."""
    forecasts = {series: each.forecast for series, each in results.values.items()}
    totals = totals_of(config, lost_series(config, origin))
    whole = PortfolioForecast(forecasts, results.failures, totals, config.settings, strict)
    add_chances_of_totals(whole, peak_histories(config, origin), config)
    daily = joined_daily(whole, {series: each.daily for series, each in results.values.items()})
    return AdjustedPortfolio(whole, with_models(daily, whole.table), adjustments, config)


def _beside(changed: pd.DataFrame, plain: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """The what-if's table, with the plain forecast's mean as a last column."""
    means = changed[keys].merge(plain[[*keys, "mean"]], "left")["mean"]
    return changed.assign(plain_mean=means.to_numpy())
