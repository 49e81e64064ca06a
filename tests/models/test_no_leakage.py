"""Nothing that comes after an origin may move its forecast."""

import numpy as np
import pandas as pd
import pytest

from ridgecast import Forecaster, Settings, backtest
from tests.support.histories import (
    NUMBERS,
    at,
    data,
    history,
    rows_from,
    settings,
    weather_forecasts,
)


def recent(step="1h"):
    """Little more than the eight weeks that the first origin needs."""
    return data(step=step)["2023-01-15":]


def scrambled(values, since):
    noise = np.random.default_rng(0).uniform(0.3, 1.4, len(values))
    return values.where(values.index < since, values * noise)


def backtested(past, config):
    return backtest(past, config, "2023-03-20", "2023-04-05").table


def assert_unmoved(clean, changed, config, origin):
    assert_same_until(origin, backtested(clean, config), backtested(changed, config))


def assert_same_until(origin, before, after):
    known = before["origin"] <= origin
    assert (before["origin"] == origin).any()
    pd.testing.assert_frame_equal(before[known][NUMBERS], after[known][NUMBERS], check_exact=True)
    assert not np.allclose(before[~known]["mean"], after[~known]["mean"])


@pytest.mark.parametrize(
    ("config", "origin", "step"),
    [
        (settings(), "2023-03-22 10:00", "1h"),
        (settings({"refit_days": 1}), "2023-03-22 10:00", "1h"),
        (settings(days=[0, 2], issue_time="14:20", step="30min"), "2023-03-22 14:20", "15min"),
        # The clocks go forward on 26 March, within these delays.
        (settings(load_delay="12h"), "2023-03-26 10:00", "1h"),
        (settings({"refit_days": 7}, load_delay="10h"), "2023-03-26 10:00", "1h"),
        (settings(issue_time=["06:00", "15:00"], days=[0, 1]), "2023-03-22 15:00", "1h"),
        (settings({"name": "naive"}, days=[7]), "2023-03-22 10:00", "1h"),
        (settings({"name": "vanilla", "refit_days": 3}), "2023-03-22 10:00", "1h"),
    ],
)
def test_load_after_the_origin_changes_nothing(config, origin, step):
    frame, origin = recent(step), at(origin)
    frame.loc[origin - pd.Timedelta(days=3) : origin - pd.Timedelta(hours=60), "load"] = np.nan
    first_unknown = (origin - config.forecast.load_delay).floor(step)
    changed = history(frame, load=scrambled(frame["load"], first_unknown))
    assert_unmoved(history(frame), changed, config, origin)


@pytest.mark.parametrize("earlier", [[["2023-02-06", "2023-02-12"]], []], ids=["seen", "unseen"])
def test_around_the_users_periods_later_load_changes_nothing(earlier):
    calendar = {
        "periods": {"shutdown": [*earlier, ["2023-03-22", "2023-03-27"]]},
        "ignore": [["2023-03-01", "2023-03-19"]],
    }
    config = Settings(**dict(settings({"refit_days": 6})) | {"calendar": calendar})
    before = backtested(history(), config)
    for origin in map(at, ["2023-03-21 10:00", "2023-03-24 10:00", "2023-03-28 10:00"]):
        changed = history(load=scrambled(data()["load"], origin))
        assert_same_until(origin, before, backtested(changed, config))


@pytest.mark.parametrize("every", [1, 3])
@pytest.mark.parametrize("last_issue", ["2023-12-31", "2023-03-10"])
def test_with_forecasts_later_readings_and_issues_change_nothing(every, last_issue):
    readings, origin = data()["temperature"], at("2023-03-22 10:00")
    forecasts = weather_forecasts(readings)
    forecasts = forecasts[forecasts["issued"] < at(last_issue)]
    revised = forecasts.assign(value=forecasts["value"] + 5 * (forecasts["issued"] > origin))
    readings = readings[::every]
    clean = history(temperature=readings, temperature_forecast=forecasts)
    later = scrambled(readings, origin + pd.Timedelta(seconds=1))
    assert_unmoved(
        clean, history(temperature=later, temperature_forecast=revised), settings(), origin
    )


@pytest.mark.parametrize("issue_time", ["15:00", ["06:00", "15:00"]])
@pytest.mark.parametrize("first_issue", ["2023-03-21 10:00", "2023-03-22"])
def test_on_the_first_days_of_forecasts_later_readings_change_nothing(issue_time, first_issue):
    readings, origin = recent()["temperature"], at("2023-03-22 15:00")
    forecasts = pd.concat(weather_forecasts(readings, hour=hour) for hour in (0, 12))
    forecasts = forecasts[forecasts["issued"] >= at(first_issue)]
    clean, changed = (
        history(recent(), temperature=each, temperature_forecast=forecasts)
        for each in (readings, readings + 8 * (readings.index > origin))
    )
    config = settings({"blend": False}, issue_time=issue_time, days=[1, 2])
    assert_unmoved(clean, changed, config, origin)


@pytest.mark.parametrize(
    ("config", "with_forecasts"),
    [
        (settings(), False),
        (settings(days=[0], issue_time="06:30", load_delay="1h"), True),
        (settings({"window_days": 60, "refit_days": 10}, days=[3]), False),
        (settings({"name": "naive"}), False),
    ],
)
def test_a_trained_model_forecasts_the_backtests_own_rows(config, with_forecasts, tmp_path):
    frame = recent()
    frame.loc["2023-04-08 04:00":"2023-04-08 12:00", "load"] = np.nan
    forecasts = weather_forecasts(frame["temperature"]) if with_forecasts else None
    past = history(frame, temperature_forecast=forecasts)
    table = backtest(past, config, "2023-04-05", "2023-04-14").table
    origins = table["origin"].unique()
    fitted = Forecaster(config).fit(past, origins[0])
    fitted.save(tmp_path / "model")
    saved = Forecaster.load(tmp_path / "model")
    assert "fallback-late-load" in set(table["model"])
    for origin in origins:
        known = history(frame, load=frame["load"][:origin][:-1], temperature_forecast=forecasts)
        expected = rows_from(table, origin).drop(columns="actual")
        pd.testing.assert_frame_equal(fitted.forecast(known, origin).table, expected, rtol=1e-8)
    # The file rounds the model a little.
    for forecaster, tolerance in ((fitted, 1e-8), (saved, 1e-6)):
        replayed = forecaster.replay(past, "2023-04-05", "2023-04-14")
        pd.testing.assert_frame_equal(replayed, table, rtol=tolerance)
