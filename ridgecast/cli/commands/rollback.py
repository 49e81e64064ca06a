"""`ridgecast rollback`."""

from typing import Annotated

import typer

from ridgecast.cli.console import say
from ridgecast.cli.options import ConfigPath, Overrides


def rollback(
    config_path: ConfigPath,
    series: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Only this series. May be repeated. Default: all."),
    ] = None,
    overrides: Overrides = None,
) -> None:
    """Put the previous champion back in service. Again goes one further back.

    Example: ridgecast rollback demo/config.toml
    """
    from ridgecast.config import load_config
    from ridgecast.flows.runtime.orchestration import orchestration

    config = load_config(config_path, overrides or ())
    with orchestration(config.workspace_dir):
        from ridgecast.flows.rollback import rollback_flow
        from ridgecast.flows.runtime.jobs import raise_failures

        results = rollback_flow(config, series)
    for name, (old, new) in results.values.items():
        say(
            f"{name}: version {new.number}, trained until {new.trained_until:%Y-%m-%d %H:%M}, "
            f"is the champion in place of version {old.number}."
        )
    raise_failures(results.failures)
