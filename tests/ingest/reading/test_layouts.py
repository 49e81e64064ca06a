import json

import pandas as pd
import pytest

from ridgecast.errors import InputError
from tests.support.reading import assert_series, daily_file, lines, read_text

JMA_STAMP = "ダウンロードした時刻：2024/03/05 10:00:00\n\n"

# Each holds 100, 200 and 300 MW from the UTC time on, at the step.
LOAD = {
    "TEPCO yearly": (
        "2024/3/2 6:10 UPDATE\n\nDATE,TIME,実績(万kW)\n2024/3/1,0:00,10\n2024/3/1,1:00,20\n"
        "2024/3/1,2:00,30\n",
        "2024-02-29 15:00", "1h",
    ),
    "Japanese area, starts": (
        '単位[MW平均],,,供給力\n"DATE","TIME","エリア需要","原子力"\n2024/03/01,00:00,100,1\n'
        "2024/03/01,00:30,200,1\n2024/03/01,01:00,300,1\n2024/03/01,01:30,0,0\n,,,\n",
        "2024-02-29 15:00", "30min",
    ),
    "Japanese area, ends of part of a day": (
        "単位[MW平均],,\nDATE,TIME,エリア需要\n20240301,0:30,100\n20240301,1:00,200\n"
        "20240301,1:30,300\n",
        "2024-02-29 15:00", "30min",
    ),
    "Japanese area, hourly energy": (
        "単位[万kWh],,,供給力\nDATE,TIME,東京エリア需要,\n,,,原子力\n2019/3/1,0:00,10,0\n"
        "2019/3/1,1:00,20,0\n2019/3/1,2:00,30,0\n",
        "2019-02-28 15:00", "1h",
    ),
    "ENTSO-E, UTC": (
        "Time (UTC),Day-ahead Total Load Forecast [MW] - BZN|FR,Actual Total Load [MW] - BZN|FR\n"
        "01.02.2024 00:00 - 01.02.2024 01:00,1,100\n01.02.2024 01:00 - 01.02.2024 02:00,1,200\n"
        "01.02.2024 02:00 - 01.02.2024 03:00,1,300\n01.02.2024 03:00 - 01.02.2024 04:00,1,N/A\n",
        "2024-02-01 00:00", "1h",
    ),
    "ENTSO-E, labelled clock change": (
        "MTU (CET/CEST),Area,Actual Total Load (MW),Day-ahead Total Load Forecast (MW)\n"
        "30/03/2025 01:30:00 - 30/03/2025 01:45:00 (CET),BZN|NL,100,1\n"
        "30/03/2025 01:45:00 (CET) - 30/03/2025 03:00:00 (CEST),BZN|NL,200,1\n"
        "30/03/2025 03:00:00 (CEST) - 30/03/2025 03:15:00,BZN|NL,300,1\n"
        "30/03/2025 03:15:00 - 30/03/2025 03:30:00,BZN|NL,n/e,1\n",
        "2025-03-30 00:30", "15min",
    ),
    "SMARD, date and time apart": (
        "Datum;Anfang;Ende;Gesamt (Netzlast) [MWh] Originalauflösungen;Residuallast [MWh]\n"
        "01.02.2024;00:00;00:15;25,00;1\n01.02.2024;00:15;00:30;50,00;1\n"
        "01.02.2024;00:30;00:45;75,00;1\n01.02.2024;00:45;01:00;-;-\n",
        "2024-01-31 23:00", "15min",
    ),
    "SMARD, English": (
        "Start date;End date;grid load [MWh] Calculated resolutions;"
        "DayGrid load incl. hydro pumped storage [MWh] Calculated resolutions\n"
        "Feb 1, 2024 12:00 AM;Feb 1, 2024 1:00 AM;100.00;1,000.00\n"
        "Feb 1, 2024 1:00 AM;Feb 1, 2024 2:00 AM;200.00;1,000.00\n"
        "Feb 1, 2024 2:00 AM;Feb 1, 2024 3:00 AM;300.00;1,000.00\n",
        "2024-01-31 23:00", "1h",
    ),
    "ERCOT, yearly": (
        "Hour Ending,COAST,ERCOT\n11/03/2024 01:00,1,100\n11/03/2024 02:00,1,200\n"
        "11/03/2024 02:00 DST,1,300\n",
        "2024-11-03 05:00", "1h",
    ),
    "ERCOT, daily": (
        "OperDay,HourEnding,COAST,TOTAL,DSTFlag\n02/01/2024,23:00,1,100,N\n"
        "02/01/2024,24:00,1,200,N\n02/02/2024,01:00,1,300,N\n",
        "2024-02-02 04:00", "1h",
    ),
    "PJM": (
        "datetime_beginning_utc,datetime_beginning_ept,load_area,mw\n"
        + lines(*(f"2/1/2024 {h + 5}:00:00 AM,2/1/2024 {h}:00:00 AM,AE,{h}00" for h in (1, 2, 3))),
        "2024-02-01 06:00", "1h",
    ),
    "EIA-930, chart": (
        "Region Code,Timestamp (Hour Ending),Demand (MWh),Demand Forecast (MWh)\n"
        "TEX,11/3/2024 12 a.m. CDT,100,1\nTEX,11/3/2024 1 a.m. CDT,200,1\n"
        "TEX,11/3/2024 1 a.m. CST,300,1\n",
        "2024-11-03 04:00", "1h",
    ),
    "EIA-930, balance": (
        "Balancing Authority,Data Date,Hour Number,Local Time at End of Hour,"
        "UTC Time at End of Hour,Demand Forecast (MW),Demand (MW),Demand (MW) (Adjusted)\n"
        + lines(*(f"AECI,2/1/2024,{h},2/1/2024 {h}:00 AM,2/1/2024 {h + 6}:00 AM,1,{h}00,1"
                  for h in (1, 2, 3))),
        "2024-02-01 06:00", "1h",
    ),
    "NESO": (
        "SETTLEMENT_DATE,SETTLEMENT_PERIOD,FORECAST_ACTUAL_INDICATOR,ND,TSD\n29-OCT-23,49,A,100,1\n"
        "29-OCT-23,50,A,200,1\n30-OCT-23,1,A,300,1\n30-OCT-23,2,F,0,0\n",
        "2023-10-29 23:00", "30min",
    ),
    "AEMO": (
        "REGION,SETTLEMENTDATE,TOTALDEMAND,RRP\nVIC1,2020/01/01 00:30:00,100,5\n"
        "VIC1,2020/01/01 01:00:00,200,5\nVIC1,2020/01/01 01:30:00,300,5\n",
        "2019-12-31 14:00", "30min",
    ),
}  # fmt: skip

