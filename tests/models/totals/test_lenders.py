"""A borrowed forecast has the site's own size, whatever its lender has been through."""

import numpy as np
import pandas as pd
import pytest

from ridgecast import Portfolio, Settings, backtest
from tests.support.histories import ZONE
from tests.support.portfolios import TIMES, site

ORIGIN = "2023-07-11"
LENDER = site(0)


def settings_like_a(**keys):
    return Settings(timezone=ZONE, model={"blend": False}, series={"new": {"like": "a", **keys}})


def borrowed(lender):
    sites, settings = {"a": lender}, settings_like_a(annual_energy=8760)
    return Portfolio(settings).fit(sites, ORIGIN).forecast(sites, ORIGIN).series["new"]


@pytest.fixture(scope="module")
def expected():
    return borrowed(LENDER).table["mean"].mean()


@pytest.mark.parametrize(
    "lender",
    [
        LENDER.where(TIMES >= "2023-05-01", 0),
        LENDER.mask(TIMES == "2023-03-08 12:00", 999_999),
        LENDER * np.select([TIMES >= "2023-06-15", TIMES >= "2023-05-01"], [0.25, 0.5], 1),
        LENDER * np.select([TIMES >= "2023-05-15", TIMES >= "2023-05-01"], [0.25, 0.5], 1),
        LENDER * np.select([TIMES >= "2023-05-25", TIMES >= "2023-05-15"], [2, 0], 1),
        LENDER * np.select([TIMES >= "2023-05-25", TIMES >= "2023-05-15"], [2, 0.1], 1),
        LENDER.mask(TIMES == "2023-01-04 12:00", 999_999),
        LENDER.mask((TIMES >= "2023-03-06") & (TIMES < "2023-03-11"), 1000 * LENDER),
    ],
    ids=[
        "zeros before it opened",
        "a spike",
        "two falls",
        "two falls a fortnight apart",
        "a stop before a rise",
        "a dip before a rise",
        "a spike in its first week",
        "five days in another unit",
    ],
)
def test_the_lenders_past_does_not_move_the_scale(lender, expected):
    assert borrowed(lender).table["mean"].mean() == pytest.approx(expected, rel=0.03)


def test_a_young_lenders_later_load_does_not_move_a_backtest():
    young = LENDER.mask(TIMES == "2023-07-05 12:00", 900)["2023-07-03":]
    means = [
        backtest({"a": load}, settings_like_a(annual_energy=8760), ORIGIN, ORIGIN)
        .table.set_index("series")
        .loc["new", "mean"]
        for load in (young, young.mask(young.index >= "2023-07-12", 10 * young))
    ]
    np.testing.assert_allclose(*means)


def test_paths_do_not_keep_the_states_of_a_lender_that_is_on_or_off():
    random = np.random.default_rng(0)
    is_on = np.cumsum(random.random(len(TIMES)) < 0.15) % 2
    forecast = borrowed(pd.Series(5 + 95 * is_on + random.normal(0, 0.5, len(TIMES)), TIMES))
    expected = forecast.table["mean"].mean()
    assert forecast.paths(500).to_numpy().mean() == pytest.approx(expected, rel=0.15)


def test_a_day_on_which_the_lender_does_not_log_is_not_borrowed():
    on_weekdays = LENDER[(TIMES >= "2023-05-01") & (TIMES.day_of_week < 5)]
    sites = {"a": on_weekdays, "new": site(7, size=0.02)["2023-07-03":]}
    live = Portfolio(settings_like_a()).fit(sites, "2023-07-07").forecast(sites, "2023-07-07")
    past = backtest(sites, settings_like_a(), "2023-07-08", "2023-07-08")
    for result in (live, past):
        assert (result.table["series"] == "new").sum() == 24
