"""A last line without its line end gives the value that was meant, or none."""

import os

import pandas as pd
import pytest

from ridgecast import InputError
from ridgecast.ingest.reading import read_file
from tests.support.reading import assert_series, lines, load_of, read_text

LOAD = load_of(1, "1h") * 20


def rows_of(form, load=LOAD):
    return [
        form.format(time=time, load=value + at, site=site)
        for time, value in load.items()
        for at, site in enumerate(["south", "south 2"])
    ]


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("time,MW,site", "{time:%Y-%m-%d %H:%M},{load:.1f},{site}"),
        ("site,time,MW", "{site},{time:%d.%m.%Y %H:%M},{load:.2f}"),
        ("site,time,MW", "{site},{time:%Y-%m-%dT%H:%MZ},{load:.0f}"),
        ("site,MW,time", "{site},{load:.1f},{time:%Y-%m-%d %H:%M}+02:00"),
        ("time,site,MW", '"{time:%Y-%m-%d %H:%M}","{site}","{load:,.1f}"'),
        ("time;site;MW;flag", "{time:%Y-%m-%d %H:%M};{site};{load:.1f};ok"),
    ],
)
def test_a_line_that_is_cut_anywhere_gives_nothing_wrong(tmp_path, header, form):
    *rows, last = rows_of(form)
    options = {"series_column": "site", "timezone": "UTC"}
    without, whole = (
        read_text(tmp_path, lines(header, *own), **options).settled()
        for own in (rows, [*rows, last])
    )

    for end in range(1, len(last) + 1):
        reading = read_text(tmp_path, lines(header, *rows) + last[:end], **options)
        is_noted = any("half written" in note for note in reading.notes)
        pd.testing.assert_frame_equal(reading.settled(), without if is_noted else whole)
    assert not is_noted


def test_a_number_that_may_have_lost_decimals_costs_its_line_only_if_it_is_read(tmp_path):
    rows = (f"2024-07-01T{hour:02}:00Z,7,{[1.25, 1.5][hour % 2]}" for hour in range(24))
    text = lines("time,A,B", *rows).rstrip()

    assert_series(read_text(tmp_path, text, column="A"), "2024-07-01", [7] * 24)
    assert read_text(tmp_path, text, column="B").table["value"].count() == 23


@pytest.mark.parametrize(
    "values", [["104.2"], ["104.2", "98"], ["104.25", "99.5", "0"], ["104.2,checked", "103"]]
)
def test_a_few_typed_corrections_need_no_line_end(tmp_path, values):
    rows = (f"2024-07-01T0{hour}:00Z,{value}" for hour, value in enumerate(values))
    reading = read_text(tmp_path, lines("time,load (MW),remark", *rows).rstrip())

    assert_series(reading, "2024-07-01", [float(value.split(",")[0]) for value in values])


@pytest.mark.parametrize("cut", ["10", "104.", "-1e"])
def test_a_short_file_loses_a_number_that_is_plainly_cut(tmp_path, cut):
    text = lines("time,MW", "2024-07-01T00:00Z,104.2", "2024-07-01T01:00Z,103.1")

    reading = read_text(tmp_path, f"{text}2024-07-01T02:00Z,{cut}")

    assert_series(reading, "2024-07-01", [104.2, 103.1])


def test_a_first_row_that_is_cut_in_its_time_gives_no_value(tmp_path):
    with pytest.raises(InputError, match=r"no column looks like load|holds no values"):
        read_text(tmp_path, "time,MW\n2024-07-01 0", timezone="UTC")


def test_a_footer_needs_no_line_end(tmp_path):
    text = lines("time,MW", *rows_of("{time},{load:.1f}")[::2]) + "End of report"

    assert not any("half written" in note for note in read_text(tmp_path, text).notes)


def test_a_line_that_is_cut_within_a_letter(tmp_path):
    text = lines("time,MW,site", *rows_of("{time},{load:.1f},Zürich {site} 南")).encode()
    (tmp_path / "cut.csv").write_bytes(text[:-2])

    names = read_file(tmp_path / "cut.csv", series_column="site").table["series"]
    assert set(names) == {"Zürich south 南", "Zürich south 2 南"}


def count_of(tmp_path, values, last, hours_old):
    rows = (f"2024-07-01T{hour:02}:00Z,{values[hour % 2]}" for hour in range(23))
    path = tmp_path / "load.csv"
    path.write_text(lines("time,MW", *rows) + f"2024-07-01T23:00Z,{last}")
    os.utime(path, (path.stat().st_mtime - 3600 * hours_old,) * 2)
    return read_file(path).table["value"].count()


@pytest.mark.parametrize("last", ["101.5", "101"])
def test_a_file_at_rest_keeps_a_line_that_may_be_whole(tmp_path, last):
    assert count_of(tmp_path, ["99.25", "104.5"], last, hours_old=0) == 23
    assert count_of(tmp_path, ["99.25", "104.5"], last, hours_old=2) == 24


@pytest.mark.parametrize("last", ["101.5", "101.", "10", ""])
def test_a_file_at_rest_loses_a_line_that_is_plainly_cut(tmp_path, last):
    assert count_of(tmp_path, ["99.25", "104.50"], last, hours_old=2) == 23


def test_a_zero_is_whole_unless_other_numbers_start_with_it(tmp_path):
    assert count_of(tmp_path, ["99.25", "104.5"], "0", hours_old=0) == 24
    assert count_of(tmp_path, ["0.25", "1.5"], "0", hours_old=0) == 23


def test_a_name_is_whole_if_the_longer_one_has_its_row_already(tmp_path):
    text = lines("time,MW,site", *rows_of("{time},{load:.1f},{site}")[::-1]).rstrip()

    assert read_text(tmp_path, text, series_column="site").table["value"].count() == 48
