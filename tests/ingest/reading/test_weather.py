"""The weather beside temperature: its columns, units and stamps."""

import json

import pandas as pd
import pytest

import ridgecast
from ridgecast import InputError
from tests.support.reading import assert_series, lines, read_text

START = "2024-06-01 03:00"


def table(header, *rows):
    times = pd.date_range(START, periods=len(rows), freq="h", tz="UTC")
    return lines(
        f"time,{header}", *(f"{t.isoformat()},{row}" for t, row in zip(times, rows, strict=True))
    )


@pytest.mark.parametrize(
    ("kind", "header", "written", "value"),
    [
        ("irradiance", "GHI", 500, 500),
        ("irradiance", "solar (W m-2)", 500, 500),
        ("irradiance", "Global radiation (J/cm²)", 180, 500),
        ("irradiance", "irradiance_kWh/m^2", 0.5, 500),
        ("cloud_cover", "cloud cover (oktas)", 6, 75),
        ("cloud_cover", "cloud_area_fraction", 75, 75),
        ("humidity", "Rel Hum (%)", 80, 80),
        ("humidity", "RH (fraction)", 0.8, 80),
        ("dew_point", "Dew PointF", 50, 10),
        ("dew_point", "Dew Point Temp (°C)", 10, 10),
        ("wind_speed", "wind (m/s)", 5, 18),
        ("wind_speed", "wind speed (m·s⁻¹)", 5, 18),
        ("wind_speed", "wind speed (meters/second)", 5, 18),
        ("dew_point", "dew_f", 50, 10),
        ("wind_speed", "Wind Speed [kt]", 10, 18.52),
    ],
)
def test_a_variable_is_found_among_others_and_converted(tmp_path, kind, header, written, value):
    rivals = "load,temperature,direct radiation,cloud base,soil humidity,wind gust,wind direction"
    text = table(f"{rivals},{header}", *[f"1,2,3,4,5,6,7,{written}"] * 2)
    assert_series(read_text(tmp_path, text, kind=kind), START, [value] * 2)
    assert_series(read_text(tmp_path, text, kind="temperature"), START, [2, 2])
    assert_series(read_text(tmp_path, text), START, [1, 1])


def test_irradiance_is_given_by_the_end_of_its_interval(tmp_path):
    text = table("irradiance", 100, 200)
    usual = read_text(tmp_path, text, kind="irradiance")
    assert_series(usual, START, [100, 200])
    assert any("--stamps start" in note for note in usual.notes)
    for stated in (
        read_text(tmp_path, text, kind="irradiance", stamps="start"),
        read_text(tmp_path, text.replace("time", "interval start"), kind="irradiance"),
    ):
        assert_series(stated, "2024-06-01 04:00", [100, 200])


@pytest.mark.parametrize(
    ("kind", "values", "unit"),
    [
        ("humidity", [0.5, 0.8], "fraction"),
        ("cloud_cover", [0, 8] * 100, "oktas"),
        ("irradiance", [0, 2.9] * 100, "MJ/m²"),
        ("irradiance", [0, 1.8e6], "J/m²"),
        ("dew_point", [55, 60], "F"),
    ],
)
def test_values_that_cannot_be_in_the_standard_unit_need_theirs_named(tmp_path, kind, values, unit):
    text = table(kind, *values)
    with pytest.raises(InputError, match=f"--unit '?{unit}"):
        read_text(tmp_path, text, kind=kind)
    assert read_text(tmp_path, text, kind=kind, unit=unit).table["value"].max() > 15


def test_a_placeholder_stays_one_in_any_unit(tmp_path):
    reading = read_text(tmp_path, table("wind (m/s)", 5, -999), kind="wind_speed")
    assert reading.settled()["value"].isna().tolist() == [False, True]


