"""What every model does: fit on a window, then predict, save itself and explain itself."""

from dataclasses import dataclass, field
from typing import Any, Protocol

from ridgecast.arrays import Flags, Floats
from ridgecast.config.settings import ModelSettings
from ridgecast.features.design import Design

# A prediction may read this many training days, to tell how far the level had drifted by the fit.
LOOK_BACK_DAYS = 14


@dataclass(frozen=True)
class Prediction:
    """Uncalibrated forecasts for consecutive origins, each array (rows, slots).

    `parts` add up to `mean`, and `factors` multiply to `scale`; a baseline has neither.
    `excess` is how many °C the temperature lies outside the training range.
    """

    mean: Floats
    scale: Floats
    excess: Floats
    parts: dict[str, Floats] = field(default_factory=dict)
    factors: dict[str, Floats] = field(default_factory=dict)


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

    def save(self) -> dict[str, Any]:
        """Its state as JSON values and arrays; nothing if it is to be refitted on loading."""

    def explain(self) -> dict[str, Coefficients]:
        """The terms of its "mean" and of its "variance"; nothing if it has none to show."""


class Learner(Protocol):
    def fit(self, day: int) -> Fitted:
        """Fit to what was known at the origin of `day`."""


def training_rows(design: Design, settings: ModelSettings, day: int) -> slice:
    stop = day - design.days_to_learn + 1
    start = stop - settings.window_days if settings.window == "sliding" else design.first_day
    return design.rows(start, stop)
