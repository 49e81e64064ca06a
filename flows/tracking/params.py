"""Settings as a run's parameters."""

import json
from collections.abc import Mapping
from hashlib import sha256
from typing import Any

from mlflow.entities import Run as RunRecord

from ridgecast.config import Settings


def settings_params(settings: Settings) -> dict[str, str]:
    """All but the unit, which would mislabel a run's figures: they are in MW, so runs compare."""
    params = flatten(settings.model_dump(mode="json", exclude={"forecast": {"unit"}}))
    of_the_data = {"formerly", "retired_channels"}
    sections = {
        name: keys
        for name, section in settings.series.items()
        if (keys := section.model_dump(mode="json", exclude_unset=True, exclude=of_the_data))
    }
    if sections:  # there may be thousands, so a digest tells the runs apart
        params["series"] = sha256(json.dumps(sections).encode()).hexdigest()[:12]
    return params


def logged_settings(record: RunRecord) -> dict[str, str]:
    """A run's parameters, spelt as this release would log the same forecasts' settings."""
    params = dict(record.data.params)
    if "timezone" not in params:  # someone else's forecast
        return params
    if "model.blend" not in params:  # from when the defaults were one ridge and one shape of errors
        params["model.blend"] = "false"
        if params["model.calibration"] == "true":
            params["model.calibration"] = "pooled"
    params = settings_params(Settings(timezone=params["timezone"])) | params
    if params["model.name"] != "adaptive-ridge":  # the others stand alone, whatever it says
        del params["model.blend"]
    return params


def flatten(values: Mapping[str, Any], prefix: str = "") -> dict[str, str]:
    flat: dict[str, str] = {}
    for key, value in values.items():
        if isinstance(value, Mapping):
            flat |= flatten(value, f"{prefix}{key}.")
        else:
            flat[prefix + key] = value if isinstance(value, str) else json.dumps(value, default=str)
    return flat
