"""Totals and several issue times, through the commands."""

import numpy as np
import pandas as pd
import pytest

from ridgecast.config import load_config
from ridgecast.operations.archive import archive_forecast
from ridgecast.operations.drift import Scored
from ridgecast.operations.sources import ingest
from ridgecast.operations.track_record import TrackRecord
from tests.support.portfolios import wide
from tests.support.project import WEEK_1, Project, at, synthetic

pytestmark = pytest.mark.usefixtures("prefect_server")

TOTALS = 'totals.all = "*"\ntotals."<b>north" = ["a", "b"]\n'
LIGHT = "model.blend = false\n"


def project_with(folder, loads, lines=""):
    project = Project.create(folder, loads)
    project.config.write_text(project.config.read_text() + TOTALS + LIGHT + lines)
    return project


def loads_of(names):
    return {name: synthetic(seed)["load"]["2024-03-20":] for seed, name in enumerate(names)}


def test_a_total_is_in_every_output_and_a_new_site_fails_nothing(cli, tmp_path):
    loads = loads_of("ab") | {"new": synthetic(5)["load"]["2024-05-25":]}
    project = project_with(tmp_path, loads, 'forecast.issue_time = ["10:00", "15:00"]\n')
    daily, paths = tmp_path / "daily.csv", tmp_path / "paths.parquet"
    first = cli("run", project.config, "--as-of", WEEK_1)
    outputs = "--out", project.out, "--daily", daily, "--paths", paths
    result = cli("run", project.config, "--as-of", "2024-06-06T15:00", *outputs)

    assert (first.returncode, result.returncode) == (0, 0)
    assert "new: version 1 promoted" in first.stdout
    assert "all, lately" in result.stdout
    assert result.stdout.index("Energy of all") < result.stdout.index("Peak of a,")
    order = ["all", "<b>north", "a", "b", "new"]
    draws = pd.read_parquet(paths)
    for table in (project.table(), pd.read_csv(daily), draws, project.archive()):
        assert list(table["series"].unique()) == order
    for values in (wide(project.table()), wide(draws, "path_7")):
        assert values["all"].to_numpy() == pytest.approx(values[["a", "b", "new"]].sum(axis=1))
    page = next(project.workspace.glob("reports/*20240606-1500.html")).read_text()
    assert page.index("<h2>all") < page.index("<h2>&lt;b&gt;north") < page.index("<h2>new")
    assert project.archive().query("series == '<b>north'")["validation_mae"].gt(0).all()

    # Totals shape no model, and a site that the config loses is missed.
    project.write_load(pd.concat(loads_of("ab"), names=["series"]))
    (tmp_path / "load.parquet").rename(tmp_path / "fewer.parquet")
    changes = "--set", 'load.files=["fewer.parquet"]', "--set", 'totals.one=["a"]'
    fewer = cli("run", project.config, "--as-of", "2024-06-07T10:00", *changes)
    again = cli("run", project.config, "--as-of", "2024-06-07T15:00", *changes, *outputs[:2])
    assert all("the total lacks new" in each.stderr for each in (fewer, again))
    assert set(project.table().query("series == 'all'")["model"]) == {"fallback-missing-parts"}
    assert project.decisions("town.a") == ["promoted"]
    assert "is a total" in cli("explain", project.config, "--series", "all", *changes).stderr


def test_a_mistyped_part_stops_the_run_before_any_training(cli, tmp_path):
    project = project_with(tmp_path, loads_of(["a", "bb"]))
    result = cli("run", project.config, "--as-of", WEEK_1)

    assert result.returncode == 2
    assert "there is no series 'b'" in result.stderr
    assert not list(project.workspace.glob("artifacts/**/forecaster.npz"))


def test_a_failed_part_withholds_its_totals_alone(cli, tmp_path):
    loads = loads_of("abc")
    project = project_with(tmp_path, loads | {"c": -loads["c"]}, "forecast.floor = 0\n")
    result = cli("forecast", project.config, "--as-of", WEEK_1, "--out", project.out)

    assert result.returncode == 1
    assert "all is withheld, as it would lack c" in result.stderr
    assert list(project.table()["series"].unique()) == ["<b>north", "a", "b"]


