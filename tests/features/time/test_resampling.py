import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ridgecast import InputError
from ridgecast.features.time.day_grid import DayGrid
from ridgecast.features.time.gaps import bridged
from ridgecast.features.time.interpolation import mean_of_means, mean_of_readings
from ridgecast.features.time.resampling import held_values, interval_means
from ridgecast.local_time import HOUR, MINUTE

GRID = DayGrid(0, 4, "UTC", "1h")


def series(values, step, start="1970-01-01"):
    return pd.Series(values, pd.date_range(start, periods=len(values), freq=step, tz="UTC"), float)


def test_finer_load_is_averaged_and_half_an_hour_is_no_hour():
    means = interval_means(series([1, 3, 5, np.nan, 7, 9], "30min"), GRID, "x")
    np.testing.assert_array_equal(means[:4], [2, np.nan, 8, np.nan])


def test_a_feed_may_become_finer():
    load = pd.concat([series([5] * 24, "1h"), series([1, 3] * 24, "30min", "1970-01-02")])
    assert list(interval_means(load, GRID, "x")[:48]) == [5] * 24 + [2] * 24


def test_load_coarser_than_the_step_is_refused():
    with pytest.raises(InputError, match="every 120 minutes"):
        interval_means(series([1, 2, 3], "2h"), GRID, "x")


def test_hours_that_straddle_the_local_hours_are_refused():
    with pytest.raises(InputError, match="Check the time zone"):
        interval_means(series([1, 2, 3], "1h"), DayGrid(0, 4, "Asia/Kolkata", "1h"), "x")


def test_an_interval_gets_the_mean_of_the_readings_at_its_ends():
    times, values = np.array([0, 1, 2]) * HOUR, np.array([10.0, 12.0, 20.0])
    assert list(mean_of_readings(times, values, times[:2], HOUR)) == [11, 16]


def test_a_reading_is_not_used_before_it_is_taken_nor_held_for_long():
    times, values, starts = np.array([0, 6]) * HOUR, np.array([10.0, 40.0]), np.arange(5) * HOUR
    means = mean_of_readings(times, values, starts, HOUR, known_by=starts + HOUR)
    np.testing.assert_array_equal(means, [10, 10, 10, np.nan, np.nan])


def test_a_daily_flag_holds_all_day():
    assert list(held_values(series([0, 1, 0], "1D"), GRID)[:72]) == [0] * 24 + [1] * 24 + [0] * 24


def test_a_gap_is_bridged_with_last_weeks_shape():
    week = np.random.default_rng(0).uniform(size=168)
    values = np.tile(week, 3)
    values[400:430] = np.nan
    np.testing.assert_allclose(bridged(values, 24, 7), np.tile(week, 3))


@given(st.integers(0, 1000), st.integers(1, 399))
def test_bridging_never_looks_ahead(seed, cut):
    generator = np.random.default_rng(seed)
    values = np.where(generator.uniform(size=400) < 0.4, np.nan, generator.normal(size=400))
    values[0] = 0
    for cuts in (None, np.arange(cut % 24, 400, 24)):
        whole = bridged(values, 24, 7, cuts)
        assert np.isfinite(whole).all()
        np.testing.assert_array_equal(bridged(values[:cut], 24, 7, cuts), whole[:cut])


def test_a_gap_that_has_closed_is_bridged_towards_its_end():
    values = np.array([1.0] * 200 + [np.nan] * 3 + [5.0])
    assert list(bridged(values, 24, 7, cuts=np.array([180, 204]))[200:]) == [2, 3, 4, 5]


def test_an_input_that_becomes_finer_still_holds_on_its_earlier_days():
    finer = pd.concat([series([0, 1], "1D"), series([5] * 48, "1h", "1970-01-03")])
    assert list(held_values(finer, GRID)[:48]) == [0] * 24 + [1] * 24


@pytest.mark.parametrize(
    ("ends", "minutes", "expected"),
    [
        ([1, 2, 3, 4], 60, [20, 30, 40]),
        ([1, 2, 3, 4], 30, [20, 20, 30]),
        ([1.5, 2, 2.5, 3], 60, [15, 35, 40]),
        ([0, 1, 3, 4], 60, [25, 30, 40]),
        ([-1, 0, 4, 5], 60, [20, np.nan, 30]),
        ([0, 3, 6, 9], 60, [20, 20, 30]),
        ([-21, -20, 3, 4], 60, [np.nan, 30, 40]),
    ],
)
def test_a_mean_holds_for_the_interval_before_its_stamp(ends, minutes, expected):
    step, values = minutes * MINUTE, np.array([10.0, 20, 30, 40])
    found = mean_of_means(
        (np.array(ends) * HOUR).astype(int), values, HOUR + step * np.arange(3), step
    )
    np.testing.assert_allclose(found, expected)


def test_a_mean_is_not_used_before_its_interval_has_ended():
    ends, start = np.array([1, 2, 3]) * HOUR, np.array([2 * HOUR])
    assert (
        mean_of_means(ends, np.array([10.0, 20, 30]), start, 30 * MINUTE, start + 30 * MINUTE) == 20
    )
