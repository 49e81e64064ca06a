import numpy as np
import pandas as pd
import pytest

from ridgecast import Forecaster, History, InputError, RidgecastError, backtest, score
from ridgecast.errors import HistoryError
from tests.support.histories import NUMBERS, at, data, history, settings, weather_forecasts

ORIGIN = at("2023-11-14 10:00")


def year():
    return data(end="2023-12-31")


@pytest.fixture(scope="module")
def fitted():
    return Forecaster(settings()).fit(history(year()), ORIGIN)


@pytest.fixture(scope="module")
def usual(fitted):
    return fitted.forecast(history(year()), ORIGIN)


def test_a_forecast_is_the_documented_table(usual):
    table = usual.table
    quantiles = ["q0.05", "q0.1", "q0.25", "q0.5", "q0.75", "q0.9", "q0.95"]
    assert list(table) == [
        "series",
        "origin",
        "time",
        "mean",
        "variance",
        *quantiles,
        "model",
        "weather",
    ]
    assert list(table["time"]) == list(pd.date_range(at("2023-11-15"), periods=24, freq="h"))
    assert (np.diff(table[quantiles]) > 0).all()
    assert set(table["model"] + " " + table["weather"]) == {"adaptive-ridge observed"}
    assert usual.notes[0].startswith("Hindsight")


def test_the_explanation_adds_up_and_the_uncertainty_multiplies_out(usual):
    np.testing.assert_allclose(usual.explanation.sum(axis=1), usual.table["mean"])
    np.testing.assert_allclose(usual.uncertainty.prod(axis=1) ** 2, usual.table["variance"])


def test_colder_weather_is_explained_as_temperature(fitted, usual):
    frame = year()
    frame.loc["2023-11-15", "temperature"] -= 5
    change = (fitted.forecast(history(frame), ORIGIN).explanation - usual.explanation).mean()
    assert change["temperature"] > 0.02 * usual.table["mean"].mean()
    assert abs(change["calendar"]) < 0.01 * change["temperature"]  # the weights move a little


def test_the_temperature_response_is_lowest_in_mild_weather(fitted):
    noon = fitted.temperature_response().query("hour == 12").set_index("temperature")["effect"]
    assert 12 <= noon.idxmin() <= 22


@pytest.mark.parametrize(("day", "hours"), [("2023-03-25", 23), ("2023-10-28", 25)])
def test_days_of_a_clock_change_have_their_own_hours(day, hours):
    past = history(data(end="2023-10-31")[pd.Timestamp(day, tz="UTC") - pd.Timedelta(days=70) :])
    table = Forecaster(settings()).fit(past, day).forecast(past, day).table
    assert len(table) == table["time"].nunique() == hours
    assert table[NUMBERS].notna().all().all()


@pytest.fixture(scope="module")
def since_august():
    return Forecaster(settings()).fit(history(year()["2023-08-01":]), "2023-11-01")


@pytest.mark.parametrize(
    ("column", "since", "label", "weather"),
    [
        ("temperature", "2023-11-15 18:00", "fallback-no-weather", "none"),
        ("temperature", "2023-11-13", "fallback-no-weather", "none"),
        ("load", "2023-11-09", "fallback-late-load", "observed"),
    ],
)
def test_missing_data_gives_a_labelled_and_wider_forecast(
    since_august, column, since, label, weather
):
    frame = year()["2023-08-01":]
    whole = since_august.forecast(history(frame), ORIGIN)
    frame.loc[since:, column] = np.nan
    result = since_august.forecast(history(frame), ORIGIN)
    assert set(result.table["model"]) == {label}
    assert result.fallbacks == [label.removeprefix("fallback-")]
    assert not whole.fallbacks
    assert set(result.table["weather"]) == {weather}
    assert result.table["variance"].mean() > 1.1 * whole.table["variance"].mean()
    assert result.notes[0].startswith("Fallback")
    with pytest.raises(HistoryError, match="Strict mode"):
        since_august.forecast(history(frame), ORIGIN, strict=True)


def test_an_early_origin_uses_no_load_after_it(since_august):
    early, frame = at("2023-11-15 07:30"), year()["2023-08-01":]
    before = since_august.forecast(history(frame), early).table
    frame.loc[at("2023-11-15 07:00") :, "load"] *= 2
    pd.testing.assert_frame_equal(since_august.forecast(history(frame), early).table, before)
    assert set(before["model"]) == {"fallback-early-origin"}


