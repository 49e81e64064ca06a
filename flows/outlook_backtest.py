"""The flow that backtests outlooks."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
from prefect import flow, task
from prefect.cache_policies import NO_CACHE

from ridgecast.atomic import write_text
from ridgecast.config import Config
from ridgecast.evaluation.left_out import left_out_lines, left_out_scores, restored
from ridgecast.evaluation.outlook_backtest import OutlookBacktest, origins_to_score, scored_outlooks
from ridgecast.evaluation.report.outlook_backtest import (
    describe,
    outlook_backtest_page,
    quantities_table,
)
from ridgecast.evaluation.report.score_columns import withheld_lines
from ridgecast.features.history import History
from ridgecast.flows.compare import OUTLOOK_BACKTEST
from ridgecast.flows.ingest import fetch_earlier_weather
from ridgecast.flows.outlook import Request, outlook_from, request_params
from ridgecast.flows.runtime.jobs import Results, run_jobs
from ridgecast.flows.runtime.summary import publish
from ridgecast.flows.tracking.runs import Tracker
from ridgecast.ingest.faults import quality_lines
from ridgecast.local_time import nanoseconds
from ridgecast.models.outlook.result import Outlook
from ridgecast.operations.files.output_files import write_table
from ridgecast.operations.selection import select
from ridgecast.operations.series_outlook import load_alone
from ridgecast.operations.totals import membership_notes
from ridgecast.operations.workspace import Workspace
from ridgecast.progress import report_progress, without_progress
from ridgecast.units import given_unit, in_megawatts


@dataclass(frozen=True)
class OutlookBacktestReport:
    result: OutlookBacktest
    quality: list[str]
    page: Path
    run_id: str


@flow(name="outlook-backtest", validate_parameters=False)
def outlook_backtest_flow(
    config: Config, origins: Sequence[pd.Timestamp], request: Request
) -> OutlookBacktestReport:
    """Make and score the outlook that the `outlook` flow would have made from each origin."""
    tracker, chosen = Tracker.of(config), select(config, origins[-1], request.series)
    first = origins[0].date()
    loads = run_jobs(config, dict.fromkeys(chosen.series, load_alone), first_target=first)
    notes = fetch_earlier_weather(config, first, origins_to_score(origins, loads.values)[-1].date())

    def made_at(origin: pd.Timestamp) -> Outlook:
        with without_progress():  # The bar counts origins, and not the series of each.
            return outlook_from(config, chosen, origin, request.months)[0]

    began = time.perf_counter()
    result = scored_outlooks(made_at, origins, loads.values, chosen.settings, report_progress)
    result.notes[:0] = [*notes, *membership_notes(config)]
    return _report(config, tracker, result, loads, request, time.perf_counter() - began)


@task(name="log-outlook-backtest", cache_policy=NO_CACHE)
def _report(
    config: Config,
    tracker: Tracker,
    result: OutlookBacktest,
    loads: Results[History],
    request: Request,
    seconds: float,
) -> OutlookBacktestReport:
    if request.table:
        write_table(result.table, request.table)
    if request.monthly:
        write_table(result.monthly(), request.monthly)
    is_total = result.table["series"].isin(result.totals)
    table, scores = result.table[~is_total], result.scores()
    left_out = _left_out(in_megawatts(table), loads)
    result.notes[:0] = left_out_lines(left_out, given_unit(config.forecast))
    result.notes.extend(withheld_lines(table))
    quality = quality_lines(loads.faults)
    page = outlook_backtest_page(
        result, title=config.name, notices=quality if len(loads.faults) else []
    )
    start, end = table["origin"].min().date(), table["origin"].max().date()
    with tracker.run(
        OUTLOOK_BACKTEST,
        f"outlooks {start} to {end}",
        settings=config.settings,
        fingerprint=loads.fingerprint,
    ) as run:
        path = Workspace(config).report(f"outlook-backtest-{run.id[:8]}")
        write_text(page, path)
        run.log_params(request_params(config, request) | {"start": str(start), "end": str(end)})
        run.log_metrics(left_out | {"seconds": seconds})
        for quantity, own in in_megawatts(scores).iterrows():
            run.log_metrics(own.to_dict(), prefix="" if quantity == "load" else f"{quantity}_")
        run.log_quality(loads.faults)
        run.log_file("backtest.parquet", table)
        if result.totals:  # apart, as `compare` cannot tell what they are sums of
            run.log_file("totals.parquet", result.table[is_total])
        run.log_file("monthly.csv", result.monthly())
        run.log_file("scores-by-months-ahead.csv", result.by_months_ahead().reset_index())
        run.log_file("report.html", page)
    title = f"Backtest of outlooks of {config.name}: {describe(result)}"
    publish("outlook-backtest", title, result.notes + quality, quantities_table(scores).frame())
    return OutlookBacktestReport(result, quality, path, run.id)


def _left_out(table: pd.DataFrame, loads: Results[History]) -> dict[str, float]:
    """The scores of a table in MW with the load that the checks left out."""
    load, starts = table["actual"].to_numpy(copy=True), nanoseconds(table["time"])
    for name, rows in table.groupby("series").indices.items():
        load[rows] = restored(load[rows], starts[rows], loads.left_out.get(name))
    return left_out_scores(table, load)
