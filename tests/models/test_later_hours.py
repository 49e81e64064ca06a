"""Several issue times a day."""

from datetime import time

import numpy as np
import pandas as pd
import pytest

from ridgecast import Forecaster, History, InputError, Settings, backtest, score
from tests.support.histories import (
    NUMBERS,
    at,
    data,
    history,
    rows_from,
    settings,
    weather_forecasts,
)
from tests.support.portfolios import TIMES, site

FIT, ORIGIN = "2023-04-20", at("2023-04-22 15:00")


def known_at(frame, origin, delay="0h", **others):
    load = frame["load"][frame.index < origin - pd.Timedelta(delay)]
    return History(load, frame["temperature"][:origin], **others)


@pytest.mark.parametrize(
    ("given", "read"),
    [
        ("hourly", "hourly"),
        (["15:00", "9:30", "15:00"], (time(9, 30), time(15))),
        (["10:00"], time(10)),
    ],
)
def test_issue_times_are_read(given, read):
    assert settings(issue_time=given).forecast.issue_time == read


@pytest.mark.parametrize("given", ["daily", [], ["10:00", "hourly"], [10], ["24:00"]])
def test_other_issue_times_are_refused(given):
    with pytest.raises(InputError, match='"hourly"'):
        settings(issue_time=given)


def test_with_one_issue_time_a_later_origin_says_that_it_leaves_load_unused():
    model = Forecaster(settings()).fit(history(), FIT)

    def says_so(history, origin):
        return any("issue time, 10:00" in note for note in model.forecast(history, origin).notes)

    assert says_so(history(), ORIGIN)
    assert not says_so(history(), at("2023-04-22 10:40"))
    assert not says_so(history(data()[:"2023-04-22 09:00"]), ORIGIN)


@pytest.mark.parametrize(
    ("options", "model"),
    [
        ({"issue_time": ["00:00", "15:00"], "days": [0, 1]}, {}),
        ({"issue_time": ["10:30", "15:00"], "days": [2], "load_delay": "3h"}, {"blend": False}),
        ({"issue_time": ["03:00", "15:00"], "days": [0], "step": "30min"}, {"name": "vanilla"}),
    ],
)
def test_a_saved_model_gives_the_backtests_rows_from_what_was_known(tmp_path, options, model):
    frame = data(step=options.get("step", "1h"))["2023-02-15":]
    chosen = settings(model, **options)
    issues = pd.concat(weather_forecasts(frame["temperature"], hour=h, days=4) for h in (2, 12))
    whole, delay = history(frame, temperature_forecast=issues), options.get("load_delay", "0h")
    start = at(FIT) + pd.Timedelta(days=max(options["days"]))
    result = backtest(whole, chosen, start.date(), "2023-04-25")
    Forecaster(chosen).fit(whole, FIT).save(tmp_path / "model")
    loaded = Forecaster.load(tmp_path / "model")
    known = known_at(frame, ORIGIN, delay, temperature_forecast=issues[issues["issued"] <= ORIGIN])
    forecast = loaded.forecast(known, ORIGIN)

    expected = rows_from(result.table, ORIGIN)
    assert forecast.fallbacks == []
    np.testing.assert_allclose(forecast.table[NUMBERS], expected[NUMBERS], rtol=1e-5)
    replayed = rows_from(loaded.replay(whole, start.date(), "2023-04-25"), ORIGIN)
    np.testing.assert_allclose(replayed[NUMBERS], expected[NUMBERS], rtol=1e-5)
    for table in (loaded.validation, result.table):
        assert not table.duplicated(["origin", "time"]).any()
    assert set(loaded.coefficients()["day"]) <= set(options["days"])


def test_the_first_issue_time_is_as_it_would_be_alone():
    alone, listed = (
        backtest(history(), settings(issue_time=each), FIT, "2023-04-22").table
        for each in ("10:00", ["10:00", "15:00"])
    )
    first = listed[listed["origin"].dt.hour == 10].reset_index(drop=True)

    pd.testing.assert_frame_equal(alone, first)


