"""Translating the document of an older model file, one format at a time, into the present one.

No other module knows that older formats exist. Where one forecast differently, its document gets
the settings that make the present code do the same.
"""

from typing import Any

import numpy as np
import pandas as pd

from ridgecast.local_time import day_number
from ridgecast.models.members.slot_ridge.fit import LONG_MEMORY

Document = dict[str, Any]


def translate(document: Document) -> None:
    """Bring a document up to date in place. One of the present format is left as it is."""
    for step in (_from_1, _from_2, _from_3, _from_4, _from_5)[document["version"] - 1 :]:
        step(document)


def _from_1(document: Document) -> None:
    """Format 1 knew one weather variable, temperature."""
    document["offset_only"] = True
    for model in document["models"]:
        conditions, track = model["conditions"], model["track"]
        use = "temperature", conditions["weather"], conditions.pop("stations")
        conditions["weather"] = [] if conditions["weather"] == "blind" else [use]
        track["weather"] = {"temperature": track.pop("temperature")}


def _from_2(document: Document) -> None:
    """Format 2 had one ridge and one shape of errors, and stored its factors inverted."""
    document["correction"] = "offset" if document["offset_only"] else "shape"
    settings = document["settings"]["model"]
    settings |= {"blend": False, "calibration": settings["calibration"] and "pooled"}
    for model in document["models"]:
        if fit := model["fit"]:
            fit["factors"] = np.linalg.inv(fit.pop("root").astype(float).transpose(0, 2, 1))


def _from_3(document: Document) -> None:
    """Format 3 counted its warm-up fits back from its origin, and kept no validation."""
    origin_day = day_number(pd.Timestamp(document["origin"]).date())
    document |= {"beat": origin_day, "code": "", "validated": None}
    for table in document["history"].values():
        if isinstance(table, dict) and "times" in table:
            table["steps"] = np.diff(table.pop("times"), prepend=0)


def _from_4(document: Document) -> None:
    """Format 4 named the members only of a blend, and kept the main one's scale among them."""
    document["warm_up_epoch"] = document.pop("beat")
    for model in document["models"]:
        ledger = model["ledger"] = model.pop("track")
        main = LONG_MEMORY if model["fit"] else document["settings"]["model"]["name"]
        ledger["members"] = ledger.get("members") or {main: ledger["mean"]}
        ledger["main_scale"] = ledger["members"].pop("first_scale", ledger["scale"])
        ledger["is_scored"] = ledger.pop("issuable")


def _from_5(document: Document) -> None:
    """Format 5 gave all the prior weight to its main member, and followed no change of level."""
    for model in document["models"]:
        ledger = model["ledger"]
        main, scale = next(iter(ledger["members"])), ledger.pop("main_scale")
        # An infinite scale marked an origin at a new level, from which it had no forecast.
        ledger["scales"] = {main: np.where(np.isinf(scale), np.nan, scale)}
        ledger["priors"] = {main: np.ones(len(scale))}
        ledger["own_mean"], ledger["own_scale"] = ledger["mean"], ledger["scale"]
        ledger["level_start"], ledger["level_error"] = np.full((2, len(scale)), np.nan)
        ledger["is_restart"] = np.zeros(len(scale), bool)
