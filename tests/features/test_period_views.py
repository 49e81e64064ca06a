"""Named periods are learnt, and ignored days are not."""

import numpy as np
import pandas as pd
import pytest

from ridgecast import Forecaster, History, Settings, backtest
from tests.support.histories import NUMBERS, ZONE, data, history, rows_from, within

LOAD = data(end="2023-05-31")["load"]
FIRST, SECOND = ["2023-02-06", "2023-02-19"], ["2023-05-08", "2023-05-14"]


def past(factor, *ranges):
    return history(data(end="2023-05-31"), load=LOAD.mask(within(LOAD, *ranges), factor * LOAD))


def config(**calendar):
    return Settings(timezone=ZONE, holidays="DE", calendar=calendar)


def around_the_second(given, **calendar):
    return backtest(given, config(**calendar), "2023-05-07", "2023-05-17")


def daily_errors(table):
    errors = (table["mean"] - table["actual"]).abs() / LOAD.mean()
    return errors.groupby(table["time"].dt.strftime("%m-%d")).mean()


@pytest.mark.parametrize("factor", [0, 0.3, 0.8])
def test_a_period_seen_before_is_right_from_its_first_day_to_the_day_after(factor):
    result = around_the_second(past(factor, FIRST, SECOND), periods={"works": [FIRST, SECOND]})
    assert set(result.table["model"]) == {"adaptive-ridge"}
    assert daily_errors(result.table).max() < 0.07


def test_the_shorter_of_two_ranges_holds():
    periods = {"shutdown": [FIRST, SECOND], "term": [["2023-01-20", "2023-05-31"]]}
    result = around_the_second(past(0, FIRST, SECOND), periods=periods)
    assert daily_errors(result.table).max() < 0.07


def test_an_unseen_period_is_named_and_leaves_no_trace():
    result = around_the_second(past(0.3, SECOND), periods={"works": [SECOND]})
    assert any("never seen a day of the period 'works'" in note for note in result.notes)
    assert daily_errors(result.table)["05-15":].max() < 0.04


@pytest.mark.parametrize("ranges", [[FIRST, SECOND], [SECOND]], ids=["seen", "unseen"])
def test_a_saved_model_gives_the_backtests_rows(ranges, tmp_path):
    given, periods = past(0.3, *ranges), {"works": ranges}
    table = around_the_second(given, periods=periods).table
    origins = table["origin"].unique()
    Forecaster(config(periods=periods)).fit(given, origins[0]).save(tmp_path / "model")
    model = Forecaster.load(tmp_path / "model")
    for origin in origins[[1, 4, 8]]:
        known = History(given.load[:origin][:-1], given.temperature)
        expected = rows_from(table, origin).drop(columns="actual")
        # A model file holds some arrays in single precision.
        pd.testing.assert_frame_equal(model.forecast(known, origin).table, expected, rtol=1e-6)


def test_a_periods_first_time_does_not_spoil_the_validation():
    first = ["2023-03-06", "2023-03-26"]
    model = Forecaster(config(periods={"works": [first]})).fit(past(0, first), "2023-05-28")
    assert daily_errors(model.validation).max() < 0.15


def test_whatever_ignored_days_hold_later_forecasts_are_the_same():
    tables = [
        around_the_second(past(factor, FIRST, SECOND), ignore=[FIRST, SECOND]).table
        for factor in (1, 0, 1000, np.nan)
    ]
    after = tables[0]["time"] >= "2023-05-15"
    assert daily_errors(tables[0][after]).max() < 0.04
    for table in tables:
        assert not table["model"].str.contains("late-load").any()
        pd.testing.assert_frame_equal(table[after][NUMBERS], tables[0][after][NUMBERS])


def test_ignored_days_are_followed_and_scored():
    result = around_the_second(past(0.7, SECOND), ignore=[SECOND])
    assert daily_errors(result.table)["05-10":"05-12"].max() < 0.05
    assert any("calendar.ignore" in note for note in result.notes)
