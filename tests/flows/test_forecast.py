import shutil

import pandas as pd
import pytest
from prefect.client.orchestration import get_client

from ridgecast.config import load_config
from ridgecast.operations.archive import Archive
from tests.support.project import WEEK_1, WEEK_2, Project, at, synthetic


def test_a_run_in_an_empty_workspace_forecasts_archives_and_reports(project, cli):
    daily, paths = project.folder / "daily.csv", project.folder / "paths.csv"
    capacity = f"forecast.capacity={synthetic()['load']['2024-06-05'].max():.0f}"
    files = ["--out", project.out, "--daily", daily, "--paths", paths]
    done = cli("run", project.config, "--as-of", WEEK_1, "--set", capacity, *files)

    assert done.returncode == 0
    table = project.table()
    assert table["time"].tolist() == list(pd.date_range(at("2024-06-05"), periods=24, freq="h"))
    assert f"{table['mean'].iloc[12]:,.0f}" in done.stdout
    assert "chance of passing capacity" in done.stdout
    assert pd.read_csv(daily)["quantity"].tolist() == ["peak", "energy"]
    samples = pd.read_csv(paths).filter(like="path_")
    assert samples.shape == (24, 1000)
    assert samples.mean(axis=1).to_numpy() == pytest.approx(table["mean"], rel=0.01)

    (run,) = project.tracker().runs("forecast")
    archived = project.archive()
    pd.testing.assert_frame_equal(archived[table.columns], table)
    assert set(archived["model_version"]) == {project.champion()}
    assert set(archived["data_fingerprint"]) == {run.data.tags["data_fingerprint"]}
    assert "<svg" in next(project.workspace.glob("reports/*.html")).read_text()
    with get_client(sync_client=True) as client:
        summaries = [each.data for each in client.read_artifacts() if each.key == "forecast"]
    assert any("Forecast of town from 2024-06-04 10:00" in text for text in summaries)


def test_late_load_gives_a_wider_labelled_forecast_or_fails_if_strict(trained, cli):
    args = ["forecast", trained.config, "--as-of", WEEK_2, "--out", trained.out]
    cli(*args)
    on_time = trained.table()
    load = synthetic()["load"]
    shutil.rmtree(trained.workspace / "store")  # which would keep the newer load
    trained.write_load(load.where(load.index < at("2024-06-08")))
    done = cli(*args)

    late = trained.table()
    assert done.returncode == 0
    assert set(late["model"]) == {"fallback-late-load"}
    assert "fallback-late-load" in done.stdout
    assert trained.tracker().runs("forecast")[0].data.tags["model"] == "fallback-late-load"
    assert late["variance"].mean() > on_time["variance"].mean()
    archive = Archive(load_config(trained.config))
    assert archive.issue(at(WEEK_2)).facts("town").fallbacks == ["late-load"]
    assert archive.failure() is None
    assert cli(*args, "--strict").returncode == 2
    assert (archive.failure().origin, "Strict" in archive.failure().message) == (at(WEEK_2), True)


def test_a_bad_file_is_reported_but_does_not_cost_the_forecast(trained, cli):
    (trained.folder / "temperature.parquet").write_text("<html>Maintenance</html>")
    done = cli("run", trained.config, "--as-of", WEEK_1, "--out", trained.out)

    assert done.returncode == 2
    assert "temperature.parquet" in done.stderr
    issue = Archive(load_config(trained.config)).issue(at(WEEK_1))
    assert ("temperature.parquet" in issue.setbacks[0], issue.notices) == (True, [])
    assert set(trained.table()["model"]) == {"adaptive-ridge"}


def test_a_shop_that_is_closed_beside_a_works_that_is_open(tmp_path, cli):
    load = synthetic()["load"]
    shop = load[load.index.day_of_week < 6].between_time("08:00", "18:00")
    project, saturday = Project.create(tmp_path, {"shop": shop, "works": load}), "2024-06-08T10:00"
    done = cli("run", project.config, "--as-of", saturday, "--daily", tmp_path / "days.csv")
    assert "Peak of works, Sun" in done.stdout
    assert set(pd.read_csv(tmp_path / "days.csv")["origin"]) == {"2024-06-08T10:00:00+09:00"}
    page = next(project.workspace.glob("reports/*.html")).read_text("utf-8")
    assert "shop: No forecast" in page
    assert "<h2>works</h2>" in page

    refused = cli("explain", project.config, "--as-of", saturday, "--series", "shop")
    assert refused.returncode == 2
    assert "not logged on this day" in refused.stderr