def test_errors_grow_with_the_lead_and_intervals_hold_at_each():
    chosen = settings({"blend": False}, issue_time=["00:00", "06:00", "12:00", "15:00"], days=[0])
    result = backtest(site(0), chosen, "2023-05-01", "2023-07-31")
    by_lead, rows = result.by_lead().loc[:9], result.table
    own = backtest(
        site(0),
        settings({"blend": False}, issue_time="15:00", days=[0]),
        "2023-05-01",
        "2023-07-31",
    )

    assert by_lead["mae"][1] < 0.7 * by_lead["mae"][9]
    assert by_lead["coverage_90"].between(85, 95).all()
    assert score(rows[rows["origin"].dt.hour == 15])["pinball"] < 1.05 * own.scores["pinball"]


@pytest.mark.parametrize(("day", "origins"), [("2023-03-26", 23), ("2023-10-29", 24)])
def test_each_hour_of_a_clock_change_is_an_origin_once(day, origins):
    frame = data("2023-01-01", "2023-11-05")
    chosen = settings({"blend": False, "window_days": 80}, issue_time="hourly", days=[0])
    result = backtest(history(frame), chosen, day, day)

    assert result.table["origin"].nunique() == origins
    assert not result.table.duplicated(["origin", "time"]).any()
    assert result.scores["mape"] < 5
    assert not any("Left out" in note for note in result.notes)


@pytest.fixture(scope="module")
def hourly():
    return Forecaster(settings(issue_time="hourly", days=[0, 1])).fit(site(0), "2023-07-10")


def test_a_rise_since_ten_is_followed_and_a_spike_leaves_the_forecast_unsure(hourly):
    load, origin = site(0), at("2023-07-12 15:00")
    usual, risen, spiked = (
        hourly.forecast(load + rise, origin).table
        for rise in (
            0,
            25 * (load.index >= at("2023-07-12 10:00")),
            25 * (load.index == at("2023-07-12 14:00")),
        )
    )

    assert 18 < (risen["mean"] - usual["mean"])[0] < 28
    assert spiked["variance"][0] > 9 * usual["variance"][0]


def test_a_sudden_fall_is_noted_and_fades_by_tomorrow(hourly):
    load, origin = site(0), at("2023-07-12 15:00")
    usual, fallen = (
        hourly.forecast(load - fall * (load.index >= at("2023-07-12 12:00")), origin)
        for fall in (0, 40)
    )
    moved = (fallen.table["mean"] - usual.table["mean"]).to_numpy()

    assert moved[0] < -25
    assert moved[-12:].mean() > -8
    assert ["last hours' load" in " ".join(each.notes) for each in (usual, fallen)] == [False, True]


@pytest.mark.parametrize(
    "calendar",
    [{"ignore": [["2023-07-12", "2023-07-12"]]}, {"periods": {"off": [["2023-07-12"] * 2]}}],
)
def test_a_day_of_another_kind_says_nothing_of_tomorrow(calendar):
    chosen = settings({"blend": False}, issue_time=["06:00", "20:00"])
    load = site(0)
    model = Forecaster(Settings(**dict(chosen) | {"calendar": calendar})).fit(load, "2023-07-10")
    shut = load.mask((load.index >= at("2023-07-12 06:00")), 25)
    usual, after = (model.forecast(each, "2023-07-12T20:00").table for each in (load, shut))

    np.testing.assert_allclose(after["mean"], usual["mean"], rtol=1e-3)


