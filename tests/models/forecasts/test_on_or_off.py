"""Loads that are either on or off, and loads with two levels that are not."""

import numpy as np
import pandas as pd
import pytest

from ridgecast import Forecaster, Portfolio, Settings, backtest
from ridgecast.models.forecasts import bounds
from ridgecast.models.forecasts.on_or_off import two_states
from tests.support.histories import ZONE

TIMES = pd.date_range("2023-03-01", "2023-06-30 23:00", freq="h", tz=ZONE)
HOUR, DAY = TIMES.hour.to_numpy(), np.arange(len(TIMES)) // 24
RANDOM = np.random.default_rng(0)
NOISE, RUNS = RANDOM.normal(size=len(TIMES)), (RANDOM.random(DAY[-1] + 1) < 0.65)[DAY]
AT_WORK = (HOUR >= 8) & (HOUR < 18) & (TIMES.day_of_week < 5)
PUMP = pd.Series(10.0 * (RANDOM.random(len(TIMES)) < 0.4), TIMES)
FURNACE = pd.Series(2 + 8 * RUNS + 0.1 * NOISE, TIMES)
SETTINGS = Settings(
    timezone=ZONE, model={"blend": False}, forecast={"quantiles": (np.arange(1, 20) / 20).tolist()}
)
ORIGIN = "2023-06-20"


def with_and_without_states(load, monkeypatch):
    with_states = backtest(load, SETTINGS, "2023-06-10", "2023-06-30")
    monkeypatch.setattr(bounds, "two_states", lambda *_: None)
    return with_states, backtest(load, SETTINGS, "2023-06-10", "2023-06-30")


def distance(values, *states):
    return np.abs(np.asarray(values)[..., None] - states).min(axis=-1)


@pytest.mark.parametrize(("load", "off", "noise"), [(PUMP, 0, 0), (FURNACE, 2, 0.5)])
def test_every_quantile_is_in_a_state_and_the_loss_falls(monkeypatch, load, off, noise):
    mixed, plain = with_and_without_states(load, monkeypatch)

    assert distance(plain.table["q0.5"], off, 10).max() > 1
    assert distance(mixed.table.filter(regex="^q"), off, 10).max() <= noise
    assert mixed.table["variance"].between(1e-6, 25).all()
    assert mixed.scores["pinball"] < plain.scores["pinball"]
    np.testing.assert_allclose(mixed.table["mean"], plain.table["mean"].clip(off, 10), atol=0.1)


@pytest.mark.parametrize(
    "load",
    [
        pytest.param(10 + 90 * AT_WORK + NOISE, id="an office"),
        pytest.param((10 + 90 * AT_WORK + NOISE) * np.where(DAY < 105, 1, 0.4), id="its collapse"),
        pytest.param(np.where(DAY < 105, 10, 16) + 0.1 * NOISE, id="a step"),
    ],
)
def test_other_loads_with_two_levels_are_left_alone(monkeypatch, load):
    mixed, plain = with_and_without_states(pd.Series(load, TIMES), monkeypatch)
    pd.testing.assert_frame_equal(mixed.table, plain.table)


def test_paths_and_peaks_are_in_the_states_and_keep_the_mean():
    forecast = Forecaster(SETTINGS).fit(PUMP, ORIGIN).forecast(PUMP, ORIGIN)
    paths, daily = np.asarray(forecast.paths(4000)), forecast.daily().set_index("quantity")

    assert set(paths.ravel()) == {0, 10}
    np.testing.assert_allclose(paths.mean(axis=1), forecast.table["mean"], atol=0.35)
    mean, variance = forecast.table["mean"], forecast.table["variance"]
    np.testing.assert_allclose(variance, mean * (10 - mean))
    np.testing.assert_allclose(paths.var(axis=1), variance, atol=1.5)
    np.testing.assert_allclose(forecast.uncertainty.prod(axis=1) ** 2, variance)
    assert daily.loc["peak", "q0.5"] == daily.loc["peak", "q0.95"] == 10
    assert daily.loc["energy", "q0.5"] % 10 == 0
    np.testing.assert_allclose(forecast.explanation.sum(axis=1), forecast.table["mean"])


def test_a_total_is_still_the_sum_of_its_parts_means():
    loads = {"pump": PUMP, "furnace": FURNACE}
    portfolio = Portfolio(Settings(**dict(SETTINGS) | {"totals": {"all": "*"}})).fit(loads, ORIGIN)
    means = portfolio.forecast(loads, ORIGIN).table.pivot(index="time", columns="series")["mean"]
    np.testing.assert_allclose(means["all"], means["pump"] + means["furnace"])


def test_a_third_level_ends_the_rule_within_two_intervals():
    load = FURNACE.to_numpy()
    assert two_states(np.r_[load[:-1], 6], HOUR, 1) is not None
    assert two_states(np.r_[load[:-2], 6, 6], HOUR, 1) is None
    assert two_states(np.r_[load[:-2], 15, 15], HOUR, 1) is None


def test_the_rule_returns_once_the_load_has_switched_as_before():
    load = FURNACE.to_numpy(copy=True)
    load[-500:-497] = 6
    assert two_states(load, HOUR, 1).on.level == pytest.approx(10, abs=0.1)


def test_stray_zeros_after_a_step_are_no_switches():
    load = np.where(DAY < 105, 10.0, 16)
    load[[-100, -60, -20]] = 0
    assert two_states(load, HOUR, 1) is None


def test_the_hour_in_which_a_timer_switches_is_in_neither_state():
    floodlight = 5 * RUNS * np.clip(HOUR - 18.5, 0, 1)
    states = two_states(floodlight, HOUR, 1)

    assert (states.off, states.on) == ((0, 0), (5, 0))
    assert np.flatnonzero(~states.applies).tolist() == [19]
