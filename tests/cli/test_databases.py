"""A day's commands with PostgreSQL at both ends, also while it is down."""

import json

import httpx
import pandas as pd
import pytest

from ridgecast.config import load_config
from ridgecast.errors import ConfigError
from ridgecast.flows.daily import schedules
from ridgecast.flows.runtime.deployments import deployments
from tests.support.databases import Database
from tests.support.postgres import PASSWORD, running_postgres
from tests.support.project import WEEK_1, WEEK_2, Project, synthetic


def test_forecasts_go_from_a_query_to_a_table_and_survive_an_outage(trained, cli, prefect_server):
    with running_postgres() as server:
        database = Database(trained.folder, server)
        database.add(synthetic()["load"].loc["2024-04":].reset_index())
        keys = f"load.sql = {{url = '{server.uri}', query = 'select * from readings'}}\n"
        keys += f"publish.sql = {{url = '{server.uri}', table = 'forecasts'}}"
        config = trained.config
        config.write_text(config.read_text().replace('load.files = ["load.parquet"]', keys))
        out, forecast = trained.folder / "out.json", ("forecast", config, "--as-of")

        def published():
            return database.read("select * from forecasts order by origin, time")

        ingested = cli("ingest", config, "--reread")
        assert ingested.returncode == 0, ingested.stderr
        server.stop()
        down = cli("run", config, "--as-of", WEEK_1, "--set", "fetch.retries=0")
        assert down.returncode == 1
        assert "not published" in down.stderr
        assert len(trained.archive()) == 24
        unpublished = cli(*forecast, WEEK_1, "--set", "publish={}")
        assert unpublished.returncode == 1
        assert "Error: [load] sql" in unpublished.stderr
        assert cli("train", config, "--as-of", WEEK_1).returncode == 1
        server.resume()

        up = cli(*forecast, WEEK_2, "--out", out)
        assert up.returncode == 0, up.stderr
        assert "Published 2 forecasts" in up.stdout
        written = pd.DataFrame(json.loads(out.read_text()))
        assert list(published()) == list(written)
        assert published()["mean"][24:].tolist() == written["mean"].tolist()
        assert set(written["model"]) == {"adaptive-ridge"}  # the champion goes on serving

        assert cli(*forecast, WEEK_2, "--what-if", "temperature=+9").returncode == 0
        span = "--series", "town", "--start", "2024-06-12T08:00", "--end", "2024-06-12T10:00"
        assert cli("adjust", config, *span, "--add", "5", "--why", "a fair").returncode == 0
        assert published()["model_mean"][24:].tolist() == written["mean"].tolist()
        assert published()["adjustment"].sum() == pytest.approx(10)

    runs = httpx.post(f"{prefect_server}/flow_runs/filter", json={"sort": "START_TIME_DESC"}).text
    assert "Asia/Tokyo" in runs  # the config is among their parameters
    assert PASSWORD not in repr([ingested, down, up, runs])
    for path in trained.workspace.rglob("*"):
        assert not path.is_file() or PASSWORD.encode() not in path.read_bytes()


def test_a_schedule_takes_no_password_as_a_parameter(tmp_path):
    overrides = ["publish.sql={url='postgresql://me:hunter2@127.0.0.1/a', table='t'}"]
    config = load_config(Project.create(tmp_path).config, overrides)
    with pytest.raises(ConfigError, match="url_env"):
        deployments(config, schedules(config), overrides)
