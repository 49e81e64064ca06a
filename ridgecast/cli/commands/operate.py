"""Keeping forecasts in service: the schedule, and the ways back from a bad model or file."""

import signal
from pathlib import Path
from typing import Annotated

from typer import Option

from ridgecast.cli.commands.desk import Host, Port
from ridgecast.cli.console import say
from ridgecast.cli.options import ConfigPath, Overrides
from ridgecast.cli.session import prefect_for, read_config, session


def serve(
    config_path: ConfigPath,
    overrides: Overrides = None,
    port: Port = None,
    host: Host = "127.0.0.1",
) -> None:
    """Forecast and retrain on schedule, with the desk, Prefect and MLflow, until Ctrl-C.

    Example: ridgecast serve demo/config.toml
    """
    from ridgecast.desk.server import running_desk

    config = read_config(config_path, overrides)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with (
        running_desk(config, host, port, overrides or ()) as desk,
        session(config, scheduler=True) as api,
    ):
        from ridgecast.flows.daily import scheduled_outputs, schedules
        from ridgecast.flows.runtime.addresses import public_uri
        from ridgecast.flows.runtime.deployments import deployments, serve_deployments
        from ridgecast.flows.tracking.ui import mlflow_ui

        scheduled_outputs(config)  # a bad path is refused now, not at the first forecast
        served = deployments(config, schedules(config), overrides or ())
        with mlflow_ui(config) as mlflow:
            say(f"Desk: {desk}")
            say(f"Prefect: {public_uri(api).removesuffix('/api')}", f"MLflow: {mlflow}")
            for flow, crons in schedules(config).items():
                say(f"{flow.name}: {' and '.join(crons)} ({config.timezone})")
            say("Stop with Ctrl-C.")
            serve_deployments(served)


def rollback(
    config_path: ConfigPath,
    series: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="Only this series. May be repeated. Default: all."),
    ] = None,
    overrides: Overrides = None,
) -> None:
    """Put the previous champion back in service. Again goes one further back.

    Example: ridgecast rollback demo/config.toml
    """
    config = read_config(config_path, overrides)
    with prefect_for(config):
        from ridgecast.flows.rollback import rollback_flow
        from ridgecast.flows.runtime.jobs import raise_failures

        results = rollback_flow(config, series)
    for name, (old, new) in results.values.items():
        say(
            f"{name}: version {new.number}, trained until {new.trained_until:%Y-%m-%d %H:%M}, "
            f"is the champion in place of version {old.number}."
        )
    raise_failures(results.failures)


def forget(
    config_path: ConfigPath,
    series: Annotated[
        str | None, Option(metavar="NAME", help="A load series, or a weather station.")
    ] = None,
    file: Annotated[
        Path | None, Option(metavar="PATH", help="A file, which need not exist any more.")
    ] = None,
    start: Annotated[
        str | None, Option(metavar="TIME", help="The start of a span, such as 2025-01-31T10:00.")
    ] = None,
    end: Annotated[
        str | None, Option(metavar="TIME", help="Its end. A date alone includes that day.")
    ] = None,
    undo: Annotated[
        bool, Option("--undo", help="Bring back what these options took, or else the last thing.")
    ] = False,
    overrides: Overrides = None,
) -> None:
    """Take a series, a file or a span out of use. Without options, list what is forgotten.

    Example: ridgecast forget demo/config.toml --start 2025-07-01T10:00 --end 2025-07-01T14:00
    """
    from ridgecast.operations import forgetting
    from ridgecast.operations.workspace import Workspace

    config = read_config(config_path, overrides)
    selection = forgetting.Selection(series, file, start, end)
    Workspace(config)
    if undo:
        say(*forgetting.undo(config, selection))
    elif selection == forgetting.Selection():
        advice = "Nothing is forgotten. Give --series, --file, or --start and --end."
        say(*forgetting.listing(config) or [advice])
    else:
        say(*forgetting.forget(config, selection))
