from datetime import date, timedelta

import pytest

from ridgecast.config import Settings
from ridgecast.errors import InputError
from ridgecast.evaluation.tuning import candidates, split
from ridgecast.origins import DailyOrigins

YEAR = date(2023, 1, 1), date(2023, 12, 31)


@pytest.mark.parametrize("forecast", [{}, {"days": [0]}, {"days": [1, 7]}, {"load_delay": "30h"}])
def test_all_load_of_the_search_is_known_when_the_first_spared_day_is_forecast(forecast):
    settings = Settings(timezone="UTC", forecast=forecast)
    periods = split(*YEAR, None, settings)
    first_issue = periods.holdout[0] - timedelta(days=max(settings.forecast.days))
    known_until = DailyOrigins.of(settings).on(first_issue) - settings.forecast.load_delay
    assert periods.search[1] < known_until.date()
    assert (periods.search[0], periods.holdout) == (YEAR[0], (date(2023, 10, 2), YEAR[1]))


@pytest.mark.parametrize(
    ("start", "end", "spared"), [(*YEAR, 360), (*YEAR, 0), (*YEAR, 10**12), (*YEAR[::-1], None)]
)
def test_periods_that_leave_too_few_days_are_refused(start, end, spared):
    with pytest.raises(InputError, match="--end"):
        split(start, end, spared, Settings(timezone="UTC"))


def test_the_present_settings_come_first_and_nothing_is_tried_twice():
    settings = Settings(timezone="UTC", model={"lam": 1, "n_iter": 2})
    assert candidates(settings, {"lam": [1, 3, 3], "n_iter": [2, 5]}, 12) == [
        {},
        {"n_iter": 5},
        {"lam": 3},
        {"lam": 3, "n_iter": 5},
    ]


def test_a_large_grid_is_sampled_the_same_way_each_time():
    chosen = candidates(Settings(timezone="UTC"), None, 5)
    assert len(chosen) == 6
    assert chosen == candidates(Settings(timezone="UTC"), None, 5)


def test_a_model_without_settings_has_nothing_to_try():
    with pytest.raises(InputError, match="nothing to try"):
        candidates(Settings(timezone="UTC", model={"name": "naive"}), None, 5)
