"""A series is known by what it measures, and its name is a label."""

import pandas as pd
import pytest

from ridgecast.operations.dataset import load_dataset
from ridgecast.operations.sources import former_names, ingest, series_names
from tests.support.reading import load_of, register_of
from tests.support.source_files import TOKYO, write_config, write_csv

NORTH = load_of(20, "1h", zone=TOKYO).round(3)
SOUTH = load_of(20, "1h", zone=TOKYO, seed=1).round(3)


def sites(folder, name, hours, series=None, **columns):
    write_csv(folder / name, pd.DataFrame(columns)[hours])
    load = {"files": ["*.csv"], "column": "*", "unit": "MWh"}
    config = write_config(folder, load=load, series=series or {})
    ingest(config)
    return config


def load(config, name):
    return load_dataset(config).histories[name].load.to_dict()


@pytest.mark.parametrize("files", ["aa", "ab", "ba"], ids=["overwritten", "next", "backfilled"])
@pytest.mark.parametrize("as_written", [lambda load: load, register_of], ids=["load", "register"])
def test_a_new_name_that_repeats_a_stopped_series_goes_on_with_it(tmp_path, files, as_written):
    north, south = as_written(NORTH), as_written(SOUTH)
    editions = [(slice(240), {"south": south}), (slice(216, None), {"harbour": south})]
    for name, (hours, own) in zip(files, editions[:: -1 if files == "ba" else 1], strict=True):
        config = sites(tmp_path, f"{name}.csv", hours, north=north, **own)

    assert series_names(config) == ["harbour", "north"]
    assert former_names(config) == {"harbour": ("south",)}
    assert load(config, "harbour") == pytest.approx(SOUTH.to_dict())


def test_sites_stay_apart_if_they_differ_or_merely_stand_still(tmp_path):
    sites(tmp_path, "a.csv", slice(240), north=NORTH, south=SOUTH, idle=0 * NORTH + 5)
    config = sites(
        tmp_path, "a.csv", slice(216, None), north=NORTH, east=SOUTH + 1, shut=0 * NORTH + 5
    )

    assert series_names(config) == ["east", "idle", "north", "shut", "south"]


def test_a_rename_is_taken_back_when_both_names_come_in_one_file(tmp_path):
    sites(tmp_path, "a.csv", slice(240), north=NORTH, south=SOUTH)
    sites(tmp_path, "a.csv", slice(300), north=NORTH, harbour=SOUTH)
    config = sites(tmp_path, "a.csv", slice(None), north=NORTH, harbour=SOUTH, south=SOUTH)

    assert series_names(config) == ["harbour", "north", "south"]


def test_a_config_states_a_rename_or_rules_one_out(tmp_path):
    sites(tmp_path, "a.csv", slice(240), north=register_of(NORTH), south=register_of(SOUTH))
    series = {"harbour": {"formerly": "south"}, "quay": {"formerly": []}}
    later = {"harbour": register_of(SOUTH)[240:], "quay": register_of(NORTH)}
    config = sites(tmp_path, "b.csv", slice(200, None), series, **later)

    assert series_names(config) == ["harbour", "north", "quay"]
    assert load(config, "harbour") == pytest.approx(SOUTH.to_dict())


@pytest.mark.parametrize("south", [SOUTH, 0 * SOUTH, SOUTH.shift(freq="30min")])
def test_files_of_one_site_each_are_not_rivals(tmp_path, south):
    sites(tmp_path, "a.csv", slice(None), north=NORTH)
    config = sites(tmp_path, "b.csv", slice(None), south=south)

    assert series_names(config) == ["north", "south"]
    assert load(config, "north") == NORTH.to_dict()


def test_a_lone_series_goes_on_under_another_header(tmp_path):
    sites(tmp_path, "a.csv", slice(240), demand=NORTH)
    config = sites(tmp_path, "b.csv", slice(230, None), usage=NORTH)

    assert load(config, "grid") == NORTH.to_dict()


def test_a_rename_is_taken_back_when_the_old_name_goes_on_elsewhere(tmp_path):
    sites(tmp_path, "a.csv", slice(240), north=NORTH, south=SOUTH)
    sites(tmp_path, "a.csv", slice(None), north=NORTH, harbour=SOUTH)
    config = sites(tmp_path, "b.csv", slice(400, None), east=NORTH + 1, south=2 * SOUTH)

    assert series_names(config) == ["east", "harbour", "north", "south"]
    assert load(config, "harbour") == SOUTH.to_dict()


@pytest.mark.parametrize("files", ["aaa", "abc"])
def test_a_series_that_gets_its_old_name_back_has_it(tmp_path, files):
    for file, stop, name in zip(
        files, (240, 300, None), ("south", "harbour", "south"), strict=True
    ):
        config = sites(tmp_path, f"{file}.csv", slice(stop), north=NORTH, **{name: SOUTH})

    assert former_names(config) == {"south": ("harbour",)}


@pytest.mark.parametrize("other", [{"twin": SOUTH}, {"south (W)": NORTH + 1}])
def test_a_site_whose_file_is_late_is_not_renamed_as_a_like_one(tmp_path, other):
    sites(tmp_path, "a.csv", slice(-24), north=NORTH, south=SOUTH)
    config = sites(tmp_path, "b.csv", slice(None), east=NORTH + 2, **other)

    assert former_names(config) == {}


def test_a_former_name_that_no_file_has_had_is_reported(tmp_path):
    config = sites(tmp_path, "a.csv", slice(240), {"north": {"formerly": "nroth"}}, north=NORTH)

    assert "No file has had 'nroth'" in " ".join(ingest(config).lines())


def test_an_old_file_that_comes_late_leaves_a_rename_as_it_is(tmp_path):
    sites(tmp_path, "a.csv", slice(240), north=NORTH, south=SOUTH)
    sites(tmp_path, "c.csv", slice(216, None), north=NORTH, harbour=SOUTH)
    config = sites(tmp_path, "b.csv", slice(230, 300), north=NORTH, south=SOUTH)

    assert former_names(config) == {"harbour": ("south",)}


@pytest.mark.parametrize(("header", "values"), [("MWh", NORTH + 9), ("quay", NORTH.round(1))])
def test_corrections_under_another_header_are_no_second_site(tmp_path, header, values):
    sites(tmp_path, "a.csv", slice(None), north=NORTH)
    config = sites(tmp_path, "b.csv", slice(100, 200), **{header: values})

    assert series_names(config) == ["grid"]
