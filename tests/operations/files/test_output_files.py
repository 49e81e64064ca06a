import pandas as pd

from ridgecast.operations.files.output_files import csv_text, safe_name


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
