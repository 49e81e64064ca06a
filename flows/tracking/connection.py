"""Connecting to an MLflow server or database, or saying within seconds why that fails."""

from pathlib import Path

import requests
from mlflow import MlflowClient, environment_variables
from mlflow.exceptions import MlflowException
from sqlalchemy import URL, Connection, NullPool, create_engine, inspect, make_url, text
from sqlalchemy.exc import ArgumentError, DBAPIError

from ridgecast.flows.runtime.addresses import is_web_address, public_cause, public_uri
from ridgecast.flows.tracking.errors import TrackingError
from ridgecast.flows.tracking.schema import BLANK
from ridgecast.phrases import listed

_PROBE_SECONDS = 4
_REMEDY = "Check it, or unset MLFLOW_TRACKING_URI and tracking.uri to track in the workspace."

_DATABASES = ("mssql", "mysql", "postgresql", "sqlite")
# MLflow makes these before it notes a revision, and goes on from there if it was interrupted.
_FIRST_TABLES = {"experiments", "metrics", "params", "runs", "tags"}
# The usual drivers, each with the package to install. All take a `connect_timeout`.
_DRIVERS = {
    "psycopg": '"psycopg[binary]"',
    "psycopg2": "psycopg2-binary",
    "pymysql": "pymysql",
    "mysqldb": "mysqlclient",
}


def is_database(uri: str) -> bool:
    return uri.partition(":")[0].partition("+")[0] in _DATABASES


def connect(uri: str, workspace: Path) -> MlflowClient:
    """A client of the store, which is tried first: MLflow would go on retrying for minutes."""
    if is_database(uri):
        _check_database(uri, workspace)
    elif uri.startswith(("http://", "https://")):
        _check_server(uri)
    try:
        return MlflowClient(uri, registry_uri=uri)
    except ValueError:
        raise _unsound_address() from None
    except MlflowException as error:
        if "unsupported URI" in str(error):
            raise _unsound_address() from None
        raise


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
    authorities = environment_variables.MLFLOW_TRACKING_SERVER_CERT_PATH.get()
    try:
        # As MLflow would, with its proxy and certificates. Any answer counts.
        requests.get(
            f"{uri.rstrip('/')}/health",
            timeout=_PROBE_SECONDS,
            allow_redirects=False,
            verify=authorities or not environment_variables.MLFLOW_TRACKING_INSECURE_TLS.get(),
            cert=environment_variables.MLFLOW_TRACKING_CLIENT_CERT_PATH.get(),
        )
    except (OSError, ValueError) as error:
        cause = public_cause(_first_cause(error))
        raise TrackingError(
            f"The MLflow server at {public_uri(uri)} does not answer ({cause}). {_REMEDY}"
        ) from None


def _first_cause(error: BaseException) -> BaseException:
    while earlier := error.__cause__ or error.__context__:
        error = earlier
    return error


def _check_database(uri: str, workspace: Path) -> None:
    url, driver = _parse_database(uri)
    name = f"The MLflow database at {public_uri(uri)}"
    if driver in _DRIVERS and "connect_timeout" not in url.query:
        url = url.update_query_dict({"connect_timeout": str(_PROBE_SECONDS)})
    if url.get_backend_name() == "sqlite" and url.database:
        Path(url.database).parent.mkdir(parents=True, exist_ok=True)  # as MLflow would
    try:
        with create_engine(url, poolclass=NullPool).connect() as connection:
            found = _revision(connection)
            taken = [] if found else _tables_in_the_way(connection)
    except ImportError:
        package = _DRIVERS.get(driver, driver)
        raise TrackingError(f"{name} needs a driver: pip install {package}.") from None
    except DBAPIError as error:
        cause = public_cause(error.orig or error)
        raise TrackingError(f"{name} cannot be opened ({cause}). {_REMEDY}") from None
    if taken:
        raise TrackingError(
            f"{name} has tables that are not MLflow's, but that it would take for its own and "
            f"alter: {listed(taken)}. Name another database."
        )
    # MLflow would migrate it on opening, under the feet of all others who use it.
    if found and found != (needed := BLANK.revision(workspace)):
        raise TrackingError(
            f"{name} has the schema {found}, and MLflow {BLANK.release} needs {needed}. Ridgecast "
            "does not migrate a database that you name. Install the MLflow that wrote it, or, if "
            "that is an older one, back the database up and run `mlflow db upgrade` on its address."
        )


def _revision(connection: Connection) -> str:
    """Empty for a new database, in which MLflow is to create its tables."""
    if not inspect(connection).has_table("alembic_version"):
        return ""
    return "+".join(sorted(connection.scalars(text("SELECT version_num FROM alembic_version"))))


def _tables_in_the_way(connection: Connection) -> list[str]:
    """Those of a database without a revision that bear the name of one of MLflow's."""
    found = set(filter(inspect(connection).has_table, BLANK.tables()))
    return [] if found >= _FIRST_TABLES else sorted(found)


def _parse_database(uri: str) -> tuple[URL, str]:
    try:
        url = make_url(uri)
        driver = url.get_dialect().driver
    except (ArgumentError, ValueError):
        raise _unsound_address() from None
    if "@" in (url.host or ""):  # the rest of a password, which the driver would print
        raise _unsound_address()
    return url, driver
