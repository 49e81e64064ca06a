"""The workspace's own MLflow store: records in SQLite, and artifacts beside them."""

import sqlite3
from contextlib import closing
from itertools import product
from pathlib import Path, PurePath

from filelock import FileLock

from ridgecast.flows.runtime.blank_database import ensure_database, sqlite_uri
from ridgecast.operations.workspace import ARTIFACTS

# Every column in which MLflow records where artifacts lie.
_LOCATION_COLUMNS = [
    ("experiments", "artifact_location"),
    ("runs", "artifact_uri"),
    ("model_versions", "source"),
    ("model_versions", "storage_location"),
]


def artifact_root(workspace: Path) -> str:
    return file_uri(workspace.resolve() / ARTIFACTS)


def file_uri(path: PurePath) -> str:
    """MLflow refuses a URI with a host, so a network share's server goes into the path."""
    uri = path.as_uri()
    return uri if uri.startswith("file:///") else uri.replace("file://", "file:////", 1)


def open_embedded(workspace: Path) -> str:
    """The tracking URI of the workspace's own store, once that is ready for use."""
    database = workspace.resolve() / "mlflow.db"
    workspace.mkdir(parents=True, exist_ok=True)
    with FileLock(workspace / ".mlflow.lock"):
        ensure_database(database, "mlflow", _migrate)
        relocate(database, artifact_root(workspace))
    return sqlite_uri(database)


def _migrate(database: Path) -> None:
    from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore

    SqlAlchemyStore(sqlite_uri(database), file_uri(database.parent)).engine.dispose()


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
        # Some releases of Python turn a share's server back into a host as MLflow extends a URI.
        spellings = {old, old.replace("file:////", "file://")}
        for spelling, (table, column) in product(spellings, _LOCATION_COLUMNS):
            connection.execute(
                f"UPDATE {table} SET {column} = :new || substr({column}, length(:old) + 1) "
                f"WHERE instr({column}, :old) = 1",
                {"old": f"{spelling}/", "new": f"{root}/"},
            )
