import os
import signal
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest
from distributed import Client, LocalCluster

from ridgecast.config import load_config
from ridgecast.flows.runtime.jobs import run_jobs
from tests.support.processes import wait_for
from tests.support.project import WEEK_1, Project, synthetic
from tests.support.worker_jobs import where_and_how

NAMES = ["=east", "north/1", "o'neill", "west", "北", "南"]
SINGLE = "--set", "model.blend=false"


def grid_of(folder, names):
    loads = {name: synthetic(seed)["load"]["2024-04-05":] for seed, name in enumerate(names)}
    project = Project.create(folder, loads)
    project.config.write_text(project.config.read_text() + 'totals.all = "*"\n')
    return project


@pytest.fixture(scope="module")
def grid(tmp_path_factory, prefect_server):
    """As few series as get two worker processes."""
    return grid_of(tmp_path_factory.mktemp("grid"), NAMES)


def backtest(cli, grid, setting):
    period = ["--start", "2024-06-05", "--end", "2024-06-06"]
    done = cli("backtest", grid.config, *period, "--out", grid.out, "--set", setting)
    assert done.returncode == 0, done.stderr
    return grid.table()


def kill_a_busy_worker(client):
    pids = client.run(os.getpid)
    busy = wait_for(lambda: [worker for worker, tasks in client.processing().items() if tasks], 120)
    os.kill(pids[busy[0]], signal.SIGKILL)


@pytest.fixture(scope="module")
def cluster(prefect_server):
    """One for both tests, as each of its workers takes seconds to import Prefect."""
    with LocalCluster(n_workers=2, threads_per_worker=1, dashboard_address="127.0.0.1:0") as own:
        yield own


@pytest.mark.slow
def test_a_days_run_on_a_cluster_gives_the_serial_forecast(tmp_path, cluster, cli):
    def first_day(name, setting):
        grid = grid_of(tmp_path / name, NAMES[:2])
        options = "--out", grid.out, "--set", setting, *SINGLE
        done = cli("run", grid.config, "--as-of", WEEK_1, *options)
        assert done.returncode == 0, done.stderr
        return grid.table()

    on_cluster = first_day("cluster", f"compute.dask={cluster.scheduler_address}")
    pd.testing.assert_frame_equal(
        on_cluster, first_day("serial", "compute.workers=1"), check_exact=True
    )


def test_a_cluster_that_loses_a_worker_gives_the_serial_results(tmp_path, cluster, cli):
    grid = grid_of(tmp_path, NAMES[:3])
    serial = backtest(cli, grid, "compute.workers=1")
    with Client(cluster, set_as_default=False) as client, ThreadPoolExecutor() as threads:
        killing = threads.submit(kill_a_busy_worker, client)
        on_cluster = backtest(cli, grid, f"compute.dask={cluster.scheduler_address}")
        killing.result()

    assert serial["series"].unique().tolist() == ["all", *NAMES[:3]]
    pd.testing.assert_frame_equal(on_cluster, serial, check_exact=True)


@pytest.mark.slow
def test_worker_processes_give_the_serial_totals_and_paths(grid, cli):
    def forecast(workers):
        paths, hours = grid.folder / "paths.parquet", 'forecast.issue_time=["06:00", "10:00"]'
        files = "--out", grid.out, "--paths", paths
        options = "--set", f"compute.workers={workers}", "--set", hours, *SINGLE
        done = cli("forecast", grid.config, "--as-of", WEEK_1, *files, *options)
        assert done.returncode == 0, done.stderr
        return grid.table(), pd.read_parquet(paths)

    for serial, in_workers in zip(forecast(1), forecast(2), strict=True):
        assert serial["series"][0] == "all"
        pd.testing.assert_frame_equal(in_workers, serial, check_exact=True)


def test_workers_use_one_thread_each_and_survive_a_series_that_crashes(grid, cli, monkeypatch):
    assert cli("ingest", grid.config, "--set", "compute.workers=1").returncode == 0
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    config = load_config(grid.config, ["compute.workers=2"])
    results = run_jobs(config, dict.fromkeys(NAMES, where_and_how))

    pids, threads = zip(*results.values.values(), strict=True)
    assert os.getpid() not in pids
    assert set(threads) == {1}
    assert list(results.values) == [name for name in NAMES if name != "west"]
    assert str(results.failures["west"]) == "ZeroDivisionError: a bug"


def test_each_series_has_a_model_of_its_own(tmp_path, prefect_server, cli):
    load = synthetic()["load"]["2024-04-05":]
    project = Project.create(tmp_path, {"big": load, "o'neill/北": load / 10, "dead": load[:100]})
    done = cli("run", project.config, "--as-of", WEEK_1, "--out", project.out)

    assert done.returncode == 1
    assert "dead: " in done.stderr
    means = project.table().groupby("series")["mean"].mean()
    assert means["big"] / means["o'neill/北"] == pytest.approx(10, rel=0.01)
    assert set(project.table()["model"]) == {"adaptive-ridge"}
    assert project.champion("town.big") == 1
    assert len(project.tracker().client.search_registered_models()) == 2
