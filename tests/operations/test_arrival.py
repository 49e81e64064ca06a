import pandas as pd
import pytest

from ridgecast.operations import arrival
from ridgecast.operations.arrival import LoadWait
from ridgecast.operations.dataset import load_dataset
from ridgecast.operations.sources import ingest
from tests.support.project import at, synthetic
from tests.support.source_files import write_config, write_csv

TEN = at("2024-06-04T10:00")
MINUTE, HOUR, DAY = pd.Timedelta("1min"), pd.Timedelta("1h"), pd.Timedelta("1D")


@pytest.fixture
def minutes_waited(tmp_path, monkeypatch):
    """Wait on a clock of its own. Each meter is so far `behind`, until it `lands` at a minute."""

    def deliver(ends, filler):
        load = synthetic()["load"][TEN - 5 * DAY :]
        meters = {name: load[: end - HOUR] for name, end in ends.items()}
        table = pd.DataFrame(meters)
        if filler is not None:
            table = table.reindex(load[: TEN + 13 * HOUR].index, fill_value=filler)
        write_csv(tmp_path / "load.csv", table)

    def wait(behind, lands=None, start=TEN, filler=None, **sections):
        config = write_config(tmp_path, load={"files": "load.csv", "column": "*"}, **sections)
        clock, ends = [start], {name: TEN - lag for name, lag in behind.items()}

        def sleep(seconds):
            clock[0] += pd.Timedelta(seconds=seconds)
            landed = [name for name, m in (lands or {}).items() if clock[0] >= TEN + m * MINUTE]
            deliver(ends | dict.fromkeys(landed, TEN), filler)

        deliver(ends, filler)
        monkeypatch.setattr(arrival, "sleep", sleep)
        monkeypatch.setattr(arrival, "_now", lambda: clock[0])
        told = []
        LoadWait(config, TEN, told.append).wait()
        assert len(told) == (clock[0] > start)
        return (clock[0] - start) / MINUTE

    return wait


@pytest.mark.parametrize(
    ("behind", "lands", "minutes"),
    [
        ({"a": 0 * HOUR}, {}, 0),
        ({"a": DAY}, {"a": 5}, 6),
        ({"a": HOUR}, {}, 20),
        ({"a": 3 * DAY}, {"a": 2}, 2),
        ({"a": 0 * HOUR, "dead": 2 * DAY}, {}, 0),
        ({"a": DAY, "b": DAY, "dead": 2 * DAY}, {"a": 2, "b": 4}, 4),
    ],
)
def test_a_run_waits_for_the_meters_that_are_alive(minutes_waited, behind, lands, minutes):
    assert minutes_waited(behind, lands) == minutes


@pytest.mark.parametrize(
    ("keys", "minutes"),
    [
        ({"start": TEN + 17 * MINUTE}, 3),
        ({"start": TEN + HOUR}, 0),
        ({"schedule": {"wait_for_load": "0s"}}, 0),
        ({"forecast": {"load_delay": "1h"}}, 0),
        ({"forecast": {"issue_time": ["10:00", "10:10"]}}, 5),
        ({"forecast": {"issue_time": "hourly"}, "schedule": {"wait_for_load": "2h"}}, 30),
    ],
)
def test_the_wait_is_bounded(minutes_waited, keys, minutes):
    assert minutes_waited({"a": HOUR}, **keys) == minutes


def test_a_file_that_is_being_written_is_waited_for(tmp_path, monkeypatch):
    config, load = write_config(tmp_path), synthetic()["load"][TEN - 3 * DAY : TEN - HOUR]
    write_csv(tmp_path / "load.csv", load[: TEN - DAY])
    ingest(config)
    (tmp_path / "load.csv").write_text("time,lo")
    monkeypatch.setattr(arrival, "_now", lambda: TEN)
    monkeypatch.setattr(arrival, "sleep", lambda _: write_csv(tmp_path / "load.csv", load))
    LoadWait(config, TEN, print).wait()
    assert load_dataset(config).histories["grid"].load.index[-1] == TEN - HOUR


@pytest.mark.parametrize("filler", [0, -9999])
def test_hours_that_an_export_fills_in_advance_have_not_arrived(minutes_waited, filler):
    assert minutes_waited({"a": HOUR}, {"a": 5}, filler=filler) == 6
