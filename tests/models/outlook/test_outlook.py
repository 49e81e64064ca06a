from dataclasses import replace

import holidays
import numpy as np
import pandas as pd
import pytest

from ridgecast import History, InputError, outlook
from tests.support.histories import within
from tests.support.years import at, history, load_in, settings, temperature

ORIGIN = at("2023-01-01")
# With a year of load there are no earlier fits, which keeps a test quick.
A_YEAR = {"start": "2022", "weather_start": "2019"}


def energies(result, column="mean"):
    months = result.monthly()
    return months[months["quantity"] == "energy"].set_index("month")[column]


@pytest.fixture(scope="module")
def year():
    return outlook(history(), settings(), ORIGIN)


@pytest.fixture(scope="module")
def plain():
    return outlook(history(**A_YEAR), settings(), ORIGIN, 2)


def test_a_year_has_every_hour_and_covers_the_load_that_came(year):
    table, load = year.table, history().load[ORIGIN:]
    assert pd.DatetimeIndex(table["time"]).equals(load.index)
    assert 0.85 < load.reset_index(drop=True).between(table["q0.05"], table["q0.95"]).mean() < 0.96
    assert set(table["model"]) == {"outlook"}
    assert energies(year).sum() == pytest.approx(load.sum(), rel=0.015)


def test_its_tables_and_its_paths_agree(year):
    by_month = year.table.groupby(year.table["time"].dt.strftime("%Y-%m"))["mean"].sum()
    np.testing.assert_allclose(energies(year), by_month, rtol=1e-6)
    paths, overall = year.paths(200, seed=3), year.overall().set_index("quantity")
    assert paths.sum().std() ** 2 == pytest.approx(overall.loc["energy", "variance"], rel=0.4)
    assert paths.max().mean() == pytest.approx(overall.loc["peak", "mean"], rel=0.01)
    past = year.past_months().set_index(["month", "quantity"])["actual"]
    assert past["2022-10", "energy"] == pytest.approx(history().load["2022-10"].sum())
    assert past.index[-1] == ("2022-12", "peak")


def test_nothing_after_the_origin_reaches_it():
    origin, whole = at("2023-01-10 10:30"), history(**A_YEAR)
    own = settings(forecast={"load_delay": "6h"})
    load = whole.load.mask(
        whole.load.index >= origin - pd.Timedelta("7h") + pd.Timedelta("1s"), 3 * whole.load
    )
    weather = temperature("2019").mask(lambda own: own.index >= origin, -30.0)
    late = pd.DataFrame({"time": weather.index[::6], "issued": at("2023-01-11"), "value": 35.0})
    one, other = (outlook(each, own, origin, 2) for each in (whole, History(load, weather, late)))
    pd.testing.assert_frame_equal(one.table, other.table)
    pd.testing.assert_frame_equal(one.monthly(), other.monthly())
    assert one.weather_years == other.weather_years == {"load": pytest.approx(4.02, abs=0.01)}


def test_the_first_month_includes_the_load_so_far():
    whole = history(**A_YEAR)
    whole.load["2023-01-20"] = np.nan
    result = outlook(whole, settings(), at("2023-01-31 10:00"), 1)
    came = history(**A_YEAR).load["2023-01"]
    assert len(result.table) == 14
    assert energies(result).item() == pytest.approx(came.sum(), rel=0.002)
    assert result.monthly()["q0.05"].iloc[1] >= np.float32(whole.load["2023-01"][:-14].max())


def test_few_years_of_weather_widen_it_and_say_so(year):
    short = outlook(history(), settings(outlook={"weather_years": 2}), ORIGIN)
    assert energies(short, "variance").mean() > energies(year, "variance").mean()
    assert any("only 2 years of weather" in note for note in short.notes)


def test_stated_growth_starts_at_the_origin(plain):
    grown = outlook(history(**A_YEAR), settings(outlook={"growth": 50}), ORIGIN, 2)
    ratios = energies(grown) / energies(plain)
    np.testing.assert_allclose(ratios, 1.5 ** (np.array([15.5, 45]) / 365), rtol=1e-3)


