import numpy as np
import pandas as pd
import pytest
from sklearn.ensemble import HistGradientBoostingRegressor
from threadpoolctl import ThreadpoolController, threadpool_limits

from ridgecast import History, InputError, backtest, score
from tests.support.histories import EVENING, at, data, history, settings, weather_forecasts


def year():
    return data(end="2023-12-31")


def autumn(past, config=None):
    return backtest(past, config or settings(), "2023-08-01", "2023-12-15")


@pytest.fixture(scope="module")
def result():
    return autumn(history(year()))


def test_every_hour_is_forecast_once_from_the_day_before(result):
    table = result.table
    assert list(table["time"]) == list(year()["2023-08-01":"2023-12-15"].index)
    assert list(table["actual"]) == list(year()["load"]["2023-08-01":"2023-12-15"])
    assert set(table["time"].dt.date - table["origin"].dt.date) == {pd.Timedelta(days=1)}
    assert list(result.folds["origin"][:2]) == [at("2023-07-31 10:00"), at("2023-08-28 10:00")]
    assert result.folds["count"].sum() == len(table) == len(result.context)


def test_the_intervals_of_hours_and_of_peaks_are_calibrated(result):
    assert 85 < result.scores["coverage_90"] < 95
    assert 0.7 < result.scores["variance_ratio"] < 1.3
    peaks = result.daily().query("quantity == 'peak'")
    assert 0.82 < peaks["actual"].between(peaks["q0.05"], peaks["q0.95"]).mean() < 0.97


def test_the_naive_baseline_is_the_same_clock_time_a_week_ago(result):
    naive = autumn(history(year()), settings({"name": "naive"}))
    by_time = naive.table.set_index("time")["mean"]
    assert by_time[at("2023-11-01 08:00")] == year()["load"][at("2023-10-25 08:00")]
    assert set(naive.table["weather"]) == {"none"}
    assert result.scores["pinball"] < 0.5 * naive.scores["pinball"]


@pytest.mark.parametrize("name", ["ridge", "vanilla", "gradient-boosting"])
def test_the_other_models_learn_the_load(name):
    table = backtest(history(), settings({"name": name}), "2023-03-14", "2023-03-24").table
    assert set(table["model"]) == {name}
    assert score(table)["rmse"] < 0.5 * table["actual"].std()


def test_gradient_boosting_keeps_to_one_thread(monkeypatch):
    threads, fit = set(), HistGradientBoostingRegressor.fit

    def counted_fit(booster, *data):
        pools = ThreadpoolController().select(user_api="openmp").info()
        threads.update(pool["num_threads"] for pool in pools)
        return fit(booster.set_params(max_iter=1), *data)

    monkeypatch.setattr(HistGradientBoostingRegressor, "fit", counted_fit)
    with threadpool_limits(2, "openmp"):
        backtest(history(), settings({"name": "gradient-boosting"}), "2023-03-14", "2023-03-14")
    assert threads == {1}


def test_worse_weather_knowledge_gives_wider_intervals_that_still_cover(result):
    forecasts = weather_forecasts(year()["temperature"], error=1.5)
    with_forecasts = autumn(history(year(), temperature_forecast=forecasts))
    without = autumn(History(year()["load"]))
    assert set(with_forecasts.table["weather"]) == {"forecast"}
    assert set(without.table["model"] + " " + without.table["weather"]) == {"adaptive-ridge none"}
    for other in (with_forecasts, without):
        assert other.scores["width_90"] > 1.1 * result.scores["width_90"]
        assert 84 < other.scores["coverage_90"] < 96


def test_variance_grows_with_the_horizon():
    past = History(year()["load"])
    table = backtest(past, settings(days=[0, 1, 7]), "2023-10-01", "2023-11-25").table
    noon = table[table["time"].dt.hour == 12]
    variance = noon.groupby(noon["time"].dt.date - noon["origin"].dt.date)["variance"].mean()
    assert len(variance) == 3
    assert variance.is_monotonic_increasing