def test_a_late_origin_takes_a_newer_weather_forecast_and_drops_past_hours():
    forecasts = weather_forecasts(data()["temperature"], hour=12)
    past = history(temperature_forecast=forecasts)
    forecaster = Forecaster(settings(days=[0, 1])).fit(past, "2023-04-20")
    on_time, late = (forecaster.forecast(past, f"2023-04-20T{hour}") for hour in ("10:00", "13:30"))
    assert late.table["time"].iloc[0] == at("2023-04-20 14:00")
    assert late.temperature.iloc[-1] != on_time.temperature.iloc[-1]


def test_a_first_weather_forecast_says_what_its_intervals_assume(usual):
    forecasts = weather_forecasts(year()["temperature"]["2023-11-14":], error=0)
    past = history(year(), temperature_forecast=forecasts)
    result = Forecaster(settings()).fit(past, ORIGIN).forecast(past, ORIGIN)
    assert set(result.table["weather"]) == {"forecast"}
    assert "Fewer than 28 past days" in result.notes[0]
    assert result.table["variance"].mean() > 1.1 * usual.table["variance"].mean()


@pytest.mark.parametrize("degrees", [-45, 58])
def test_unheard_of_temperatures_widen_the_intervals_with_a_warning(fitted, usual, degrees):
    frame = year()
    frame.loc["2023-11-15":"2023-11-16", "temperature"] = degrees
    result = fitted.forecast(history(frame), ORIGIN)
    assert np.isfinite(result.table[NUMBERS]).all().all()
    assert (result.table["variance"] > 4 * usual.table["variance"]).all()
    assert any(note.startswith("Extrapolation") for note in result.notes)


def test_extreme_quantiles_say_what_they_assume():
    forecaster = Forecaster(settings(quantiles=[0.005, 0.995])).fit(history(), "2023-04-20")
    assert "Student-t" in forecaster.forecast(history(), "2023-04-20").notes[-1]


def test_only_the_data_since_the_fit_is_needed(fitted):
    later = at("2023-11-20 10:00")
    whole = fitted.forecast(history(year()), later).table
    pd.testing.assert_frame_equal(
        fitted.forecast(history(year()["2023-11-14":]), later).table, whole
    )


def test_a_model_keeps_no_load_from_after_its_origin(fitted):
    assert fitted.history.load.index[-1] == at("2023-11-14 09:00")
    assert fitted.validation["time"].max() < ORIGIN
    assert score(fitted.validation)["count"] > 4000


@pytest.mark.parametrize("factor", [1e-6, 1e3])
def test_the_unit_of_the_load_does_not_matter(factor):
    plain, scaled = (
        backtest(history(load=data()["load"] * by), settings(), "2023-04-20", "2023-04-22").table
        for by in (1, factor)
    )
    np.testing.assert_allclose(scaled["q0.95"] / factor, plain["q0.95"], rtol=1e-6)


@pytest.mark.parametrize("level", [0.0, 250.0])
@pytest.mark.parametrize("name", ["adaptive-ridge", "naive"])
def test_a_constant_load_is_forecast_as_itself(level, name):
    past = history(load=data()["load"] * 0 + level)
    table = backtest(past, settings({"name": name}), "2023-04-20", "2023-04-22").table
    np.testing.assert_allclose(table[["mean", "q0.05", "q0.95"]], level, atol=0.01)
    assert (table["variance"] > 0).all()


def test_a_load_that_is_zero_every_night_is_forecast():
    load = data()["load"]
    past = history(load=load.where(load.index.hour.isin(range(7, 19)), 0))
    table = backtest(past, settings(), "2023-04-20", "2023-04-26").table
    assert table.loc[table["time"].dt.hour == 2, "q0.95"].abs().max() < 0.01 * load.mean()


@pytest.mark.parametrize(
    ("as_of", "message"),
    [
        ("2024-03-01", "the load ends at 2024-01-01 00:00"),
        ("2023-11-13", "has seen data up to"),
        ("tomorrow", "is not an origin"),
        ("2024-03-31T02:30", "skips or repeats"),
    ],
)
def test_an_unusable_origin_is_refused(fitted, as_of, message):
    with pytest.raises(InputError, match=message):
        fitted.forecast(history(year()), as_of)


@pytest.mark.parametrize("as_of", ["2022-06-01", "2023-01-01T00:00", "2023-01-01"])
def test_an_origin_before_the_data_is_too_little_history(as_of):
    with pytest.raises(HistoryError, match="too little history"):
        Forecaster(settings()).fit(history(), as_of)


def test_an_empty_history_and_an_unfitted_model_are_refused():
    with pytest.raises(HistoryError, match="no load"):
        Forecaster(settings()).fit(History(data()["load"] * np.nan), ORIGIN)
    with pytest.raises(RidgecastError, match="not fitted"):
        Forecaster(settings()).forecast(history())
