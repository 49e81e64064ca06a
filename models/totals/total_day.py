"""One origin's forecast of one day of a total."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ridgecast.arrays import Floats
from ridgecast.errors import InputError
from ridgecast.local_time import HOUR
from ridgecast.models.forecasts.day_forecast import DayForecast, PredictedDay
from ridgecast.models.forecasts.fallbacks import Caveat, Fallback
from ridgecast.models.ledger.calibrating.calibration import Calibration
from ridgecast.models.ledger.calibrating.calibrator import PastErrors
from ridgecast.models.totals.summed_errors import SummedErrors


@dataclass(frozen=True, kw_only=True)
class TotalDay(PredictedDay):
    """Its mean is the sum of those of its `parts`, and its spread that of the sum's errors."""

    parts: Sequence[DayForecast]

    @property
    def summands(self) -> Sequence[PredictedDay]:
        return self.parts

    def past(self) -> PastErrors:
        return SummedErrors(self.parts).past

    def calibration(self) -> Calibration:
        return SummedErrors(self.parts).calibration()


def total_day(
    name: str,
    parts: Sequence[DayForecast],
    levels: Sequence[float],
    fallbacks: dict[Fallback, Caveat],
) -> TotalDay:
    """The sum of one origin's forecasts of a day. A part adds nothing where it is not logged."""
    first = parts[0]
    every_start = np.concatenate([part.starts for part in parts])
    starts, firsts, places = np.unique(every_start, return_index=True, return_inverse=True)
    _require_same_intervals(name, parts)

    def added(values: Sequence[Floats]) -> Floats:
        return np.bincount(places, np.concatenate(values), len(starts)).astype(float)

    positions = np.concatenate([part.positions for part in parts])[firsts]
    errors = SummedErrors(parts)
    calibration = errors.calibration()
    deviation = errors.deviation(calibration)[positions]
    mean = added([part.mean for part in parts])
    spread = deviation[:, None] * calibration.shape.quantiles(np.array(levels))[positions]
    floor, ceiling = _bounds(parts, len(starts))
    return TotalDay(
        series=name,
        timezone=first.timezone,
        hours=first.hours,
        origin=first.origin,
        day=first.day,
        target_day=first.target_day,
        model=first.model,
        # Hindsight in any part is hindsight in the total.
        weather=min((part.weather for part in parts), key=("observed", "forecast", "none").index),
        fallbacks=fallbacks,
        starts=starts,
        positions=positions,
        actual=added([part.actual for part in parts]),
        mean=mean,
        deviation=deviation,
        quantiles=(mean[:, None] + spread).clip(floor, ceiling),
        bounds=(floor, ceiling),
        parts=parts,
    )


def _bounds(parts: Sequence[DayForecast], intervals: int) -> tuple[float, float]:
    ranges = [p.bounds if len(p.starts) == intervals else (*p.bounds, 0.0) for p in parts]
    return sum(map(min, ranges)), sum(map(max, ranges))


def _require_same_intervals(name: str, parts: Sequence[DayForecast]) -> None:
    step = round(parts[0].hours * HOUR)
    first, *others = {p.starts[0] % step: p.series for p in parts if len(p.starts)}.values() or [""]
    if others:
        raise InputError(
            f"{name}: the intervals of {first} and {others[0]} start at different minutes, so they "
            "cannot be added. Leave one out of the total, or choose a forecast.step that both fit."
        )
