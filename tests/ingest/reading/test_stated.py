"""What a file states of its clock and its unit counts, wherever it stands."""

import pandas as pd
import pytest

from ridgecast import InputError
from tests.support.reading import assert_load, assert_series, csv_of, lines, load_of, read_text

ZONE = "America/Toronto"
LOAD = load_of(2, "1h", "2024-07-01", ZONE)


@pytest.mark.parametrize(
    ("title", "clock"),
    [
        ("All times are in Local Standard Time (LST).", "Etc/GMT+5"),
        ("Dates: 07/01/2024 through 07/02/2024 in UTC", "UTC"),
        ("Time zone,UTC+01:00", "Etc/GMT-1"),
        ("# timezone: America/Vancouver", "America/Vancouver"),
        ("Times are in Central Standard Time", "Etc/GMT+6"),
        ("Time zone: UTC−3", "Etc/GMT+3"),
        ("Time zone: UTC + 05:30", "Asia/Kolkata"),
        ("Times in GMT+5.5", "Asia/Kolkata"),
        ("Times in UTC - 60 minute values", "UTC"),
        ("Times in UTC - 1 hour values", "UTC"),
        ("Time zone: (UTC−05:00) Toronto", ZONE),
        ("Time zone: US/Pacific", "America/Vancouver"),
        ("Часовой пояс: UTC+3", "Etc/GMT-3"),
        ("Heures UTC", "UTC"),
        ("Tider i UTC", "UTC"),
        ("Hourly load (UTC)", "UTC"),
        ("Last updated (UTC)", ZONE),
        ("Meter,Heure UTC\nM1,2024-07-03 08:00", ZONE),
        ("Zeiten nicht in der Zone der UTC", ZONE),
        ("Alle Zeiten in Winterzeit", "Etc/GMT+5"),
        ("Alle Zeiten in Sommer- und in Winterzeit", ZONE),
        ("Timestamps in EST", "Etc/GMT+5"),
        ("Exported 2024-07-03 08:00 UTC", ZONE),
        ("Export time (UTC): 2024-07-03 08:00", ZONE),
        ("# timezone=utc", "UTC"),
        ("Stamps without daylight saving", "Etc/GMT+5"),
        ("Daylight saving applies; winter rows are in standard time", ZONE),
        ("Converted from timestamps in UTC to local time", ZONE),
        ("Report generated on 3 July in UTC", ZONE),
        ("Time Zone: (GMT-05:00) Eastern Time (US & Canada)", ZONE),
        ("Timezone: (UTC-05:00) Bogota, Lima", ZONE),
        ("All times in local time (UTC-5 in winter; UTC-4 in summer)", ZONE),
        ("Local times and not in UTC", ZONE),
        ("Time zone: (UTC-05:00) Toronto", ZONE),
        ("Time zone: Eastern Standard Time", ZONE),
    ],
)
def test_a_clock_above_the_table(tmp_path, title, clock):
    text = f"{title}\n\n" + csv_of({"kW": LOAD.tz_convert(clock)})

    assert_load(read_text(tmp_path, text, timezone=ZONE), LOAD)


def test_central_european_standard_time_is_no_summer_time(tmp_path):
    text = "Times are in Central European Standard Time\n\n" + csv_of(
        {"kW": LOAD.tz_convert("Etc/GMT-1")}
    )

    assert_load(read_text(tmp_path, text, timezone="Europe/Berlin"), LOAD)


def test_standard_time_in_the_header_needs_a_zone(tmp_path):
    text = csv_of({"kW": LOAD.tz_convert("Etc/GMT+5")}).replace("time", "Date/Time (LST)")

    assert_load(read_text(tmp_path, text, timezone=ZONE), LOAD)
    with pytest.raises(InputError, match="--timezone"):
        read_text(tmp_path, text)


@pytest.mark.parametrize("start", ["2024-03-30", "2024-10-26"])
def test_clock_changes_overrule_a_loosely_stated_offset(tmp_path, start):
    load = load_of(3, "1h", start, "Europe/Berlin")
    text = "Time zone: GMT+1\n\n" + csv_of({"kW": load})

    assert_load(read_text(tmp_path, text, timezone="Europe/Berlin"), load)


