"""One origin's forecast of one day of a total."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ridgecast.arrays import Floats
from ridgecast.errors import InputError
from ridgecast.local_time import HOUR
from ridgecast.models.day_forecast import DayForecast, PredictedDay
from ridgecast.models.safeguards.fallbacks import Caveat, Fallback
from ridgecast.models.uncertainty.calibration import Calibration, calibrate
from ridgecast.models.uncertainty.calibrator import PastErrors
from ridgecast.models.uncertainty.sample_paths import Draws

# Until errors show how closely the parts move together, that is taken to be this.
_PRIOR_CORRELATION, _PRIOR_DAYS = 0.5, 3.0
_LARGEST_ERROR = 4.0  # for that estimate, in a part's standard deviations
_LEAST_SHARE = 0.5  # a past error counts if the parts that have one are this much of the total


@dataclass(frozen=True, kw_only=True)
class TotalDay(PredictedDay):
    """Its mean is the sum of those of its `parts`, and its spread that of the sum's errors."""

    parts: Sequence[DayForecast]

    @property
    def target_day(self) -> int:
        return self.parts[0].target_day

    @property
    def weather(self) -> str:
        """Hindsight in any part is hindsight in the total."""
        return max(
            (part.weather for part in self.parts), key=["none", "forecast", "observed"].index
        )

    def past(self) -> PastErrors:
        return _summed_errors(self.parts)[0]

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
        return np.bincount(places, np.concatenate(values), len(starts)).astype(float)

    positions = np.concatenate([part.positions for part in parts])[firsts]
    past, correlation = _summed_errors(parts)
    calibration, scales = _calibrated(past), [part.scale for part in parts]
    scale = _scale_of_sum(added(scales), added([each**2 for each in scales]), correlation)
    deviation = scale * (calibration.usual * calibration.recent)[positions]
    mean = added([part.mean for part in parts])
    spread = deviation[:, None] * calibration.shape.quantiles(np.array(levels))[positions]
    floor, ceiling = _bounds(parts, len(starts))
    return TotalDay(
        series=name,
        timezone=first.timezone,
        hours=first.hours,
        origin=first.origin,
        day=first.day,
        model=first.model,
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


def paths_of(day: PredictedDay, draws: Draws) -> Floats:
    """A total's are the sum of its parts', draw by draw."""
    if not isinstance(day, TotalDay):
        return draws.paths(day)
    paths = np.zeros((draws.count, len(day.starts)))
    for part in day.parts:
        paths[:, np.searchsorted(day.starts, part.starts)] += draws.paths(part)
    return paths


def _bounds(parts: Sequence[DayForecast], intervals: int) -> tuple[float, float]:
    ranges = [p.bounds if len(p.starts) == intervals else (*p.bounds, 0.0) for p in parts]
    return sum(map(min, ranges)), sum(map(max, ranges))


def _summed_errors(parts: Sequence[DayForecast]) -> tuple[PastErrors, float]:
    """The errors that a total of today's parts would have made, and their usual correlation.

    Each part's are those of the model that it has today. So a site that joins or leaves, or falls
    back, changes the total's past along with its forecast.
    """
    pasts = [part.past() for part in parts]
    frame = max(pasts, key=lambda past: (len(past.errors), -past.method.wait))
    misses, scales, variances, shares, cut, cut_squares = np.zeros((6, *frame.errors.shape))
    for part, past in zip(parts, pasts, strict=True):
        if not len(part.starts):
            continue
        found = np.isfinite(past.errors) & np.isin(np.arange(misses.shape[1]), part.positions)
        errors, scale = np.where(found, past.errors, 0), np.where(found, past.scale, 0)
        rows = slice(len(misses) - len(errors), None)
        tame = errors.clip(-_LARGEST_ERROR, _LARGEST_ERROR) * scale
        misses[rows] += errors * scale
        scales[rows] += scale
        variances[rows] += scale**2
        shares[rows] += found * part.deviation.mean()
        cut[rows] += tame
        cut_squares[rows] += tame**2
    known = frame.whole_days
    counts = (shares > 0) & (shares >= _LEAST_SHARE * shares[known].max(axis=0, initial=0))
    sums = (each[known][counts[known]] for each in (cut, cut_squares, scales, variances))
    correlation = _correlation(misses.shape[1], *sums)
    scale = np.where(counts, _scale_of_sum(scales, variances, correlation), np.nan)
    method = replace(frame.method, follow_level=False)
    return PastErrors(misses / scale, scale, frame.arrived, method), correlation


def _correlation(
    slots: int, sums: Floats, squares: Floats, scales: Floats, variances: Floats
) -> float:
    """The one correlation between any two parts that explains the size of their errors' sums."""
    if not squares.any():
        return _PRIOR_CORRELATION
    size = (squares / scales**2).sum() / (variances / scales**2).sum()
    shared, most = ((sums**2 - squares) / scales**2).sum() / size, (1 - variances / scales**2)
    prior = _PRIOR_DAYS * slots * most.mean() + 1e-9
    return float(np.clip((shared + prior * _PRIOR_CORRELATION) / (most.sum() + prior), 0, 1))


def _scale_of_sum(scales: Floats, variances: Floats, correlation: float) -> Floats:
    return np.sqrt((1 - correlation) * variances + correlation * scales**2)


def _calibrated(past: PastErrors) -> Calibration:
    return calibrate(past.errors, past.arrived, past.method)


def _require_same_intervals(name: str, parts: Sequence[DayForecast]) -> None:
    step = round(parts[0].hours * HOUR)
    first, *others = {p.starts[0] % step: p.series for p in parts if len(p.starts)}.values() or [""]
    if others:
        raise InputError(
            f"{name}: the intervals of {first} and {others[0]} start at different minutes, so they "
            "cannot be added. Leave one out of the total, or choose a forecast.step that both fit."
        )
