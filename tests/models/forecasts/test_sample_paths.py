import numpy as np
import pandas as pd
import pytest

from ridgecast import Forecaster, History, Portfolio, Settings
from tests.support.histories import ZONE, at, data, history, settings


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


@pytest.fixture(scope="module", params=["2023-04-17 18:00", "2023-04-17"], ids=["surprise", "new"])
def after_a_fall(request):
    """Two flat sites whose errors are independent from hour to hour. One has fallen to 40%."""
    times, origin = data("2023-02-01").index, "2023-04-18"
    fallen, steady = (
        pd.Series(noise, times)
        for noise in np.random.default_rng(0).normal(2, 0.04, (2, len(times)))
    )
    fallen[at(request.param) :] *= 0.4
    sites = {"fallen": History(fallen), "steady": History(steady)}
    # Near a floor, the paths would be drawn towards it.
    portfolio = Portfolio(Settings(timezone=ZONE, totals={"all": "*"}, forecast={"floor": -100}))
    return portfolio.fit(sites, origin).forecast(sites, origin)


@pytest.mark.parametrize("name", ["fallen", "all"])
def test_a_doubt_about_the_level_moves_the_whole_day(after_a_fall, name):
    rows = after_a_fall.table.query("series == @name")
    daily = after_a_fall.daily().query("series == @name").set_index("quantity")
    paths, deviation = after_a_fall.paths(4000).loc[name], np.sqrt(rows["variance"].mean())
    # The highest of 24 independent hours would lie two deviations above their mean.
    for peak in (daily.loc["peak", "mean"], paths.max().mean()):
        assert peak < rows["mean"].max() + 1.25 * deviation
    for high in (daily.loc["energy", "q0.95"], paths.sum().quantile(0.95)):
        assert high - rows["mean"].sum() > 0.7 * (rows["q0.95"] - rows["mean"]).sum()


def test_that_doubt_leaves_each_hour_and_the_other_sites_as_they_are(after_a_fall):
    rows, paths = after_a_fall.series["fallen"].table, after_a_fall.paths(20_000)
    below = (paths.loc["fallen"].to_numpy() < rows[["q0.75"]].to_numpy()).mean(axis=1)
    np.testing.assert_allclose(below, 0.75, atol=0.02)
    steady = paths.loc["steady"].to_numpy()
    assert np.corrcoef(steady[0], steady[12])[0, 1] < 0.3
