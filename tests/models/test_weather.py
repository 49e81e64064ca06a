"""The weather beside temperature, from a history to a forecast."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ridgecast import Forecaster, History, InputError, backtest
from ridgecast.models.training.model_file import FORMAT_VERSION
from ridgecast.weather_variables import VARIABLES
from tests.support.histories import (
    NUMBERS,
    at,
    forecasts_of,
    rows_from,
    settings,
    sunny,
    with_weather,
)

OTHERS = [name for name in VARIABLES if name != "temperature"]
JUNE = "2023-06-10", "2023-07-07"
ORIGIN = at("2023-06-20 10:00")


def loss(past):
    return backtest(past, settings(), *JUNE).scores["pinball"]


def forecast_of(past):
    return Forecaster(settings()).fit(past, ORIGIN).forecast(past, ORIGIN)


def nine_weeks():
    """Enough for a model at the origin, where it need not be a good one."""
    return sunny()["2023-04-18":]


def on_forecasts(frame, variables=VARIABLES, **others):
    issues = {f"{name}_forecast": forecasts_of(sunny()[name]) for name in variables}
    return with_weather(frame, *variables, **issues | others)


@pytest.fixture(scope="module")
def without_sun():
    return loss(with_weather(sunny()))


@pytest.mark.parametrize("variable", ["irradiance", "cloud_cover"])
def test_sunshine_cuts_the_loss_where_roofs_have_panels(variable, without_sun):
    assert loss(with_weather(sunny(), variable)) < 0.75 * without_sun


@pytest.mark.parametrize(
    ("variable", "mw"), [("humidity", 9), ("dew_point", 25), ("wind_speed", 12)]
)
def test_the_air_is_learnt_to_change_how_heat_is_felt(variable, mw):
    frame = sunny(solar=0)
    frame[variable] = sunny(seed=2)[variable]
    frame["load"] += mw * (frame[variable] - frame[variable].mean()) * frame["temperature"] / 2
    assert loss(with_weather(frame, variable)) < 0.8 * loss(with_weather(frame))


def test_a_variable_that_does_not_help_costs_under_a_percent():
    frame, elsewhere = sunny(solar=0), sunny(seed=2)
    alone = loss(with_weather(frame))
    for name in OTHERS:
        assert loss(with_weather(frame, **{name: elsewhere[name]})) < 1.01 * alone, name


def test_of_two_variables_that_say_the_same_one_stays(without_sun):
    frame = sunny()
    twin = 100 - frame["irradiance"].shift(-1) / 11
    assert loss(with_weather(frame, "irradiance", cloud_cover=twin)) < 0.75 * without_sun


def test_a_variable_that_begins_late_leaves_the_earlier_days_to_the_other_terms(without_sun):
    frame = sunny()
    result = backtest(
        with_weather(frame, irradiance=frame["irradiance"]["2023-04-20":]), settings(), *JUNE
    )
    assert set(result.table["model"]) == {"adaptive-ridge"}
    assert result.scores["pinball"] < 0.85 * without_sun


def test_sunshine_needs_no_temperature():
    frame = sunny()
    assert loss(History(frame["load"], irradiance=frame["irradiance"])) < loss(frame["load"])


def test_a_logger_may_write_nothing_at_night():
    frame = nine_weeks()
    by_day = frame["irradiance"].where(frame["irradiance"] > 0)
    whole, lit = (
        forecast_of(with_weather(frame, irradiance=each)) for each in (frame["irradiance"], by_day)
    )
    assert not lit.fallbacks
    np.testing.assert_allclose(lit.table["mean"], whole.table["mean"], rtol=0.02)


def around_the_origin(past):
    return backtest(past, settings(), "2023-06-20", "2023-06-22").table


@pytest.fixture(scope="module")
def before():
    return around_the_origin(on_forecasts(nine_weeks()))


@pytest.mark.parametrize("variable", VARIABLES)
def test_no_reading_or_issue_after_the_origin_moves_a_row_labelled_forecast(variable, before):
    frame = nine_weeks()
    frame.loc[frame.index > ORIGIN, variable] *= 0.5
    issues = forecasts_of(sunny()[variable])
    issues.loc[issues["issued"] > ORIGIN, "value"] *= 0.5
    after = around_the_origin(on_forecasts(frame, **{f"{variable}_forecast": issues}))
    known = before["origin"] <= ORIGIN
    assert set(before["weather"]) == {"forecast"}
    pd.testing.assert_frame_equal(before[known][NUMBERS], after[known][NUMBERS], check_exact=True)
    assert not before[~known]["mean"].equals(after[~known]["mean"])


def test_one_observed_variable_makes_the_row_observed():
    frame = nine_weeks()
    forecast = forecast_of(on_forecasts(frame, ["temperature"], wind_speed=frame["wind_speed"]))
    assert set(forecast.table["weather"]) == {"observed"}
    assert any("target day's wind speed is the observed" in note for note in forecast.notes)


def test_a_variable_that_is_missing_tomorrow_leaves_the_others():
    issues = forecasts_of(sunny()["wind_speed"])
    past = on_forecasts(
        nine_weeks(), wind_speed_forecast=issues[issues["time"] < at("2023-06-21 06:00")]
    )
    forecaster = Forecaster(settings()).fit(past, ORIGIN)
    forecast = forecaster.forecast(past, ORIGIN)
    assert forecast.table[["model", "weather"]].iloc[0].tolist() == [
        "fallback-no-weather",
        "forecast",
    ]
    assert list(forecast.weather) == [name for name in VARIABLES if name != "wind_speed"]
    assert "wind speed forecast is missing" in forecast.notes[0]
    assert "2023-06-21 08:00" in forecast.notes[0]
    with pytest.raises(InputError, match="wind speed forecast"):
        forecaster.forecast(past, ORIGIN, strict=True)


@pytest.mark.parametrize(
    "spoil",
    [lambda v: 0.0036 * v, lambda v: np.roll(v, 10), lambda v: v.mask(v > 0.6 * v.max())],
    ids=["megajoules", "another clock", "no midday"],
)
def test_a_forecast_of_irradiance_that_cannot_be_right_counts_as_missing(spoil):
    issues = forecasts_of(sunny()["irradiance"])
    issues = issues[issues["time"].dt.date == (issues["issued"] + pd.Timedelta("1D")).dt.date]
    newest = issues["issued"] == ORIGIN.normalize()
    issues.loc[newest, "value"] = spoil(issues.loc[newest, "value"])
    past = on_forecasts(nine_weeks(), ["temperature", "irradiance"], irradiance_forecast=issues)
    assert forecast_of(past).fallbacks == ["no-weather"]


def test_a_dead_sensor_is_not_learnt_as_the_forecasts_offset():
    frame = nine_weeks()
    sound = forecast_of(on_forecasts(frame, ["temperature", "irradiance"]))
    frame.loc["2023-06-05":"2023-06-18", "irradiance"] = 0.0
    dead = forecast_of(on_forecasts(frame, ["temperature", "irradiance"]))
    assert dead.weather["irradiance"].sum() == pytest.approx(
        sound.weather["irradiance"].sum(), rel=0.1
    )


def test_weather_far_outside_its_past_gets_a_note():
    frame = nine_weeks()
    frame.loc["2023-06-21":, "dew_point"] = -40.0
    assert any("dew point is far" in n for n in forecast_of(with_weather(frame, "dew_point")).notes)


def test_errors_in_the_forecasts_do_not_inflate_the_sun():
    frame = sunny()
    issues = forecasts_of(frame["irradiance"], error=0.15)
    past = on_forecasts(frame, ["temperature", "irradiance"], irradiance_forecast=issues)
    forecaster = Forecaster(settings()).fit(past, ORIGIN)
    sun = pd.concat(forecaster.forecast(past, f"2023-06-{day}").sun for day in range(20, 30, 2))
    assert sun.sum() == pytest.approx(6 * frame["irradiance"].shift(-1)[sun.index].sum(), rel=0.2)


def test_a_saved_model_forecasts_the_backtests_own_rows(tmp_path):
    frame = nine_weeks()
    stations = pd.DataFrame({"town": frame["irradiance"], "hill": sunny(seed=2)["irradiance"]})
    past = on_forecasts(frame, irradiance=stations)
    table = backtest(past, settings(), "2023-06-21", "2023-06-25").table
    Forecaster(settings()).fit(past, ORIGIN).save(tmp_path / "model")
    later = table["origin"].iloc[-1]
    found = Forecaster.load(tmp_path / "model").forecast(past, later).table
    pd.testing.assert_frame_equal(found, rows_from(table, later).drop(columns="actual"), rtol=1e-6)


def test_a_model_serves_without_the_variables_that_are_newer_than_it():
    forecaster = Forecaster(settings()).fit(with_weather(sunny()), ORIGIN)
    before = forecaster.forecast(with_weather(sunny()), ORIGIN)
    after = forecaster.forecast(with_weather(sunny(), "irradiance"), ORIGIN, strict=True)
    pd.testing.assert_frame_equal(after.table, before.table)
    assert "trained without irradiance" in after.notes[-1]


def test_a_model_knows_that_its_wind_has_changed_its_unit():
    frame = nine_weeks()
    forecaster = Forecaster(settings()).fit(with_weather(frame, "wind_speed"), ORIGIN)
    with pytest.raises(InputError, match="wind speed differs"):
        forecaster.forecast(with_weather(frame, wind_speed=frame["wind_speed"] / 3.6), ORIGIN, True)


@pytest.mark.parametrize(("factor", "words"), [(1, "repeat the readings"), (1 / 3.6, "the units")])
def test_forecasts_that_cannot_be_right_get_a_note(factor, words):
    frame = nine_weeks()
    past = on_forecasts(
        frame, ["temperature", "wind_speed"], wind_speed_forecast=factor * frame["wind_speed"]
    )
    assert [note for note in forecast_of(past).notes if words in note and "wind speed" in note]


def test_the_explanation_adds_up_and_tells_what_the_sun_takes_off():
    frame = sunny()
    forecast = forecast_of(with_weather(frame, *OTHERS))
    assert set(VARIABLES) < set(forecast.explanation)
    assert set(VARIABLES) < set(forecast.uncertainty)
    np.testing.assert_allclose(forecast.explanation.sum(axis=1), forecast.table["mean"])
    np.testing.assert_allclose(forecast.uncertainty.prod(axis=1) ** 2, forecast.table["variance"])
    roofs = 6 * frame["irradiance"].shift(-1)[forecast.sun.index]
    assert forecast.sun.sum() == pytest.approx(roofs.sum(), rel=0.2)
    assert not forecast.sun[roofs == 0].any()


def test_the_cooling_of_sunny_heat_does_not_hide_the_roofs():
    frame = sunny(end="2023-08-10")
    sun = frame["irradiance"].shift(-1)
    frame["load"] += 0.8 * sun.ewm(halflife=3).mean() * (frame["temperature"] - 20).clip(0, 8)
    past = with_weather(frame, "irradiance")
    found = Forecaster(settings()).fit(past, "2023-08-01").forecast(past, "2023-08-01").sun
    assert found.sum() == pytest.approx(6 * sun[found.index].sum(), rel=0.3)


def test_a_load_without_solar_shows_no_sun():
    assert forecast_of(with_weather(sunny(solar=0), "irradiance")).sun is None


def test_beyond_all_known_heat_the_load_levels_off_and_the_interval_widens():
    frame = sunny("2022-01-01", "2023-08-10", solar=0)
    forecaster = Forecaster(settings()).fit(with_weather(frame), "2023-08-01")

    def at_three(warmer):
        hot = frame["temperature"] + warmer * (frame.index >= at("2023-08-02"))
        forecast = forecaster.forecast(with_weather(frame, temperature=hot), "2023-08-01")
        np.testing.assert_allclose(forecast.explanation.sum(axis=1), forecast.table["mean"])
        return forecast.table.iloc[15]

    cooler, usual, hot, hotter = map(at_three, (-4, 0, 12, 16))
    assert 0 < hotter["mean"] - hot["mean"] < 0.5 * (usual["mean"] - cooler["mean"])
    assert hotter["variance"] > 4 * usual["variance"]


@pytest.mark.parametrize(
    ("variable", "value"), [("irradiance", 2e6), ("humidity", 700), ("dew_point", 60)]
)
def test_weather_in_another_unit_is_refused(variable, value):
    load = sunny()["load"]
    with pytest.raises(InputError, match=f"no {variable.replace('_', ' ')} in"):
        History(load, **{variable: pd.Series(value, load.index)})


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_model_file_of_each_format_forecasts_as_when_it_was_made(version, tmp_path):
    fixture = Path(__file__).parents[1] / f"fixtures/model-{version}.npz"
    expected = pd.read_csv(fixture.with_suffix(".csv"))
    Forecaster.load(fixture).save(tmp_path / "again")
    for forecaster in map(Forecaster.load, (fixture, tmp_path / "again")):
        table = forecaster.forecast(forecaster.history, forecaster.trained_until, strict=True).table
        assert set(table["weather"]) == {"forecast"}
        # Formats 3 to 5 are blends, whose short members and calibration are always today's.
        of_load, of_variance = (1e-3, 0.03) if version in (3, 4, 5) else (1e-6, 1e-6)
        for name in NUMBERS:
            tolerance = of_variance if name == "variance" else of_load
            np.testing.assert_allclose(table[name], expected[name], rtol=tolerance)


def test_the_sun_takes_off_most_around_noon_on_a_real_grid(real_data):
    table = pd.read_csv(real_data / "benchmarks/nsw_weather.csv.gz")
    table.index = pd.to_datetime(table.pop("time"), utc=True)
    past, origin = History(**table), "2024-11-08"
    sydney = {"timezone": "Australia/Sydney", "holidays": "AU-NSW"}
    assert 11 <= Forecaster(sydney).fit(past, origin).forecast(past, origin).sun.idxmax().hour <= 14
