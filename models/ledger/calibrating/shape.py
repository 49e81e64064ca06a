"""The shape of the error distribution at each slot, from standardised past errors.

One slot has too few errors for good quantiles. So its quantiles are a weighted mean of the
empirical ones of all slots together and of its own errors. Its own count only
as far as they differ from the rest by more than chance. Levels that too few errors lie beyond
follow the tails of a Student-t distribution.
"""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Self

import numpy as np
from scipy.special import stdtrit

from ridgecast.arrays import Floats, Ints
from ridgecast.models.robust import DEGREES_OF_FREEDOM, LARGEST_ERROR

# A quantile rests on the errors alone when at least this many days' worth lie beyond it.
_DAYS_BEYOND = 2.0
# With fewer days of errors than this, the whole shape is that of the Student-t.
_LEAST_DAYS = 10
# The levels at which a slot's errors are tested against the common quantiles.
_TESTED_LEVELS = np.array([0.05, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.95])
# A slot's own errors get weight once its misfit in that test is above this. Chance gives about 1.
_CHANCE_MISFIT = 1.5
# A common bias counts once it is this many standard errors. The model itself learns a smaller one.
_SIGNIFICANT_BIAS = 4.0


@dataclass(frozen=True)
class Shape:
    """The distribution of a standardised error at each slot.

    Attributes
    ----------
    days : how many days of errors it rests on.
    means : (slots,) its mean.
    common : the errors of all slots together, in ascending order.
    shift : (slots,) what is added to the empirical quantiles to remove a bias that may be chance.
    ordered : (days, slots) each slot's errors in ascending order, with the missing ones last.
    own_weight : (slots,) the weight of each slot's own quantiles. The common ones have the rest.
        This and `ordered` are None if all slots have one shape.
    """

    days: int
    means: Floats
    common: Floats
    shift: Floats
    ordered: Floats | None = None
    own_weight: Floats | None = None

    @classmethod
    def pooled(cls, errors: Floats) -> Self:
        """One shape with a mean of zero for all slots, from errors (days, slots)."""
        slots, common = errors.shape[1], np.sort(errors[~np.isnan(errors)])
        bias = _clipped(common).sum() / max(len(common), 1)
        return cls(len(errors), np.zeros(slots), common, np.full(slots, -bias))

    @classmethod
    def by_slot(cls, errors: Floats) -> Self:
        """A shape and a mean for each slot, from errors (days, slots) with some on every day."""
        pooled, found = cls.pooled(errors), ~np.isnan(errors)
        days = len(errors)
        if days < _LEAST_DAYS:
            return pooled
        counts = found.sum(axis=0)
        misfit = np.maximum(_misfit(errors, counts, pooled.common), _CHANCE_MISFIT)
        own_weight = (counts >= _LEAST_DAYS) * (1 - (_CHANCE_MISFIT / misfit) ** 2)

        # The mixed quantiles are off centre by `bias`. Only a share of that is expected to last.
        clipped = _clipped(np.where(found, errors, 0))
        slot_means, common_mean = clipped.sum(axis=0) / np.maximum(counts, 1), -pooled.shift[:1]
        bias = _mixed(own_weight, slot_means[:, None], common_mean)[:, 0]
        daily_means = clipped.sum(axis=1) / found.sum(axis=1)
        lasting = own_weight + (1 - own_weight) * _share_beyond_chance(daily_means)
        means = lasting * bias
        return cls(days, means, pooled.common, means - bias, np.sort(errors, axis=0), own_weight)

    def centred(self) -> Self:
        """This shape with every slot's mean moved to zero."""
        return replace(self, means=np.zeros_like(self.means), shift=self.shift - self.means)

    @property
    def least_level(self) -> float:
        """Below this level, and above one minus it, quantiles assume Student-t tails."""
        return min(_DAYS_BEYOND / max(self.days, 1), 0.5)

    def quantiles(self, levels: Floats) -> Floats:
        """The quantiles (slots, levels). They never fall as the level rises."""
        if self.days < _LEAST_DAYS:
            return np.tile(_student_t(levels), (len(self.means), 1))
        inner = levels.clip(self.least_level, 1 - self.least_level)
        empirical = _common_quantiles(self.common, inner)
        if self.ordered is not None and self.own_weight is not None:
            empirical = _mixed(self.own_weight, _slot_quantiles(self.ordered, inner), empirical)
        return empirical + self.shift[:, None] + (_student_t(levels) - _student_t(inner))


def _clipped(errors: Floats) -> Floats:
    return errors.clip(-LARGEST_ERROR, LARGEST_ERROR)


def _misfit(errors: Floats, counts: Ints, common: Floats) -> Floats:
    """How badly the `common` quantiles fit each slot's errors: (slots,).

    The number of errors below a quantile is binomial if it fits. The misfit is the mean of that
    number's squared z-score over the tested levels. `counts` (slots,) are the numbers of errors.
    """
    is_below = errors < _common_quantiles(common, _TESTED_LEVELS)[:, None, None]
    below = np.ones(len(errors)) @ is_below.astype(float)  # a fast sum over the days
    levels = _TESTED_LEVELS[:, None]
    expected = levels * np.maximum(counts, 1)
    return ((below - expected) ** 2 / (expected * (1 - levels))).sum(axis=0) / len(levels)


def _share_beyond_chance(daily_means: Floats) -> float:
    """The James-Stein factor for the mean of some days' errors: 0 unless it is significant."""
    days = len(daily_means)
    mean = daily_means.sum() / days
    squared_standard_error = ((daily_means - mean) ** 2).sum() / days**2
    threshold = _SIGNIFICANT_BIAS**2 * squared_standard_error + 1e-12
    return float(1 - threshold / max(mean**2, threshold))


def _mixed(own_weight: Floats, by_slot: Floats, common: Floats) -> Floats:
    """The weighted mean (slots, levels) of values `by_slot` (slots, levels) and `common` ones."""
    return common + own_weight[:, None] * (by_slot - common)


def _common_quantiles(ordered: Floats, levels: Floats) -> Floats:
    """The quantiles (levels,) of sorted errors. The k-th of n has the level (k - ½) / n."""
    return np.interp(levels * len(ordered) - 0.5, np.arange(float(len(ordered))), ordered)


def _slot_quantiles(ordered: Floats, levels: Floats) -> Floats:
    """The quantiles (slots, levels) of each slot's sorted errors, and 0 for a slot without any.

    The k-th of n errors has the level k / (n + 1), the chance that a new one falls below it.
    """
    counts = (~np.isnan(ordered)).sum(axis=0)[:, None]
    last, slots = np.maximum(counts - 1, 0), np.arange(len(counts))[:, None]
    ranks = np.minimum(np.maximum(levels * (counts + 1) - 1, 0), last)
    below = ranks.astype(int)
    low, high = ordered[below, slots], ordered[np.minimum(below + 1, last), slots]
    return np.where(counts, low + (ranks - below) * (high - low), 0)


def _student_t(levels: Floats) -> Floats:
    """The quantiles (levels,) of the assumed Student-t distribution, scaled to a variance of 1."""
    return _cached_student_t(np.asarray(levels, float).tobytes())


@lru_cache(maxsize=64)
def _cached_student_t(levels: bytes) -> Floats:
    """SciPy is slow to find these, and the same few sets of levels come again and again."""
    df = DEGREES_OF_FREEDOM
    return stdtrit(df, np.frombuffer(levels)) * np.sqrt((df - 2) / df)
