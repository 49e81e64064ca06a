import os
import signal
import subprocess
import sys
from pathlib import Path

import httpx
import pandas as pd
import pytest
from prefect.client.orchestration import get_client
from prefect.client.schemas.actions import WorkPoolCreate
from prefect.states import Scheduled

from ridgecast.config import load_config
from ridgecast.flows.daily import schedules
from ridgecast.flows.runtime.deployments import deployments
from ridgecast.ingest.synthetic import generate
from ridgecast.origins import DailyOrigins
from tests.support.processes import all_ended, start_unconfigured, wait_for
from tests.support.project import WEEK_1, Project, at


@pytest.mark.slow
def test_a_real_schedule_fires_a_forecast_and_sigterm_leaves_no_process(tmp_path):
    today = pd.Timestamp.now("Asia/Tokyo").date()
    data = generate(today - pd.Timedelta(days=80), today + pd.Timedelta(days=3))
    project = Project.create(tmp_path, data=data)
    every_five_seconds = "schedule.forecast=* * * * * */5"
    options = ["--set", every_five_seconds, "--set", f"schedule.out={project.out.name}"]
    serve = start_unconfigured("serve", project.config, *options)
    try:
        addresses = dict(serve.stdout.readline().strip().split(": ") for _ in range(3))
        assert any("Forecast issued" in line for line in serve.stdout), serve.stderr.read()
        runs = httpx.post(f"{addresses['Prefect']}/api/flow_runs/filter", timeout=120).json()
        models = f"{addresses['MLflow']}/api/2.0/mlflow/registered-models/search"
        registered = httpx.get(models, timeout=120).json()["registered_models"]
    finally:
        family = serve.children(recursive=True)
        serve.send_signal(signal.SIGTERM)
        _, stderr = serve.communicate()

    assert (serve.returncode, stderr) == (0, "")
    assert wait_for(lambda: all_ended(family), seconds=30)
    assert all(address.startswith("http://127.0.0.1:") for address in addresses.values())
    assert [model["name"] for model in registered] == ["town"]
    assert sum(run["state_type"] == "RUNNING" and run["auto_scheduled"] for run in runs) <= 1
    assert set(project.archive()["origin"].dt.strftime("%H:%M")) == {"10:00"}
    assert project.table()["mean"].tolist() == project.archive()["mean"].tolist()[-24:]


def test_deployments_follow_the_configs_clock(tmp_path):
    place = "fetch.open_meteo={latitude=35.7, longitude=139.7}"
    config = load_config(Project.create(tmp_path).config, ["forecast.issue_time='00:05'", place])
    served = {
        each.flow_name: each.schedules[0].schedule
        for each in deployments(config, schedules(config), [])
    }

    assert {name: schedule.cron for name, schedule in served.items()} == {
        "scheduled-forecast": "5 0 * * *",
        "scheduled-ingest": "55 23 * * *",
        "scheduled-retraining": "0 3 * * 0",
    }
    assert {schedule.timezone for schedule in served.values()} == {"Asia/Tokyo"}


@pytest.mark.parametrize(
    ("issue_time", "forecasts", "downloads", "last"),
    [
        ('"hourly"', ["0 * * * *"], ["50 * * * *"], "2024-06-04T14:00"),
        (
            '["10:00", "13:30", "15:00"]',
            ["0 10,15 * * *", "30 13 * * *"],
            ["20 13 * * *", "50 9,14 * * *"],
            "2024-06-04T13:30",
        ),
    ],
)
def test_each_issue_time_is_scheduled(tmp_path, issue_time, forecasts, downloads, last):
    place = "fetch.open_meteo={latitude=35.7, longitude=139.7}"
    config = load_config(
        Project.create(tmp_path).config, [f"forecast.issue_time={issue_time}", place]
    )
    crons = {
        each.flow_name: [own.schedule.cron for own in each.schedules]
        for each in deployments(config, schedules(config), [])
    }

    assert (crons["scheduled-forecast"], crons["scheduled-ingest"]) == (forecasts, downloads)
    assert DailyOrigins.of(config).last_by(at("2024-06-04T14:59")) == at(last)


@pytest.mark.parametrize("time", [WEEK_1, "2024-06-04T23:00", "2024-06-05T09:59"])
def test_a_run_belongs_to_the_last_issue_time(tmp_path, time):
    config = load_config(Project.create(tmp_path).config)
    assert DailyOrigins.of(config).last_by(at(time).tz_convert("UTC")) == at(WEEK_1)


@pytest.mark.slow
def test_a_work_pool_runs_a_late_forecast_from_its_scheduled_origin(trained):
    def prefect(*args):
        environment = os.environ | {"RIDGECAST_CONFIG": str(trained.config)}
        command = [sys.executable, "-m", "prefect", "--no-prompt", *args]
        done = subprocess.run(command, cwd=trained.folder, env=environment, capture_output=True)
        assert done.returncode == 0, done.stdout + done.stderr

    (trained.folder / "prefect.yaml").write_bytes(
        (Path(__file__).parents[3] / "prefect.yaml").read_bytes()
    )
    origin = at("2024-06-05T10:00")
    with get_client(sync_client=True) as client:
        client.create_work_pool(WorkPoolCreate(name="ridgecast", type="process"))
        prefect("deploy", "--all")
        deployment = client.read_deployment_by_name("scheduled-forecast/ridgecast")
        years_ago = Scheduled(scheduled_time=origin.to_pydatetime())
        client.create_flow_run_from_deployment(deployment.id, state=years_ago)
    prefect("worker", "start", "--pool", "ridgecast", "--type", "process", "--run-once")

    assert set(trained.archive()["origin"]) == {origin}
