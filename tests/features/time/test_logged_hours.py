"""Load that is logged in opening hours only, or on another clock's hours."""

import numpy as np
import pandas as pd
import pytest

from ridgecast import Forecaster, History, Settings, backtest
from ridgecast.features.time.logged_hours import LoggedHours
from ridgecast.features.time.resampling import actual_load
from tests.support.histories import NUMBERS, at, data, history, rows_from, settings

OPEN = data()["load"].between_time("07:00", "17:00")
SHOP = OPEN[OPEN.index.day_of_week < 6]


def week(load, **forecast):
    return backtest(history(load=load), settings(**forecast), "2023-04-17", "2023-04-24")


@pytest.mark.parametrize("forecast", [{}, {"issue_time": "06:00", "days": [0]}])
def test_a_shop_is_forecast_for_its_hours_alone(forecast):
    result = week(SHOP, **forecast)
    assert list(result.table["time"]) == list(SHOP["2023-04-17":"2023-04-24"].index)
    assert set(result.table["model"]) == {"adaptive-ridge"}
    assert (result.table["mean"] / result.table["actual"] - 1).abs().mean() < 0.04
    assert any(note.startswith("Left out: the times of day") for note in result.notes)
    assert any(note.startswith("No forecast") for note in result.notes)


def test_load_that_is_missing_in_opening_hours_is_late():
    table = week(SHOP.drop(SHOP["2023-04-19 08:00":"2023-04-19 12:00"].index)).table
    assert set(table[table["model"] == "fallback-late-load"]["origin"]) == {at("2023-04-19 10:00")}


def test_later_hours_change_no_earlier_forecast():
    origin = at("2023-04-19 10:00")
    longer = pd.concat([SHOP[:origin][:-1], data()["load"][origin:]])
    before, after = (week(load).table for load in (SHOP, longer))
    pd.testing.assert_frame_equal(*(rows_from(each, origin)[NUMBERS] for each in (before, after)))


def test_a_saved_model_knows_the_hours(tmp_path):
    Forecaster(settings()).fit(history(load=SHOP), "2023-04-16").save(tmp_path / "model")
    model = Forecaster.load(tmp_path / "model")
    forecast = model.forecast(history(load=SHOP), "2023-04-18", strict=True)
    assert len(forecast.table) == len(forecast.paths(5)) == 11
    assert model.forecast(history(load=SHOP), "2023-04-22").table.empty


@pytest.mark.parametrize("share", [0.1, 0.3, 0.5])
def test_gaps_and_outages_are_no_opening_hours(share):
    found = np.random.default_rng(0).random((700, 24)) > share
    found[7:45] = found[300:400] = False
    assert not LoggedHours(found).has_breaks.any()


@pytest.mark.parametrize(("zone", "minute"), [("Australia/Adelaide", 30), ("Asia/Kathmandu", 45)])
def test_whole_utc_hours_are_forecast_as_they_are(zone, minute):
    load, config = data()["load"], Settings(timezone=zone, forecast={"days": [0, 1]})
    table = backtest(History(load), config, "2023-04-01", "2023-04-03").table
    assert set(table["time"].dt.minute) == {minute}
    assert table["time"].iloc[0] - table["origin"].iloc[0] == pd.Timedelta(hours=14, minutes=minute)
    np.testing.assert_array_equal(table["actual"], load.reindex(table["time"]))
    np.testing.assert_array_equal(
        actual_load(History(load), config, table["time"]), table["actual"]
    )
    origin = table["origin"].iloc[0]
    known = History(load[load.index + pd.Timedelta(hours=1) <= origin])
    live = Forecaster(config).fit(known, origin).forecast(known, origin, strict=True).table
    np.testing.assert_allclose(live[NUMBERS][-24:], rows_from(table, origin)[NUMBERS], rtol=1e-8)
