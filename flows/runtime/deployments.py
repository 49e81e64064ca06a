"""Flows as Prefect deployments, and serving them."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

from prefect import Flow, serve
from prefect.schedules import Cron, Schedule
from prefect.types.entrypoint import EntrypointType

from ridgecast.config import Config
from ridgecast.config.databases import without_passwords
from ridgecast.errors import ConfigError
from ridgecast.flows.runtime import startup
from ridgecast.operations.files.output_files import safe_name


def deployments(
    config: Config, crons: Mapping[Flow, Sequence[str]], overrides: Sequence[str]
) -> list[Any]:
    if any(without_passwords(each) != each for each in overrides):
        raise ConfigError(
            "--set holds a password, which Prefect would store and show. Put the URL in an "
            "environment variable, and name that in url_env."
        )
    return [
        flow.to_deployment(
            name=safe_name(config.name),
            schedules=[_schedule(cron, config) for cron in own],
            parameters={"config": str(config.path), "overrides": list(overrides)},
            concurrency_limit=1,
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        for flow, own in crons.items()
    ]


def serve_deployments(served: Sequence[Any]) -> None:
    """Start the runs as they fall due, one at a time, until Ctrl-C or SIGTERM."""
    search_path = [*startup.__path__, os.environ.get("PYTHONPATH")]
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, search_path))
    serve(*served, limit=1, print_starting_message=False)


def _schedule(cron: str, config: Config) -> Schedule:
    try:
        return Cron(cron, timezone=config.timezone)
    except ValueError:
        raise ConfigError(
            f'{config.path}: schedule: {cron!r} is not a cron. Write it like "0 3 * * 0".'
        ) from None
