"""Which days count as peak days in a backtest, and the scores of their chances."""

from datetime import date
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from ridgecast import History, Settings
from ridgecast.config.peaks import PeakSettings
from ridgecast.evaluation.peak_days import ActualPeaks, chance_rows, peak_metrics, peak_scores
from ridgecast.local_time import day_date, day_number
from ridgecast.models.forecasts.day_forecast import PeakChance
from tests.support.histories import ZONE, at

# The clocks go back on its 29th.
OCTOBER = day_number(date(2023, 10, 1)), day_number(date(2023, 11, 1))


def made_up_load(step="1h"):
    """Every noon reaches 20, but that of 10 October 30, and the repeated hour of the 29th 25."""
    times = pd.date_range("2023-09-01", "2023-11-01", freq=step, tz=ZONE, inclusive="left")
    load = pd.Series(np.where(times.hour == 12, 20.0, 10.0), times)
    load["2023-10-10 12:00":"2023-10-10 12:59"] = 30
    load[(times.day == 29) & (times.hour == 2) & (times.strftime("%z") == "+0100")] = 25
    return load


def highest(load, count=1, step="1h"):
    settings = Settings(timezone=ZONE, forecast={"step": step})
    days = ActualPeaks(History(load), settings, OCTOBER[1]).highest(OCTOBER, count)
    return days and {day_date(day).day for day in days}


def test_days_are_ranked_by_their_peak_at_the_forecasts_step():
    assert highest(made_up_load(), count=2) == {10, 29}
    finer = made_up_load("15min")
    finer[at("2023-10-20 12:15")] = 40
    assert (highest(finer), highest(finer, step="15min")) == ({10}, {20})


@pytest.mark.parametrize(
    ("first", "last", "expected"),
    [
        ("2023-10-11 01:00", "2023-10-11 05:00", {10}),
        ("2023-10-25 12:00", "2023-10-25 12:00", {10}),
        ("2023-10-11 12:00", "2023-10-11 12:00", None),
        ("2023-10-25 00:00", "2023-10-25 23:00", None),
        ("2023-10-31 23:00", "2023-10-31 23:00", None),
        ("2023-09-01 00:00", "2023-10-01 23:00", None),
    ],
    ids=["a night", "a mild noon", "a hot noon", "a day", "the end", "the start"],
)
def test_a_period_is_unknown_if_missing_load_could_hide_a_peak(first, last, expected):
    load = made_up_load()
    load[first:last] = np.nan
    assert highest(load) == expected


def forecast_of(day, chance, is_peak, series="a", ahead=1, hour=10):
    target = OCTOBER[0] + day - 1
    return SimpleNamespace(
        series=series,
        origin=24 * (target - ahead) + hour,
        day=target - ahead,
        target_day=target,
        starts=[0],
        peak_chances={"m": PeakChance(PeakSettings(months=[10, 11]), chance, is_peak)},
    )


def test_the_scores_count_each_known_day_once_at_its_first_issue_time():
    rows = chance_rows(
        [
            forecast_of(0, 0.0, None),
            forecast_of(1, 0.05, True, ahead=2),
            forecast_of(1, 1.0, True, hour=15),
            forecast_of(1, 0.6, True),
            forecast_of(2, 0.3, False),
            forecast_of(3, 0.1, False),
            forecast_of(4, np.nan, False),
            forecast_of(32, 0.9, None),
            forecast_of(1, 0.0, True, series="total"),
        ]
    )
    tomorrow, later, _ = peak_scores(rows).to_dict("records")
    brier, of_constant = (0.4**2 + 0.3**2 + 0.1**2) / 3, (30**2 + 2) / 31**2 / 3
    assert tomorrow == pytest.approx(
        {"series": "a", "rule": "m", "days_ahead": 1, "threshold": 0.1}
        | {"periods": 1, "periods_left_out": 1, "days": 3, "days_without_chance": 1}
        | {"peak_days": 1, "called": 2, "caught": 1, "sum_of_chances": 1.0}
        | {"brier": brier, "brier_skill": 1 - brier / of_constant}
    )
    assert (later["days_ahead"], later["peak_days"], later["caught"]) == (2, 1, 0)
    assert peak_scores(rows, threshold=0.5)["called"][0] == 1
    assert peak_metrics(rows, totals=["total"])["peaks_m_brier"] == pytest.approx(brier)
    assert peak_metrics(rows, totals=[])["peaks_m_periods"] == 2
