"""`forecast.unit` in the library, and the units that readers are shown."""

import numpy as np
import pandas as pd
import pytest

from ridgecast import Backtest, Forecaster, backtest, score
from ridgecast.evaluation.comparison import Experiment, compare
from ridgecast.evaluation.report import backtest_page, forecast_page
from ridgecast.evaluation.report.learnt import describe_fit
from ridgecast.units import load_text
from tests.support import histories

ORIGIN, DAYS = "2023-04-20", ("2023-04-21", "2023-04-22")
LOADS = r"^(mean|q0\..*|actual|usual|effect|mae|rmse|width_.*)$"


def sized(megawatts, name="load"):
    frame = histories.data()
    load = frame["load"] * megawatts / frame["load"].mean()
    return histories.history(frame, load=load, name=name)


def assert_in_kilowatts(table, megawatts):
    expected = megawatts.copy()
    expected[megawatts.filter(regex=LOADS).columns] *= 1e3
    if "variance" in expected:
        expected["variance"] *= 1e6
    pd.testing.assert_frame_equal(table, expected)


def test_a_forecasters_tables_are_in_the_unit(tmp_path):
    history = histories.with_weather(histories.sunny(), "irradiance")
    capacity, origin = history.load["2023-06-25":].quantile(0.9), "2023-07-03"
    plain = Forecaster(histories.settings(capacity=capacity)).fit(history, origin)
    settings = histories.settings(capacity=capacity, unit="kW")
    Forecaster(settings).fit(history, origin).save(tmp_path / "model.npz")
    model = Forecaster.load(tmp_path / "model.npz")
    ours, theirs = model.forecast(history, origin), plain.forecast(history, origin)

    assert_in_kilowatts(ours.table, theirs.table)
    assert_in_kilowatts(ours.daily(), theirs.daily())
    assert_in_kilowatts(ours.uncertainty, theirs.uncertainty)
    assert_in_kilowatts(model.validation, plain.validation)
    assert_in_kilowatts(model.temperature_response(), plain.temperature_response())
    days = "2023-07-04", "2023-07-05"
    assert_in_kilowatts(model.replay(history, *days), plain.replay(history, *days))
    pd.testing.assert_frame_equal(ours.paths(5), 1e3 * theirs.paths(5))
    pd.testing.assert_frame_equal(ours.explanation, 1e3 * theirs.explanation)
    pd.testing.assert_series_equal(ours.sun, 1e3 * theirs.sun)
    assert theirs.table.attrs == {}


def test_backtests_are_in_the_unit_and_compare_across_units():
    history = sized(0.05)
    plain = backtest(history, histories.settings(), *DAYS)
    result = backtest(history, histories.settings(unit="kW"), *DAYS)

    assert_in_kilowatts(result.table, plain.table)
    assert_in_kilowatts(result.daily(), plain.daily())
    assert result.scores["mae"] == pytest.approx(1e3 * plain.scores["mae"])
    assert result.folds.iloc[0][list(result.scores)].to_dict() == pytest.approx(score(result.table))
    assert Backtest.concat([plain, result]).scores["mae"] == pytest.approx(plain.scores["mae"])
    ranked = compare([Experiment("a", "a", result.table), Experiment("b", "b", plain.table)])
    assert ranked.daily_losses["a"].equals(ranked.daily_losses["b"])
    page = backtest_page(result, title="", baselines={"same": plain.table})
    assert page.count(f">{result.scores['mae']:#.3g}<") == 2


def test_each_series_of_a_page_has_its_own_unit():
    sizes = {"home": 0.0005, "office": 0.05, "grid": 5000}
    known = {name: sized(size, name) for name, size in sizes.items()}
    models = {name: Forecaster(histories.settings()).fit(known[name], ORIGIN) for name in sizes}
    home, office, grid = (models[name].forecast(known[name], ORIGIN) for name in sizes)
    page = forecast_page([home, office, grid], known, title="")

    assert f">{1e6 * home.table['mean'].mean():.1f} W<" in page
    assert f">{1e3 * office.table['mean'].mean():.2f} kW<" in page
    assert f">{grid.table['mean'].mean():,.0f} MW<" in page
    assert f"{1e3 * home.table['mean'].sum():.2f} kWh" in page
    assert " MW" not in forecast_page([home], known, title="", forecasters=models)
    # 500 W and 5,000 MW differ by a factor of ten as shown, and a lag's coefficient by none.
    small, large = (
        next(iter(describe_fit(models[name], each).terms.values())).frame().set_index("Term")
        for name, each in (("home", home), ("grid", grid))
    )
    small, large = (each["Per unit"].str.replace(",", "").astype(float) for each in (small, large))
    assert small["load in the last hour"] == pytest.approx(large["load in the last hour"], rel=0.02)
    strongest = large.abs().idxmax()
    assert 10 * small[strongest] == pytest.approx(large[strongest], rel=0.02)


def test_a_given_unit_is_shown_even_if_it_is_the_default():
    result = backtest(sized(0.05), histories.settings(unit="MW"), *DAYS)
    assert "MAE MW" in backtest_page(result, title="")


@pytest.mark.parametrize(
    ("megawatts", "text"),
    [(0.000456, "456 W"), (-0.05, "-50 kW"), (31234.5678, "31,235 MW"), (np.float64(0), "0 MW")],
)
def test_a_load_in_a_message_reads_well(megawatts, text):
    assert load_text(megawatts) == text
