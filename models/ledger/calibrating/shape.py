"""The shape of the distribution at each time of day, from errors in standard deviations."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import stdtrit

from ridgecast.arrays import Floats, Ints
from ridgecast.features.time.smoothing import neighbour_weights

TAIL_DEGREES_OF_FREEDOM = 5  # load errors have heavier tails than a normal
# A quantile rests on the errors alone when at least this many days' worth lie beyond it.
_DAYS_BEYOND = 2.0
_LEAST_DAYS = 10  # with fewer, the whole shape is assumed
_LARGEST_IN_MEAN = 5.0
_POOLING_HOURS = 1.0
_NEARBY_SHARE = 0.25  # of what a slot is expected to be; the rest is common to all
# A slot's own shape counts once its errors fall below the common quantiles too often or too rarely.
# Their misfit is a mean of squared z-scores, which chance alone keeps near one.
_CHANCE = 1.5
_TESTED_LEVELS = np.array([0.05, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.95])
_BIAS_ERRORS = 4.0  # in standard errors; the model has learnt from a smaller bias already


@dataclass(frozen=True)
class Shape:
    """Quantiles and `means` by slot.

    The quantiles are the `common` ones of all slots, plus a `mixing` of the slots' own, whose
    `ordered` errors (days, slots) end with NaN. The `shift` takes off a bias that may be chance.
    """

    days: int
    means: Floats
    common: Floats
    shift: Floats
    ordered: Floats | None = None
    mixing: Floats | None = None

    @classmethod
    def pooled(cls, errors: Floats) -> Self:
        """One shape for all slots, around the model's mean."""
        zeros, common = np.zeros(errors.shape[1]), np.sort(errors[~np.isnan(errors)])
        shift = zeros - _mean(common) if len(common) else zeros
        return cls(len(errors), zeros, common, shift)

    @classmethod
    def by_slot(cls, errors: Floats, per_hour: int) -> Self:
        """Each slot's own shape and mean, as far as they differ from the rest beyond chance."""
        pooled, found = cls.pooled(errors), ~np.isnan(errors)
        if len(errors) < _LEAST_DAYS:
            return pooled
        counts, ordered = found.sum(axis=0), np.sort(errors, axis=0)
        nearby = neighbour_weights(len(counts), _POOLING_HOURS * per_hour)
        nearby = _NEARBY_SHARE * nearby * counts / len(errors)
        misfit = np.maximum(_misfit(errors, counts, pooled.common), _CHANCE)
        own = (counts >= _LEAST_DAYS) * (1 - (_CHANCE / misfit) ** 2)
        mixing = np.diag(own) + (1 - own[:, None]) * nearby

        clipped = np.where(found, errors, 0).clip(-_LARGEST_IN_MEAN, _LARGEST_IN_MEAN)
        by_slot = clipped.sum(axis=0) / np.maximum(counts, 1)
        bias = _mixed(mixing, by_slot[:, None], -pooled.shift[:1])[:, 0]
        kept = own + (1 - own) * _beyond_chance(clipped.sum(axis=1) / found.sum(axis=1))
        return cls(len(errors), kept * bias, pooled.common, (kept - 1) * bias, ordered, mixing)

    def centred(self) -> Self:
        """The same shapes, each moved to a mean of zero."""
        return replace(self, means=np.zeros_like(self.means), shift=self.shift - self.means)

    @property
    def least_level(self) -> float:
        """Below this level, and above one minus it, quantiles assume Student-t tails."""
        return min(_DAYS_BEYOND / max(self.days, 1), 0.5)

    def quantiles(self, levels: Floats) -> Floats:
        """By (slot, level). They never fall as the level rises."""
        if self.days < _LEAST_DAYS:
            return np.tile(_student_t(levels), (len(self.means), 1))
        inside = np.clip(levels, self.least_level, 1 - self.least_level)
        seen = _of_all(self.common, inside)
        if self.ordered is not None and self.mixing is not None:
            seen = _mixed(self.mixing, _of_columns(self.ordered, inside), seen)
        return seen + self.shift[:, None] + _student_t(levels) - _student_t(inside)


def _mean(errors: Floats) -> float:
    return float(errors.clip(-_LARGEST_IN_MEAN, _LARGEST_IN_MEAN).mean())


def _misfit(errors: Floats, counts: Ints, common: Floats) -> Floats:
    below = (errors < _of_all(common, _TESTED_LEVELS)[:, None, None]).sum(axis=1).T
    expected = np.maximum(counts, 1)[:, None] * _TESTED_LEVELS
    return ((below - expected) ** 2 / (expected * (1 - _TESTED_LEVELS))).mean(axis=1)


def _beyond_chance(daily_errors: Floats) -> float:
    """The share of their mean that is taken to last."""
    chance = _BIAS_ERRORS**2 * daily_errors.var() / len(daily_errors) + 1e-12
    return float(1 - chance / max(daily_errors.mean() ** 2, chance))


def _mixed(mixing: Floats, by_slot: Floats, common: Floats) -> Floats:
    return mixing @ by_slot + (1 - mixing.sum(axis=1, keepdims=True)) * common


def _of_all(ordered: Floats, levels: Floats) -> Floats:
    return _between(ordered[:, None], levels[None] * len(ordered) - 0.5, len(ordered))[0]


def _of_columns(ordered: Floats, levels: Floats) -> Floats:
    """By (slot, level), what a new error stays below by that chance; 0 for a slot without any."""
    counts = (~np.isnan(ordered)).sum(axis=0)[:, None]
    return np.where(counts, _between(ordered, levels * (counts + 1) - 1, np.maximum(counts, 1)), 0)


def _between(ordered: Floats, ranks: Floats, counts: np.ndarray | int) -> Floats:
    ranks, columns = np.minimum(np.maximum(ranks, 0), counts - 1), np.arange(len(ranks))[:, None]
    below = ranks.astype(int)
    low, high = ordered[below, columns], ordered[np.minimum(below + 1, counts - 1), columns]
    return low + (ranks - below) * (high - low)


def _student_t(levels: Floats) -> Floats:
    df = TAIL_DEGREES_OF_FREEDOM
    return stdtrit(df, levels) * np.sqrt((df - 2) / df)
