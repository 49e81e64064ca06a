"""A forecast or a plan is read only if the user names it."""

import json

import pandas as pd
import pytest

from ridgecast import InputError
from ridgecast.ingest.reading import read_file
from ridgecast.operations.files.external_file import ForecastFile, read_forecast
from tests.support.reading import assert_series, lines, read_text

TIMES = [f"2024-07-01T0{hour}:00Z" for hour in range(4)]


def table_of(header, *rows):
    return lines(f"time,{header}", *(f"{t},{row}" for t, row in zip(TIMES, rows, strict=False)))


@pytest.mark.parametrize(
    "name",
    [
        "MTLF",
        "DF",
        "Plan (MW)",
        "Fahrplan MW",
        "Demanda prevista",
        "Prognoza",
        "Planerad MW",
        "Carga Programada MW",
        "Drawal Schedule (MW)",
        "yhat",
        "负荷预测",
        "計画値",
    ],
)
def test_a_lone_column_of_forecasts(tmp_path, name):
    text = table_of(name, 5, 6)

    for options in [{}] if name == "DF" else [{}, {"column": "*"}]:
        with pytest.raises(InputError, match="A forecast or a plan is read only if you name it"):
            read_text(tmp_path, text, **options)
    assert_series(read_text(tmp_path, text, column=name), "2024-07-01", [5, 6])


@pytest.mark.parametrize("actual", ["Averaged Actual", "Ist-Wert", "Réalisé", "Demanda real"])
@pytest.mark.parametrize("other", ["XQ7", "value", "Load forecast (MW)"])
def test_no_other_column_stands_in_for_the_actuals(tmp_path, actual, other):
    header = f"{other},{actual}"

    for blank in ("", "-"):
        with pytest.raises(InputError, match=f"{actual!r} holds no values"):
            read_text(tmp_path, table_of(header, f"5,{blank}", f"6,{blank}"))
    assert_series(read_text(tmp_path, table_of(header, "5,7", "6,8", "6,")), "2024-07-01", [7, 8])


@pytest.mark.parametrize(
    ("name", "actual", "forecast"),
    [
        ("type", "D", "DF"),
        ("Art", "Ist", "Prognose"),
        ("Kind", "Actual", "7-day forecast"),
        ("Type", "Réalisé", "Prévision J-1"),
        ("PERIODTYPE", "ACTUAL", "PREDISPATCH"),
        ("status", "", "Plan"),
        ("is_forecast", "False", "True"),
        ("Actual/Forecast", "A", "F"),
        ("is_actual", "true", "false"),
        ("Scenario", "Actual", "Budget 2024"),
    ],
)
def test_rows_of_forecasts(tmp_path, name, actual, forecast):
    mixed = table_of(f"{name},MW", f"{actual},5", f"{actual},6", f"{forecast},7", f"{forecast},8")
    only = table_of(f"{name},MW", f"{forecast},7", f"{forecast},8")

    assert_series(reading := read_text(tmp_path, mixed), "2024-07-01", [5, 6])
    assert any("forecasts are left out: 2" in note for note in reading.notes)
    assert_series(read_text(tmp_path, mixed, where={name: forecast}), "2024-07-01 02:00", [7, 8])
    with pytest.raises(InputError, match=r"a forecast is no load.*--where"):
        read_text(tmp_path, only, column="MW")
    rows, _ = read_forecast(ForecastFile(tmp_path / "data.csv", "MW", [], {}))
    assert list(rows["mean"]) == [7, 8]


def test_eias_forecasts_do_not_fill_its_blank_demand(tmp_path):
    kinds = {"D": ("Demand", None), "DF": ("Day-ahead demand forecast", "9")}
    records = [
        {"period": time[:13], "respondent": "X", "type": kind, "type-name": name, "value": value}
        for time in TIMES
        for kind, (name, value) in kinds.items()
    ]
    text = json.dumps({"response": {"data": records}})

    with pytest.raises(InputError, match="holds no values"):
        read_text(tmp_path, text)
    assert_series(read_text(tmp_path, text, where={"type": "DF"}), "2024-06-30 23:00", [9] * 4)


@pytest.mark.parametrize(
    "text",
    [
        "Day-ahead load forecast\n" + table_of("MW", 5, 6),
        table_of("MW", 5, 6).replace("time", "Forecast time"),
        "Type,Plan\n" + table_of("MW", 5, 6),
        "Load forecast (actuals not yet available)\n" + table_of("MW", 5, 6),
        "Acme load forecast for July\n" + table_of("MW", 5, 6),
        "MW = expected load\n" + table_of("MW", 5, 6),
        json.dumps({"actual": [], "forecast": [{"time": time, "MW": 5} for time in TIMES]}),
    ],
)
def test_a_table_that_is_headed_as_a_forecast(tmp_path, text):
    with pytest.raises(InputError, match="forecast"):
        read_text(tmp_path, text)


