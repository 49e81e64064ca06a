"""The errors that a total of today's parts would have made, and the spread that they give it.

A *part* is a series in a total. Each part's past errors are those of the model that it has today.
So a site that joins, leaves or falls back changes the total's past along with its forecast.

The summed errors are calibrated as those of a single series are, and for that they need a scale.
It is the standard deviation that the sum would have if all pairs of parts had one correlation ρ:

    variance = (1 - ρ) Σ deviation² + ρ (Σ deviation)²
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ridgecast.arrays import Flags, Floats
from ridgecast.models.forecasts.day_forecast import DayForecast
from ridgecast.models.forecasts.sample_paths import ASSUMED_CORRELATION, PRIOR_DAYS
from ridgecast.models.ledger.calibrating.calibration import PRIOR_SQUARE, Calibration
from ridgecast.models.ledger.calibrating.calibrator import PastErrors
from ridgecast.models.robust import LARGEST_ERROR

# Summed errors are used only if the parts that made them have this share of the total's spread.
_LEAST_SHARE = 0.5
# However well the parts' errors cancel, a total keeps this share of the sum of their variances.
_LEAST_VARIANCE_SHARE = 0.05
# A calibration expects a model's scale to be too small. The parts' deviations are calibrated
# already, so they are divided by this to meet that expectation.
_EXPECTED_RATIO = np.sqrt(PRIOR_SQUARE)


class SummedErrors:
    """The sum of the past errors of some parts, which are forecasts of one day from one origin.

    Attributes
    ----------
    past : the summed errors. They are all NaN if the parts that have any errors make up less than
        half of the total's spread.
    """

    def __init__(self, parts: Sequence[DayForecast]) -> None:
        pasts = [part.past() for part in parts]
        # All pasts end at the same origin, so the others fit into the end of the longest.
        longest = max(pasts, key=lambda past: (len(past.errors), -past.method.wait))
        self._parts, self._slots = parts, longest.errors.shape[1]
        spreads = np.array([part.deviation.mean() if len(part.starts) else 0 for part in parts])
        has_errors = np.array([np.isfinite(past.errors[past.whole_days]).any() for past in pasts])
        are_enough = spreads @ has_errors >= _LEAST_SHARE * spreads.sum()
        self._is_summed = has_errors & (spreads > 0) & are_enough

        sums = _Sums(longest.errors.shape)
        for index in np.flatnonzero(self._is_summed).tolist():
            sums.add(parts[index], pasts[index], spreads[index])
        # An interval's sum counts if enough of the parts had an error in it.
        known = longest.whole_days
        least_spread = _LEAST_SHARE * sums.spreads[known].max(axis=0, initial=0)
        is_counted = (sums.spreads > 0) & (sums.spreads >= least_spread)
        is_known = np.zeros(is_counted.shape, bool)
        is_known[known] = is_counted[known]
        self._correlation = sums.correlation(is_known)

        deviation = _deviation_of_sum(sums.deviations, sums.variances, self._correlation)
        scale = np.where(is_counted, deviation / _EXPECTED_RATIO, np.nan)
        # A total's mean must stay the sum of its parts' means.
        method = replace(longest.method, follow_level=False)
        self.past = PastErrors(sums.errors / scale, scale, longest.arrived, method)

    def deviation(self, calibration: Calibration) -> Floats:
        """The total's standard deviation (slots,), given the `calibration` on the summed errors.

        The parts whose errors were not summed add their own deviations, at the assumed correlation.
        """
        deviations, variances, other_deviations, other_variances = np.zeros((4, self._slots))
        for part, is_summed in zip(self._parts, self._is_summed, strict=True):
            if is_summed:
                usual = part.usual_deviation
                deviations[part.positions] += usual
                variances[part.positions] += usual**2
            else:
                other_deviations[part.positions] += part.deviation
                other_variances[part.positions] += part.deviation**2
        of_summed = _deviation_of_sum(deviations, variances, self._correlation) / _EXPECTED_RATIO
        of_summed *= calibration.usual * calibration.recent
        return _deviation_of_sum(
            of_summed + other_deviations, of_summed**2 + other_variances, ASSUMED_CORRELATION
        )

    def level_share(self) -> Floats:
        """The share (slots,) of the total's variance that its parts' doubts about levels add."""
        deviations, variances = np.zeros((2, 2, self._slots))
        for part in self._parts:
            with_and_without = [part.deviation, part.deviation * np.sqrt(1 - part.level_share)]
            deviations[:, part.positions] += with_and_without
            variances[:, part.positions] += np.square(with_and_without)
        whole, rest = _deviation_of_sum(deviations, variances, self._correlation) ** 2
        # Among parts whose errors cancel, a wider part can make the sum narrower.
        return np.divide(whole - rest, whole, out=np.zeros(self._slots), where=whole > rest)


class _Sums:
    """Sums over the parts that have an error in each interval. Each array is (origins, slots).

    Attributes
    ----------
    errors : of their errors, in MW.
    deviations, variances : of their usual standard deviations then, and of the squares of those.
    spreads : of their mean standard deviations today, which say how much of the total they are.
    """

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.errors, self.deviations, self.variances, self.spreads = np.zeros((4, *shape))
        self._clipped, self._clipped_squares = np.zeros((2, *shape))

    def add(self, part: DayForecast, past: PastErrors, spread: float) -> None:
        """Add one part's errors, at the slots for which it is forecast today."""
        is_forecast = np.zeros(self.errors.shape[1], bool)
        is_forecast[part.positions] = True
        found = np.isfinite(past.errors) & is_forecast
        scale = np.where(found, past.scale, 0)
        errors, deviation = np.where(found, past.errors, 0) * scale, scale * part.usual
        limit = LARGEST_ERROR * deviation
        clipped = np.minimum(np.maximum(errors, -limit), limit)
        rows = slice(len(self.errors) - len(errors), None)
        self.errors[rows] += errors
        self.deviations[rows] += deviation
        self.variances[rows] += deviation**2
        self.spreads[rows] += found * spread
        self._clipped[rows] += clipped
        self._clipped_squares[rows] += clipped**2

    def correlation(self, is_used: Flags) -> float:
        """The one correlation between any two parts that explains the size of their errors' sums.

        It is a moment estimate from the intervals that are used (origins, slots). The square of a
        sum, less the sum of the squares, is the sum of the products of all pairs of errors. That is
        compared with what it would be at a correlation of 1.
        """
        sums, squares = self._clipped[is_used], self._clipped_squares[is_used]
        # Dividing by this gives all intervals the same weight, whatever the size of their errors.
        norm = self.deviations[is_used] ** 2
        expected_squares = self.variances[is_used] / norm
        products_if_one = (1 - expected_squares).sum()
        if not squares.any() or products_if_one < 1e-9 * len(sums):  # as with a single part
            return ASSUMED_CORRELATION
        variance_ratio = (squares / norm).sum() / expected_squares.sum()
        products = ((sums**2 - squares) / norm).sum()
        estimate = np.clip(products / variance_ratio / products_if_one, -1, 1)
        # With very few days of errors, the assumed correlation makes up for the missing ones.
        assumed_share = max(1 - is_used.any(axis=1).sum() / PRIOR_DAYS, 0)
        return float(estimate + assumed_share * (ASSUMED_CORRELATION - estimate))


def _deviation_of_sum(deviations: Floats, variances: Floats, correlation: float) -> Floats:
    """The standard deviation of a sum, from the sums of its parts' deviations and variances."""
    variance = (1 - correlation) * variances + correlation * deviations**2
    return np.sqrt(np.maximum(variance, _LEAST_VARIANCE_SHARE * variances))
