"""The desk after a config was edited, and on loads and schedules unlike the demo's."""

import numpy as np
import pandas as pd
import pytest

from ridgecast.desk.desk import Desk
from ridgecast.desk.moves import move
from ridgecast.desk.overview import overview, scores
from ridgecast.desk.series import accuracy, history, weather_of
from ridgecast.desk.server import running_desk
from ridgecast.desk.status import status
from ridgecast.operations.archive import Details, archive_forecast
from ridgecast.operations.archive.details import Account
from ridgecast.operations.archive.journal import record_idle
from ridgecast.operations.sources import ingest
from ridgecast.operations.workspace import Workspace
from tests.support.source_files import TOKYO, hourly, write_config, write_csv

DAY, HOUR = pd.Timedelta(days=1), pd.Timedelta(hours=1)
ORIGIN = pd.Timestamp("2024-05-08 10:00", tz=TOKYO)
SHAPE = hourly("2024-05-01", 10 + np.sin(np.arange(240) * np.pi / 12))
LOAD = pd.DataFrame({"a": SHAPE, "b": 2 * SHAPE, "sun": -0.5 * SHAPE})


def stored(folder, **sections):
    write_csv(folder / "load.csv", LOAD)
    config = write_config(folder, load={"files": ["load.csv"], "column": "*"}, **sections)
    ingest(config)
    return config


def issue(config, origin, means=LOAD, totals=(), levels=(0.05, 0.95), days=1):
    """Archive these means of a day, with quantiles that hold a load which is near them."""
    totals = dict(totals)
    day = means.tz_convert(TOKYO).loc[str((origin + days * DAY).date())].loc[origin:]
    day = day.assign(**{name: day[parts].sum(axis=1) for name, parts in totals.items()})
    table = day.rename_axis("time").reset_index().melt("time", None, "series", "mean")
    quantiles = {f"q{level}": table["mean"] + level - 0.5 for level in levels}
    table = table.assign(origin=origin, variance=0.04, **quantiles, model="naive", weather="none")
    daily = table.assign(day=day.index[0].date(), quantity="peak", exceedance=np.nan)
    daily = daily.drop_duplicates("series").rename(columns={"time": "peak_time"})
    details = Details(Account(totals=totals), daily, {})
    assert archive_forecast(config, table, {}, {}, {}, lambda: details) == []


def test_each_forecast_is_judged_by_the_quantiles_that_it_has(tmp_path):
    config = stored(tmp_path)
    for back, levels in enumerate([(0.05, 0.95), (0.1, 0.9), (0.5,)]):
        issue(config, ORIGIN - back * DAY, levels=levels)
    snapshot = Desk(config).snapshot()
    pinball = 100 * np.mean([0.05 * 0.45, 0.1 * 0.4, 0]) / 10
    for table in (scores(snapshot, 7), accuracy(snapshot, "a", 7)[1]):
        found = table.set_index("series").loc["a", ["count", "interval", "coverage", "pinball"]]
        assert list(found) == pytest.approx([72, 85, 100, pinball], rel=1e-3)


def test_a_total_is_drawn_against_the_parts_that_it_had_then(tmp_path):
    config = stored(tmp_path)
    issue(config, ORIGIN - DAY, totals={"sum": ["a", "b"]})
    issue(config, ORIGIN, totals={"sum": ["a", "sun"]})
    rows = history(Desk(config).snapshot(), "sum", ORIGIN.date(), (ORIGIN + DAY).date())
    assert len(rows) == 48
    np.testing.assert_allclose(rows["actual"], rows["mean"], rtol=1e-3)


def test_a_miss_is_found_under_a_delay_of_days_and_comes_before_its_net_total(tmp_path):
    config, totals = stored(tmp_path, forecast={"load_delay": "4d"}), {"net": ["a", "sun"]}
    issue(config, ORIGIN - 6 * DAY, LOAD.assign(a=LOAD["a"] / 0.4), totals)
    issue(config, ORIGIN, totals=totals)
    table = overview(Desk(config).snapshot())
    assert list(table["series"][:2]) == ["a", "net"]
    assert "3 May 2024: the load was 40% of" in table["concerns"][0][0].text


def test_an_evening_is_compared_with_the_same_hours_of_the_next_day(tmp_path):
    config, midnight = stored(tmp_path), ORIGIN.normalize()
    issue(config, midnight - 5 * HOUR, days=0)
    issue(config, midnight, 1.1 * LOAD, days=0)
    snapshot = Desk(config).snapshot()
    moved = move(snapshot, "a", midnight, midnight.date())
    assert moved.mean / moved.earlier_mean == pytest.approx(1.1)
    assert overview(snapshot).set_index("series").loc["a", "change"] == pytest.approx(10)


def test_a_run_with_nothing_to_forecast_is_not_late_and_a_future_one_is_not_sound(tmp_path):
    issue(config := stored(tmp_path), ORIGIN)
    desk, now = Desk(config), ORIGIN + DAY + 5 * HOUR
    assert status(desk.snapshot(), now).state == "late"
    record_idle(config, ORIGIN + DAY)
    assert [status(desk.snapshot(), each).state for each in (now, now + DAY)] == ["sound", "late"]
    issue(config, ORIGIN + DAY + 6 * HOUR)
    [problem] = status(desk.snapshot(), now).problems
    assert "yet to come" in problem


def test_observed_sun_is_shown_at_the_start_of_its_interval_as_the_sun_that_was_used(tmp_path):
    sun = (600 * np.sin((SHAPE.index.hour - 6) * np.pi / 12).to_numpy().clip(0)).round()
    write_csv(tmp_path / "sun.csv", hourly("2024-05-01", sun))
    config = stored(tmp_path, irradiance={"files": ["sun.csv"], "column": "load", "stamps": "end"})
    issue(config, ORIGIN)
    weather = weather_of(Desk(config).snapshot(), "a", ORIGIN)
    assert weather.loc[weather["value"].idxmax(), "time"].hour == 11


def test_load_that_cannot_be_read_is_a_concern(tmp_path):
    issue(config := stored(tmp_path), ORIGIN)
    for path in Workspace(config).manifest.parent.glob("*.parquet"):
        path.write_bytes(b"PAR1")
    [concern] = overview(Desk(config).snapshot())["concerns"][0]
    assert (concern.kind, "damaged" in concern.text) == ("faulty", True)


def test_the_desk_begins_no_workspace_as_it_may_have_no_right_to_write(tmp_path):
    with running_desk(config := write_config(tmp_path), port=0):
        assert not config.workspace_dir.exists()