# Each holds 1, 2 and 3 °C from 23:00 on 1 March 2024 in Japan.
JMA = {
    "several elements": ",東京,東京,東京,東京,東京,東京\n"
    "年月日時,露点温度(℃),露点温度(℃),気温(℃),気温(℃),気温(℃),風速(m/s)\n"
    ",,品質情報,,品質情報,均質番号,\n2024/3/1 23:00:00,9,1,1.0,8,1,4\n"
    "2024/3/2 00:00:00,9,8,2.0,5,1,4\n2024/3/2 1:00:00,9,8,3.0,8,1,4\n"
    "2024/3/2 2:00:00,9,8,7,4,1,4\n",
    "one header row": "年月日時,気温(℃),品質情報,均質番号\n2024/3/1 23:00,1,8,1\n"
    "2024/3/2 0:00,2,8,1\n2024/3/2 1:00,3,8,1\n2024/3/2 2:00,7,2,1\n",
    "date in four columns": ",,,,東京,東京\n年,月,日,時,気温(℃),気温(℃)\n,,,,,品質情報\n"
    "2024,3,1,23,1,8\n2024,3,1,24,2,8\n2024,3,2,1,3,8\n2024,3,2,2,,1\n",
    "date in words, marks for flags": ",東京\n年月日時,気温(℃)\n2024年3月1日23時,1.0\n"
    "2024年3月1日24時,2.0 )\n2024年3月2日1時,3.0\n2024年3月2日2時,7.0 ]\n2024年3月2日3時,///\n",
}


