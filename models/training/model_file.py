"""The model file: a zip of NumPy arrays and one JSON document, with no pickle.

Features are stored by name, so a name must keep its meaning for as long as the format lives.
"""

import json
import zlib
from dataclasses import asdict
from pathlib import Path
from typing import Any
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile

import numpy as np
import pandas as pd

from ridgecast.arrays import Ints
from ridgecast.atomic import replacing
from ridgecast.config.settings import Settings
from ridgecast.errors import ModelFileError
from ridgecast.features.gridded_history import Conditions, WeatherUse
from ridgecast.features.history import History, weather_of
from ridgecast.local_time import day_number, nanoseconds, zoned_times
from ridgecast.models.engine.rolling import RollingForecasts
from ridgecast.models.members.catalogue import MODELS
from ridgecast.models.training.state import State, Validated
from ridgecast.weather_variables import VARIABLES

FORMAT_VERSION = 4
_FORMAT = "ridgecast-forecaster"


def save(path: Path, state: State) -> None:
    arrays: dict[str, Any] = {}

    def set_aside(array: np.ndarray) -> dict[str, str]:
        key = f"array{len(arrays)}"
        arrays[key] = array
        return {"$array": key}

    document = {
        "format": _FORMAT,
        "version": FORMAT_VERSION,
        "code": state.code,
        "settings": state.settings.model_dump(mode="json"),
        "origin": state.origin.isoformat(),
        "correction": state.correction,
        "beat": state.beat,
        "history": _history_document(state.history),
        "validated": state.validated and _validated_document(state.validated),
        "models": [
            {
                "conditions": asdict(conditions),
                "track": asdict(rolled),
                "fit": state.fits[conditions].save() if conditions in state.fits else None,
            }
            for conditions, rolled in state.rolled.items()
        ],
    }
    text = json.dumps(document, default=set_aside)
    arrays["document"] = np.frombuffer(text.encode(), np.uint8)
    # Most of it is noise, which a higher level takes far longer over and shrinks no more.
    with replacing(path) as scratch, ZipFile(scratch, "w", ZIP_DEFLATED, compresslevel=1) as zipped:
        for name, array in arrays.items():
            with zipped.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.save(member, array, allow_pickle=False)


def load(path: Path) -> State:
    try:
        with path.open("rb") as file, np.lib.npyio.NpzFile(file, allow_pickle=False) as archive:
            document = json.loads(
                archive["document"].tobytes(),
                object_hook=lambda item: archive[item["$array"]] if "$array" in item else item,
            )
        if document["format"] != _FORMAT:
            raise ValueError("it is not a Ridgecast model")
        if document["version"] == 1:
            _upgrade_from_1(document)
        if document["version"] <= 2:
            _upgrade_from_2(document)
        if document["version"] <= 3:
            _upgrade_from_3(document)
        if document["version"] <= FORMAT_VERSION:
            return _from_document(document)
    except FileNotFoundError:
        raise ModelFileError(f"{path}: no such model file. Check the path.") from None
    except (
        BadZipFile, zlib.error, OSError, EOFError, KeyError, TypeError, ValueError, RuntimeError,
    ) as error:  # fmt: skip
        raise ModelFileError(
            f"{path}: the model file is damaged ({error}). Restore it, or train again."
        ) from None
    raise ModelFileError(
        f"{path}: the model has format version {document['version']}, and this release reads up "
        f"to {FORMAT_VERSION}. Upgrade Ridgecast, or train again."
    )


def _upgrade_from_1(document: dict[str, Any]) -> None:
    """Format 1 knew one weather variable, temperature."""
    document["offset_only"] = True
    for model in document["models"]:
        conditions, track = model["conditions"], model["track"]
        use = "temperature", conditions["weather"], conditions.pop("stations")
        conditions["weather"] = [] if conditions["weather"] == "blind" else [use]
        track["weather"] = {"temperature": track.pop("temperature")}


def _upgrade_from_2(document: dict[str, Any]) -> None:
    """Format 2 had one ridge and one shape of errors, and stored its factors inverted."""
    document["correction"] = "offset" if document["offset_only"] else "shape"
    settings = document["settings"]["model"]
    settings |= {"blend": False, "calibration": settings["calibration"] and "pooled"}
    for model in document["models"]:
        if fit := model["fit"]:
            fit["factors"] = np.linalg.inv(fit.pop("root").astype(float).transpose(0, 2, 1))


