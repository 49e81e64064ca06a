"""A database that another release of MLflow has written."""

import shutil
import sqlite3
import subprocess
import traceback
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace

import pytest
from alembic import command
from mlflow import db
from mlflow.store.db.utils import _get_alembic_config

from ridgecast.flows.runtime.blank_database import revision_of, sqlite_uri
from ridgecast.flows.tracking import schema
from ridgecast.flows.tracking.errors import TrackingError
from ridgecast.flows.tracking.runs import Tracker
from ridgecast.flows.tracking.store import artifact_root, open_embedded, relocate

# From before MLflow added the tables of its skill registry. It migrates such a database unasked.
OLDER = "b7e2c1a4d9f3"


def execute(database, statement):
    with closing(sqlite3.connect(database, timeout=0)) as connection, connection:
        return connection.execute(statement).fetchall()


def dump(database):
    with closing(sqlite3.connect(database)) as connection:
        return list(connection.iterdump())


@pytest.fixture(scope="module")
def older(tmp_path_factory):
    """A database with a run, which MLflow's own scripts have taken back to the older schema."""
    folder = tmp_path_factory.mktemp("older")
    with Tracker(folder, "town").run("train", "kept") as run:
        run.log_metrics({"mae": 3})
    command.downgrade(_get_alembic_config(sqlite_uri(folder / "mlflow.db")), OLDER)
    execute(folder / "mlflow.db", "PRAGMA application_id = 0")  # earlier releases left no mark
    return folder / "mlflow.db"


@pytest.fixture
def database(tmp_path, older):
    return shutil.copy(older, tmp_path / "mlflow.db")


@pytest.fixture
def afterwards(monkeypatch):
    """Run MLflow's command in this process, which spares seconds, and then those in this list."""
    actions = []

    def run(arguments, **_):
        try:
            db.commands.main(arguments[-2:], standalone_mode=False)
        except Exception:
            return subprocess.CompletedProcess(arguments, 1, "", traceback.format_exc())
        for action in actions:
            action()
        return subprocess.CompletedProcess(arguments, 0, "", "")

    monkeypatch.setattr(schema.subprocess, "run", run)
    return actions


def test_two_commands_migrate_it_once_and_keep_a_copy_while_a_ui_has_it_open(database, capsys):
    folder, before = database.parent, dump(database)
    (folder / schema.BACKUP).write_text("of the upgrade before")
    (of_a_killed_command := folder / f".mlflow-upgrade-{'0' * 32}").mkdir()
    with closing(sqlite3.connect(database)) as ui, ThreadPoolExecutor() as commands:
        ui.execute("SELECT * FROM runs").fetchall()
        list(commands.map(open_embedded, [folder, folder]))
        seen = ui.execute("SELECT version_num FROM alembic_version").fetchall()

    assert seen == [(schema.BLANK.revision(folder),)] != [(OLDER,)]
    assert dump(folder / schema.BACKUP) == before
    assert {path.name for path in folder.glob("*.db*")} == {"mlflow.db", schema.BACKUP}
    assert not of_a_killed_command.exists()
    assert Tracker(folder, "town").runs("train")[0].data.metrics == {"mae": 3}
    assert capsys.readouterr().err.count(f"kept in {schema.BACKUP}") == 1


def test_a_newer_one_is_refused_and_mlflow_is_asked_only_once(database, afterwards, monkeypatch):
    execute(database, "UPDATE alembic_version SET version_num = 'of_the_future'")
    before = database.read_bytes()
    for _ in range(2):
        with pytest.raises(TrackingError, match=r"newer MLflow.*Upgrade MLflow"):
            Tracker(database.parent, "town")
        monkeypatch.setattr(schema.subprocess, "run", pytest.fail)
    assert database.read_bytes() == before


