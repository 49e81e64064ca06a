"""`ridgecast backtest`."""

from importlib import import_module
from typing import Annotated

import typer

from ridgecast.cli.console import print_table, progress, say, warn
from ridgecast.cli.options import ConfigPath, End, Out, Overrides, Start
from ridgecast.cli.session import refresh, session
from ridgecast.errors import InputError


def backtest(
    config_path: ConfigPath,
    start: Start,
    end: End,
    model: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="adaptive-ridge, ridge, naive, vanilla or gradient-boosting."
        ),
    ] = None,
    out: Out = None,
    overrides: Overrides = None,
) -> None:
    """Forecast past days from what was known the day before, and score the forecasts.

    Example: ridgecast backtest demo/config.toml --start 2025-01-01 --end 2025-06-30
    """
    from ridgecast.config import load_config

    if start > end:
        raise InputError(f"--start {start} is after --end {end}.")
    chosen = [f"model.name={model}"] if model is not None else []
    config = load_config(config_path, [*(overrides or ()), *chosen])
    with session(config, out):
        from ridgecast.flows.backtest import backtest_flow
        from ridgecast.flows.runtime.jobs import raise_failures
        from ridgecast.flows.tracking.runs import Tracker

        # Both are slow the first time, so they are done while Prefect's server is still loading.
        Tracker.of(config)
        import_module("matplotlib.figure")
        refresh(config)
        with progress("Backtesting"):
            report = backtest_flow(config, start, end, out)
    say(*report.quality, "")
    say(report.title, style="bold")
    print_table(report.scores.headings, report.scores.rows)
    warn(*report.notes)
    say("", *([f"Table: {out}"] if out else []))
    say(f"Report: {report.page}", f"MLflow run: {report.run_id}")
    raise_failures(report.failures)