def test_a_level_that_has_wandered_makes_the_years_energy_uncertain(year):
    whole = history()
    drifting = replace(whole, load=whole.load * 1.08 ** (np.arange(len(whole.load)) / 8766))
    steady, unsteady = (
        each.overall().iloc[0] for each in (year, outlook(drifting, settings(), ORIGIN))
    )
    assert (
        unsteady["variance"] ** 0.5 / unsteady["mean"]
        > 2 * steady["variance"] ** 0.5 / steady["mean"]
    )


@pytest.mark.parametrize(("factor", "shift"), [(3, 0), (0.4, 0), (1, -200)])
def test_a_lasting_step_is_followed(plain, factor, shift):
    whole = history("2021-10", "2019")
    load = whole.load.mask(whole.load.index >= at("2022-11-15"), factor * whole.load + shift)
    result = outlook(replace(whole, load=load), settings(), ORIGIN, 2)
    expected = factor * plain.table["mean"] + shift
    assert (result.table["mean"] - expected).abs().mean() < 0.03 * expected.abs().mean()
    assert any("on 2022-11-1" in note for note in result.notes)


def test_a_departure_of_some_days_may_last_or_end(plain):
    whole = history(**A_YEAR)
    load = whole.load.mask(whole.load.index >= at("2023-01-17"), 0.4 * whole.load)
    result = outlook(replace(whole, load=load), settings(), at("2023-01-20"), 2)
    usual = energies(plain)["2023-02"]
    assert energies(result, "q0.25")["2023-02"] == pytest.approx(0.4 * usual, rel=0.1)
    assert energies(result, "q0.75")["2023-02"] == pytest.approx(usual, rel=0.1)
    assert set(result.table["model"]) == {"fallback-new-level"}


@pytest.mark.parametrize(
    ("spells", "factor"),
    [
        ([("2020-06-01", "2021-08-31")], 0),  # before it opened
        ([(f"{year}-12-01", f"{year}-12-21") for year in (2020, 2021, 2022)], 0.2),
        (
            [
                ("2020-09-20", "2020-10-31"),
                ("2021-11-10", "2021-12-20"),
                ("2022-10-01", "2022-11-11"),
            ],
            0.3,
        ),
    ],
)
def test_an_idle_or_recurring_spell_is_no_new_level(spells, factor):
    whole = history("2020-06", "2019")
    load = whole.load.mask(within(whole.load, *spells), factor * whole.load)
    result = outlook(replace(whole, load=load), settings(), at("2022-12-12"), 4)
    assert energies(result)["2023-03"] == pytest.approx(load["2023-03"].sum(), rel=0.1)


@pytest.mark.parametrize(("between", "after"), [(0.1, 1), (0.5, 0.8), (0, 0.5)])
def test_two_steps_in_opposite_directions_leave_the_last_level(between, after):
    whole = history("2020-06", "2019")
    times = whole.load.index
    load = whole.load * np.select(
        [times < at("2022-04-01" if between else "2022-11-15"), times < ORIGIN], [1, between], after
    )
    result = outlook(replace(whole, load=load), settings(), at("2023-03-01"), 2)
    assert energies(result)["2023-04"] == pytest.approx(load["2023-04"].sum(), rel=0.06)


@pytest.mark.parametrize("has_readings", [False, True])
def test_neither_unread_cold_nor_ignored_days_are_a_fallback(has_readings):
    weather = temperature("2019")
    weather["2023-02-23":"2023-02-28"] -= 4
    own = settings(calendar={"ignore": [["2022-12-20", "2023-02-28"]] if has_readings else []})
    known = weather if has_readings else weather[:"2023-02-22"]
    result = outlook(History(load_in(weather, "2020-06"), known), own, at("2023-03-01"), 1)
    assert set(result.table["model"]) == {"outlook"}


def test_a_small_step_is_mostly_followed():
    whole = history("2020-06", "2019")
    load = whole.load.mask(whole.load.index >= at("2023-01-08"), 1.1 * whole.load)
    result = outlook(replace(whole, load=load), settings(), at("2023-01-20"), 2)
    plain = outlook(whole, settings(), at("2023-01-20"), 2)
    assert 1.06 < (energies(result, "q0.5") / energies(plain, "q0.5"))["2023-02"] < 1.11


