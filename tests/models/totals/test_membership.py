"""Totals whose parts join, leave, fall back or fail."""

import numpy as np
import pytest

from ridgecast import InputError, Portfolio, backtest, score
from tests.support.histories import NUMBERS, at, rows_from
from tests.support.portfolios import TIMES, site, sites, wide, with_totals, young_sites

ORIGIN = "2023-07-10T10:00"


def live(loads, settings=None, origin=ORIGIN, **options):
    return (
        Portfolio(settings or with_totals()).fit(loads, origin).forecast(loads, origin, **options)
    )


def label(result):
    (model,) = result.series["all"].table["model"].unique()
    return model


def test_a_new_site_counts_from_its_second_day_and_gets_a_model_after_eight_weeks():
    loads = sites("ab", since="2023-02-20") | {"new": site(7, size=2)["2023-05-01":]}
    result = backtest(loads, with_totals(), "2023-04-28", "2023-07-20")
    means, models = wide(result.table), wide(result.table, "model").droplevel("origin")

    np.testing.assert_allclose(means["all"], means.drop(columns="all").sum(axis=1))
    assert models.loc[:"2023-05-02", "new"].isna().all()
    assert set(models.loc["2023-05-03":"2023-06-25", "all"]) == {"fallback-new-series"}
    assert set(models.loc["2023-06-26":, "all"]) == {"adaptive-ridge"}
    assert any(note.startswith("all: Not counted, for there is no load") for note in result.notes)
    stand_ins = result.table[result.table["model"] == "fallback-new-series"]
    for _, rows in stand_ins.groupby("series"):
        assert score(rows)["mape"] < 7
        assert score(rows)["coverage_90"] > 85

    origin = at("2023-05-20 10:00")
    known = {name: load[load.index < origin] for name, load in loads.items()}
    rows = rows_from(result.table, origin).query("series == 'new'")
    np.testing.assert_allclose(
        live(known, origin=origin).series["new"].table[NUMBERS], rows[NUMBERS]
    )


def test_a_site_whose_load_stops_is_first_late_and_then_missing():
    loads = sites("ab", since="2023-04-15") | {"gone": site(7)["2023-04-15":"2023-06-20"]}
    result = backtest(loads, with_totals(), "2023-06-20", "2023-07-11")
    models = wide(result.table, "model").droplevel("origin")["all"]
    forecast = live(loads)

    assert list(models.unique()) == ["adaptive-ridge", "fallback-late-load", label(forecast)]
    assert label(forecast) == "fallback-missing-parts"
    assert any("the total lacks gone" in note for note in forecast.notes)
    assert list(forecast.failures) == ["gone"]
    assert set(forecast.daily().query("series == 'all'")["model"]) == {label(forecast)}
    assert result.daily().query("series == 'all'")["model"].iloc[-1] == label(forecast)
    with pytest.raises(InputError, match="the load ends"):
        live(loads, strict=True)


def test_declared_days_settle_who_counts():
    gone, coming = site(7)["2023-05-01":"2023-07-11"], site(8, size=3)["2023-05-01":]
    loads = young_sites("ab") | {"gone": gone, "next": coming}
    days = {"gone": {"last_day": "2023-07-11"}, "next": {"first_day": "2023-07-13"}}
    settings = with_totals(membership=days, days=[1, 2, 3])
    forecast, later = live(loads, settings), live(loads, settings, "2023-07-30T10:00", strict=True)
    means = wide(forecast.table).droplevel("origin")

    for day, others in {"11": ["gone"], "12": [], "13": ["next"]}.items():
        own = means.loc[f"2023-07-{day}"]
        np.testing.assert_allclose(own["all"], own[["a", "b", *others]].sum(axis=1))
    assert label(forecast) == label(later) == "adaptive-ridge"
    assert list(later.series) == ["all", "a", "b", "next"]
    deviation = np.sqrt(wide(forecast.table, "variance")["all"].droplevel("origin"))
    assert deviation["2023-07-13"].mean() > 1.7 * deviation["2023-07-12"].mean()


def test_a_site_that_should_count_and_has_no_load_is_missing():
    loads = young_sites("ab") | {"next": site(8)["2023-07-20":]}
    declared = with_totals(membership={"next": {"first_day": "2023-07-01"}})
    undeclared = live(loads)

    assert (label(undeclared), undeclared.failures) == ("adaptive-ridge", {})
    assert label(live(loads, declared)) == "fallback-missing-parts"


def test_a_total_is_withheld_if_a_part_fails():
    loads = young_sites()
    portfolio = Portfolio(with_totals({"all": "*", "north": ["a", "b"]})).fit(loads, ORIGIN)
    result = portfolio.forecast({"a": loads["a"], "b": loads["b"]}, ORIGIN)

    assert list(result.series) == ["north", "a", "b"]
    assert "all is withheld, as it would lack c" in str(result.failures["all"])
    assert result.notes[0].startswith("all failed")


