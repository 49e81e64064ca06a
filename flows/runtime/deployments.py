"""Flows as Prefect deployments, and serving them."""

import os
from collections.abc import Mapping, Sequence

from prefect import Flow, serve
from prefect.deployments.runner import RunnerDeployment
from prefect.schedules import Cron, Schedule
from prefect.types.entrypoint import EntrypointType

from ridgecast.config import Config
from ridgecast.errors import ConfigError
from ridgecast.flows.runtime import startup
from ridgecast.operations.files.output_files import safe_name


def deployments(
    config: Config, crons: Mapping[Flow, Sequence[str]], overrides: Sequence[str]
) -> list[RunnerDeployment]:
    return [
        RunnerDeployment.from_flow(
            flow,
            name=safe_name(config.name),
            schedules=[_schedule(cron, config) for cron in own],
            parameters={"config": str(config.path), "overrides": list(overrides)},
            concurrency_limit=1,
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        for flow, own in crons.items()
    ]


def serve_deployments(served: Sequence[RunnerDeployment]) -> None:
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
