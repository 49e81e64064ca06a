"""The model file: a training's state as one document of JSON values and arrays.

Features and members are stored by name, so a name must keep its meaning as long as the format
lives. The history is stored exactly. What was computed from it is rounded, by so little that a
forecast moves by a millionth or so, and by more only on a day far unlike all of the training.
"""

import zlib
from dataclasses import asdict
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np
import pandas as pd

from ridgecast.arrays import Floats
from ridgecast.config.settings import Settings
from ridgecast.errors import ModelFileError
from ridgecast.features.gridded_history import Conditions, WeatherUse
from ridgecast.local_time import zoned_times
from ridgecast.models.ledger.ledger import Ledger
from ridgecast.models.members.slot_ridge.fit import RidgeFit
from ridgecast.models.members.slot_ridge.saturation import Saturation
from ridgecast.models.members.slot_ridge.variance import VarianceFit
from ridgecast.models.training.document_file import read_document, write_document
from ridgecast.models.training.history_document import history_document, history_from, time_steps
from ridgecast.models.training.old_formats import translate
from ridgecast.models.training.packing import decoded_factors, encoded_factors, rounded
from ridgecast.models.training.state import State, Validated

FORMAT_VERSION = 6
_FORMAT = "ridgecast-forecaster"
# The forecasts of a ledger are rounded by at most this share of their standard deviation.
_LEDGER_PRECISION = 2.0**-23
# Those of a validation are only ever scored, and so are rounded by this larger share.
_VALIDATION_PRECISION = 2.0**-21
# A ridge's Cholesky factors, which are half of the file, are rounded to this share of their
# diagonal for each day of training. Longer training leaves the coefficients less uncertain, so a
# coarser rounding of that uncertainty is safe.
_FACTOR_STEP_PER_DAY = 2.0**-29


def save(path: Path, state: State) -> None:
    factor_step = _FACTOR_STEP_PER_DAY * _training_days(state)
    document = {
        "format": _FORMAT,
        "version": FORMAT_VERSION,
        "code": state.code,
        "settings": state.settings.model_dump(mode="json"),
        "origin": state.origin.isoformat(),
        "correction": state.correction,
        "warm_up_epoch": state.warm_up_epoch,
        "history": history_document(state.history),
        "validated": state.validated and _validated_document(state.validated),
        "models": [
            {
                "conditions": asdict(conditions),
                "ledger": _ledger_document(ledger),
                "fit": _fit_document(state.fits.get(conditions), factor_step),
            }
            for conditions, ledger in state.ledgers.items()
        ],
    }
    if state.settings.peaks:
        document["for_peaks"] = _for_peaks(state.settings)
    write_document(path, document)


def load(path: Path) -> State:
    try:
        document = read_document(path)
        if document["format"] != _FORMAT:
            raise ValueError("it is not a Ridgecast model")
        if document["version"] <= FORMAT_VERSION:
            translate(document)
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


def _for_peaks(settings: Settings) -> dict[str, Any]:
    """The settings that the chances of peak days rest on.

    They are stored apart from the others, so that a release which lacks them still reads the file.
    The rules are a list, as their order is that of the daily table's columns.
    """
    rules = [[name, rule.model_dump(mode="json")] for name, rule in settings.peaks.items()]
    return {"peaks": rules, "outlook": settings.outlook.model_dump(mode="json")}


def _from_document(document: dict[str, Any]) -> State:
    more = document.get("for_peaks", {"peaks": []})
    settings = Settings.model_validate(document["settings"] | more | {"peaks": dict(more["peaks"])})
    origin = pd.Timestamp(document["origin"]).tz_convert(settings.timezone)
    history = history_from(document["history"], settings.timezone)
    made = {key: document[key] for key in ("correction", "warm_up_epoch", "code")}
    validated = document["validated"] and _validated_from(document["validated"], settings.timezone)
    state = State(settings, history, origin, {}, {}, **made, validated=validated)
    for model in document["models"]:
        fields = model["conditions"]
        uses = [WeatherUse(name, source, tuple(at)) for name, source, at in fields["weather"]]
        conditions = Conditions(
            **fields | {"weather": tuple(uses), "inputs": tuple(fields["inputs"])}
        )
        ledger = model["ledger"]
        state.ledgers[conditions] = Ledger(**ledger, actual=np.full(ledger["mean"].shape, np.nan))
        if model["fit"]:
            state.fits[conditions] = _fit_from(model["fit"])
    return state


def _ledger_document(ledger: Ledger) -> dict[str, Any]:
    """The load that came is left out, as it is always taken from the history at hand."""

    def shortened(values: Floats) -> Floats:
        return rounded(values, _LEDGER_PRECISION * ledger.scale)

    document = {name: values for name, values in vars(ledger).items() if name != "actual"}
    document |= {
        name: shortened(document[name]) for name in ("own_mean", "own_scale", "mean", "scale")
    }
    for name in ("members", "scales"):
        document[name] = {member: shortened(each) for member, each in document[name].items()}
    return document


def _training_days(state: State) -> int:
    days_of_load = (state.origin - state.history.load.first_valid_index()).days
    return int(min(max(days_of_load, 1), state.settings.model.window_days))


def _fit_document(fit: RidgeFit | None, factor_step: float) -> dict[str, Any] | None:
    if fit is None:
        return None
    return vars(fit) | {
        "factors": encoded_factors(fit.factors, factor_step),
        "variance": vars(fit.variance),
        "saturation": fit.saturation and vars(fit.saturation),
    }


def _fit_from(document: dict[str, Any]) -> RidgeFit:
    factors, saturation = document["factors"], document.get("saturation")
    restored: dict[str, Any] = {
        "factors": decoded_factors(**factors) if isinstance(factors, dict) else factors,
        "variance": VarianceFit(**document["variance"]),
        "saturation": saturation and Saturation(**saturation),
    }
    return RidgeFit(**document | restored)


def _validated_document(validated: Validated) -> dict[str, Any] | None:
    """Each column by its kind: times, numbers or labels. The load that came stays exact."""
    if validated.rows.empty:
        return None
    variance, actual = (validated.rows[name].to_numpy() for name in ("variance", "actual"))

    def column(values: pd.Series) -> dict[str, Any]:
        if isinstance(values.dtype, pd.DatetimeTZDtype):
            return {"steps": time_steps(values)}
        if values.dtype == float:
            numbers = values.to_numpy()
            size = variance if values.name == "variance" else np.sqrt(variance)
            # A quantile may equal the load, as at a bound, and must then still cover it.
            precision = np.where(numbers == actual, 0, _VALIDATION_PRECISION * size)
            return {"numbers": rounded(numbers, precision)}
        codes, labels = pd.factorize(values)
        return {"codes": codes, "labels": list(labels)}

    columns = {name: column(values) for name, values in validated.rows.items()}
    return {"columns": columns, "stop_day": validated.stop_day}


def _validated_from(document: dict[str, Any], timezone: str) -> Validated:
    def column(stored: dict[str, Any]) -> Any:
        if "steps" in stored:
            return zoned_times(stored["steps"].cumsum(), timezone)
        if "codes" in stored:
            return pd.Series(stored["labels"]).array.take(stored["codes"])
        return stored["numbers"]

    columns = {name: column(stored) for name, stored in document["columns"].items()}
    rows = pd.DataFrame(columns, copy=False)
    return Validated(rows, document["stop_day"])
