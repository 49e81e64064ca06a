"""A change of the log reaches the file and the table that other systems read."""

import sqlite3
from contextlib import closing

import pandas as pd
import pytest

from ridgecast.config import load_config
from ridgecast.operations.adjusting import AdjustmentLog, send_on
from ridgecast.operations.archive import archive_forecast
from ridgecast.operations.sources import ingest
from tests.support.project import Project, at, synthetic

SETTINGS = """\
schedule.out = "out.parquet"
publish.sql = { url = "sqlite:///trading.db", table = "forecasts" }
"""


@pytest.fixture
def project(tmp_path):
    project = Project.create(tmp_path, data=synthetic()[-72:])
    project.config.write_text(project.config.read_text() + SETTINGS)
    ingest(load_config(project.config))
    return project


def archive(config, origin, **means):
    """A flat forecast of each series, for 24 hours from 14 hours after the origin."""
    times = pd.date_range(origin + pd.Timedelta(hours=14), periods=24, freq="h")
    others = {"variance": 1.0, "model": "ridge", "weather": "none"}
    tables = [
        pd.DataFrame({"series": name, "origin": origin, "time": times, "mean": mean, "q0.5": mean})
        for name, mean in (means or {"town": 10.0}).items()
    ]
    archive_forecast(config, pd.concat(tables, ignore_index=True).assign(**others), {}, {}, {})


def published_moves(project):
    with closing(sqlite3.connect(project.folder / "trading.db")) as database:
        rows = pd.read_sql("select * from forecasts", database)
    rows = rows.reindex(columns=["origin", "adjustment"])
    return rows.groupby("origin")["adjustment"].sum().tolist()


def test_tonights_hours_are_published_again_from_yesterdays_issue(project):
    config = load_config(project.config)
    for origin in pd.date_range(at("2024-06-28T10:00"), periods=3):
        archive(config, origin)
    log = AdjustmentLog(config)

    log.add(log.draft("town", "2024-06-30T21:00", "2024-07-01T02:00", add=1, why="A concert"))
    send_on(config)
    assert published_moves(project) == [3, 2]
    assert project.table()["adjustment"].sum() == 2

    log.withdraw(1, "Called off")
    project.out.unlink()
    project.out.mkdir()
    with pytest.raises(ValueError, match=r"out\.parquet"):
        send_on(config)
    assert published_moves(project) == [0, 0]


def test_an_origin_in_the_future_does_not_take_the_place_of_todays(project):
    config = load_config(project.config)
    now, hour = pd.Timestamp.now(config.timezone).floor("h"), pd.Timedelta(hours=1)
    for origin in (now, now + 24 * hour):
        archive(config, origin)
    log = AdjustmentLog(config)

    log.add(log.draft("town", now + 15 * hour, now + 18 * hour, add=1, why="A concert"))
    send_on(config)
    assert published_moves(project) == [3, 0]
    assert project.table()["adjustment"].sum() == 3


def test_a_series_that_failed_today_is_adjusted_in_yesterdays_rows(project):
    config = load_config(project.config)
    archive(config, at("2024-06-29T20:00"))
    archive(config, at("2024-06-30T08:00"), other=10.0)
    log = AdjustmentLog(config)

    log.add(log.draft("town", "2024-07-01T06:00", "2024-07-01T08:00", add=1, why="A concert"))
    send_on(config)
    assert published_moves(project) == [2, 0]


def test_a_damaged_issue_of_an_earlier_day_holds_up_no_adjustment(project):
    config = load_config(project.config)
    archive(config, at("2024-06-27T10:00"))
    next(project.workspace.glob("forecasts/town/*.parquet")).write_text("")
    for origin in pd.date_range(at("2024-06-30T00:00"), periods=18, freq="h"):
        archive(config, origin)
    log = AdjustmentLog(config)

    log.add(log.draft("town", "2024-07-01T10:00", "2024-07-01T12:00", add=1, why="A concert"))
    send_on(config)
    assert published_moves(project) == [2]


def test_an_amount_that_cannot_be_applied_is_told(project):
    config = load_config(project.config, ["totals.all=*"])
    archive(config, at("2024-06-30T10:00"), all=12.0, town=10.0)
    log = AdjustmentLog(config)
    log.add(log.draft("all", "2024-07-01T06:00", "2024-07-01T08:00", to=5, why="Works"))

    assert sum("is not applied" in line for line in send_on(config)) == 1
    assert not project.table()["adjustment"].any()
