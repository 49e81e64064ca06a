"""The Prefect API that a command's flows report to."""

import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path

from ridgecast.errors import RidgecastError
from ridgecast.flows.runtime.blank_database import sqlite_uri
from ridgecast.flows.runtime.server_process import Server, child_server


def prefect_server(workspace: Path, scheduler: bool = False) -> AbstractContextManager[Server]:
    """A Prefect server on the workspace's database: the API alone, or with scheduler and UI."""
    environment: dict[str, str] = {}
    if not os.environ.get("PREFECT_HOME"):
        home = workspace.absolute() / "prefect"
        home.mkdir(parents=True, exist_ok=True)
        database = sqlite_uri(home / "prefect.db", "sqlite+aiosqlite")
        environment |= {"PREFECT_HOME": str(home), "PREFECT_API_DATABASE_CONNECTION_URL": database}
    if scheduler:
        # Kept in memory, the lease of a run that dies with the server would block all later runs.
        leases = "prefect.server.concurrency.lease_storage.filesystem"
        environment["PREFECT_SERVER_CONCURRENCY_LEASE_STORAGE"] = leases
    else:
        # A command needs neither, and starts sooner without them.
        environment["PREFECT_API_BLOCKS_REGISTER_ON_START"] = "false"
        environment["PREFECT_SERVER_SERVICES_TRIGGERS_ENABLED"] = "false"
    return child_server("prefect" if scheduler else "prefect-api", environment)


@contextmanager
def orchestration(workspace: Path, scheduler: bool = False) -> Iterator[str]:
    """Run the block's flows quietly, on the user's Prefect server or else on the workspace's.

    Yields the API's URL. Import flows inside the block, while the server is loading.
    """
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    _bypass_proxy_on_loopback()
    with ExitStack() as stack:
        if not os.environ.get("PREFECT_API_URL"):
            server = stack.enter_context(prefect_server(workspace, scheduler))

        from prefect.settings import get_current_settings

        if url := get_current_settings().api.url:
            stack.close()  # a Prefect profile may name a server too
            _check_reachable(url)
            yield url
        else:
            with _reporting_to(server) as url:
                yield url


@contextmanager
def _reporting_to(server: Server) -> Iterator[str]:
    import httpx
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker
    from prefect.settings import temporary_settings

    url = f"{server.url}/api"
    # Retrying cannot revive a child that has stopped, or free a full disk.
    with temporary_settings({"api.url": url, "client.max_retries": 2}):
        try:
            yield url
        except (httpx.HTTPError, RuntimeError) as error:
            if not any(isinstance(each, httpx.HTTPError) for each in (error, error.__cause__)):
                raise
            raise RidgecastError(
                f"Prefect cannot record the run. {server.last_words()}Check that the workspace's "
                "disk has room. Its `prefect` folder holds only past flow runs, and may be deleted."
            ) from error
        finally:
            if server.process.poll() is None:
                APILogWorker.drain_all()
                EventsWorker.drain_all()


def _check_reachable(url: str) -> None:
    from prefect.client.orchestration import get_client
    from prefect.settings import temporary_settings

    with (
        temporary_settings({"client.max_retries": 0, "api.request_timeout": 30}),
        get_client(sync_client=True) as client,
    ):
        if error := client.api_healthcheck():
            raise RidgecastError(
                f"The Prefect server at {url} does not answer ({error}). "
                "Start it, or unset PREFECT_API_URL to use the embedded one."
            )


def _bypass_proxy_on_loopback() -> None:
    hosts = os.environ.get("no_proxy") or os.environ.get("NO_PROXY")
    if hosts != "*" and "127.0.0.1" not in (hosts or ""):
        os.environ["no_proxy"] = f"{hosts},127.0.0.1" if hosts else "127.0.0.1"
