"""Spells of tiny errors, as of a pump in winter, which say nothing once the load runs again."""

import numpy as np

from ridgecast.arrays import Flags, Floats
from ridgecast.features.time.smoothing import neighbour_weights, trailing_mean

_SPELL_DAYS = 14
_QUIET = 0.25  # in the model's standard deviations; a sound model's mean error is 0.8
_POOLING_HOURS = 1.0
# A spell is over when the last days' errors were this many times as large as its own.
_LATEST_DAYS, _LOUDER = 3, 4.0
_RESTART_DAYS = 7  # until the lags are those of a running load


def in_spells_that_are_over(errors: Floats, per_hour: int) -> Flags:
    """Which errors (days, slots) lie in such a spell at their time of day, or just after it."""
    over = np.zeros(errors.shape, bool)
    days = np.flatnonzero(~np.isnan(errors).all(axis=1))
    if len(days) <= _SPELL_DAYS:
        return over
    nearby = neighbour_weights(errors.shape[1], _POOLING_HOURS * per_hour).T
    found = ~np.isnan(errors[days])
    sizes = np.where(found, np.abs(errors[days]), 0) @ nearby / np.maximum(found @ nearby, 1e-9)
    spells = trailing_mean(sizes, _SPELL_DAYS)[_SPELL_DAYS - 1 :]
    if spells.min() < _QUIET:
        latest = sizes[-_LATEST_DAYS:].mean(axis=0)
        begins = (spells < _QUIET) & (_LOUDER * spells < latest)
        by_day = np.pad(begins, ((0, _SPELL_DAYS - 1), (0, 0))).astype(float)
        over[days] = trailing_mean(by_day, _SPELL_DAYS + _RESTART_DAYS) > 0
    return over
