"""Formats that are no table as they stand: nested JSON, NEM12, ISD and DWD's archives."""

import json
import zipfile

import pandas as pd
import pytest

from ridgecast import InputError
from ridgecast.ingest.reading import column_names, read_file
from ridgecast.ingest.reading.files.sheets import read_sheets
from ridgecast.ingest.reading.files.unpacking import Content
from ridgecast.ingest.reading.known_layouts import recognise
from ridgecast.ingest.reading.layouts import Context
from ridgecast.ingest.reading.options import Options
from ridgecast.ingest.reading.parsing import parse
from ridgecast.ingest.reading.tables.search import find_tables
from tests.support.reading import assert_series, lines, read_text, zipped

TIMES = ["2024-07-01T00:00:00Z", "2024-07-01T01:00:00Z", "2024-07-01T02:00:00Z"]
POINTS = list(zip(TIMES, [5000, 7000, 6000], strict=True))
RECORDS = [{"start": time, "value": value} for time, value in POINTS]


@pytest.mark.parametrize(
    "body",
    [
        {"data": RECORDS},
        {"result": {"rows": [{"at": t, "values": {"demand": v}} for t, v in POINTS]}},
        {"data": [{"at": t, "load": v, "tags": [{"code": 3}]} for t, v in POINTS]},
        {"days": [{"sum": 12000, "points": RECORDS[:2]}, {"sum": 6000, "points": RECORDS[2:]}]},
        {"series": {"time": TIMES, "load": [5000, 7000, 6000], "levels": [1, 2]}},
        {"points": [list(point) for point in POINTS]},
        {"values": dict(POINTS)},
        {"data": [[each | {"name": "a"} for each in RECORDS]]},
        {"data": [*RECORDS[:2], RECORDS[2] | {"events": [{"at": TIMES[2], "level": 2}]}]},
        {
            "prices": [
                {"time": t.replace("07-01", d), "eur": 80}
                for d in ("07-01", "07-02")
                for t in TIMES
            ],
            "usage": [{"time": t, "load": v} for t, v in POINTS],
        },
        {"import": RECORDS, "export": [each | {"value": 1} for each in RECORDS]},
    ],
)
def test_the_records_of_a_json_reply_are_found(tmp_path, body):
    reply = {"from": TIMES[0], "count": 3, "meta": {"unit": "kW"}} | body

    assert_series(read_text(tmp_path, json.dumps(reply)), "2024-07-01", [5, 7, 6])


def test_the_meters_of_a_json_reply_are_series(tmp_path):
    reply = {"meters": [{"id": number, "readings": RECORDS} for number in (11, 12)]}
    table = read_text(tmp_path, json.dumps(reply), series_column="id").table

    assert list(table["series"]) == ["11"] * 3 + ["12"] * 3


def test_a_list_of_forecasts_is_not_joined_to_the_actuals(tmp_path):
    text = json.dumps({"forecast": RECORDS[2:], "actual": RECORDS[:2]})

    with pytest.raises(InputError, match="Settle it with --where 'JSON list=actual'"):
        read_text(tmp_path, text)
    assert_series(
        read_text(tmp_path, text, where={"JSON list": "actual"}), "2024-07-01", [5e3, 7e3]
    )


def test_a_json_reply_without_records_is_no_reading(tmp_path):
    with pytest.raises(InputError, match="no list of records"):
        read_text(tmp_path, json.dumps({"from": TIMES[0], "count": 0, "data": []}))


