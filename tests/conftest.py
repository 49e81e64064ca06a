import gc
import os
import sqlite3
import sys
from contextlib import ExitStack
from pathlib import Path
from shutil import copytree
from subprocess import CompletedProcess

import httpx
import pytest
import trustme
import truststore
from hypothesis import settings
from sqlalchemy import Engine, event

from ridgecast.cli import main
from ridgecast.flows.runtime import orchestration
from tests.support.project import WEEK_1, Project
from tests.support.repeats import share_repeated_work

_SERVER = pytest.StashKey[ExitStack]()
_IS_PAST_FLOWS = pytest.StashKey[bool]()

# Done before any test imports Prefect, as in a command.
gc.set_threshold(50_000)
truststore.inject_into_ssl()
os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")

# The test processes share the cores, and dozens of their children import the same modules.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False

# Only Prefect's UI shows the log. The commands of `start_unconfigured` still send theirs.
os.environ.setdefault("PREFECT_LOGGING_TO_API_ENABLED", "false")

share_repeated_work()

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


@event.listens_for(Engine, "connect")
def commit_without_waiting_for_the_disk(connection, _):
    """MLflow commits dozens of times in a command. Only a power cut could tell the difference."""
    if isinstance(connection, sqlite3.Connection):
        connection.execute("PRAGMA synchronous = OFF")


def pytest_configure(config):
    """Prefect parses all its authorities for each client, even of plain HTTP, so it gets one."""
    stack = ExitStack()
    config.add_cleanup(stack.close)
    os.environ["PREFECT_API_SSL_CERT_FILE"] = stack.enter_context(trustme.CA().cert_pem.tempfile())


def pytest_collection_modifyitems(items):
    """Slow files go first and quick ones last, so that no core is idle at the end."""
    with_flows = {item.path for item in items if "prefect_server" in item.fixturenames}
    quick = "tests/config/", "tests/features/", "tests/ingest/"
    items.sort(key=lambda item: (item.path not in with_flows, item.nodeid.startswith(quick)))


def pytest_collection_finish(session):
    for item in reversed(session.items):
        if "prefect_server" in item.fixturenames:
            break
        item.stash[_IS_PAST_FLOWS] = True


def pytest_runtest_setup(item):
    """An idle Prefect server takes 2% of a core, so it is stopped after the last test to use it."""
    if _IS_PAST_FLOWS in item.stash and _SERVER in item.config.stash:
        item.config.stash[_SERVER].close()


@pytest.fixture(scope="session")
def real_data():
    """The folder of outside data, which the project does not hold."""
    folder = os.environ.get("RIDGECAST_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("RIDGECAST_DATA does not name a folder of real data")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def prefect_server(tmp_path_factory, pytestconfig):
    """One Prefect server for all tests, used by flows in this process and in its children."""
    with ExitStack() as stack:
        pytestconfig.stash[_SERVER] = stack
        patch = stack.enter_context(pytest.MonkeyPatch.context())
        # Only the UI reads what this records. A command's own server still runs it.
        patch.setenv("PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_ENABLED", "false")
        url = stack.enter_context(orchestration.orchestration(tmp_path_factory.mktemp("shared")))
        patch.setenv("PREFECT_API_URL", url)
        # Once it has loaded, commands in this process can skip their check that it answers.
        httpx.get(f"{url}/health", timeout=300).raise_for_status()
        check = orchestration._check_reachable
        patch.setattr(orchestration, "_check_reachable", lambda own: own == url or check(own))
        yield url


@pytest.fixture
def cli(capsys):
    """Run a command in this process. Commands that run flows also need `prefect_server`."""

    def run(*args):
        capsys.readouterr()
        with pytest.raises(SystemExit) as ended:
            main([str(arg) for arg in args])
        return CompletedProcess(args, ended.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def project(tmp_path, prefect_server):
    """A folder with a config and a few months of data, in which no command has run yet."""
    return Project.create(tmp_path)


@pytest.fixture(scope="session")
def trained_original(tmp_path_factory, prefect_server):
    original = Project.create(tmp_path_factory.mktemp("trained"))
    with pytest.raises(SystemExit, match="0"):
        main(["train", str(original.config), "--as-of", WEEK_1])
    return original


@pytest.fixture
def trained(tmp_path, trained_original):
    """A project whose champion, version 1, was trained as of WEEK_1."""
    return Project(copytree(trained_original.folder, tmp_path / "project"))