def test_a_site_added_since_the_fit_counts_and_is_labelled():
    loads = young_sites()
    portfolio = Portfolio(with_totals()).fit({"a": loads["a"], "b": loads["b"]}, ORIGIN)
    result = portfolio.forecast(loads, ORIGIN)

    assert label(result) == "fallback-no-model"
    np.testing.assert_allclose(result.table[NUMBERS], live(loads).table[NUMBERS])


def test_a_part_adds_nothing_while_it_is_not_logged():
    is_open = (TIMES.hour >= 8) & (TIMES.hour < 18) & (TIMES.day_of_week < 5)
    loads = {"a": site(0), "shop": site(1)[is_open]}
    result = live(loads, with_totals(days=[1, 2]), "2023-07-06T10:00")
    means, paths = wide(result.table), result.paths(10)

    assert means["shop"].count() == 10
    np.testing.assert_allclose(means["all"], means[["a", "shop"]].sum(axis=1))
    np.testing.assert_allclose(
        paths.loc["all"], paths.loc["a"].add(paths.loc["shop"], fill_value=0)
    )
    assert any("count as 0 while their load is not logged" in note for note in result.notes)


def test_a_part_at_a_new_level_widens_the_total():
    loads = young_sites()
    risen = loads | {"c": loads["c"] * np.where(at("2023-07-09 06:00") <= loads["c"].index, 4, 1)}
    usual, result = (live(each).series["all"].table for each in (loads, risen))

    assert set(result["model"]) == {"fallback-new-level"}
    assert result["variance"].mean() > 25 * usual["variance"].mean()


def test_new_sites_set_the_spread_of_a_total_that_is_mostly_theirs():
    idle = site(0, size=0.01).where(at("2023-02-15") > TIMES, 0.4)
    new = {str(seed): site(seed, shared=0.5)["2023-06-20":] for seed in range(1, 13)}
    result = live({"idle": idle} | new)
    deviation = np.sqrt(wide(result.table, "variance"))
    least = 0.4 * deviation[list(new)].sum(axis=1).mean()

    assert deviation["all"].mean() > least
    assert result.paths().loc["all"].std(axis=1).mean() > least


def test_a_new_shop_is_forecast_for_the_hours_that_it_has_been_open():
    is_open = (TIMES.hour >= 8) & (TIMES.hour < 18)
    loads = {"a": site(0), "shop": site(1)[is_open]["2023-07-05":]}
    known = {name: load[load.index < at(ORIGIN)] for name, load in loads.items()}
    forecast = live(known).series["shop"].table

    assert list(forecast["time"].dt.hour) == list(range(8, 18))
    rows = backtest(loads, with_totals(), "2023-07-11", "2023-07-11").table
    np.testing.assert_allclose(rows.query("series == 'shop'")[NUMBERS], forecast[NUMBERS])


def test_one_meter_under_two_names_gets_a_note():
    loads = young_sites("ab")
    renamed = loads | {"b": loads["b"][:"2023-07-05"], "b2": loads["b"]}

    assert any("b, b2 had the very same load" in note for note in live(renamed).notes)
    assert not any("very same" in note for note in live(loads).notes)


@pytest.mark.parametrize(
    ("first_day", "model"),
    [("2023-08-01", "adaptive-ridge"), ("2023-07-01", "fallback-missing-parts")],
)
def test_a_site_may_be_announced_before_it_has_any_rows(first_day, model):
    result = live(young_sites("ab"), with_totals(membership={"next": {"first_day": first_day}}))

    assert (label(result), result.failures) == (model, {})
    assert any("names 'next', which has no load" in note for note in result.notes)


def test_a_total_whose_parts_have_all_left_fails_nothing():
    settings = with_totals({"all": "*", "old": ["b"]}, {"b": {"last_day": "2023-06-30"}})
    forecast = live(young_sites("ab"), settings, strict=True)
    result = backtest(young_sites("ab"), settings, "2023-07-11", "2023-07-11")

    assert (list(forecast.series), result.totals, result.failures) == (["all", "a"], ["all"], {})
    for notes in (forecast.notes, result.notes):
        assert "old: No forecast: its parts have left, or not begun." in notes


def test_strict_refuses_a_new_site_but_not_one_that_has_not_begun():
    coming, new = (
        young_sites("ab") | {"c": site(7)[first:]} for first in ("2023-07-20", "2023-07-01")
    )

    assert label(live(coming, strict=True)) == "adaptive-ridge"
    with pytest.raises(InputError, match="under eight weeks"):
        live(new, strict=True)