def channel(
    suffix,
    energy,
    unit="kWh",
    minutes=30,
    day="20240701",
    meter="NMI0000001",
    quality="A",
    *,
    listed="E1",
    serial="SERIAL1",
    updated="20240705010000",
):
    values = energy if isinstance(energy, list) else [energy] * (1440 // minutes)
    return [
        f"200,{meter},{listed},1,{suffix},N1,{serial},{unit},{minutes},",
        f"300,{day},{','.join(map(str, values))},{quality},,,{updated},",
    ]


def nem12(*records):
    return lines("100,NEM12,202407050100,MDP,RETAILER", *records, "900")


METER = nem12(
    *channel("B1", 1), *channel("E1", 3), *channel("E2", 500, "Wh"), *channel("Q1", 9, "kVArh")
)


@pytest.mark.parametrize(
    ("options", "megawatts"),
    [({}, 0.007), ({"column": "E1 - B1"}, 0.004), ({"unit": "kWh", "stamps": "end"}, 0.007)],
)
def test_nem12_gives_the_sum_of_its_load_channels_on_market_time(tmp_path, options, megawatts):
    reading = read_text(tmp_path, f"sep=,\n{METER}", timezone="Australia/Adelaide", **options)

    assert_series(reading, "2024-06-30 14:00", [megawatts] * 48, "30min")


def test_nem12_with_several_meters_a_new_step_and_null_values(tmp_path):
    text = nem12(
        *channel("E1", 3),
        *channel("E1", 0.5, minutes=5, day="20240702", quality="V"),
        "400,1,12,N,,",
        "400,13,288,A,,",
        *channel("E1", 1, meter="NMI0000002"),
    )
    values = read_text(tmp_path, text).settled().groupby("series")["value"]

    assert list(values.count()) == [48 + 276, 48]
    assert list(values.min()) == list(values.max()) == pytest.approx([0.006, 0.002])


def kilowatts_of(tmp_path, *records):
    return list(
        (1000 * read_text(tmp_path, nem12(*records)).settled()["value"]).round(6).fillna(-1)
    )


def test_in_nem12_a_channel_is_0_only_while_the_configuration_lacks_it(tmp_path):
    later = [channel("E1", 3, day=f"2024070{day}", listed="E1E2") for day in (2, 3)]
    second = channel("E2", 1, day="20240702", listed="E1E2")

    found = kilowatts_of(tmp_path, *channel("E1", 3), *later[0], *later[1], *second)

    assert found == [6] * 48 + [8] * 48 + [-1] * 48
    reading = read_text(tmp_path, nem12(*later[0]))
    assert reading.table["value"].count() == 48
    assert any("(counted as 0); 'E2' has had no value" in note for note in reading.notes)


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    ("winner", "loser"),
    [
        ({"updated": "20240706000000"}, {}),
        ({}, {"quality": "S14", "updated": "20240706000000"}),
        ({"quality": "F14", "updated": "20240706000000"}, {}),
        ({"quality": "S14"}, {"quality": "E52", "updated": "20240706000000"}),
        ({}, {"quality": "N", "updated": "20240706000000"}),
        ({"serial": "NEW", "updated": "20240706000000"}, {}),
    ],
)
def test_in_nem12_quality_and_then_update_time_decide(tmp_path, winner, loser, order):
    first, second = [channel("E1", 3, **winner), channel("E1", 1, **loser)][::order]

    assert kilowatts_of(tmp_path, *first, *second) == [6] * 48


@pytest.mark.parametrize(("quality", "suffix"), [("N", "E1"), ("A", "E1"), ("N", "E2")])
def test_in_nem12_a_change_of_meter_loses_neither_half(tmp_path, quality, suffix):
    old = channel("E1", [3] * 20 + [0] * 28, quality="V")
    new = channel(
        suffix, [0] * 120 + [1] * 168, minutes=5, quality="V", listed=suffix, serial="NEW"
    )
    old += ["400,1,20,A,,", f"400,21,48,{quality},,"]
    new += [f"400,1,120,{quality},,", "400,121,288,A,,"]

    assert kilowatts_of(tmp_path, *old, *new) == [6] * 120 + [12] * 168


@pytest.mark.parametrize("names", ["ab", "ba"])
def test_in_nem12_a_change_of_meter_may_be_split_over_two_files(tmp_path, names):
    old = channel("E1", [3] * 20 + [0] * 28)
    new = channel("E1", [0] * 20 + [1] * 28, serial="NEW", updated="20240706000000")
    (tmp_path / "both.zip").write_bytes(
        zipped(**dict(zip(names, (nem12(*old), nem12(*new)), strict=True)))
    )
    table = read_file(tmp_path / "both.zip").table

    assert list(table[~table["provisional"]].sort_values("time")["value"]) == pytest.approx(
        [0.006] * 20 + [0.002] * 28
    )


def test_in_nem12_other_zeros_are_final(tmp_path):
    days = {"20240701": [3] * 20 + [0] * 28, "20240702": [0] * 20 + [3] * 28, "20240703": 0}
    records = (line for day, energy in days.items() for line in channel("E1", energy, day=day))

    assert not read_text(tmp_path, nem12(*records)).table["provisional"].any()


def test_nem12_says_of_each_value_when_it_was_sent_and_whether_it_is_final():
    text = nem12(*channel("E1", 3, quality="V"), "400,1,8,S14,,", "400,9,48,A,,")
    (table,) = find_tables(*read_sheets(Content(text.encode()), []))

    (term,) = parse(table, Context.of(table, recognise(table), Options())).terms

    assert list(term.provisional) == [True] * 8 + [False] * 40
    assert list(term.published) == [pd.Timestamp("2024-07-04 15:00Z")] * 48


