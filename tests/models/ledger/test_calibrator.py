import numpy as np
import pandas as pd
import pytest

from ridgecast import backtest, score
from tests.support.histories import data, history, settings


def test_an_idle_season_does_not_spoil_the_intervals_after_it():
    frame = data("2022-01-01", "2023-08-31")
    load = frame["load"].where(frame.index.month.isin(range(5, 10)), 0)
    table = backtest(history(frame, load=load), settings(), "2023-06-01", "2023-08-30").table
    assert table["actual"].between(table["q0.05"], table["q0.95"]).mean() > 0.82


@pytest.mark.parametrize("standby", [0, 0.03])
def test_a_pump_is_followed_from_the_second_day_of_its_season(standby):
    frame = data("2022-01-01", "2023-06-15")
    times, noise = frame.index, np.random.default_rng(0).normal(size=(2, len(frame)))
    running = times.month.isin(range(5, 10)) & (times.hour >= 6) & (times.hour < 18)
    load = pd.Series(running * (1 + noise[0] / 10) + standby * (1 + noise[1] / 30), times)
    table = backtest(history(frame, load=load), settings(), "2023-04-25", "2023-06-15").table
    table = table.set_index("time", drop=False).between_time("06:00", "17:00")
    assert table.loc["2023-05-02":"2023-05-03", "mean"].mean() > 0.7
    assert 80 < score(table["2023-05-04":])["coverage_90"] < 96
