"""Sites with sections of their own, and load that the checks left out, through the commands."""

import re

import pandas as pd
import pytest

from tests.support.portfolios import wide
from tests.support.project import WEEK_1, Project, synthetic

pytestmark = pytest.mark.usefixtures("prefect_server")

SITES = """\
model.blend = false
totals.all = "*"
forecast.days = [1, 2]
membership.b.last_day = 2024-06-06
series.planned = { like = "a", annual_energy = 8760 }
series."north-*".holidays = "GB"
"""


def project_with(folder, lines, change=lambda load: load):
    loads = {name: synthetic(seed)["load"]["2024-03-20":] for seed, name in enumerate("ab")}
    project = Project.create(folder, loads | {"a": change(loads["a"])})
    project.config.write_text(project.config.read_text() + lines)
    return project


def test_a_sites_section_retrains_it_alone_and_a_planned_site_is_in_every_output(cli, tmp_path):
    project = project_with(tmp_path, SITES)
    first = cli("run", project.config, "--as-of", WEEK_1)
    change = "--set", "series.b.ceiling=25000", "--as-of", "2024-06-05"
    second = cli("run", project.config, *change, "--out", project.out)
    explained = cli("explain", project.config, *change, "--series", "planned")

    assert (first.returncode, second.returncode, explained.returncode) == (0, 0, 0)
    assert "'north-*', which matches no series" in first.stderr
    assert re.findall(r"(\w+): version 2", second.stdout) == ["b"]
    assert "on 10 values" in second.stdout  # those of a, whose settings have not changed
    means = wide(project.table())
    assert (means["b"].max(), means["b"].count()) == (25_000, 24)
    assert means["planned"].mean() == pytest.approx(1, rel=0.2)
    assert means["all"].to_numpy() == pytest.approx(means[["a", "b", "planned"]].sum(axis=1))
    assert "a's forecast is used" in explained.stderr
    assert "The parts of the mean" in explained.stdout


def test_every_score_says_what_the_checks_left_out(cli, tmp_path):
    def with_spike(load):
        return load.mask(load.index == "2024-06-05 03:00+09:00", 5 * load)

    project = project_with(tmp_path, 'model.name = "naive"\ntotals.all = "*"\n', with_spike)
    cli("forecast", project.config, "--as-of", WEEK_1)
    morning = cli("forecast", project.config, "--as-of", "2024-06-05").stdout
    days = "--start", "2024-06-05", "--end", "2024-06-05"
    tested = cli("backtest", project.config, *days, "--out", project.out)
    (run,) = project.tracker().runs("backtest")
    table = project.table()
    table.query("series == 'a'")[["time", "mean"]].to_csv(tmp_path / "theirs.csv", index=False)
    theirs = cli("external", project.config, tmp_path / "theirs.csv", "--series", "a")

    said = "1 value that the checks left out is not scored; with it the MAPE is"
    assert morning.count(said) == tested.stderr.count(said) == 2  # for the series and the total
    assert said in theirs.stderr
    assert said in next(project.workspace.glob("reports/*backtest*")).read_text()
    rows = table.query("series != 'all'")
    whole = rows["actual"].fillna(5 * synthetic(0)["load"][pd.Timestamp("2024-06-05 03:00+09:00")])
    assert run.data.metrics["left_out"] == 1
    assert run.data.metrics["with_left_out_mae"] == pytest.approx(
        (whole - rows["mean"]).abs().mean()
    )
