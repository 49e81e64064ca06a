"""Scoring forecasts of past days, ranking them and searching for better settings."""

import json
from datetime import date
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Argument, Option, echo

from ridgecast.cli.console import note, print_table, progress, say, warn
from ridgecast.cli.options import (
    ConfigPath,
    Daily,
    DateOrder,
    DecimalMark,
    End,
    Out,
    Overrides,
    SeriesColumn,
    Stamps,
    Start,
    day_option,
)
from ridgecast.cli.session import prefect_for, read_config, refresh, session, warn_about
from ridgecast.errors import InputError

if TYPE_CHECKING:
    from ridgecast.evaluation.comparison import Comparison
    from ridgecast.flows.tune import Tuned


def backtest(
    config_path: ConfigPath,
    start: Start,
    end: End,
    model: Annotated[
        str | None,
        Option(metavar="NAME", help="adaptive-ridge, ridge, naive, vanilla or gradient-boosting."),
    ] = None,
    out: Out = None,
    daily: Daily = None,
    overrides: Overrides = None,
) -> None:
    """Forecast past days from what was known the day before, and score the forecasts.

    Example: ridgecast backtest demo/config.toml --start 2025-01-01 --end 2025-06-30
    """
    if start > end:
        raise InputError(f"--start {start} is after --end {end}.")
    chosen = [f"model.name={model}"] if model is not None else []
    config = read_config(config_path, [*(overrides or ()), *chosen])
    with session(config, out, daily):
        from ridgecast.cli.summaries import show_peak_days
        from ridgecast.flows.backtest import backtest_flow
        from ridgecast.flows.runtime.jobs import raise_failures
        from ridgecast.flows.tracking.runs import Tracker

        # Both are slow the first time, so they are done while Prefect's server is still loading.
        Tracker.of(config)
        import_module("matplotlib.figure")
        refresh(config)
        with progress("Backtesting"):
            report = backtest_flow(config, start, end, out, daily)
    say(*report.quality, "")
    say(report.title, style="bold")
    print_table(report.scores.headings, report.scores.rows)
    for table in report.details:
        say("")
        print_table(table.headings, table.rows)
    show_peak_days(report.peak_days)
    warn(*report.notes)
    say("", *(f"{name}: {path}" for name, path in {"Table": out, "Days": daily}.items() if path))
    say(f"Report: {report.page}", f"MLflow run: {report.run_id}")
    raise_failures(report.failures)


def compare(
    config_path: ConfigPath,
    runs: Annotated[
        list[str] | None,
        Option(
            "--run",
            metavar="NAME|ID",
            help="Compare only this run; the start of its ID will do. May be repeated.",
        ),
    ] = None,
    by: Annotated[
        Literal["pinball", "mae"] | None,
        Option(help="The loss to rank by. Default: pinball, if all runs have quantiles."),
    ] = None,
    as_json: Annotated[bool, Option("--json", help="Print JSON, for scripts.")] = False,
    overrides: Overrides = None,
) -> None:
    """Rank the backtests on the intervals they share, and test each gap against noise.

    Example: ridgecast compare demo/config.toml
    """
    config = read_config(config_path, overrides)
    with prefect_for(config):
        from ridgecast.flows.compare import compare_flow

        comparison, page = compare_flow(config, runs or (), by)
    if as_json:
        echo(json.dumps(comparison.to_json() | {"report": str(page)}, indent=2))
    else:
        _print_comparison(comparison)
        say(f"Report: {page}")


def _print_comparison(comparison: "Comparison") -> None:
    from ridgecast.evaluation.report.comparison import conclusion, ranking, scope

    table = ranking(comparison)
    say(scope(comparison), "")
    print_table(table.headings, table.rows, table.labels)
    say("", conclusion(comparison))
    warn(*comparison.warnings)


