"""Stores of released formats open whole, and go on with the next file."""

import json
import shutil
from hashlib import sha256
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ridgecast.config import load_config
from ridgecast.ingest.store import feeds
from ridgecast.operations.dataset import load_dataset
from ridgecast.operations.sources import ingest, store_of
from tests.fixtures.make_store import CONFIGS, LOAD, SUN, write_day
from tests.support.source_files import snapshot

FIXTURES = Path(__file__).parents[1] / "fixtures"
TRUE_KILOWATTS = {
    "tariffs": {"grid": LOAD - SUN},
    "sites": {"north kWh": LOAD, "south kWh": LOAD / 2},
}


def opened(folder, name, version=1, overrides=()):
    shutil.unpack_archive(FIXTURES / f"store-{version}.tar.xz", folder)
    return load_config(folder / name / "config.toml", overrides)


def loads(config):
    return pd.DataFrame({name: each.load for name, each in load_dataset(config).histories.items()})


def take_next_file(config):
    shutil.copy(config.path.parent / "next/load-5.csv", config.path.parent)
    return ingest(config)


def assert_true_load(config, name):
    expected = pd.DataFrame(TRUE_KILOWATTS.get(name, {"grid": LOAD}))
    expected = expected if name == "power" else expected[:-1]  # a register has yet to close it
    found = 1000 * loads(config)
    assert list(found.index) == list(expected.index)
    np.testing.assert_allclose(found[expected.columns], expected, atol=1e-4)


@pytest.mark.parametrize("name", CONFIGS)
@pytest.mark.parametrize("version", [1, 2])
def test_it_opens_whole_and_joins_the_next_file(tmp_path, name, version):
    config = opened(tmp_path, name, version)
    before = snapshot(store_of(config).folder)

    pd.testing.assert_frame_equal(loads(config), pd.read_parquet(tmp_path / name / "load.parquet"))
    assert snapshot(store_of(config).folder) == before
    take_next_file(config)
    assert_true_load(config, name)
    assert load_dataset(config).faults.empty
    assert json.loads((store_of(config).folder / "manifest.json").read_text())["format"] == 2


@pytest.mark.parametrize("name", ["gone", "tariffs"])
def test_a_next_file_of_two_readings_is_known_for_a_register(tmp_path, name):
    config = opened(tmp_path, name)
    write_day({key: values[:122] for key, values in CONFIGS[name][0].items()}, 5, tmp_path / name)
    ingest(config)

    np.testing.assert_allclose(1000 * loads(config)["grid"][-3:], LOAD[118:121], atol=1e-4)


def test_no_load_is_made_up_between_its_last_reading_and_another_meter(tmp_path):
    config = opened(tmp_path, "gone")
    write_day({"kWh": CONFIGS["gone"][0]["kWh"] + 50_000}, 5, tmp_path / "gone")
    ingest(config)

    np.testing.assert_allclose(1000 * loads(config)["grid"], LOAD[:-1].drop(LOAD.index[119]))


@pytest.mark.parametrize("name", ["partly-gone", "sites", "power"])
def test_each_later_release_reads_its_files_again_and_loses_nothing(tmp_path, name, monkeypatch):
    config = opened(tmp_path, name)
    take_next_file(config)
    monkeypatch.setattr(feeds, "_RELEASE", "99")
    (change,) = ingest(config).changes

    assert change.read
    assert (change.revised, change.outlived) == (0, 0)
    assert_true_load(config, name)


def test_its_rows_stay_when_cumulative_is_taken_out(tmp_path):
    path = opened(tmp_path, "partly-gone").path
    path.write_text(path.read_text().replace("cumulative = true", ""))
    take_next_file(load_config(path))

    assert_true_load(load_config(path), "partly-gone")


def test_the_first_releases_parts_lose_nothing_though_they_have_no_editions(tmp_path):
    config = opened(tmp_path, "power")
    store = store_of(config).folder
    manifest = json.loads((store / "manifest.json").read_text())
    for feed in manifest["feeds"].values():
        feed["files"] = [{k: f[k] for k in ("name", "pattern", "digest")} for f in feed["files"]]
        for series in feed["series"].values():
            content = pd.read_parquet(store / series["part"]).loc[:, :"row"].to_parquet()
            del series["files"]
            series["part"] = f"{sha256(content).hexdigest()[:32]}.parquet"
            (store / series["part"]).write_bytes(content)
    (store / "manifest.json").write_text(json.dumps(manifest))

    assert len(loads(config)) == 120
    take_next_file(config)
    assert_true_load(config, "power")
