"""What a training leaves: all that a forecaster knows, and that its file holds."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

import pandas as pd

from ridgecast.config.settings import Settings
from ridgecast.features.gridded_history import Conditions, GriddedHistory
from ridgecast.features.history import History
from ridgecast.features.weather.correction import Correction
from ridgecast.local_time import day_number
from ridgecast.models.engine.timetable import Timetable
from ridgecast.models.ledger.ledger import Ledger
from ridgecast.models.members.catalogue import lay_out
from ridgecast.models.members.slot_ridge.fit import RidgeFit
from ridgecast.origins import DailyOrigins
from ridgecast.source import source_digest

T = TypeVar("T")


class Validated(NamedTuple):
    """The rows of a validation, in MW, for the origins before `stop_day`."""

    rows: pd.DataFrame
    stop_day: int


@dataclass(frozen=True)
class State:
    """The result of a training. It has one model for each set of conditions that is usual.

    Attributes
    ----------
    history : the data that was known at the `origin`, as far back as any fit can need it.
    ledgers : each model's out-of-sample forecasts, from its warm-up to the origin.
    fits : each model's ridge at the origin. Any other member is fitted again when it is needed.
    correction : how weather forecasts are corrected. A model keeps the way it was trained with.
    warm_up_epoch : see `Timetable`.
    code : a digest of the source that made it. Its work is reused only by the same source.
    validated : as much of its validation as has been worked out.
    """

    settings: Settings
    history: History
    origin: pd.Timestamp
    ledgers: dict[Conditions, Ledger]
    fits: dict[Conditions, RidgeFit]
    correction: Correction = "latest"
    warm_up_epoch: int = 0
    code: str = field(default_factory=lambda: source_digest("features", "models"))
    validated: Validated | None = None

    @property
    def day(self) -> int:
        return day_number(self.origin.date())

    @property
    def timetable(self) -> Timetable:
        refit_days = self.settings.model.refit_days
        return Timetable(self.day, refit_days, self.warm_up_epoch, has_refits=False)

    def lay_out(self, history: History | None = None, day: int | None = None) -> GriddedHistory:
        """A history on the grid up to the origin of a day. By default both are the training's."""
        return lay_out(history or self.history, self.settings, day or self.day, self.correction)

    def of_own_days(self, models: Mapping[Conditions, T]) -> dict[Conditions, T]:
        """The models of `forecast.days`, without one that serves only to revise the others."""
        days, minute = self.settings.forecast.days, DailyOrigins.of(self.settings).minute
        return {
            conditions: model
            for conditions, model in models.items()
            if conditions.ahead in days and conditions.issue_minute == minute
        }
