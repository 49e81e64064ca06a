"""docs/config.md lists every key with its default, and its examples are valid."""

import re
import tomllib
from pathlib import Path

import pytest

from ridgecast.config import Config
from ridgecast.weather_variables import VARIABLES
from tests.support.config_keys import config_keys

DOCS = Path(__file__).parents[2] / "docs"
# What a section must have, by the last word of its heading.
REQUIRED = {
    "sql": {"url_env": "A", "query": "select 1"},
    "entsoe": {"area": "FR"},
    "eia": {"region": "ERCO"},
    "aemo": {"region": "NSW1"},
}


def documented():
    """The default's text for each (section, key) of the tables."""
    defaults = {}
    for chapter in (DOCS / "config.md").read_text(encoding="utf-8").split("\n## ")[1:]:
        for section in re.findall(r"`\[(.+?)\]`", chapter.partition("\n")[0]) or [""]:
            for key, default in re.findall(r"(?m)^\| `(\w+)` \| (.+?) \| \S.* \|$", chapter):
                defaults[section, key] = default
    with_files = [section for section, key in defaults if key == "files"]
    for key in [key for section, key in defaults if section == "SECTION.sql"]:
        default = defaults.pop(("SECTION.sql", key))
        forecasts = [variable.forecast for variable in VARIABLES.values()]
        defaults |= {(f"{section}.sql", key): default for section in (*with_files, *forecasts)}
    # A section of forecasts has the keys of its readings too.
    of_readings = [(section, key) for section, key in defaults if section in VARIABLES]
    return defaults | {
        (VARIABLES[name].forecast, key): defaults[name, key] for name, key in of_readings
    }


def test_every_key_is_documented_and_no_other():
    assert set(documented()) == set(config_keys(Config))


def test_the_documented_defaults_are_the_real_ones():
    for (section, key), text in documented().items():
        if text.startswith("`"):
            model = config_keys(Config)[section, key]
            value = tomllib.loads(f"value = {text.strip('`')}")["value"]
            required = {"name": "a", "timezone": "UTC", "load": {"files": ["a"]}}
            others = required if model is Config else REQUIRED.get(section.rpartition(".")[2], {})
            stated = model(**others, **{key: value})
            assert getattr(stated, key) == model.model_fields[key].default, f"{section}.{key}"


@pytest.mark.parametrize(
    "page",
    [
        "config.md",
        "databases.md",
        "fetching.md",
        "operations.md",
        "peaks.md",
        "totals.md",
        "weather.md",
    ],
)
def test_the_examples_are_valid(page):
    examples = re.findall(r"(?s)```toml\n(.*?)```", (DOCS / page).read_text(encoding="utf-8"))
    assert examples
    for example in examples:
        base = {"name": "a", "timezone": "UTC", "load": {"files": ["a"]}}
        Config.model_validate(base | tomllib.loads(example))