def _upgrade_from_3(document: dict[str, Any]) -> None:
    """Format 3 counted its warm-up fits back from its origin, and kept no validation."""
    beat = day_number(pd.Timestamp(document["origin"]).date())
    document |= {"beat": beat, "code": "", "validated": None}
    for table in document["history"].values():
        if isinstance(table, dict) and "times" in table:
            table["steps"] = np.diff(table.pop("times"), prepend=0)


def _from_document(document: dict[str, Any]) -> State:
    settings = Settings.model_validate(document["settings"])
    origin = pd.Timestamp(document["origin"]).tz_convert(settings.timezone)
    history = _history_from(document["history"], settings.timezone)
    made = {key: document[key] for key in ("correction", "beat", "code")}
    validated = document["validated"] and _validated_from(document["validated"], settings.timezone)
    state = State(settings, history, origin, {}, {}, **made, validated=validated)
    for model in document["models"]:
        fields = model["conditions"]
        uses = [WeatherUse(name, source, tuple(at)) for name, source, at in fields["weather"]]
        conditions = Conditions(
            **fields | {"weather": tuple(uses), "inputs": tuple(fields["inputs"])}
        )
        if "issuable" in model["track"]:
            model["track"]["is_scored"] = model["track"].pop("issuable")
        state.rolled[conditions] = RollingForecasts(**model["track"])
        if load_fit := MODELS[settings.model.name].load:
            state.fits[conditions] = load_fit(model["fit"])
    return state


def _validated_document(validated: Validated) -> dict[str, Any] | None:
    def column(values: pd.Series) -> dict[str, Any]:
        if isinstance(values.dtype, pd.DatetimeTZDtype):
            return {"steps": _steps(values)}
        if values.dtype == float:
            return {"numbers": values.to_numpy()}
        codes, labels = pd.factorize(values)
        return {"codes": codes, "labels": list(labels)}

    columns = {name: column(values) for name, values in validated.rows.items()}
    return {"columns": columns, "stop_day": validated.stop_day} if len(validated.rows) else None


def _validated_from(document: dict[str, Any], timezone: str) -> Validated:
    def column(stored: dict[str, Any]) -> Any:
        if "steps" in stored:
            return zoned_times(stored["steps"].cumsum(), timezone)
        return (
            np.array(stored["labels"])[stored["codes"]] if "codes" in stored else stored["numbers"]
        )

    rows = pd.DataFrame({name: column(stored) for name, stored in document["columns"].items()})
    return Validated(rows, document["stop_day"])


def _steps(times: pd.DatetimeIndex | pd.Series) -> Ints:
    """Times as the nanoseconds from each to the next, which compress to almost nothing."""
    return np.diff(nanoseconds(times), prepend=0)


def _history_document(history: History) -> dict[str, Any]:
    def table(values: pd.DataFrame | None) -> dict[str, Any] | None:
        if values is None:
            return None
        steps = _steps(values.index)
        return {"steps": steps, "columns": list(values.columns), "values": values.to_numpy()}

    def issues(rows: pd.DataFrame | None) -> dict[str, Any] | None:
        if rows is None:
            return None
        return {
            "station": rows["station"].to_numpy(dtype=str),
            "time": nanoseconds(rows["time"]),
            "issued": nanoseconds(rows["issued"]),
            "value": rows["value"].to_numpy(),
        }

    load = table(history.load.to_frame("load"))
    document = {"name": history.name, "load": load, "inputs": table(history.inputs)}
    for variable in VARIABLES.values():
        readings, forecasts = weather_of(history, variable.name)
        document |= {variable.name: table(readings), variable.forecast: issues(forecasts)}
    return document


def _history_from(document: dict[str, Any], timezone: str) -> History:
    def table(stored: dict[str, Any]) -> pd.DataFrame:
        if "issued" in stored:
            times = {key: zoned_times(stored[key], timezone) for key in ("time", "issued")}
            return pd.DataFrame(stored | times)
        index = zoned_times(stored["steps"].cumsum(), timezone)
        return pd.DataFrame(stored["values"], index, stored["columns"])

    parts = {part: table(stored) for part, stored in document.items() if isinstance(stored, dict)}
    return History(parts.pop("load")["load"], **parts, name=document["name"])
