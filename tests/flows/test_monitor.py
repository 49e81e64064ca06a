import re

import httpx
import pytest

from ridgecast import Forecaster, History
from ridgecast.config import load_config
from ridgecast.flows.monitor import DRIFT_EVENT, FALLBACK_EVENT
from ridgecast.operations.archive import Archive, archive_forecast
from tests.support.processes import wait_for
from tests.support.project import synthetic

NO_WEEKLY_RETRAINING = "schedule.retrain_after=90d"
LATER = "2024-06-16T10:00"


def archive_ten_days(project, bias, **columns):
    """Archive the champion's forecasts since its training, all of them off by a factor."""
    config, model = load_config(project.config), Forecaster.load(project.model_file())
    history = History(synthetic()["load"], synthetic()["temperature"], name="town")
    usual = (model.validation["actual"] - model.validation["mean"]).abs().mean()
    table = model.replay(history, "2024-06-05", "2024-06-14").assign(**columns)
    levels = table.filter(regex=r"^(mean|q0)")
    table[levels.columns] = levels * bias
    for _, rows in table.drop(columns="actual").groupby("origin"):
        archive_forecast(config, rows, {"town": 1}, {"town": "-"}, {"town": usual})
    return table


def last_issue(project):
    archive = Archive(load_config(project.config))
    return archive.issue(archive.origins()[-1])


def first_event(server, name):
    def events():
        query = {"filter": {"event": {"name": [name]}}}
        return httpx.post(f"{server}/events/filter", json=query, timeout=60).json()["events"]

    return wait_for(events)[0]["payload"]


def test_issued_forecasts_are_scored_when_their_load_arrives(trained, cli):
    table = archive_ten_days(trained, bias=1)
    damaged = next(trained.workspace.glob("forecasts/*")) / "20240610T000000Z-0.parquet"
    damaged.write_text("cut off")
    done = cli(
        "run",
        trained.config,
        "--as-of",
        LATER,
        "--set",
        NO_WEEKLY_RETRAINING,
        "--set",
        "drift.coverage_shortfall=0.5",
    )

    (run,) = trained.tracker().runs("monitor")
    assert run.data.metrics["mae"] == pytest.approx((table["mean"] - table["actual"]).abs().mean())
    assert "Drift" not in done.stderr
    assert f"{damaged.name}: damaged" in done.stderr
    assert trained.decisions() == ["promoted"]


def test_drift_warns_raises_an_event_and_retrains(trained, cli, prefect_server):
    archive_ten_days(trained, bias=1.08)
    done = cli("run", trained.config, "--as-of", LATER, "--set", NO_WEEKLY_RETRAINING)

    assert "errors are" in done.stderr
    assert "90% interval has covered" in done.stderr
    assert trained.champion() == 2
    assert first_event(prefect_server, DRIFT_EVENT)["series"] == "town"
    issue = last_issue(trained)
    assert ("errors are" in issue.facts("town").drift[0], issue.notices) == (True, [])
    assert set(issue.explained("town").table["model_version"]) == {2}


def test_fallbacks_day_after_day_raise_an_alarm_and_retrain_nothing(trained, cli, prefect_server):
    archive_ten_days(trained, bias=1.08, model="fallback-late-load")
    done = cli("run", trained.config, "--as-of", LATER, "--set", NO_WEEKLY_RETRAINING)

    page = next(trained.workspace.glob("reports/*forecast*")).read_text(encoding="utf-8")
    for text in (" ".join(done.stderr.split()), page):
        assert re.search("Fallbacks day after day in town.*late-load.*forecast.load_delay", text)
    (run,) = trained.tracker().runs("monitor")
    assert (run.data.metrics["series_falling_back"], run.data.metrics["series_drifting"]) == (1, 0)
    assert first_event(prefect_server, FALLBACK_EVENT)["causes"] == ["late-load"]
    assert "late-load" in last_issue(trained).facts("town").streak
    assert trained.decisions() == ["promoted"]