def test_a_half_written_nem12_day_is_left_out(tmp_path):
    text = nem12(*channel("E1", 3), *channel("E1", 25, day="20240702"))
    reading = read_text(tmp_path, text[: text.rindex("5,25,A")])

    assert_series(reading, "2024-06-30 14:00", [0.006] * 48, "30min")
    assert any("half written" in note for note in reading.notes)


@pytest.mark.parametrize("damage", [("3,3,A", "3,A"), ("3,3,A", "3,3,3,A"), ("3,3,A", "x,3,A")])
def test_a_damaged_nem12_day_is_refused_by_its_row(tmp_path, damage):
    with pytest.raises(InputError, match="row 5: it is no sound NEM12 record"):
        read_text(tmp_path, METER.replace(*damage))


def isd(hour, air):
    return (
        f"000012345678901202407010{hour}004+50000+010000FM-12+010099999V020"
        f"2701N00501220001CN0100001N9{air}1+00501101001ADDREM, a remark"
    )


@pytest.mark.parametrize(
    "text",
    [
        lines(isd(0, "-0012"), isd(1, "+0205"), isd(2, "+9999")),
        lines(
            "STATION,DATE,SOURCE,WND,TMP,DEW",
            *(
                f'12345678901,2024-07-01T0{hour}:00:00,4,"270,1,N,0050,1","{air},1","+0050,1"'
                for hour, air in enumerate(["-0012", "+0205", "+9999"])
            ),
        ),
        lines(
            *(
                f"2024 07 01 0{hour}{air:6}    50 10100   270    50     4 -9999 -9999"
                for hour, air in enumerate([-12, 205, -9999])
            )
        ),
    ],
    ids=["full", "csv", "lite"],
)
def test_isd_is_in_tenths_and_in_utc(tmp_path, text):
    expected = {"temperature": [-1.2, 20.5], "dew_point": [5] * 3, "wind_speed": [18] * 3}
    for kind, values in expected.items():
        reading = read_text(tmp_path, text, kind=kind, timezone="America/Denver")
        assert_series(reading, "2024-07-01", values)


def test_values_that_noaa_marks_as_erroneous_are_named(tmp_path):
    text = lines(isd(0, "+0012"), isd(1, "+0555").replace("+05551", "+05553"))

    notes = read_text(tmp_path, text, kind="temperature").notes

    assert any("erroneous: 1" in note and "55.5 in row 2" in note for note in notes)


@pytest.mark.parametrize(
    ("names", "time"),
    [
        ("STATION|Station_name|DATE", "2024-07-01T0{}:00:00"),
        ("Station_ID|Station_name|Year|Month|Day|Hour|Minute", "2024|07|01|0{}|00"),
    ],
)
def test_ghcnh_is_in_utc_and_in_metres_a_second(tmp_path, names, time):
    elements = ("temperature", "dew_point_temperature", "wind_speed", "wet_bulb_temperature")
    header = "|".join(f"{name}|{name}_Quality_Code|{name}_Source_Code" for name in elements)
    rows = (
        f"XXW00000001|A PLACE|{time.format(hour)}|2{hour}.5|{code}|223|5.0|1|223|5|1|223|9|1|223"
        for hour, code in enumerate(["1", "7", "S"])
    )
    text = lines(f"{names}|{header}", *rows)

    expected = {"temperature": [20.5, 21.5, 22.5], "dew_point": [5] * 3, "wind_speed": [18] * 3}
    for kind, values in expected.items():
        reading = read_text(tmp_path, text, kind=kind, timezone="America/Denver")
        assert_series(reading, "2024-07-01", values)
    assert any("21.5 in row 3, 22.5 in row 4" in note for note in reading.notes)


def test_dwds_ten_minute_values_are_an_hour_ahead_before_2000(tmp_path):
    stamps = ["199912312340", "199912312350", "200001010000", "200001010010"]
    text = lines("STATIONS_ID;MESS_DATUM;QN;TT_10;eor", *(f"7;{at};3;1.5;eor" for at in stamps))

    times = read_text(tmp_path, text, kind="temperature").table["time"]

    assert list(times.dt.strftime("%H:%M")) == ["22:40", "22:50", "00:00", "00:10"]


