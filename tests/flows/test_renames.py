"""A renamed series keeps its models, its forecasts and its place in the totals."""

import pandas as pd
import pytest

from ridgecast.config import load_config
from ridgecast.operations.standby import Standby
from tests.support.portfolios import wide
from tests.support.project import WEEK_1, WEEK_2, Project, synthetic

pytestmark = pytest.mark.usefixtures("prefect_server")

NORTH, SOUTH = (synthetic(seed)["load"]["2024-03-20":] for seed in range(2))
LINES = """
model.name = "naive"
totals = { all = "*", named = ["south", "harbour"], matched = "s*" }
membership.south.first_day = 2024-04-01
"""


def test_a_renamed_series_keeps_its_models_scores_and_totals(cli, tmp_path):
    project = Project.create(tmp_path, {"north": NORTH, "south": SOUTH[:"2024-06-05"]})
    project.config.write_text(project.config.read_text() + LINES)
    only_south = "--set", 'totals.named=["south"]'
    assert cli("run", project.config, "--as-of", WEEK_1, *only_south).returncode == 0
    loads = {"north": NORTH, "south": SOUTH[:"2024-06-05"], "harbour": 1.0 * SOUTH["2024-06-06":]}
    project.write_load(pd.concat(loads, names=["series"]))
    unsaid = cli("forecast", project.config, "--as-of", "2024-06-08T10:00")
    assert "south has stopped, and its load seems to go on as harbour" in unsaid.stderr

    project.config.write_text(project.config.read_text() + 'series.harbour.formerly = "south"')
    assert Standby(load_config(project.config)).find("harbour").version == 1
    said = cli("run", project.config, "--as-of", "2024-06-10T10:00", "--out", project.out)

    assert said.returncode == 0, said.stderr
    assert "south" not in said.stderr
    assert "Trained" not in said.stdout
    assert "on 96 values" in said.stdout  # two days of each of the two meters
    assert set(project.table()["model"]) == {"naive"}
    means = wide(project.table())
    assert list(means) == ["all", "harbour", "matched", "named", "north"]
    assert list(means["all"]) == pytest.approx(list(means["north"] + means["harbour"]))
    assert list(means["named"]) == list(means["matched"]) == list(means["harbour"])

    # Other settings make the two models be compared row by row.
    trained = cli("train", project.config, "--as-of", WEEK_2, "--set", "model.window_days=900")
    assert "harbour: version 2 promoted: no worse than version 1." in trained.stdout
    assert project.champion("town.south") == 2
    for command in ("rollback", "explain"):
        refused = cli(command, project.config, "--series", "south")
        assert (refused.returncode, "is now called 'harbour'" in refused.stderr) == (2, True)
