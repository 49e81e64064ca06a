from collections import Counter
from datetime import time, timedelta
from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ridgecast.ingest.merging import Merged
from ridgecast.ingest.quality.screening import screen_input, screen_load
from ridgecast.ingest.quality.weather import screen_readings
from ridgecast.ingest.synthetic import generate
from ridgecast.origins import DailyOrigins
from ridgecast.weather_variables import VARIABLES

ORIGIN = pd.Timestamp("2024-08-01 10:00", tz="Asia/Tokyo")
SUMMER = generate("2024-05-01", "2024-08-01")[: ORIGIN - pd.Timedelta("1h")]
LOAD, TEMPERATURE = SUMMER["load"], SUMMER["temperature"]
screen_temperature = partial(screen_readings, VARIABLES["temperature"])


def screen(series, check=screen_load, files=0, issue_time=time(10), delay=timedelta(0)):
    """The screened values, and the count of each fault."""
    rows = pd.DataFrame({"time": series.index, "value": series.to_numpy(), "file": files}).dropna()
    merged = Merged(rows, series.index[1] - series.index[0], [])
    minute = 60 * issue_time.hour + issue_time.minute
    values, faults, *_ = check(merged, DailyOrigins(str(series.index.tz), minute, delay))
    counts = Counter()
    for fault in faults:
        counts[fault.fault] += fault.size
    return values.reindex(series.index), counts


def plant(series, back, length, change):
    """Change `length` values, beginning `back` values before the end."""
    values = series.to_numpy(copy=True)
    span = slice(len(values) - back, len(values) - back + length)
    values[span] = change(values[span])
    return pd.Series(values, series.index)


def new_file(series, back):
    return (np.arange(len(series)) >= len(series) - back).astype(int)


@pytest.mark.parametrize(
    ("check", "fault", "back", "length", "change"),
    [
        (screen_load, "spike", 1, 1, lambda v: 1.3 * v),
        (screen_load, "spike", 1, 1, lambda v: 10 * v),
        (screen_load, "spike", 2, 2, lambda v: 0.5 * v),
        (screen_load, "spike", 8, 8, lambda v: 20 * v),
        (screen_load, "spike", 20, 1, lambda v: -v),
        (screen_load, "spike", 20, 12, lambda v: 3 * v),
        (screen_load, "spike", 45, 3, lambda v: [5, 0.3, 2] * v),
        (screen_load, "dropout", 1, 1, lambda v: 0),
        (screen_load, "dropout", 60, 60, lambda v: 0),
        (screen_load, "dropout", 100, 72, lambda v: v / 400),
        (screen_load, "dropout", 900, 800, lambda v: 0),
        (screen_load, "stuck", 3, 3, lambda v: v[0]),
        (screen_load, "stuck", 40, 6, lambda v: v[0]),
        (screen_load, "stuck", 48, 48, lambda v: v[0]),
        (screen_load, "placeholder", 5, 2, lambda v: [-9999, -99990]),
        (screen_load, "placeholder", 50, 50, lambda v: 99999),
        (screen_load, "placeholder", 2, 2, lambda v: [9999, np.inf]),
        (screen_load, "gap", 30, 8, lambda v: np.nan),
        (screen_temperature, "placeholder", 5, 2, lambda v: -9999),
        (screen_temperature, "impossible", 5, 2, lambda v: 999.9),
        (screen_temperature, "spike", 1, 1, lambda v: v + 15),
        (screen_temperature, "spike", 20, 2, lambda v: v - 15),
        (screen_temperature, "dropout", 30, 30, lambda v: 0),
        (screen_temperature, "stuck", 24, 24, lambda v: v[0]),
        (screen_input, "placeholder", 5, 2, lambda v: -9999),
    ],
)
def test_a_fault_and_nothing_else_is_left_out(check, fault, back, length, change):
    clean = LOAD if check is screen_load else TEMPERATURE
    faulty = plant(clean, back, length, change)
    values, faults = screen(faulty, check)
    pd.testing.assert_series_equal(values, faulty.where(faulty == clean), check_freq=False)
    assert faults == {fault: (faulty != clean).sum()}


def test_a_spike_at_the_same_hour_each_day_does_not_become_usual():
    faulty = LOAD.copy()
    faulty.iloc[-1 : -24 * 5 : -24] *= 1.5
    assert screen(faulty)[1] == {"spike": 5}


def test_a_spike_is_found_right_after_a_gap():
    faulty = plant(plant(LOAD, 10, 6, lambda v: np.nan), 4, 1, lambda v: 3 * v)
    assert screen(faulty)[1] == {"gap": 6, "spike": 1}


