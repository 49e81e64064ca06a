"""Predictive distributions from a model's own recent out-of-sample errors."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import stdtrit

from ridgecast.arrays import Floats
from ridgecast.features.time.smoothing import neighbour_weights

MEMORY_DAYS = 196  # seven refits: enough days for a 98% interval, and still of this season's kind
TAIL_DEGREES_OF_FREEDOM = 5  # load errors have heavier tails than a normal
# Neighbouring hours share their errors; the few recent ones must be shared more widely.
_POOLING_HOURS = 1.0
_RECENT_POOLING_HOURS = 3.0
# With few errors the model's own scale counts as this many days, and as too small by this much.
_PRIOR_DAYS = 3.0
_PRIOR_SQUARE = 1.7
# Hard spells last about a week. The usual size of errors counts as this many of the recent days.
_HALF_LIFE_DAYS = 6.0
_USUAL_DAYS = 5.0
_LARGEST_SQUARE = 25.0  # one freak day should not widen the intervals for half a year
# That limit is itself moved by an absurd error. So errors are first cut to this many times the
# usual day's worst, which is at least two of the model's standard deviations.
_LARGEST_ERROR = 6.0
_USUAL_WORST_ERROR = 2.0
_EXACT = 0.05  # in the model's standard deviations; rounding alone reaches 0.001
# A quantile rests on the errors alone when at least this many days' worth lie beyond it.
_DAYS_BEYOND = 2.0


@dataclass(frozen=True)
class Calibration:
    """The distribution of (load - mean) / the model's scale, at one origin.

    Attributes
    ----------
    usual : (slots,) its standard deviation over the last half year.
    recent : (slots,) the factor by which the last weeks' errors change that.
    errors : (days, slots) past errors divided by both, NaN where there is none.
    """

    usual: Floats
    recent: Floats
    errors: Floats

    @property
    def least_level(self) -> float:
        """Below this level, and above one minus it, quantiles assume Student-t tails."""
        return min(_DAYS_BEYOND / max(len(self.errors), 1), 0.5)

    def quantiles(self, levels: Floats) -> Floats:
        """Quantiles in standard deviations. They never fall as the level rises."""
        least = self.least_level
        if least > 0.2:
            return _student_t(levels)
        ordered = np.sort(self.errors, axis=None)
        ordered = ordered[: np.searchsorted(ordered, np.nan)]
        # The mean is the model's, which has learnt from the same errors already.
        ordered = ordered - ordered.clip(-(_LARGEST_SQUARE**0.5), _LARGEST_SQUARE**0.5).mean()
        inside = np.clip(levels, least, 1 - least)
        positions = (np.arange(len(ordered)) + 0.5) / len(ordered)
        return np.interp(inside, positions, ordered) + _student_t(levels) - _student_t(inside)


def calibrate(errors: Floats, wait: int, per_hour: int, follow_recent: bool) -> Calibration:
    """Calibrate on errors (days, slots) in the model's scale, the last `wait` days old."""
    errors = _telling(errors)
    found = ~np.isnan(errors)
    squares = np.where(found, errors, 0) ** 2
    pooling = neighbour_weights(errors.shape[1], _POOLING_HOURS * per_hour)

    def slot_variance(values: Floats) -> Floats:
        total = pooling @ values.sum(axis=0) + _PRIOR_DAYS * _PRIOR_SQUARE
        return total / (pooling @ found.sum(axis=0) + _PRIOR_DAYS)

    squares = np.minimum(squares, _LARGEST_SQUARE * slot_variance(squares))
    recent = np.ones((len(errors) + wait, errors.shape[1]))
    if follow_recent:
        weights = _recency_weights(len(errors), wait)
        nearby = neighbour_weights(errors.shape[1], _RECENT_POOLING_HOURS * per_hour).T
        sizes = weights @ (squares / slot_variance(squares) @ nearby)
        recent = (sizes + _USUAL_DAYS) / (weights @ (found @ nearby) + _USUAL_DAYS)
    then = recent[: len(errors)]
    usual = slot_variance(squares / then)
    standard = errors / np.sqrt(then * usual)
    standard = standard[found.any(axis=1)]
    # A few quiet weeks are no reason to be much surer than the model itself.
    least = _PRIOR_SQUARE * (1 - len(standard) / MEMORY_DAYS)
    usual = np.maximum(usual, least / recent[-1])
    return Calibration(np.sqrt(usual), np.sqrt(recent[-1]), standard)


def _telling(errors: Floats) -> Floats:
    """The errors that say something of the next ones, with the absurd ones cut down."""
    sizes = np.fmax.reduce(np.abs(errors), axis=1)
    # A flat load is hit exactly, which says nothing of the time after it began to move.
    errors = np.where(np.logical_or.accumulate(sizes > _EXACT)[:, None], errors, np.nan)
    sizes = sizes[sizes > _EXACT]
    limit = _LARGEST_ERROR * max(np.median(sizes) if len(sizes) else 0, _USUAL_WORST_ERROR)
    return errors.clip(-limit, limit)


@lru_cache(maxsize=32)
def _recency_weights(days: int, wait: int) -> Floats:
    """For each origin up to `wait` days after the last error, the weight of each known error."""
    ages = np.arange(days + wait)[:, None] - wait - np.arange(days)
    return np.where(ages >= 0, 0.5 ** (np.abs(ages) / _HALF_LIFE_DAYS), 0)


def _student_t(levels: Floats) -> Floats:
    df = TAIL_DEGREES_OF_FREEDOM
    return stdtrit(df, levels) * np.sqrt((df - 2) / df)
