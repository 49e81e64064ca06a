"""A meter's files arrive one by one, and each is too short to tell all."""

import numpy as np
import pandas as pd
import pytest

from ridgecast.config.sources import Source
from ridgecast.errors import InputError
from ridgecast.ingest.merging import merge
from ridgecast.ingest.store.feeds import Feed
from ridgecast.ingest.store.store import Store
from tests.support.reading import csv_of, load_of, register_of, zipped

ZONE = "America/New_York"
LOAD = load_of(4, zone=ZONE)
REGISTER = register_of(LOAD)


def ingested(folder, name, column, **options):
    (folder / name).write_text(csv_of({"kWh": column}))
    feeds = [Feed("load", Source(files="*.csv", **options), folder, ZONE)]
    Store(folder / "store").ingest(feeds)
    rows, _ = merge(Store(folder / "store").rows(feeds, ""))
    return rows


@pytest.mark.parametrize(
    "pieces",
    [
        [(0, 96), (96, 192), (192, 385)],
        [(192, 385), (0, 96), (96, 192)],
        [(0, 300), (300, 305), (305, 306), (306, 307), (307, 385)],
        [(0, 5), (5, 6), (6, 385)],
        [(0, 200), (150, 385)],
    ],
    ids=["daily", "out of order", "a few readings", "a few come first", "overlapping"],
)
def test_a_register_in_many_files_loses_no_interval(tmp_path, pieces):
    for first, stop in pieces:
        rows = ingested(tmp_path, f"{first:03}.csv", REGISTER[first:stop])

    assert list(rows["time"]) == list(LOAD.index)
    assert set(rows["step_seconds"]) == {900}
    np.testing.assert_allclose(1000 * rows["value"], LOAD, rtol=1e-6)


@pytest.mark.parametrize(
    "later",
    [REGISTER[96:] - 50_000, REGISTER[96:] + 50_000, REGISTER[120:]],
    ids=["reset", "another meter", "gap"],
)
def test_no_load_is_made_up_between_two_files(tmp_path, later):
    ingested(tmp_path, "a.csv", REGISTER[:96])
    rows = ingested(tmp_path, "b.csv", later)

    assert len(rows) == 95 + len(later) - 1
    np.testing.assert_allclose(1000 * rows["value"], LOAD[rows["time"]], rtol=1e-6)


def test_a_corrected_last_reading_mends_the_interval_up_to_the_next_file(tmp_path):
    ingested(tmp_path, "a.csv", REGISTER[:96] - 5 * (np.arange(96) == 95))
    ingested(tmp_path, "b.csv", REGISTER[96:])
    rows = ingested(tmp_path, "a.csv", REGISTER[:96])

    np.testing.assert_allclose(1000 * rows["value"], LOAD, rtol=1e-6)


def test_it_goes_on_from_the_last_member_of_an_archive(tmp_path):
    long, short = (csv_of({"kWh": part}) for part in (REGISTER[:200], REGISTER[200:300]))
    (tmp_path / "a.csv").write_bytes(zipped(long=long, short=short))
    rows = ingested(tmp_path, "b.csv", REGISTER[300:])

    np.testing.assert_allclose(1000 * rows["value"], LOAD, rtol=1e-6)


def test_load_stays_when_its_file_goes_on_as_a_register(tmp_path):
    ingested(tmp_path, "a.csv", LOAD[:200] / 4)
    rows = ingested(tmp_path, "a.csv", REGISTER[200:])

    np.testing.assert_allclose(1000 * rows["value"], LOAD, rtol=1e-6)


def test_files_of_one_source_are_not_read_an_hour_apart(tmp_path):
    load = load_of(10, "1h", "2024-03-03", ZONE)
    ends = load.set_axis(load.index.tz_localize(None) + pd.Timedelta("1h"))
    ingested(tmp_path, "a.csv", ends[:100])

    with pytest.raises(InputError, match='Set `stamps = "end"` under'):
        ingested(tmp_path, "b.csv", ends[100:])
    assert list(ingested(tmp_path, "b.csv", ends[100:], stamps="end")["time"]) == list(load.index)


HOURLY = load_of(8, "1h", zone=ZONE)
METER = register_of(HOURLY)
IDLE = METER.iloc[96] + (METER[96:] - METER.iloc[96]) / 100


