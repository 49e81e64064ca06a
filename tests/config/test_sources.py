import pytest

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
    ],
)
def test_a_wrong_source_is_refused_without_repeating_a_secret(tmp_path, sections, message):
    with pytest.raises(ConfigError, match=message) as caught:
        write_config(tmp_path, **sections)
    assert "s3cret" not in str(caught.value)


def test_one_pattern_needs_no_list(tmp_path):
    assert write_config(tmp_path, load={"files": "a.csv"}).load.files == ("a.csv",)
