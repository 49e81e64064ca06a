"""A meter's running total is read as the load that it implies."""

import numpy as np
import pandas as pd
import pytest

from ridgecast import InputError
from ridgecast.ingest.reading import read_file
from tests.support.reading import (
    assert_load,
    csv_of,
    kilowatts,
    load_of,
    read_text,
    register_of,
    zipped,
)

LOAD = load_of()
REGISTER = register_of(LOAD)


def read(folder, register, name="Meter (kWh)", **options):
    columns = register if isinstance(register, dict) else {name: register}
    return read_text(folder, csv_of(columns), **{"timezone": "UTC"} | options)


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("stamps", [None, "end"])
def test_its_rises_are_the_load(tmp_path, order, stamps):
    reading = read(tmp_path, REGISTER[::order], stamps=stamps)

    assert_load(reading, LOAD)
    assert reading.proved == {"cumulative": True}


@pytest.mark.parametrize("start", ["2024-03-30", "2024-10-26"])
def test_a_clock_change_is_neither_gap_nor_reset(tmp_path, start):
    load = load_of(start=start, zone="Europe/Berlin")

    assert_load(read(tmp_path, register_of(load), timezone="Europe/Berlin"), load)


@pytest.mark.parametrize("change", [-REGISTER.iloc[100], -30_000, 250_000])
def test_a_reset_or_another_meter_costs_one_interval(tmp_path, change):
    reading = read(tmp_path, REGISTER + change * (np.arange(len(REGISTER)) >= 100))

    assert_load(reading, LOAD.drop(LOAD.index[99]))
    assert any(note.startswith("Reset: 1 value") for note in reading.notes)


def test_one_that_starts_anew_each_day_is_told_too(tmp_path):
    today = REGISTER - REGISTER.groupby(REGISTER.index.date).transform("first")
    kept = LOAD[LOAD.index.strftime("%H:%M") != "23:45"]

    assert_load(read(tmp_path, today[:-1]), kept)


@pytest.mark.parametrize("stray", [0, -9999, 17.5, 999_999.9, np.nan])
@pytest.mark.parametrize("length", [1, 20])
def test_readings_that_it_returns_from_make_no_spike(tmp_path, stray, length):
    faulty = REGISTER.copy()
    faulty.iloc[100 : 100 + length] = stray
    found, around = kilowatts(read(tmp_path, faulty)), LOAD.index[99 : 100 + length]

    np.testing.assert_allclose(found.drop(around, errors="ignore"), LOAD.drop(around), rtol=1e-6)
    shared = [LOAD[around].mean()] * 2 if length == 1 else []
    np.testing.assert_allclose(found.reindex(around).dropna(), shared, rtol=1e-6)


def test_zeros_before_and_after_its_readings_are_no_load(tmp_path):
    padded = REGISTER.copy()
    padded.iloc[:10] = padded.iloc[-10:] = 0

    assert_load(read(tmp_path, padded), LOAD[10:-10])


def test_irregular_readings_are_put_on_regular_intervals(tmp_path):
    fine = register_of(load_of(step="1min"))
    seconds = np.cumsum(np.random.default_rng(1).integers(600, 1200, 270))
    times = fine.index[0] + pd.to_timedelta(seconds, unit="s")
    readings = np.interp(seconds, 60 * np.arange(len(fine)), fine)
    reading = read(tmp_path, pd.Series(readings, times))
    found, true = kilowatts(reading), 4 * fine[::15].diff().shift(-1)

    assert reading.step == pd.Timedelta("15min")
    assert len(found) > 260
    assert (found / true - 1).abs().mean() < 0.01


def test_tariffs_add_up_and_an_unused_one_counts_as_nothing(tmp_path):
    by_day = LOAD.index.hour >= 7
    sun = 30.0 * (LOAD.index.hour == 12)
    columns = {
        "Import T1 kWh": register_of(LOAD * by_day),
        "Import T2 kWh": register_of(LOAD * ~by_day, 5000),
        "Import T3 kWh": register_of(LOAD * 0, 4650.2),
        "Export kWh": register_of(LOAD * 0 + sun, 300),
    }

    assert_load(read(tmp_path, columns), LOAD)
    assert_load(read(tmp_path, columns, column="Import T1 + Import T2 - Export"), LOAD - sun)


@pytest.mark.parametrize(
    "values",
    [
        LOAD / 4,
        LOAD["2024-06-03 03:00":"2024-06-03 15:00"].sort_values().set_axis(LOAD.index[12:61]),
        pd.concat([LOAD[:8], LOAD[192:200]]).pipe(
            lambda two: two.sort_values().set_axis(two.index)
        ),
        LOAD * 0 + np.arange(len(LOAD)) % 96,
        LOAD * 0 + np.arange(len(LOAD)),
        LOAD * 0 + 11 * (LOAD.index.hour % 9 == 0),
        -LOAD / 4,
        LOAD * 0 + 500 - np.arange(len(LOAD)),
        LOAD * 0 + 100 - np.sqrt(np.arange(len(LOAD)) % 96),
        (LOAD / 4)[:192] * np.linspace(9, 1, 192) ** 2,
    ],
    ids=[
        *("load", "a rising morning", "two far apart", "sawtooth", "ramp", "charger"),
        *("generation", "falling ramp", "storage heater", "shutdown"),
    ],
)
def test_other_load_stays_as_it_is(tmp_path, values):
    assert_load(read(tmp_path, values), 4 * values)


