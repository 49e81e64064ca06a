"""The `explain` flow. It records nothing, so it runs without Prefect's server."""

from dataclasses import dataclass
from pathlib import Path

from ridgecast.atomic import write_text
from ridgecast.config import Config
from ridgecast.errors import InputError
from ridgecast.evaluation.report import forecast_page
from ridgecast.evaluation.report.forecast import describe
from ridgecast.evaluation.report.learnt import Fit, describe_fit
from ridgecast.evaluation.report.why import Why, explain
from ridgecast.flows.forecast import issued_forecasts, plan_forecasts, recent_faults
from ridgecast.flows.runtime.origin import find_origin
from ridgecast.flows.runtime.visits import Visits
from ridgecast.flows.tracking.registry import find_models
from ridgecast.models.totals.borrowing import lenders
from ridgecast.operations.files.output_files import safe_name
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
    # A site that is like another may have to borrow that one's forecast.
    lender = lenders(config, names).get(name)
    needed = [each for each in (name, lender) if each in names] or [name]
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
        forecasters={name: issued.forecaster} if issued.forecaster else {},
    )
    write_text(page, path)
    fit = describe_fit(issued.forecaster, forecast) if issued.forecaster else None
    return Explained(f"{name}: {describe([forecast])}", forecast.notes, why, fit, path)
