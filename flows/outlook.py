"""The `outlook` flow. Only its last monthly table is kept, as the archive is of days ahead."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd
from prefect import flow, task
from prefect.cache_policies import NO_CACHE

from ridgecast.atomic import write_text
from ridgecast.config import Config
from ridgecast.errors import HistoryError, InputError
from ridgecast.evaluation.report.outlook import describe, outlook_page
from ridgecast.features.history import History
from ridgecast.flows.ingest import fetch_earlier_weather
from ridgecast.flows.runtime.jobs import Results, for_each_series
from ridgecast.flows.runtime.origin import find_origin
from ridgecast.flows.runtime.summary import publish
from ridgecast.flows.tracking.runs import Tracker
from ridgecast.ingest.faults import quality_lines
from ridgecast.models.outlook.result import Outlook
from ridgecast.models.outlook.simulation import simulation_of
from ridgecast.models.totals.adding import last_day
from ridgecast.operations.adjusting.wording import outlook_notes
from ridgecast.operations.archive.journal import record_outlook
from ridgecast.operations.files.output_files import write_paths, write_table
from ridgecast.operations.selection import Selection, select
from ridgecast.operations.series_outlook import on_all_weather
from ridgecast.operations.totals import membership_notes, settings_for_jobs, totals_of
from ridgecast.operations.workspace import Workspace
from ridgecast.phrases import by_series
from ridgecast.units import in_megawatts

T = TypeVar("T")

# A file of 1,000 paths with more rows than this would take gigabytes of memory to write.
_MOST_ROWS_OF_PATHS = 40_000


@dataclass(frozen=True)
class Request:
    """How many `months` of which `series` (by default all), and the files to write."""

    months: int = 12
    series: Sequence[str] = ()
    table: Path | None = None
    monthly: Path | None = None
    paths: Path | None = None


@dataclass(frozen=True)
class OutlookReport:
    result: Outlook
    quality: list[str]
    page: Path
    run_id: str


@flow(name="outlook", validate_parameters=False)
def outlook_flow(
    config: Config, as_of: str | None = None, request: Request | None = None
) -> OutlookReport:
    """Look months ahead from the stored data, and report and log the result."""
    request = request or Request()
    tracker, origin = Tracker.of(config), find_origin(config, as_of)
    chosen = select(config, origin, request.series)
    if request.paths:
        _refuse_too_many_paths(chosen, request.months)
    notes = fetch_earlier_weather(config, origin.date(), origin.date())
    result, results = outlook_from(config, chosen, origin, request.months)
    notes += outlook_notes(result.table, totals_of(config), config)
    result.notes[:0] = [*notes, *membership_notes(config)]
    result.notes += keep_outlook(config, result)
    return _report(config, tracker, result, results, request)


def keep_outlook(config: Config, result: Outlook) -> list[str]:
    """Enter an outlook in the journal, and return a warning if that fails.

    A total gets all the notes. A series gets its own, and those that come from no simulation.
    """
    own = {name: simulation.notes for name, simulation in result._simulations.items()}
    simulated = set(by_series(own, len(own)))
    general = [note for note in result.notes if note not in simulated]
    notes = dict.fromkeys(result.totals, result.notes)
    notes |= {name: [*general, *lines] for name, lines in own.items()}
    return record_outlook(config, result.origin, result.monthly(), result.past_months(), notes)


@task(name="simulate", cache_policy=NO_CACHE)
def outlook_from(
    config: Config, chosen: Selection, origin: pd.Timestamp, months: int
) -> tuple[Outlook, Results[Any]]:
    """The outlook from one origin, and what was learnt about the data that it read."""
    staying = [name for name in chosen.series if last_day(chosen.settings, name) >= origin.date()]
    if not staying:
        raise HistoryError(f"by `membership`, every series has left before {origin.date()}.")
    jobs = {
        name: partial(simulation_of, settings=settings, origin=origin, months=months)
        for name, settings in settings_for_jobs(config, staying).items()
    }
    results, notes = run_on_all_weather(config, jobs, origin)
    result = Outlook(results.values, results.failures, chosen.settings, chosen.is_many)
    result.notes.extend(notes)
    return result, results


def run_on_all_weather(
    config: Config,
    jobs: Mapping[str, Callable[[History], T]],
    origin: pd.Timestamp,
    hindsight: bool = False,
) -> tuple[Results[T], list[str]]:
    """Like `run_jobs`, with the earlier years of weather. Also returns the notes on those."""
    call = partial(on_all_weather, origin=origin, hindsight=hindsight)
    calls = {name: partial(call, work=job) for name, job in jobs.items()}
    results: Results[Any] = Results()
    for name, outcome in for_each_series(config, calls):
        results.add(name, outcome)
    results.require_some()
    notes = {name: noted.notes for name, noted in results.values.items()}
    results.values = {name: noted.result for name, noted in results.values.items()}
    return results, by_series(notes, len(notes))


def request_params(config: Config, request: Request) -> dict[str, Any]:
    """What shapes an outlook's run, besides the settings that every run logs."""
    return {
        "months": request.months,
        "outlook": config.outlook.model_dump(),
        "chosen_series": ", ".join(request.series) or "all",
    }


