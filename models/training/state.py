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
from ridgecast.models.engine.rolling import RollingForecasts
from ridgecast.models.engine.timetable import Timetable
from ridgecast.models.members.catalogue import lay_out
from ridgecast.models.members.contract import Fitted
from ridgecast.origins import DailyOrigins
from ridgecast.source import source_digest

T = TypeVar("T")


class Validated(NamedTuple):
    """The rows of a validation, in MW, for the origins before `stop_day`."""

    rows: pd.DataFrame
    stop_day: int


@dataclass(frozen=True)
class State:
    """A training's data, its out-of-sample forecasts and those of its fits that can be saved.

    It goes on with the `correction` of weather forecasts, and the `beat` of its timetable, that it
    had under the `code` that made it. `validated` is as much of its validation as is worked out.
    """

    settings: Settings
    history: History
    origin: pd.Timestamp
    rolled: dict[Conditions, RollingForecasts]
    fits: dict[Conditions, Fitted]
    correction: Correction = "latest"
    beat: int = 0
    code: str = field(default_factory=lambda: source_digest("features", "models"))
    validated: Validated | None = None

    @property
    def day(self) -> int:
        return day_number(self.origin.date())

    @property
    def timetable(self) -> Timetable:
        return Timetable(self.day, self.settings.model.refit_days, self.beat)

    def lay_out(self, history: History | None = None, day: int | None = None) -> GriddedHistory:
        """Its own history as of its own day, unless others are given."""
        return lay_out(history or self.history, self.settings, day or self.day, self.correction)

    def of_own_days(self, models: Mapping[Conditions, T]) -> dict[Conditions, T]:
        """Without one that serves only to revise the others."""
        days, minute = self.settings.forecast.days, DailyOrigins.of(self.settings).minute
        return {c: v for c, v in models.items() if c.ahead in days and c.issue_minute == minute}
