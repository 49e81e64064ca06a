"""Kills, races, full disks, dead servers, damaged files and moves."""

import random
import time
from functools import partial

import pandas as pd
import pytest

from tests.support.processes import (
    all_ended,
    closed_port,
    die_after,
    fork_command,
    limit_file_size,
    start_unconfigured,
    wait_for,
)
from tests.support.project import WEEK_1, WEEK_2, Project


def forecast(cli, project, as_of=WEEK_1, *options):
    done = cli("forecast", project.config, "--as-of", as_of, "--out", project.out, *options)
    assert done.returncode == 0
    return project.table()


@pytest.mark.slow
def test_a_clean_run_follows_kills_at_random_moments(tmp_path, prefect_server):
    def start(project):
        options = "--as-of", WEEK_1, "--out", project.out, "--set", "model.blend=false"
        return fork_command("run", project.config, *options), time.monotonic()

    fork_command("--version").join()  # the first fork pays for the imports
    calm = Project.create(tmp_path / "calm")
    process, began = start(calm)
    process.join()
    duration = time.monotonic() - began

    project, moments = Project.create(tmp_path / "killed"), random.Random(0)
    for part in range(4):  # one kill in each quarter of a first run's time
        process, _ = start(project)
        process.join(duration * (part + moments.random()) / 4)
        process.kill()
        process.join()
    process, _ = start(project)
    process.join()

    assert process.exitcode == 0
    pd.testing.assert_frame_equal(project.table(), calm.table())


def test_a_kill_during_promotion_leaves_the_old_champion_or_the_new(trained, cli):
    for step, champion in [("create_model_version", 1), ("set_registered_model_alias", 3)]:
        args = ["train", trained.config, "--as-of", WEEK_2]
        process = fork_command(*args, before=partial(die_after, step))
        process.join()
        assert process.exitcode == -9
        assert trained.champion() == champion
        forecast(cli, trained, WEEK_2, "--strict")
        assert trained.archive()["model_version"].iloc[-1] == champion
    assert cli(*args).returncode == 0
    assert trained.champion() == 4


@pytest.mark.slow
def test_two_commands_share_a_new_workspace_quietly_and_leave_no_process(tmp_path):
    project = Project.create(tmp_path / "50% 東京 #1")
    args = "run", project.config, "--as-of", WEEK_1, "--set", "model.blend=false"
    commands = [start_unconfigured(*args) for _ in range(2)]
    servers = [server for command in commands for server in wait_for(command.children)]
    for command in commands:
        _, stderr = command.communicate()
        assert command.returncode == 0, stderr
        assert all(line.startswith("Warning: ") for line in stderr.splitlines())

    assert all_ended(servers)
    assert set(project.decisions()) == {"promoted"}
    assert len(project.tracker().runs("forecast")) == 2


def test_a_killed_command_takes_its_prefect_server_with_it(tmp_path):
    project = Project.create(tmp_path)
    with start_unconfigured("run", project.config, "--as-of", WEEK_1) as command:
        servers = wait_for(command.children)
        command.kill()
    assert wait_for(lambda: all_ended(servers))


def test_a_prefect_server_that_cannot_start_gives_one_message(tmp_path):
    project = Project.create(tmp_path)
    (project.workspace / "prefect").mkdir(parents=True)
    (project.workspace / "prefect" / "prefect.db").write_text("not a database" * 100)
    command = start_unconfigured("ingest", project.config)
    _, stderr = command.communicate()

    assert command.returncode == 1
    (message,) = stderr.splitlines()
    assert "not a database" in message


def test_a_full_disk_is_reported_and_the_champion_stays(trained, cli):
    said = trained.folder / "stderr"
    args = ["train", trained.config, "--as-of", WEEK_2]
    for room in (20_000, 600_000):
        process = fork_command(*args, before=partial(limit_file_size, room, said))
        process.join()
        assert process.exitcode == 1
        assert said.read_text().startswith("Error: ")
        assert "Traceback" not in said.read_text()
        assert trained.champion() == 1
    assert cli(*args).returncode == 0
    assert trained.champion() > 1


def test_the_last_champion_forecasts_while_the_tracking_server_is_down(trained, cli, monkeypatch):
    expected = forecast(cli, trained, WEEK_2)
    trained.out.unlink()
    monkeypatch.setenv("MLFLOW_TRACKING_URI", f"http://me:secret@127.0.0.1:{closed_port()}")
    done = cli("run", trained.config, "--as-of", WEEK_2, "--out", trained.out)

    assert done.returncode == 0
    assert "does not answer" in done.stderr
    assert "secret" not in done.stderr
    pd.testing.assert_frame_equal(trained.table(), expected)
    assert cli("train", trained.config, "--as-of", WEEK_2).returncode == 1


def test_a_damaged_model_is_refused_by_name_and_then_replaced(trained, cli):
    path = trained.model_file()
    path.write_bytes(path.read_bytes()[:-100])
    done = cli("forecast", trained.config, "--as-of", WEEK_1, "--strict")

    assert done.returncode == 2
    assert str(path) in done.stderr
    assert set(forecast(cli, trained)["model"]) == {"fallback-no-model"}
    assert cli("run", trained.config, "--as-of", WEEK_1, "--strict").returncode == 0
    assert trained.champion() == 2


def test_a_moved_workspace_keeps_its_models_and_runs(trained, cli):
    expected = forecast(cli, trained)
    moved = Project(trained.folder.rename(trained.folder.with_name("需要 予測 100%25?")))

    pd.testing.assert_frame_equal(forecast(cli, moved, WEEK_1, "--strict"), expected)
    tracker = moved.tracker()
    before_the_move = tracker.runs("forecast")[-1].info.run_id
    assert len(tracker.load_table(before_the_move, "forecast.parquet")) == 24
    assert not trained.folder.exists()
