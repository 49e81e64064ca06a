"""Faults in the days before the origin are reported, and barely move the forecast."""

import shutil

import numpy as np
import pandas as pd
import pytest

from ridgecast.ingest.faults import quality_lines
from ridgecast.ingest.reading import read
from ridgecast.ingest.synthetic import generate
from ridgecast.models.forecaster import Forecaster
from ridgecast.operations.dataset import load_dataset
from ridgecast.operations.sources import ingest
from tests.support.source_files import write_config, write_csv

ORIGIN = "2019-08-01T10:00"


def changed(start, stop, change):
    def plant(load):
        load = load.copy()
        load.iloc[start:stop] = change(load.iloc[start:stop].to_numpy())
        return load

    return plant


# Each changes the last file, which holds the 82 hours before the origin.
FAULTS = {
    "gap": lambda load: load.drop(load.index[-30:-18]),
    "duplicate": lambda load: pd.concat([load, load[-30:-6]]),
    "unsorted": lambda load: load.sample(frac=1, random_state=0),
    "spike": changed(-1, None, lambda values: 1.5 * values),
    "dropout": changed(-26, -20, lambda values: 0),
    "stuck": changed(-20, -4, lambda values: values[0]),
    "placeholder": changed(-2, None, lambda values: -9999),
    "unit_change": lambda load: 1000 * load,
}


@pytest.fixture(scope="module", params=["synthetic", "tokyo"])
def grid(request, tmp_path_factory):
    """A config with the history to 28 July, the load since, and a model trained a week earlier."""
    if request.param == "tokyo":
        folder = request.getfixturevalue("real_data") / "tokyo"
        load, temperature = (
            read(folder / f"{name}-2019.csv", kind)[:"2019-08-03"]
            for name, kind in (("juyo", "load"), ("temperature", "temperature"))
        )
    else:
        data = generate("2019-02-01", "2019-08-03")
        load, temperature = data["load"], data["temperature"]
    folder = tmp_path_factory.mktemp("grid")
    write_csv(folder / "load-1.csv", load[:"2019-07-28"])
    write_csv(folder / "temperature.csv", temperature)
    config = write_config(folder, temperature={"files": ["temperature.csv"]})
    ingest(config)
    shutil.copytree(config.workspace_dir, folder / "before")
    recent = load["2019-07-29":"2019-08-01 09:00"]
    history = screened(config, recent).histories["grid"]
    model = Forecaster(config.settings).fit(history, "2019-07-25T10:00")
    return config, recent, model, model.forecast(history, ORIGIN).table["mean"]


def screened(config, recent):
    # The store would fill a gap from the file as it was before.
    shutil.rmtree(config.workspace_dir)
    shutil.copytree(config.resolve("before"), config.workspace_dir)
    write_csv(config.resolve("load-2.csv"), recent)
    ingest(config)
    return load_dataset(config, as_of=ORIGIN)


@pytest.mark.parametrize("fault", FAULTS)
def test_the_forecast_stays_within_two_and_a_half_percent(grid, fault):
    config, recent, model, clean = grid
    dataset = screened(config, FAULTS[fault](recent))
    assert f"Quality of load, {fault.replace('_', ' ')}:" in "\n".join(
        quality_lines(dataset.faults)
    )
    forecast = model.forecast(dataset.histories["grid"], ORIGIN)
    np.testing.assert_allclose(forecast.table["mean"], clean, rtol=0.025)