def test_a_charger_that_is_mostly_idle_is_revised_within_reason():
    generator, load = np.random.default_rng(0), np.zeros(len(TIMES))
    for day in np.flatnonzero(generator.random(len(TIMES) // 24) < 0.4):
        start = 24 * day + generator.integers(7, 14)
        load[start : start + generator.integers(2, 6)] = 11
    chosen = settings({"blend": False}, issue_time=["00:00", "12:00", "15:00"], days=[0])
    table = backtest(pd.Series(load, TIMES), chosen, "2023-06-01", "2023-07-30").table
    afternoons = table[table["time"].dt.hour >= 12]
    first, noon = (score(afternoons[afternoons["origin"].dt.hour == hour]) for hour in (0, 12))

    assert noon["pinball"] < first["pinball"]
    assert table["mean"].max() < 16


def test_load_of_a_repeated_hour_that_is_not_used_is_not_blamed_on_the_config():
    frame = data("2023-01-01", "2023-11-05")
    chosen = settings({"blend": False, "window_days": 80}, issue_time="hourly", days=[0])
    model = Forecaster(chosen).fit(history(frame), "2023-10-28")
    notes = " ".join(model.forecast(history(frame), "2023-10-29T02:00+01:00").notes)

    assert "the clocks went back" in notes
    assert "forecast.issue_time" not in notes


def test_an_origin_between_issue_times_uses_all_that_has_arrived():
    chosen = settings({"blend": False}, issue_time=["06:00", "20:00"], days=[0], load_delay="10min")
    load, model = site(0), Forecaster(chosen).fit(site(0), "2023-07-10")
    changed = load + 3 * (load.index == at("2023-07-12 14:00"))

    for clock, is_known in (("15:09", False), ("15:10", True)):
        usual, other = (model.forecast(each, f"2023-07-12T{clock}") for each in (load, changed))
        assert usual.table["mean"].equals(other.table["mean"]) != is_known
        assert usual.table["time"][0].hour == 16


def test_late_load_is_labelled_and_widens_the_next_hours(hourly):
    usual, late = (
        hourly.forecast(site(0)[:end], "2023-07-12T15:00") for end in (None, "2023-07-12 11:00")
    )

    assert (usual.fallbacks, late.fallbacks) == ([], ["late-load"])
    assert late.table["variance"][0] > 1.3 * usual.table["variance"][0]


def test_the_newest_weather_moves_the_mean_and_its_explanation():
    frame = data()
    issues = weather_forecasts(frame["temperature"], hour=0)
    last = issues[(issues["issued"] == ORIGIN.normalize()) & (issues["time"] > ORIGIN)]
    colder = last.assign(issued=at("2023-04-22 12:00"), value=last["value"] - 6)
    model = Forecaster(settings(issue_time="hourly")).fit(history(temperature_forecast=issues), FIT)

    def forecast(origin, *later):
        return model.forecast(history(temperature_forecast=pd.concat([issues, *later])), origin)

    usual, cold = forecast(ORIGIN), forecast(ORIGIN, colder)
    rise = (cold.table["mean"] - usual.table["mean"]).mean()
    assert (cold.temperature - usual.temperature).mean() < -2
    assert rise > usual.table["variance"].mean() ** 0.5
    part = cold.explanation["temperature"] - usual.explanation["temperature"]
    assert 0.6 < rise / part.mean() < 1.1  # the revision may follow new weather in part
    np.testing.assert_allclose(cold.explanation.sum(axis=1), cold.table["mean"])
    np.testing.assert_allclose(cold.uncertainty.prod(axis=1) ** 2, cold.table["variance"])
    before = at("2023-04-22 11:00")
    pd.testing.assert_frame_equal(forecast(before).table, forecast(before, colder).table)


def test_weather_that_first_arrives_during_the_day_is_used_from_then_on():
    frame = data()["2023-02-15":]
    issues = weather_forecasts(frame["temperature"], hour=6, days=2)
    chosen = settings({"blend": False}, issue_time=["00:00", "08:00", "15:00"])
    whole = history(frame, temperature_forecast=issues)
    table = backtest(whole, chosen, "2023-04-21", "2023-04-23").table
    known = known_at(frame, ORIGIN, temperature_forecast=issues[issues["issued"] <= ORIGIN])
    live = Forecaster(chosen).fit(whole, FIT).forecast(known, ORIGIN).table

    weather = table.groupby(table["origin"].dt.hour)["weather"].agg(set).to_dict()
    assert weather == {0: {"none"}, 8: {"forecast"}, 15: {"forecast"}}
    np.testing.assert_allclose(live[NUMBERS], rows_from(table, ORIGIN)[NUMBERS], rtol=1e-5)


def test_the_naive_baseline_stays_last_weeks_load():
    chosen = settings({"name": "naive"}, issue_time=["00:00", "15:00"], days=[0])
    table = backtest(history(), chosen, FIT, FIT).table

    assert (table.groupby("time")["mean"].nunique() == 1).all()
