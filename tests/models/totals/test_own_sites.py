"""Sites with settings of their own, a last day, or no load yet."""

import numpy as np
import pandas as pd
import pytest

from ridgecast import Forecaster, History, InputError, Portfolio, Settings, backtest
from ridgecast.evaluation.report import forecast_page
from tests.support.histories import ZONE
from tests.support.portfolios import site, wide, young_sites

ORIGIN, TARGET = "2023-07-11", "2023-07-12"
SITES = young_sites("ab")


def settings_with(**keys):
    return Settings(timezone=ZONE, totals={"all": "*"}, **{"model": {"blend": False}} | keys)


def live(settings, sites=SITES, origin=ORIGIN, **options):
    return Portfolio(settings).fit(sites, origin).forecast(sites, origin, **options)


def test_a_sites_own_keys_hold_live_in_a_backtest_and_for_a_lone_forecaster():
    calendar = {"days_off": ["2023-06-07", "2023-06-21", TARGET]}
    own = {"calendar": calendar, "floor": 45, "capacity": 1000}
    settings = settings_with(forecast={"capacity": 1}, series={"b": own, "all": {"capacity": 999}})
    alone = settings_with(calendar=calendar, forecast={"floor": 45})
    history = History(SITES["b"], name="b")
    expected = Forecaster(alone).fit(history, ORIGIN).forecast(history, ORIGIN).table["mean"]
    forecast, past = live(settings), backtest(SITES, settings, TARGET, TARGET)
    lone = Forecaster(settings).fit(history, ORIGIN).forecast(history, ORIGIN)

    assert lone.table["mean"].to_numpy() == pytest.approx(expected)
    for result in (forecast, past):
        assert wide(result.table)["b"].to_numpy() == pytest.approx(expected)
        assert wide(result.table)["a"].min() < 45
        chances = result.daily().dropna(subset="exceedance").set_index("series")["exceedance"]
        assert chances.to_dict() == {"all": 0, "a": 1, "b": 0}


def test_sections_that_a_history_without_a_name_cannot_use_are_pointed_out():
    settings = settings_with(model={"name": "naive"}, series={"b": {"holidays": "JP"}})

    for history, is_said in ((SITES["b"], True), (History(SITES["a"], name="a"), False)):
        notes = backtest(history, settings, TARGET, TARGET).notes
        assert any("has no name" in note for note in notes) == is_said


def test_a_site_is_not_forecast_after_its_last_day():
    settings = settings_with(
        model={"name": "naive"}, forecast={"days": [1, 2]}, membership={"b": {"last_day": TARGET}}
    )
    forecast = live(settings)

    for table in (forecast.table, backtest(SITES, settings, TARGET, "2023-07-13").table):
        last = table.groupby("series")["time"].max().dt.day
        assert last.to_dict() == {"a": 13, "all": 13, "b": 12}
    assert len(forecast.paths(2)) == len(forecast.table)


def test_a_portfolio_refuses_forecasters_that_contradict_it_and_names_those_that_add_to_it():
    fitted = settings_with(model={"name": "naive"}, series={"b": {"holidays": "JP"}})
    kept = Portfolio(fitted).fit(SITES, ORIGIN).forecasters
    contradictions = {
        "holidays": {"holidays": "KR"},
        "calendar.days_off": {"calendar": {"days_off": [TARGET]}},
        "forecast.ceiling": {"series": {"a": {"ceiling": 50}}},
        "model.name": {"model": {"name": "ridge"}},
    }
    for key, change in contradictions.items():
        with pytest.raises(InputError, match=key):
            Portfolio(settings_with(**{"model": {"name": "naive"}} | change), kept)

    def notes(settings):
        return [n for n in Portfolio(settings, kept).forecast(SITES, ORIGIN).notes if "keeps" in n]

    assert notes(fitted) == []
    assert notes(settings_with(model={"name": "naive"})) == [
        "b: The model keeps the holidays that it was fitted with."
    ]


def test_a_site_without_load_borrows_a_scaled_forecast_that_knows_no_later_load():
    settings = settings_with(series={"new": {"like": "a", "annual_energy": 8760}})
    known = SITES["a"][f"{ORIGIN} 09:00" :: -1]
    sites = SITES | {"a": SITES["a"].where(SITES["a"].index <= known.index[0], 3 * SITES["a"])}
    forecast = live(settings, sites)
    new, means = forecast.series["new"], wide(forecast.table)

    assert means["new"].to_numpy() == pytest.approx(means["a"] / known.mean())
    assert means["all"].to_numpy() == pytest.approx(means[["a", "b", "new"]].sum(axis=1))
    assert set(new.table["model"]) == {"fallback-new-series"}
    assert "a's forecast is used, scaled to 8,760 MWh" in new.notes[0]
    assert (new.table["q0.95"] > 1.5 * new.table["mean"]).all()
    assert new.paths(2000).std(axis=1).mean() == pytest.approx(
        np.sqrt(new.table["variance"]).mean(), rel=0.15
    )
    peak = new.daily().set_index("quantity").loc["peak", "mean"]
    assert peak < 1.2 * new.table["mean"].max()
    assert new.explanation.sum(axis=1).to_numpy() == pytest.approx(means["new"])
    assert "new" in forecast_page(list(forecast.series.values()), {}, title="")
    past = backtest(sites, settings, TARGET, TARGET).table
    for column in ("mean", "q0.95"):
        assert wide(past, column).to_numpy() == pytest.approx(wide(forecast.table, column))


