import pytest

from ridgecast.config.bidding_zones import CODES, code_of
from ridgecast.errors import ConfigError
from tests.support.source_files import write_config

PLACE = {"latitude": 35.7, "longitude": 139.8}


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"load": {}}, r"load\.files: this key is required"),
        ({"inputs": {"sun": {"column": "ghi"}}}, r"inputs\.sun\.files: this key is required"),
        ({"inputs": {"sun": {"file": "a.csv"}}}, "Did you mean 'files'"),
        ({"load": {"files": ["a.csv"], "column": 3}}, "a column's name in quotes"),
        ({"fetch": {"open_meteo": PLACE | {"latitude": 139.8}}}, "latitude"),
        ({"fetch": {"open_meteo": PLACE | {"model": "gfs,jma"}}}, "one of Open-Meteo's weather"),
        ({"fetch": {"tepco": {"base_url": "example.invalid"}}}, "starts with https://"),
        ({"fetch": {"tepco": {"base_url": "https://me:s3cret@example.invalid"}}}, "no password"),
        ({"fetch": {"open_meteo": PLACE | {"api_key_env": "s3cret"}}}, "environment variable"),
        ({"fetch": {"open_meteo": PLACE | {"api_key": "s3cret"}}}, "Did you mean 'api_key_env'"),
        ({"fetch": {"eia": {"region": "ERCO", "api_key_env": "s3cret"}}}, "environment variable"),
        ({"fetch": {"eia": {"region": "ERCOT"}}}, 'such as "ERCO"'),
        ({"fetch": {"aemo": {"region": "NSV1"}}}, "Did you mean 'NSW1'"),
        ({"fetch": {"entsoe": {"area": "DE-LUX"}}}, "Did you mean 'DE-LU'"),
        ({"fetch": {"entsoe": {"area": "10Y1001A1001A83H"}}}, "mistyped"),
        ({"fetch": {"entsoe": {"area": "GB"}}}, r"Use \[fetch.elexon\]"),
        ({"fetch": {"tepco": {}, "elexon": {}}}, "each give the load"),
        ({"fetch": {"open_meteo": {"latitude": 35}}}, "either latitude and longitude, or points"),
        ({"fetch": {"open_meteo": PLACE | {"points": {"a": [1, 2]}}}}, "either latitude"),
        ({"fetch": {"open_meteo": {"points": {"a/b": [1, 2]}}}}, "cannot name a point"),
        ({"fetch": {"open_meteo": {"points": {"a": [139, 35]}}}}, r"points\.a\.0.*90"),
    ],
)
def test_a_wrong_source_is_refused_without_repeating_a_secret(tmp_path, sections, message):
    with pytest.raises(ConfigError, match=message) as caught:
        write_config(tmp_path, **sections)
    assert "s3cret" not in str(caught.value)


def test_an_area_goes_by_its_name_in_any_spelling_or_by_a_code_that_checks_out():
    assert {code_of(each) for each in ("DK1", "dk_1", "DK-1")} == {"10YDK-1--------W"}
    assert [code_of(code) for code in CODES.values()] == list(CODES.values())


def test_one_pattern_needs_no_list(tmp_path):
    assert write_config(tmp_path, load={"files": "a.csv"}).load.files == ("a.csv",)