def _refuse_too_many_paths(chosen: Selection, months: int) -> None:
    per_series = months * pd.Timedelta(days=31) // pd.Timedelta(chosen.settings.forecast.step)
    rows = per_series * (len(chosen.series) + len(chosen.settings.totals))
    if rows > _MOST_ROWS_OF_PATHS:
        raise InputError(
            f"--paths would write about {rows:,} rows of 1,000 values, and writes at most "
            f"{_MOST_ROWS_OF_PATHS:,}. Ask for fewer --months or --series."
        )


@task(name="log-outlook", cache_policy=NO_CACHE)
def _report(
    config: Config, tracker: Tracker, result: Outlook, results: Results[Any], request: Request
) -> OutlookReport:
    origin, table, monthly = result.origin, result.table, result.monthly()
    if request.table:
        write_table(table, request.table)
    if request.monthly:
        write_table(monthly, request.monthly)
    if request.paths:
        write_paths(table, result.paths(), request.paths)
    quality = quality_lines(results.faults)
    notices = quality if len(results.faults) else []
    page = outlook_page(result, title=config.name, notices=notices)
    name, fingerprint = f"outlook {origin:%Y-%m-%d %H:%M}", results.fingerprint
    with tracker.run("outlook", name, settings=config.settings, fingerprint=fingerprint) as run:
        # Outlooks from one origin differ in growth or series, so each keeps its own page.
        path = Workspace(config).report(f"outlook-{origin:%Y%m%d}-{run.id[:8]}")
        write_text(page, path)
        run.log_params(request_params(config, request) | {"as_of": origin.isoformat()})
        run.log_metrics(_metrics(result))
        run.log_quality(results.faults)
        run.log_file("outlook.parquet", table)
        run.log_file("monthly.csv", monthly)
        run.log_file("report.html", page)
    title = f"Outlook of {config.name} in {config.forecast.unit}: {describe(result)}"
    publish("outlook", title, result.notes + quality, monthly.drop(columns="origin"))
    return OutlookReport(result, quality, path, run.id)


def _metrics(result: Outlook) -> dict[str, float]:
    """The expected `energy` of all series but the totals, and their highest expected `peak`."""
    overall = in_megawatts(result.overall())
    means = overall[~overall["series"].isin(list(result.totals))].groupby("quantity")["mean"]
    return {
        "energy": means.sum()["energy"],
        "peak": means.max()["peak"],
        "weather_years": min(result.weather_years.values()),
        "series_forecast": means.size()["peak"],
        "series_failed": len(result.failures),
    }
