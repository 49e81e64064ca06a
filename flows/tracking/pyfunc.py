"""A forecaster as an MLflow pyfunc."""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any
from uuid import uuid4

import mlflow.pyfunc
import pandas as pd
from mlflow.exceptions import MlflowException
from mlflow.models import Model, ModelSignature
from mlflow.types import ColSpec, ParamSchema, ParamSpec, Schema

from ridgecast.config import Settings
from ridgecast.errors import InputError
from ridgecast.flows.tracking.requirements import own_requirement
from ridgecast.models.forecaster import Forecaster
from ridgecast.operations.files.model_input import as_history
from ridgecast.operations.files.output_files import iso_times
from ridgecast.quantiles import quantile_name
from ridgecast.units import PER_MEGAWATT, in_unit


class PyfuncWriter:
    """Makes MLflow model folders for many forecasters that have the same settings.

    MLflow is slow to describe a model. So it describes one for each set of input columns, in the
    `scratch` folder, and the others get that description with their own identity and size.
    """

    def __init__(self, settings: Settings, scratch: Path) -> None:
        self._settings, self._scratch = settings, scratch
        self._described: dict[tuple[str, ...], tuple[Model, dict[str, bytes]]] = {}

    def complete(self, model_file: Path, columns: Sequence[str]) -> Path:
        """Make a model folder around a file that lies in its `data` folder, and return it."""
        if (key := tuple(columns)) not in self._described:
            first = self._scratch / f"pyfunc-{len(self._described)}"
            save_pyfunc(model_file, columns, self._settings, first)
            files = {path.name: path.read_bytes() for path in first.iterdir() if path.is_file()}
            self._described[key] = Model.load(str(first)), files
        (model, files), folder = self._described[key], model_file.parents[1]
        for name, content in files.items():
            (folder / name).write_bytes(content)
        model.model_uuid, model.model_size_bytes = uuid4().hex, model_file.stat().st_size
        model.save(str(folder / "MLmodel"))
        return folder


def save_pyfunc(model_file: Path, columns: Sequence[str], settings: Settings, folder: Path) -> None:
    """Wrap a saved forecaster, which takes these numeric columns, in an MLflow model folder."""
    numbers = ["mean", "variance", *map(quantile_name, settings.forecast.quantiles)]
    inputs = [ColSpec("double", name, required=name == "load") for name in columns]
    outputs = [
        ColSpec("double" if name in numbers else "string", name)
        for name in ["series", "origin", "time", *numbers, "model", "weather"]
    ]
    params = [
        ParamSpec("as_of", "string", "latest"),
        ParamSpec("strict", "boolean", False),
        ParamSpec("unit", "string", settings.forecast.unit),
    ]
    # Signatures cannot hold times with a zone, so those travel as ISO 8601 text.
    signature = ModelSignature(
        Schema([ColSpec("string", "time"), *inputs]), Schema([*outputs]), ParamSchema(params)
    )
    with warnings.catch_warnings():
        # MLflow would test an example by making a whole forecast, for every series.
        warnings.filterwarnings("ignore", ".*input example was not provided")
        mlflow.pyfunc.save_model(
            str(folder),
            loader_module="ridgecast.flows.pyfunc",
            data_path=str(model_file),
            signature=signature,
            pip_requirements=[own_requirement(pretrained=bool(settings.model.pretrained))],
        )


class _Served:
    def __init__(self, forecaster: Forecaster) -> None:
        self._forecaster = forecaster

    def predict(self, table: pd.DataFrame, params: Mapping[str, Any]) -> pd.DataFrame:
        # An older model's signature has no unit.
        unit = params.get("unit", self._forecaster.settings.forecast.unit)
        try:
            if unit not in PER_MEGAWATT:
                raise InputError(f"unknown unit {unit!r}. Choose from: {', '.join(PER_MEGAWATT)}.")
            history = as_history(table, self._forecaster.history)
            rows = self._forecaster.forecast(history, params["as_of"], params["strict"]).table
        except InputError as error:
            raise MlflowException.invalid_parameter_value(str(error)) from error
        rows = in_unit(rows, unit)
        return rows.assign(origin=iso_times(rows["origin"]), time=iso_times(rows["time"]))


def load_pyfunc(path: str) -> _Served:
    return _Served(Forecaster.load(Path(path)))
