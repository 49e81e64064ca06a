import numpy as np
import pytest

from ridgecast import History, InputError, normalise
from tests.support.years import at, history, load_in, response, settings, temperature


def true_effect(weather, month):
    """A month's response to its weather, less the mean response to that of the other years."""
    by_year = response(weather[weather.index.month == month]).groupby(lambda time: time.year).sum()
    return by_year[2023] - by_year.drop(2023).mean()


@pytest.mark.parametrize("earlier_size", [1, 0.5])
def test_the_weathers_effect_is_found_at_the_level_of_its_time(earlier_size):
    weather = temperature("2018")
    weather["2023-02"] -= 4
    weather["2023-07"] += 3
    load = load_in(weather, "2021")
    load[: at("2023-05-01")] *= earlier_size
    table = normalise(History(load, weather), settings(), "2023-02-01", "2023-07-31").set_index(
        "month"
    )
    assert table.loc["2023-02", "difference"] == pytest.approx(
        earlier_size * true_effect(weather, 2), rel=0.1
    )
    assert table.loc["2023-07", "difference"] == pytest.approx(true_effect(weather, 7), rel=0.1)
    assert table.loc["2023-03", "actual"] == pytest.approx(load["2023-03"].sum())
    np.testing.assert_allclose(table["actual"] - table["difference"], table["normalised"])


@pytest.mark.parametrize("opened", ["2020", "2022-03"])
def test_a_shutdown_is_not_taken_for_the_weather(opened):
    weather = temperature("2018")
    weather["2023-07"] += 3
    load = load_in(weather, "2021")
    load["2023-07"] *= 0.3
    load[:opened] = 0
    table = normalise(History(load, weather), settings(), "2022-04-01", "2023-12-31").set_index(
        "month"
    )
    assert table.loc["2023-07", "difference"] == pytest.approx(
        0.3 * true_effect(weather, 7), rel=0.1
    )
    assert len(table) == 21


def test_a_site_that_has_since_closed_is_judged_while_it_ran():
    weather = temperature("2018")
    weather["2023-07"] += 3
    load = load_in(weather, "2022")
    load["2023-09":] = 0
    table = normalise(History(load, weather), settings(), "2023-07-01", "2023-09-30")
    assert table["difference"][0] == pytest.approx(true_effect(weather, 7), rel=0.1)
    assert abs(table["difference"][2]) < 0.02 * table["difference"][0]


def test_a_total_has_the_days_that_all_its_parts_have():
    parts = {name: history("2022-06", "2021") for name in ("a", "b")}
    parts["b"].load["2023-07-03":"2023-07-04"] = np.nan
    own = settings(totals={"all": "*"}, series={"new": {"like": "a"}}, forecast={"unit": "GW"})
    table = normalise(parts, own, "2023-07-01", "2023-07-10")
    assert table[["series", "days"]].to_numpy().tolist() == [["all", 8], ["a", 10], ["b", 8]]
    assert table["actual"][0] == pytest.approx(
        2 * parts["b"].load["2023-07-01":"2023-07-10"].sum() / 1e3
    )
    assert any(note.startswith("all: Left out") for note in table.attrs["notes"])


@pytest.mark.parametrize(
    ("data", "start", "cause"),
    [
        (lambda: history("2023", "2023"), "2023-07-01", "another year"),
        (lambda: history("2022", "2022").load, "2023-07-01", "no weather"),
        (lambda: history("2023-09"), "2023-07-01", "has no load from"),
        (history, "2023-08-01", "lies after the end"),
    ],
)
def test_what_cannot_be_normalised_is_refused(data, start, cause):
    with pytest.raises(InputError, match=cause):
        normalise(data(), settings(), start, "2023-07-31")
