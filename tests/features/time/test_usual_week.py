import numpy as np
import pandas as pd
import pytest

from ridgecast import History, Settings, backtest
from ridgecast.features.terms.lags import LAST_WEEK, WEEK_MEAN, lag_columns
from ridgecast.features.time.calendar import Calendar
from ridgecast.features.time.day_grid import DayGrid
from ridgecast.local_time import day_number


def shifts(calendar):
    """A load by (day, hour) that is a quarter higher from 07:00 to 17:00 on working days."""
    return 40.0 + 10 * np.outer(~calendar.off, np.isin(np.arange(24), range(7, 17)))


def grid_between(first, last):
    return DayGrid(*(day_number(pd.Timestamp(day).date()) for day in (first, last)), "UTC", "1h")


def test_lags_around_a_worked_saturday_are_those_of_a_usual_week_at_the_latest_level():
    grid = grid_between("2024-01-01", "2024-04-01")
    settings = Settings(timezone="UTC", calendar={"working_days": ["2024-03-09"]})
    calendar = Calendar(grid.days, settings)
    saturday = calendar.dates.get_loc("2024-03-09")
    load = shifts(calendar)
    load[saturday] += 1
    targets = saturday + np.array([0, 1, 7])
    lags = lag_columns(grid, load.ravel(), calendar, {}, {}, grid.days[targets], targets * 24 - 14)

    last_hour = next(lags[each] for each in lags if each.name == "load in the last hour")
    assert last_hour[:, 0].tolist() == [50, 41, 50]
    assert lags[LAST_WEEK][:, 12].tolist() == [50, 40, 41]
    assert lags[WEEK_MEAN][2, 12] == pytest.approx((5 * 50 + 41 + 40) / 7)


@pytest.mark.parametrize(
    ("keys", "first", "last"),
    [
        ({"holidays": "HU"}, "2024-08-03", "2024-08-05"),
        ({"calendar": {"working_days": ["2024-03-10"]}}, "2024-03-10", "2024-03-12"),
        ({"holidays": "AE"}, "2022-01-06", "2022-01-09"),
    ],
)
def test_the_first_worked_weekend_day_is_forecast_as_a_working_day(keys, first, last):
    settings = Settings(timezone="UTC", **keys)
    start, stop = pd.Timestamp(first) - pd.Timedelta(days=300), pd.Timestamp(last)
    calendar = Calendar(grid_between(start, stop + pd.Timedelta(days=1)).days, settings)
    load = shifts(calendar).ravel()
    load += np.random.default_rng(0).normal(0, 0.5, len(load))
    times = pd.date_range(start, periods=len(load), freq="h", tz="UTC")
    table = backtest(History(pd.Series(load, times)), settings, first, last).table

    assert (table["mean"] - table["actual"]).abs().mean() < 0.6
    assert table["actual"].between(table["q0.05"], table["q0.95"]).mean() > 0.8
