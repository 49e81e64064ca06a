import numpy as np
import pytest

from ridgecast import Forecaster
from tests.support.histories import data, history, settings


def forecast_with(**keys):
    past = history(data(step="30min"))
    return (
        Forecaster(settings(step="30min", **keys))
        .fit(past, "2023-04-18")
        .forecast(past, "2023-04-18")
    )


@pytest.fixture(scope="module")
def forecast():
    return forecast_with()


def test_paths_have_the_tables_quantiles_and_move_together(forecast):
    paths = forecast.paths(20_000).to_numpy()
    below = (paths < forecast.table[["q0.9"]].to_numpy()).mean(axis=1)
    np.testing.assert_allclose(below, 0.9, atol=0.01)
    assert np.corrcoef(paths[28], paths[30])[0, 1] > 0.6
    assert forecast.paths(3, seed=1).equals(forecast.paths(3, seed=1))


def test_the_peak_is_above_every_interval_and_energy_is_in_megawatt_hours(forecast):
    daily = forecast.daily().set_index("quantity")
    assert daily.loc["peak", "mean"] > forecast.table["mean"].max()
    assert daily.loc["energy", "mean"] == pytest.approx(forecast.table["mean"].sum() / 2)
    chances = forecast.peak_times().set_index("time")["probability"]
    assert chances.sum() == pytest.approx(1)
    assert chances.idxmax() == daily.loc["peak", "peak_time"]


def test_a_capacity_at_the_peaks_upper_quartile_is_passed_one_time_in_four(forecast):
    capacity = forecast.daily()["q0.75"].iloc[0]
    assert forecast_with(capacity=capacity).daily()["exceedance"].iloc[0] == pytest.approx(0.25)
