"""The pipeline on TEPCO's and JMA's own files, with default settings."""

import json

import pytest

from tests.support.project import Project


@pytest.fixture
def tokyo(tmp_path, real_data, prefect_server):
    def files(pattern):
        return json.dumps([str(real_data / "tokyo" / pattern)], ensure_ascii=False)

    project = Project(tmp_path)
    project.config.write_text(
        'name = "tokyo"\ntimezone = "Asia/Tokyo"\nholidays = "JP"\n'
        f"load.files = {files('juyo-*.csv')}\ntemperature.files = {files('temperature-*.csv')}\n"
    )
    return project


@pytest.mark.slow
def test_a_run_and_a_years_backtest(tokyo, cli):
    done = cli("run", tokyo.config, "--as-of", "2019-08-01T10:00", "--out", tokyo.out)
    assert done.returncode == 0
    assert tokyo.table()["time"].dt.strftime("%m-%d").tolist() == ["08-02"] * 24
    assert tokyo.champion("tokyo") == 1

    year = ["--start", "2019-01-01", "--end", "2019-12-31"]
    assert cli("backtest", tokyo.config, *year, "--out", tokyo.out).returncode == 0
    table = tokyo.table()
    assert len(table) == 8760
    assert (table["mean"] / table["actual"] - 1).abs().mean() <= 0.017
    assert 0.88 <= table["actual"].between(table["q0.05"], table["q0.95"]).mean() <= 0.92