def test_a_register_stays_one_when_its_new_edition_is_too_short_to_tell(tmp_path):
    ingested(tmp_path, "a.csv", METER[:97])
    for hours in (5, 48):
        rows = ingested(tmp_path, "a.csv", IDLE[: hours + 1])

        expected = [*HOURLY[:96], *HOURLY[96 : 96 + hours] / 100]
        np.testing.assert_allclose(1000 * rows["value"], expected, atol=0.01)


@pytest.mark.parametrize("hours", [24, 96])
def test_load_stays_when_its_file_becomes_the_register_of_an_idle_site(tmp_path, hours):
    ingested(tmp_path, "a.csv", HOURLY[:hours])
    rows = ingested(tmp_path, "a.csv", IDLE)

    np.testing.assert_allclose(1000 * rows["value"][:hours], HOURLY[:hours], rtol=1e-6)


def test_a_short_edition_joins_the_register_that_its_file_turns_out_to_hold(tmp_path):
    ingested(tmp_path, "a.csv", METER[:4])
    rows = ingested(tmp_path, "a.csv", METER[24:])

    np.testing.assert_allclose(1000 * rows["value"], [*HOURLY[:3], *HOURLY[24:]], rtol=1e-6)


@pytest.mark.parametrize("hours", [[10, 11, 12, 13], [10, 30, 55, 81]], ids=["run", "scattered"])
@pytest.mark.parametrize("register", [METER, METER - METER.iloc[96]], ids=["old meter", "new"])
def test_corrections_of_load_do_not_become_a_register(tmp_path, hours, register):
    corrections = pd.Series([31.0, 33, 34, 36], HOURLY.index[hours])
    ingested(tmp_path, "a.csv", HOURLY[:96])
    ingested(tmp_path, "b.csv", corrections)
    rows = ingested(tmp_path, "c.csv", register[96:])

    expected = corrections.combine_first(HOURLY)
    np.testing.assert_allclose(1000 * rows["value"], expected, rtol=1e-6)


@pytest.mark.parametrize(
    "later",
    [METER[96:100] - METER.iloc[96], METER[96:100] + 900_000, METER[120:124]],
    ids=["reset", "another meter", "gap"],
)
def test_a_few_readings_go_on_with_a_register_that_broke_off(tmp_path, later):
    ingested(tmp_path, "a.csv", METER[:96])
    rows = ingested(tmp_path, "b.csv", later)

    assert len(rows) == 95 + 3
    np.testing.assert_allclose(1000 * rows["value"], HOURLY[rows["time"]], rtol=1e-6)


def test_an_archive_of_load_and_a_register_goes_on_in_another_file(tmp_path):
    load, register = (csv_of({"kWh": part}) for part in (HOURLY[:48], METER[48:96]))
    (tmp_path / "a.csv").write_bytes(zipped(load=load, register=register))
    ingested(tmp_path, "b.csv", METER[96:144])
    rows = ingested(tmp_path, "b.csv", METER[96:])

    np.testing.assert_allclose(1000 * rows["value"], HOURLY, rtol=1e-6)


NET = HOURLY - 58
NET_DAYS = [register_of(NET)[first : first + 24] for first in (0, 24, 48)]


def test_daily_files_of_a_register_that_runs_backwards_say_what_to_set(tmp_path):
    for at, day in enumerate(NET_DAYS):
        (tmp_path / f"{at}.csv").write_text(csv_of({"kWh": day}))
    feeds = [Feed("load", Source(files="*.csv"), tmp_path, ZONE)]
    store = Store(tmp_path / "store")
    store.ingest(feeds)
    (fault,) = store.values(feeds, "").faults
    (tmp_path / "0.csv").unlink()
    rows = ingested(tmp_path, "2.csv", NET_DAYS[2], cumulative=True)

    assert "cumulative = true" in fault.detail
    np.testing.assert_allclose(1000 * rows["value"], NET[:71], atol=1e-5)


@pytest.mark.parametrize("hours", [23, 72])
def test_days_on_which_a_known_register_runs_backwards_are_no_load(tmp_path, hours):
    load = pd.concat([HOURLY[:48], NET[48 : 48 + hours]])
    ingested(tmp_path, "a.csv", register_of(load)[:48])
    rows = ingested(tmp_path, "b.csv", register_of(load)[48:])

    np.testing.assert_allclose(1000 * rows["value"], load, atol=1e-5)


