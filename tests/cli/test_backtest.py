import pandas as pd
import pytest

from ridgecast.ingest.synthetic import generate
from ridgecast.operations.files.output_files import write_table
from tests.support.project import Project, synthetic

PERIOD = ("--start", "2024-06-05", "--end", "2024-06-11")


def test_a_backtest_is_written_scored_and_tracked(project, cli):
    out = project.folder / "backtest.csv"
    done = cli("backtest", project.config, *PERIOD, "--out", out, "--set", "model.refit_days=4")

    assert done.returncode == 0
    table = pd.read_csv(out)
    assert len(table) == 7 * 24
    assert table.loc[0, ["origin", "time"]].tolist() == [
        "2024-06-04T10:00:00+09:00",
        "2024-06-05T00:00:00+09:00",
    ]
    mape = 100 * (table["mean"] / table["actual"] - 1).abs().mean()
    assert f"{mape:.2f}%" in done.stdout
    assert "naive" in done.stdout
    assert "Hindsight" in done.stderr

    tracker = project.tracker()
    (run,) = tracker.runs("backtest")
    assert run.data.metrics["mape"] == pytest.approx(mape)
    assert run.data.metrics["naive_mape"] > mape
    assert run.data.metrics["quality_faults"] == 0
    assert run.data.params["model.refit_days"] == "4"
    assert {"data_fingerprint", "code_version"} <= set(run.data.tags)
    assert len(tracker.client.get_metric_history(run.info.run_id, "fold_mape")) == 2
    assert {"backtest.parquet", "backtest.png", "coefficients.parquet", "report.html"} <= {
        each.path for each in tracker.client.list_artifacts(run.info.run_id)
    }


def test_later_files_in_another_unit_do_not_move_a_backtest(tmp_path, prefect_server, cli):
    data = generate("2024-03-01", "2024-12-31").rename_axis("time")
    project = Project.create(tmp_path, data=data[:"2024-05-10"])
    args = [project.config, "--start", "2024-05-05", "--end", "2024-05-06", "--out", project.out]
    args += ["--set", 'load.files=["load*.parquet"]']
    assert cli("backtest", *args).returncode == 0
    before = project.table()
    write_table((data["load"]["2024-05-11":] * 10).reset_index(), tmp_path / "load-later.parquet")

    assert "unit change" in cli("backtest", *args).stdout
    pd.testing.assert_frame_equal(project.table(), before)


def test_mape_is_withheld_with_a_reason_for_net_load(project, cli):
    load = synthetic()["load"]
    project.write_load(load - load.median())
    done = cli("backtest", project.config, *PERIOD, "--model", "naive")

    assert done.returncode == 0
    assert "MAPE" in done.stderr
    assert "MAPE" not in done.stdout


def test_a_failing_series_does_not_stop_the_others(tmp_path, prefect_server, cli):
    load = synthetic()["load"]
    project = Project.create(tmp_path, {"[b]東京": load, "new": load["2024-06-20":]})
    done = cli("backtest", project.config, *PERIOD, "--out", project.out)

    assert done.returncode == 1
    assert "1 of the series failed:\n  new: " in done.stderr
    assert set(project.table()["series"]) == {"[b]東京"}