@pytest.mark.parametrize("factor", [10, 0.1, 1000, 0.001])
@pytest.mark.parametrize(("back", "length"), [(1, 1), (58, 58), (200, 48), (len(LOAD), 300)])
def test_a_file_in_another_unit_is_converted(factor, back, length):
    files = new_file(LOAD, back) + new_file(LOAD, back - length)
    values, faults = screen(plant(LOAD, back, length, lambda v: factor * v), files=files)
    np.testing.assert_allclose(values, LOAD)
    assert faults == {"unit_change": length}


def test_later_files_have_no_say_in_the_unit_of_a_backtest():
    back = len(LOAD) - 300
    check = partial(screen_load, first_origin=LOAD.index[300])
    values, _ = screen(plant(LOAD, back, back, lambda v: 10 * v), check, new_file(LOAD, back))
    np.testing.assert_allclose(values, LOAD)


def test_a_unit_that_changes_within_a_file_is_converted_once_it_has_lasted():
    values, faults = screen(plant(LOAD, 50, 50, lambda v: 1000 * v))
    assert faults == {"spike": 2, "unit_change": 48}
    np.testing.assert_allclose(values[-48:], LOAD[-48:])


def test_net_load_in_kilowatts_is_converted():
    net = LOAD - 27_000
    values, _ = screen(plant(net, 72, 72, lambda v: 1000 * v), files=new_file(net, 72))
    np.testing.assert_allclose(values, net)


def test_the_recovery_from_an_outage_is_no_change_of_unit():
    faulty = plant(LOAD, 200, 3, lambda v: [0.4, 0.02, 0.1] * v)
    values, faults = screen(faulty)
    assert "unit_change" not in faults
    assert values[-197:].equals(LOAD[-197:])


def test_a_file_in_fahrenheit_is_converted():
    faulty = plant(TEMPERATURE, 100, 50, lambda v: 1.8 * v + 32)
    files = new_file(faulty, 100) + new_file(faulty, 50)
    values, faults = screen(faulty, screen_temperature, files)
    np.testing.assert_allclose(values, TEMPERATURE)
    assert faults == {"unit_change": 50}


@pytest.mark.parametrize("factor", [0.1, 0.5, 0.9, 1.1, 1.5, 3])
def test_a_lasting_shift_in_level_costs_at_most_two_hours(factor):
    shifted = plant(LOAD, 500, 500, lambda v: factor * v)
    values, faults = screen(shifted)
    assert values.isna().sum() <= 2
    assert values[-476:].equals(shifted[-476:])
    assert faults["level_shift"] == (abs(factor - 1) > 0.2)


@pytest.mark.parametrize("factor", [0.2, 0.4, 2, 5])
def test_a_collapse_or_surge_that_goes_on_at_the_origin_is_kept(factor):
    for hours in (3, 4, 10, 17, 24, 25, 26, 27, 34):
        shifted = plant(LOAD[-1000:], hours, hours, lambda v: factor * v)
        values, faults = screen(shifted)
        # Yesterday's origin had seen too little of a run that began just before it.
        assert np.flatnonzero(values[::-1].isna()).tolist() == list(range(24, hours)) * (hours < 27)
        assert faults["level_shift"] == 1


def test_the_ramps_of_a_load_that_has_doubled_are_no_spikes():
    hours = LOAD.index.hour
    office = LOAD / 3 + 20_000 + 10_000 * ((hours >= 8) & (hours < 18))
    assert screen(plant(office, 106, 106, lambda v: 2 * v))[1] == {"level_shift": 1}


@pytest.mark.parametrize("length", [100, 500])
def test_spikes_are_still_found_after_a_great_shift_whether_it_lasts_or_not(length):
    shifted = plant(plant(LOAD, 500, length, lambda v: 5 * v), 30, 1, lambda v: 1.5 * v)
    values, _ = screen(shifted)
    assert np.flatnonzero(values[-476:].isna()).tolist() == [476 - 30]


@pytest.mark.parametrize(
    "series",
    [
        LOAD,
        LOAD - 27_000,
        LOAD.where(LOAD.index.hour > 5, 0),
        LOAD.round(-3),
        LOAD.where(LOAD.index.day_of_week < 6, 0),
        LOAD * 0 + 5,
        LOAD * 0,
        LOAD[:2],
        (LOAD / 3).round(-1) - 1,
        LOAD * (1 + 0.3 * np.exp(-(((np.arange(len(LOAD)) - 2000) / 30) ** 2))),
    ],
    ids=["clean", "net", "nights", "rounded", "shut", "flat", "zero", "short", "nines", "heat"],
)
def test_odd_but_real_load_is_left_alone(series):
    settled = series.index >= series.index[0] + pd.Timedelta(days=35)
    assert screen(series)[0][settled].equals(series[settled])


