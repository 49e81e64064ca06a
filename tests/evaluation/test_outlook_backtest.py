import re

import numpy as np
import pytest

from ridgecast import History, InputError, Settings, backtest_outlook, outlook
from ridgecast.evaluation.report.outlook_backtest import outlook_backtest_page
from tests.support.histories import ZONE, data

SETTINGS = Settings(
    timezone=ZONE,
    forecast={"unit": "kW"},
    totals={"all": "*"},
    membership={"shop": {"last_day": "2024-03-10"}},
)


@pytest.fixture(scope="module")
def histories():
    frame = data("2023-01-01", "2024-04-10")
    shop = frame["load"][:"2024-03-10"] / 4
    shop["2024-02-05":"2024-02-12"] = np.nan
    loads = {"town": frame["load"], "shop": shop}
    return {name: History(load, frame["temperature"]) for name, load in loads.items()}


@pytest.fixture(scope="module")
def result(histories):
    return backtest_outlook(histories, SETTINGS, "2024-01-15", "2024-03-31", months=2)


def test_each_month_is_set_beside_what_came(histories, result):
    town, shop = (1000 * histories[name].load.loc["2024-03"] for name in ("town", "shop"))
    total = town.add(shop, fill_value=0)  # March has a short day, and the shop leaves in it
    months = result.monthly().set_index(["series", "month", "months_ahead", "quantity"])["actual"]
    for ahead in (1, 2):
        assert months["all", "2024-03", ahead, "energy"] == pytest.approx(total.sum())
        assert months["all", "2024-03", ahead, "peak"] == pytest.approx(total.max())
        assert months["shop", "2024-03", ahead, "energy"] == pytest.approx(shop.sum())
    # The shop's gap leaves February unknown for the total too, and April is not over.
    assert np.isnan(
        [months["all", "2024-02", 1, "energy"], months["town", "2024-04", 2, "peak"]]
    ).all()
    assert result.scores()["count"]["energy"] == 5
    assert result.by_months_ahead("town")["count"]["load", 1] == (29 + 31) * 24 - 1


def test_it_holds_the_outlook_from_each_months_first_midnight(histories, result):
    live = outlook(histories, SETTINGS, "2024-03-01T00:00", months=2).table
    tested = result.table[result.table["origin"] == live["origin"][0]].reset_index(drop=True)
    assert tested[live.columns].equals(live)
    assert result.table["origin"].nunique() == 2


def test_its_page_shows_the_total_first_and_no_missing_value(result):
    page = outlook_backtest_page(result, title="estate").partition("<main>")[2]
    assert re.findall("<h2>(.*)</h2>", page) == ["all", "The series themselves"]
    assert f"{result.scores('all')['pinball']['peak']:.3f}%" in page
    assert not re.search(r"\b(nan|None|inf)\b", page.partition("</main>")[0])


@pytest.mark.parametrize(
    ("start", "end", "cause"),
    [
        ("2024-02-02", "2024-02-28", "no month begins"),
        ("2024-05-01", "2024-06-01", "the load runs from 2023-01-01 to 2024-04-10"),
        ("2023-06-01", "2024-02-01", "first outlook, from 2023-06-01.*a year of load"),
    ],
)
def test_a_period_that_cannot_be_tested_is_refused(histories, start, end, cause):
    with pytest.raises(InputError, match=cause):
        backtest_outlook(histories["town"], Settings(timezone=ZONE), start, end)
