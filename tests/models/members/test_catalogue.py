from typing import get_args

import numpy as np
import pytest

from ridgecast import backtest
from ridgecast.config.settings import ModelName
from ridgecast.models.members.catalogue import MODELS
from tests.support.histories import EVENING, data, history, settings


def test_the_config_offers_exactly_the_models_that_exist():
    assert set(get_args(ModelName)) == set(MODELS)


@pytest.mark.parametrize("model", ["adaptive-ridge", "gradient-boosting"])
def test_an_inputs_name_changes_nothing(model):
    values = 0.1 * np.sin(data()["temperature"])
    load = data()["load"] * (1 + values)
    plain, with_unit = (
        backtest(
            history(load=load, inputs=values.to_frame(name)),
            settings({"name": model, "calibration": False, "refit_days": 200}, **EVENING),
            "2023-03-01",
            "2023-03-02",
        ).table["mean"]
        for name in ("inlet", "inlet above 20 °C × day off")
    )
    np.testing.assert_allclose(with_unit, plain)
