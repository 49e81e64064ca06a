"""Connecting to an MLflow server or database, or saying within seconds why that fails."""

from pathlib import Path

from mlflow import MlflowClient
from mlflow.exceptions import MlflowException
from mlflow.store.db.db_types import DATABASE_ENGINES
from mlflow.tracking.registry import UnsupportedModelRegistryStoreURIException
from mlflow.utils.credentials import get_default_host_creds
from mlflow.utils.rest_utils import http_request
from sqlalchemy import URL, NullPool, create_engine, make_url
from sqlalchemy.exc import ArgumentError, DBAPIError

from ridgecast.flows.runtime.addresses import is_web_address, public_cause, public_uri
from ridgecast.flows.tracking.errors import TrackingError

_PROBE_SECONDS = 4
_REMEDY = "Check it, or unset MLFLOW_TRACKING_URI and tracking.uri to track in the workspace."

# The usual drivers, each with the package to install. All take a `connect_timeout`.
_DRIVERS = {
    "psycopg": '"psycopg[binary]"',
    "psycopg2": "psycopg2-binary",
    "pymysql": "pymysql",
    "mysqldb": "mysqlclient",
}


def is_database(uri: str) -> bool:
    return uri.partition(":")[0].partition("+")[0] in DATABASE_ENGINES


def connect(uri: str) -> MlflowClient:
    """A client of the store, which is tried first: MLflow would go on retrying for minutes."""
    if is_database(uri):
        _check_database(uri)
    elif uri.startswith(("http://", "https://")):
        _check_server(uri)
    try:
        return MlflowClient(uri, registry_uri=uri)
    except (UnsupportedModelRegistryStoreURIException, ValueError):
        raise _unsound_address() from None


def _unsound_address() -> TrackingError:
    """It is not quoted, as there is no telling which part is the password."""
    return TrackingError(
        "MLflow's address (MLFLOW_TRACKING_URI or tracking.uri) is not understood. Write it like "
        "https://host:5000 or postgresql://user:password@host/database. In a password, write @ as "
        "%40 and / as %2F."
    )


def _check_server(uri: str) -> None:
    if not is_web_address(uri):
        raise _unsound_address()
    try:
        # By MLflow's own way, with its proxy and certificates. Any answer counts.
        server = get_default_host_creds(uri)
        http_request(
            server, "/health", "GET", max_retries=0, timeout=_PROBE_SECONDS, raise_on_status=False
        )
    except MlflowException as error:
        cause = public_cause(_first_cause(error))
        raise TrackingError(
            f"The MLflow server at {public_uri(uri)} does not answer ({cause}). {_REMEDY}"
        ) from None


def _first_cause(error: BaseException) -> BaseException:
    while earlier := error.__cause__ or error.__context__:
        error = earlier
    return error


def _check_database(uri: str) -> None:
    url, driver = _parse_database(uri)
    name = f"The MLflow database at {public_uri(uri)}"
    if driver in _DRIVERS and "connect_timeout" not in url.query:
        url = url.update_query_dict({"connect_timeout": str(_PROBE_SECONDS)})
    if url.get_backend_name() == "sqlite" and url.database:
        Path(url.database).parent.mkdir(parents=True, exist_ok=True)  # as MLflow would
    try:
        create_engine(url, poolclass=NullPool).connect().close()
    except ImportError:
        package = _DRIVERS.get(driver, driver)
        raise TrackingError(f"{name} needs a driver: pip install {package}.") from None
    except DBAPIError as error:
        cause = public_cause(error.orig or error)
        raise TrackingError(f"{name} cannot be opened ({cause}). {_REMEDY}") from None


def _parse_database(uri: str) -> tuple[URL, str]:
    try:
        url = make_url(uri)
        driver = url.get_dialect().driver
    except (ArgumentError, ValueError):
        raise _unsound_address() from None
    if "@" in (url.host or ""):  # the rest of a password, which the driver would print
        raise _unsound_address()
    return url, driver
