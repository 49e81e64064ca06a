"""Keeping forecasts in service: the schedule, and the way back from a bad model."""

import signal
from typing import Annotated

from typer import Option

from ridgecast.cli.console import say
from ridgecast.cli.options import ConfigPath, Overrides
from ridgecast.cli.session import prefect_for, read_config, session


def serve(config_path: ConfigPath, overrides: Overrides = None) -> None:
    """Forecast and retrain on schedule, with Prefect's and MLflow's UIs, until Ctrl-C.

    Example: ridgecast serve demo/config.toml
    """
    config = read_config(config_path, overrides)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with session(config, scheduler=True) as api:
        from ridgecast.flows.daily import scheduled_outputs, schedules
        from ridgecast.flows.runtime.addresses import public_uri
        from ridgecast.flows.runtime.deployments import deployments, serve_deployments
        from ridgecast.flows.tracking.ui import mlflow_ui

        scheduled_outputs(config)  # a bad path is refused now, not at the first forecast
        served = deployments(config, schedules(config), overrides or ())
        with mlflow_ui(config) as mlflow:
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
