"""One origin's forecast of one day, and the long table that many of them make."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ridgecast.arrays import Flags, Floats, Ints
from ridgecast.features.gridded_history import Conditions, GriddedHistory
from ridgecast.local_time import zoned_times
from ridgecast.models.forecasts.fallbacks import Caveat, Fallback, model_label
from ridgecast.models.ledger.calibrating.calibration import Calibration
from ridgecast.models.ledger.calibrating.calibrator import Calibrator, PastErrors
from ridgecast.quantiles import quantile_name
from ridgecast.weather_variables import VARIABLES

_OUTER_LEVELS = (0.01, 0.99)  # what the guard looks at, whichever quantiles are asked for


@dataclass(frozen=True, kw_only=True)
class PredictedDay(ABC):
    """The predictive distribution of a day's intervals, which begin at `starts`.

    `positions` are theirs among the slots of its calibration. The distribution is cut off at the
    `bounds`, and before that its mean lay `beyond` them by this much.
    """

    series: str
    timezone: str
    hours: float
    origin: int
    day: int
    model: str
    fallbacks: dict[Fallback, Caveat]
    starts: Ints
    positions: Ints
    actual: Floats
    mean: Floats
    deviation: Floats
    quantiles: Floats
    bounds: tuple[float, float] = (-np.inf, np.inf)
    beyond: Floats | float = 0.0

    @property
    @abstractmethod
    def target_day(self) -> int: ...

    @property
    @abstractmethod
    def weather(self) -> str:
        """What the table's column of that name says."""

    @property
    def used(self) -> dict[str, Floats]:
        """The weather that was used."""
        return {}

    @abstractmethod
    def past(self) -> PastErrors: ...

    @abstractmethod
    def calibration(self) -> Calibration: ...


@dataclass(frozen=True, kw_only=True)
class DayForecast(PredictedDay):
    """That of one series' own model.

    `usual` is the calibration's, by slot. `outer_scores` are how many deviations from the mean the
    98% intervals reach. A day that `is_partial` lacks the times at which the load is not logged.
    """

    calibrator: Calibrator
    usual: Floats
    outer_scores: Floats
    least_level: float
    is_narrowed: bool = False
    is_partial: bool = False

    @property
    def conditions(self) -> Conditions:
        return self.calibrator.conditions

    @property
    def target_day(self) -> int:
        return self.day + self.conditions.ahead

    def past(self) -> PastErrors:
        return self.calibrator.past(self.day)

    def calibration(self) -> Calibration:
        return self.calibrator.at(self.day)

    @property
    def usual_deviation(self) -> Floats:
        """Without the factor for recent errors, as far as the guard has let it stand."""
        deviation = self._own(self.calibrator.rolled.scale) * self.usual[self.positions]
        return np.minimum(deviation, self.deviation) if self.is_narrowed else deviation

    @property
    def is_replaced(self) -> bool:
        """Whether the guard has put the latest load in place of the model's forecast."""
        return Fallback.NEW_LEVEL in self.fallbacks or Fallback.IMPLAUSIBLE in self.fallbacks

    @property
    def weather(self) -> str:
        """One observed value of the target day, of any variable, makes it "observed"."""
        rolled, sources = self.calibrator.rolled, self.conditions.sources.values()
        if "observed" in sources or rolled.hindsight[self.day - rolled.first_day]:
            return "observed"
        return "forecast" if "forecast" in sources else "none"

    @property
    def used(self) -> dict[str, Floats]:
        """Without any that is only the past repeated."""
        sources, weather = self.conditions.sources, self.calibrator.rolled.weather
        return {name: self._own(weather[name]) for name in sources if sources[name] != "past"}

    @property
    def excess(self) -> Floats:
        return self._own(self.calibrator.rolled.excess)

    def _own(self, values: Floats) -> Floats:
        return values[self.day - self.calibrator.rolled.first_day, self.positions]


