from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from ridgecast import Forecaster, History, Portfolio
from tests.support.histories import within
from tests.support.years import at, load_in, settings, temperature

RULES = {"month": {}, "summer": {"per": "season", "months": [6, 7, 8, 9], "count": 3}}
ORIGIN = at("2023-07-20 10:00")


def heated(**by_day):
    """A history in which some days of July 2023, such as `d21`, are warmer by so many degrees."""
    weather = temperature("2020")
    for day, degrees in by_day.items():
        weather[f"2023-07-{day[1:]}"] += degrees
    return History(load_in(weather, "2022-06"), weather)


def chances(history):
    own = settings(peaks=RULES, model={"blend": False})
    daily = Forecaster(own).fit(history, ORIGIN).forecast(history, ORIGIN).daily()
    return daily.set_index("quantity").loc["peak", ["peak_day_month", "peak_day_summer"]].tolist()


def test_a_record_day_is_the_peak_unless_today_or_an_earlier_day_is_higher():
    assert min(chances(heated(d21=9))) > 0.7
    for rival in ("d05", "d20"):  # At the origin, the peak of the 20th has yet to come.
        month, summer = chances(heated(d21=9, **{rival: 16}))
        assert month < 0.05 < 0.7 < summer


def test_a_day_without_load_is_judged_by_its_weather():
    hot, mild = heated(d05=16, d21=9), heated(d21=9)
    hot.load["2023-07-05"] = mild.load["2023-07-05"] = np.nan
    assert chances(hot)[0] < chances(mild)[0] - 0.3


def test_no_load_after_the_origin_and_no_weather_after_the_forecast_counts():
    history = heated(d21=6)
    load = history.load.mask(history.load.index >= ORIGIN, 2 * history.load)
    later = history.temperature.index >= at("2023-07-22 01:00")
    other = History(
        load, history.temperature.add(pd.Series(20.0 * later, history.temperature.index), axis=0)
    )
    plain = chances(history)
    assert 0.02 < plain[0] < 0.98
    assert chances(other) == pytest.approx(plain, abs=1e-12)


def test_a_total_is_not_bound_by_a_sites_ceiling_nor_blinded_by_a_small_meters_gap():
    def chance(small, **forecast):
        large = heated(d21=6)
        large.load["2023-07-05 10:00":"2023-07-05 16:00"] += 50 * (not forecast)
        parts = {"large": large, "small": replace(large, load=small(heated(d21=6).load))}
        own = settings(
            peaks={"month": {"series": ["all"]}},
            totals={"all": "*"},
            forecast=forecast,
            model={"blend": False, "window_days": 120},
        )
        return (
            Portfolio(own).fit(parts, ORIGIN).forecast(parts, ORIGIN).daily()["peak_day_month"][0]
        )

    assert chance(lambda load: load.mask(within(load, ("2023-07-05", "2023-07-05"))) / 1000) < 0.01
    assert 0.02 < chance(lambda load: load, ceiling=200) < 0.8
