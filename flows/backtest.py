"""The `backtest` flow."""

from dataclasses import dataclass
from datetime import date
from functools import cache, partial
from pathlib import Path

import pandas as pd
from prefect import flow, task
from prefect.cache_policies import NO_CACHE

from ridgecast.atomic import write_text
from ridgecast.config import Config
from ridgecast.config.settings import NO_PEAKS, NO_PORTFOLIO
from ridgecast.errors import RidgecastError
from ridgecast.evaluation.backtesting.peak_days import with_peak_days
from ridgecast.evaluation.backtesting.portfolio import with_totals
from ridgecast.evaluation.backtesting.result import Backtest, rows_of
from ridgecast.evaluation.left_out import left_out_lines, left_out_scores, restored_days
from ridgecast.evaluation.peak_days import chance_rows, peak_metrics
from ridgecast.evaluation.report import backtest_page, backtest_plot
from ridgecast.evaluation.report.formats import Table
from ridgecast.evaluation.report.peak_days import PeakDays, backtest_scores
from ridgecast.evaluation.report.score_columns import (
    leads_table,
    score_table,
    totals_table,
    withheld_lines,
)
from ridgecast.evaluation.scores import score, scores_by_lead
from ridgecast.flows.runtime.jobs import Results, run_jobs
from ridgecast.flows.runtime.summary import publish
from ridgecast.flows.tracking.runs import Tracker
from ridgecast.ingest.faults import quality_lines
from ridgecast.models.engine.origin_plan import target_days
from ridgecast.models.forecasts.fallbacks import Fallback
from ridgecast.models.totals.borrowing import lenders
from ridgecast.operations.files.output_files import write_table
from ridgecast.operations.peak_histories import first_origin, with_all_weather
from ridgecast.operations.series_backtest import Backtested, backtest_series
from ridgecast.operations.sources import series_names
from ridgecast.operations.totals import (
    may_join_or_leave,
    settings_for_jobs,
    stored_histories,
    totals_of,
    with_current_membership,
)
from ridgecast.operations.workspace import Workspace
from ridgecast.units import DisplayUnit, given_unit, in_megawatts


@dataclass(frozen=True)
class BacktestReport:
    """`scores` are those of all series but the totals, and `details` are by total and by lead."""

    title: str
    scores: Table
    details: list[Table]
    notes: list[str]
    quality: list[str]
    failures: dict[str, RidgecastError]
    page: Path
    run_id: str
    peak_days: PeakDays | None = None


@flow(name="backtest", validate_parameters=False)
def backtest_flow(
    config: Config, start: date, end: date, out: Path | None = None, daily: Path | None = None
) -> BacktestReport:
    """Forecast each target day from `start` to `end` as if it were to come, and score that."""
    tracker, config = Tracker.of(config), with_current_membership(config)
    report = _report(config, tracker, _backtest(config, start, end), (start, end), out, daily)
    publish("backtest", report.title, report.notes + report.quality, report.scores.frame())
    return report


@task(name="backtest-series", cache_policy=NO_CACHE)
def _backtest(config: Config, start: date, end: date) -> Results[Backtested]:
    names, parts = series_names(config), may_join_or_leave(config)
    targets = target_days(start, end)
    # Each job is sent its own copy, so that leaves out what grows with the number of series.
    general = config.model_copy(update=NO_PORTFOLIO | {"series": {}})
    job = partial(backtest_series, config=general, targets=targets, lone=len(names) == 1)
    own = settings_for_jobs(config, names)
    # Which days a site borrows is known only after the jobs, so its chances are found then.
    for name in own.keys() & lenders(config, names):
        own[name] = own[name].model_copy(update=NO_PEAKS)
    jobs = {
        name: partial(job, settings=settings, is_part=name in parts)
        for name, settings in own.items()
    }
    return run_jobs(config, jobs, first_target=start)


