"""Peak days through the commands."""

import numpy as np
import pandas as pd
import pytest

from ridgecast.flows.forecast import PEAK_EVENT
from ridgecast.ingest.synthetic import generate
from tests.flows.test_monitor import first_event
from tests.support.project import Project

ORIGIN = "2024-07-29T10:00"
QUICK = """\
model = { blend = false, window_days = 60 }
compute.workers = 1
totals.all = "*"
"""
RULES = """\
peaks.half = { count = 25, threshold = 0.01 }
peaks.winter = { months = [1] }
"""


def test_a_new_rule_is_called_by_the_champion_as_its_backtest_says(tmp_path, cli, prefect_server):
    data = generate("2023-06-01", "2024-08-02")
    project = Project.create(tmp_path, {"north": data["load"]}, data)
    live, past = tmp_path / "live.csv", tmp_path / "past.csv"
    project.config.write_text(project.config.read_text() + QUICK)
    assert cli("train", project.config, "--as-of", ORIGIN).returncode == 0
    project.config.write_text(project.config.read_text() + RULES)

    done = cli("run", project.config, "--as-of", ORIGIN, "--daily", live, "--strict")
    assert done.returncode == 0, done.stderr
    assert project.decisions("town.north") == ["promoted"]
    issued = pd.read_csv(live).query("quantity == 'peak'").set_index("series")
    page = next(project.workspace.glob("reports/*forecast*")).read_text(encoding="utf-8")
    for text in (done.stdout, page):
        assert text.count("called, above 1%") == 2
        assert "peaks.winter: no day forecast lies in its months." in text
    event = first_event(prefect_server, PEAK_EVENT)
    assert (event["rule"], event["day"]) == ("half", "2024-07-30")
    assert event["chance"] == pytest.approx(issued.loc[event["series"], "peak_day_half"])
    assert event["peak_time"] == issued.loc[event["series"], "peak_time"]

    days = "--start", "2024-07-30", "--end", "2024-08-01"
    done = cli("backtest", project.config, *days, "--daily", past)
    assert "peaks.half of all: 1 period left out" in done.stdout
    tested = pd.read_csv(past).query("quantity == 'peak'").set_index("series")
    first = tested[tested["day"] == "2024-07-30"]
    np.testing.assert_allclose(first["peak_day_half"], issued["peak_day_half"], atol=0.002)
    (run,) = project.tracker().runs("backtest")
    july = tested.loc["north", "peak_day_half"].iloc[:-1]
    assert run.data.metrics["peaks_half_sum_of_chances"] == pytest.approx(july.sum())
    assert f"{run.data.metrics['peaks_half_brier']:.4f}" in done.stdout