def test_coverage_is_back_within_two_weeks_of_a_lasting_shift():
    frame = year()
    frame.loc["2023-10-02":, "load"] *= 0.9
    table = backtest(history(frame), settings(), "2023-08-01", "2023-10-22").table.set_index("time")
    assert score(table["2023-10-09":"2023-10-22"])["coverage_90"] > 80


def test_an_input_known_ahead_is_learnt_and_its_absence_is_labelled():
    frame = data()
    days = frame.index.normalize().unique()
    event = pd.Series(np.random.default_rng(0).uniform(size=len(days)) < 0.3, days, name="event")
    frame["load"] += 4000 * event.reindex(frame.index, method="ffill")
    span = ("2023-04-12", "2023-04-29")
    told = backtest(history(frame, inputs=event[:"2023-04-28"]), settings(), *span).table
    untold = backtest(history(frame), settings(), *span).table
    assert score(told)["mae"] < 0.6 * score(untold)["mae"]
    assert list(told["model"].unique()) == ["adaptive-ridge", "fallback-no-inputs"]


@pytest.mark.parametrize(("blend", "share"), [(False, 0.8), (True, 0.9)])
def test_the_station_that_matters_is_found(blend, share):
    """A blend gains less, as its members without weather soften the harm of a wrong station."""
    own = settings({"blend": blend})
    readings = data()["temperature"]
    elsewhere = pd.Series(readings.to_numpy()[::-1], readings.index)
    both, wrong = (
        backtest(history(temperature=stations), own, "2023-04-12", "2023-04-29").scores
        for stations in (pd.DataFrame({"here": readings, "far": elsewhere}), elsewhere)
    )
    assert both["mae"] < share * wrong["mae"]


@pytest.mark.parametrize(
    ("model", "tolerance"), [({"blend": False, "calibration": "pooled"}, 1e-5), ({}, 0.02)]
)
def test_net_load_below_zero_is_forecast_as_well_as_any(model, tolerance):
    """Near zero, a day of the warm-up passes for a new level and gives no error to calibrate on.

    That reaches the mean only through a blend's weights and the calibration's correction.
    """
    own = settings(model)
    plain, net = (
        backtest(history(load=data()["load"] - solar), own, "2023-04-12", "2023-04-29").scores
        for solar in (0, data()["load"].median())
    )
    assert net["mae"] == pytest.approx(plain["mae"], rel=tolerance)
    assert "mape" not in net


@pytest.mark.parametrize(("blend", "window_days"), [(False, 100), (True, 56)])
def test_a_sliding_window_forgets_and_an_expanding_one_does_not(blend, window_days):
    """A blend's mean also rests on past errors, which reach further back than the window."""
    frame = year()
    frame.loc[:"2023-01-20", "load"] *= 1.5

    def moved(window):
        config = settings({"blend": blend, "window": window, "window_days": window_days}, **EVENING)
        clean, changed = (
            backtest(history(past), config, "2023-11-15", "2023-11-15").table["mean"]
            for past in (year(), frame)
        )
        return not np.allclose(clean, changed, rtol=1e-7)

    assert moved("expanding")
    assert not moved("sliding")


def test_an_outage_is_labelled_and_reported():
    frame = data()
    frame.loc["2023-04-03":"2023-04-07", "load"] = np.nan
    outage = backtest(history(frame), settings(max_load_age="2d"), "2023-04-01", "2023-04-12")
    assert "fallback-late-load" in set(outage.table["model"])
    assert "Left out: 3 days" in outage.notes[-2]
    assert "Not scored: 72 intervals" in outage.notes[-1]


@pytest.mark.parametrize(
    ("start", "end", "message"),
    [
        ("2023-04-10", "2023-04-01", "comes before the start"),
        ("2023-04-10", "2023-05-10", "the load ends on 2023-04-30"),
        ("2023-01-02", "2023-04-01", "too little history"),
        ("2020-01-01", "2020-02-01", "too little history"),
        ("10/04/2023", "2023-04-20", "is not a day"),
        ("0023-04-10", "2023-04-20", "is not a day"),
    ],
)
def test_unusable_dates_are_refused(start, end, message):
    with pytest.raises(InputError, match=message):
        backtest(history(), settings(), start, end)
