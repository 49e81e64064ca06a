"""The replies of ENTSO-E, EIA, Elexon and AEMO, saved as files."""

import json

import pandas as pd
import pytest

from ridgecast import InputError, read
from ridgecast.ingest.reading import read_file
from ridgecast.ingest.reading.files import entsoe_xml
from ridgecast.ingest.reading.reader import read_record
from tests.support.grids import HOUR, acknowledgement, document, eia_row, elexon_row, period, series
from tests.support.reading import lines

START = pd.Timestamp("2024-07-01 00:00Z")
TWO_HOURS = series(period(START, 60, 2, {1: 5, 2: 6}))
EIA_HOURS = [eia_row(START + n * HOUR, 5) for n in (1, 2, 3)]


def saved(tmp_path, content):
    text = json.dumps(content) if isinstance(content, dict | list) else content
    (tmp_path / "reply").write_bytes(text.encode() if isinstance(text, str) else text)
    return tmp_path / "reply"


def by_minute(load):
    return {(time - START) // pd.Timedelta("1min"): mw for time, mw in load.dropna().items()}


def eia(*rows, **others):
    return {"response": {"total": str(len(rows)), "data": list(rows)} | others}


def without(rows, *columns, **others):
    return [{key: row[key] for key in row if key not in columns} | others for row in rows]


def elexon(dataset, column):
    starts = pd.date_range(START, periods=3, freq="30min")
    named = {"dataset": dataset} if dataset else {}
    return [elexon_row(start, 5, column=column) | named for start in starts]


def aemo(kind, columns, values, end='C,"END OF REPORT",5'):
    changed = '"2024/07/01 10:30:04"'
    return lines(
        "C,NEMP.WORLD,OPERATIONAL_DEMAND_HH,AEMO,PUBLIC,2024/07/01,10:30:04,1,X,1",
        f"I,OPERATIONAL_DEMAND,{kind},3,REGIONID,INTERVAL_DATETIME,{columns},LASTCHANGED",
        *(
            f'D,OPERATIONAL_DEMAND,{kind},3,{region},"2024/07/01 10:30:00",{own},{changed}'
            for region, own in zip(("NSW1", "SA1"), values, strict=True)
        ),
        end,
    )


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("entsoe/DK-DK1_consumption.xml", {}),
        ("entsoe/DK-DK2_consumption_forecast.xml", {"prefer_forecast": True}),
        ("eia/demand_hourly_4regions.json", {}),
        ("elexon/indo.json", {}),
    ],
)
def test_recorded_replies(real_data, name, options):
    expected = pd.read_csv(real_data / "replies/expected.tsv", sep="\t", index_col=0).loc[name]
    table = read_file(real_data / "replies" / name, **options).table
    assert (len(table), table["value"].sum()) == (expected["count"], expected["sum"])
    assert table["time"].min() == pd.Timestamp(expected["first_start_utc"])
    assert table["time"].max() == pd.Timestamp(expected["last_start_utc"])


def test_a_recorded_curve_without_repeats_is_filled_but_is_no_load(real_data):
    name = "entsoe/SE-SE4_production.xml"
    expected = pd.read_csv(real_data / "replies/expected.tsv", sep="\t", index_col=0).loc[name]
    found = entsoe_xml.intervals(entsoe_xml.document((real_data / "replies" / name).read_text()))
    assert len(found) == expected["count"]
    assert sum(float(each.quantity) for each in found) == pytest.approx(expected["sum"])
    with pytest.raises(InputError, match="generation"):
        read(real_data / "replies" / name)


@pytest.mark.parametrize(
    ("curve", "expected"),
    [("A03", {0: 5, 60: 5, 120: 7, 180: 7, 360: 9}), ("A01", {0: 5, 120: 7, 360: 9})],
)
def test_a_value_repeats_to_the_end_of_its_period_and_no_further(tmp_path, curve, expected):
    periods = period(START, 60, 4, {3: 7, 1: 5}), period(START + 5 * HOUR, 60, 2, {2: 9})
    path = saved(tmp_path, document(series(*periods, curve=curve)))
    assert by_minute(read_file(path).table.set_index("time")["value"]) == expected


def test_each_period_has_its_own_resolution_and_the_finer_or_later_series_stands(tmp_path):
    quarters = series(period(START + HOUR, 15, 4, {1: 8, 4: 9}))
    path = saved(tmp_path, document(quarters, TWO_HOURS, series(period(START, 60, 1, {1: 4}))))
    assert by_minute(read(path)) == {0: 4, 60: 8, 75: 8, 90: 8, 105: 9}
    record = read_record(path)
    assert record.blocks[0].rows.step_seconds.tolist() == [3600, 900, 900, 900, 900]
    assert "Values that a finer or a later time series replaces: 2." in record.notes


def test_each_area_is_a_series(tmp_path):
    other = series(period(START, 60, 2, {1: 1}), area="10YFR-RTE------C")
    assert read(saved(tmp_path, document(TWO_HOURS, other))).sum().tolist() == [11, 2]


