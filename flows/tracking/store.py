"""The workspace's own MLflow store: records in SQLite, and artifacts beside them."""

import sqlite3
import sys
from contextlib import closing, suppress
from itertools import product
from pathlib import Path, PurePath
from urllib.parse import urlsplit
from urllib.request import url2pathname

from filelock import FileLock
from sqlalchemy import make_url
from sqlalchemy.exc import ArgumentError

from ridgecast.flows.runtime.blank_database import sqlite_uri
from ridgecast.flows.tracking.schema import bring_up_to_date
from ridgecast.operations.workspace import ARTIFACTS

_DATABASE = "mlflow.db"
# SQLite keeps this number in the file's header, to say which program the database belongs to.
_APPLICATION_ID = int.from_bytes(b"Rdgc")
# Every column in which MLflow records where artifacts lie. A later release may drop one.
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


def file_path(uri: str) -> Path:
    parts = urlsplit(uri)
    server = f"//{parts.netloc}" if parts.netloc and sys.platform == "win32" else ""
    return Path(url2pathname(server + parts.path))


def store_lock(workspace: Path) -> FileLock:
    workspace.mkdir(parents=True, exist_ok=True)
    return FileLock(workspace / ".mlflow.lock")


def is_embedded(uri: str, workspace: Path) -> bool:
    """Whether this is the address of the workspace's own store, as MLflow's commands need it.

    A user's database may lie in the same place. Ours bears our mark, or, if an earlier release made
    it, has its artifacts in the workspace.
    """
    database = workspace / _DATABASE
    with suppress(ArgumentError, ValueError, OSError, sqlite3.Error):
        url = make_url(uri)
        if url.drivername == "sqlite" and database.samefile(url.database or ""):
            with closing(sqlite3.connect(database, timeout=60)) as connection:
                return _is_marked(connection) or _last_root(connection) == artifact_root(workspace)
    return False


def open_embedded(workspace: Path) -> str:
    """The tracking URI of the workspace's own store, once that is ready for use."""
    database = workspace.resolve() / _DATABASE
    with store_lock(workspace):
        bring_up_to_date(database)
        relocate(database, artifact_root(workspace))
        with closing(sqlite3.connect(database, timeout=60)) as connection:
            if not _is_marked(connection):
                connection.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
    return sqlite_uri(database)


def relocate(database: Path, root: str) -> None:
    """Point the records at `root`. MLflow insists on absolute paths, and workspaces move."""
    with closing(sqlite3.connect(database, timeout=60)) as connection, connection:
        if (old := _last_root(connection)) == root:
            return
        # Some releases of Python turn a share's server back into a host as MLflow extends a URI.
        spellings = {old, old.replace("file:////", "file://")}
        for spelling, (table, column) in product(spellings, _LOCATION_COLUMNS):
            present = connection.execute("SELECT name FROM pragma_table_info(?)", [table])
            if (column,) not in present.fetchall():
                continue
            connection.execute(
                f"UPDATE {table} SET {column} = :new || substr({column}, length(:old) + 1) "
                f"WHERE instr({column}, :old) = 1",
                {"old": f"{spelling}/", "new": f"{root}/"},
            )


def _is_marked(connection: sqlite3.Connection) -> bool:
    return bool(connection.execute("PRAGMA application_id").fetchone() == (_APPLICATION_ID,))


def _last_root(connection: sqlite3.Connection) -> str:
    """The default experiment is always there, so its location tells the root last used."""
    (location,) = connection.execute(
        "SELECT artifact_location FROM experiments WHERE experiment_id = 0"
    ).fetchone()
    return str(location).removesuffix("/0")
