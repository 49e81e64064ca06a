from ridgecast import backtest
from tests.support.histories import data, history, settings


def test_an_idle_season_does_not_spoil_the_intervals_after_it():
    frame = data("2022-01-01", "2023-08-31")
    load = frame["load"].where(frame.index.month.isin(range(5, 10)), 0)
    table = backtest(history(frame, load=load), settings(), "2023-06-01", "2023-08-30").table
    assert table["actual"].between(table["q0.05"], table["q0.95"]).mean() > 0.82
