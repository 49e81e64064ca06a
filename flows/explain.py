"""The `explain` flow. It records nothing, so it runs without Prefect's server."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from ridgecast.atomic import write_text
from ridgecast.config import Config
from ridgecast.errors import InputError
from ridgecast.evaluation.report import forecast_page
from ridgecast.evaluation.report.forecast import describe
from ridgecast.evaluation.report.learnt import Fit, describe_fit
from ridgecast.evaluation.report.why import Why, explain
from ridgecast.flows.issuing import issued_forecasts, plan_forecasts, recent_faults
from ridgecast.flows.runtime.jobs import Results
from ridgecast.flows.runtime.origin import find_origin
from ridgecast.flows.runtime.visits import Visits
from ridgecast.flows.tracking.registry import find_models
from ridgecast.models.forecasts.forecast import Forecast
from ridgecast.models.totals.borrowing import lenders
from ridgecast.models.totals.portfolio_forecast import PortfolioForecast, joined_daily
from ridgecast.operations.adjusting import Adjustment, AdjustmentLog, bearing_on
from ridgecast.operations.adjusting.forecasts import AdjustedPortfolio
from ridgecast.operations.files.output_files import safe_name
from ridgecast.operations.series_forecast import Issued
from ridgecast.operations.sources import ingest, series_names
from ridgecast.operations.totals import membership_notes, totals_of, with_current_membership
from ridgecast.operations.workspace import Workspace


@dataclass(frozen=True)
class Explained:
    heading: str
    notices: list[str]
    why: Why
    fit: Fit | None
    page: Path


def explain_forecast(config: Config, as_of: str | None, series: str | None) -> Explained:
    """Explain the forecast that `forecast` would make, and write its page. Nothing is archived."""
    ingest(config)
    names = series_names(config)
    if series is None and len(names) > 1:
        raise InputError(f"There are {len(names)} series. Name one, as in --series {names[0]}.")
    if parts := totals_of(config).get(series or ""):
        raise InputError(
            f"{series} is a total, whose mean is the sum of its parts'. Explain one of those, as "
            f"in --series {parts[0]}."
        )
    name, origin = series or names[0], find_origin(config, as_of)
    config = with_current_membership(config)
    adjustments, totals = AdjustmentLog(config).all(), totals_of(config)
    wanted = bearing_on(name, _near(adjustments, config, origin), totals)
    # A site that is like another may have to borrow that one's forecast.
    wanted |= {lender for site, lender in lenders(config, names).items() if site in wanted}
    needed = [each for each in names if each in wanted] or [name]
    with Workspace(config).exclusive() as scratch:
        visits = Visits(config, origin)
        plan_forecasts(visits, find_models(config, needed, origin, scratch), strict=False)
        visits.make()
    results = issued_forecasts(visits, config, strict=False)
    if name not in results.values:
        raise results.failures.get(name) or InputError(f"by `membership`, {name} has left.")
    issued = results.values[name]
    forecast = issued.forecast
    if forecast.table.empty:
        raise InputError(f"{name}: {forecast.notes[0]} Choose another day with --as-of.")
    forecast.notes += [*membership_notes(config), *recent_faults(results, origin)]
    forecast, adjustment_notes = _adjusted(config, name, results, totals, wanted, adjustments)
    if (why := explain(forecast)) is None:
        raise InputError(
            f"This forecast comes from {forecast.table['model'].iloc[0]}, which has no parts to "
            "show. Only adaptive-ridge and ridge can be explained."
        )
    whose = "" if name == config.name else f"-{safe_name(name)}"
    path = Workspace(config).report(f"explain{whose}-{origin:%Y%m%d-%H%M}")
    page = forecast_page(
        [forecast],
        {name: issued.recent.history()},
        title=name,
        adjustments=adjustment_notes,
        forecasters={name: issued.forecaster} if issued.forecaster else {},
    )
    write_text(page, path)
    fit = describe_fit(issued.forecaster, forecast) if issued.forecaster else None
    notices = [*adjustment_notes, *forecast.notes]
    return Explained(f"{name}: {describe([forecast])}", notices, why, fit, path)


def _near(adjustments: list[Adjustment], config: Config, origin: pd.Timestamp) -> list[Adjustment]:
    """Those in force that a forecast from the origin may meet."""
    horizon = origin + pd.Timedelta(days=max(config.forecast.days) + 2)
    in_force = (each for each in adjustments if not each.withdrawn)
    return [each for each in in_force if each.end > origin and each.start < horizon]


def _adjusted(
    config: Config,
    name: str,
    results: Results[Issued],
    totals: dict[str, list[str]],
    wanted: set[str],
    adjustments: list[Adjustment],
) -> tuple[Forecast, list[str]]:
    """A series' forecast with its adjustments, and the notes on them.

    Only the `wanted` series have been forecast, so only the totals among them can be added up.
    """
    forecasts = {
        series: each.forecast for series, each in results.values.items() if series in wanted
    }
    complete = {total: parts for total, parts in totals.items() if total in wanted}
    whole = PortfolioForecast(forecasts, results.failures, complete, config.settings)
    whole.totals = totals  # scaling a total scales its parts, whether or not it is added up
    daily = joined_daily(whole, {series: results.values[series].daily for series in forecasts})
    adjusted = AdjustedPortfolio(whole, daily, adjustments, config)
    return adjusted.series[name], adjusted.notes_on(name)
