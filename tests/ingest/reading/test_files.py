import bz2
import contextlib
import gzip
import io
import lzma
from datetime import datetime, time, timedelta
from zoneinfo import ZoneInfo

import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ridgecast
from ridgecast.errors import InputError
from ridgecast.ingest.reading import limits, read_file
from tests.support.reading import assert_series, daily_file, lines, read_text, zipped

PLAIN = b"time,load\n2024-01-13T00:00Z,1\n2024-01-13T01:00Z,2\n"


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def read_bytes(folder, content, **options):
    (folder / "download").write_bytes(content)
    return read_file(folder / "download", **options)


@pytest.mark.parametrize(
    "pack",
    [gzip.compress, bz2.compress, lzma.compress, lambda text: zipped(a=gzip.compress(text))],
)
def test_compression_is_told_by_content(tmp_path, pack):
    assert_series(read_bytes(tmp_path, pack(PLAIN)), "2024-01-13", [1, 2])


@pytest.mark.parametrize(
    ("encoding", "header", "value"),
    [
        *((name, "需要(万kW)", 10) for name in ("utf-8-sig", "utf-16", "cp932", "euc_jp", "gbk")),
        ("utf-16-le", "load (kW)", 0.001),
        ("cp1252", "Zähler (kW)", 0.001),
        ("cp1251", "Нагрузка (kW)", 0.001),
    ],
)
def test_the_encoding_is_told_by_content(tmp_path, encoding, header, value):
    reading = read_text(tmp_path, PLAIN.decode().replace("load", header), encoding)
    assert_series(reading, "2024-01-13", [value, 2 * value])
    assert header in reading.notes[0]


def test_a_stray_western_byte_does_not_split_a_series(tmp_path):
    rows = [f"2024-01-13T0{hour}:00Z,Liège,1\n" for hour in range(6)]
    content = "".join(["time,site,load\n", *rows[:-1]]).encode() + rows[-1].encode("cp1252")
    assert set(read_bytes(tmp_path, content, series_column="site").table["series"]) == {"Liège"}


def test_each_member_of_a_monthly_zip_keeps_its_own_stamp(tmp_path):
    days = {
        f"day{day}": daily_file(f"2024/3/{day}", [day] * 24, f"2024/3/{day} 23:55").encode("cp932")
        for day in (1, 2)
    }
    reading = read_bytes(tmp_path, zipped(**days, README="About these files"))
    assert_series(reading, "2024-02-29 15:00", [10] * 24 + [20] * 24)
    assert list(reading.table["published"].dt.day.unique()) == [1, 2]
    assert any(note.startswith("Passed over 'README'") for note in reading.notes)


def test_a_workbooks_sheets_are_joined_and_its_cells_keep_their_meaning(tmp_path):
    day, header = datetime(2024, 1, 13), [None, "Date", "Time", "Load"]
    content = workbook(
        Notes=[["Read me"]],
        First=[[], header, [None, day, time(22), 1.234], [None, day, time(23), 2.345]],
        Second=[header, [None, day, timedelta(hours=24), 3], [None, "2024-01-14", "1:00", "4"]],
    )
    reading = read_bytes(tmp_path, content, timezone="UTC", stamps="start")
    assert_series(reading, "2024-01-13 22:00", [1.234, 2.345, 3, 4])


