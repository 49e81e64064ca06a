import tarfile
from pathlib import Path

import mlflow
import pandas as pd
import pytest

from ridgecast.operations.files.output_files import iso_times
from ridgecast.operations.workspace import FORMAT
from tests.support.project import WEEK_1, Project


@pytest.fixture(params=range(1, FORMAT + 1))
def old(request, tmp_path):
    path = Path(__file__).parents[1] / f"fixtures/workspace-{request.param}.tar.xz"
    with tarfile.open(path) as packed:
        packed.extractall(tmp_path, filter="data")
    return Project(tmp_path)


def test_a_workspace_of_each_format_still_forecasts(old, prefect_server, cli):
    expected = old.table()
    old.out.unlink()
    done = cli("forecast", old.config, "--as-of", WEEK_1, "--out", old.out, "--strict")

    assert done.returncode == 0, done.stderr
    assert len(old.tracker().runs("forecast")) == 2
    pd.testing.assert_frame_equal(old.table(), expected, rtol=1e-4)


def test_its_registered_model_still_loads_through_mlflow(old, monkeypatch):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", old.tracker().uri)
    load, temperature = (
        pd.read_parquet(old.folder / f"{name}.parquet") for name in ("load", "temperature")
    )
    rows = load.merge(temperature)
    rows["time"] = iso_times(rows["time"])
    table = mlflow.pyfunc.load_model("models:/town@champion").predict(rows, {"as_of": WEEK_1})

    assert table["q0.95"].to_numpy() == pytest.approx(old.table()["q0.95"], rel=1e-4)
