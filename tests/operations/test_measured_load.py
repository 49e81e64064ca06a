"""The kept load is always what scoring would use."""

import numpy as np
import pandas as pd
import pytest

from ridgecast.evaluation.left_out import left_out_load
from ridgecast.features.time.resampling import actual_load
from ridgecast.ingest.synthetic import generate
from ridgecast.local_time import zoned_times
from ridgecast.operations.dataset import load_dataset
from ridgecast.operations.forgetting import Selection, forget
from ridgecast.operations.job_context import JobContext
from ridgecast.operations.measured_load import MeasuredLoad
from ridgecast.operations.sources import ingest
from ridgecast.operations.visit import Visit, visit_series
from ridgecast.operations.workspace import Workspace
from tests.support.source_files import write_config, write_csv

# Berlin's clock changes on 31 March.
ZONE, END = "Europe/Berlin", "2024-04-10 10:00"
DATA = generate("2024-03-01", "2024-04-15", step="30min").tz_convert(ZONE)
LOAD = DATA["load"][: pd.Timestamp(END, tz=ZONE)][:-1].round(1).rename("load (MW)")
LOAD.iloc[-100] *= 30


def stored(folder, load=LOAD, **sections):
    write_csv(folder / "load.csv", load)
    config = write_config(folder, timezone=ZONE, **sections)
    ingest(config)
    return config


def assert_as_scored(measured, config):
    dataset = load_dataset(config)
    history = dataset.histories["grid"]
    actual = actual_load(history, config, zoned_times(measured.starts, ZONE))
    np.testing.assert_array_equal(measured.values, actual)
    left_out = pd.Series(measured.left_out, measured.starts).dropna()
    expected = left_out_load(history.load, dataset.unscreened["grid"], config)
    assert left_out.to_dict() == expected.to_dict()


@pytest.mark.parametrize(("step", "count"), [("1h", len(LOAD) // 2), ("30min", len(LOAD))])
def test_it_is_screened_once_and_leaves_no_checkpoint(tmp_path, monkeypatch, step, count):
    config = stored(tmp_path, forecast={"step": step})
    assert MeasuredLoad(config).stale() == ["grid"]
    assert_as_scored(MeasuredLoad(config).of("grid"), config)
    monkeypatch.delattr("ridgecast.operations.measured_load.whole_load")
    kept = MeasuredLoad(config).of("grid")

    assert_as_scored(kept, config)
    assert (len(kept.starts), np.isfinite(kept.left_out).sum()) == (count, 1)
    assert MeasuredLoad(config).stale() == []
    assert not (config.workspace_dir / "checkpoints").exists()


def test_it_follows_corrections_and_settings_but_not_the_weather(tmp_path):
    weather = {"temperature": {"files": ["weather*.csv"]}}
    write_csv(tmp_path / "weather1.csv", DATA["temperature"][:500])
    config = stored(tmp_path, **weather)
    measured = MeasuredLoad(config)
    first, stamp = measured.of("grid").values[0], measured.stamp()

    write_csv(tmp_path / "weather2.csv", DATA["temperature"][500:])
    ingest(config)
    assert (measured.stale(), measured.stamp() == stamp) == ([], False)
    stored(tmp_path, LOAD + 100, **weather)
    assert measured.stale() == ["grid"]
    assert measured.of("grid").values[0] == pytest.approx(first + 100)
    forget(config, Selection(start="2024-03-10T00:00", end="2024-03-10T05:00"))
    assert np.isnan(measured.of("grid").values).sum() == 6
    unchecked = write_config(tmp_path, timezone=ZONE, quality={"off": "spike"}, **weather)
    assert np.isnan(MeasuredLoad(unchecked).of("grid").values).sum() == 5


@pytest.mark.parametrize(
    ("origin", "is_kept"),
    [(END, True), ("2024-04-10 13:07", True), ("2024-04-10 09:45", False), ("2024-04-09", False)],
)
def test_a_visit_keeps_it_if_its_origin_knew_all_the_load(tmp_path, origin, is_kept):
    write_csv(tmp_path / "price.csv", DATA["temperature"].rename("price"))
    config = stored(tmp_path, inputs={"price": {"files": ["price.csv"]}})
    visit_series(JobContext(config, "grid", {}, False), Visit(pd.Timestamp(origin, tz=ZONE)))
    measured = MeasuredLoad(config)

    assert measured.stale() == ([] if is_kept else ["grid"])
    assert_as_scored(measured.of("grid"), config)


def test_a_file_that_is_damaged_or_cannot_be_written_changes_nothing(tmp_path):
    config = stored(tmp_path)
    MeasuredLoad(config).of("grid")
    (path,) = Workspace(config).measured.iterdir()
    path.write_bytes(path.read_bytes()[:-100] + bytes(100))
    assert_as_scored(MeasuredLoad(config).of("grid"), config)

    path.unlink()
    path.parent.rmdir()
    path.parent.write_text("in the way")
    measured = MeasuredLoad(config)
    assert_as_scored(first := measured.of("grid"), config)
    assert measured.of("grid") is first
    assert measured.stale() == []


def test_load_that_cannot_be_had_is_empty_and_says_why(tmp_path):
    assert "No load is stored" in MeasuredLoad(write_config(tmp_path)).of("grid").error
    measured = MeasuredLoad(stored(tmp_path, forecast={"step": "15min"}))

    assert "too coarse" in measured.of("grid").error
    assert (len(measured.of("grid").starts), measured.stale()) == (0, [])
    assert "no series 'other'" in measured.of("other").error