def test_cet_without_a_skipped_hour_is_standard_time(tmp_path):
    load = load_of(3, "1h", "2024-03-30", "Etc/GMT-1")

    assert_load(read_text(tmp_path, csv_of({"kW": load}).replace("time", "Zeit (MEZ)")), load)


@pytest.mark.parametrize(
    ("header", "cells", "megawatts"),
    [
        ("time,Volume,Eenheid", "5,kWh", 0.005),
        ("time,Read Type,Read Value", "Active Import Interval (kW),5", 0.005),
        ("time,value,site", "5,Solar park 20 kW", 5),
        ("time,value,tariff", "5,EUR/kWh", 5),
        ("time,Load (1,000 kW)", "5", 5),
        ("time,Actual (10,000 kW),note", "5,ok", 50),
        ("time,1,000 kW,note", "5,ok", 5),
        ("time,Demand 1,000 kW", "5", 5),
        ('time,"Load [1.000 kW]"', "5", 5),
        ("time,Load (mean, kW),price", "5,80", 0.005),
        ("time,Load, kW", "5", 0.005),
        ("Unit: 1,000 kW\ntime,Load", "5", 5),
        ("単位:1000kW\ntime,Load", "5", 5),
        ("time,Load\n,(1,000 kW)", "5", 5),
        ('time,"Feeder 1,000 kW load (kW)"', "5", 0.005),
        ("time,Active energy Wh (A)", "5000", 0.005),
        ("time,load,energy,loadUnit", "5,7,kW", 0.005),
        ("Unit: MW\n\ntime,Load,Energy,EU", "5,7,kWh", 5),
        ("time,Valeur,Unité", "5,kWh.", 0.005),
    ],
)
def test_a_unit_wherever_it_stands(tmp_path, header, cells, megawatts):
    text = lines(header, f"2024-07-01T00:00Z,{cells}", f"2024-07-01T01:00Z,{cells}")

    assert_series(read_text(tmp_path, text), "2024-07-01", [megawatts] * 2)


@pytest.mark.parametrize(
    ("header", "cells", "message"),
    [
        ("time,Load (1,000 kW)", "5,120", "a comma had split a number"),
        ("time,value,unit", "5,kVArh", "cannot be converted"),
        ("time,Import T1 kWh,Import T2 kWh,Export kWh", "5 kWh,6,0", "'5 kWh' .* is not a number"),
    ],
)
def test_what_the_unit_makes_doubtful_is_refused(tmp_path, header, cells, message):
    text = lines(header, f"2024-07-01T00:00Z,{cells}", f"2024-07-01T01:00Z,{cells}")

    with pytest.raises(InputError, match=message):
        read_text(tmp_path, text)


def test_one_odd_cell_does_not_hide_a_column_of_units(tmp_path):
    table = pd.DataFrame({"value": LOAD, "type": ["Test"] + ["Import (kW)"] * 47})

    with pytest.raises(InputError, match=r"--where 'type=Import \(kW\)'"):
        read_text(tmp_path, table.to_csv())


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("between", [" ", ","])
def test_a_day_that_runs_on_to_midnight_under_its_date_ends_at_24(tmp_path, order, between):
    load = load_of(2)
    rows = [
        f"{start:%Y-%m-%d}{between}{start + pd.Timedelta('15min'):%H:%M},{value}"
        for start, value in load.items()
    ]
    text = lines(f"date{between}time,kW", *rows[::order])

    assert_load(read_text(tmp_path, text, timezone="UTC"), load)


@pytest.mark.parametrize(("name", "digits"), [("Hora Medicao", 1), ("Slot time", 4), ("HM", 4)])
def test_hours_written_as_hundreds(tmp_path, name, digits):
    load = load_of(2, "30min")
    rows = [f"{t:%Y-%m-%d};{100 * t.hour + t.minute:0{digits}};{v}" for t, v in load.items()]

    assert_load(read_text(tmp_path, lines(f"Data;{name};kW", *rows), timezone="UTC"), load)


QUARTERS = load_of(1, "15min", "2024-07-01", ZONE)