@pytest.mark.parametrize("name", LOAD)
def test_an_operators_export_needs_no_options(tmp_path, name):
    text, start, step = LOAD[name]
    reading = read_text(tmp_path, text, default_timezone="Africa/Cairo")
    assert_series(reading, start, [100, 200, 300], step)
    assert name.split(",")[0] in reading.layout


@pytest.mark.parametrize("name", ["AEMO", "ENTSO-E, UTC", "PJM"])
def test_the_clock_that_a_file_states_outranks_the_option(tmp_path, name):
    text, start, step = LOAD[name]
    reading = read_text(tmp_path, text, timezone="Australia/Sydney")
    assert_series(reading, start, [100, 200, 300], step)
    assert any("not on that of Australia/Sydney" in note for note in reading.notes)


@pytest.mark.parametrize("to_come", ["0", ""])
def test_todays_file_is_provisional_and_its_hours_to_come_are_missing(tmp_path, to_come):
    text = daily_file("2024/3/1", [10, 20, 30, *[to_come] * 21], "2024/3/1 3:35")
    reading = read_text(tmp_path, text, "cp932")
    assert_series(reading, "2024-02-29 15:00", [100, 200, 300])
    assert reading.table["provisional"].all()
    assert set(reading.table["published"]) == {pd.Timestamp("2024-03-01 03:35+09:00")}


def test_a_zero_amid_a_finished_day_is_missing(tmp_path):
    text = daily_file("2024/3/1", [10, 0, *[30] * 22], "2024/3/1 23:55")
    reading = read_text(tmp_path, text, "cp932")
    assert list(reading.table["value"].fillna(-1)) == [100, -1, *[300] * 22]
    assert not reading.table["provisional"].any()


def test_todays_file_just_after_midnight_has_no_values_yet(tmp_path):
    reading = read_text(tmp_path, daily_file("2024/3/1", [0] * 24, "2024/3/1 0:20"), "cp932")
    assert reading.table["value"].isna().all()
    assert "no values yet" in reading.summary()


def test_tepcos_column_renamed_to_kw_needs_its_unit(tmp_path):
    text = "DATE,TIME,kW\n2024/3/1,0:00,3000\n2024/3/1,1:00,2900\n"
    with pytest.raises(InputError, match="--unit 万kW"):
        read_text(tmp_path, text, timezone="Asia/Tokyo")
    assert_series(read_text(tmp_path, text, timezone="UTC"), "2024-03-01", [3, 2.9])


@pytest.mark.parametrize("name", JMA)
def test_jma_gives_its_sound_temperatures(tmp_path, name):
    reading = read_text(tmp_path, JMA_STAMP + JMA[name], "cp932", kind="temperature")
    assert_series(reading, "2024-03-01 14:00", [1, 2, 3])


def test_jma_stations_are_series(tmp_path):
    text = JMA_STAMP + lines(
        ",東京,東京,横浜,横浜",
        "年月日時,気温(℃),気温(℃),気温(℃),気温(℃)",
        ",,品質情報,,品質情報",
        "2024/3/1 1:00,1,8,3,8",
        "2024/3/1 2:00,2,8,4,8",
    )
    table = read_text(tmp_path, text, "cp932", kind="temperature").table
    assert table.groupby("series")["value"].sum().to_dict() == {"東京": 3, "横浜": 7}
    reading = read_text(tmp_path, text, "cp932", kind="temperature", column="横浜")
    assert_series(reading, "2024-02-29 16:00", [3, 4])


def test_daily_means_are_not_hourly_readings(tmp_path):
    text = JMA_STAMP + "年月日,平均気温(℃)\n2024/3/1,5.0\n2024/3/2,6.0\n2024/3/3,7.0\n"
    with pytest.raises(InputError, match="not hourly readings"):
        read_text(tmp_path, text, "cp932", kind="temperature")


