"""On which days a model is fitted."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self

import numpy as np

from ridgecast.arrays import Ints
from ridgecast.config.settings import LONGEST_WARM_UP_DAYS, Settings
from ridgecast.features.conditions import has_history
from ridgecast.features.gridded_history import GriddedHistory
from ridgecast.models.ledger.calibrating.calibration import MEMORY_DAYS

_WEEK = 7


@dataclass(frozen=True)
class Timetable:
    """A fit on the day of the first origin, the warm-up fits before it, and any refits after it.

    The warm-up fits supply the errors that the first origins are weighed and calibrated on. They
    fall on fixed dates, so that one training can take over the work of another. Only with refits
    every week or more often are they counted back from the first origin. Such a backtest then
    equals a training at each of its refits, and weekly trainings still share their warm-up.

    Attributes
    ----------
    first_origin : the day of the first origin.
    refit_days : the days from one fit to the next. In the warm-up they are four weeks at most.
    warm_up_epoch : the fixed dates lie whole steps of the warm-up away from this day.
    has_refits : false for a trained model, whose one fit serves all later origins.
    of_age : for a series that is young at the first origin, the day on which it has eight weeks.
        It is fitted then in any case, and its refits are counted from that day.
    """

    first_origin: int
    refit_days: int
    warm_up_epoch: int = 0
    has_refits: bool = True
    of_age: int | None = None

    @classmethod
    def of(cls, settings: Settings, first_target: int) -> Self:
        """The timetable of a backtest that begins with this target day."""
        return cls(int(first_target) - max(settings.forecast.days), settings.model.refit_days)

    def for_series(self, gridded: GriddedHistory) -> Self:
        """The timetable with the day on which that series comes of age, if it is still to come."""
        days = gridded.grid.days[gridded.grid.days >= self.first_origin]
        grown = days[has_history(gridded, days)][:1].tolist()
        return replace(self, of_age=grown[0]) if grown not in ([], [self.first_origin]) else self

    def fit_days(self, days: Ints) -> Ints:
        """For each origin from the first on, the day of the fit that serves it."""
        first = np.full(len(days), self.first_origin)
        if self.of_age is not None:
            first[days >= self.of_age] = self.of_age
        return days - (days - first) % self.refit_days if self.has_refits else first

    @property
    def warm_up(self) -> range:
        """The days of the warm-up fits."""
        step, first = min(self.refit_days, LONGEST_WARM_UP_DAYS), self.first_origin - MEMORY_DAYS
        epoch = self.first_origin if self.refit_days <= _WEEK else self.warm_up_epoch
        return range(first - (first - epoch) % step, self.first_origin, step)

    @property
    def phase(self) -> int:
        """Timetables with the same `refit_days` and phase have their warm-up on the same dates."""
        return self.warm_up.start % self.warm_up.step

    def blocks(self, stop_day: int) -> list[range]:
        """For each fit before `stop_day`, the origins that it serves. It is made at the first."""
        later = np.unique(self.fit_days(np.arange(self.first_origin, stop_day))).tolist()
        fits = [*self.warm_up, *later]
        return [range(start, stop) for start, stop in pairwise([*fits, stop_day])]
