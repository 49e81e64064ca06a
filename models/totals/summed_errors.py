"""The errors that a total of today's parts would have made, and the spread that they give it.

Each part's are those of the model that it has today. So a site that joins or leaves, or falls back,
changes the total's past along with its forecast.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ridgecast.arrays import Floats
from ridgecast.models.forecasts.day_forecast import DayForecast
from ridgecast.models.forecasts.sample_paths import ASSUMED_BETWEEN_SERIES
from ridgecast.models.ledger.calibrating.calibration import PRIOR_SQUARE, Calibration, calibrate
from ridgecast.models.ledger.calibrating.calibrator import PastErrors

_DAYS_TO_TELL = 10  # with fewer, the assumed correlation makes up the rest
_LARGEST_ERROR = 4.0  # for the correlation, in a part's standard deviations
_LEAST_SHARE = 0.5  # errors tell of the total if the parts that made them are this much of it
_LEAST_VARIANCE = 0.05  # of the sum of the parts', however well their errors cancel
# A calibration expects a model's scale to be this much too small. The parts' is not.
_AS_A_MODELS = PRIOR_SQUARE**-0.5


class SummedErrors:
    """`past` has those of the parts that have any, unless they are too little of the total."""

    def __init__(self, parts: Sequence[DayForecast]) -> None:
        pasts = [part.past() for part in parts]
        frame = max(pasts, key=lambda past: (len(past.errors), -past.method.wait))
        self._parts, self._slots = parts, frame.errors.shape[1]
        sizes = np.array([part.deviation.mean() if len(part.starts) else 0 for part in parts])
        has_errors = np.array([np.isfinite(past.errors[past.whole_days]).any() for past in pasts])
        self._tells = has_errors & (sizes > 0) & (sizes @ has_errors >= _LEAST_SHARE * sizes.sum())

        misses, scales, variances, shares, cut, cut_squares = np.zeros((6, *frame.errors.shape))
        for index in np.flatnonzero(self._tells).tolist():
            part, past = parts[index], pasts[index]
            found = np.isfinite(past.errors) & np.isin(np.arange(self._slots), part.positions)
            miss = np.where(found, past.errors, 0) * np.where(found, past.scale, 0)
            scale = np.where(found, past.scale * part.usual, 0)
            tame = miss.clip(-_LARGEST_ERROR * scale, _LARGEST_ERROR * scale)
            rows = slice(len(misses) - len(miss), None)
            misses[rows] += miss
            scales[rows] += scale
            variances[rows] += scale**2
            shares[rows] += found * sizes[index]
            cut[rows] += tame
            cut_squares[rows] += tame**2
        known = frame.whole_days
        counts = (shares > 0) & (shares >= _LEAST_SHARE * shares[known].max(axis=0, initial=0))
        sums = (each[known][counts[known]] for each in (cut, cut_squares, scales, variances))
        self._correlation = _correlation(counts[known].any(axis=1).sum(), *sums)
        scale = np.where(
            counts, _AS_A_MODELS * _of_sum(scales, variances, self._correlation), np.nan
        )
        method = replace(frame.method, follow_level=False)
        self.past = PastErrors(misses / scale, scale, frame.arrived, method)

    def calibration(self) -> Calibration:
        return calibrate(self.past.errors, self.past.arrived, self.past.method)

    def deviation(self, calibration: Calibration) -> Floats:
        """By slot. The parts that those errors say nothing of add their own."""
        sums = np.zeros((2, 2, self._slots))
        for part, tells in zip(self._parts, self._tells, strict=True):
            own = part.usual_deviation if tells else part.deviation
            sums[int(tells)][:, part.positions] += own, own**2
        (others, their_variances), (scales, variances) = sums
        told = _AS_A_MODELS * _of_sum(scales, variances, self._correlation)
        told *= calibration.usual * calibration.recent
        return _of_sum(told + others, told**2 + their_variances, ASSUMED_BETWEEN_SERIES)


def _correlation(
    days: int, sums: Floats, squares: Floats, scales: Floats, variances: Floats
) -> float:
    """The one correlation between any two parts that explains the size of their errors' sums."""
    most = (1 - variances / scales**2).sum()
    if not squares.any() or most < 1e-9 * len(sums):
        return ASSUMED_BETWEEN_SERIES
    size = (squares / scales**2).sum() / (variances / scales**2).sum()
    seen = np.clip(((sums**2 - squares) / scales**2).sum() / size / most, -1, 1)
    return float(seen + max(1 - days / _DAYS_TO_TELL, 0) * (ASSUMED_BETWEEN_SERIES - seen))


def _of_sum(deviations: Floats, variances: Floats, correlation: float) -> Floats:
    """The standard deviation of a sum, from the sums of its parts' deviations and variances."""
    variance = (1 - correlation) * variances + correlation * deviations**2
    return np.sqrt(np.maximum(variance, _LEAST_VARIANCE * variances))
