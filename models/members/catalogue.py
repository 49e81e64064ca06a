"""The models by name. A new one needs an entry here, and its name in the config's `ModelName`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from ridgecast.config.settings import ModelSettings, Settings
from ridgecast.features.design import Design
from ridgecast.features.gridded_history import GriddedHistory
from ridgecast.features.history import History
from ridgecast.features.weather.correction import Correction
from ridgecast.models.members.baselines import Baseline, gradient_boosting, naive, vanilla
from ridgecast.models.members.contract import Fitted, Learner
from ridgecast.models.members.slot_ridge.fit import RidgeFit
from ridgecast.models.members.slot_ridge.fitting import SlotRidge


@dataclass(frozen=True)
class Model:
    """How a model is made, read from what `Fitted.save` gave, and searched by `tune`.

    `only_groups` are the features of one that has no use for the others. One that `is_revised`
    follows the load that comes after its issue time.
    """

    learner: Callable[[Design, ModelSettings], Learner]
    search_space: Mapping[str, Sequence[Any]]
    load: Callable[[dict[str, Any]], Fitted] | None = None
    only_groups: set[str] | None = None
    is_revised: bool = True

    @property
    def is_baseline(self) -> bool:
        """A baseline saves no fit, and its mean stays what its name says."""
        return self.load is None


_WINDOWS = {"window_days": (365, 730, 1095, 1460)}
_PENALTIES = (0.1, 0.3, 1.0, 3.0, 10.0)

MODELS = {
    "adaptive-ridge": Model(
        SlotRidge,
        {"lam": _PENALTIES, "gamma": _PENALTIES, "n_iter": (1, 2, 3, 5)} | _WINDOWS,
        RidgeFit.load,
    ),
    "ridge": Model(
        partial(SlotRidge, adaptive=False), {"lam": _PENALTIES} | _WINDOWS, RidgeFit.load
    ),
    "naive": Model(partial(Baseline, naive), {}, only_groups={"lags"}, is_revised=False),
    "vanilla": Model(partial(Baseline, vanilla), _WINDOWS),
    "gradient-boosting": Model(partial(Baseline, gradient_boosting), _WINDOWS),
}


def lay_out(
    history: History, settings: Settings, last_origin_day: int, correction: Correction = "latest"
) -> GriddedHistory:
    """The history on a grid, with what the settings' model takes of it."""
    groups = MODELS[settings.model.name].only_groups or {*settings.model.features, "inputs"}
    return GriddedHistory(history, settings, last_origin_day, groups, correction)
