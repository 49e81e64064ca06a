"""The schema of the workspace's MLflow database, which a minor release of MLflow may change.

Left to itself, MLflow migrates a database in place as it opens it if a table is missing, with no
lock and no copy. If only a column is missing, it refuses the database.
"""

import re
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path
from uuid import uuid4

import mlflow
from sqlalchemy import Connection, Engine, event

from ridgecast.flows.runtime.blank_database import Blank, revision_of, sqlite_uri
from ridgecast.flows.tracking.errors import TrackingError

# The database as it was before its last migration. Each migration replaces it.
BACKUP = "mlflow-before-upgrade.db"

_SCRATCH = ".mlflow-upgrade-"
_WAIT_SECONDS = 60
# Why MLflow could not migrate a database from a revision. A command opens it several times, and
# need not wait for the same answer each time.
_refusals: dict[tuple[Path, str], str] = {}


def _create(database: Path) -> None:
    engines: set[Engine] = set()

    def note(connection: Connection) -> None:
        if connection.engine.url.database == database.as_posix():
            engines.add(connection.engine)

    # MLflow's client has no way to close its file, so SQLAlchemy is asked who opened it.
    event.listen(Engine, "engine_connect", note)
    try:
        mlflow.MlflowClient(sqlite_uri(database))
    finally:
        event.remove(Engine, "engine_connect", note)
        for engine in engines:
            engine.dispose()


BLANK = Blank("mlflow", mlflow.__version__, _create)


def bring_up_to_date(database: Path) -> None:
    """Create or migrate the database, if need be. The caller holds the lock on it."""
    BLANK.ensure(database)
    for left in database.parent.glob(_SCRATCH + "[0-9a-f]" * 32):
        shutil.rmtree(left, ignore_errors=True)  # its command was killed
    found = revision_of(database)
    if found == BLANK.revision(database.parent):
        return
    if (database, found) in _refusals:
        raise TrackingError(_refusals[database, found])
    _tell(f"Migrating {database} for MLflow {BLANK.release}.")
    scratch = database.with_name(_SCRATCH + uuid4().hex)
    try:
        scratch.mkdir()
        _migrate(database, scratch)
    except TrackingError as refusal:
        _refusals[database, found] = str(refusal)
        raise
    except (OSError, sqlite3.Error) as error:
        raise TrackingError(
            f"{database} could not be migrated for MLflow {BLANK.release} ({error}), and is "
            "unchanged. Check that no other program is using it, and that the disk has room for "
            "three more copies of it. The next command tries again."
        ) from None
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
    _tell(
        f"Migrated. The database as it was is kept in {BACKUP} beside it, which you may delete. "
        "If `ridgecast serve` has been running since before the upgrade, restart it."
    )


def _migrate(database: Path, scratch: Path) -> None:
    """Migrate a copy, and write that back in one transaction.

    Renaming the copy would not do. A program that has the database open, such as MLflow's UI,
    would go on with the old file, and a journal of the old file would be applied to the new one.
    """
    before, after = scratch / "before.db", scratch / "after.db"
    with closing(sqlite3.connect(database, timeout=_WAIT_SECONDS)) as live:
        # Held until the connection closes, so nobody writes what the migrated copy would lack.
        live.executescript("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; COMMIT;")
        for path in (before, after):
            with closing(sqlite3.connect(path)) as copy:
                live.backup(copy)
        _run_mlflows_migrations(after, database)
        before.replace(database.with_name(BACKUP))
        with closing(sqlite3.connect(after)) as migrated:
            migrated.backup(live)


def _run_mlflows_migrations(copy: Path, database: Path) -> None:
    done = subprocess.run(
        [sys.executable, "-P", "-m", "mlflow", "db", "upgrade", sqlite_uri(copy)],
        stdin=subprocess.DEVNULL,
        capture_output=True,
        encoding="utf-8",
        errors="replace",
    )
    if done.returncode == 0:
        if revision_of(copy) == BLANK.revision(database.parent):
            return
        raise TrackingError(
            f"Another MLflow than {BLANK.release} has been installed since this program started. "
            f"Start it again. {database} is unchanged."
        )
    if "Can't locate revision" in done.stderr:
        backup = database.with_name(BACKUP)
        way_back = f" Or copy {BACKUP} over it, and lose the runs and models since then."
        raise TrackingError(
            f"{database} was written by a newer MLflow than {BLANK.release}, and is unchanged. "
            f"Upgrade MLflow.{way_back if backup.exists() else ''}"
        )
    errors = re.findall(r"(?m)^[\w.]+(?:Error|Exception): (.+?)\.?$", done.stderr)
    cause = errors[-1] if errors else f"exit code {done.returncode}"
    raise TrackingError(
        f"MLflow {BLANK.release} could not migrate a copy of {database} ({cause}). The database "
        "is unchanged. Check that the disk has room, or go back to the MLflow that you had."
    )


def _tell(line: str) -> None:
    print(line, file=sys.stderr, flush=True)