def test_whole_kilowatt_hours_are_told_across_a_reset(tmp_path):
    load = load_of(20, "1h") / 150
    register = np.floor(register_of(load, 5000.0))
    register.iloc[200:] -= 5070

    assert kilowatts(read(tmp_path, register)).mean() == pytest.approx(load.mean(), rel=0.02)


@pytest.mark.parametrize(
    ("name", "register"), [("Zählerstand (kWh)", REGISTER[:4]), ("kWh", REGISTER[:20])]
)
def test_a_name_or_a_creeping_total_tells_a_short_one(tmp_path, name, register):
    assert_load(read(tmp_path, register, name), LOAD[: len(register) - 1])


def test_one_that_runs_backwards_is_asked_about_and_gives_the_net_load(tmp_path):
    net = load_of(5) - 110 * load_of(5).index.hour.isin([11, 12, 13])

    with pytest.raises(InputError, match="--cumulative if it is one"):
        read(tmp_path, register_of(net))
    assert_load(read(tmp_path, register_of(net), cumulative=True), net)


def test_a_load_that_builds_up_each_day_is_asked_about(tmp_path):
    load = LOAD.where(LOAD.index.hour.isin(range(7, 17))).groupby(LOAD.index.date).cumsum()

    with pytest.raises(InputError, match="--no-cumulative"):
        read(tmp_path, load.fillna(0))


def test_a_frozen_register_is_a_gap_and_a_charger_is_load(tmp_path):
    frozen = REGISTER.copy()
    frozen.iloc[100:130] = frozen.iloc[100]
    home = load_of(1, "1h") / 200
    home.iloc[19:21] += 11
    idle = LOAD.mask((np.arange(len(LOAD)) // 10) == 9, 0)
    replaced = register_of(idle) - 50_000 * (np.arange(len(REGISTER)) >= 100)

    assert_load(read(tmp_path, replaced), idle.drop(idle.index[99]), atol=1e-5)
    assert_load(read(tmp_path, frozen), LOAD.drop(LOAD.index[100:130]))
    assert_load(read(tmp_path, register_of(home)), home, atol=1e-5)


def test_irregular_local_stamps_pass_through_the_repeated_hour(tmp_path):
    seconds = np.cumsum(np.random.default_rng(1).integers(200, 400, 600))
    times = pd.Timestamp("2024-10-26", tz="Europe/Berlin") + pd.to_timedelta(seconds, unit="s")
    register = pd.Series(100 + seconds / 2400, times)
    found = kilowatts(read(tmp_path, register, timezone="Europe/Berlin"))

    assert len(found) > 590
    np.testing.assert_allclose(found, 1.5, rtol=0.04)


def test_the_option_settles_a_short_file_and_overrules_a_long_one(tmp_path):
    assert "--cumulative" in " ".join(read(tmp_path, REGISTER[:9]).notes)
    assert_load(read(tmp_path, REGISTER[:9], cumulative=True), LOAD[:8])
    assert_load(read(tmp_path, REGISTER, cumulative=False), 4 * REGISTER)


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({"kWh": LOAD}, {"cumulative": True}, "rises and falls"),
        ({"a kWh": REGISTER, "b kWh": LOAD}, {"column": "a + b"}, "Read only one kind"),
        ({"kWh": register_of(load_of(days=40))[::96]}, {}, "1d apart"),
        ({"temperature": LOAD}, {"cumulative": True, "kind": "temperature"}, "is for load"),
    ],
)
def test_what_cannot_be_a_register_of_hourly_load_is_refused(tmp_path, columns, options, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, columns, **options)


def test_that_of_a_steady_load_is_told_from_a_ramp_by_its_height(tmp_path):
    assert_load(read(tmp_path, register_of(0 * LOAD + 88)), 0 * LOAD + 88)


def read_archive(folder, columns, **options):
    members = {f"m{at}": csv_of({"kWh": column}) for at, column in enumerate(columns)}
    (folder / "meter.zip").write_bytes(zipped(**members))
    return read_file(folder / "meter.zip", **{"timezone": "UTC"} | options)


@pytest.mark.parametrize(
    "pieces",
    [
        [(0, 96), (96, 192), (192, 289)],
        [(192, 289), (0, 96), (96, 192)],
        [(0, 3), (3, 283), (283, 284), (284, 285), (285, 289)],
        [(0, 200), (150, 250), (250, 289)],
    ],
    ids=["daily", "out of order", "a few readings", "overlapping"],
)
def test_it_goes_on_through_the_members_of_an_archive(tmp_path, pieces):
    reading = read_archive(tmp_path, [REGISTER[first:stop] for first, stop in pieces])

    assert_load(reading, LOAD)
    assert reading.proved == {"cumulative": True}


