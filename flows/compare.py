"""Comparing the backtests that MLflow holds for a config."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from mlflow.entities import Run as RunRecord
from prefect import flow

from ridgecast.atomic import write_text
from ridgecast.config import Config
from ridgecast.errors import InputError
from ridgecast.evaluation.comparison import Comparison, Experiment, Loss, compare
from ridgecast.evaluation.left_out import left_out_lines
from ridgecast.evaluation.report import comparison_page
from ridgecast.evaluation.report.comparison import conclusion, ranking, scope
from ridgecast.flows.runtime.summary import publish
from ridgecast.flows.tracking.params import logged_settings
from ridgecast.flows.tracking.runs import Run, Tracker
from ridgecast.operations.archive import under_current_names
from ridgecast.operations.sources import current_names
from ridgecast.operations.workspace import Workspace
from ridgecast.units import given_unit

NEWEST_RUNS = 20
# The `kind` of the runs that backtest outlooks.
OUTLOOK_BACKTEST = "outlook-backtest"


@flow(name="compare", validate_parameters=False)
def compare_flow(
    config: Config, runs: Sequence[str] = (), loss: Loss | None = None
) -> tuple[Comparison, Path]:
    """Rank the runs with these names or ID prefixes, or else the newest ones."""
    tracker = Tracker.of(config)
    records = tracker.runs("backtest") + tracker.runs(OUTLOOK_BACKTEST)
    records.sort(key=lambda record: record.info.start_time, reverse=True)
    records = _choose(records, runs, config)
    current = current_names(config)
    experiments = [_experiment(tracker, each, current) for each in records[:NEWEST_RUNS]]
    comparison = compare(experiments, loss, given_unit(config.forecast))
    if len(records) > NEWEST_RUNS:
        warning = f"Only the newest {NEWEST_RUNS} of {len(records)} runs were looked at."
        comparison = replace(comparison, warnings=[warning, *comparison.warnings])
    with tracker.run("comparison", "comparison") as run:
        return comparison, report_comparison(comparison, config, run, "comparison")


def report_comparison(comparison: Comparison, config: Config, run: Run, kind: str) -> Path:
    """Write the page to the workspace and the run, and its summary to Prefect."""
    page = comparison_page(comparison, title=config.name)
    path = Workspace(config).report(kind)
    write_text(page, path)
    run.log_file("report.html", page)
    lines = [scope(comparison), conclusion(comparison), *comparison.warnings]
    publish(kind, f"{kind.capitalize()}: {config.name}", lines, ranking(comparison).frame())
    return path


def _choose(records: list[RunRecord], wanted: Sequence[str], config: Config) -> list[RunRecord]:
    if not records:
        raise InputError(
            f"No backtest of {config.name!r} has been run yet. "
            f"Run `ridgecast backtest {config.path} --start DATE --end DATE` first."
        )
    chosen = set()
    for word in wanted:
        found = [each.info.run_id for each in records if _name(each) == word] or [
            each.info.run_id for each in records if each.info.run_id.startswith(word)
        ]
        if not found:
            known = (f"{_name(each)} ({each.info.run_id[:8]})" for each in records[:10])
            raise InputError(
                f"--run {word}: no backtest has that name or ID. The newest: {', '.join(known)}."
            )
        chosen.update(found)
    return [each for each in records if not wanted or each.info.run_id in chosen]


def _name(record: RunRecord) -> str:
    return "outlook" if _is_outlook(record) else record.data.params["model.name"]


def _is_outlook(record: RunRecord) -> bool:
    return record.data.tags["kind"] == OUTLOOK_BACKTEST


def _experiment(tracker: Tracker, record: RunRecord, current: Mapping[str, str]) -> Experiment:
    tags = record.data.tags
    caveats = [*filter(None, [tags.get("caveat")]), *left_out_lines(record.data.metrics)]
    return Experiment(
        id=record.info.run_id,
        name=_name(record),
        table=under_current_names(tracker.load_table(record.info.run_id), current),
        settings=logged_settings(record),
        code_version=tags.get("code_version"),
        fingerprint=tags.get("data_fingerprint"),
        seconds=record.data.metrics.get("seconds"),
        caveat=" ".join(caveats) or None,
        is_outlook=_is_outlook(record),
    )
