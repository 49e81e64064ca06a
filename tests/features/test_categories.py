import numpy as np
import pandas as pd
import pytest

from ridgecast import Forecaster, History, InputError, Settings

HOURS = pd.date_range("2024-01-01", "2024-04-30 23:00", freq="h", tz="UTC")
RANDOM = np.random.default_rng(0)
MODE = pd.Series(RANDOM.integers(0, 3, len(HOURS) // 24).repeat(24), HOURS, name="mode")
MODE["2024-04-27":] = 1
LOAD = 100 + MODE.map({0: 0, 1: 25, 2: 5}) + RANDOM.normal(size=len(HOURS))


@pytest.mark.parametrize(
    ("values", "names"),
    [
        (pd.Categorical([2.0, None, 1.0]), ["mode=1", "mode=2"]),
        (["on", None, "off"], ["mode=off", "mode=on"]),
        (["on ", "", "off"], ["mode=off", "mode=on"]),
    ],
)
@pytest.mark.parametrize("form", [pd.Series.to_frame, lambda each: {"mode": each}, lambda x: x])
def test_each_category_gets_an_indicator_and_missing_stays_missing(values, names, form):
    inputs = History(LOAD, inputs=form(pd.Series(values, HOURS[:3], name="mode"))).inputs
    assert list(inputs) == names
    np.testing.assert_array_equal(inputs, [[0, 1], [np.nan, np.nan], [1, 0]])


def test_a_daily_input_has_no_gaps_beside_an_hourly_one():
    hours = pd.date_range("2024-10-25", "2024-10-30 23:00", freq="h", tz="Europe/Berlin")
    daily = pd.Series(list("abbaab"), hours[hours.hour == 0]).drop("2024-10-29")
    inputs = History(LOAD, inputs={"price": pd.Series(1.0, hours), "day": daily}).inputs
    assert inputs["day=b"]["2024-10-26":"2024-10-27"].tolist() == [1] * 49
    assert inputs["day=b"]["2024-10-29 01:00":"2024-10-29 23:00"].isna().all()


def test_a_quantity_with_a_stray_word_is_refused():
    price = LOAD.astype(str).mask(LOAD.max() == LOAD, "n/a")
    with pytest.raises(InputError, match=r"'price' has 2904 categories, such as 'n/a'"):
        History(LOAD, inputs={"price": price})


def test_a_few_numbers_with_a_stray_word_are_refused_unless_declared_categories():
    plan = MODE.astype(str).mask(HOURS[5] == HOURS, "n/a")
    with pytest.raises(InputError, match="mostly numbers, but has 'n/a' at 2024-01-01 05:00"):
        History(LOAD, inputs={"plan": plan})
    assert "plan=n/a" in History(LOAD, inputs={"plan": plan.astype("category")}).inputs


@pytest.fixture(scope="module")
def model():
    history = History(LOAD, inputs=MODE.astype("category"))
    return Forecaster(Settings(timezone="UTC")).fit(history, "2024-04-27")


@pytest.mark.parametrize("kind", ["category", float])
def test_a_category_that_recent_data_lacks_is_not_missing(model, kind):
    recent = History(LOAD["2024-04-27":], inputs=MODE["2024-04-27":].astype(kind))
    table = model.forecast(recent, "2024-04-29").table
    assert "no-inputs" not in table["model"][0]
    assert table["mean"].mean() == pytest.approx(125, abs=1.5)


@pytest.mark.parametrize("is_trained_anew", [False, True])
def test_a_category_that_was_never_seen_is_named(model, is_trained_anew):
    history = History(LOAD, inputs=MODE.mask(HOURS.day_of_year == 121, 3).astype("category"))
    model = Forecaster(model.settings).fit(history, "2024-04-29") if is_trained_anew else model
    assert any("mode=3" in note for note in model.forecast(history, "2024-04-29").notes)
