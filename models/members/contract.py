"""What every model does: fit on a window, then predict, save itself and explain itself."""

from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from ridgecast.arrays import Flags, Floats
from ridgecast.config.settings import ModelSettings
from ridgecast.features.design import Design

# A prediction may read this many training days, to tell how far the level had drifted by the fit.
LOOK_BACK_DAYS = 14
LEAST_ROWS = 10  # with fewer, a slot's noise cannot be estimated
# The standard deviation grows by its own size with this many °C beyond the training range.
EXTRAPOLATION_DEGREES = 6.0


@dataclass(frozen=True)
class Prediction:
    """Uncalibrated forecasts for consecutive origins, each array (rows, slots).

    `parts` add up to `mean`, and `factors` multiply to `scale`; a baseline has neither.
    `excess` is how many °C the temperature lies outside the training range, and `sun` the MW that
    the sun takes off, under the name of the variable that tells it best. A blend has its members'
    `weights`, and a ridge that is to be blended its mean `with_fast_drift`.
    """

    mean: Floats
    scale: Floats
    excess: Floats
    parts: dict[str, Floats] = field(default_factory=dict)
    factors: dict[str, Floats] = field(default_factory=dict)
    sun: dict[str, Floats] = field(default_factory=dict)
    weights: dict[str, Floats] = field(default_factory=dict)
    with_fast_drift: Floats | None = None

    def at(self, index: Any) -> "Prediction":
        """With the same index applied to each of its arrays."""
        taken: dict[str, Any] = {}
        for name, values in vars(self).items():
            if isinstance(values, dict):
                taken[name] = {key: each[index] for key, each in values.items()}
            elif values is not None:
                taken[name] = values[index]
        return Prediction(**taken)


@dataclass(frozen=True)
class Coefficients:
    """The terms of one part of a linear model, each array (slots, terms).

    `sizes` are their effects at one standard deviation, and `kept` those that matter.
    """

    names: list[str]
    groups: list[str]
    values: Floats
    sizes: Floats
    kept: Flags


class Fitted(Protocol):
    def predict(self, design: Design, stop_day: int, with_parts: bool = False) -> Prediction:
        """Forecasts for the origins from the day of the fit to before `stop_day`."""

    def respond(self, design: Design, rows: slice, with_parts: bool = False) -> Prediction:
        """What the features of any rows give by themselves, with nothing learnt since the fit."""

    def save(self) -> dict[str, Any]:
        """Its state as JSON values and arrays; nothing if it is to be refitted on loading."""

    def explain(self) -> dict[str, Coefficients]:
        """The terms of its "mean" and of its "variance"; nothing if it has none to show."""


class Learner(Protocol):
    def fit(self, day: int) -> Fitted:
        """Fit to what was known at the origin of `day`."""


def training_window(design: Design, settings: ModelSettings, day: int) -> tuple[int, int]:
    """The first origin that a fit on `day` may learn from, and the one after the last."""
    stop = day - design.days_to_learn + 1
    is_sliding = settings.window == "sliding"
    return stop - settings.window_days if is_sliding else design.levels.first_day, stop


def training_rows(design: Design, settings: ModelSettings, day: int) -> slice:
    """The window, less the days before the load was connected if enough are left."""
    start, stop = training_window(design, settings, day)
    rows = design.rows(design.levels.first_connected(start, stop), stop)
    return rows if can_fit(design, rows) else design.rows(start, stop)


def can_fit(design: Design, rows: slice) -> bool:
    return (~np.isnan(design.target[:, rows])).sum(axis=1).min() >= LEAST_ROWS
