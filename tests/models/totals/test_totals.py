"""What a total's numbers are, while all its parts are there."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest

from ridgecast import (
    Forecaster,
    History,
    InputError,
    Portfolio,
    PortfolioForecast,
    RidgecastError,
    backtest,
    score,
)
from ridgecast.models.totals import total_day
from ridgecast.models.totals.summed_errors import SummedErrors
from tests.support.histories import NUMBERS, at, rows_from
from tests.support.portfolios import (
    TIMES,
    as_table,
    noise,
    site,
    sites,
    wide,
    with_totals,
    young_sites,
)

ORIGIN = "2023-07-10"
REGIONS = {"all": "*", "north": ["a", "b"]}


def forecast_of(loads, settings, origin=ORIGIN):
    return Portfolio(settings).fit(loads, origin).forecast(loads, origin)


@pytest.fixture(scope="module")
def forecast():
    return forecast_of(
        as_table(young_sites(shared=0.5)), with_totals(REGIONS, days=[0, 1, 2], unit="kW")
    )


def test_totals_come_first_and_their_means_and_paths_add_up(forecast):
    means, paths, daily = wide(forecast.table), forecast.paths(50, seed=3), forecast.daily()
    energy = daily[daily["quantity"] == "energy"].groupby("series")["mean"].sum()

    for names in (forecast.table["series"], daily["series"], paths.index.get_level_values(0)):
        assert list(names.unique()) == ["all", "north", "a", "b", "c"]
    for total, parts in forecast.totals.items():
        np.testing.assert_allclose(means[total], means[parts].sum(axis=1), rtol=1e-13)
        np.testing.assert_allclose(paths.loc[total], sum(paths.loc[p] for p in parts), rtol=1e-13)
        assert energy[total] == pytest.approx(energy[parts].sum())
    assert 100_000 < means["all"].mean() < 200_000
    assert paths.loc["all"].mean().mean() == pytest.approx(means["all"].mean(), rel=0.01)


def test_a_series_is_the_same_with_or_without_the_others(forecast):
    history = History(young_sites(shared=0.5)["a"], name="a")
    settings = with_totals(days=[0, 1, 2], unit="kW")
    alone = Forecaster(settings).fit(history, ORIGIN).forecast(history, ORIGIN)

    pd.testing.assert_frame_equal(alone.table, forecast.series["a"].table)
    np.testing.assert_array_equal(alone.paths(20, seed=1), forecast.paths(20, seed=1).loc["a"])


@pytest.mark.parametrize("shared", [0.0, 0.9])
def test_intervals_and_paths_have_the_dependence_of_the_errors(shared):
    loads, settings = sites("abcd", shared), with_totals()
    result = backtest(loads, settings, "2023-06-01", "2023-07-31")
    live = forecast_of(loads, settings)
    energies, rows = live.paths().groupby("series").sum().T, live.table

    variance = wide(result.table, "variance").mean()
    assert variance["all"] / variance["a"] == pytest.approx(4 + 12 * shared, rel=0.3)
    assert 85 < score(result.table[result.table["series"] == "all"])["coverage_90"] < 95
    assert energies["a"].corr(energies["b"]) == pytest.approx(shared, abs=0.2)
    spread = live.paths().loc["all"].var(axis=1).mean()
    assert 0.6 < spread / rows.loc[rows["series"] == "all", "variance"].mean() < 1.6


@pytest.mark.parametrize(("persistence", "low", "high"), [(0.5, -0.25, 0.3), (0.998, 0.6, 1)])
def test_the_days_of_one_forecast_move_together_if_their_errors_did(persistence, low, high):
    load = 40 + 2 * noise(0, persistence)
    paths = Forecaster(with_totals(days=[3, 4])).fit(load, ORIGIN).forecast(load, ORIGIN).paths()
    by_day = paths.groupby(paths.index.date).sum()

    assert low < by_day.iloc[0].corr(by_day.iloc[1]) < high


def test_the_paths_of_idle_sites_add_up_to_their_mean():
    def charger(seed):
        return (noise(seed, 0.5) - 0.5).clip(0) * (1 + TIMES.hour / 6) * (TIMES.hour > 5)

    live = forecast_of({str(seed): charger(seed) for seed in range(4)}, with_totals())
    paths = live.paths(20_000).loc["all"]

    assert paths.min().min() >= 0
    assert paths.sum().mean() == pytest.approx(live.series["all"].table["mean"].sum(), rel=0.03)


@pytest.mark.parametrize("issue_time", ["10:00", ["06:00", "10:00"]])
def test_a_backtest_has_the_live_total_which_knows_nothing_later(issue_time):
    loads, settings = young_sites("ab", 0.5), with_totals(days=[1], issue_time=issue_time)
    result = backtest(loads, settings, "2023-07-11", "2023-07-14")
    origin = at("2023-07-12 10:00")
    known = {name: load[load.index < origin] for name, load in loads.items()}
    live = Portfolio(settings).fit(known, ORIGIN).forecast(known, origin)

    rows = rows_from(result.table, origin)
    np.testing.assert_allclose(live.table[NUMBERS], rows[NUMBERS], rtol=1e-6)
    np.testing.assert_allclose(
        wide(rows, "actual")["all"], wide(rows, "actual")[["a", "b"]].sum(axis=1)
    )
    assert result.scores["count"] == 2 * len(wide(result.table))
    assert result.by_lead("all")["count"].sum() == len(wide(result.table))
    assert set(result.daily()["series"]) == {"all", "a", "b"}


def test_memory_grows_with_the_number_of_series_and_no_faster():
    history = History(site(0))
    one = Forecaster(with_totals()).fit(history, ORIGIN).forecast(history, ORIGIN)

    def peak(count):
        forecasts = {str(number): one for number in range(count)}
        tracemalloc.start()
        PortfolioForecast(forecasts, {}, {"all": list(forecasts)}, with_totals()).paths(20)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak(120) < 4.2 * peak(30)


def test_a_part_that_is_the_sum_of_the_others_is_pointed_out(forecast):
    loads = young_sites("ab")
    notes = forecast_of(loads | {"Sum": loads["a"] + loads["b"]}, with_totals()).notes

    assert any(note.startswith("all: Sum is as large as the other parts") for note in notes)
    assert not any("as large as" in note for note in forecast.notes)


def test_series_whose_intervals_start_apart_are_not_added():
    loads = young_sites("ab")
    settings = {"timezone": "Asia/Kolkata", "totals": {"all": "*"}, "model": {"blend": False}}
    result = forecast_of(loads | {"b": loads["b"].shift(freq="30min")}, settings)

    assert "start at different minutes" in str(result.failures["all"])
    assert list(result.series) == ["a", "b"]


def test_saved_forecasters_make_a_portfolio_again(tmp_path):
    loads, settings = young_sites("ab"), with_totals(unit="kW")
    fitted = Portfolio(settings).fit(loads, ORIGIN)
    for name, forecaster in fitted.forecasters.items():
        forecaster.save(tmp_path / name)
    loaded = {name: Forecaster.load(tmp_path / name) for name in loads}

    tables = (each.forecast(loads, ORIGIN).table for each in (fitted, Portfolio(settings, loaded)))
    pd.testing.assert_frame_equal(*tables)
    with pytest.raises(RidgecastError, match="other forecast settings"):
        Portfolio(with_totals(days=[2]), loaded)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda table: table.rename(columns={"load": "y"}), "no column 'load'"),
        (lambda table: table.assign(temp=3.0), "column 'temp' is not one of temperature"),
        (lambda table: table.assign(series=table["series"].shift()), "row 0 of the table"),
        (lambda table: table.assign(time=table["time"].dt.tz_localize(None)), "zone"),
        (lambda table: pd.concat([table, table.assign(load=1.0)]), "a: load has two values"),
        (lambda table: table[:0], "one or more series"),
        (lambda table: table["load"], "not as a Series"),
    ],
)
def test_a_bad_long_table_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        Portfolio(with_totals()).fit(change(as_table(young_sites("ab"))), ORIGIN)


def test_a_long_table_gives_each_series_its_own_weather():
    table = as_table(young_sites("ab")).set_index(["series", "time"])
    table.loc["a", "temperature"] = (10 + noise(5))[table.loc["a"].index].to_numpy()
    weather = forecast_of(table, with_totals()).table.groupby("series")["weather"].first()

    assert weather.to_dict() == {"a": "observed", "b": "none", "all": "observed"}


@pytest.mark.parametrize(("parts_to_keep", "is_summed_again"), [(2, False), (1000, True)])
def test_a_large_total_sums_its_errors_only_once(monkeypatch, parts_to_keep, is_summed_again):
    made = []

    def counted(parts):
        made.append(parts)
        return SummedErrors(parts)

    monkeypatch.setattr(total_day, "SummedErrors", counted)
    monkeypatch.setattr(total_day, "_PARTS_TO_KEEP_ERRORS", parts_to_keep)
    forecast = forecast_of(as_table(young_sites(shared=0.5)), with_totals({"all": "*"}))
    assert len(made) == 1

    forecast.daily()

    assert (len(made) > 1) == is_summed_again
