"""Sample paths of the load, whose intervals depend on each other as the past errors did.

The paths come from a Gaussian copula. Correlated standard normal numbers, called *scores*, are
drawn for a day's intervals, and each is turned into load by its interval's quantile function.

To draw the scores, the normal scores of each past origin's errors are multiplied by one random
number, and summed over the origins. All series and all days ahead share these numbers. So their
paths move together as their errors did, and no matrix of series by series is needed. Since there
may be few past errors, a draw with an assumed correlation, the *prior*, is added.

After a surprise or at a new level, some of the variance is a doubt about the level, of which the
past errors say nothing. That share of the scores comes from one number for the whole day.
"""

from functools import lru_cache
from hashlib import sha256

import numpy as np
from scipy.special import ndtr, ndtri

from ridgecast.arrays import Floats
from ridgecast.errors import InputError
from ridgecast.models.forecasts.day_forecast import PredictedDay
from ridgecast.models.ledger.calibrating.calibration import MEMORY_DAYS, Calibration

# The number of paths behind a daily summary. It gives a probability to within a point or two.
SUMMARY_PATHS = 2000
# The prior counts as this many days of errors.
PRIOR_DAYS = 5
# In the prior, the correlation within a day falls by a factor of e over this many hours.
_PRIOR_CORRELATION_HOURS = 6.0
# The prior's correlation between two series, or two days ahead, at the same time of day. It lies
# halfway between independence and moving as one.
ASSUMED_CORRELATION = 0.5
# The evenly spaced scores at which each quantile function is tabulated.
_SCORES = np.linspace(-5, 5, 401)


def require_count(count: int) -> None:
    if not isinstance(count, int | np.integer) or count < 1:
        raise InputError(f"cannot draw {count!r} paths. Ask for a whole number, one or more.")


class Draws:
    """The random numbers of `count` paths. With one seed, any series' paths belong together."""

    def __init__(self, count: int, seed: int) -> None:
        require_count(count)
        generator = np.random.default_rng(seed)
        self.count, self._seed = count, int(generator.integers(2**63))
        # Each path has a number for each past origin, which is known by its age in days.
        self._by_age = generator.standard_normal((count, MEMORY_DAYS + 1))

    def paths(self, day: PredictedDay) -> Floats:
        """Sample paths (paths, intervals). A total's are the sum of its parts', draw by draw."""
        paths = np.zeros((self.count, len(day.starts)))
        for summand in day.summands:
            paths[:, np.searchsorted(day.starts, summand.starts)] += self._series_paths(summand)
        return paths

    def _series_paths(self, day: PredictedDay) -> Floats:
        """The paths (paths, intervals) of a single series."""
        if not len(day.starts):
            return np.empty((self.count, 0))
        calibration = day.calibration()
        past = _past_scores(day, calibration)
        for_prior = _mixed(self._normals(day, "common"), self._normals(day, f"of {day.series}"))
        scores = self._by_age[:, calibration.ages] @ past
        scores += for_prior @ np.linalg.cholesky(_prior_covariance(day)).T
        scores /= np.sqrt((past**2).sum(axis=0) + PRIOR_DAYS)
        scores = _with_level_doubt(day, scores.T, self._seed)
        table = _bounded_with_same_mean(_quantile_table(day, calibration), day.bounds)
        return _in_states(day, _load_at(table, scores), scores).T

    def _normals(self, day: PredictedDay, stream: str) -> Floats:
        """Standard normal numbers (paths, intervals) for the prior, from a named `stream`.

        They are independent within a day, and correlated between days. Intervals are drawn back
        from the end of the day, so that they match those of a day which has partly passed.
        """
        shape = len(day.starts), self.count
        return _stream_normals(self._seed, stream, day.target_day - day.day, shape)[::-1].T


def summary_paths(day: PredictedDay) -> Floats:
    """Paths (paths, intervals) of one day alone, from which its peak and energy are summarised.

    Each interval has the quantiles of the forecast table, also for a total. The seed is the day of
    the origin, so a backtest and a live forecast draw the same paths.
    """
    calibration = day.calibration()
    past = _past_scores(day, calibration)
    factor = np.linalg.cholesky(past.T @ past + _prior_covariance(day))
    factor /= np.linalg.norm(factor, axis=1, keepdims=True)  # for scores with a variance of 1
    scores = factor @ _summary_normals(abs(day.day), len(factor)).T
    scores = _with_level_doubt(day, scores, abs(day.day))
    load = _load_at(_quantile_table(day, calibration), scores).clip(*day.bounds)
    return _in_states(day, load, scores).T


def _with_level_doubt(day: PredictedDay, scores: Floats, seed: int) -> Floats:
    """The `scores` (intervals, paths), with the day's `level_share` of their variance in common.

    They stay standard normal, so each interval keeps its distribution. The levels of two series, or
    of two days ahead, have the assumed correlation.
    """
    if not np.any(day.level_share):
        return scores
    days_ahead, shape = day.target_day - day.day, (1, scores.shape[1])
    common = _stream_normals(seed, "common level", days_ahead, shape)
    own = _stream_normals(seed, f"level of {day.series}", days_ahead, shape)
    share = np.reshape(day.level_share, (-1, 1))
    return np.sqrt(1 - share) * scores + np.sqrt(share) * _mixed(common, own)


