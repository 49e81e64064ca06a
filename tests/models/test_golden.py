"""No change to the code may move a forecast unless it means to. See `tests.support.golden`."""

import numpy as np
import pytest

from ridgecast import Forecaster
from tests.support.golden import CASES, FOLDER, outputs


def assert_as_recorded(found, case, tolerance):
    """Each number is compared relative to the largest of its column, as some lie near zero."""
    with np.load(FOLDER / f"{case}.npz") as recorded:
        assert set(found) == set(recorded)
        for name, values in found.items():
            expected = recorded[name]
            if name.endswith("text"):
                assert values.tolist() == expected.tolist(), name
                continue
            sizes = np.fmax.reduce(np.abs(expected), axis=0, initial=1.0)
            np.testing.assert_allclose(
                values / sizes, expected / sizes, rtol=0, atol=tolerance, err_msg=name
            )


@pytest.mark.parametrize("case", CASES)
def test_forecasts_are_as_recorded(case):
    assert_as_recorded(outputs(case), case, 1e-9)


@pytest.mark.parametrize("case", CASES)
def test_saved_models_forecast_as_recorded(case, tmp_path):
    def saved(model):
        model.save(tmp_path / "model")
        return Forecaster.load(tmp_path / "model")

    assert_as_recorded(outputs(case, saved), case, 1e-5)
