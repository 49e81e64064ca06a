"""Where MLflow keeps its records: the user's own server, or SQLite in the workspace."""

import sqlite3
from contextlib import closing
from pathlib import Path

import httpx
from filelock import FileLock
from mlflow import MlflowClient

from ridgecast.errors import RidgecastError
from ridgecast.flows.runtime.blank_database import ensure_database, sqlite_uri

_PROBE_SECONDS = 4

# Every column in which MLflow records where artifacts lie.
_LOCATION_COLUMNS = [
    ("experiments", "artifact_location"),
    ("runs", "artifact_uri"),
    ("model_versions", "source"),
    ("model_versions", "storage_location"),
]


class TrackingError(RidgecastError):
    """The MLflow store cannot be reached, read or written."""


def artifact_root(workspace: Path) -> str:
    return (workspace.resolve() / "artifacts").as_uri()


def open_embedded(workspace: Path) -> str:
    """The tracking URI of the workspace's own store, once that is ready for use."""
    database = workspace.resolve() / "mlflow.db"
    workspace.mkdir(parents=True, exist_ok=True)
    with FileLock(workspace / ".mlflow.lock"):
        ensure_database(database, "mlflow", lambda blank: MlflowClient(sqlite_uri(blank)))
        relocate(database, artifact_root(workspace))
    return sqlite_uri(database)


def relocate(database: Path, root: str) -> None:
    """Point the records at `root`. MLflow insists on absolute paths, and workspaces move."""
    with closing(sqlite3.connect(database, timeout=60)) as connection, connection:
        # The default experiment is always there, so its location tells the root last used.
        (location,) = connection.execute(
            "SELECT artifact_location FROM experiments WHERE experiment_id = 0"
        ).fetchone()
        old = location.removesuffix("/0")
        if old == root:
            return
        for table, column in _LOCATION_COLUMNS:
            connection.execute(
                f"UPDATE {table} SET {column} = :new || substr({column}, length(:old) + 1) "
                f"WHERE instr({column}, :old) = 1",
                {"old": f"{old}/", "new": f"{root}/"},
            )


def public_uri(uri: str) -> str:
    """A URI without the credentials that it may hold."""
    if uri.startswith("sqlite:"):
        return uri
    return str(httpx.URL(uri).copy_with(userinfo=b"", query=None))


def check_reachable(uri: str) -> None:
    """Find out within seconds whether a tracking server answers at all."""
    if not uri.startswith(("http://", "https://")):
        return
    try:
        # No credentials are sent and any answer counts, so MLflow alone judges the certificate.
        httpx.get(f"{public_uri(uri).rstrip('/')}/health", timeout=_PROBE_SECONDS, verify=False)
    except httpx.TransportError as error:
        raise TrackingError(
            f"The MLflow server at {public_uri(uri)} does not answer ({error}). "
            "Start it, or unset MLFLOW_TRACKING_URI to track in the workspace."
        ) from None
