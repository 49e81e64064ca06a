"""A new level is followed from its second day, and nothing else is taken for one."""

import numpy as np
import pandas as pd
import pytest

from ridgecast import Forecaster, History, backtest, score
from tests.support.histories import NUMBERS, at, data, history, rows_from, settings, within

STEP = at("2023-06-14")


def office():
    times = data("2023-02-01", "2023-07-12").index
    at_work = (times.hour >= 8) & (times.hour < 18) & (times.day_of_week < 5)
    noise = np.random.default_rng(0).normal(size=len(times))
    return pd.Series(80 + 15 * np.sin(np.pi * (times.hour - 8) / 12) + 20 * at_work + noise, times)


PLAIN = {"timezone": "Europe/Berlin"}


def stepped(change, until=None):
    load = office()
    return load.mask((load.index >= STEP) & (load.index < at(until or "2024-01-01")), change)


def relative_error(table):
    return (table["mean"] - table["actual"]).abs().mean() / table["actual"].abs().mean()


@pytest.mark.parametrize(
    "change",
    [lambda x: 3 * x, lambda x: 0.4 * x, lambda x: x - 200, lambda x: 20 + x % 1 / 2],
    ids=["tripled", "collapsed", "shifted below zero", "shut"],
)
def test_a_new_level_is_followed_at_once_and_labelled_for_a_week(change):
    table = backtest(History(stepped(change)), PLAIN, "2023-06-16", "2023-07-11").table
    first_week, later = table[: 7 * 24], table[7 * 24 :]
    assert relative_error(first_week) < 0.02
    assert relative_error(later) < 0.015
    assert first_week["model"].str.contains("new-level").all()
    assert set(later["model"]) == {"adaptive-ridge"}
    assert score(later)["coverage_90"] > 84


def test_the_weathers_effect_is_restated_too():
    frame = data("2022-10-01", "2023-07-12")
    tripled = frame["load"].mask(frame.index >= STEP, 3 * frame["load"])
    usual, changed = (
        backtest(history(frame, load=load), settings(), "2023-06-21", "2023-07-11").scores["mape"]
        for load in (frame["load"], tripled)
    )
    assert changed < 1.25 * usual


@pytest.mark.parametrize("factor", [0, 0.4])
def test_a_return_is_followed_on_its_first_morning(factor):
    load = stepped(lambda x: factor * x, until="2023-06-27")
    assert relative_error(backtest(History(load), PLAIN, "2023-06-28", "2023-07-05").table) < 0.015


def test_saved_models_follow_it_as_a_backtest_does(tmp_path):
    past = History(stepped(lambda x: 0.4 * x))
    for trained in ("2023-06-10", "2023-06-17"):
        Forecaster(PLAIN).fit(past, trained).save(tmp_path / "model")
        first_target = (at(trained) + pd.Timedelta(days=1)).date()
        table = backtest(past, PLAIN, first_target, "2023-06-24").table
        for origin in (at("2023-06-17 10:00"), at("2023-06-23 10:00")):
            known = History(past.load[past.load.index < origin])
            live = Forecaster.load(tmp_path / "model").forecast(known, origin).table
            np.testing.assert_allclose(live[NUMBERS], rows_from(table, origin)[NUMBERS], rtol=1e-4)


def test_a_level_that_was_a_fault_goes_once_the_load_is_corrected():
    model = Forecaster(PLAIN).fit(History(stepped(lambda x: 1000 * x)), "2023-06-17")
    table = model.forecast(History(office()), "2023-06-19").table
    assert relative_error(table.assign(actual=office()[table["time"]].to_numpy())) < 0.02


def test_an_input_that_was_odd_for_an_hour_hides_no_change():
    load = stepped(lambda x: 0.4 * x)
    flag = pd.Series(1.0 * (load.index == at("2023-06-14 18:00")), load.index)
    table = backtest(History(load, inputs={"flag": flag}), PLAIN, "2023-06-16", "2023-06-16").table
    assert relative_error(table) < 0.03


def test_a_new_weekly_pattern_is_learnt_and_not_taken_for_a_level_each_week():
    load = stepped(lambda x: x * np.where(x.index.day_of_week > 4, 0.6, 1))
    table = backtest(History(load), PLAIN, "2023-06-28", "2023-07-11").table
    assert set(table["model"]) == {"adaptive-ridge"}
    assert relative_error(table[-7 * 24 :]) < 0.06


def test_a_change_at_some_hours_alone_is_left_to_the_members():
    load = stepped(lambda x: x + 80 * (x.index.hour.isin(range(8, 18)) & (x.index.day_of_week < 5)))
    table = backtest(History(load), PLAIN, "2023-06-16", "2023-06-24").table
    assert set(table["model"]) == {"adaptive-ridge"}


def test_a_fall_before_a_holiday_is_followed_once_work_has_resumed():
    load = stepped(lambda x: 0.4 * x)
    own = PLAIN | {"calendar": {"days_off": ["2023-06-15"]}}
    assert relative_error(backtest(History(load), own, "2023-06-18", "2023-06-24").table) < 0.03


def test_a_young_series_first_heat_wave_is_no_new_level():
    frame = data("2023-06-01", "2023-07-01")
    heat = 12.0 * within(frame, ("2023-06-20", "2023-06-23"))
    past = History(frame["load"] * (1 + 0.04 * heat), frame["temperature"] + heat)
    table = backtest(past, settings(), "2023-06-20", "2023-06-30").table
    assert set(table["model"]) == {"fallback-new-series"}


def test_what_is_declared_or_announced_is_no_new_level():
    days = ["2023-06-14", "2023-06-17"]
    load = stepped(lambda x: 0.3 * x, until="2023-06-18")
    outage = pd.Series(1.0 * within(load, days), load.index)
    for past, own in (
        (History(load), PLAIN | {"calendar": {"periods": {"works": [days]}}}),
        (History(load), PLAIN | {"calendar": {"ignore": [days]}}),
        (History(load, inputs={"outage": outage}), PLAIN),
    ):
        table = backtest(past, own, "2023-06-19", "2023-06-24").table
        assert not table["model"].str.contains("new-level").any()


@pytest.mark.parametrize("a_month_ago", [1, 0.4])
def test_a_return_is_followed_although_the_week_before_had_a_dip_that_ended_then(a_month_ago):
    load = office()
    load.loc["2023-05-18"] *= a_month_ago
    dips = within(load, ("2023-06-08", "2023-06-08"), ("2023-06-12", "2023-06-15"))
    table = backtest(History(load.mask(dips, 0.4 * load)), PLAIN, "2023-06-17", "2023-06-21").table
    assert relative_error(table) < 0.02


def test_a_gap_a_month_ago_does_not_make_a_weekly_pattern_a_level():
    load = office()
    load[(load.index.day_of_week > 3) & (load.index >= at("2023-05-20"))] *= 0.5
    load.loc["2023-05-25"] = np.nan
    table = backtest(History(load), PLAIN, "2023-06-22", "2023-06-30").table
    assert set(table["model"]) == {"adaptive-ridge"}


def test_a_fall_that_outlasts_half_a_week_is_no_weekly_pattern():
    load = office()
    falls = within(load, ("2023-06-05", "2023-06-09"), ("2023-06-12", "2023-07-12"))
    table = backtest(History(load.mask(falls, 0.4 * load)), PLAIN, "2023-06-17", "2023-06-23").table
    assert relative_error(table) < 0.02