def test_a_borrowed_forecast_widens_its_total_and_keeps_the_sites_bounds():
    plain = live(settings_with()).series["all"].table
    forecast = live(settings_with(series={"new": {"like": "a", "ceiling": 55}}))

    assert forecast.series["new"].table["q0.95"].max() == 55
    assert (forecast.series["all"].table["variance"] > 10 * plain["variance"]).all()


def test_borrowing_ends_with_the_sites_first_day_of_that_kind():
    sites = SITES | {"new": site(7, size=0.1)[TARGET:]}
    settings = settings_with(model={"name": "naive"}, series={"new": {"like": "a"}})
    rows = backtest(sites, settings, TARGET, "2023-07-15").table.query("series == 'new'")
    by_day = rows.groupby(rows["time"].dt.day)["mean"].mean()

    assert (by_day > 30).to_dict() == {12: True, 13: True, 14: False, 15: True}
    assert rows["actual"].to_numpy() == pytest.approx(sites["new"][:"2023-07-15"])
    for day in (12, 13, 14):
        new = live(settings, sites, f"2023-07-{day}").series["new"]
        assert new.table["mean"].mean() == pytest.approx(by_day[day + 1])


def test_zeros_before_the_opening_are_no_load_but_those_of_a_weekend_are():
    load = site(7, size=0.1)["2023-06-26":]
    load = load.where((load.index >= "2023-07-03") & (load.index.day_of_week < 5), 0)
    settings = settings_with(forecast={"days": [1, 2]}, series={"new": {"like": "a"}})

    def borrows(origin):
        new = live(settings, SITES | {"new": load}, origin).series["new"]
        by_day = new.table.groupby(new.table["time"].dt.day)["mean"].mean()
        assert any("no load on such a day" in note for note in new.notes) == (by_day > 20).any()
        return (by_day > 20).tolist()

    assert borrows("2023-07-02") == [True, True]
    assert borrows("2023-07-06") == [False, True]
    assert borrows("2023-07-13") == [False, False]


def test_a_lender_that_has_collapsed_does_not_shrink_the_borrower():
    settings = settings_with(series={"new": {"like": "a", "annual_energy": 8760}})
    fallen = SITES["a"].where(SITES["a"].index < "2023-07-01", 0.4 * SITES["a"])
    plain, new = (live(settings, {"a": load}).series["new"] for load in (SITES["a"], fallen))

    assert new.table["mean"].mean() == pytest.approx(plain.table["mean"].mean(), rel=0.1)
    assert any("changed its level on 2023-07-01" in note for note in new.notes)
    assert not any("changed its level" in note for note in plain.notes)


def test_a_site_with_nothing_to_borrow_fails_and_its_total_does_not_pass_for_whole():
    def outcome(like, sites=SITES, **options):
        settings = settings_with(model={"name": "naive"}, series={"new": {"like": like}})
        return live(settings, sites, **options)

    mistyped = outcome("aa")
    stale = outcome("a", SITES | {"a": site(0)[:"2023-06-01"]})

    assert "Did you mean 'a'" in str(mistyped.failures["new"])
    assert "all" not in mistyped.series
    assert "lacks a, new" in stale.series["all"].notes[0]
    with pytest.raises(InputError, match="Strict mode"):
        outcome("a", strict=True)


def test_the_hours_in_which_a_lender_is_shut_add_nothing_to_its_year():
    shop = SITES["a"].between_time("08:00", "19:00")
    settings = settings_with(
        model={"name": "naive"},
        forecast={"days": [1, 2, 3, 4, 5, 6, 7]},
        series={"new": {"like": "shop", "annual_energy": 365}},
    )
    daily = live(settings, {"shop": shop}).series["new"].daily()

    assert daily.query("quantity == 'energy'")["mean"].mean() == pytest.approx(1, rel=0.03)


def test_a_blend_shows_any_member_by_its_name_as_text():
    forecast = live(settings_with(model={}), {"a": SITES["a"]}).series["a"]
    forecast.weights = pd.DataFrame(0.5, forecast.weights.index, ["pretrained", "<b>Volt"])
    page = forecast_page([forecast], {}, title="")

    assert "&lt;b&gt;Volt" in page
    assert "<b>Volt" not in page
