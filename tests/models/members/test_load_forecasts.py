"""Someone else's forecast is weighed by its errors, as it was known at each origin."""

import numpy as np
import pandas as pd
import pytest

from ridgecast import Forecaster, InputError, backtest
from tests.support.histories import NUMBERS, at, data, history, rows_from, settings, within

PERIOD = "2023-04-15", "2023-04-28"
ORIGIN = at("2023-04-20 10:00")


def issues(error, hours_before=18):
    """Issued so many hours before each day begins."""
    load = data()["load"]
    value = load * np.random.default_rng(0).normal(1, error, len(load))
    issued = load.index.normalize() - pd.Timedelta(hours=hours_before)
    return pd.DataFrame({"time": load.index, "issued": issued, "value": value.to_numpy()})


def backtested(**forecasts):
    return backtest(history(load_forecasts=forecasts), settings(), *PERIOD)


@pytest.fixture(scope="module")
def alone():
    return backtested()


def test_a_good_one_is_followed_and_a_bad_one_costs_little(alone):
    assert backtested(vendor=issues(0.002)).scores["pinball"] < 0.4 * alone.scores["pinball"]
    assert backtested(vendor=issues(0.2)).scores["pinball"] < 1.03 * alone.scores["pinball"]


def test_one_that_is_issued_after_the_origin_changes_nothing(alone):
    late = backtested(vendor=issues(0.002, hours_before=12)).table
    np.testing.assert_allclose(late[NUMBERS], alone.table[NUMBERS], rtol=1e-6)


@pytest.fixture(scope="module")
def fitted():
    past = history(load_forecasts={"vendor": issues(0.002)})
    return Forecaster(settings()).fit(past, "2023-04-14")


def test_a_missing_one_costs_only_its_weight(fitted, alone):
    rows = issues(0.002)
    usual = fitted.forecast(history(load_forecasts={"vendor": rows}), ORIGIN)
    assert usual.weights["vendor"].mean() > 0.8
    gap = rows[rows["time"] != at("2023-04-21 12:00")]
    forecast = fitted.forecast(history(load_forecasts={"vendor": gap}), ORIGIN)
    expected = rows_from(alone.table, ORIGIN)
    np.testing.assert_allclose(forecast.table[NUMBERS], expected[NUMBERS], rtol=1e-4)
    assert not forecast.fallbacks
    assert any("'vendor' is missing" in note for note in forecast.notes)


@pytest.mark.parametrize("factor", [0.5, 1.5, 1000])
def test_one_that_is_suddenly_far_off_is_not_followed(fitted, factor):
    rows = issues(0.002)
    rows.loc[rows["time"] >= at("2023-04-21"), "value"] *= factor
    forecast = fitted.forecast(history(load_forecasts={"vendor": rows}), ORIGIN)
    table = forecast.table
    assert any("'vendor' lies further" in note for note in forecast.notes)
    assert np.abs(table["mean"] / data()["load"]["2023-04-21"].to_numpy() - 1).mean() < 0.04


@pytest.mark.parametrize("knows", [True, False])
def test_a_collapse_is_followed_whether_or_not_it_knows(fitted, knows):
    rows, load, start = issues(0.002), data()["load"], at("2023-04-19")
    load[start:] *= 0.4
    rows.loc[rows["time"] >= start, "value"] *= 0.4 if knows else 1
    forecast = fitted.forecast(history(load=load, load_forecasts={"vendor": rows}), ORIGIN)
    assert forecast.fallbacks == ["new-level"]
    assert np.abs(forecast.table["mean"] / load["2023-04-21"].to_numpy() - 1).mean() < 0.06


def test_it_cannot_take_a_members_name():
    with pytest.raises(InputError, match="two members are named 'long_memory'"):
        backtested(long_memory=issues(0.1))


def test_intervals_are_not_a_good_ones_while_it_earns_its_weight_at_another_level():
    frame = data("2023-01-01", "2023-05-30")
    factor = np.where(within(frame, ("2023-05-08", "2023-05-10")), 0.4, 1)
    load = factor * frame["load"]
    value = load * np.random.default_rng(0).normal(1, 0.002, len(load))
    issued = load.index.normalize() - pd.Timedelta(days=1)
    rows = pd.DataFrame({"time": load.index, "issued": issued, "value": value.to_numpy()})
    past = history(frame, load=load, load_forecasts={"vendor": rows})
    assert backtest(past, settings(), "2023-05-13", "2023-05-22").scores["coverage_90"] > 85