def test_a_migration_that_fails_half_way_changes_nothing(database, afterwards):
    execute(database, "CREATE TABLE skill_versions (in_the_way)")
    before = database.read_bytes()
    with pytest.raises(TrackingError, match=r"could not migrate.*skill_versions already exists"):
        Tracker(database.parent, "town")

    assert database.read_bytes() == before
    assert not list(database.parent.glob(".mlflow-upgrade-*"))


@pytest.mark.parametrize("journal", ["delete", "wal"])
def test_nobody_writes_what_the_migrated_copy_would_lack(database, afterwards, journal):
    def write():
        with pytest.raises(sqlite3.OperationalError, match="locked"):
            execute(database, "DELETE FROM metrics")

    execute(database, f"PRAGMA journal_mode = {journal}")
    afterwards.append(write)
    assert len(Tracker(database.parent, "town").runs("train")) == 1
    assert revision_of(database.with_name(schema.BACKUP)) == OLDER


def test_a_disk_that_fills_while_it_is_written_back_leaves_it_as_it_was(database, afterwards):
    resource = pytest.importorskip("resource")
    before, limits = dump(database), resource.getrlimit(resource.RLIMIT_FSIZE)
    full = (database.stat().st_size // 2, limits[1])
    afterwards.append(lambda: resource.setrlimit(resource.RLIMIT_FSIZE, full))
    try:
        with pytest.raises(TrackingError, match="disk has room"):
            open_embedded(database.parent)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)

    assert dump(database) == before
    afterwards.clear()
    assert len(Tracker(database.parent, "town").runs("train")) == 1


def test_a_users_own_database_is_never_migrated(database, tmp_path):
    before = database.read_bytes()
    with pytest.raises(TrackingError, match="mlflow db upgrade"):
        Tracker(tmp_path / "workspace", "town", sqlite_uri(database))
    assert database.read_bytes() == before


def test_the_workspaces_own_is_migrated_even_if_its_address_is_set(
    database, afterwards, monkeypatch
):
    monkeypatch.chdir(database.parent)
    monkeypatch.setenv("MLFLOW_TRACKING_URI", "sqlite:///mlflow.db")
    with pytest.raises(TrackingError, match="mlflow db upgrade"):  # its artifacts lie elsewhere
        Tracker(database.parent, "town")

    relocate(database, artifact_root(database.parent))
    assert len(Tracker(database.parent, "town").runs("train")) == 1
    assert revision_of(database.with_name(schema.BACKUP)) == OLDER


def test_the_workspaces_own_is_known_after_a_move_even_if_its_address_is_set(tmp_path):
    Tracker(tmp_path / "old", "town")
    moved = (tmp_path / "old").rename(tmp_path / "new")
    with Tracker(moved, "town", sqlite_uri(moved / "mlflow.db")).run("train", "later") as run:
        run.log_file("note.txt", b"kept")

    assert list(moved.glob("artifacts/**/note.txt"))
    assert not (tmp_path / "old").exists()


def test_a_users_table_is_not_taken_for_one_of_mlflows(tmp_path):
    execute(database := tmp_path / "meters.db", "CREATE TABLE Metrics (key, value, timestamp)")
    before = dump(database)
    with pytest.raises(TrackingError, match=r"not MLflow's.*metrics"):
        Tracker(tmp_path / "workspace", "town", sqlite_uri(database))
    assert dump(database) == before


def test_an_ordinary_start_needs_neither_mlflows_scripts_nor_the_cache(tmp_path, monkeypatch):
    open_embedded(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "empty"))
    monkeypatch.setattr(schema, "BLANK", replace(schema.BLANK, create=pytest.fail))
    monkeypatch.setattr(schema.subprocess, "run", pytest.fail)
    open_embedded(tmp_path)
    assert not (tmp_path / "empty").exists()


def test_what_is_noted_of_another_release_is_not_believed(database, afterwards):
    (database.parent / ".mlflow-schema").write_text(f"3.0.0 {OLDER}\n")
    open_embedded(database.parent)
    assert revision_of(database) != OLDER