@pytest.mark.parametrize("hours", [24, 96])
def test_a_registers_file_may_come_again_as_a_steady_load(tmp_path, hours):
    load = 2000 + HOURLY / 4
    ingested(tmp_path, "a.csv", register_of(load[:96], first=9e6))
    rows = ingested(tmp_path, "a.csv", load[96 : 96 + hours])

    # The first load takes the place of the register's last reading.
    kept = load[: 96 + hours].drop(load.index[95])
    np.testing.assert_allclose(1000 * rows["value"], kept, atol=1e-5)


def test_a_registers_file_may_come_again_running_backwards(tmp_path):
    load = pd.concat([HOURLY[:48], NET[48:120]])
    ingested(tmp_path, "a.csv", register_of(load)[:49])
    rows = ingested(tmp_path, "a.csv", register_of(load)[48:])

    np.testing.assert_allclose(1000 * rows["value"], load, atol=1e-5)


@pytest.mark.parametrize("error", ["7min", "-61min"])
def test_a_register_that_comes_again_on_other_stamps_replaces_the_old_readings(tmp_path, error):
    ingested(tmp_path, "a.csv", REGISTER.shift(freq=error))
    found = ingested(tmp_path, "a.csv", REGISTER).set_index("time")["value"]

    np.testing.assert_allclose(1000 * found[LOAD.index[1:-1]], LOAD[1:-1], rtol=1e-6)


def test_a_register_with_days_of_nonsense_is_not_taken_for_load(tmp_path):
    faulty = METER.copy()
    faulty.iloc[100:] = np.random.default_rng(0).uniform(4e4, 9e4, len(METER) - 100)

    with pytest.raises(InputError, match=r"a\.csv.*at times only rises"):
        ingested(tmp_path, "a.csv", faulty)


def test_a_new_meter_that_runs_backwards_is_not_taken_for_load(tmp_path):
    net = (HOURLY - 45)[96:]
    ingested(tmp_path, "a.csv", METER[:96])
    rows = ingested(tmp_path, "b.csv", register_of(net, 300), cumulative=True)

    np.testing.assert_allclose(1000 * rows["value"][-96:], net, atol=1e-5)


@pytest.mark.parametrize("hour", [0, 2, 22])
def test_a_daily_total_keeps_the_hour_that_is_most_of_its_day(tmp_path, hour):
    load = HOURLY / 200 + 11 * (HOURLY.index.hour == hour)
    rows = ingested(tmp_path, "a.csv", load.groupby(load.index.date).cumsum() - load)

    np.testing.assert_allclose(1000 * rows["value"], load[load.index.hour != 23], atol=1e-5)


@pytest.mark.parametrize("kept", [LOAD.index.hour.isin(range(8, 13)), np.arange(len(LOAD)) % 5 > 0])
def test_energy_at_a_new_step_shows_it_though_rows_are_missing(tmp_path, kept):
    ingested(tmp_path, "a.csv", HOURLY.shift(-8, "D"))
    rows = ingested(tmp_path, "b.csv", LOAD[kept] / 4)

    np.testing.assert_allclose(1000 * rows["value"][len(HOURLY) :], LOAD[kept], rtol=1e-6)


def test_energy_at_a_new_step_shows_it_in_its_first_short_files(tmp_path):
    ingested(tmp_path, "a.csv", HOURLY.shift(-8, "D"))
    for hour in range(3):
        rows = ingested(tmp_path, f"b{hour}.csv", LOAD[4 * hour : 4 * hour + 4] / 4)

    np.testing.assert_allclose(1000 * rows["value"][len(HOURLY) :], LOAD[:12], rtol=1e-6)


def test_readings_stay_when_a_later_export_fills_the_blanks_between_them(tmp_path):
    net = LOAD - 60
    whole = register_of(net)
    blanks = np.random.default_rng(0).random(len(whole)) < 0.3
    ingested(tmp_path, "a.csv", whole.mask(blanks), cumulative=True)
    rows = ingested(tmp_path, "a.csv", whole, cumulative=True)

    np.testing.assert_allclose(1000 * rows["value"], net, atol=1e-5)
