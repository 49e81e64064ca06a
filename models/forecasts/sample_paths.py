"""Sample paths, with the dependence that past errors show.

A draw weighs each past origin's errors by one random number, which all series and all days ahead
share. So paths move together as those errors did, and no matrix of series by series is needed.
"""

from hashlib import sha256

import numpy as np
from scipy.special import ndtr, ndtri

from ridgecast.arrays import Floats
from ridgecast.errors import InputError
from ridgecast.models.forecasts.day_forecast import PredictedDay
from ridgecast.models.ledger.calibrating.calibration import MEMORY_DAYS, Calibration

SUMMARY_PATHS = 2000  # gives a chance to within a point or two
# A smooth correlation counts as this many days beside the errors seen, which may be few.
_PRIOR_DAYS = 5
_PRIOR_CORRELATION_HOURS = 6.0
_PRIOR_BETWEEN_DAYS = ASSUMED_BETWEEN_SERIES = 0.5  # at one time of day
_LONGEST_DAY_HOURS = 26
_SCORES = np.linspace(-5, 5, 401)  # the normal scores at which quantiles are tabulated
_CHANCES = np.diff(ndtr((_SCORES[1:] + _SCORES[:-1]) / 2), prepend=0, append=1)


class Draws:
    """The random numbers of `count` paths. With one seed, any series' paths belong together."""

    def __init__(self, count: int, seed: int) -> None:
        if not isinstance(count, int | np.integer) or count < 1:
            raise InputError(f"cannot draw {count!r} paths. Ask for a whole number, one or more.")
        generator = np.random.default_rng(seed)
        self.count, self._seed = count, int(generator.integers(2**63))
        self._by_age = generator.standard_normal((count, MEMORY_DAYS + 1))

    def paths(self, day: PredictedDay) -> Floats:
        """Sample paths (paths, intervals). A total's are the sum of its parts', draw by draw."""
        paths = np.zeros((self.count, len(day.starts)))
        for summand in day.summands:
            paths[:, np.searchsorted(day.starts, summand.starts)] += self._own_paths(summand)
        return paths

    def _own_paths(self, day: PredictedDay) -> Floats:
        if not len(day.starts):
            return np.empty((self.count, 0))
        calibration = day.calibration()
        scores, prior = _past_scores(day, calibration), _prior(day)
        own = np.sqrt(1 - ASSUMED_BETWEEN_SERIES) * self._assumed(day, f"of {day.series}")
        own += np.sqrt(ASSUMED_BETWEEN_SERIES) * self._assumed(day, "common")
        normal = self._by_age[:, calibration.ages] @ scores + own @ np.linalg.cholesky(prior).T
        normal /= np.sqrt((scores**2).sum(axis=0) + _PRIOR_DAYS)
        return _at_scores(_around_the_mean(day, _tabulated(day, calibration)), normal)

    def _assumed(self, day: PredictedDay, stream: str) -> Floats:
        """Numbers for the smooth correlation, counted back from the end of the day."""
        key = int.from_bytes(sha256(stream.encode()).digest()[:16])
        shape = self.count, round(_LONGEST_DAY_HOURS / day.hours)
        all_days, this_day = (
            np.random.default_rng([self._seed, key, each]).standard_normal(shape)
            for each in (0, 1 + day.target_day - day.day)
        )
        mixed = (
            np.sqrt(_PRIOR_BETWEEN_DAYS) * all_days + np.sqrt(1 - _PRIOR_BETWEEN_DAYS) * this_day
        )
        return mixed[:, -len(day.starts) :]


def summary_paths(day: PredictedDay) -> Floats:
    """One day's paths with just its table's quantiles, the same in a backtest and live."""
    calibration = day.calibration()
    scores = _past_scores(day, calibration)
    factor = np.linalg.cholesky(scores.T @ scores + _prior(day))
    factor /= np.linalg.norm(factor, axis=1, keepdims=True)
    normal = np.random.default_rng(abs(day.day)).standard_normal((SUMMARY_PATHS, len(factor)))
    return _at_scores(_tabulated(day, calibration), normal @ factor.T).clip(*day.bounds)


def _past_scores(day: PredictedDay, calibration: Calibration) -> Floats:
    """By (past day, interval), the normal score of each error's rank, or 0."""
    found = ~np.isnan(calibration.errors)
    ranks = np.argsort(np.argsort(calibration.errors, axis=0), axis=0) + 0.5
    return ndtri(np.where(found, ranks / np.maximum(found.sum(axis=0), 1), 0.5))[:, day.positions]


def _prior(day: PredictedDay) -> Floats:
    hours = np.arange(len(day.positions)) * day.hours
    return _PRIOR_DAYS * np.exp(-np.abs(hours[:, None] - hours) / _PRIOR_CORRELATION_HOURS)


def _tabulated(day: PredictedDay, calibration: Calibration) -> Floats:
    """The load by (interval, score), before it is cut off."""
    shape = calibration.shape
    standard = (shape.quantiles(ndtr(_SCORES)) - shape.means[:, None])[day.positions]
    return (day.mean + day.beyond)[:, None] + day.deviation[:, None] * standard


def _around_the_mean(day: PredictedDay, load: Floats) -> Floats:
    """Cut off at the bounds, and drawn towards one until that no longer moves the mean.

    Otherwise the surplus of many idle sites, or days, would add up to far more than their spread.
    """
    cut = load.clip(*day.bounds)
    wanted, found = (load @ _CHANCES).clip(*day.bounds), cut @ _CHANCES
    for bound, side in zip(day.bounds, (1, -1), strict=True):
        if np.isfinite(bound):
            moved = (side * (found - wanted) > 0) & (found != bound)
            share = (wanted - bound)[moved] / (found - bound)[moved]
            cut[moved] = bound + share[:, None] * (cut[moved] - bound)
    return cut.clip(*day.bounds)


def _at_scores(tabulated: Floats, normal: Floats) -> Floats:
    pairs = zip(normal.T, tabulated, strict=True)
    return np.column_stack([np.interp(own, _SCORES, load) for own, load in pairs])