@pytest.mark.parametrize(
    ("offset", "times", "start", "step"),
    [
        (19800, ["2024-07-01T05:00", "2024-07-01T06:00"], "00:00", "1h"),
        (-9000, ["2024-07-01T05:00", "2024-07-01T06:00"], "07:00", "1h"),
        (20700, ["2024-07-01T05:00", "2024-07-01T06:00"], "00:00", "1h"),
        (19800, [1719790200, 1719793800], "00:00", "1h"),
        (19800, ["2024-07-01T05:30", "2024-07-01T06:30"], "00:00", "1h"),
        (19800, ["2024-07-01T06:00", "2024-07-01T06:15"], "00:30", "15min"),
    ],
)
def test_open_meteos_hours_are_whole_utc_hours_in_any_zone(tmp_path, offset, times, start, step):
    block = "hourly" if step == "1h" else "minutely_15"
    reply = {"utc_offset_seconds": offset, block: {"time": times, "temperature_2m": [1.5, 2.5]}}

    reading = read_text(tmp_path, json.dumps(reply), kind="temperature")

    assert_series(reading, f"2024-07-01 {start}", [1.5, 2.5], step)


def test_dwds_archive_is_read_without_its_metadata(tmp_path):
    with zipfile.ZipFile(tmp_path / "station.zip", "w") as archive:
        archive.writestr("a.txt", lines("Stations_id;Hoehe;von_datum", "7;  339.00;19460101"))
        archive.writestr("b.html", "<html></html>")
        rows = (f"  7;202407010{hour};  3;  1{hour}.5;  80.0;eor" for hour in range(3))
        archive.writestr("c.txt", lines("STATIONS_ID;MESS_DATUM;QN_9;TT_TU;RF_TU;eor", *rows))

    for kind, values in {"temperature": [10.5, 11.5, 12.5], "humidity": [80] * 3}.items():
        assert_series(read_file(tmp_path / "station.zip", kind=kind), "2024-07-01", values)
    assert "TT_TU" in column_names(tmp_path / "station.zip")


def test_nasas_lst_is_solar_time(tmp_path):
    text = lines(
        "-BEGIN HEADER-",
        "NASA/POWER Source Native Resolution Hourly Data",
        "Dates (month/day/year): 07/01/2024 through 07/01/2024 in LST",
        "Location: Latitude  40.4   Longitude -3.7",
        "-END HEADER-",
        "YEAR,MO,DY,HR,T2M",
        *(f"2024,7,1,{hour},2{hour}.5" for hour in range(3)),
    )
    reading = read_text(tmp_path, text, kind="temperature", timezone="Europe/Madrid")

    assert_series(reading, "2024-07-01", [20.5, 21.5, 22.5])


@pytest.mark.parametrize(
    ("rows", "options", "values"),
    [
        (
            [
                "Identifiant PRM;Type de donnees;Date de debut;Grandeur metier;Unite",
                "12345678901234;Courbe de charge;01/07/2024;Consommation;W",
                "Horodate;Valeur",
                "2024-07-01T03:00:00+02:00;5000",
                "2024-07-01T04:00:00+02:00;7000",
            ],
            {},
            [0.005, 0.007],
        ),
        (
            ["period,respondent,value", "2024-07-01T01,PJM,5", "2024-07-01T02,PJM,7"],
            {"timezone": "America/New_York"},
            [5, 7],
        ),
        (
            ["STATIONS_ID;MESS_DATUM;V_N", "7;2024070100;4", "7;2024070101;8", "7;2024070102;-1"],
            {"kind": "cloud_cover"},
            [50, 100],
        ),
    ],
    ids=["Enedis", "EIA", "DWD"],
)
def test_what_a_provider_leaves_unsaid(tmp_path, rows, options, values):
    assert_series(read_text(tmp_path, lines(*rows), **options), "2024-07-01", values)


@pytest.mark.parametrize(
    ("first", "second", "kilowatt_hours"),
    [
        ([3] * 24 + [0] * 24, [0] * 24 + [1] * 24, 96),
        ([3] * 48, [1] * 48, 48),
        ([3] + [0] * 47, [1] + [0] * 47, 1),
    ],
    ids=["a change of meter", "a correction", "a correction of a lone value"],
)
def test_two_nem12_records_of_a_day_without_serial_numbers(tmp_path, first, second, kilowatt_hours):
    records = (
        f"200,N123456789,E1,1,E1,N1,,KWH,30,\n300,20240713,{','.join(map(str, day))},A,,,,\n"
        for day in (first, second)
    )
    reading = read_text(tmp_path, f"100,NEM12,202407150000,A,B\n{''.join(records)}900\n")

    assert reading.table["value"].sum() * 500 == pytest.approx(kilowatt_hours)
