"""A day's run visits each series once, and again only for what it could not know the first time."""

from collections import Counter

import pandas as pd
import pytest
from mlflow import MlflowClient
from mlflow.exceptions import MlflowException

from ridgecast import Forecaster
from ridgecast.config import load_config
from ridgecast.errors import RidgecastError
from ridgecast.flows.runtime import jobs, visits
from ridgecast.flows.runtime.origin import find_origin
from ridgecast.operations import visit
from ridgecast.operations.archive import Archive, archive_forecast
from ridgecast.operations.sources import ingest
from ridgecast.operations.standby import Standby, StoredModel
from tests.support.project import WEEK_1, WEEK_2, Project, at, synthetic

LINES = 'totals.all = "*"\nmodel.blend = false\n'


def pair(folder):
    loads = {name: synthetic(seed)["load"]["2024-03-20":] for seed, name in enumerate("ab")}
    project = Project.create(folder, loads)
    project.config.write_text(project.config.read_text() + LINES)
    return project


@pytest.fixture
def count(monkeypatch):
    """Counts the calls of the functions that it is given, by their names."""
    calls = Counter()

    def counted(name, function):
        def counting(*args, **options):
            calls[name] += 1
            return function(*args, **options)

        return counting

    def watch(owner, *names):
        for name in names:
            monkeypatch.setattr(owner, name, counted(name, getattr(owner, name)))
        return calls

    return watch


def test_a_day_loads_each_model_and_series_once_and_asks_mlflow_in_bulk(
    tmp_path, prefect_server, cli, count
):
    project = pair(tmp_path)
    assert cli("run", project.config, "--as-of", WEEK_1).returncode == 0
    count(Forecaster, "load")
    count(visit, "load_dataset")
    count(MlflowClient, "get_model_version", "get_model_version_by_alias")
    calls = count(MlflowClient, "search_registered_models", "search_model_versions")
    done = cli("run", project.config, "--as-of", "2024-06-06")

    assert "all, lately" in done.stdout
    assert calls == {
        "load": 2,
        "load_dataset": 2,
        "search_registered_models": 1,
        "search_model_versions": 1,
    }


def test_a_training_days_forecast_is_exactly_that_of_a_later_command(trained, cli):
    tables = []
    for command in ("run", "forecast"):
        assert cli(command, trained.config, "--as-of", WEEK_2, "--out", trained.out).returncode == 0
        tables.append(trained.table())

    pd.testing.assert_frame_equal(*tables, check_exact=True)
    archived = trained.archive()
    assert set(archived["model_version"]) == {2}
    assert archived["validation_mae"].nunique() == 1
    training = trained.tracker().runs("train")[0]
    assert archived["validation_mae"].iloc[0] == pytest.approx(training.data.metrics["mae"], 1e-4)
    coefficients = trained.tracker().load_table(training.info.run_id, "coefficients.parquet")
    assert set(coefficients["series"]) == {"town"}


def test_a_model_that_cannot_be_registered_makes_no_forecast(trained, cli, monkeypatch):
    def refuse(*args, **options):
        raise MlflowException("no room")

    options = "--as-of", WEEK_2, "--out", trained.out
    cli("forecast", trained.config, *options)
    expected = trained.table()
    monkeypatch.setattr(MlflowClient, "create_model_version", refuse)
    done = cli("run", trained.config, *options)

    assert (done.returncode, "Nothing was retrained" in done.stderr) == (0, True)
    pd.testing.assert_frame_equal(trained.table(), expected, check_exact=True)
    assert set(trained.archive()["model_version"]) == {1}


def test_a_worker_that_dies_in_training_does_not_cost_the_forecast(trained, cli, monkeypatch):
    def dying_if_training(config, jobs):
        if any(job.keywords["visit"].training for job in jobs.values()):
            raise RidgecastError("A worker process died.")
        return for_each_series(config, jobs)

    for_each_series = visits.for_each_series
    monkeypatch.setattr(visits, "for_each_series", dying_if_training)
    done = cli("run", trained.config, "--as-of", WEEK_2)

    assert (done.returncode, "died" in done.stderr) == (1, True)
    archive = Archive(load_config(trained.config))
    assert archive.issue(*archive.origins()).setbacks == ["Training failed. A worker process died."]
    assert set(trained.archive()["model_version"]) == {1}


