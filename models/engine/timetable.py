"""On which days a model is fitted."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Self

from ridgecast.arrays import Ints
from ridgecast.config.settings import LONGEST_WARM_UP_DAYS, Settings
from ridgecast.models.ledger.calibrating.calibration import MEMORY_DAYS

_WEEK = 7


@dataclass(frozen=True)
class Timetable:
    """Refits fall on the day of the first origin, `anchor`, and every so many `days` after it.

    The warm-up fits before it supply the errors that the first origins are calibrated on. They fall
    in step with the day `beat`, whatever the anchor, so one training can take over another's.
    Refits of a week or less stay in step with the anchor: that backtest is then just what training
    at each of them gives, and weekly trainings still share their fits.
    """

    anchor: int
    days: int
    beat: int = 0

    @classmethod
    def of(cls, settings: Settings, first_target: int) -> Self:
        return cls(int(first_target) - max(settings.forecast.days), settings.model.refit_days)

    def fit_days(self, days: Ints) -> Ints:
        return days - (days - self.anchor) % self.days

    @property
    def warm_up(self) -> range:
        """The days of the warm-up fits."""
        block, first = min(self.days, LONGEST_WARM_UP_DAYS), self.anchor - MEMORY_DAYS
        beat = self.anchor if self.days <= _WEEK else self.beat
        return range(first - (first - beat) % block, self.anchor, block)

    @property
    def phase(self) -> int:
        """Timetables with the same `days` and phase have their warm-up fits on the same days."""
        return self.warm_up.start % self.warm_up.step

    def blocks(self, stop_day: int) -> list[tuple[int, int]]:
        """For each fit before `stop_day`, its first origin and the one after its last."""
        return list(pairwise([*self.warm_up, *range(self.anchor, stop_day, self.days), stop_day]))