@lru_cache(maxsize=8)
def _stream_normals(seed: int, stream: str, days_ahead: int, shape: tuple[int, int]) -> Floats:
    """The numbers of `Draws._normals`, which all the origins of a backtest ask for in turn."""
    key = stream_key(stream)
    all_days = np.random.default_rng([seed, key, 0]).standard_normal(shape)
    this_day = np.random.default_rng([seed, key, 1 + days_ahead]).standard_normal(shape)
    return _mixed(all_days, this_day)


def stream_key(name: str) -> int:
    """A seed for the random numbers of a name, which is the same in every process."""
    return int.from_bytes(sha256(name.encode()).digest()[:16])


def _mixed(common: Floats, own: Floats) -> Floats:
    """Standard normal numbers that have the assumed correlation with all others from `common`."""
    return np.sqrt(ASSUMED_CORRELATION) * common + np.sqrt(1 - ASSUMED_CORRELATION) * own


def _in_states(day: PredictedDay, load: Floats, scores: Floats) -> Floats:
    """The `load` (intervals, paths), but that of the two states at those `scores` where they apply.

    A table would not do for these, as interpolating in it would give values between the states.
    """
    if day.states is None:
        return load
    in_states = day.states.quantiles(day.mean, ndtr(scores)).clip(*day.bounds)
    return np.where(day.states.applies[:, None], in_states, load)


@lru_cache(maxsize=4)
def _summary_normals(seed: int, intervals: int) -> Floats:
    """Independent standard normal numbers (paths, intervals). An origin's series all use them."""
    return np.random.default_rng(seed).standard_normal((SUMMARY_PATHS, intervals))


def _past_scores(day: PredictedDay, calibration: Calibration) -> Floats:
    """The normal score (past days, intervals) of each error's rank at its slot, or 0 if missing."""
    found = ~np.isnan(calibration.errors)
    ranks = np.argsort(np.argsort(calibration.errors, axis=0), axis=0) + 0.5
    levels = np.where(found, ranks / np.maximum(found.sum(axis=0), 1), 0.5)
    return ndtri(levels)[:, day.positions]


def _prior_covariance(day: PredictedDay) -> Floats:
    """The assumed correlation (intervals, intervals), times the days that it counts as."""
    hours = np.arange(len(day.positions)) * day.hours
    return PRIOR_DAYS * np.exp(-np.abs(hours[:, None] - hours) / _PRIOR_CORRELATION_HOURS)


def _quantile_table(day: PredictedDay, calibration: Calibration) -> Floats:
    """The load (intervals, scores) at each of `_SCORES`, before it is cut off at any bound."""
    shape = calibration.shape
    standardised = (shape.quantiles(ndtr(_SCORES)) - shape.means[:, None])[day.positions]
    return (day.mean + day.beyond_bounds)[:, None] + day.deviation[:, None] * standardised


def _bounded_with_same_mean(table: Floats, bounds: tuple[float, float]) -> Floats:
    """A quantile `table` (intervals, scores) within the bounds, with the means that it had.

    Clipping at a floor raises the mean. Over many idle sites or days, that would add up to far more
    than their spread. So the clipped values are shrunk towards the bound to restore the mean.
    """
    clipped = table.clip(*bounds)
    # For each score, the probability that a standard normal number is nearest to it.
    chances = np.diff(ndtr((_SCORES[1:] + _SCORES[:-1]) / 2), prepend=0, append=1)
    wanted_mean, clipped_mean = (table @ chances).clip(*bounds), clipped @ chances
    for bound, inwards in zip(bounds, (1, -1), strict=True):
        if np.isfinite(bound):
            has_moved = (inwards * (clipped_mean - wanted_mean) > 0) & (clipped_mean != bound)
            shrinkage = (wanted_mean - bound)[has_moved] / (clipped_mean - bound)[has_moved]
            clipped[has_moved] = bound + shrinkage[:, None] * (clipped[has_moved] - bound)
    return clipped.clip(*bounds)


def _load_at(table: Floats, scores: Floats) -> Floats:
    """The load (intervals, paths) at `scores` of that shape, interpolated in a quantile `table`.

    The table's scores are evenly spaced, so a score's place in it needs no search.
    """
    places = np.clip(scores, _SCORES[0], _SCORES[-1], order="C")
    places -= _SCORES[0]
    places *= (len(_SCORES) - 1) / (_SCORES[-1] - _SCORES[0])
    below = places.astype(np.intp)
    places -= below
    below += len(_SCORES) * np.arange(len(table))[:, None]  # as indices into the flattened table
    places *= np.diff(table, append=table[:, -1:]).take(below)
    return places + table.take(below)
