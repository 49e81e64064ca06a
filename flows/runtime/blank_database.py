"""New SQLite databases for Prefect and MLflow, without their seconds of migrations."""

import os
import sqlite3
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from ridgecast.atomic import replacing, write_text
from ridgecast.errors import InputError

# Another environment may still use the blank database of another release, so it stays this long.
_KEPT_SECONDS = 90 * 24 * 3600


@dataclass(frozen=True)
class Blank:
    """The empty database of one release of a library, which is made once per user.

    `create` makes it at a path. It must close the file, or Windows could not delete it.
    """

    library: str
    release: str
    create: Callable[[Path], object]

    def ensure(self, path: Path) -> None:
        """Create `path` as a copy, unless it exists. The caller holds a lock on it.

        Migrations are not transactional, so they do not run in place, where a kill or a second
        command could meet them half done.
        """
        if path.exists():
            return
        cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "ridgecast")
        cached = cache / f"{self.library}-{self.release}.db"
        with suppress(OSError, sqlite3.Error):
            if cached.stat().st_size:
                _copy(cached, path)
                return
        with TemporaryDirectory() as folder:
            migrated = Path(folder, "blank.db")
            self.create(migrated)
            _copy(migrated, path)
            with suppress(OSError, sqlite3.Error):  # the cache only saves time
                _copy(migrated, cached)
                for other in cache.glob(f"{self.library}-*.db"):
                    if other.stat().st_mtime < time.time() - _KEPT_SECONDS:
                        other.unlink()

    def revision(self, folder: Path) -> str:
        """The revision of the schema that this release needs.

        It is noted in `folder`, as a container or a service may start without the user's cache.
        """
        note = folder / f".{self.library}-schema"
        with suppress(OSError, ValueError):
            release, revision = note.read_text(encoding="utf-8").split()
            if release == self.release:
                return revision
        with self._scratch_copy() as blank:
            revision = revision_of(blank)
        with suppress(OSError):
            write_text(f"{self.release} {revision}\n", note)
        return revision

    def tables(self) -> list[str]:
        with self._scratch_copy() as blank, closing(sqlite3.connect(blank)) as connection:
            rows = connection.execute("SELECT name FROM sqlite_master WHERE type = 'table'")
            return [name for (name,) in rows if not name.startswith(("alembic_", "sqlite_"))]

    @contextmanager
    def _scratch_copy(self) -> Iterator[Path]:
        with TemporaryDirectory() as scratch:
            self.ensure(blank := Path(scratch, "blank.db"))
            yield blank


def revision_of(database: Path) -> str:
    """The revision of a database's schema, as Alembic records it for both libraries."""
    with closing(sqlite3.connect(database, timeout=60)) as connection:
        rows = connection.execute("SELECT version_num FROM alembic_version ORDER BY 1").fetchall()
    return "+".join(revision for (revision,) in rows)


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
