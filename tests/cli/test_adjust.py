"""Adjustments through the commands."""

import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from tests.support.project import WEEK_1, Project, synthetic

SPAN = "--start", "2024-06-05T12:00", "--end", "2024-06-05"
SETTINGS = """\
model = { blend = false, window_days = 60 }
compute.workers = 1
totals.all = "*"
forecast.unit = "kW"
schedule.out = "out.parquet"
"""


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--scale", "0.7"], "needs --series, --start, --end, --why too"),
        (["--withdraw", "1", "--scale", "2"], "takes only --why and --author"),
        (["--withdraw", "1"], "None has been made"),
        (["--series", "twon", *SPAN, "--to", "0", "--why", "Shut"], "Did you mean 'town'"),
    ],
)
def test_bad_options_are_refused(tmp_path, cli, options, message):
    done = cli("adjust", Project.create(tmp_path, data=synthetic()[-72:]).config, *options)

    assert done.returncode == 2
    assert message in done.stderr


def test_adjustments_reach_every_output_but_not_the_archive(tmp_path, cli, prefect_server):
    load = synthetic()["load"][:"2024-06-04 09:00"]
    project = Project.create(tmp_path, {"north": load, "south": load / 2})
    project.config.write_text(project.config.read_text() + SETTINGS)
    daily, paths, other = (tmp_path / f"{name}.parquet" for name in ("daily", "paths", "other"))

    def run(*arguments):
        done = cli(arguments[0], project.config, *arguments[1:])
        assert done.returncode == 0, done.stderr
        return done.stdout + done.stderr

    said = run("adjust", "--series", "north", *SPAN, "--scale", "0.5", "--why", "Line 2 is down")
    assert "north scaled by 0.5 (-50%) from Wed 5 Jun 2024, 12:00 until Thu 6 Jun 2024" in said
    said = run("run", "--as-of", WEEK_1, "--out", project.out, "--daily", daily, "--paths", paths)
    issued, own = project.table(), project.archive()
    is_cut = (issued["series"] == "north") & (issued["time"].dt.hour >= 12)
    assert "adjustment" not in own
    assert_allclose(issued["model_mean"], 1000 * own["mean"])
    assert_allclose(issued["mean"][is_cut], 500 * own["mean"][is_cut])
    assert_allclose(pd.read_parquet(paths).iloc[:, 3:].mean(axis=1), issued["mean"], rtol=0.02)
    energy = pd.read_parquet(daily).query("quantity == 'energy'").set_index("series")["adjustment"]
    assert_allclose(energy[["all", "north"]], issued["adjustment"][is_cut].sum())
    page = next(project.workspace.glob("reports/*forecast*")).read_text(encoding="utf-8")
    assert all("Line 2 is down" in text and "adjusted from" in text for text in (said, page))
    [logged] = project.workspace.glob("artifacts/**/forecast.parquet")
    assert_allclose(1000 * pd.read_parquet(logged)["mean"], issued["mean"])

    said = run("adjust", "--series", "all", *SPAN, "--add", "100", "--why", "A match")
    assert "+1,200,000" in said  # kWh
    assert "on top of adjustment 1" in said
    rewritten = project.table()
    assert (rewritten["mean"] - issued["mean"]).sum() == pytest.approx(2 * 1_200_000)
    run("forecast", "--as-of", WEEK_1, "--what-if", "temperature=+3", "--out", other)
    assert_allclose(pd.read_parquet(other)["plain_mean"], rewritten["mean"])
    last = rewritten["mean"][rewritten["series"] == "north"].iloc[-1]
    assert f"{last:,.0f}" in run("explain", "--as-of", WEEK_1, "--series", "north")

    assert "-1,200,000" in run("adjust", "--withdraw", "2", "--why", "Called off")
    assert_frame_equal(project.table(), issued)
    assert all(text in run("adjust") for text in ("2 (withdrawn)", "A match", "Called off"))

    next(project.workspace.glob("adjustments/*.json")).write_text("{")
    done = cli("forecast", project.config, "--as-of", WEEK_1, "--out", tmp_path / "none.csv")
    assert (done.returncode, (tmp_path / "none.csv").exists()) == (2, False)
    assert "the log of adjustments is damaged" in done.stderr
