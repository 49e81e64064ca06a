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


def test_tonights_hours_are_published_again_from_yesterdays_issue(tmp_path):
    project = Project.create(tmp_path, data=synthetic()[-72:])
    project.config.write_text(project.config.read_text() + SETTINGS)
    ingest(config := load_config(project.config))
    for origin in pd.date_range(at("2024-06-28T10:00"), periods=3):
        times = pd.date_range(origin + pd.Timedelta(hours=14), periods=24, freq="h")
        numbers = {"mean": 10.0, "variance": 1.0, "q0.5": 10.0, "model": "ridge", "weather": "none"}
        table = pd.DataFrame({"series": "town", "origin": origin, "time": times} | numbers)
        archive_forecast(config, table, {"town": 1}, {"town": "data"}, {"town": 1.0})
    log = AdjustmentLog(config)

    def published_moves():
        with closing(sqlite3.connect(tmp_path / "trading.db")) as database:
            query = "select total(adjustment) from forecasts group by origin order by origin"
            return [moved for (moved,) in database.execute(query)]

    log.add(log.draft("town", "2024-06-30T21:00", "2024-07-01T02:00", add=1, why="A concert"))
    send_on(config)
    assert published_moves() == [3, 2]
    assert project.table()["adjustment"].sum() == 2

    log.withdraw(1, "Called off")
    project.out.unlink()
    project.out.mkdir()
    with pytest.raises(ValueError, match=r"out\.parquet"):
        send_on(config)
    assert published_moves() == [0, 0]
