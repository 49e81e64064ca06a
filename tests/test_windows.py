"""Where Windows differs, brought about on any system. `test_install.py` runs the demo so."""

import io
import nturl2path
import os
import shutil
import subprocess
import sys
import urllib.request
from contextlib import closing
from pathlib import Path, PureWindowsPath
from sqlite3 import connect
from types import SimpleNamespace

import psutil
import pytest
from mlflow.utils.file_utils import local_file_uri_to_path
from mlflow.utils.uri import append_to_uri_path, is_local_uri
from sqlalchemy import make_url

from ridgecast import atomic, shell
from ridgecast.cli import main
from ridgecast.flows.runtime import server_process
from ridgecast.flows.runtime.blank_database import sqlite_uri
from ridgecast.flows.tracking import store
from ridgecast.flows.tracking.runs import Tracker
from ridgecast.operations.files.output_files import safe_name
from tests.support.project import Project, synthetic


def test_a_users_first_database_is_closed_before_its_folder_is_deleted(tmp_path, monkeypatch):
    def watching(folder, **options):
        still_open.append([f.path for f in psutil.Process().open_files() if "blank.db" in f.path])
        rmtree(folder, **options)

    still_open, rmtree = [], shutil.rmtree
    monkeypatch.setattr(shutil, "rmtree", watching)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    store.open_embedded(tmp_path)
    assert still_open
    assert not any(still_open)


@pytest.fixture
def held_open(tmp_path, monkeypatch):
    """A file that cannot be replaced for so many attempts, as if another program had it open."""

    def hold(attempts):
        refusals, replace = iter(range(attempts)), Path.replace

        def refusing(scratch, target):
            if next(refusals, None) is not None:
                raise PermissionError(13, "Access is denied")
            return replace(scratch, target)

        monkeypatch.setattr(Path, "replace", refusing)
        monkeypatch.setattr(atomic, "_PAUSES_SECONDS", [0] * 5)
        (tmp_path / "out.csv").write_text("old")
        return tmp_path / "out.csv"

    return hold


def test_a_file_that_is_open_for_a_moment_is_replaced(held_open):
    atomic.write_text("new", path := held_open(attempts=3))
    assert path.read_text() == "new"


def test_a_file_that_stays_open_is_named_and_kept(held_open):
    path = held_open(attempts=100)
    with pytest.raises(PermissionError, match="has it open") as refused:
        atomic.write_text("new", path)

    assert refused.value.filename == str(path)
    assert [each.read_text() for each in path.parent.iterdir()] == ["old"]


@pytest.mark.parametrize("code_page", ["cp1252", "cp932"])
def test_redirected_output_keeps_every_name(tmp_path, monkeypatch, code_page):
    name = "Zürich 東京 한국"
    Project.create(tmp_path, loads={name: synthetic()["load"], "other": synthetic(1)["load"]})
    source = (tmp_path / "load.parquet").rename(tmp_path / f"{name}.parquet")

    def printed(*args):
        for stream in ("stdout", "stderr"):
            monkeypatch.setattr(sys, stream, io.TextIOWrapper(io.BytesIO(), code_page))
        with pytest.raises(SystemExit, match="0"):
            main([*map(str, args), "--series-column", "series"])
        return [stream.detach().getvalue().decode() for stream in (sys.stdout, sys.stderr)]

    table, remarks = printed("read", source)
    assert f",{name}," in table
    assert f"{name}.parquet" in remarks
    summary, _ = printed("init", source, "--out", tmp_path / f"{name}.toml", "--timezone", "UTC")
    assert f"{name}.toml" in summary


def test_a_workers_run_prints_what_any_code_page_can_pass_on():
    variables = {"PYTHONIOENCODING": "cp1252", "PREFECT__FLOW_RUN_ID": "1"}
    command = [sys.executable, "-c", "import ridgecast.flows; print('\\xfc \\u6771')"]
    assert subprocess.check_output(command, env=os.environ | variables).strip() == rb"\xfc \u6771"


@pytest.mark.skipif(sys.platform != "linux", reason="looks into /proc")
def test_a_server_leaves_its_stdin_alone_and_is_out_of_reach_of_ctrl_c(monkeypatch):
    asked, popen = {}, subprocess.Popen

    def on_windows(*args, creationflags=0, **options):
        asked["flags"] = creationflags
        return popen(*args, **options)

    monkeypatch.setattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0x200, raising=False)
    monkeypatch.setattr(subprocess, "Popen", on_windows)
    with server_process.child_server("mlflow", {}) as server:
        assert Path(f"/proc/{server.process.pid}/fd/0").readlink() == Path(os.devnull)
    assert (asked["flags"], server.process.returncode) == (0x200, 0)


@pytest.mark.parametrize("folder", [r"\\files\load share\50% 東京 #1", r"C:\Users\a b\50% 東京 #1"])
def test_mlflow_finds_its_way_back_to_a_share_or_a_drive(monkeypatch, folder):
    path = PureWindowsPath(folder)
    uri = store.file_uri(path)
    for module in ("uri", "file_utils"):
        monkeypatch.setattr(f"mlflow.utils.{module}.is_windows", lambda: True)
    monkeypatch.setattr(urllib.request, "url2pathname", nturl2path.url2pathname)
    run_uri = append_to_uri_path(uri, "run", "artifacts")

    assert is_local_uri(uri)  # raises for a URI with a host
    assert PureWindowsPath(local_file_uri_to_path(uri)) == path
    assert PureWindowsPath(local_file_uri_to_path(run_uri)) == path / "run" / "artifacts"
    assert PureWindowsPath(make_url(sqlite_uri(path / "a.db")).database) == path / "a.db"


def test_a_workspace_copied_from_a_share_finds_its_artifacts(tmp_path):
    with Tracker(tmp_path, "test").run("trial", "a") as run:
        run.log_file("note.txt", "kept")
    database = tmp_path / "mlflow.db"
    store.relocate(database, store.file_uri(PureWindowsPath(r"\\files\share\artifacts")))
    with closing(connect(database)) as connection, connection:  # as older Pythons write it
        connection.execute("UPDATE runs SET artifact_uri = replace(artifact_uri, '////', '//')")

    (moved,) = Tracker(tmp_path, "test").runs("trial")
    assert moved.info.artifact_uri == run.artifact_uri


def test_init_expands_wildcards_itself(tmp_path, cli, monkeypatch):
    Project.create(tmp_path)
    monkeypatch.chdir(tmp_path)
    done = cli("init", "*.parquet", "--timezone", "Asia/Tokyo")

    assert done.returncode == 0, done.stderr
    assert "temperature.parquet" in Path("ridgecast.toml").read_text("utf-8")


def test_a_star_that_stands_for_all_columns_is_not_expanded(tmp_path, monkeypatch, capsys):
    Project.create(tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("typer.core.os", SimpleNamespace(**vars(os) | {"name": "nt"}))
    monkeypatch.setattr(sys, "argv", ["ridgecast", "read", "load.parquet", "--column", "*"])
    with pytest.raises(SystemExit, match="0"):
        main()
    assert len(capsys.readouterr().out.splitlines()) == 1 + len(synthetic())


def test_suggested_commands_and_folder_names_suit_windows(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")

    assert shell.quoted(PureWindowsPath(r"demo\config.toml")) == r"demo\config.toml"
    assert shell.quoted(PureWindowsPath(r"my demo\config.toml")) == r'"my demo\config.toml"'
    assert not PureWindowsPath(safe_name("aux")).is_reserved()
    assert safe_name("auxiliary") == "auxiliary"