@pytest.mark.parametrize(
    "above",
    [
        ["Name,Mill,,", "Interval UOM,Minute(s)", "Reading Start,7/1/2024 0:00", "UOM,kWh"],
        ["Meter,17,UOM,kWh,Peak (kW),80"],
        ["Meter,Unit,Peak (kW)", "17,kWh,80"],
        ["Meter,Reading Units,Price Units", "17,kWh,ct", ""],
        ["Jednostka,kWh", "Moc umowna,80 kW"],
        ["Mittari,Yksikkö,Väli", "17,kWh,15"],
        ["kWh"],
        ["kWh,15 min"],
        ["Consumption kWh 01.07.2024 - 02.07.2024"],
        ["Reading: 5.4 MWh", "Unit: kWh"],
        ["Reading,Peak 0.2 MW", "UOM,kWh"],
        ["Energy (kWh)", "Total,Unit", "7,MWh", ""],
        ["# PV = output of the panels (in kW)", "# Reading = energy taken, net (in kWh)"],
        ["Column,Meaning,Unit", "Reading,Energy taken,kWh", "PV,Output,kW", ""],
    ],
)
def test_a_unit_above_the_table_in_any_layout(tmp_path, above):
    text = lines(*above) + csv_of({"Reading": QUARTERS / 4, "PV": QUARTERS * 0})

    assert_load(read_text(tmp_path, text, timezone=ZONE), QUARTERS)


@pytest.mark.parametrize(
    "above",
    [
        "Contract,80 kW",
        "Price per kWh,0.3",
        "PV = output (in kW)",
        "Customer: GW Pharma",
        "Site,WH",
        "Report KW27/2024",
        "Tariff: Business kWh Saver",
        "load: 100 kW",
        "Peak,450,kW",
        "Total,kWh,5400",
        "Peak demand,Unit\n450,kW\n",
        "Total kWh this period,5400",
    ],
)
def test_the_unit_of_something_else_is_not_the_loads(tmp_path, above):
    text = lines(above, "") + csv_of({"load": QUARTERS, "PV": QUARTERS * 0})

    assert not read_text(tmp_path, text, timezone=ZONE).table["unit_stated"].any()


@pytest.mark.parametrize(
    ("above", "clock"),
    [
        (["Site,Latitude,Time Zone,Local Time Zone", "Mill,43.7,-5,-5"], "Etc/GMT+5"),
        (["Site,Latitude,Local Time Zone,Time Zone", "Mill,43.7,-5,0"], "UTC"),
        (["Site,Time Zone,Owner", "Mill,UTC,Smith"], "UTC"),
        (["Site,Zeitzone", "Mill,America/Vancouver", ""], "America/Vancouver"),
        (["Site,Mill,UTC offset,5.5"], "Asia/Kolkata"),
        (["Strefa czasowa,UTC"], "UTC"),
        (["UTC offset (minutes),120"], "Etc/GMT-2"),
        (["Exported,2024-07-03 08:00,UTC"], ZONE),
        (["# Fuseau horaire : +01:00"], "Etc/GMT-1"),
        (["Zeitbasis;UTC"], "UTC"),
        (["Time zone,Coordinated Universal Time"], "UTC"),
        (["Time zone,UTC+0 (no DST)"], "UTC"),
        (["UTC offset,-6", "DST,no"], "Etc/GMT+6"),
        (["UTC offset,-5", "DST,yes"], ZONE),
        (["UTC offset: -08:00", "Time zone: America/Vancouver"], "America/Vancouver"),
        (["Timezone,UTC offset", "America/Toronto,-05:00", ""], ZONE),
        (["Time: 10:15 GMT"], ZONE),
        (["Report created,Time zone", "2024-07-04 10:00,UTC", ""], ZONE),
        (["Head office,Europe/Paris"], ZONE),
        (["time = start of the hour (UTC)"], "UTC"),
        (["time = local time, which is UTC-5 in winter"], ZONE),
    ],
)
@pytest.mark.parametrize("is_split", [False, True])
def test_a_clock_above_the_table_in_any_layout(tmp_path, above, clock, is_split):
    load = LOAD.tz_convert(clock)
    text = csv_of({"kW": load})
    if is_split:
        rows = (f"{time:%Y,%m,%d,%H,%M},{value}" for time, value in load.items())
        text = lines("Year,Month,Day,time,Minute,kW", *rows)

    assert_load(read_text(tmp_path, lines(*above) + text, timezone=ZONE), LOAD)


