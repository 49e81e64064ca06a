"""On which days a model is fitted."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np

from ridgecast.arrays import Ints
from ridgecast.config.settings import LONGEST_WARM_UP_DAYS, Settings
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
    """

    first_origin: int
    refit_days: int
    warm_up_epoch: int = 0
    has_refits: bool = True

    @classmethod
    def of(cls, settings: Settings, first_target: int) -> Self:
        """The timetable of a backtest that begins with this target day."""
        return cls(int(first_target) - max(settings.forecast.days), settings.model.refit_days)

    def fit_days(self, days: Ints) -> Ints:
        """For each origin from the first on, the day of the fit that serves it."""
        if not self.has_refits:
            return np.full(len(days), self.first_origin)
        return days - (days - self.first_origin) % self.refit_days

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
        later = range(self.first_origin, stop_day, self.refit_days)
        fits = [*self.warm_up, *(later if self.has_refits else later[:1])]
        return [range(start, stop) for start, stop in pairwise([*fits, stop_day])]
