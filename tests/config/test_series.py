from datetime import date

import pytest

from ridgecast import InputError
from ridgecast.config import load_config
from ridgecast.operations.workspace import settings_digest


@pytest.fixture
def config(tmp_path):
    def load(*lines):
        path = tmp_path / "site.toml"
        path.write_text("\n".join(['name = "a"', 'timezone = "UTC"', 'load.files = ["a"]', *lines]))
        return load_config(path)

    return load


def test_renames_are_followed_to_the_current_name_and_keep_the_models_in_service(config):
    renamed = config(
        'series.b.formerly = ["a", 1001]', 'series.c.formerly = "b"', 'series.y.formerly = "x"'
    )

    assert renamed.former_names() == {"c": ("a", "1001", "b"), "y": ("x",)}
    assert settings_digest(renamed) == settings_digest(config())


def test_retired_channels_come_from_patterns_earlier_names_and_the_name_itself(config):
    stated = config(
        'series.shop-1 = { formerly = "depot", retired_channels = { T2 = 2025-03-31 } }',
        'series."shop-*".retired_channels = { T2 = 2025-01-31, T3 = 2025-01-31 }',
        "series.depot.retired_channels = { T4 = 2024-12-31 }",
    )

    january = dict.fromkeys(["T2", "T3"], date(2025, 1, 31))
    own = {"T2": date(2025, 3, 31), "T4": date(2024, 12, 31)}
    assert stated.retired_channels("shop-1") == january | own
    assert stated.retired_channels("shop-2") == january
    assert stated.retired_channels("north") == {}


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (['series."b*".formerly = "a"'], "takes no pattern"),
        (['series.b.formerly = "a*"'], "takes no pattern"),
        (['series.b.formerly = "a"', 'series.c.formerly = "a"'], "both 'b' and 'c' were formerly"),
        (['series.b.formerly = "b"'], "'b' is an earlier name of itself"),
        (['series.b.formerly = ["x", "a"]', 'series.a.formerly = "b"'], "earlier name of itself"),
        (['series.b.formerly = ""'], "series.b.formerly: write a name"),
        (['series.b.former = "a"'], "Did you mean 'formerly'"),
        (['series.b.retired_channels = { T2 = "soon" }'], "series.b.retired_channels.T2"),
        (['series.b.formerly = "a"', "membership.a.last_day = 2025-01-31"], "goes on as 'b'"),
    ],
)
def test_a_mistake_is_named(config, lines, message):
    with pytest.raises(InputError, match=message):
        config(*lines)
