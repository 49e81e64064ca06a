"""Rows and columns that are a meter's channels: picked, added up and subtracted."""

import numpy as np
import pandas as pd
import pytest

from ridgecast import InputError
from ridgecast.ingest.reading import extraction
from tests.support.reading import assert_load, csv_of, kilowatts, load_of, read_text, register_of

LOAD = load_of(days=12, step="1h")
SUN = LOAD * 0 + 9.0 * (LOAD.index.hour == 12)
BY_DAY = LOAD.index.hour >= 7


def long(channels, name="Register", value="kW"):
    table = pd.concat(channels, names=[name, "time"]).rename(value).reset_index()
    return table.sort_values("time", kind="stable").to_csv(index=False)


TARIFFS = long({"Offtake Day": LOAD[BY_DAY], "Offtake Night": LOAD[~BY_DAY], "Injection": SUN})


@pytest.mark.parametrize(
    ("where", "expected"),
    [
        (None, LOAD),
        ({"register": "offtake*"}, LOAD),
        ({"Register": ["Offtake Day", "Offtake Night", "Offtake Peak"]}, LOAD),
        ({"Register": "Offtake* - Injection"}, LOAD - SUN),
        ({"Register": "Injection"}, SUN),
        ({"Register": "- Injection"}, -SUN),
    ],
)
def test_rows_are_picked_and_added_by_a_columns_value(tmp_path, where, expected):
    assert_load(read_text(tmp_path, TARIFFS, where=where), expected)


def test_export_that_begins_late_never_overwrites_the_import(tmp_path):
    reading = read_text(tmp_path, long({"Import": LOAD, "Export": SUN[-3:]}))

    assert_load(reading, LOAD)
    assert "--where 'Register=Import - Export'" in " ".join(reading.notes)


def test_rows_marked_by_their_direction_are_all_read_if_they_have_a_sign(tmp_path):
    net = LOAD - 12 * SUN
    signed, unsigned = (long({"Import": net[net > 0], "Export": s * net[net < 0]}) for s in (1, -1))

    assert_load(read_text(tmp_path, signed), net)
    with pytest.raises(InputError, match="--where 'Register=Import - Export'"):
        read_text(tmp_path, unsigned)
    assert_load(read_text(tmp_path, unsigned, where={"Register": "Import - Export"}), net)


def test_a_day_of_another_meter_is_no_correction(tmp_path):
    with pytest.raises(InputError, match="--series-column meter"):
        read_text(tmp_path, long({"a": LOAD, "b": 50 * LOAD[-12:]}, "meter"))


def test_registers_in_rows_are_differenced_before_they_are_added(tmp_path):
    text = long({"1.8.0": register_of(LOAD), "2.8.0": register_of(SUN)}, "OBIS", "kWh")

    assert_load(read_text(tmp_path, text, where={"OBIS": "1.8.0 - 2.8.0"}), LOAD - SUN)


@pytest.mark.parametrize("share", [1, 0.4, 0.15])
@pytest.mark.parametrize("has_column", [True, False])
def test_many_repeated_times_are_no_revisions(tmp_path, share, has_column):
    table = pd.concat({"x": LOAD, "y": SUN[: int(share * len(SUN))]}, names=["kind", "time"])
    text = table.rename("kW").droplevel([] if has_column else "kind").to_csv()

    with pytest.raises(InputError, match="times have several different values"):
        read_text(tmp_path, text)


def test_a_few_corrected_rows_still_are(tmp_path):
    corrected = 2 * LOAD[-24:]
    reading = read_text(tmp_path, long({"first": LOAD, "final": corrected}, "status"))

    assert_load(reading, pd.concat([LOAD[:-24], corrected]))


def test_a_sum_is_missing_where_a_part_is_unless_the_parts_take_turns(tmp_path):
    columns = {"Day (kW)": LOAD[BY_DAY], "Night (kW)": LOAD[~BY_DAY], "PV - roof (W)": 1000 * SUN}
    columns["Day (kW)"] = columns["Day (kW)"].drop(LOAD.index[10])
    columns["PV - roof (W)"] = columns["PV - roof (W)"].mask(LOAD.index == LOAD.index[3], -9999)
    columns["Night (kW)"] = columns["Night (kW)"].mask(lambda own: own.index == own.index[5], 9999)
    reading = read_text(tmp_path, csv_of(columns), timezone="UTC", column="Day + Night - PV - roof")

    assert_load(reading, (LOAD - SUN).drop(LOAD.index[[3, 5, 10]]))
    assert "1 value (the sum is missing); 'PV - roof' has no value" in " ".join(reading.notes)


def test_sums_and_picked_rows_work_for_each_series(tmp_path):
    sites = {
        site: pd.concat({"in": size * LOAD, "out": SUN}, names=["way", "time"])
        for site, size in (("a", 1), ("b", 2))
    }
    text = pd.concat(sites, names=["site"]).rename("kW").to_csv()
    table = read_text(tmp_path, text, series_column="site", where={"way": "in - out"}).settled()

    np.testing.assert_allclose(1000 * table["value"], [*(LOAD - SUN), *(2 * LOAD - SUN)])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"where": {"Register": "Oftake"}}, "no row has 'Oftake'.*'Injection'"),
        ({"where": {"Register": "Offtake* - Injecton"}}, "no row has"),
        ({"where": {"Type": "Offtake"}}, "no column 'Type' for `where`"),
        ({"where": "Register=Injection"}, "must map columns"),
        ({"column": "kW + kVA"}, "no column 'kW \\+ kVA'"),
    ],
)
def test_a_mistyped_choice_is_refused(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        read_text(tmp_path, TARIFFS, **options)


@pytest.mark.parametrize("stand_in", [-99, -999, -9999, 9999, 99999.9, 65535])
def test_placeholders_are_missing_in_any_unit(tmp_path, stand_in):
    load = load_of(days=1)
    energy = (load / 4).mask(load.index == load.index[5], stand_in)
    reading = read_text(tmp_path, csv_of({"kWh": energy}), timezone="UTC")

    assert_load(reading, load.drop(load.index[5]))


def test_nines_among_like_values_are_a_reading(tmp_path):
    load = (15 * LOAD).mask(LOAD.index == LOAD.index[5], 999)

    assert kilowatts(read_text(tmp_path, csv_of({"kW": load}), timezone="UTC")).iloc[5] == 999


def test_a_huge_long_table_gives_the_same_when_it_is_read_in_parts(tmp_path, monkeypatch):
    sites = {f"site {number}": (number + LOAD).round(2) for number in range(7)}
    text = long(sites, "site").rstrip()[:-4]
    whole = read_text(tmp_path, text, series_column="site")
    monkeypatch.setattr(extraction, "_ROWS_AT_A_TIME", 500)
    in_parts = read_text(tmp_path, text, series_column="site")

    assert len({block.rows.file[0] for block in in_parts.record.blocks}) > 2
    pd.testing.assert_frame_equal(in_parts.table, whole.table)
    assert len(whole.table) == 7 * len(LOAD) - 1


def test_one_decimal_mark_holds_for_all_the_series_of_a_huge_table(tmp_path, monkeypatch):
    cells = {"a": "2.322", "b": "2.322", "c": "23,22", "d": "23,22"}
    text = long({site: pd.Series(cell, LOAD.index) for site, cell in cells.items()}, "site")
    monkeypatch.setattr(extraction, "_ROWS_AT_A_TIME", 300)
    table = read_text(tmp_path, text, series_column="site").table

    assert list(table.groupby("series")["value"].first().round(5)) == [2.322] * 2 + [0.02322] * 2
