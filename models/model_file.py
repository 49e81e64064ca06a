"""The model file: a zip of NumPy arrays and one JSON document, with no pickle.

Features are stored by name, so a name must keep its meaning for as long as the format lives.
"""

import json
import zlib
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np
import pandas as pd

from ridgecast.atomic import replacing
from ridgecast.config.settings import Settings
from ridgecast.errors import ModelFileError
from ridgecast.features.gridded_history import Conditions
from ridgecast.features.history import History
from ridgecast.local_time import nanoseconds, zoned_times
from ridgecast.models.learners.catalogue import MODELS
from ridgecast.models.learners.protocol import Fitted
from ridgecast.models.rolling import RollingForecasts

FORMAT_VERSION = 1
_FORMAT = "ridgecast-forecaster"


@dataclass(frozen=True)
class State:
    """What a fit leaves: its data, its out-of-sample forecasts and the fits that can be saved."""

    history: History
    origin: pd.Timestamp
    rolled: dict[Conditions, RollingForecasts]
    fits: dict[Conditions, Fitted]


def save(path: Path, settings: Settings, state: State) -> None:
    arrays: dict[str, Any] = {}

    def set_aside(array: np.ndarray) -> dict[str, str]:
        key = f"array{len(arrays)}"
        arrays[key] = array
        return {"$array": key}

    document = {
        "format": _FORMAT,
        "version": FORMAT_VERSION,
        "settings": settings.model_dump(mode="json"),
        "origin": state.origin.isoformat(),
        "history": _history_document(state.history),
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
    with replacing(path) as scratch, scratch.open("wb") as file:
        np.savez_compressed(file, document=np.frombuffer(text.encode(), np.uint8), **arrays)


def load(path: Path) -> tuple[Settings, State]:
    try:
        with path.open("rb") as file, np.lib.npyio.NpzFile(file, allow_pickle=False) as archive:
            document = json.loads(
                archive["document"].tobytes(),
                object_hook=lambda item: archive[item["$array"]] if "$array" in item else item,
            )
        if document["format"] != _FORMAT:
            raise ValueError("it is not a Ridgecast model")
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


def _from_document(document: dict[str, Any]) -> tuple[Settings, State]:
    settings = Settings.model_validate(document["settings"])
    origin = pd.Timestamp(document["origin"]).tz_convert(settings.timezone)
    state = State(_history_from(document["history"], settings.timezone), origin, {}, {})
    for model in document["models"]:
        fields = model["conditions"]
        conditions = Conditions(
            **fields | {key: tuple(fields[key]) for key in ("stations", "inputs")}
        )
        state.rolled[conditions] = RollingForecasts(**model["track"])
        if load_fit := MODELS[settings.model.name].load:
            state.fits[conditions] = load_fit(model["fit"])
    return settings, state


def _history_document(history: History) -> dict[str, Any]:
    def table(values: pd.DataFrame | None) -> dict[str, Any] | None:
        if values is None:
            return None
        times = nanoseconds(values.index)
        return {"times": times, "columns": list(values.columns), "values": values.to_numpy()}

    forecasts = None
    if (issued := history.temperature_forecast) is not None:
        forecasts = {
            "station": issued["station"].to_numpy(dtype=str),
            "time": nanoseconds(issued["time"]),
            "issued": nanoseconds(issued["issued"]),
            "value": issued["value"].to_numpy(),
        }
    return {
        "name": history.name,
        "load": table(history.load.to_frame("load")),
        "temperature": table(history.temperature),
        "temperature_forecast": forecasts,
        "inputs": table(history.inputs),
    }


def _history_from(document: dict[str, Any], timezone: str) -> History:
    def table(stored: dict[str, Any] | None) -> Any:
        if stored is None:
            return None
        return pd.DataFrame(
            stored["values"], zoned_times(stored["times"], timezone), stored["columns"]
        )

    forecasts = document["temperature_forecast"]
    if forecasts is not None:
        times = {key: zoned_times(forecasts[key], timezone) for key in ("time", "issued")}
        forecasts = pd.DataFrame(forecasts | times)
    return History(
        table(document["load"])["load"],
        table(document["temperature"]),
        forecasts,
        table(document["inputs"]),
        document["name"],
    )
