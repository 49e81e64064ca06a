"""The models that a config can name, and the members that make up each."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from ridgecast.config.settings import ModelSettings, Settings
from ridgecast.features.gridded_history import GriddedHistory
from ridgecast.features.history import History
from ridgecast.features.weather.correction import Correction
from ridgecast.models.members.baselines import Baseline, gradient_boosting, naive, vanilla
from ridgecast.models.members.contract import MainMember, Member
from ridgecast.models.members.load_forecasts import LoadForecasts
from ridgecast.models.members.pretrained.member import Pretrained, PretrainedAlone
from ridgecast.models.members.short_ridges import ShortRidges
from ridgecast.models.members.slot_ridge.fitting import SlotRidge

# The members that join the main one in a blend.
BLENDED: list[Callable[[], Member]] = [ShortRidges, LoadForecasts]


@dataclass(frozen=True)
class Model:
    """One value of `model.name`. A new one also needs its name in the config's `ModelName`.

    Attributes
    ----------
    main : makes its main member.
    search_space : by setting, the values that `tune` tries.
    is_baseline : whether calibration must leave its mean alone, so that it is what its name says.
    is_revised : whether it follows the load that comes after its issue time.
    needs_history : whether it is fitted to the load, so that a young series needs a stand-in.
    only_groups : the groups of features that it takes, if it has no use for the others.
    """

    main: Callable[[], MainMember]
    search_space: Mapping[str, Sequence[Any]]
    is_baseline: bool = False
    is_revised: bool = True
    needs_history: bool = True
    only_groups: set[str] | None = None


_WINDOWS = {"window_days": (365, 730, 1095, 1460)}
_PENALTIES = (0.1, 0.3, 1.0, 3.0, 10.0)

MODELS = {
    "adaptive-ridge": Model(
        SlotRidge, {"lam": _PENALTIES, "gamma": _PENALTIES, "n_iter": (1, 2, 3, 5)} | _WINDOWS
    ),
    "ridge": Model(partial(SlotRidge, adaptive=False), {"lam": _PENALTIES} | _WINDOWS),
    "naive": Model(
        partial(Baseline, "naive", naive),
        {},
        is_baseline=True,
        is_revised=False,
        only_groups={"lags"},
    ),
    "vanilla": Model(partial(Baseline, "vanilla", vanilla), _WINDOWS, is_baseline=True),
    "gradient-boosting": Model(
        partial(Baseline, "gradient-boosting", gradient_boosting), _WINDOWS, is_baseline=True
    ),
    "pretrained": Model(PretrainedAlone, {}, is_baseline=True, needs_history=False),
}


def members_of(settings: ModelSettings) -> tuple[MainMember, list[Member]]:
    """A model's main member, and the others that it is blended with."""
    others = [make() for make in BLENDED] if settings.is_blend else []
    if settings.is_blend and settings.pretrained:
        others.append(Pretrained())
    return MODELS[settings.name].main(), others


def lay_out(
    history: History, settings: Settings, last_origin_day: int, correction: Correction = "latest"
) -> GriddedHistory:
    """The history on a grid, with the groups of features that the settings' model takes."""
    groups = MODELS[settings.model.name].only_groups or {*settings.model.features, "inputs"}
    return GriddedHistory(history, settings, last_origin_day, groups, correction)