@pytest.mark.parametrize("kind", ["load", "temperature"])
def test_every_column_leaves_out_other_weather_but_no_site_that_sounds_like_it(tmp_path, kind):
    sites = ["Point F", "Jackson MS", "KT 1", "Dew Valley", "Feuchtwangen", "Radiation Oncology"]
    text = table(",".join([*sites, "wind_speed", "GHI (W/m²)"]), *[",".join("12345678")] * 2)
    reading = read_text(tmp_path, text, kind=kind, column="*")
    assert reading.table.groupby("series")["value"].max()[sites].tolist() == [1, 2, 3, 4, 5, 6]
    assert set(reading.table["series"]) == set(sites)
    assert any("Left out" in note and "wind_speed" in note for note in reading.notes)


def test_nasa_power_stamps_the_start_of_the_hour(tmp_path):
    text = lines(
        "-BEGIN HEADER-",
        "NASA/POWER Hourly Data",
        "-END HEADER-",
        "YEAR,MO,DY,HR,ALLSKY_SFC_SW_DWN",
        "2024,6,1,2,100",
        "2024,6,1,3,200",
    )
    assert_series(read_text(tmp_path, text, kind="irradiance", timezone="UTC"), START, [100, 200])


@pytest.mark.parametrize(
    ("kind", "values"),
    [
        ("irradiance", [500, 250]),
        ("wind_speed", [9, 18]),
        ("cloud_cover", [0, 100]),
        ("humidity", [61, 63]),
        ("dew_point", [12.5, 13]),
    ],
)
def test_jma(tmp_path, kind, values):
    text = lines(
        "ダウンロードした時刻：2024/06/02 09:00:00",
        "",
        "," + ",".join(["甲府"] * 12),
        "年月日時,風速(m/s),風速(m/s),風速(m/s),風速(m/s),日射量(MJ/㎡),日射量(MJ/㎡),"
        "雲量(10分比),雲量(10分比),相対湿度(％),相対湿度(％),露点温度(℃),露点温度(℃)",
        ",,,風向,風向,,,,,,,,",
        ",,品質情報,,品質情報,,品質情報,,品質情報,,品質情報,,品質情報",
        "2024/6/1 12:00:00,2.5,8,南,1,1.80,8,0+,8,61,8,12.5,8",
        "2024/6/1 13:00:00,5.0,8,南西,8,0.90,8,10-,8,63,8,13.0,8",
        "2024/6/1 14:00:00,9.9,2,南西,8,0.10,2,5,2,10,2,1.0,2",
    )
    assert_series(read_text(tmp_path, text, "cp932", kind=kind), START, values)


@pytest.mark.parametrize(
    ("kind", "value"),
    [
        ("irradiance", 2),
        ("cloud_cover", 4),
        ("humidity", 5),
        ("dew_point", 6),
        ("wind_speed", 28.8),
    ],
)
def test_open_meteo(tmp_path, kind, value):
    units = {
        "direct_radiation": "W/m²",
        "shortwave_radiation": "W/m²",
        "cloud_cover_low": "%",
        "cloud_cover": "%",
        "relative_humidity_2m": "%",
        "dew_point_2m": "°C",
        "wind_speed_80m": "m/s",
        "wind_speed_10m": "m/s",
    }
    hourly = {name: [number, number] for number, name in enumerate(units, 1)}
    hourly["time"] = ["2024-06-01T12:00", "2024-06-01T13:00"]
    reply = {"utc_offset_seconds": 32400, "hourly_units": units, "hourly": hourly}
    assert_series(read_text(tmp_path, json.dumps(reply), kind=kind), START, [value] * 2)


@pytest.mark.parametrize("clock", ["09:59:32", "09:59:59", "10:00:20"])
def test_an_issue_time_keeps_its_seconds(tmp_path, clock):
    issued, path = f"2025-01-01T{clock}Z", tmp_path / "outlook.csv"
    rows = [f"2025-01-02T0{hour}:00Z,{hour}.5,{issued}" for hour in range(6)]
    path.write_text("\n".join(["time,temperature,issued", *rows]))
    values = ridgecast.read(path, "temperature", issued_column="issued")
    assert set(values.index.get_level_values("issued")) == {pd.Timestamp(issued)}
