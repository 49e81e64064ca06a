import tarfile
from pathlib import Path

import mlflow
import pandas as pd
import pytest

from ridgecast.operations.files.output_files import iso_times, write_table
from ridgecast.operations.workspace import FORMAT
from tests.support.project import WEEK_1, WEEK_2, Project, synthetic

# There is one workspace for each format. Release 55cc79a kept the first format, but added to the
# store and changed the model, so it has one of its own.
EVERY_WORKSPACE = [*range(1, FORMAT + 1), "1-55cc79a"]


@pytest.fixture
def old(request, tmp_path):
    path = Path(__file__).parents[1] / f"fixtures/workspace-{request.param}.tar.xz"
    with tarfile.open(path) as packed:
        packed.extractall(tmp_path, filter="data")
    return Project(tmp_path)


# An old blend's short members and calibration are always today's, which moves its numbers a little.
EXACT, OF_A_BLEND = {"load": 1e-4, "variance": 1e-4}, {"load": 5e-3, "variance": 1e-2}
with_tolerances = pytest.mark.parametrize(
    ("old", "tolerance"),
    [(name, OF_A_BLEND if name == "1-55cc79a" else EXACT) for name in EVERY_WORKSPACE],
    indirect=["old"],
)


@with_tolerances
def test_a_workspace_of_each_release_still_forecasts(old, tolerance, prefect_server, cli):
    expected = old.table()
    old.out.unlink()
    done = cli("forecast", old.config, "--as-of", WEEK_1, "--out", old.out, "--strict")

    assert done.returncode == 0, done.stderr
    assert len(old.tracker().runs("forecast")) == 2
    table = old.table()
    assert table.pop("variance").to_numpy() == pytest.approx(
        expected.pop("variance"), rel=tolerance["variance"]
    )
    pd.testing.assert_frame_equal(table, expected, rtol=tolerance["load"])


@pytest.mark.parametrize("old", [1], indirect=True)
def test_a_champion_from_before_the_blend_serves_until_a_blend_follows_it(old, prefect_server, cli):
    next_day = (old.config, "--as-of", "2024-06-05")
    done = cli("run", *next_day, "--strict")
    assert done.returncode == 0, done.stderr
    assert (old.decisions(), set(old.archive()["model_version"])) == (["promoted"], {1})
    explained = cli("explain", *next_day).stdout
    assert "What the model has learnt" in explained
    assert "weight" not in explained

    later = synthetic()["2024-04-01":]
    old.write_load(later["load"])
    write_table(later["temperature"].reset_index(), old.folder / "temperature.parquet")
    done = cli("run", old.config, "--as-of", WEEK_2, "--strict")
    assert "version 2 promoted: it follows version 1, with new defaults" in done.stdout
    metrics = old.tracker().runs("train")[0].data.metrics
    # The former defaults are no worse, and better on the first weeks, which `recent_days` serves.
    assert 0.9 < metrics["champion_ratio"] < 1.01
    assert "Mean weight" in cli("explain", old.config, "--as-of", WEEK_2).stdout


@pytest.mark.parametrize("old", ["1-55cc79a"], indirect=True)
def test_a_released_blend_serves_until_it_is_retrained(old, prefect_server, cli):
    later = synthetic()["2024-04-01":]
    old.write_load(later["load"])
    write_table(later["temperature"].reset_index(), old.folder / "temperature.parquet")
    for as_of in ("2024-06-05", WEEK_2):
        done = cli("run", old.config, "--as-of", as_of, "--strict")
        assert done.returncode == 0, done.stderr

    versions = old.archive().groupby("origin")["model_version"].first()
    assert (old.decisions(), list(versions)) == (["promoted", "promoted"], [1, 1, 2])


@with_tolerances
def test_its_registered_model_still_loads_through_mlflow(old, tolerance, monkeypatch):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", old.tracker().uri)
    load, temperature = (
        pd.read_parquet(old.folder / f"{name}.parquet") for name in ("load", "temperature")
    )
    rows = load.merge(temperature)
    rows["time"] = iso_times(rows["time"])
    table = mlflow.pyfunc.load_model("models:/town@champion").predict(rows, {"as_of": WEEK_1})

    assert table["q0.95"].to_numpy() == pytest.approx(old.table()["q0.95"], rel=tolerance["load"])
