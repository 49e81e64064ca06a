"""What drift and outlooks, which carry no adjustments, make of them."""

import numpy as np
import pandas as pd
import pytest

from ridgecast.config import load_config
from ridgecast.operations.adjusting import AdjustmentLog
from ridgecast.operations.adjusting.wording import outlook_notes
from ridgecast.operations.archive import archive_forecast
from ridgecast.operations.drift import signs_of_drift
from ridgecast.operations.sources import ingest
from ridgecast.operations.track_record import TrackRecord
from tests.support.project import Project, at, synthetic

EARLY = at("2024-06-01")


@pytest.fixture
def config(tmp_path):
    project = Project.create(tmp_path, data=synthetic()[-72:])
    ingest(config := load_config(project.config))
    return config


def test_only_a_large_change_that_was_announced_in_time_is_no_drift(config):
    numbers = {"mean": 10.0, "variance": 0.25, "q0.05": 9.0, "q0.95": 11.0}
    for origin in pd.date_range(at("2024-06-10T10:00"), periods=10):
        times = pd.date_range(origin + pd.Timedelta(hours=14), periods=24, freq="h")
        keys = {"series": "town", "origin": origin, "time": times}
        table = pd.DataFrame(keys | numbers | {"model": "ridge", "weather": "none"})
        archive_forecast(config, table, {"town": 1}, {"town": "data"}, {"town": 0.3})
    log = AdjustmentLog(config)

    def drifts_after(scale, made):
        draft = log.draft("town", "2024-06-15", "2024-06-15", scale=scale, why="Shut")
        log.add(draft, made=made, known_until=made)
        past = TrackRecord(config, at("2024-06-21T10:00")).by_series()["town"]
        load = np.where(past.days == past.days[0] + 4, 0, 10.2)
        return bool(signs_of_drift(past, load, config.drift))

    assert drifts_after(0.98, EARLY)
    assert drifts_after(0, at("2024-06-16"))
    assert not drifts_after(0, EARLY)
    log.path.write_text("{")
    assert not TrackRecord(config, at("2024-06-21T10:00")).by_series()["town"].is_announced.any()


def test_an_outlook_names_the_adjustments_that_it_lacks(config):
    log = AdjustmentLog(config)
    for day in ("2024-06-30", "2024-07-10", "2024-07-11", "2024-08-01"):
        log.add(log.draft("town", day, day, to=0, why="Shut"))
    log.withdraw(2, "Called off")
    times = pd.date_range(at("2024-07-01"), at("2024-07-31T23:00"), freq="h")

    for name, count in (("town", 1), ("all", 1), ("other", 0)):
        table = pd.DataFrame({"series": name, "time": times})
        notes = outlook_notes(table, {"all": ["town", "other"]}, config)
        assert ["lacks adjustment 3: town set to 0" in note for note in notes] == [True] * count