def test_open_meteos_csv_gives_its_hourly_table_at_one_offset(tmp_path):
    text = lines(
        "latitude,longitude,utc_offset_seconds,timezone",
        "52.5,13.4,3600,Europe/Berlin",
        "",
        "time,temperature_2m (°F)",
        "2024-03-31T00:15,99",
        "",
        "time,temperature_2m (°F)",
        *(f"2024-03-31T0{hour}:00,{32 + 9 * hour}" for hour in (1, 2, 3)),
        "",
        "time,temperature_2m_max (°F)",
        *(f"2024-04-0{day},70" for day in range(1, 8)),
    )
    reading = read_text(tmp_path, text, kind="temperature")
    assert_series(reading, "2024-03-31 00:00", [5, 10, 15])
    assert reading.timezone == "Europe/Berlin"


def test_open_meteos_offset_holds_for_any_of_its_variables(tmp_path):
    text = "utc_offset_seconds,timezone\n0,GMT\n\ntime,cloud_cover (%)\n2024-03-01T00:00,40\n"
    reading = read_text(tmp_path, text, kind="input", default_timezone="Asia/Tokyo")
    assert_series(reading, "2024-03-01", [40])


def test_open_meteos_json_gives_each_location_its_own_offset(tmp_path):
    def place(offset, times):
        hourly = {"temperature_2m": [1.5, None, 2.5], "time": times}
        units = {"temperature_2m": "°C"}
        return {"utc_offset_seconds": offset, "hourly": hourly, "hourly_units": units}

    local = ["2024-03-01T09:00", "2024-03-01T10:00", "2024-03-01T11:00"]
    unix = [1709251200 + 3600 * hour for hour in range(3)]
    for reply in ([place(32400, local), place(0, local)], place(32400, unix)):
        table = read_text(tmp_path, json.dumps(reply), kind="temperature").table
        starts = table.groupby("series")["time"].min().dt.hour.to_dict()
        assert starts == ({"0": 0, "1": 9} if isinstance(reply, list) else {"": 0})
        assert table["value"].isna().sum() == len(starts)


@pytest.mark.parametrize(
    ("column", "values"),
    [
        (None, [2500, 2400]),
        ("太陽光発電実績", [0, 7, 2]),
        ("エリア需要 - 太陽光発電実績", [2500, 2398]),
    ],
)
def test_a_zero_is_a_hole_in_a_japanese_areas_load_alone(tmp_path, column, values):
    rows = ("2025/4/1,0:00,2500,0", "2025/4/1,0:30,0,7", "2025/4/1,1:00,2400,2")
    text = lines("単位[MW平均],,,", "DATE,TIME,エリア需要,太陽光発電実績", *rows)

    assert list(read_text(tmp_path, text, column=column).table["value"].dropna()) == values


@pytest.mark.parametrize("hole", ["0", ""])
def test_a_japanese_file_of_holes_gives_no_sum(tmp_path, hole):
    rows = (f"2025/4/1,0:00,{hole},1", f"2025/4/1,0:30,{hole},7")
    text = lines("単位[MW平均],,,", "DATE,TIME,エリア需要,太陽光発電実績", *rows)

    assert (
        read_text(tmp_path, text, column="エリア需要 - 太陽光発電実績").table["value"].isna().all()
    )


def test_a_zero_is_a_hole_in_the_five_minute_load_too(tmp_path):
    load, sun = "当日実績(5分間隔値)(万kW)", "太陽光発電実績(5分間隔値)(万kW)"
    rows = ("2025/4/1,10:00,2500,700", "2025/4/1,10:05,0,700", "2025/4/1,10:10,2400,700")
    text = lines(f"DATE,TIME,{load},{sun}", *rows)

    for column, values in {load: [25000, 24000], f"{load} - {sun}": [18000, 17000]}.items():
        assert list(read_text(tmp_path, text, column=column).table["value"].dropna()) == values


def test_two_columns_of_a_japanese_areas_load_may_take_turns(tmp_path):
    rows = ("2025/4/1,0:00,,2500", "2025/4/1,0:30,2400,")
    text = lines("単位[MW平均],,,", "DATE,TIME,エリア需要(速報),エリア需要(確報)", *rows)
    reading = read_text(tmp_path, text, column="エリア需要(速報) + エリア需要(確報)")

    assert list(reading.table["value"]) == [2500, 2400]
