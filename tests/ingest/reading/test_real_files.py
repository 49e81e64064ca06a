import shlex

import pandas as pd
import pytest

from ridgecast.errors import InputError
from ridgecast.ingest.reading import read_file


@pytest.mark.parametrize(
    ("name", "least"),
    [("expected.tsv", 46), ("expected-meters.tsv", 14), ("expected-exports.tsv", 4)],
)
def test_published_files_read_to_their_expected_values(real_data, name, least):
    expected = pd.read_csv(real_data / name, sep="\t", keep_default_na=False, quoting=3)
    found, wanted = {}, {}
    for case in expected.to_dict("records"):
        flags = shlex.split(case["options"])
        options = {flag[2:]: value for flag, value in zip(flags[::2], flags[1::2], strict=True)}
        reading = read_file(real_data / case["file"], kind=case["kind"], **options)
        valid = reading.settled().dropna(subset="value")
        valid["time"] = valid["time"].dt.tz_convert("UTC")
        found[case["file"]] = (
            reading.step / pd.Timedelta(minutes=1),
            f"{valid['time'].min():%Y-%m-%dT%H:%MZ}",
            f"{valid['time'].max():%Y-%m-%dT%H:%MZ}",
            valid["time"].nunique(),
            valid["value"].sum(),
        )
        facts = (case[key] for key in ("step_minutes", "first", "last", "count"))
        wanted[case["file"]] = (*facts, pytest.approx(case["sum"], rel=1e-7))
    assert len(found) >= least
    assert found == wanted


@pytest.mark.parametrize(
    ("file", "options", "message"),
    [
        ("jma_variants/daily_mean.csv", {"kind": "temperature"}, "not hourly readings"),
        ("jma_variants/tokyo_2017_edited.csv", {"kind": "temperature"}, "--timezone"),
        ("jma_variants/tokyo_202502_multi_element.csv", {}, "no column looks like load"),
        (
            "tepco_yearly_variants/juyo-2019_header_kw.csv",
            {"timezone": "Asia/Tokyo"},
            "--unit 万kW",
        ),
        ("holidays/syukujitsu.csv", {}, "no column looks like load"),
    ],
)
def test_published_files_that_would_mislead_are_refused(real_data, file, options, message):
    with pytest.raises(InputError, match=message):
        read_file(real_data / "formats" / file, **options)