def test_a_season_that_opens_early_is_not_multiplied():
    whole = history("2020-06", "2019")
    is_open = whole.load.index.month.isin([5, 6, 7, 8, 9]) | within(
        whole.load, ("2023-04-20", "2023-04-30")
    )
    load = whole.load.where(is_open, 0.02 * whole.load)
    result = outlook(replace(whole, load=load), settings(), at("2023-04-25"), 4)
    assert energies(result)["2023-07"] == pytest.approx(load["2023-07"].sum(), rel=0.2)


def test_a_level_is_followed_and_labelled_after_the_weather_has_ended():
    load = load_in(temperature(), "2021-10")
    load[at("2022-11-15") :] *= 1.5
    result = outlook(History(load, temperature("2019")[:"2022-10"]), settings(), ORIGIN, 1)
    assert energies(result, "q0.5").item() == pytest.approx(load["2023-01"].sum(), rel=0.06)
    assert set(result.table["model"]) == {"fallback-no-weather+new-level"}


def test_growth_raises_a_load_that_is_negative():
    net = replace(history(**A_YEAR), load=history(**A_YEAR).load - 300)
    held, grown = (outlook(net, settings(outlook={"growth": g}), ORIGIN, 1) for g in (0, 50))
    assert energies(held).item() < energies(grown).item() < 0


def test_a_total_is_the_sum_of_its_parts_in_the_same_weather():
    parts = {name: history(**A_YEAR, seed=seed) for seed, name in enumerate(["a", "b"])}
    parts["new"] = history("2022-09", "2019")
    own = settings(totals={"both": ["a", "b"], "all": "*"}, forecast={"unit": "kW"})
    result = outlook(parts, own, ORIGIN, 1)
    paths = result.paths(200)
    np.testing.assert_allclose(paths.loc["both"], paths.loc["a"] + paths.loc["b"], rtol=1e-6)
    assert paths.loc["a"].sum().corr(paths.loc["b"].sum()) > 0.8
    assert 200e3 < paths.loc["both"].mean(axis=None) < 300e3
    assert list(result.table["series"].unique()) == ["both", "a", "b"]
    assert "a year of load" in str(result.failures["new"])
    assert "would lack new" in str(result.failures["all"])


def test_a_site_adds_nothing_after_it_has_left():
    parts = {name: history(**A_YEAR) for name in ("a", "b")}
    own = settings(totals={"all": "*"}, membership={"b": {"last_day": "2023-01-31"}})
    means = (
        outlook(parts, own, ORIGIN, 2)
        .monthly()
        .set_index(["quantity", "month", "series"])["mean"]
        .sort_index()
    )
    assert means["energy", "2023-01", "all"] == pytest.approx(
        2 * means["energy", "2023-01", "a"], rel=0.01
    )
    assert means["energy", "2023-02"].to_dict() == pytest.approx(
        dict.fromkeys(["all", "a"], means["energy", "2023-02", "a"])
    )


def test_a_shop_is_forecast_only_while_it_logs():
    whole = history(**A_YEAR)
    load = whole.load.between_time("08:00", "19:00")
    load = load[
        ~load.index.tz_localize(None)
        .normalize()
        .isin(pd.to_datetime([*holidays.DE(years=[2022, 2023])]))
    ]
    result = outlook(replace(whole, load=load), settings(holidays="DE"), at("2023-04-01"), 1)
    assert pd.DatetimeIndex(result.table["time"]).equals(load["2023-04"].index)
    assert energies(result).item() == pytest.approx(load["2023-04"].sum(), rel=0.06)


def test_too_little_weather_is_a_labelled_fallback():
    load = load_in(temperature(), "2022")
    result = outlook(History(load, temperature("2022-09")), settings(), ORIGIN, 1)
    assert set(result.table["model"] + " " + result.table["weather"]) == {
        "fallback-no-weather none"
    }


@pytest.mark.parametrize(
    ("start", "origin", "months", "cause"),
    [
        ("2022-02", ORIGIN, 1, "a year of load is needed"),
        ("2022", at("2024-03-01"), 1, "the load ends at"),
        ("2022", ORIGIN, 25, "1 to 24 months"),
        ("2022", ORIGIN, 1.5, "whole number"),
    ],
)
def test_what_cannot_be_done_is_refused(start, origin, months, cause):
    with pytest.raises(InputError, match=cause):
        outlook(history(start, "2021"), settings(), origin, months)
