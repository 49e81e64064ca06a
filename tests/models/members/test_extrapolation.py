"""Inputs and weather beyond all that training saw."""

import numpy as np
import pandas as pd
import pytest

from ridgecast import Forecaster, History, Settings

ZONE, ORIGIN = "Europe/Berlin", "2024-07-23"


def office(start="2024-02-01"):
    times = pd.date_range(start, "2024-07-26", freq="h", tz=ZONE)
    at_work = (times.hour >= 8) & (times.hour < 18) & (times.day_of_week < 5)
    return pd.Series(80 + 20 * at_work + np.random.default_rng(0).normal(size=len(times)), times)


def forecast_of(history, **model):
    return (
        Forecaster(Settings(timezone=ZONE, model=model))
        .fit(history, ORIGIN)
        .forecast(history, ORIGIN)
    )


@pytest.mark.parametrize("peak_extra", [0.0, 0.3], ids=["flat", "time of use"])
def test_a_price_that_hardly_varied_cannot_swing_the_forecast(peak_extra):
    load = office()
    load["2024-05-01":] += 1
    price = pd.Series(0.3 + peak_extra * (load.index.hour > 16), load.index)
    price["2024-05-01":] += 0.001
    price["2024-07-24":] += 0.06
    with_price, without = forecast_of(History(load, inputs={"price": price})), forecast_of(load)
    assert not with_price.fallbacks
    np.testing.assert_allclose(with_price.table["mean"], without.table["mean"], rtol=0.015)
    assert (with_price.table["variance"] < 2.5 * without.table["variance"]).all()
    assert any("input 'price' is far outside" in note for note in with_price.notes)


def test_a_rare_flag_with_a_large_effect_is_still_learnt():
    load = office()
    days = load.index.strftime("%m-%d").isin(["03-13", "05-07", "06-20", "07-24"])
    flag = pd.Series(1.0 * (days & (load.index.hour == 13)), load.index)
    forecast = forecast_of(History(load + 30 * flag, inputs={"event": flag}))
    assert forecast.table["mean"][13] == pytest.approx(130, abs=4)
    assert not any("event" in note for note in forecast.notes)


@pytest.mark.parametrize("start", ["2023-06-01", "2024-03-01"], ids=["a year", "five months"])
@pytest.mark.parametrize("sign", [1, -1], ids=["heat", "cold"])
def test_more_extreme_weather_never_lowers_the_chance_of_a_record(start, sign):
    load, generator = office(start), np.random.default_rng(1)
    days = np.arange(len(load)) / 24
    spells = np.interp(days, np.arange(0, 500, 2), generator.normal(0, 2, 250))
    stress = pd.Series(8 + 3 * np.sin(2 * np.pi * (days - 0.4)) + spells, load.index)
    load += 4 * (stress - 6).clip(0) * generator.normal(1, 0.1, len(load))
    settings = Settings(timezone=ZONE, forecast={"capacity": load[:ORIGIN].max()})
    forecaster = Forecaster(settings).fit(History(load, 16 + sign * stress), ORIGIN)

    chances, quantiles = [], []
    for degrees in (0, 5, 10, 15, 25):
        more = stress + degrees * (load.index >= pd.Timestamp("2024-07-24", tz=ZONE))
        forecast = forecaster.forecast(History(load, 16 + sign * more), ORIGIN)
        chances.append(forecast.daily()["exceedance"].dropna().iloc[0])
        quantiles.append(forecast.table[["q0.05", "q0.95"]].max())
    assert (np.maximum.accumulate(chances) - chances).max() < 0.02
    assert chances[-1] > 0.95
    lower, upper = np.transpose(quantiles)
    assert lower[3] > 0.98 * lower[:3].max(), "up to 15 °C more"
    assert (np.diff(upper) > 0).all()
