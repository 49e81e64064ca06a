"""The `backtest` flow."""

from dataclasses import dataclass
from datetime import date
from functools import partial
from pathlib import Path

import pandas as pd
from prefect import flow, task
from prefect.cache_policies import NO_CACHE

from ridgecast.atomic import write_text
from ridgecast.config import Config
from ridgecast.errors import RidgecastError
from ridgecast.evaluation.backtesting import Backtest
from ridgecast.evaluation.report import backtest_page, backtest_plot
from ridgecast.evaluation.report.formats import Table
from ridgecast.evaluation.report.score_columns import score_table, withheld_lines
from ridgecast.evaluation.scores import score
from ridgecast.flows.runtime.jobs import Results, run_jobs
from ridgecast.flows.runtime.summary import publish
from ridgecast.flows.tracking.runs import Tracker
from ridgecast.ingest.faults import quality_lines
from ridgecast.operations.files.output_files import write_table
from ridgecast.operations.series_jobs import Backtested, backtest_series
from ridgecast.operations.sources import series_names
from ridgecast.operations.workspace import Workspace
from ridgecast.units import DisplayUnit, in_megawatts


@dataclass(frozen=True)
class BacktestReport:
    title: str
    scores: Table
    notes: list[str]
    quality: list[str]
    failures: dict[str, RidgecastError]
    page: Path
    run_id: str


@flow(name="backtest", validate_parameters=False)
def backtest_flow(
    config: Config, start: date, end: date, out: Path | None = None
) -> BacktestReport:
    """Forecast each target day from `start` to `end` as if it were to come, and score that."""
    tracker = Tracker.of(config)
    report = _report(config, tracker, _backtest(config, start, end), (start, end), out)
    publish("backtest", report.title, report.notes + report.quality, report.scores.frame())
    return report


@task(name="backtest-series", cache_policy=NO_CACHE)
def _backtest(config: Config, start: date, end: date) -> Results[Backtested]:
    names = series_names(config)
    job = partial(
        backtest_series, settings=config.settings, start=start, end=end, lone=len(names) == 1
    )
    return run_jobs(config, dict.fromkeys(names, job), first_target=start)


@task(name="log-backtest", cache_policy=NO_CACHE)
def _report(
    config: Config,
    tracker: Tracker,
    results: Results[Backtested],
    period: tuple[date, date],
    out: Path | None,
) -> BacktestReport:
    result = Backtest.concat([each.result for each in results.values.values()])
    if out:
        write_table(result.table, out)
    table, model, (start, end) = result.table, config.model.name, period
    naive = [each.naive for each in results.values.values() if each.naive is not None]
    baselines = {"naive": pd.concat(naive, ignore_index=True)} if naive else {}
    scores = {
        name: score(in_megawatts(rows)) for name, rows in ({model: table} | baselines).items()
    }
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
        folds = in_megawatts(result.folds).groupby("origin").mean(numeric_only=True)
        run.log_metrics(*folds.to_dict("records"), prefix="fold_")
        run.log_quality(results.faults)
        run.log_file("backtest.parquet", table)
        run.log_file("folds.csv", result.folds)
        run.log_file("coefficients.parquet", result.coefficients)
        run.log_file("backtest.png", backtest_plot(table))
        run.log_file("report.html", page)
        if len(results.values) > 1:
            groups = in_megawatts(table).groupby("series")
            by_name = [{"series": name} | score(rows) for name, rows in groups]
            run.log_file("scores-by-series.csv", pd.DataFrame(by_name))
    return BacktestReport(
        f"Backtest of {config.name}, {start} to {end}: {len(table):,} rows",
        score_table("Model", scores, DisplayUnit.of(table)),
        [*result.notes, *withheld_lines(table)],
        quality,
        results.failures,
        path,
        run.id,
    )
