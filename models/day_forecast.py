"""One origin's forecast of one day, and the long table that many of them make."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ridgecast.arrays import Floats, Ints
from ridgecast.features.gridded_history import Conditions, GriddedHistory
from ridgecast.local_time import zoned_times
from ridgecast.models.fallbacks import Fallback, model_label, shortfalls
from ridgecast.models.uncertainty.calibrator import Calibrator
from ridgecast.quantiles import quantile_name

_WEATHER_LABELS = {"forecast": "forecast", "observed": "observed", "past": "none", "blind": "none"}


@dataclass(frozen=True)
class DayForecast:
    """The predictive distribution of a day's intervals, which begin at `starts`."""

    series: str
    timezone: str
    hours: float
    origin: int
    day: int
    model: str
    fallbacks: dict[Fallback, str]
    calibrator: Calibrator
    starts: Ints
    positions: Ints
    actual: Floats
    mean: Floats
    deviation: Floats
    quantiles: Floats
    least_level: float

    @property
    def conditions(self) -> Conditions:
        return self.calibrator.conditions

    @property
    def target_day(self) -> int:
        return self.day + self.conditions.ahead

    @property
    def temperature(self) -> Floats:
        """The temperature that was used, or NaN where it is only the past repeated."""
        degrees = self._own(self.calibrator.rolled.temperature)
        return degrees * np.nan if _WEATHER_LABELS[self.conditions.weather] == "none" else degrees

    @property
    def excess(self) -> Floats:
        return self._own(self.calibrator.rolled.excess)

    def _own(self, values: Floats) -> Floats:
        return values[self.day - self.calibrator.rolled.first_day, self.positions]


def forecast_day(
    gridded: GriddedHistory, calibrator: Calibrator, day: int, origin: int
) -> DayForecast:
    """Calibrate the forecast from the origin of `day`, for the intervals that have not begun."""
    grid, rolled, conditions = gridded.grid, calibrator.rolled, calibrator.conditions
    intervals = grid.intervals(day + conditions.ahead)
    intervals = intervals[grid.starts[intervals] >= origin]
    # After an origin inside a repeated hour, that hour's second run takes the first slot.
    positions = np.maximum(grid.cell_of[intervals] % grid.slots - calibrator.slots[0], 0)
    calibration, row = calibrator.at(day), day - rolled.first_day
    mean = rolled.mean[row, positions]
    deviation = (rolled.scale[row] * calibration.usual * calibration.recent)[positions]
    standard = calibration.quantiles(np.array(gridded.settings.forecast.quantiles))
    return DayForecast(
        series=gridded.history.name,
        timezone=grid.timezone,
        hours=1 / grid.per_hour,
        origin=origin,
        day=day,
        model=gridded.settings.model.name,
        fallbacks=shortfalls(gridded, conditions),
        calibrator=calibrator,
        starts=grid.starts[intervals],
        positions=positions,
        actual=gridded.actual[intervals],
        mean=mean,
        deviation=deviation,
        quantiles=mean[:, None] + deviation[:, None] * standard,
        least_level=calibration.least_level,
    )


def long_table(days: Sequence[DayForecast], levels: Sequence[float]) -> pd.DataFrame:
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
            "weather": repeated([_WEATHER_LABELS[day.conditions.weather] for day in days]),
            "actual": joined("actual"),
        }
    )