def forecast_day(
    gridded: GriddedHistory,
    calibrator: Calibrator,
    day: int,
    origin: int,
    fallbacks: dict[Fallback, Caveat],
    logged: Flags | None = None,
) -> DayForecast:
    """Calibrate the forecast from the origin of `day`, for the intervals that have not begun.

    Those at which the load is not `logged`, by default as its last weeks tell, are left out. On a
    closed day that is all of them.
    """
    grid, rolled, conditions = gridded.grid, calibrator.rolled, calibrator.conditions
    intervals = grid.intervals(day + conditions.ahead)
    intervals = intervals[grid.starts[intervals] >= origin]
    logged = gridded.logged_slots(conditions, day) if logged is None else logged
    is_logged = logged[grid.cell_of[intervals] % grid.slots]
    intervals = intervals[is_logged]
    # After an origin inside a repeated hour, that hour's second run takes the first slot.
    positions = np.maximum(grid.cell_of[intervals] % grid.slots - calibrator.slots[0], 0)
    calibration, row = calibrator.at(day), day - rolled.first_day
    centre = (rolled.mean[row] + rolled.scale[row] * calibration.lean)[positions]
    shape = calibration.shape
    deviation = (rolled.scale[row] * calibration.usual * calibration.recent)[positions]
    levels = np.array([*_OUTER_LEVELS, *gridded.settings.forecast.quantiles])
    scores = (shape.quantiles(levels) - shape.means[:, None])[positions]
    outer, standard = np.split(scores, [len(_OUTER_LEVELS)], axis=1)
    mean = centre + deviation * shape.means[positions]
    return DayForecast(
        series=gridded.history.name,
        timezone=grid.timezone,
        hours=1 / grid.per_hour,
        origin=origin,
        day=day,
        model=gridded.settings.model.name,
        fallbacks=fallbacks,
        calibrator=calibrator,
        starts=grid.starts[intervals],
        positions=positions,
        actual=gridded.actual[intervals],
        mean=mean,
        deviation=deviation,
        quantiles=mean[:, None] + deviation[:, None] * standard,
        usual=calibration.usual,
        outer_scores=np.abs(outer).max(axis=1),
        least_level=shape.least_level,
        is_partial=not is_logged.all(),
    )


def long_table(days: Sequence[PredictedDay], levels: Sequence[float]) -> pd.DataFrame:
    """A row for each interval of each day, with the `actual` load last."""
    if not days:
        numbers = ["mean", "variance", *map(quantile_name, levels)]
        return pd.DataFrame(
            columns=["series", "origin", "time", *numbers, "model", "weather", "actual"]
        )
    lengths = [len(day.starts) for day in days]

    def joined(name: str) -> np.ndarray:
        return np.concatenate([getattr(day, name) for day in days])

    def repeated(by_day: list[Any]) -> np.ndarray:
        return np.repeat(by_day, lengths)

    quantiles, zone = joined("quantiles"), days[0].timezone
    return pd.DataFrame(
        {
            "series": days[0].series,
            "origin": zoned_times(repeated([day.origin for day in days]), zone),
            "time": zoned_times(joined("starts"), zone),
            "mean": joined("mean"),
            "variance": joined("deviation") ** 2,
            **{quantile_name(level): quantiles[:, i] for i, level in enumerate(levels)},
            "model": repeated([model_label(day.model, day.fallbacks) for day in days]),
            "weather": repeated([day.weather for day in days]),
            "actual": joined("actual"),
        }
    )


def weather_table(days: Sequence[PredictedDay]) -> pd.DataFrame:
    """For the same rows, the temperature and any other weather that was used, or NaN."""
    used = [day.used for day in days]
    names = [name for name in VARIABLES if name == "temperature" or any(name in u for u in used)]
    blanks = [np.full(len(day.starts), np.nan) for day in days]
    pairs = list(zip(used, blanks, strict=True))
    return pd.DataFrame(
        {name: np.concatenate([own.get(name, blank) for own, blank in pairs]) for name in names}
    )


def stacked(tables: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """One below another. The empty table of a closed day would cost the columns their types."""
    tables = list(tables)
    return pd.concat([each for each in tables if len(each)] or tables, ignore_index=True)
