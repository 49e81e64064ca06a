"""A workspace whose config changes `forecast.unit`."""

import json

import mlflow
import pandas as pd
import pytest

from ridgecast.operations.files.output_files import iso_times
from tests.support.project import WEEK_1, WEEK_2, at, synthetic

KILOWATTS = "--set", "forecast.unit=kW"


def test_the_champion_serves_the_new_unit_and_the_records_stay_in_megawatts(trained, cli):
    paths = trained.folder / "paths.csv"
    cli("forecast", trained.config, "--as-of", WEEK_1)
    files = "--out", trained.out, "--paths", paths
    done = cli("run", trained.config, "--as-of", WEEK_1, "--strict", *files, *KILOWATTS)

    assert "Forecast of town in kW" in done.stdout
    assert trained.decisions() == ["promoted"]
    before, after = (rows for _, rows in trained.archive().groupby("issued"))
    numbers = ["mean", "variance", "q0.95", "validation_mae"]
    pd.testing.assert_frame_equal(after[numbers], before[numbers])
    assert trained.table()["mean"].to_numpy() == pytest.approx(1e3 * before["mean"])
    drawn = pd.read_csv(paths).filter(like="path_").mean(axis=1)
    assert drawn.to_numpy() == pytest.approx(1e3 * before["mean"], rel=0.05)


def test_a_model_trained_in_another_unit_is_judged_and_served_rightly(trained, cli, monkeypatch):
    cli("train", trained.config, "--as-of", WEEK_2, *KILOWATTS)

    new, old = (run.data.metrics for run in trained.tracker().runs("train"))
    assert trained.champion() == 2
    assert new["champion_ratio"] == pytest.approx(1)
    assert new["mae"] == pytest.approx(old["mae"], rel=0.5)
    monkeypatch.setenv("MLFLOW_TRACKING_URI", trained.tracker().uri)
    rows = synthetic()["2024-06-04":"2024-06-13"].reset_index()
    rows = rows.assign(load=rows["load"].where(rows["time"] < at(WEEK_2)))
    rows = rows.assign(time=iso_times(rows["time"]))
    model = mlflow.pyfunc.load_model("models:/town@champion")
    megawatts = model.predict(rows, {"unit": "MW"})["mean"]
    assert megawatts.mean() == pytest.approx(rows["load"].mean(), rel=0.5)
    assert model.predict(rows)["mean"].to_numpy() == pytest.approx(1e3 * megawatts)


def test_runs_in_different_units_compare(project, cli):
    days, out = ("--start", "2024-06-10", "--end", "2024-06-12"), project.folder / "out.csv"
    cli("backtest", project.config, *days, "--model", "naive")
    cli("backtest", project.config, *days, "--model", "naive", "--out", out, *KILOWATTS)
    assert "MAE kW" in cli("external", project.config, out, *KILOWATTS).stdout

    logged = [run.data.metrics["mae"] for run in project.tracker().runs("backtest")]
    runs = json.loads(cli("compare", project.config, "--json", *KILOWATTS).stdout)["runs"]
    assert [*logged, *(run["scores"]["mae"] for run in runs)] == pytest.approx([logged[-1]] * 6)