def tune(
    config_path: ConfigPath,
    start: Annotated[
        date | None, day_option("First target day. Default: a year before --end.")
    ] = None,
    end: Annotated[date | None, day_option("Last target day. Default: the data's last.")] = None,
    tries: Annotated[
        list[str] | None,
        Option(
            "--try",
            metavar="KEY=A,B,C",
            help="Values of a model setting to search. May be repeated. "
            "Default: the penalties, iterations and window.",
        ),
    ] = None,
    trials: Annotated[
        int, Option(min=1, help="The most combinations to try, beside the present settings.")
    ] = 12,
    holdout_days: Annotated[
        int | None,
        Option(help="Last days kept from the search, to test its winner. Default: a quarter."),
    ] = None,
    series: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="Search on this series only. May be repeated."),
    ] = None,
    out: Annotated[
        Path | None,
        Option(metavar="FILE", help="The winner's config. Default: CONFIG as *.tuned.toml."),
    ] = None,
    overrides: Overrides = None,
) -> None:
    """Search model settings, test the winner on later days, and write its config.

    Example: ridgecast tune demo/config.toml --try model.lam=0.3,1,3
    """
    from pydantic import SecretStr

    from ridgecast.evaluation.tuning import candidates
    from ridgecast.operations.files.tune_config import check_destination, read_space

    config = read_config(config_path, overrides)
    out = out or config_path.with_suffix(".tuned.toml")
    check_destination(config, out)
    chosen = candidates(config.settings, read_space(config, tries or ()), trials)
    with session(config):
        from ridgecast.flows.tune import Search, tune_flow

        refresh(config)
        given = [SecretStr(each) for each in overrides or ()]
        search = Search(chosen, out, given, series or (), start, end, holdout_days)
        with progress("Tuning"):
            tuned = tune_flow(config, search)
    _print_outcome(tuned)
    warn_about(config)
    say(f"Report: {tuned.page}", f"The winner's config: {out}")


def _print_outcome(tuned: "Tuned") -> None:
    from ridgecast.evaluation.left_out import left_out_lines
    from ridgecast.evaluation.report.formats import period
    from ridgecast.evaluation.report.score_columns import score_columns
    from ridgecast.evaluation.tuning import as_overrides

    names = [" ".join(as_overrides(changes)) or "present settings" for changes, _ in tuned.trials]
    columns = score_columns([scores for _, scores in tuned.trials], ("pinball", "mape", "coverage"))
    say(f"Search, {period(*tuned.periods.search)}", style="bold")
    print_table(["Trial", *columns], zip(names, *columns.values(), strict=True))
    say(*left_out_lines(tuned.trials[0][1]))
    say("", f"Winner: {names[0]}", "", "On days that the search never saw", style="bold")
    _print_comparison(tuned.holdout)
    best, *others = tuned.holdout.standings
    if others and (best.experiment.name != "winner" or others[0].verdict != "worse"):
        warn("The winner is not shown to be better than the present settings.")


def external(
    config_path: ConfigPath,
    file: Annotated[Path, Argument(metavar="FILE", help="The forecast, as a table.")],
    name: Annotated[
        str | None, Option(help="What to call it in comparisons. Default: the file's name.")
    ] = None,
    column: Annotated[
        str | None,
        Option(metavar="NAME", help="The point forecast. Default: `mean`, or the median."),
    ] = None,
    quantiles: Annotated[
        list[str] | None,
        Option(
            "--quantile",
            metavar="LEVEL=NAME",
            help="A quantile's column, such as 0.9=P90. May be repeated. "
            "Default: columns named like q0.9.",
        ),
    ] = None,
    series: Annotated[
        str | None,
        Option(metavar="NAME", help="The series that it forecasts, if the config has several."),
    ] = None,
    series_column: SeriesColumn = None,
    issued_column: Annotated[
        str | None,
        Option(metavar="NAME", help="The column of issue times. Default: `origin`, if any."),
    ] = None,
    timezone: Annotated[
        str | None,
        Option(metavar="TZ", help="Zone of times without an offset. Default: the config's."),
    ] = None,
    stamps: Stamps = None,
    unit: Annotated[
        str | None, Option("--unit", metavar="UNIT", help="Such as kW, 万kW or MWh (per interval).")
    ] = None,
    date_order: DateOrder = None,
    decimal: DecimalMark = None,
    overrides: Overrides = None,
) -> None:
    """Score your own or an operator's forecast, and log it so that `compare` ranks it.

    Example: ridgecast external config.toml operator.csv --column "Day-ahead forecast"
    """
    from ridgecast.operations.files.external_file import ForecastFile

    config = read_config(config_path, overrides)
    options = {
        "series_column": series_column,
        "issued_column": issued_column,
        "timezone": timezone,
        "default_timezone": config.timezone,
        "stamps": stamps,
        "unit": unit,
        "date_order": date_order,
        "decimal": decimal,
    }
    forecast = ForecastFile(file, column, quantiles or (), options)
    with session(config):
        from ridgecast.flows.external import external_flow

        refresh(config)
        report = external_flow(config, forecast, name or file.stem, series)
    note(*report.notes)
    say(report.title, style="bold")
    print_table(report.scores.headings, report.scores.rows)
    warn(*report.warnings)
    say("", f"MLflow run: {report.run_id}", f"To rank it: ridgecast compare {config_path}")