NEW_YORK = generate("2024-09-15", "2024-11-10", "America/New_York", "US", "30min")
CHANGES = [
    lambda v: 0 * v,
    lambda v: 1.4 * v,
    lambda v: v + 25,
    lambda v: 1.8 * v + 32,
    lambda v: 10 * v,
    lambda v: v / 1000,
    lambda v: v[0],
    lambda v: 99999,
    lambda v: np.nan,
]


@pytest.mark.parametrize("check", [screen_load, screen_temperature])
@given(
    faults=st.lists(
        st.tuples(st.integers(-6, 60), st.integers(1, 70), st.sampled_from(CHANGES)), max_size=3
    ),
    later=st.sampled_from(CHANGES),
    day=st.sampled_from(["2024-11-02", "2024-11-03", "2024-11-04"]),
    issue_time=st.sampled_from([time(0), time(1, 30), time(10)]),
    delay=st.sampled_from([timedelta(0), timedelta(minutes=90), timedelta(days=2)]),
    file_length=st.sampled_from([7, 48, 10_000]),
)
def test_nothing_after_an_origin_changes_an_earlier_verdict(
    check, faults, later, day, issue_time, delay, file_length
):
    series = NEW_YORK["load" if check is screen_load else "temperature"]
    origin = pd.Timestamp(f"{day} {issue_time}").tz_localize(series.index.tz, ambiguous=True)
    ends = series.index + pd.Timedelta(minutes=30 * (check is screen_load))
    unknown = int((ends > origin - delay).sum())
    for back, length, change in faults:
        series = plant(series, unknown + back, length, change)
    files = np.arange(len(series)) // file_length

    def verdicts(values):
        return screen(values, check, files[: len(values)], issue_time, delay)[0]

    live = verdicts(series[:-unknown])
    assert verdicts(series)[:-unknown].equals(live)
    assert verdicts(plant(series, unknown, unknown, later))[:-unknown].equals(live)


@pytest.mark.parametrize(
    ("name", "zone", "share"),
    [
        ("vic_elec.csv", "Australia/Melbourne", 0),
        ("gefcom2014e.csv", "America/New_York", 0),
        ("nsw_ecmwf.csv", "Australia/Sydney", 0),
        ("openstef.csv", "Europe/Amsterdam", 0.0005),
        ("gefcom2012.csv.gz", "America/New_York", 0.003),
    ],
)
def test_real_data_comes_through_nearly_untouched(real_data, name, zone, share):
    table = pd.read_csv(real_data / "benchmarks" / name)
    codes, times = pd.factorize(table["time"])
    table.index = pd.to_datetime(times, utc=True).tz_convert(zone)[codes]
    for _, part in table.groupby("series") if "series" in table else [("", table)]:
        values, faults = screen(part["load"], files=part.index.day_of_year)
        assert (values.isna() & part["load"].notna()).mean() <= share
        assert "unit_change" not in faults
    values, _ = screen(part["temperature"], screen_temperature)
    assert (values.isna() & part["temperature"].notna()).mean() <= 0.0005


WEATHER = generate("2024-05-01", "2024-08-01", solar=0)[:ORIGIN]


@pytest.mark.parametrize(
    ("variable", "fault", "back", "length", "change"),
    [
        ("irradiance", "impossible", 46, 2, lambda v: 5000),
        ("irradiance", "dropout", 130, 72, lambda v: 0),
        ("irradiance", "dropout", 130, 72, lambda v: v * 0.0036),
        ("irradiance", "stuck", 47, 12, lambda v: v[0]),
        ("cloud_cover", "impossible", 5, 1, lambda v: 112.5),
        ("humidity", "dropout", 30, 5, lambda v: 0),
        ("dew_point", "spike", 20, 2, lambda v: v - 20),
        ("wind_speed", "stuck", 100, 90, lambda v: 0),
        ("wind_speed", "spike", 20, 1, lambda v: 250),
    ],
)
def test_faults_of_the_other_weather_are_left_out(variable, fault, back, length, change):
    check = partial(screen_readings, VARIABLES[variable])
    assert not screen(WEATHER[variable], check)[1]
    values, faults = screen(plant(WEATHER[variable], back, length, change), check)
    assert set(faults) == {fault}
    assert values.iloc[-back:][:length].isna().mean() > 0.5


@pytest.mark.parametrize(
    ("variable", "value"), [("cloud_cover", 0), ("cloud_cover", 100), ("humidity", 100)]
)
def test_the_sky_may_rest_at_its_limits_for_days(variable, value):
    resting = plant(WEATHER[variable], 200, 150, lambda v: value)
    assert screen(resting, partial(screen_readings, VARIABLES[variable]))[0].notna().all()
