"""Tracking in a database of the user's own."""

import socket
import sys

import pandas as pd
import pytest

from ridgecast.flows.tracking import connection
from ridgecast.flows.tracking.errors import TrackingError
from ridgecast.flows.tracking.runs import Tracker
from tests.support.postgres import PASSWORD, running_postgres
from tests.support.processes import closed_port
from tests.support.project import WEEK_1, WEEK_2


@pytest.fixture
def postgres():
    with running_postgres() as server:
        yield server


@pytest.fixture(autouse=True)
def no_retries(monkeypatch):
    """MLflow's own attempts to connect sleep for 100 s in all, and must never be reached."""

    class Sleepless:
        def sleep(seconds):
            pytest.fail("MLflow is retrying")

    monkeypatch.setattr("mlflow.store.db.utils.time", Sleepless)


def refusal(folder, uri):
    with pytest.raises(TrackingError) as refused:
        Tracker(folder, "test", uri)
    assert refused.value.__cause__ is None
    return str(refused.value)


def test_postgresql_keeps_the_models_and_the_standby_serves_once_it_stops(
    postgres, project, cli, monkeypatch
):
    elsewhere = project.folder / "elsewhere"
    elsewhere.mkdir()
    monkeypatch.chdir(elsewhere)
    monkeypatch.setenv("MLFLOW_TRACKING_URI", postgres.uri)
    forecast = ["forecast", project.config, "--as-of", WEEK_2, "--out", project.out, "--strict"]
    for as_of in (WEEK_1, WEEK_2):
        done = cli("train", project.config, "--as-of", as_of)
        assert done.returncode == 0, done.stderr
    assert cli("rollback", project.config).returncode == 0
    assert cli(*forecast).returncode == 0
    expected = project.table()

    assert (project.champion(), project.decisions()) == (1, ["promoted", "rolled-back"])
    assert len(project.tracker().runs("forecast")) == 1
    assert len(list(project.workspace.glob("artifacts/**/forecaster.npz"))) == 2
    assert not (project.workspace / "mlflow.db").exists()
    assert list(elsewhere.iterdir()) == []

    monkeypatch.setenv("MLFLOW_TRACKING_URI", postgres.uri.replace(PASSWORD, "mistyped"))
    done = cli("train", project.config, "--as-of", WEEK_2)
    assert done.returncode == 1
    assert "password authentication failed" in done.stderr
    assert "mistyped" not in done.stderr

    monkeypatch.setenv("MLFLOW_TRACKING_URI", postgres.uri)
    postgres.stop()
    project.out.unlink()
    done = cli(*forecast)
    assert done.returncode == 0
    assert "copy of the last champion stands in" in done.stderr
    assert PASSWORD not in done.stderr
    pd.testing.assert_frame_equal(project.table(), expected)


def test_a_database_that_is_down_is_not_waited_for(tmp_path):
    address = f"127.0.0.1:{closed_port()}/runs"
    message = refusal(tmp_path, f"postgresql+psycopg://me:secret@{address}")
    assert f"postgresql+psycopg://{address} cannot be opened" in message


def test_a_database_that_never_speaks_is_given_up(tmp_path, monkeypatch):
    monkeypatch.setattr(connection, "_PROBE_SECONDS", 2)  # the least that the driver takes
    with socket.create_server(("127.0.0.1", 0)) as silent:
        uri = f"postgresql+psycopg://127.0.0.1:{silent.getsockname()[1]}/runs"
        assert "timeout" in refusal(tmp_path, uri)


def test_a_missing_driver_is_named(tmp_path, monkeypatch):
    for driver in ("psycopg", "psycopg2"):
        monkeypatch.setitem(sys.modules, driver, None)
    message = refusal(tmp_path, f"postgresql://me:secret@127.0.0.1:{closed_port()}/runs")

    assert "needs a driver: pip install" in message
    assert "psycopg" in message
    assert "secret" not in message


@pytest.mark.parametrize(
    "uri",
    [
        "postgres://me:secret@127.0.0.1:{port}/runs",
        "postgresql+nothing://me:secret@127.0.0.1:{port}/runs",
        "postgresql+psycopg://me:a@secret@127.0.0.1:{port}/runs",
        "postgresql://me:secret/runs",
        "postgresql:me:secret@127.0.0.1",
        "http://me:a/secret@127.0.0.1:{port}",
        "htps://me:secret@127.0.0.1:{port}",
    ],
)
def test_an_unsound_address_is_refused_and_not_quoted(tmp_path, uri):
    message = refusal(tmp_path, uri.format(port=closed_port()))
    assert "is not understood" in message
    assert "secret" not in message