def test_a_backtest_scores_totals_and_leads_and_can_be_compared(cli, tmp_path):
    loads = loads_of("abc")
    lines = "membership.c.last_day = 2024-06-10\nforecast.days = [0]\n"
    project = project_with(tmp_path, loads | {"c": loads["c"][:"2024-06-10"]}, lines)
    period = "--start", "2024-06-08", "--end", "2024-06-14"
    twice = "--set", 'forecast.issue_time=["06:00", "10:00"]'
    result = cli("backtest", project.config, *period, *twice, "--out", project.out)
    single = cli("backtest", project.config, *period)

    assert (result.returncode, single.returncode) == (0, 0)
    assert "Hours ahead" in result.stdout
    assert "Hours ahead" not in single.stdout
    assert set(project.table()["model"]) == {"adaptive-ridge"}
    actual = wide(project.table(), "actual")
    assert actual["all"].to_numpy() == pytest.approx(actual[["a", "b", "c"]].sum(axis=1))
    for page in project.workspace.glob("reports/*backtest*"):
        text = page.read_text()
        assert text.index("<h2>all") < text.index("The series themselves")
    shared = len(project.table().query("origin.dt.hour == 10 and series in ['a', 'b', 'c']"))
    assert f'"intervals": {shared}' in cli("compare", project.config, "--json").stdout


def test_a_total_drifts_where_its_parts_do_not(tmp_path):
    config = load_config(project_with(tmp_path, loads_of("ab")).config)
    ingest(config)
    times = pd.date_range(at("2024-06-01"), periods=24 * 8, freq="h")

    def rows(series, mean, spread):
        quantiles = {"q0.05": mean - spread, "q0.95": mean + spread}
        keys = {"series": series, "origin": times.normalize(), "time": times, "model": "ridge"}
        keys["weather"] = "none"
        return pd.DataFrame(keys | quantiles | {"mean": mean})

    def record_of(total):
        table = pd.concat([rows("all", total, 12), rows("a", 100.0, 10), rows("b", 100.0, 10)])
        for _, issued in table.groupby("origin"):
            archive_forecast(config, issued, {}, {}, {"all": 6, "a": 5, "b": 5})
        return TrackRecord(config, at("2024-06-10"))

    actual = np.full(len(times), 108.0)
    parts = {"a": Scored(actual, []), "b": Scored(np.r_[np.nan, actual[1:]], [])}
    record = record_of(200.0)
    assert "has covered 0% of the load" in record.enter(parts)["all"][1]
    (scored,) = record.scored_rows(["all"])
    assert scored["actual"].to_pylist() == [216.0] * (len(times) - 1)

    of_other_parts = record_of(300.0)
    assert list(of_other_parts.enter(parts)) == ["a", "b"]


def test_an_adjustment_goes_by_the_membership_that_the_total_was_summed_with(cli, tmp_path):
    loads = {name: load["2024-05-15":] for name, load in loads_of("abc").items()}
    project = project_with(tmp_path, loads, 'schedule.out = "out.parquet"\n')
    joining = "--set", "membership.c.first_day=2024-08-01"
    done = cli("run", project.config, "--as-of", WEEK_1, *joining, "--out", project.out)
    assert done.returncode == 0, done.stderr
    before = wide(project.table())

    span = "--start", "2024-06-05", "--end", "2024-06-05"
    leaving = "--set", "membership.b.last_day=2024-06-01"
    halving = "--series", "all", *span, "--scale", "0.5", "--why", "A strike"
    assert cli("adjust", project.config, *halving, *leaving).returncode == 0
    after = wide(project.table())
    assert after["all"].to_numpy() == pytest.approx(before["all"] / 2)
    assert after["c"].to_numpy() == pytest.approx(before["c"])
