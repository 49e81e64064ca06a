import json

import numpy as np
import openpyxl
import pandas as pd
import pytest

from ridgecast.errors import InputError
from ridgecast.operations.files.output_files import csv_text, safe_name, write_table

TABLE = pd.DataFrame(
    {
        "series": ["=1+1", "007"],
        "time": pd.date_range("2024-10-27 00:00Z", periods=2, freq="h").tz_convert("Europe/Berlin"),
        "mean": [-0.1234567890123, np.nan],
        "ratio": [np.inf, 2.0],
        "version": pd.array([None, 3], "Int64"),
        "day": [pd.Timestamp("2024-10-27").date(), None],
    }
)
ROWS = [
    ("=1+1", "2024-10-27T02:00:00+02:00", -0.1234567890123, None, None, "2024-10-27"),
    ("007", "2024-10-27T02:00:00+01:00", None, 2, 3, None),
]


def test_json_has_offsets_and_no_nan(tmp_path):
    write_table(TABLE, path := tmp_path / "a.json")
    assert json.loads(path.read_text()) == [dict(zip(TABLE, row, strict=True)) for row in ROWS]
    write_table(TABLE[:0], path)
    assert json.loads(path.read_text()) == []


def test_a_workbook_keeps_text_as_text(tmp_path):
    write_table(TABLE.rename(columns={"day": "bell\a"}), path := tmp_path / "a.xlsx")
    sheet = openpyxl.load_workbook(path).active
    assert list(sheet.values)[1:] == ROWS
    assert sheet["A2"].data_type == "s"


@pytest.mark.parametrize("shape", [(1_048_576, 1), (1, 16_385)])
def test_a_table_too_large_for_a_sheet_is_refused(tmp_path, shape):
    with pytest.raises(InputError, match="do not fit a sheet"):
        write_table(pd.DataFrame(np.zeros(shape)), tmp_path / "a.xlsx")
    assert not list(tmp_path.iterdir())


def test_a_repeated_hour_keeps_its_two_offsets():
    times = pd.date_range("2020-11-01 00:30", periods=3, freq="h", tz="America/St_Johns")
    lines = csv_text(pd.DataFrame({"time": times})).splitlines()
    assert lines == ["time", *(time.isoformat() for time in times)]


def test_text_cannot_start_a_formula_but_numbers_keep_their_sign():
    table = pd.DataFrame({"series": ["=1+1", "-x", "a=b"], "mean": [-1.5, 2, 3]})
    assert csv_text(table) == "series,mean\n'=1+1,-1.5\n'-x,2.0\na=b,3.0\n"


def test_safe_names_stay_apart_and_inside_their_folder():
    names = ["tokyo", "Tokyo", "a/b", "a:b", "a'b", "../..", "東京", "x" * 300]
    safe = [safe_name(name) for name in names]
    assert safe[0] == "tokyo"
    assert len({name.casefold() for name in safe}) == len(names)
    assert all(len(name) < 64 and not set(name) & set("/:'.") for name in safe)