def _joined(config: Config, results: Results[Backtested], period: tuple[date, date]) -> Backtest:
    """The jobs' backtests as one, with the totals and the sites that borrow a forecast."""
    parts = {name: each.part for name, each in results.values.items()}
    settings, totals, targets = config.settings, totals_of(config), target_days(*period)
    history_of = stored_histories(config, first_target=period[0])
    result = with_totals(parts, results.failures, totals, settings, targets, cache(history_of))
    history_of = with_all_weather(history_of, config, first_origin(config, period[0]), [])
    without_chances = {*totals, *lenders(config, series_names(config))}
    return with_peak_days(result, settings, history_of, totals, only=without_chances)


@task(name="log-backtest", cache_policy=NO_CACHE)
def _report(
    config: Config,
    tracker: Tracker,
    results: Results[Backtested],
    period: tuple[date, date],
    out: Path | None,
    daily: Path | None,
) -> BacktestReport:
    result = _joined(config, results, period)
    results.failures = result.failures
    if out:
        write_table(result.table, out)
    if daily:
        write_table(result.daily(), daily)
    table, model, (start, end) = rows_of(result, None), config.model.name, period
    naive = [each.naive for each in results.values.values() if each.naive is not None]
    baselines = {"naive": pd.concat(naive, ignore_index=True)} if naive else {}
    scores = {
        name: score(in_megawatts(rows)) for name, rows in ({model: table} | baselines).items()
    }
    whole_load = restored_days(result._days, results.left_out)

    def left_out(rows: pd.DataFrame) -> dict[str, float]:
        return left_out_scores(rows, whole_load[rows.index])

    scores[model] |= left_out(table)
    unit = given_unit(config.forecast)
    result.notes[:0] = left_out_lines(scores[model], unit) + [
        f"{total}: {line}"
        for total in result.totals
        for line in left_out_lines(left_out(rows_of(result, total)), unit)
    ]
    if naive and baselines["naive"]["model"].str.contains(Fallback.NEW_SERIES).any():
        result.notes.append(
            "In a series' first eight weeks, its recent days stand in for the naive baseline too, "
            "so the comparison says nothing of those days."
        )
    quality = quality_lines(results.faults)
    page = backtest_page(
        result, title=config.name, baselines=baselines, notices=results.failure_notes + quality
    )
    with tracker.run(
        "backtest",
        f"{model} {start} to {end}",
        settings=config.settings,
        fingerprint=results.fingerprint,
    ) as run:
        path = Workspace(config).report(f"backtest-{run.id[:8]}")
        write_text(page, path)
        run.log_params({"start": str(start), "end": str(end)})
        run.set_tags({"weather": ", ".join(sorted(table["weather"].unique()))})
        seconds = sum(each.seconds for each in results.values.values())
        run.log_metrics(scores[model] | {"seconds": seconds})
        run.log_metrics(scores["naive"] if naive else {}, prefix="naive_")
        folds = in_megawatts(result.folds[~result.folds["series"].isin(result.totals)])
        folds = folds.groupby("origin").mean(numeric_only=True)
        run.log_metrics(*folds.to_dict("records"), prefix="fold_")
        if config.peaks:
            run.log_metrics(peak_metrics(chance_rows(result._days), result.totals))
            run.log_file("peak-scores.csv", result.peak_scores())
        run.log_quality(results.faults)
        run.log_file("backtest.parquet", table)
        if result.totals:  # apart, as `compare` cannot tell what they are sums of
            run.log_file("totals.parquet", result.table.drop(table.index))
        run.log_file("folds.csv", result.folds)
        run.log_file("coefficients.parquet", result.coefficients)
        run.log_file("backtest.png", backtest_plot(result.table))
        run.log_file("report.html", page)
        run.log_file("scores-by-lead.csv", scores_by_lead(in_megawatts(table)).reset_index())
        if len(results.values) > 1:
            groups = in_megawatts(result.table).groupby("series", sort=False)
            by_name = [{"series": name} | score(rows) | left_out(rows) for name, rows in groups]
            run.log_file("scores-by-series.csv", pd.DataFrame(by_name))
    return BacktestReport(
        f"Backtest of {config.name}, {start} to {end}: {len(result.table):,} rows",
        score_table("Model", scores, DisplayUnit.of(table)),
        [each for each in (totals_table(result), leads_table(table)) if each],
        [*result.notes, *withheld_lines(table)],
        quality,
        results.failures,
        path,
        run.id,
        backtest_scores(result),
    )
