"""`compare`, `external`, `tune` and `explain` as a user runs them."""

import json
import re
from pathlib import Path

import httpx
import pandas as pd
import pytest

from ridgecast.config import load_config
from ridgecast.operations.files.output_files import write_table
from tests.support.project import WEEK_1, Project, synthetic

JUNE = ("--start", "2024-06-01", "--end", "2024-06-28")


def test_backtests_and_an_operators_forecast_are_ranked_together(cli, project):
    refused = cli("compare", project.config)
    assert (refused.returncode, "ridgecast backtest" in refused.stderr) == (2, True)

    cli("backtest", project.config, *JUNE, "--out", project.out)
    cli("backtest", project.config, *JUNE, "--model", "naive")
    ranked = json.loads(cli("compare", project.config, "--json").stdout)
    best, naive = ranked["runs"]
    assert (ranked["ranked_by"], ranked["intervals"]) == ("pinball", 28 * 24)
    assert (naive["settings"], naive["verdict"]) == ({"model.name": "naive"}, "worse")
    logged = project.tracker().client.get_run(best["run_id"]).data.metrics
    assert best["scores"]["pinball"] == pytest.approx(logged["pinball"])

    # Too many rows to pass to a flow as a parameter, which Prefect caps at 512 kB.
    fine = (1.001 * synthetic()["load"]).resample("15min").ffill()
    theirs = fine.rename("予測").reset_index()
    write_table(theirs, project.folder / "theirs.csv")
    name = "[bold]東電"
    arguments = ("--column", "予測", "--name", name)
    assert (
        cli("external", project.config, project.folder / "theirs.csv", *arguments).returncode == 0
    )
    shown = cli("compare", project.config, "--run", name, "--run", best["run_id"][:8])
    assert "2 runs ranked by absolute error" in shown.stdout
    assert f"\n{name} (" in shown.stdout
    assert "0.10%" in shown.stdout
    assert "Hindsight weather" in shown.stderr
    assert "tells no issue time" in shown.stderr
    assert "actual load differs" not in shown.stderr

    latest = project.tracker().runs("comparison")[0].info.run_id
    artifact = project.tracker().client.download_artifacts(latest, "report.html", project.folder)
    assert name in Path(artifact).read_text()
    assert cli("compare", project.config, "--run", "nobody").returncode == 2


def test_compare_names_the_blend_also_against_a_run_from_before_it(cli, project):
    def differing():
        runs = json.loads(cli("compare", project.config, "--json").stdout)["runs"]
        return {run["run_id"]: run["settings"] for run in runs}

    days = ("--start", "2024-06-01", "--end", "2024-06-02")
    cli("backtest", project.config, *days)
    cli("backtest", project.config, *days, "--set", "model.blend=false")
    tracker = project.tracker()
    single, blend = tracker.runs("backtest")
    assert differing() == {
        single.info.run_id: {"model.blend": "false"},
        blend.info.run_id: {"model.blend": "true"},
    }

    added = ("model.blend", "forecast.floor", "forecast.ceiling")
    with tracker.run("backtest", "former") as former:
        former.log_params({k: v for k, v in single.data.params.items() if k not in added})
        former.log_file("backtest.parquet", tracker.load_table(single.info.run_id))
    found = differing()
    assert found[former.id] == {"model.blend": "false", "model.calibration": "pooled"}
    assert found[blend.info.run_id] == {"model.blend": "true", "model.calibration": "true"}


def test_tuning_chooses_on_the_search_days_alone_and_reports_on_the_others(
    cli, project, prefect_server
):
    out = project.folder / "tuned" / "best.toml"
    search = ("--try", "model.name=adaptive-ridge", "--set", "model.name=naive")
    search += ("--set", "publish.sql={url='postgresql://me:hunter2@127.0.0.1:1/a', table='t'}")
    days = ("--start", "2024-05-27", "--end", "2024-06-28")
    done = cli("tune", project.config, *days, *search, "--set", "model.lam=2", "--out", out)
    assert done.returncode == 0, done.stderr
    assert "Winner: model.name=adaptive-ridge" in done.stdout
    runs = httpx.post(f"{prefect_server}/flow_runs/filter", json={"sort": "START_TIME_DESC"}).text
    assert "best.toml" in runs
    assert "hunter2" not in runs

    tracker = project.tracker()
    (parent,) = tracker.runs("tune")
    trials = {
        (t.data.params["model.name"], t.data.params["start"]): t for t in tracker.runs("trial")
    }
    assert {trial.data.tags["mlflow.parentRunId"] for trial in trials.values()} == {
        parent.info.run_id
    }
    assert len(trials) == 4
    assert trials["adaptive-ridge", "2024-05-27"].data.params["end"] == "2024-06-13"

    model = load_config(out).model
    assert (model.name, model.lam) == ("adaptive-ridge", 2)
    assert cli("backtest", out, "--start", "2024-06-15", "--end", "2024-06-28").returncode == 0
    (repeated,) = tracker.runs("backtest")
    assert repeated.data.metrics["pinball"] == pytest.approx(parent.data.metrics["holdout.pinball"])


def test_explain_prints_parts_that_add_up_to_the_issued_forecast(cli, trained):
    cli("forecast", trained.config, "--as-of", WEEK_1, "--out", trained.out)
    archived = trained.archive()
    done = cli("explain", trained.config, "--as-of", WEEK_1)
    rows = [line.split()[3:] for line in done.stdout.splitlines() if line.startswith("Wed 5 ")]
    parts = pd.DataFrame([[int(cell.replace(",", "")) for cell in row] for row in rows[:24]])
    assert parts.iloc[:, -1].tolist() == trained.table()["mean"].round().tolist()
    assert parts.iloc[:, :-1].sum(axis=1).tolist() == parts.iloc[:, -1].tolist()
    assert "uncertain" in done.stdout
    weights = dict(
        re.findall(
            r"^(\w+ \w+)  .* (\d+)% *$", done.stdout.split("The blend")[1].split("learnt")[0], re.M
        )
    )
    assert (len(weights), sum(map(int, weights.values()))) == (6, 100)
    assert "What the long-memory ridge has learnt" in done.stdout
    assert "Fitted response" in Path(done.stdout.split("Report: ")[1].strip()).read_text()
    pd.testing.assert_frame_equal(trained.archive(), archived)


def test_explain_refuses_what_it_cannot_explain(cli, tmp_path):
    load = synthetic()["load"]
    project = Project.create(tmp_path, {"north": load, "south": load / 2})
    unnamed = cli("explain", project.config, "--as-of", WEEK_1)
    assert (unnamed.returncode, "--series" in unnamed.stderr) == (2, True)
    naive = ("--series", "south", "--set", "model.name=naive")
    baseline = cli("explain", project.config, "--as-of", WEEK_1, *naive)
    assert (baseline.returncode, "no parts" in baseline.stderr) == (2, True)