@pytest.mark.parametrize(
    "legend",
    [
        "TX = Air temperature (in 0.1 degrees Celsius) at 1.50 m, at the time of observation",
        "# TX : temperature in tenths of a degree",
        "TX     Temperature [1/10 °C]",
        "TX,Temperature,°C x 10",
    ],
)
def test_a_legend_names_a_column_and_its_tenths(tmp_path, legend):
    rows = (f"2024-01-01T0{hour}:00Z,{tenths},7" for hour, tenths in enumerate([-25, 3, 41]))
    text = lines(legend, "G = Soil temperature (in °F)", "", "time,TX,G", *rows)

    assert_series(read_text(tmp_path, text, kind="temperature"), "2024-01-01", [-2.5, 0.3, 4.1])


def test_a_precision_is_not_taken_for_a_unit(tmp_path):
    table = lines("time,T", "2024-01-01T00:00Z,2.5", "2024-01-01T01:00Z,3")
    text = lines("T = temperature in °C to the nearest 0.1 °C") + table

    assert_series(read_text(tmp_path, text, kind="temperature"), "2024-01-01", [2.5, 3])
    with pytest.raises(InputError, match=r"in 0\.1 °C, but has decimals"):
        read_text(tmp_path, lines("T = temperature (0.1 °C)") + table, kind="temperature")


@pytest.mark.parametrize(
    ("kind", "values"),
    [("temperature", [-1.5, 2]), ("humidity", [90, 80]), ("wind_speed", [18, 36])],
)
def test_knmi_is_in_tenths_and_in_utc(tmp_path, kind, values):
    text = lines(
        "# STN,YYYYMMDD,   HH,   FF,    T,   RH,    U",
        "  999,20240701,    1,   50,  -15,    3,   90",
        "  999,20240701,    2,  100,   20,    0,   80",
    )

    assert_series(read_text(tmp_path, text, kind=kind), "2024-07-01 01:00", values)


def test_a_summary_does_not_overrule_the_unit_of_the_values(tmp_path):
    rows = [f"2024-07-01T0{hour}:00Z,20,kW" for hour in range(2)]
    load = lines("Demand: 0.13 MW", "", "time,Demand,x", *rows)
    weather = lines("Temperature,avg 68 °F", "Unit,°C", "", "time,Temperature,x", *rows)

    assert_series(read_text(tmp_path, load), "2024-07-01", [0.02] * 2)
    assert_series(read_text(tmp_path, weather, kind="temperature"), "2024-07-01", [20] * 2)


def test_statements_of_the_unit_that_disagree_are_refused(tmp_path):
    text = lines("Consumption (kWh)", "UOM,MWh", "") + csv_of({"value": QUARTERS})

    with pytest.raises(InputError, match=r"both MWh and kWh.*--unit"):
        read_text(tmp_path, text, timezone=ZONE)


@pytest.mark.parametrize(
    "title",
    [
        "单位：千瓦时",
        "Ед. изм.: кВт·ч",
        "Одиниця: кВт·год",
        "Unit: kW.h",
        "Units: kW-hrs",
        "Unité : kilowattheure",
        "Angaben in Kilowattstunden",
        "Valores en kWh",
        "Förbrukning kWh",
        "kWh Delivered",
    ],
)
def test_energy_is_known_in_any_language_and_not_taken_for_power(tmp_path, title):
    load = load_of(2, "15min", "2024-07-01", ZONE)
    text = f"{title}\n\n" + csv_of({"value": load / 4})

    assert_load(read_text(tmp_path, text, timezone=ZONE), load)


@pytest.mark.parametrize(
    "title",
    [
        "Solar roof of 5 kW",
        "Charged per kWh",
        "Charged in ct / kWh",
        "Kunde,Anschluss kW\nMeier,250",
        "Unit: A",
        "Unit: Trafo 630 kVA",
    ],
)
def test_the_unit_of_something_else_is_not_that_of_the_load(tmp_path, title):
    reading = read_text(tmp_path, f"{title}\n\n" + csv_of({"value": LOAD}), timezone=ZONE)

    assert any("states no unit" in note for note in reading.notes)


@pytest.mark.parametrize("unit", ["kvarh", "kVAh", "m3", "therms"])
def test_a_foreign_unit_above_the_table_is_refused(tmp_path, unit):
    with pytest.raises(InputError, match="cannot be converted"):
        read_text(tmp_path, f"UOM,{unit}\n\n" + csv_of({"value": LOAD}), timezone=ZONE)