def test_a_sheet_of_plans_is_not_joined_to_the_actuals(tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        for sheet, times in {"2024": TIMES[:2], "Plan": TIMES[2:]}.items():
            pd.DataFrame({"time": times, "MW": [5, 6]}).to_excel(
                book, sheet_name=sheet, index=False
            )

    assert_series(read_file(tmp_path / "book.xlsx"), "2024-07-01", [5, 6])


@pytest.mark.parametrize(
    "text",
    [
        "Rate plan,Night saver\nData for load forecasting\n" + table_of("MW", 5, 6),
        table_of("MW,Tariff,Remark", "5,Plan B,", "6,Plan B,Planned outage"),
        table_of("MW,weather", "5,forecast", "6,forecast"),
        table_of("MW,Estimated/Actual", "5,", "6,"),
        table_of("MW,Actual,Measured frequency", "5,1,50.1", "6,0,49.9"),
        table_of("Plant load", 5, 6),
        table_of("Non-scheduled demand MW", 5, 6),
        table_of("Rate Schedule 7 MWh", 5, 6),
        table_of("MW,Tariff", "5,Day-ahead", "6,Day-ahead"),
        table_of("MW,Mode", "5,Scheduled", "6,Manual"),
        table_of("MW,Status", "5,expected", "6,late"),
        table_of("MW,Building", "5,FC", "6,FC"),
        table_of("MW,Quality", "5,A", "6,F"),
        table_of("MW,Comment", "5,", "6,outage as forecast"),
        "Rate plan: Day-ahead indexed\nPlan,Hourly\n" + table_of("MW", 5, 6),
        "Customer: Forecast Foods\nExport for load forecast\n" + table_of("MW", 5, 6),
        "Expected usage for July: 540 MWh\nBudget,450\n" + table_of("MW", 5, 6),
    ],
)
def test_load_is_not_mistaken_for_a_forecast(tmp_path, text):
    assert_series(read_text(tmp_path, text), "2024-07-01", [5, 6])


@pytest.mark.parametrize(("name", "marks"), [("Type", "AAFF"), ("forecast", "0011")])
def test_marks_that_tell_only_beside_each_other(tmp_path, name, marks):
    text = table_of(f"MW,{name}", *(f"{5 + at},{mark}" for at, mark in enumerate(marks)))

    assert_series(read_text(tmp_path, text), "2024-07-01", [5, 6])


@pytest.mark.parametrize("load", ["Load (MW)", "Energy MWh", "Main meter MW", "MW"])
@pytest.mark.parametrize(
    ("other", "cell"), [("Actual", 20), ("Measured value", 230), ("Measured by", ""), ("Real", "")]
)
def test_a_column_called_actual_does_not_beat_the_load(tmp_path, load, other, cell):
    text = table_of(f"{load},{other}", f"5,{cell}", f"6,{cell}")

    assert_series(read_text(tmp_path, text), "2024-07-01", [5, 6])


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Total load (MW),Metered load (MW)", "5,4"),
        ("Actual kWh,Total kWh", "4,5"),
        ("Model 3 (MW),Actual", "5,4"),
        ("Model 3 (MW),Actual", "5,"),
    ],
)
def test_two_columns_that_may_each_be_the_load_are_refused(tmp_path, header, cells):
    with pytest.raises(InputError, match=r"the load could be in .*--column"):
        read_text(tmp_path, table_of(header, cells, cells))


def test_a_site_keeps_its_place_among_all_columns_whatever_its_name(tmp_path):
    sites = ["Budget Hotel", "FC", "Forecast Foods", "North", "Plan-les-Ouates"]
    header, row = ",".join([*sites, "North plan", "South forecast (MW)", "Plan"]), "5," * 7 + "5"

    assert set(read_text(tmp_path, table_of(header, row, row), column="*").table["series"]) == {
        *sites
    }


@pytest.mark.parametrize(
    ("name", "mark"), [("state", "DF"), ("name", "Forecast Foods"), ("type", "Scheduled load")]
)
def test_a_mark_that_one_meter_always_has_describes_the_meter(tmp_path, name, mark):
    rows = (f"{time},{cells}" for time in TIMES for cells in (f"m1,{mark},5", "m2,Other,6"))
    text = lines(f"time,meter,{name},MW", *rows)

    assert read_text(tmp_path, text, series_column="meter").table["value"].count() == 8
    assert_series(read_text(tmp_path, text, where={"meter": "*"}), "2024-07-01", [11] * 4)


def test_a_series_that_has_only_forecasts_beside_actuals_is_left_out(tmp_path):
    rows = (f"{time},{cells}" for time in TIMES for cells in ("m1,DF,5", "m2,D,6"))
    reading = read_text(tmp_path, lines("time,meter,type,MW", *rows), series_column="meter")

    assert set(reading.table["series"]) == {"m2"}


@pytest.mark.parametrize(("blank", "is_named"), [("Consum MW", True), ("Export MW", False)])
def test_a_blank_column_that_may_be_the_load_is_named(tmp_path, blank, is_named):
    reading = read_text(tmp_path, table_of(f"{blank},Notificat MW", ",5", ",6"))

    assert any(f"{blank!r} is blank" in note for note in reading.notes) == is_named


@pytest.mark.parametrize("title", ["Seven-Day Load Forecast by Zone", "Previsión de la demanda"])
def test_a_title_that_says_more_of_its_forecast(tmp_path, title):
    with pytest.raises(InputError, match="a forecast is no load"):
        read_text(tmp_path, f"{title}\n" + table_of("MW", 5, 6))


@pytest.mark.parametrize("kind", ["Predictive maintenance", "Forecasting lab", "Day-ahead tariff"])
def test_a_type_that_only_resembles_a_forecast(tmp_path, kind):
    text = table_of("Type,MW", f"{kind},5", f"{kind},6")

    assert_series(read_text(tmp_path, text), "2024-07-01", [5, 6])
