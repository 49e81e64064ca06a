"""`forecast --what-if`, which must leave the workspace's records as they were."""

import pandas as pd
import pytest

from ridgecast.config import load_config
from ridgecast.operations.workspace import Workspace
from tests.support.project import WEEK_1


def records(project):
    files = [*project.workspace.glob("forecasts/**/*.*"), *project.workspace.glob("reports/*-fo*")]
    client = project.tracker().client
    runs = client.search_runs([each.experiment_id for each in client.search_experiments()])
    return {path: path.read_bytes() for path in files}, len(runs), project.decisions()


def test_a_what_if_is_shown_beside_the_plain_forecast_and_is_not_recorded(cli, trained):
    command = "forecast", trained.config, "--as-of", WEEK_1, "--out", trained.out
    command += "--set", 'forecast.unit="GW"', "--set", 'totals.all="*"'
    assert cli(*command).returncode == 0
    plain, before = trained.table(), records(trained)
    days, paths = trained.folder / "days.csv", trained.folder / "paths.parquet"
    command += "--set", 'peaks.monthly.per="month"'
    result = cli(*command, "--what-if", "temperature=+5", "--daily", days, "--paths", paths)

    assert result.returncode == 0, result.stderr
    assert "all: There is no chance of a peak day" in result.stderr
    assert before[0]
    assert records(trained) == before
    table, daily = trained.table(), pd.read_csv(days)
    assert list(table) == [*plain, "plain_mean"]
    assert table["plain_mean"].equals(plain["mean"])
    for each in (table, daily, pd.read_parquet(paths)):
        assert set(each["model"]) == {"adaptive-ridge (what-if temperature=+5)"}
    peak, energy = daily.iloc[0], daily.iloc[1]
    assert energy["plain_mean"] == pytest.approx(plain["mean"][:24].sum())
    assert peak["mean"] > peak["plain_mean"]
    page = Workspace(load_config(trained.config)).report("what-if-20240604-1000").read_text("utf-8")
    for text in (result.stdout, page):
        assert "What if the temperature is 5 °C higher?" in text
        assert f"+{peak['mean'] - peak['plain_mean']:.2f}" in text

    for change, cause in [("temperature=3", "with its sign"), ("price=+3", "named 'price'")]:
        refused = cli(*command, "--what-if", change)
        assert (refused.returncode, cause in refused.stderr) == (2, True)
    assert trained.table().equals(table)