def test_eias_demand_is_picked_from_its_other_rows_and_the_key_is_not_repeated(tmp_path):
    values = {"D": [5, None, 7], "NG": [1, 2, 3], "DF": [8, 8, 8]}
    rows = [
        eia_row(START + (n + 1) * HOUR, mw, kind=kind)
        for kind, own in values.items()
        for n, mw in enumerate(own)
    ]
    path = saved(tmp_path, eia(*rows, total="99") | {"request": {"params": {"api_key": "s3cret"}}})
    load = read(path)
    assert by_minute(load) == {0: 5, 120: 7}
    assert "one page, with 9 of 99 rows" in str(load.attrs)
    assert "s3cret" not in str(load.attrs)
    assert read(path, prefer_forecast=True).tolist() == [8, 8, 8]
    assert read(path, where={"type": "NG"}).tolist() == [1, 2, 3]


def test_eias_subregions_are_stamped_as_its_regions(tmp_path):
    rows = without(EIA_HOURS, "type", "respondent", subba="COAS", parent="ERCO")
    load = read(saved(tmp_path, eia(*rows)), timezone="America/Chicago")
    assert by_minute(load) == {0: 5, 60: 5, 120: 5}


@pytest.mark.parametrize(("day", "count"), [("2024-03-31", 46), ("2024-10-27", 50)])
def test_elexons_short_and_long_days_with_a_half_hour_published_twice(tmp_path, day, count):
    starts = pd.date_range(day, periods=count, freq="30min", tz="Europe/London").tz_convert("UTC")
    rows = [elexon_row(start, 100 + n) for n, start in enumerate(starts)]
    rows += [elexon_row(starts[3], 1, after=HOUR / 2), elexon_row(starts[4], None, after=9 * HOUR)]
    load = read(saved(tmp_path, {"data": rows}))
    assert load.tz_convert("UTC").to_dict() == dict(
        zip(starts, range(100, 100 + count), strict=True)
    )


def test_elexons_lone_half_hour_at_midnight_in_utc(tmp_path):
    assert by_minute(read(saved(tmp_path, {"data": [elexon_row(START, 5)]}))) == {0: 5}


@pytest.mark.parametrize(
    ("dataset", "column", "step", "lacking"),
    [
        ("WINDFOR", "generation", HOUR, []),
        ("FUELINST", "generation", HOUR / 12, []),
        ("INDO", "demand", HOUR, ["settlementPeriod"]),
    ],
)
def test_not_all_of_elexons_rows_are_half_hours(tmp_path, dataset, column, step, lacking):
    rows = [elexon_row(START + n * step, 5, column=column) for n in range(48)]
    path = saved(tmp_path, without(rows, *lacking, dataset=dataset))
    assert read_file(path, column=column, where={"dataset": dataset}).step == step


def test_aemos_report_of_one_half_hour(tmp_path):
    load = read(saved(tmp_path, aemo("ACTUAL", "OPERATIONAL_DEMAND,WDR_ESTIMATE", ["9,0", "-2,0"])))
    assert load.to_dict("index") == {START: {"NSW1": 9, "SA1": -2}}


POE = ",".join(f"OPERATIONAL_DEMAND_POE{level}" for level in (10, 50, 90))
LAUGHS = b'<!DOCTYPE a [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;">]>\n<GL'


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (document(TWO_HOURS, process="A01"), "a forecast is no load"),
        (document(TWO_HOURS, kind="A75"), "holds generation"),
        (acknowledgement("No matching data found"), "has no data: 'No matching"),
        (document(TWO_HOURS)[:-30], "not whole, valid XML"),
        (document(TWO_HOURS).replace(b"<GL", LAUGHS), "DOCTYPE"),
        (document(TWO_HOURS).replace(b"MAW", b"KWT"), "unit is 'KWT'"),
        (document(TWO_HOURS).replace(b"PT60M", b"P1D"), "resolution is 'P1D'"),
        (document(series(period(START, 60, 1, {2: 5}))), "position 2 lies outside"),
        (document(series(period(START, 15, 2_000_000, {1: 5}))), "over the limit"),
        (eia(*(eia_row(START + n * HOUR, 5, kind="DF") for n in range(3))), "a forecast is no"),
        (eia(*(eia_row(START + n * HOUR, 5, kind="NG") for n in range(3))), "generation"),
        (eia(*without(EIA_HOURS, "type", fueltype="WND")), "generation"),
        (eia(*without(EIA_HOURS, "type", "respondent", fromba="ERCO")), "another quantity"),
        (elexon("NDF", "demand"), "a forecast is no load"),
        (without(elexon("NDF", "demand"), "settlementPeriod"), "a forecast is no load"),
        ({"data": elexon(None, "nationalDemand")}, "a forecast is no load"),
        ({"data": elexon("FUELHH", "generation")}, "generation"),
        ([row | {"psrType": "Solar"} for row in elexon(None, "quantity")], "generation"),
        ([elexon_row(START + n * HOUR, 5, -HOUR, "quantity") for n in (0, 1)], "a forecast is"),
        (aemo("FORECAST", POE, ["3,2,1", "3,2,1"]), "a forecast is no load"),
        (aemo("ACTUAL", "OPERATIONAL_DEMAND", [9, 2], end=""), "END OF REPORT"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_what_is_no_load_or_not_sound_is_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(saved(tmp_path, content))