def test_parquet_keeps_its_zone_through_a_repeated_hour(tmp_path):
    times = pd.date_range("2024-10-27 01:00", periods=4, freq="h", tz="Europe/Berlin")
    content = pd.DataFrame({"load": [1.125, 2.125, 3.125, None]}, index=times).to_parquet()
    reading = read_bytes(tmp_path, content)
    assert_series(reading, "2024-10-26 23:00", [1.125, 2.125, 3.125])
    assert reading.timezone == "Europe/Berlin"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "it is empty"),
        (b"time,load\n", "no rows with a date and a value"),
        (b"<!DOCTYPE html><p>Maintenance</p>", "web page"),
        (bytes(range(256)) * 8, "not text"),
        (b'{"error": true, "reason": "Too many"}', "error reply: 'Too many'"),
        (b'{"hourly": {"time": [1], "temp', "not valid JSON"),
        (b'{"hourly": {"time": [1], "temperature_2m": []}}', "differ in length"),
        (b"\xd0\xcf\x11\xe0", "Save it as xlsx"),
        (b"PAR1 cut off", "not a readable Parquet file"),
        (gzip.compress(PLAIN, mtime=0)[:-9], "damaged"),
        (zipped(a=PLAIN)[:-9], "damaged"),
        (zipped(**{"[Content_Types].xml": "<"}), "not a readable workbook"),
        (zipped(a=PLAIN, b=PLAIN + b"2024-01-13T02:00Z,?1\n"), "'b': row 4"),
        (zipped(a=PLAIN, b=PLAIN.replace(b"Z,", b"Z,7")), "different values for the same times"),
        (zipped(a=zipped(a=zipped(a=zipped(a=PLAIN)))), "nested"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_unusable_file_is_named_with_the_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=f"download: .*{message}"):
        read_bytes(tmp_path, content)


@pytest.mark.parametrize(
    ("limit", "value", "content"),
    [
        ("MAX_BYTES", 10, PLAIN),
        ("MAX_BYTES", 2000, gzip.compress(PLAIN * 100)),
        ("MAX_BYTES", 2000, zipped(a=PLAIN * 100)),
        ("MAX_BYTES", 2000, zipped(**{name: gzip.compress(PLAIN * 30) for name in "ab"})),
        ("MAX_MEMBERS", 1, zipped(a=PLAIN, b=PLAIN)),
        ("MAX_ROWS", 2, PLAIN),
        ("MAX_CELLS", 5, PLAIN),
        ("MAX_COLUMNS", 1, PLAIN),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_past_a_limit_is_refused(tmp_path, monkeypatch, limit, value, content):
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(InputError, match="over the limit"):
        read_bytes(tmp_path, content)


CELLS = st.sampled_from(
    [
        "time", "date", "hour", "load", "kW", "", "1", "24", "1.234", "-", "1e999", '"', "Total",
        "2024-03-31 02:00", "2024-01-13T01:00Z", "01/02/2024", "9999-12-31", "0:30", "45000",
    ]
)  # fmt: skip


@settings(max_examples=20)
@given(rows=st.lists(st.lists(CELLS, max_size=4), max_size=6))
def test_a_jumble_of_cells_is_read_or_refused_but_never_crashes(tmp_path_factory, rows):
    text = "\n".join(map(",".join, rows))
    with contextlib.suppress(InputError):
        reading = read_text(tmp_path_factory.mktemp("jumble"), text, timezone="Europe/Berlin")
        assert reading.table["time"].notna().all()


@pytest.mark.parametrize(
    ("slip", "remedy"),
    [
        (lambda path: ridgecast.read([path]), "one file's path"),
        (lambda path: ridgecast.read(path, None), "kind must be"),
        (lambda path: ridgecast.read(path, time_zone="UTC"), "Did you mean 'timezone'"),
    ],
)
def test_a_slip_in_the_arguments_gets_its_remedy(tmp_path, slip, remedy):
    path = tmp_path / "load.csv"
    path.write_text("time,load\n2024-01-01 00:00,1\n2024-01-01 01:00,2\n")
    assert str(ridgecast.read(path, timezone=ZoneInfo("Asia/Tokyo")).index.tz) == "Asia/Tokyo"
    with pytest.raises(InputError, match=remedy):
        slip(path)


def test_a_header_of_any_length_does_not_hide_the_separator(tmp_path):
    names = [f"Meter {number:0600} (MW)" for number in range(300)]
    rows = (f"2024-07-01T0{hour}:00Z" + ";5" * len(names) for hour in range(3))
    text = lines(";".join(["time", *names]), *rows)

    assert_series(read_text(tmp_path, text, column=names[-1]), "2024-07-01", [5] * 3)
