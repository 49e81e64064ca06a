"""`ridgecast train`."""

from typing import Annotated

import typer

from ridgecast.cli.console import progress, say
from ridgecast.cli.options import AsOf, ConfigPath, Overrides
from ridgecast.cli.session import refresh, session


def train(
    config_path: ConfigPath,
    as_of: AsOf = None,
    force: Annotated[
        bool, typer.Option("--force", help="Accept the model even if the rule rejects it.")
    ] = False,
    overrides: Overrides = None,
) -> None:
    """Fit a model for each series, and make it the champion unless there is evidence against it.

    Example: ridgecast train demo/config.toml --as-of latest
    """
    from ridgecast.config import load_config

    config = load_config(config_path, overrides or ())
    with session(config, as_of=as_of):
        from ridgecast.cli.summaries import show_training
        from ridgecast.flows.runtime.jobs import find_origin, raise_failures
        from ridgecast.flows.train import train_flow

        refresh(config)
        with progress("Training"):
            report = train_flow(config, find_origin(config, as_of), force=force)
    say(*report.quality)
    show_training(report)
    say(f"MLflow run: {report.run_id}")
    raise_failures(report.failures)
