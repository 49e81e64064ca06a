"""`outlook` and `normalise`, on one workspace with a series that is too young for them."""

import json

import pandas as pd
import pytest

from ridgecast.config import load_config
from ridgecast.flows.ingest import ingest_flow
from ridgecast.ingest.synthetic import generate
from ridgecast.operations.archive import Archive
from ridgecast.operations.selection import select
from tests.support.project import Project

TOWN = "<i>town"


@pytest.fixture(scope="module")
def project(tmp_path_factory, prefect_server):
    data = generate("2023-04-01", "2024-06-30")
    loads = {TOWN: data["load"], "young": data["load"]["2024-05-01":] / 3}
    project = Project.create(tmp_path_factory.mktemp("outlook"), loads, data)
    with project.config.open("a") as file:
        file.write(f'forecast.unit = "GW"\ntotals = {{ all = "*", old = ["{TOWN}"] }}\n')
    return project


def test_a_failure_stops_no_other_series_and_a_backtest_repeats_the_outlook(cli, project):
    command = "outlook", project.config, "--months", 1, "--out", project.out
    ran = cli(*command, "--as-of", "2024-06-01T00:00")
    assert ran.returncode == 1
    assert "young: a year of load is needed" in ran.stderr
    assert "all is withheld" in ran.stderr
    assert "Energy GWh" in ran.stdout
    live = project.table()
    assert list(live["series"].unique()) == ["old", TOWN]
    assert not list(project.workspace.glob("forecasts/*/*"))
    (run,) = project.tracker().runs("outlook")
    assert run.data.metrics["energy"] == pytest.approx(1000 * live["mean"].sum() / 2, rel=1e-4)
    (page,) = project.workspace.glob("reports/*outlook*")
    assert "&lt;i&gt;town" in page.read_text("utf-8")
    archive = Archive(load_config(project.config))
    kept, stamp = archive.outlook("old"), archive.stamp()
    energy = kept.monthly.set_index("quantity")["mean"]["energy"]
    assert energy == pytest.approx(run.data.metrics["energy"])
    assert (len(kept.past_months) > 20, archive.outlook("young")) == (True, None)

    period = "--start", "2024-06-01", "--end", "2024-12-31", "--series", "old"
    assert cli(*command, *period).returncode == 0
    pd.testing.assert_frame_equal(project.table()[live.columns], live)
    assert cli(*command, *period, "--set", "outlook.growth=900").returncode == 0
    ranked = json.loads(cli("compare", project.config, "--json").stdout)["runs"]
    assert archive.stamp() == stamp  # backtests leave the last outlook
    assert [(each["name"], each["settings"]) for each in ranked] == [
        ("outlook", {"outlook.growth": "null"}),
        ("outlook", {"outlook.growth": "900.0"}),
    ]


def test_normalise_writes_its_unit_and_logs_megawatts(cli, project):
    period = "--start", "2024-05-01", "--end", "2024-06-15"
    ran = cli("normalise", project.config, *period, "--series", TOWN, "--out", project.out)
    assert ran.returncode == 0
    table, load = project.table(), generate("2023-04-01", "2024-06-15")["load"]["2024-05-01":]
    assert list(table["days"]) == [31, 15]
    assert table["actual"].sum() == pytest.approx(load.sum() / 1000)
    (run,) = project.tracker().runs("normalise")
    assert run.data.metrics["difference"] == pytest.approx(1000 * table["difference"].sum())


def test_a_total_keeps_a_part_that_has_left_the_files(project, monkeypatch):
    config = load_config(project.config)
    monkeypatch.setattr("ridgecast.operations.totals.recent_series", lambda *_: {TOWN, "gone"})
    ingest_flow(config)
    chosen = select(config, pd.Timestamp("2024-06-01", tz="UTC"), ["all"])
    assert "gone" in set(chosen.settings.totals["all"]) - set(chosen.series)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--start 2024-06-01", "both --start and --end"),
        ("--start 2024-06-01 --end 2024-06-01 --as-of latest", "Give only one"),
        ("--series olt", "Did you mean"),
        ("--months 24 --paths paths.csv", "at most 40,000"),
    ],
)
def test_bad_options_are_refused(cli, project, options, cause):
    ran = cli("outlook", project.config, *options.split())
    assert ran.returncode == 2
    assert cause in ran.stderr
