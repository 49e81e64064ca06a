"""The Prefect API that a command's flows report to."""

import logging
import os
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from pathlib import Path

from ridgecast.errors import RidgecastError
from ridgecast.flows.runtime.addresses import is_web_address, public_cause, public_uri
from ridgecast.flows.runtime.blank_database import sqlite_uri
from ridgecast.flows.runtime.internals import CHANGED, Internal
from ridgecast.flows.runtime.proxies import settle_proxies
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
def orchestration(
    workspace: Path, scheduler: bool = False, servers: Sequence[str | None] = ()
) -> Iterator[str]:
    """Run the block's flows quietly, on the user's Prefect server or else on the workspace's.

    Yields the API's URL. Import flows inside the block, while the server is loading. `servers` are
    the other addresses that MLflow will call, which the system may exempt from its proxy.
    """
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    with ExitStack() as stack:
        if not os.environ.get("PREFECT_API_URL"):
            server = stack.enter_context(prefect_server(workspace, scheduler))

        from prefect.settings import get_current_settings

        own_url = get_current_settings().api.url
        settle_proxies(own_url, os.environ.get("MLFLOW_TRACKING_URI"), *servers)
        if own_url:
            stack.close()  # a Prefect profile may name a server too
        with _reporting_to_own(own_url) if own_url else _reporting_to_child(server) as url:
            yield url


@contextmanager
def _reporting_to_child(server: Server) -> Iterator[str]:
    from prefect.settings import temporary_settings

    url = f"{server.url}/api"
    # Retrying cannot revive a child that has stopped, or free a full disk.
    with temporary_settings({"api.url": url, "client.max_retries": 2}):
        try:
            yield url
        except Exception as error:
            if not (failure := _failed_request(error)):
                raise
            raise _refused_login(url, failure) or RidgecastError(
                f"Prefect cannot record the run. {server.last_words()}Check that the workspace's "
                "disk has room. Its `prefect` folder holds only past flow runs, and may be deleted."
            ) from error
        finally:
            if server.process.poll() is None:
                _send_what_is_queued()


def _send_what_is_queued() -> None:
    """Prefect would do so as the process exits, when the server has already stopped."""
    with suppress(*CHANGED):
        Internal.PREFECT_SEND_EVENTS.load()()
    for handler in logging.getLogger("prefect.flow_runs").handlers:
        handler.flush()


@contextmanager
def _reporting_to_own(url: str) -> Iterator[str]:
    _check_reachable(url)
    try:
        yield url
    except Exception as error:
        if not (failure := _failed_request(error)):
            raise
        raise _refused_login(url, failure) or _no_answer(url, failure) from None


def _check_reachable(url: str) -> None:
    from prefect import get_client
    from prefect.settings import temporary_settings

    if not is_web_address(url):
        raise RidgecastError(
            "PREFECT_API_URL is not a web address. Write it like http://host:4200/api, and put a "
            "password in PREFECT_API_AUTH_STRING."
        )
    try:
        with (
            temporary_settings({"client.max_retries": 0, "api.request_timeout": 30}),
            get_client(sync_client=True) as client,
        ):
            client.read_flows(limit=1)  # the health check would pass with a wrong password
    except Exception as error:
        failure = _failed_request(error) or error
        raise _refused_login(url, failure) or _no_answer(url, failure) from None


def _failed_request(error: Exception) -> BaseException | None:
    """The HTTP error that this is, or that Prefect has wrapped in it."""
    import httpx

    failure = error.__cause__ if isinstance(error, RuntimeError) else error
    return failure if isinstance(failure, httpx.HTTPError) else None


def _refused_login(url: str, failure: BaseException) -> RidgecastError | None:
    import httpx

    if isinstance(failure, httpx.HTTPStatusError) and failure.response.status_code in (401, 403):
        return RidgecastError(
            f"The Prefect server at {public_uri(url)} refuses the login. Check "
            "PREFECT_API_AUTH_STRING (user:password), or PREFECT_API_KEY for Prefect Cloud."
        )
    return None


def _no_answer(url: str, failure: BaseException) -> RidgecastError:
    return RidgecastError(
        f"The Prefect server at {public_uri(url)} does not answer ({public_cause(failure)}). "
        "Check the address and the server, or unset PREFECT_API_URL to use the embedded one."
    )
