import json
import re

import numpy as np
import pandas as pd
import pytest

from ridgecast import Forecaster, score
from ridgecast.errors import ModelFileError
from tests.support.histories import data, history, settings


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("saved") / "model.npz"
    Forecaster(settings()).fit(history(), "2023-03-10").save(path)
    return path


def test_stations_inputs_and_names_survive_saving(tmp_path):
    readings = data()["temperature"]
    stations = pd.DataFrame({"東京": readings, "$array": readings.shift(2)})
    past = history(temperature=stations, inputs=readings.abs().rename("wind"), name="<東>")
    forecaster = Forecaster(settings()).fit(past, "2023-03-10")
    forecaster.save(tmp_path / "model")
    loaded = Forecaster.load(tmp_path / "model")
    assert loaded.settings == forecaster.settings
    pd.testing.assert_frame_equal(loaded.coefficients(), forecaster.coefficients())
    pd.testing.assert_frame_equal(
        loaded.forecast(past, "2023-03-12").table, forecaster.forecast(past, "2023-03-12").table
    )


@pytest.mark.parametrize(
    "damage",
    [
        lambda content: b"",
        lambda content: b"not a model",
        lambda content: content[: len(content) // 2],
        lambda content: content[:300_000] + bytes([content[300_000] ^ 1]) + content[300_001:],
        # An array's header that claims a tenth of its length, or is garbled.
        lambda content: re.sub(rb"(?<='shape': \()\d(?=\d{5})", b" ", content),
        lambda content: content.replace(b"{'descr'", b"{(descr'"),
    ],
)
def test_a_damaged_file_is_refused_by_name(saved, tmp_path, damage):
    (tmp_path / "broken.npz").write_bytes(damage(saved.read_bytes()))
    with pytest.raises(ModelFileError, match=r"broken\.npz: the model file is damaged"):
        Forecaster.load(tmp_path / "broken.npz")


def test_a_newer_format_is_refused_by_name(saved, tmp_path):
    arrays = dict(np.load(saved))
    document = json.loads(arrays["document"].tobytes()) | {"version": 99}
    arrays["document"] = np.frombuffer(json.dumps(document).encode(), np.uint8)
    np.savez(tmp_path / "newer.npz", **arrays)
    with pytest.raises(ModelFileError, match=r"newer\.npz: the model has format version 99"):
        Forecaster.load(tmp_path / "newer.npz")


def test_a_saved_validation_keeps_its_scores_where_the_errors_are_tiny(tmp_path):
    noise = np.random.default_rng(0).normal(0, 0.001, len(data()))
    forecaster = Forecaster(settings()).fit(
        history(load=data()["load"] * 0 + 1e6 + noise), "2023-04-20"
    )
    expected = forecaster.validation
    forecaster.save(tmp_path / "model")
    found = Forecaster.load(tmp_path / "model").validation
    np.testing.assert_array_equal(found["actual"], expected["actual"])
    grown = expected["model"] == "adaptive-ridge"  # A young series assumes far larger errors.
    assert score(found[grown]) == pytest.approx(score(expected[grown]), rel=1e-3)


@pytest.mark.parametrize("ceiling", [3.3, 3.4])
def test_a_saved_validation_still_covers_a_load_that_sits_at_its_ceiling(tmp_path, ceiling):
    load = (data()["load"] * ceiling / data()["load"].median()).clip(upper=ceiling)
    forecaster = Forecaster(settings(ceiling=ceiling)).fit(history(load=load), "2023-04-20")
    expected = score(forecaster.validation)
    forecaster.save(tmp_path / "model")
    assert score(Forecaster.load(tmp_path / "model").validation) == pytest.approx(expected, 1e-5)