@pytest.mark.parametrize("length", [3, 100])
def test_a_member_of_load_stays_load_beside_a_register(tmp_path, length):
    members = [LOAD[:length] / 4, REGISTER[length:286], REGISTER[286:]]

    assert_load(read_archive(tmp_path, members), LOAD)


@pytest.mark.parametrize(("cumulative", "first"), [(None, 84_000), (True, 84_000), (True, 3000)])
def test_daily_members_of_a_register_that_runs_backwards_are_judged_as_one(
    tmp_path, cumulative, first
):
    load = load_of(10, "1h") - 52
    days = [day for _, day in register_of(load, first).groupby(lambda time: time.date())]

    whole = read(tmp_path, register_of(load, first), cumulative=True)
    assert_load(whole, load, atol=1e-5)
    if cumulative:
        assert_load(read_archive(tmp_path, days, cumulative=True), load, atol=1e-5)
    else:
        with pytest.raises(InputError, match="Give --cumulative if it is one"):
            read_archive(tmp_path, days)


@pytest.mark.parametrize("stray", [95, 96])
def test_a_stray_reading_at_the_end_of_a_member_is_left_out(tmp_path, stray):
    register = REGISTER + 200 * (np.arange(len(REGISTER)) == stray)
    reading = read_archive(tmp_path, [register[:96], register[96:]])

    assert_load(reading, kilowatts(read(tmp_path, register)))


def test_members_of_an_archive_are_not_read_an_hour_apart(tmp_path):
    zone = "America/New_York"
    load = load_of(10, "1h", "2024-03-03", zone)
    ends = load.set_axis(load.index.tz_localize(None) + pd.Timedelta("1h"))

    with pytest.raises(InputError, match=r"'m1.*other parts do not.*--stamps end"):
        read_archive(tmp_path, [ends[:100], ends[100:]], timezone=zone)
    assert_load(read_archive(tmp_path, [ends[:100], ends[100:]], timezone=zone, stamps="end"), load)


def test_a_negative_one_gives_negative_load_and_says_so(tmp_path):
    faulty = -REGISTER.mask(np.arange(len(REGISTER)) >= 280, 0)
    reading = read(tmp_path, faulty)

    assert_load(reading, -LOAD[:279])
    assert "is negative, and keeps its sign" in " ".join(reading.notes)
    assert_load(read(tmp_path, faulty, column="- Meter (kWh)"), LOAD[:279])


@pytest.mark.parametrize(
    ("load", "first"),
    [(-LOAD, 84_000), (LOAD, -84_000), (LOAD - 200 * LOAD.index.hour.isin(range(6, 20)), 84_000)],
    ids=["counts down", "rises below zero", "mostly exports"],
)
def test_one_that_sinks_towards_zero_is_asked_about(tmp_path, load, first):
    with pytest.raises(InputError, match="--cumulative if it is one"):
        read(tmp_path, register_of(load, first))
    assert_load(read(tmp_path, register_of(load, first), cumulative=True), load)


def test_the_stores_leniency_is_no_option(tmp_path):
    with pytest.raises(InputError, match="no option 'may_be_partial'"):
        read(tmp_path, REGISTER, may_be_partial=True)


def test_each_series_of_a_table_is_judged_by_itself_and_an_idle_one_follows(tmp_path):
    columns = {"a kWh": REGISTER, "b kWh": LOAD / 4, "idle kWh": 0 * REGISTER + 4650.2}
    reading = read(tmp_path, columns, column="*")
    found = 1000 * reading.settled().pivot(index="time", columns="series", values="value")

    np.testing.assert_allclose(found.dropna(), np.transpose([LOAD, LOAD, 0 * LOAD]), atol=1e-5)
    assert "other series of the same files are registers" in " ".join(reading.notes)


def test_years_between_two_readings_get_no_intervals(tmp_path):
    early = REGISTER[:3].set_axis(REGISTER.index[:3] - pd.Timedelta(days=9000))
    reading = read(tmp_path, pd.concat([early, REGISTER[3:]]))

    assert len(reading.table) == len(LOAD) - 1


def test_its_step_may_change(tmp_path):
    load = pd.concat([LOAD[:96].resample("1h").mean(), LOAD[96:]])

    assert_load(read(tmp_path, pd.concat([REGISTER[:96:4], REGISTER[96:]])), load)


def test_falls_are_export_only_in_the_season_in_which_they_are_common(tmp_path):
    load = load_of(300, "1h")
    net = load - 110 * (load.index.hour.isin([11, 12, 13]) & (np.arange(len(load)) > 290 * 24))

    assert_load(read(tmp_path, register_of(net)), net, atol=1e-5)


def test_a_gap_in_steady_load_that_was_filled_by_interpolation_is_no_register(tmp_path):
    load = 2000 + load_of(20, "1h") / 100
    load[100:160] = np.linspace(load.min(), load.max(), 60).round(2)

    assert_load(read(tmp_path, load), load)
