"""What every command that runs flows does first."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from ridgecast.cli.console import say, warn
from ridgecast.errors import RidgecastError

if TYPE_CHECKING:
    from ridgecast.config import Config


def read_config(path: Path, overrides: list[str] | None) -> "Config":
    from ridgecast.config import load_config  # imported late, so that --help is quick

    return load_config(path, overrides or ())


@contextmanager
def session(
    config: "Config", *outputs: Path | None, as_of: str | None = None, scheduler: bool = False
) -> Iterator[str]:
    """Refuse the bad input that is quick to see, and only then start Prefect. Yields its URL."""
    from ridgecast.operations.files.output_files import check_table_path
    from ridgecast.operations.sources import check_sources
    from ridgecast.operations.workspace import Workspace
    from ridgecast.origins import resolve_origin

    for path in outputs:
        check_table_path(path)
    if as_of != "latest":
        resolve_origin(as_of, config.settings)
    check_sources(config)
    Workspace(config)
    with prefect_for(config, scheduler) as api_url:
        yield api_url


def prefect_for(config: "Config", scheduler: bool = False) -> AbstractContextManager[str]:
    """A session without the checks, for a command that reads none of the config's files."""
    from ridgecast.flows.runtime.orchestration import orchestration

    return orchestration(config.workspace_dir, scheduler, [config.tracking.uri])


def warn_about(config: "Config") -> None:
    """Show what may be amiss in the config, once its data is stored."""
    from ridgecast.operations.totals import config_notes

    warn(*config_notes(config))


def refresh(config: "Config", fetch: bool = False) -> RidgecastError | None:
    """Ingest the files that are new or changed, and say so if there are any or a download fails.

    Returns the error of a query that failed, for the command to raise once its work is done.
    """
    from ridgecast.flows.ingest import ingest_flow

    summary = ingest_flow(config, fetch)
    if summary.warnings or any(change.read for change in summary.changes):
        say(*summary.lines())
    return summary.failure
