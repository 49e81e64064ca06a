"""What-ifs on made-up load whose response is known."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

from ridgecast import Forecaster, History, InputError, Portfolio, Settings
from tests.support.histories import NUMBERS, ZONE, at, settings, sunny, weather_forecasts

FIT, ORIGIN = at("2023-07-03 10:00"), at("2023-07-05 10:00")
# In MW: the effect of one °C, of one W/m², and of one unit of the price.
PER_DEGREE, PER_WATT, PER_PRICE = 2.0, -0.02, -0.5
ORDINARY = "adaptive-ridge"


@cache
def frame():
    data, generator = sunny(), np.random.default_rng(0)
    days = pd.factorize(data.index.date)[0]
    data["price"] = generator.normal(50, 10, days[-1] + 1)[days]
    data["steady"], data["fixed"] = 50 + generator.normal(0, 0.01, len(data)), 7.0
    data["shift"] = np.where(days % 3, "early", "late")
    data["load"] = 100 + PER_DEGREE * data["temperature"] + PER_PRICE * data["price"]
    data["load"] += PER_WATT * data["irradiance"].shift(-1).fillna(0)
    data["load"] += generator.normal(0, 1, len(data))
    return data


@cache
def full():
    """A history with biased weather forecasts, inputs and a good vendor, and its forecaster."""
    data = frame()
    history = History(
        data["load"],
        data["temperature"],
        weather_forecasts(data["temperature"], error=0.3, offset=2),
        data[["price", "steady", "fixed", "shift"]],
        irradiance=data["irradiance"],
        load_forecasts={"vendor": weather_forecasts(data["load"], error=0.3)},
    )
    return history, Forecaster(settings()).fit(history, FIT)


@cache
def forecast(*changes):
    history, forecaster = full()
    return forecaster.forecast(history, ORIGIN, what_if=changes or None)


def effect(*changes):
    return (forecast(*changes).table["mean"] - forecast().table["mean"]).to_numpy()


def has_note(result, words):
    return any(words in note for note in result.notes)


def test_no_change_gives_the_plain_forecast_exactly_and_leaves_no_trace():
    history, forecaster = full()
    same, plain = forecast("temperature=+0", "irradiance=x1", "price=-0%"), forecast()
    forecast("temperature=+3")

    assert same.table[NUMBERS].equals(plain.table[NUMBERS])
    assert same.daily().equals(plain.daily())
    assert same.notes == plain.notes
    assert forecaster.forecast(history, ORIGIN).table.equals(plain.table)


def test_the_whole_effect_comes_through_past_a_vendor_and_the_correction():
    colder, plain = forecast("temperature=-3"), forecast()

    assert plain.weights["vendor"].mean() > 0.5
    assert (colder.temperature - plain.temperature).to_numpy() == pytest.approx(-3)
    assert effect("temperature=-3").mean() == pytest.approx(-3 * PER_DEGREE, rel=0.15)
    assert effect("price=+10").mean() == pytest.approx(10 * PER_PRICE, rel=0.15)
    halved = -PER_WATT * plain.weather["irradiance"].mean() / 2
    assert effect("irradiance=x0.5").mean() == pytest.approx(halved, rel=0.15)
    assert set(colder.table["model"]) == {f"{ORDINARY} (what-if temperature=-3)"}
    assert colder.notes == plain.notes


def test_the_errors_that_calibrate_it_are_the_plain_forecasts():
    [changed], [plain] = forecast("temperature=-3", "price=+10")._days, forecast()._days
    np.testing.assert_array_equal(changed.past().errors, plain.past().errors)


def test_a_large_shift_is_noted_and_is_not_screened_as_a_fault():
    hot = forecast("temperature=+20")  # As a weather forecast, this would be taken for °F.

    assert (hot.temperature - forecast().temperature).to_numpy() == pytest.approx(20)
    assert has_note(hot, "takes the temperature outside")
    assert (hot.table["variance"] > forecast().table["variance"]).all()


def test_sunshine_is_never_negative_and_never_at_night():
    plain, darker, brighter = forecast(), forecast("irradiance=-500"), forecast("irradiance=+99")
    is_night = plain.weather["irradiance"] == 0

    assert darker.weather["irradiance"].min() == 0
    assert has_note(darker, "the irradiance stops at 0 W/m²")
    assert is_night.any()
    assert (brighter.weather["irradiance"][is_night] == 0).all()


def test_the_air_keeps_to_its_limits_and_a_young_series_says_it_is_unsure():
    data = frame()["2023-06-20":]
    weather = {name: data[name] for name in ("temperature", "humidity", "dew_point")}
    history = History(data["load"], **weather)
    forecaster = Forecaster(settings()).fit(history, ORIGIN)
    damp = forecaster.forecast(history, ORIGIN, what_if=["humidity=+60", "temperature=-10"])

    assert damp.weather["humidity"].max() == 100
    assert (damp.weather["dew_point"] <= damp.temperature + 1e-9).all()
    for words in ("stops at 100 %", "held down", "under eight weeks", "also goes by the dew point"):
        assert has_note(damp, words)
    assert damp.table["model"][0].startswith("fallback-new-series (what-if humidity=+60, ")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ("temprature=+3", "Did you mean 'temperature'"),
        ("wind_speed=+3", "does not use the wind speed"),
        ("shift=+1", "is a category"),
        ("shift=late=+1", "is a category"),
        ("fixed=+1", "has always been 7"),
        ("steady=+5", "has only varied from"),
    ],
)
def test_a_change_that_cannot_reach_the_model_is_an_error(change, cause):
    with pytest.raises(InputError, match=cause):
        forecast(change)


def test_without_weather_for_the_day_there_is_no_silent_zero():
    data = frame()["2023-06-15":]
    history = History(data["load"], data["temperature"][: at("2023-07-06 23:00")])
    forecaster = Forecaster(settings(days=[1, 2])).fit(history, ORIGIN)
    partly = forecaster.forecast(history, ORIGIN, what_if="temperature=+3")

    endings = [label.partition(" ")[2] for label in partly.table["model"].unique()]
    assert endings == ["(what-if temperature=+3)", "(what-if without effect)"]
    assert has_note(partly, "temperature=+3 has no effect")
    blind = replace(history, temperature=data["temperature"][:ORIGIN])
    with pytest.raises(InputError, match=r"\[temperature_forecast\]"):
        Forecaster(settings()).fit(blind, ORIGIN).forecast(blind, ORIGIN, what_if="temperature=+3")


def test_an_effect_that_is_learnt_without_readings_is_said_to_be_too_small():
    data = frame()["2023-06-25":]
    history = History(data["load"], temperature_forecast=weather_forecasts(data["temperature"]))
    forecaster = Forecaster(settings()).fit(history, ORIGIN)

    assert has_note(forecaster.forecast(history, ORIGIN, what_if="temperature=-1"), "too small")


def test_a_later_origin_is_revised_as_the_plain_one_and_changed_from_then_on():
    data, origin = frame()["2023-04-15":], at("2023-07-05 19:00")
    history = History(data["load"], data["temperature"], inputs=data[["price"]])
    hours = settings({"blend": False}, days=[0], issue_time=["16:00", "19:00"])
    forecaster = Forecaster(hours).fit(history, FIT + pd.Timedelta(hours=6))
    plain, same, colder = (
        forecaster.forecast(history, origin, what_if=change).table
        for change in (None, "temperature=+0", "temperature=-3")
    )

    assert same[NUMBERS].equals(plain[NUMBERS])
    assert (colder["mean"] < plain["mean"] - PER_DEGREE).all()


def test_a_total_adds_the_effects_of_the_parts_that_respond():
    data = frame()["2023-06-15":]
    histories = {
        "a": History(data["load"], data["temperature"], name="a"),
        "deaf": History(data["load"] / 2 + 9, name="deaf"),
    }
    twice = {"new": {"like": "a"}}
    portfolio = Portfolio(Settings(timezone=ZONE, totals={"all": "*"}, series=twice))
    plain = portfolio.fit(histories, ORIGIN).forecast(histories, ORIGIN)
    colder = portfolio.forecast(histories, ORIGIN, what_if="temperature=-3")
    effects = (colder.table["mean"] - plain.table["mean"]).groupby(plain.table["series"]).mean()

    assert effects["a"] < -1
    assert (effects["deaf"], effects["new"]) == (0, pytest.approx(effects["a"]))
    assert effects["all"] == pytest.approx(2 * effects["a"])
    assert colder.table["model"].str.contains("(what-if ", regex=False).all()
    assert has_note(colder, "deaf: What-if: temperature=-3 has no effect")
    with pytest.raises(InputError, match="does not use the humidity"):
        portfolio.forecast(histories, ORIGIN, what_if="humidity=+3")


def test_heat_makes_a_peak_day_likelier():
    data = sunny("2022-05-01", solar=0)
    history = History(data["load"], data["temperature"])
    rules = Settings(
        timezone=ZONE,
        model={"blend": False},
        peaks={"monthly": {"per": "month"}},
    )
    forecaster = Forecaster(rules).fit(history, "2023-06-27")
    plain, hot = (
        forecaster.forecast(history, "2023-06-27", what_if=change).daily()["peak_day_monthly"][0]
        for change in (None, "temperature=+6")
    )
    assert hot > plain + 0.2
