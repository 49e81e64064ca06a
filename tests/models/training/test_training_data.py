"""A model serves only the data that it was trained on."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from ridgecast import Forecaster, History, InputError
from ridgecast.models.training.training_data import has_filled_in
from tests.support.histories import EVENING, at, data, history, settings, weather_forecasts

FIT, ORIGIN = "2023-04-10", "2023-04-22"
LOAD, TEMPERATURE = data()["load"], data()["temperature"]
PRICE = np.sin(TEMPERATURE) * (TEMPERATURE.index.day < 5)


def whole(**changes):
    parts = {"temperature_forecast": weather_forecasts(TEMPERATURE), "inputs": {"price": PRICE}}
    return history(**parts | changes)


@pytest.fixture(scope="module")
def fitted():
    return Forecaster(settings()).fit(whole(), FIT)


@pytest.fixture(scope="module")
def for_evenings():
    return Forecaster(settings(**EVENING)).fit(whole(), FIT)


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"load": LOAD * 4}, "load"),
        ({"load": LOAD * 1.04}, "load"),
        ({"load": LOAD.shift(1)}, "load"),
        ({"load": LOAD.where(LOAD.index < at("2023-02-10"), LOAD * 1.3)}, "load"),
        ({"load": data(step="15min")["load"] / 2}, "load"),
        ({"temperature": TEMPERATURE.rename("harbour") + 4}, "temperature"),
        (
            {"temperature_forecast": weather_forecasts(TEMPERATURE, offset=9)},
            "temperature forecast",
        ),
        ({"inputs": {"price": PRICE * 100}}, "input 'price'"),
    ],
)
def test_other_data_gets_a_model_of_its_own_and_a_label(for_evenings, changes, named):
    given = whole(**changes)
    forecast = for_evenings.forecast(given, ORIGIN)
    own = Forecaster(settings(**EVENING)).fit(given, ORIGIN).forecast(given, ORIGIN)

    pd.testing.assert_series_equal(forecast.table["mean"], own.table["mean"])
    assert set(forecast.table["model"]) == {"fallback-no-model"}
    assert f"the {named} differs" in forecast.notes[0]
    with pytest.raises(InputError, match=f"the {named} differs"):
        for_evenings.forecast(given, ORIGIN, strict=True)
    with pytest.raises(InputError, match=f"the {named} differs"):
        for_evenings.replay(given, "2023-04-20", "2023-04-21")


@pytest.mark.parametrize(
    ("since", "factor"), [("2023-04-08", 3), ("2023-04-10 10:00", 1.3), ("2023-04-15", 0.5)]
)
def test_a_few_days_of_another_series_are_refused(fitted, since, factor):
    with pytest.raises(InputError, match="another series"):
        fitted.forecast(whole(load=LOAD[at(since) :] * factor), ORIGIN)


@pytest.mark.parametrize(
    "changes",
    [
        {"load": LOAD * 1.005},
        {"load": LOAD["2023-04-10 10:00":]},
        {"load": LOAD["2023-04-15":]},
        {"inputs": {"price": PRICE.mask(PRICE.index.date == date(2023, 4, 8), 1)}},
        {"load": LOAD["2023-04-08":] * 1.03},
        {"load": LOAD.resample("15min").ffill()},
        {"temperature": TEMPERATURE["2023-04-10":].rename("harbour")},
        {"inputs": {"price:north": PRICE}},
    ],
)
def test_a_revision_another_step_or_another_name_is_the_same_data(fitted, changes):
    forecast = fitted.forecast(whole(**changes), ORIGIN, strict=True)
    assert not [note for note in forecast.notes if "differs" in note or "silent" in note]


def test_a_rewritten_week_is_named_and_the_model_stays(fitted):
    load = LOAD.copy()
    load["2023-02-06":"2023-02-12"] *= 1.5
    forecast = fitted.forecast(whole(load=load), ORIGIN, strict=True)

    pd.testing.assert_frame_equal(forecast.table, fitted.forecast(whole(), ORIGIN).table)
    assert "from 2023-02-06 to 2023-02-12" in forecast.notes[-1]


def test_a_rewritten_stretch_of_an_input_is_named(fitted):
    given = whole(inputs={"price": PRICE.mask(PRICE.index.month == 2, PRICE / 10)})
    assert "the input 'price' differs" in fitted.forecast(given, ORIGIN).notes[-1]


def test_an_input_far_outside_its_training_is_not_used(fitted):
    forecast = fitted.forecast(
        whole(inputs={"price": PRICE.mask(PRICE.index > at(ORIGIN), -99)}), ORIGIN
    )
    assert forecast.fallbacks == ["no-inputs"]
    assert "far outside its training" in forecast.notes[0]


@pytest.mark.parametrize("inputs", [None, {"other": TEMPERATURE}])
@pytest.mark.parametrize("origin", [FIT, ORIGIN])
def test_an_input_that_has_gone_is_named_with_its_first_hour(fitted, origin, inputs):
    given = whole(inputs=inputs)
    first = f"{pd.Timestamp(origin) + pd.Timedelta(days=1):%Y-%m-%d} 00:00"
    assert fitted.forecast(given, origin).fallbacks == ["no-inputs"]
    with pytest.raises(InputError, match=f"'price' is missing .first missing: {first}"):
        fitted.forecast(given, origin, strict=True)


def test_a_station_that_has_gone_is_named():
    stations = pd.DataFrame({"town": TEMPERATURE + 3, "hill": TEMPERATURE - 3})
    model = Forecaster(settings()).fit(History(LOAD, stations), FIT)
    forecast = model.forecast(History(LOAD[FIT:], stations[FIT:][["town"]]), ORIGIN)

    assert "'hill' has gone silent" in forecast.notes[0]
    both = model.forecast(History(LOAD, stations), ORIGIN)
    np.testing.assert_allclose(forecast.table["mean"], both.table["mean"], rtol=1e-3)


def test_a_holiday_that_has_been_renamed_keeps_its_effect(tmp_path):
    frame = data("2021-01-01", "2023-05-05")
    frame.loc[(frame.index.month == 5) & (frame.index.day == 1), "load"] *= 0.7
    model = Forecaster(settings()).fit(history(frame), "2023-04-30")
    expected = model.forecast(history(frame), "2023-04-30").table["mean"]
    (fit,) = model._fitted.fits.values()
    fit.names[:] = [name.replace("holiday: ", "holiday: old name of ") for name in fit.names]
    model.save(tmp_path / "model")

    found = Forecaster.load(tmp_path / "model").forecast(history(frame), "2023-04-30")
    np.testing.assert_allclose(found.table["mean"], expected, rtol=1e-6)
    assert found.notes[-1].startswith("The calendar has changed")


@pytest.mark.parametrize(
    ("first", "since", "expected"),
    [
        ("2023-03-20", "2020-01-01", True),
        ("2023-03-20", "2023-03-20", False),  # what came is older than the model's window
        (LOAD.index[0] + pd.Timedelta(days=5), "2020-01-01", False),
    ],
)
def test_much_load_that_came_late_is_noticed_and_newer_load_is_not(first, since, expected):
    trained = History(LOAD[first:].loc[:FIT])
    assert has_filled_in(History(LOAD), trained, at(since)) == expected
