import numpy as np
import pytest

from ridgecast import Forecaster, History, backtest
from ridgecast.errors import ConfigError
from tests.support.histories import at, data, history, settings, within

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
    load[at("2023-04-15 03:00")] = -1000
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


def test_a_meters_noise_below_zero_keeps_the_floor():
    load = nights_near_zero()
    load[at("2023-04-15 03:00")] = -1
    assert extremes(forecast_of(History(load)))[0] == -1


def test_negative_load_before_the_window_counts_neither_live_nor_in_a_backtest():
    load = data("2022-01-01", "2023-04-30")["load"]
    load = (load - load["2023-04"].quantile(0.2)).clip(lower=0)
    load[at("2022-01-10 03:00")] = -1000
    past, config = History(load), settings({"window_days": 100})
    live = Forecaster(config).fit(past, "2023-04-21").forecast(past, "2023-04-21").table
    for table in (live, backtest(past, config, "2023-04-22", "2023-04-22").table):
        assert table["q0.05"].min() == 0


def test_the_assumed_floor_is_named_where_the_load_has_never_touched_it():
    def notes(load):
        return " ".join(forecast_of(history(load=load)).notes)

    assert "cut off at 0" in notes(nights_near_zero() + 1)
    assert "cut off at 0" not in notes(nights_near_zero())
    assert "cut off at 0" not in notes(data()["load"])


def test_the_energy_of_a_day_at_the_floor_lies_within_its_interval():
    shutdowns = [["2023-02-06", "2023-02-19"], ["2023-04-17", "2023-04-28"]]
    past = history(load=data()["load"].mask(within(data(), *shutdowns), 0))
    model = Forecaster(dict(settings()) | {"calendar": {"periods": {"shut": shutdowns}}})
    daily = model.fit(past, "2023-04-16").forecast(past, "2023-04-21").daily()
    low, mean, high = daily.query("quantity == 'energy'").iloc[0][["q0.05", "mean", "q0.95"]]
    assert 0 == low <= mean < high


@pytest.mark.parametrize("key", ["capacity", "ceiling"])
def test_a_limit_that_was_meant_in_kilowatts_is_named(key):
    past = history(load=data()["load"] / 1e6)
    notes = forecast_of(past, **{key: 60}).notes
    assert any(f"forecast.{key} is 60 MW, over 50 times" in note for note in notes)


def test_a_floor_above_all_load_is_refused():
    with pytest.raises(ConfigError, match=r"forecast\.floor is 15 MW, which rules out all"):
        forecast_of(history(load=data()["load"] / 1e6), floor=15)