def test_the_parts_of_a_total_that_drifts_are_retrained(tmp_path, prefect_server, cli):
    project = pair(tmp_path)
    assert cli("train", project.config, "--as-of", WEEK_1).returncode == 0
    config = load_config(project.config)
    for day in pd.date_range(at("2024-06-05"), periods=8):
        times = pd.date_range(day, periods=24, freq="h")
        means = {name: synthetic(seed)["load"][times] + 1 for seed, name in enumerate("ab")}
        table = pd.concat({"all": sum(means.values())} | means, names=["series", "time"])
        table = table.rename("mean").reset_index().assign(origin=day, model="adaptive-ridge")
        table = table.assign(**{"weather": "none", "variance": 1.0, "q0.05": 0.0, "q0.95": 1e9})
        archive_forecast(config, table, {}, {}, {"all": 0.1, "a": 1, "b": 1})
    done = cli(
        "run", project.config, "--as-of", "2024-06-14", "--set", "schedule.retrain_after=90d"
    )

    assert (done.stderr.count("Drift in"), "Drift in all" in done.stderr) == (1, True)
    assert [project.champion(f"town.{name}") for name in "ab"] == [2, 2]
    last = project.archive().query("series != 'all' and origin == origin.max()")
    assert set(last["model_version"]) == {2}
    assert len(project.tracker().runs("train")) == 2


@pytest.mark.parametrize(("last_of_a", "loads"), [("2024-06-20", 1), ("2024-06-10", 3)])
def test_the_latest_origin_is_that_of_the_series_that_reaches_furthest(
    tmp_path, count, last_of_a, loads
):
    load = synthetic()["load"]
    series = {"a": load[:last_of_a], "b": load[:"2024-06-20"], "gone": load[:"2024-03-20"]}
    config = load_config(Project.create(tmp_path, series).config)
    ingest(config)
    calls = count(jobs, "load_dataset")

    assert find_origin(config, "latest") == at("2024-06-20T10:00")
    assert calls["load_dataset"] == loads


def test_stray_rows_of_a_dead_meter_do_not_move_the_latest_origin(tmp_path):
    load = synthetic()["load"]
    stray = load[[at("2024-06-02T12:00"), at("2024-06-10T12:00")]]
    series = {"a": load[:"2024-06-09"], "dead": pd.concat([load[:"2024-04-25"], stray])}
    config = load_config(Project.create(tmp_path, series).config)
    ingest(config)
    assert find_origin(config, "latest") == at("2024-06-10T10:00")


def test_saying_that_all_series_failed_leaves_their_own_errors_alone():
    results = jobs.Results()
    results.failures = {name: RidgecastError("no load") for name in "ab"}
    with pytest.raises(RidgecastError, match=r"^All 2 series failed\. a: no load$"):
        results.require_some()
    assert results.failure_notes == ["a failed: no load", "b failed: no load"]


def test_a_champion_is_copied_only_if_it_lies_outside_the_workspace(tmp_path):
    project = Project.create(tmp_path / "before")
    inside, outside = project.workspace / "artifacts" / "model.npz", tmp_path / "model.npz"
    inside.parent.mkdir(parents=True)
    inside.write_text("inside")
    outside.write_text("outside")
    standby = Standby(load_config(project.config))
    standby.keep("town", StoredModel(outside, 1))
    outside.unlink()
    assert standby.find("town").path.read_text() == "outside"

    standby.keep("town", StoredModel(inside.resolve(), 2))
    moved = Project(project.folder.rename(tmp_path / "after"))
    found = Standby(load_config(moved.config)).find("town")
    assert (found.path.read_text(), found.version) == ("inside", 2)
    assert not list(moved.workspace.glob("champions/*/*.npz"))
