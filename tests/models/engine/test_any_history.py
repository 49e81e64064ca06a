"""Whatever finite load a model is given, it issues nothing absurd, and soon gets over it."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given
from hypothesis import settings as limits
from hypothesis import strategies as st

from ridgecast import Forecaster, History, InputError, backtest, score
from tests.support.histories import NUMBERS, at, data, history, settings

HOURS = 119 * 24
FACTORS = st.builds(
    lambda sign, power: sign * 10.0**power, st.sampled_from([1, -1]), st.integers(-4, 9)
)
DAMAGE = st.tuples(
    st.sampled_from(["flat", "zero", "unconnected", "step", "burst", "gap"]),
    st.integers(0, HOURS),
    st.sampled_from([1, 5, 30, 200, 1500]),
    FACTORS,
)


def damaged(load, kind, start, hours, factor):
    values = load.to_numpy().copy()
    match kind:
        case "flat":
            values[start : start + hours] = values[start]
        case "zero":
            values[start : start + hours] = 0
        case "unconnected":
            values[:start] = 0
        case "step":
            values[start:] *= factor
        case "burst":
            values[start : start + hours] *= factor
        case "gap":
            values[start : min(start + hours, start + 60, HOURS - 24)] = np.nan
    return pd.Series(values, load.index)


@limits(max_examples=25)
@given(
    st.lists(DAMAGE, min_size=1, max_size=3),
    st.sampled_from([1e-18, 1e-6, 1, 1e12]),
    st.sampled_from(["adaptive-ridge", "ridge", "naive", "vanilla"]),
)
@example([("step", 2400, 1, -1e9), ("zero", 2700, 1500, 1)], 1, "ridge")
@example([("unconnected", 2300, 1, 1)], 1, "adaptive-ridge")
def test_every_forecast_stays_near_its_own_history(damage, scale, name):
    load = data()["load"] * scale
    for each in damage:
        load = damaged(load, *each)
    table = backtest(History(load), settings({"name": name}), "2023-03-25", "2023-04-29").table

    low, high = (
        extreme.ffill()[table["origin"]].to_numpy()[:, None]
        for extreme in (load.cummin(), load.cummax())
    )
    width = np.maximum(high - low, np.maximum(abs(low), abs(high)) / 2)
    width[width == 0] = 1e-6
    numbers = table[["mean", "q0.05", "q0.95"]].to_numpy()
    assert (np.abs(numbers - numbers.clip(low, high)) <= 3 * width).all()
    assert ((table["variance"] > 0) & np.isfinite(table["variance"])).all()


def test_the_time_before_a_meter_was_connected_costs_nothing():
    frame = data(end="2023-08-31")

    def loss(load):
        past = history(frame, load=load)
        return backtest(past, settings(), "2023-08-01", "2023-08-30").scores["pinball"]

    cut = loss(frame["load"]["2023-05-01":])
    for standby in (0.0, 7.0, 0.3, 100.1):
        padded = loss(frame["load"].where(frame.index >= at("2023-05-01"), standby))
        assert padded == pytest.approx(cut, rel=0.1), standby


def test_one_spike_is_forgotten_within_a_fortnight():
    def after_a_spike(factor):
        frame = data(end="2023-06-30")
        frame.loc[at("2023-05-01 09:00"), "load"] *= factor
        return backtest(history(frame), settings(), "2023-05-15", "2023-06-29").table

    clean = after_a_spike(1)
    for factor in (2.5, 100, -100, 1e200):
        spiked = after_a_spike(factor)
        assert (spiked["variance"] / clean["variance"]).mean() < 1.6, factor
        assert (spiked["mean"] / clean["mean"] - 1).abs().mean() < 0.005, factor


def test_an_outlier_value_is_left_out_and_named():
    frame = data()
    frame.loc[at("2023-04-18 09:00"), "load"] = 9e6
    forecast = (
        Forecaster(settings())
        .fit(history(frame), "2023-04-20")
        .forecast(history(frame), "2023-04-20")
    )
    assert "9,000,000 MW at 2023-04-18 09:00" in forecast.notes[0]


def test_a_load_beyond_any_unit_is_refused():
    with pytest.raises(InputError, match="no load in any unit"):
        Forecaster(settings()).fit(History(data()["load"] * 1e200))


@pytest.fixture(scope="module")
def fitted():
    return Forecaster(settings()).fit(history(), "2023-04-10")


@pytest.mark.parametrize("factor", [9, 0.1])
def test_a_level_that_the_model_has_not_seen_is_followed_by_a_fallback(fitted, factor):
    load = data()["load"]
    past = history(load=load.where(load.index < at("2023-04-15"), load * factor))
    forecast = fitted.forecast(past, "2023-04-19")

    assert forecast.fallbacks == ["new-level"]
    actual = past.load[forecast.table["time"]].to_numpy()
    assert score(forecast.table.assign(actual=actual))["mape"] < 8
    np.testing.assert_allclose(forecast.explanation.sum(axis=1), forecast.table["mean"])
    later = fitted.forecast(past, "2023-04-22").table
    assert (later["variance"] ** 0.5 < 0.3 * later["mean"]).all()
    assert np.isfinite(forecast.daily()["q0.95"]).all()
    with pytest.raises(InputError, match="has not been trained on"):
        fitted.forecast(past, "2023-04-19", strict=True)


@pytest.mark.parametrize("intercept", [np.nan, 1e9])
def test_an_absurd_forecast_is_replaced_on_a_fallbacks_path_too(intercept):
    price = np.sin(data()["temperature"])
    load = data()["load"] * (1 + 0.05 * price)
    # A blend would move its weight to the members that are sound.
    model = Forecaster(settings({"blend": False}))
    model.fit(history(load=load, inputs={"price": price}), "2023-04-10")
    for fit in model._fitted.fits.values():
        fit.coef[:, 0] = intercept
    early = history(load=load, inputs={"price": price, "new": price["2023-04-15":]})
    table = model.forecast(early, "2023-04-19").table

    assert set(table["model"]) == {"fallback-no-inputs+implausible"}
    assert table["mean"].between(load.min(), load.max()).all()


def test_days_in_the_wrong_unit_cost_nothing_once_they_are_over():
    frame, period = data(), ("2023-03-28", "2023-04-29")
    clean = backtest(history(frame), settings(), *period).table
    frame.loc["2023-04-01":"2023-04-05", "load"] *= 1000
    spoilt = backtest(history(frame), settings(), *period).table

    after = spoilt["origin"] > at("2023-04-07")
    assert (spoilt["mean"] / clean["mean"] - 1)[after].abs().mean() < 0.015
    later = spoilt["origin"] > at("2023-04-15")  # when the lags no longer reach the gap
    assert spoilt["variance"][later].mean() < 2 * clean["variance"][later].mean()
    # An origin within those days could not know that they would end.
    frame.loc["2023-04-06":, "load"] *= 1000
    lasting = backtest(history(frame), settings(), *period).table
    within = spoilt["origin"] < at("2023-04-06")
    columns = [*NUMBERS, "model"]
    pd.testing.assert_frame_equal(lasting[within][columns], spoilt[within][columns])


def test_the_day_after_a_declared_shutdown_is_left_to_the_model():
    frame = data()
    shutdowns = [
        *pd.date_range("2023-02-06", "2023-02-10"),
        *pd.date_range("2023-04-17", "2023-04-21"),
    ]
    frame.loc[frame.index.tz_localize(None).normalize().isin(shutdowns), "load"] *= 0.2
    own = settings().model_dump() | {"calendar": {"days_off": [day.date() for day in shutdowns]}}
    table = backtest(history(frame), own, "2023-04-22", "2023-04-22").table
    assert set(table["model"]) == {"adaptive-ridge"}


def test_a_jump_is_mentioned_before_it_has_lasted(fitted):
    load = data()["load"]
    past = history(load=load.where(load.index < at("2023-04-19"), load * 1.4))
    usual, surprised = (fitted.forecast(each, "2023-04-19") for each in (history(), past))
    assert any(note.startswith("Surprise") for note in surprised.notes)
    assert surprised.table["variance"].mean() > 9 * usual.table["variance"].mean()
