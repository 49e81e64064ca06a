"""One origin's forecast of one day of a total."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ridgecast.arrays import Floats
from ridgecast.errors import InputError
from ridgecast.local_time import HOUR
from ridgecast.models.forecasts.day_forecast import DayForecast, PredictedDay
from ridgecast.models.forecasts.fallbacks import Caveat, Fallback
from ridgecast.models.ledger.calibrating.calibration import Calibration, calibrate
from ridgecast.models.ledger.calibrating.calibrator import PastErrors
from ridgecast.models.totals.borrowed_day import BorrowedDay
from ridgecast.models.totals.summed_errors import SummedErrors

# A total with at least this many parts keeps its summed errors. A smaller one sums them again when
# they are needed, which is quick, so that a backtest does not hold months of errors for every day.
_PARTS_TO_KEEP_ERRORS = 20


@dataclass(frozen=True, kw_only=True)
class TotalDay(PredictedDay):
    """The forecast of a total.

    Its mean is the sum of its parts' means, and its spread comes from the sum of their past errors.

    Attributes
    ----------
    parts : the forecasts of the series that it adds up.
    kept_errors : the summed errors, if they are kept.
    """

    parts: Sequence[DayForecast]
    kept_errors: PastErrors | None = None

    @property
    def summands(self) -> Sequence[PredictedDay]:
        return self.parts

    def metered(self) -> "TotalDay":
        """The day with only those parts that have load, among which one meter may count twice."""
        return replace(
            self, parts=[part for part in self.parts if not isinstance(part, BorrowedDay)]
        )

    def past(self) -> PastErrors:
        return self.kept_errors or SummedErrors(self.parts).past

    def calibration(self) -> Calibration:
        return _calibrated(self.past())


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
        """The sum (intervals,) of each part's values at its own intervals."""
        return np.bincount(places, np.concatenate(values), len(starts)).astype(float)

    positions = np.concatenate([part.positions for part in parts])[firsts]
    errors = SummedErrors(parts)
    calibration = _calibrated(errors.past)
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
        # A change reaches the total if it reaches any part.
        what_if={change: min(part.what_if[change] for part in parts) for change in first.what_if},
        starts=starts,
        positions=positions,
        actual=added([part.actual for part in parts]),
        mean=mean,
        deviation=deviation,
        quantiles=(mean[:, None] + spread).clip(floor, ceiling),
        bounds=(floor, ceiling),
        level_share=errors.level_share()[positions],
        parts=parts,
        kept_errors=errors.past if len(parts) >= _PARTS_TO_KEEP_ERRORS else None,
    )


def _calibrated(past: PastErrors) -> Calibration:
    return calibrate(past.errors, past.arrived, past.method)


def _bounds(parts: Sequence[DayForecast], intervals: int) -> tuple[float, float]:
    """The total's floor and ceiling. A part that is not logged all day may also add just 0."""
    ranges = [
        part.bounds if len(part.starts) == intervals else (*part.bounds, 0.0) for part in parts
    ]
    return sum(map(min, ranges)), sum(map(max, ranges))


def _require_same_intervals(name: str, parts: Sequence[DayForecast]) -> None:
    step = round(parts[0].hours * HOUR)
    by_offset = {part.starts[0] % step: part.series for part in parts if len(part.starts)}
    if len(by_offset) > 1:
        one, other, *_ = by_offset.values()
        raise InputError(
            f"{name}: the intervals of {one} and {other} start at different minutes, so they "
            "cannot be added. Leave one out of the total, or choose a forecast.step that both fit."
        )
