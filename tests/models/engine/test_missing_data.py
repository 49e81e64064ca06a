"""Data that is short or full of holes costs no more than it must, and is named."""

import numpy as np
import pandas as pd
import pytest

from ridgecast import Forecaster, InputError, backtest
from tests.support.histories import at, data, history, settings, weather_forecasts

ORIGIN = "2023-04-20"


def forecast(past, **options):
    return Forecaster(settings()).fit(past, ORIGIN).forecast(past, ORIGIN, **options)


def test_a_young_input_is_learnt_without_losing_the_days_before_it():
    frame = data(end="2023-12-31")
    days = np.random.default_rng(0).normal(80, 20, 366)
    price = pd.Series(days[frame.index.day_of_year], frame.index)

    def loss(effect, inputs):
        past = history(frame, load=frame["load"] + effect * price, inputs=inputs)
        return backtest(past, settings(), "2023-11-01", "2023-11-28").scores["pinball"]

    young = {"price": price["2023-09-10":]}
    assert loss(0, young) < 1.03 * loss(0, None)
    assert loss(100, young) < 0.6 * loss(100, None)


def test_an_input_that_is_too_young_is_named():
    with pytest.raises(InputError, match="'price' has fewer than 45 whole days"):
        forecast(history(inputs={"price": data()["temperature"]["2023-04-01":]}), strict=True)


@pytest.mark.parametrize(
    ("column", "since", "first"),
    [("load", "2023-04-20 06:00", "06:00"), ("temperature", "2023-04-21 12:00", "14:00")],
)
def test_a_fallback_names_the_first_hour_that_is_missing(column, since, first):
    frame = data()
    frame.loc[at(since) :, column] = np.nan  # a reading is held for three hours
    assert f"first missing: {since[:10]} {first}" in forecast(history(frame)).notes[0]


def test_recent_weeks_that_are_mostly_blank_are_mentioned():
    load = data()["load"]
    recent = load["2023-04-06":"2023-04-20 08:00"].index
    load[recent[np.arange(len(recent)) % 5 > 0]] = np.nan
    assert forecast(history(load=load)).notes[0].startswith("Much of the load")


def test_temperature_for_few_of_the_days_is_mentioned():
    short = history(temperature=data()["temperature"]["2023-03-01":])
    assert forecast(short).notes[-1].startswith("Most days of load have no temperature")


@pytest.mark.parametrize("stored_since", ["2023-04-20", "2023-03-15"])
def test_the_validation_is_whole_however_few_forecasts_are_stored(stored_since):
    forecasts = weather_forecasts(data()["temperature"][stored_since:])
    without, beside = (
        Forecaster(settings()).fit(history(temperature_forecast=each), ORIGIN).validation
        for each in (None, forecasts)
    )
    assert len(beside) == len(without)
    assert list(beside["weather"] == "forecast") == list(beside["origin"] > at(stored_since))


def test_a_category_that_training_never_saw_is_as_unsure_as_a_missing_one():
    frame = data()
    mode = pd.Series(np.random.default_rng(0).choice(["a", "b"], 400)[frame.index.day_of_year])
    mode = mode.set_axis(frame.index)
    load = frame["load"] + 8000 * (mode == "b")
    unseen, missing = (
        Forecaster(settings()).fit(past, "2023-04-19").forecast(past, "2023-04-19").table
        for value in ("c", None)
        for past in [
            history(load=load, inputs=mode.mask(mode.index >= "2023-04-20", value).to_frame("mode"))
        ]
    )
    assert set(unseen["model"]) == {"fallback-no-inputs"}
    np.testing.assert_allclose(unseen["variance"], missing["variance"], rtol=1e-6)
