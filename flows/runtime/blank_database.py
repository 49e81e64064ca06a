"""New SQLite databases for Prefect and MLflow, without their seconds of migrations."""

import os
import sqlite3
from collections.abc import Callable
from contextlib import closing, suppress
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory

from ridgecast.atomic import replacing
from ridgecast.errors import InputError


def ensure_database(path: Path, library: str, migrate: Callable[[Path], object]) -> None:
    """Create `path` as a copy of a blank database, migrated once per user and release.

    Migrations are not transactional, so they never run in place, where a kill or a second
    command could meet them half done. The caller holds a lock on `path`. `migrate` must
    close its file, or Windows could not delete it.
    """
    if path.exists():
        return
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    blank = cache / "ridgecast" / f"{library}-{version(library)}.db"
    with suppress(OSError, sqlite3.Error):
        if blank.stat().st_size:
            _copy(blank, path)
            return
    with TemporaryDirectory() as folder:
        migrated = Path(folder, "blank.db")
        migrate(migrated)
        _copy(migrated, path)
        with suppress(OSError, sqlite3.Error):  # the cache only saves time
            _copy(migrated, blank)


def sqlite_uri(database: Path, scheme: str = "sqlite") -> str:
    from sqlalchemy import URL, make_url

    path = database.as_posix()
    # SQLAlchemy 2.1 decodes the path, and 2.0 takes it as it is.
    for uri in (f"{scheme}:///{path}", str(URL.create(scheme, database=path))):
        if make_url(uri).database == path:
            return uri
    raise InputError(f"{database}: a path with a `?` needs SQLAlchemy 2.1. Upgrade, or rename it.")


def _copy(source: Path, target: Path) -> None:
    with (
        replacing(target) as scratch,
        closing(sqlite3.connect(source)) as reader,
        closing(sqlite3.connect(scratch)) as writer,
    ):
        reader.backup(writer)
