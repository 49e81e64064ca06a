"""Intervals keep their word on skewed and on-off loads, and soon after a shift."""

import numpy as np
import pandas as pd
import pytest

from ridgecast import History, backtest
from tests.support.histories import at, data, history, settings

TIMES = data("2022-06-01", "2023-09-30").index


def summer(load):
    return backtest(History(load), settings(), "2023-03-01", "2023-09-30").table


def test_a_load_that_is_skewed_in_the_evening_alone_is_calibrated_at_each_time():
    generator = np.random.default_rng(0)
    skewed, even = generator.lognormal(0, 0.8, len(TIMES)), generator.normal(3, 0.2, len(TIMES))
    table = summer(pd.Series(np.where(TIMES.hour >= 17, 2 + skewed, even), TIMES))
    for _, rows in table.groupby(table["time"].dt.hour >= 17):
        below = [(rows["actual"] < rows[level]).mean() for level in ("q0.05", "q0.5", "q0.95")]
        assert below == pytest.approx([0.05, 0.5, 0.95], abs=0.04)


def test_an_on_off_load_has_quantiles_at_both_its_levels():
    is_on = np.random.default_rng(0).uniform(size=len(TIMES) // 24 + 1) < 0.35
    days = (TIMES.tz_localize(None) - TIMES[0].tz_localize(None)).days
    table = summer(pd.Series(0.1 + is_on[days] * np.isin(TIMES.hour, [19, 20, 21]), TIMES))
    evening = table[table["time"].dt.hour == 20]
    assert evening["q0.25"].median() < 0.25
    assert evening["q0.9"].median() > 0.9
    assert table[table["time"].dt.hour == 8]["q0.95"].max() < 0.15


@pytest.mark.parametrize(("factor", "day"), [(0.9, "2023-07-11"), (1.1, "2023-09-11")])
def test_intervals_react_on_the_morning_of_a_shift(factor, day):
    frame, start = data("2022-06-01", "2023-09-30"), at(day)
    past = history(frame, load=frame["load"].where(frame.index < start, frame["load"] * factor))
    days = [(start + pd.Timedelta(days=after)).date() for after in (1, 4)]
    default, pooled = (
        backtest(past, settings(model), *days).scores["coverage_90"]
        for model in ({}, {"calibration": "pooled"})
    )
    assert default > 60
    assert default > pooled


def test_a_blend_is_less_sure_of_its_first_year_end_than_one_ridge():
    past = history(data("2022-01-01", "2023-01-31"))
    blend, single = (
        backtest(past, settings(model), "2022-12-10", "2023-01-01").table.set_index("time")
        for model in ({}, {"blend": False})
    )
    ratio = blend["variance"] / single["variance"]
    assert ratio["2022-12-24":].mean() > 1.3 * ratio[:"2022-12-20"].mean()


def test_a_charger_that_is_rarely_on_at_night_keeps_its_evening_quantiles():
    load, generator = pd.Series(0.0, TIMES), np.random.default_rng(0)
    for midnight in np.flatnonzero(TIMES.hour == 0)[:-2]:
        start = midnight + generator.integers(17, 22)
        load.iloc[start : start + generator.integers(2, 5)] = float(generator.random() < 0.45)
    table = summer(load)
    evening = table[table["time"].dt.hour.between(18, 22)]
    assert (evening["actual"] > evening["q0.95"] + 1e-3).mean() < 0.1
