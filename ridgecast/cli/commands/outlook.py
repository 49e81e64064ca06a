"""Looking months ahead, and back at what the weather did to past months."""

from datetime import date
from pathlib import Path
from typing import Annotated

from typer import Option

from ridgecast.cli.console import progress, say
from ridgecast.cli.options import AsOf, ConfigPath, Out, Overrides, Paths, day_option
from ridgecast.cli.session import read_config, refresh, session
from ridgecast.errors import InputError

Chosen = Annotated[
    list[str] | None,
    Option(metavar="NAME", help="Only this series, or this total and its parts. May be repeated."),
]


def outlook(
    config_path: ConfigPath,
    as_of: AsOf = None,
    months: Annotated[
        int, Option(min=1, max=24, help="Calendar months, of which the origin's is the first.")
    ] = 12,
    out: Out = None,
    monthly: Annotated[
        Path | None, Option(metavar="FILE", help="Write each month's energy and peak.")
    ] = None,
    paths: Paths = None,
    series: Chosen = None,
    start: Annotated[
        date | None, day_option("Backtest: make outlooks from each first of a month from this day.")
    ] = None,
    end: Annotated[date | None, day_option("Backtest: make none from after this day.")] = None,
    overrides: Overrides = None,
) -> None:
    """Forecast up to 24 months ahead on the weather of past years, or backtest that.

    Example: ridgecast outlook demo/config.toml --as-of latest --monthly months.csv
    """
    from ridgecast.evaluation.outlook_backtest import month_starts

    if (start is None) != (end is None):
        raise InputError("A backtest of outlooks needs both --start and --end.")
    if start and (as_of or paths):
        option = "--as-of" if as_of else "--paths"
        raise InputError(f"{option} is for one outlook, and --start for a backtest. Give only one.")
    _check_order(start, end)
    config = read_config(config_path, overrides)
    origins = month_starts(start, end, config) if start and end else None
    with session(config, out, monthly, paths, as_of=as_of):
        from ridgecast.cli.outlook_summaries import show_backtest, show_outlook
        from ridgecast.flows.outlook import Request, outlook_flow
        from ridgecast.flows.outlook_backtest import outlook_backtest_flow
        from ridgecast.flows.runtime.jobs import raise_failures

        failure = refresh(config, fetch=bool(config.fetch.open_meteo))
        request = Request(months, series or (), out, monthly, paths)
        if origins:
            with progress("Backtesting"):
                tested = outlook_backtest_flow(config, origins, request)
            show_backtest(tested, config.name)
            page, run_id, failures = tested.page, tested.run_id, tested.result.failures
        else:
            with progress("Looking ahead"):
                report = outlook_flow(config, as_of, request)
            show_outlook(report, config.name)
            page, run_id, failures = report.page, report.run_id, report.result.failures
    places = {"Table": out, "Months": monthly, "Paths": paths, "Report": page, "MLflow run": run_id}
    say("", *(f"{name}: {place}" for name, place in places.items() if place))
    raise_failures(failures)
    if failure:
        raise failure


def normalise(
    config_path: ConfigPath,
    start: Annotated[date, day_option("First day.")],
    end: Annotated[date, day_option("Last day.")],
    out: Out = None,
    series: Chosen = None,
    overrides: Overrides = None,
) -> None:
    """Say by month what past load would have been under normal weather.

    Example: ridgecast normalise demo/config.toml --start 2025-01-01 --end 2025-06-30
    """
    _check_order(start, end)
    config = read_config(config_path, overrides)
    with session(config, out):
        from ridgecast.cli.outlook_summaries import show_normalised
        from ridgecast.flows.normalise import normalise_flow
        from ridgecast.flows.runtime.jobs import raise_failures

        refresh(config, fetch=bool(config.fetch.open_meteo))
        with progress("Normalising"):
            report = normalise_flow(config, start, end, series or (), out)
    show_normalised(report)
    say("", *([f"Table: {out}"] if out else []), f"MLflow run: {report.run_id}")
    raise_failures(report.failures)


def _check_order(start: date | None, end: date | None) -> None:
    if start and end and start > end:
        raise InputError(f"--start {start} is after --end {end}.")
