import numpy as np
import pytest

from ridgecast import Forecaster, History, backtest
from ridgecast.errors import ConfigError
from tests.support.histories import at, data, history, settings

VALUES = ["mean", "q0.05", "q0.5", "q0.95"]


def nights_near_zero():
    load = data()["load"]
    return (load - load.quantile(0.2)).clip(lower=0)


def forecast_of(past, **forecast):
    return Forecaster(settings(**forecast)).fit(past, "2023-04-20").forecast(past, "2023-04-21")


def extremes(forecast):
    values = np.hstack([forecast.table[VALUES], forecast.paths(200)])
    return values.min(), values.max()


def test_a_load_that_has_never_been_negative_is_not_forecast_so():
    past = history(load=nights_near_zero())
    forecast = forecast_of(past)
    assert extremes(forecast)[0] == 0
    np.testing.assert_allclose(forecast.explanation.sum(axis=1), forecast.table["mean"], atol=1e-6)
    assert extremes(forecast_of(past, floor=-1e6))[0] < 0


def test_the_floor_goes_once_an_origin_knows_of_negative_load():
    load = nights_near_zero()
    load[at("2023-04-15 03:00")] = -100
    table = backtest(History(load), settings(), "2023-04-08", "2023-04-24").table
    lowest = table.groupby(table["origin"] >= at("2023-04-15"))["q0.05"].min()
    assert lowest[False] == 0
    assert lowest[True] < 0


def test_stated_bounds_hold_for_the_peak_too():
    floor, ceiling = data()["load"]["2023-04-15":"2023-04-16"].quantile([0.3, 0.7])
    forecast = forecast_of(history(), floor=floor, ceiling=ceiling)
    assert extremes(forecast) == pytest.approx((floor, ceiling))
    assert forecast.daily().query("quantity == 'peak'")["q0.95"].item() == pytest.approx(ceiling)


def test_a_floor_above_the_ceiling_is_refused():
    with pytest.raises(ConfigError, match="must lie below ceiling"):
        settings(floor=2, ceiling=1)
