"""Power that is logged at uneven times is weighted by time."""

import numpy as np
import pandas as pd
import pytest

from ridgecast import InputError
from tests.support.reading import assert_load, csv_of, kilowatts, load_of, read_text

START = pd.Timestamp("2024-01-01", tz="UTC")
SECONDS = np.arange(3 * 86_400)
# 0.3 kW, and a kettle of 3 kW for six minutes of every hour.
_KETTLE = np.random.default_rng(0).integers(0, 3200, 72)[SECONDS // 3600]
POWER = np.where((SECONDS % 3600 - _KETTLE) % 3600 < 360, 3.0, 0.3)


def read(folder, seconds, values, name="kW", **options):
    column = pd.Series(values, START + pd.to_timedelta(seconds, "s"))
    return read_text(folder, csv_of({name: column}), timezone="UTC", **options)


def hourly(reading):
    means = kilowatts(reading).resample("1h")
    return means.mean()[means.count() * reading.step == pd.Timedelta("1h")]


def test_a_pulse_gives_the_power_since_the_one_before(tmp_path):
    pulses = np.searchsorted(np.cumsum(POWER), np.arange(180, POWER.sum(), 180))
    reading = read(tmp_path, pulses[1:], 180 / np.diff(pulses))

    assert hourly(reading).mean() == pytest.approx(0.57, rel=0.01)
    assert "weighted by time" in " ".join(reading.notes)


@pytest.mark.parametrize("resolution", [1, 60], ids=["to the second", "to the minute"])
def test_a_change_holds_until_the_next(tmp_path, resolution):
    changes = np.flatnonzero(np.diff(POWER, prepend=0))
    seconds = np.unique(changes // resolution * resolution)
    found = hourly(read(tmp_path, seconds, POWER[seconds + resolution - 1]))

    assert len(found) > 65
    np.testing.assert_allclose(found, 0.57, rtol=0.01)


@pytest.mark.parametrize(("wait", "name", "factor"), [(1170, "kW", 1), (903, "kWh", 903 / 3600)])
def test_a_poll_that_slips_loses_no_interval(tmp_path, wait, name, factor):
    load = load_of(10, "1h", START.tz_localize(None))
    seconds = np.random.default_rng(0).normal(wait, 5, 10 * 86_400 // wait - 1).cumsum().astype(int)
    found = hourly(read(tmp_path, seconds, factor * load.to_numpy()[seconds // 3600], name))

    assert len(found) > 235
    assert (found / load - 1).abs().mean() < 0.02


def test_no_sample_is_held_through_an_outage(tmp_path):
    seconds = np.random.default_rng(0).integers(200, 900, 800).cumsum()
    seconds = seconds[(seconds < 86_400) | (seconds > 86_400 + 5 * 3600)]
    found = kilowatts(read(tmp_path, seconds, 2 + seconds % 3))

    assert found["2024-01-02 00:00":"2024-01-02 04:59"].empty
    assert len(found["2024-01-03":"2024-01-03"]) == 96


def test_energy_at_uneven_times_is_refused(tmp_path):
    seconds = np.random.default_rng(0).integers(200, 900, 800).cumsum()
    with pytest.raises(InputError, match="kWh at uneven times"):
        read(tmp_path, seconds, 2 + seconds % 3, "kWh")


def test_regular_load_with_many_gaps_or_late_stamps_stays_as_it_is(tmp_path):
    rng = np.random.default_rng(0)
    load = load_of(10)[rng.random(960) < 0.6]
    late = load.set_axis(load.index + pd.to_timedelta(rng.integers(0, 25, len(load)), "s"))

    assert_load(read_text(tmp_path, csv_of({"kW": late}), timezone="UTC"), load)
