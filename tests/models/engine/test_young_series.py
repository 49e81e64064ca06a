"""A series is forecast from its first day of load, and grows into the full model."""

import numpy as np
import pandas as pd
import pytest

from ridgecast import Forecaster, History, backtest
from ridgecast.errors import NoLoadYetError
from tests.support.histories import NUMBERS, at, data, history, rows_from, settings


@pytest.fixture(scope="module")
def growing():
    return backtest(history(), settings(), "2023-01-03", "2023-03-31").table.set_index(
        "time", drop=False
    )


def test_it_is_labelled_until_it_has_eight_weeks(growing):
    assert set(growing.loc[:"2023-02-25", "model"]) == {"fallback-new-series"}
    assert set(growing.loc["2023-02-26":, "model"]) == {"adaptive-ridge"}
    assert set(growing["weather"]) == {"observed"}


def test_it_grows_without_a_jump(growing):
    before, after = growing.loc["2023-02-19":"2023-02-25"], growing.loc["2023-02-26":"2023-03-04"]
    assert 0.6 < (after["variance"].mean() / before["variance"].mean()) ** 0.5 < 1.4
    errors = (growing["mean"] / growing["actual"] - 1).abs()
    assert errors["2023-01-10":"2023-02-25"].mean() < 0.03
    assert errors["2023-02-26":].mean() < 0.02
    assert 0.85 < growing["actual"].between(growing["q0.05"], growing["q0.95"]).mean() < 0.98


def test_the_weather_helps_from_the_first_weeks():
    with_weather, without = (
        backtest(past, settings(), "2023-01-10", "2023-01-28").scores["pinball"]
        for past in (history(), History(data()["load"]))
    )
    assert with_weather < 0.9 * without


@pytest.mark.parametrize("name", ["adaptive-ridge", "naive"])
@pytest.mark.parametrize("step", ["1h", "15min"])
def test_a_day_of_load_is_enough_and_less_is_not(name, step):
    frame, own = data(end="2023-01-20", step=step), settings({"name": name}, step=step)
    past = history(frame["2023-01-10 10:00":])
    forecast = Forecaster(own).fit(past, "2023-01-11").forecast(past, "2023-01-11")
    actual = past.load[forecast.table["time"]].to_numpy()
    assert np.abs(forecast.table["mean"] / actual - 1).mean() < 0.08
    assert forecast.fallbacks == ["new-series"]
    np.testing.assert_allclose(forecast.explanation.sum(axis=1), forecast.table["mean"])
    with pytest.raises(NoLoadYetError, match="less than a day"):
        Forecaster(own).fit(history(frame["2023-01-10 12:00":]), "2023-01-11")


def test_a_model_of_three_days_serves_as_a_backtest_would_without_seeing_ahead(tmp_path):
    frame = data()
    frame.loc[at("2023-01-05 03:00"), "load"] *= 100
    frame.loc["2023-01-09":"2023-01-10", "load"] *= 10
    own = settings({"refit_days": 365})
    table = backtest(history(frame), own, "2023-01-05", "2023-03-05").table
    Forecaster(own).fit(history(frame), "2023-01-04").save(tmp_path / "model")
    model = Forecaster.load(tmp_path / "model")
    for day in ("01-04", "01-06", "01-10", "01-13", "02-10", "03-03"):
        origin = at(f"2023-{day} 10:00")
        known = history(frame, load=frame["load"][frame.index < origin])
        live, tested = model.forecast(known, origin).table, rows_from(table, origin)
        np.testing.assert_allclose(live[NUMBERS], tested[NUMBERS], rtol=1e-4, err_msg=day)
        pd.testing.assert_series_equal(live["model"], tested["model"])
    assert rows_from(table, at("2023-01-06 10:00"))["mean"].max() < 1.3 * data()["load"].max()
