"""Finding past spells of tiny errors, which would make the intervals far too narrow.

A pump that stands idle all winter is forecast almost exactly. Once it runs again, those errors say
nothing about the next ones, and the calibration leaves them out.
"""

import numpy as np

from ridgecast.arrays import Flags, Floats
from ridgecast.features.time.smoothing import neighbour_weights, trailing_mean

# A spell is a run of this many days with errors.
_SPELL_DAYS = 14
# It is quiet at a slot if the mean absolute error is below this many of the model's standard
# deviations. A sound model has about 0.8.
_QUIET = 0.25
# Absolute errors are averaged over the slots within about this many hours.
_POOLING_HOURS = 1.0
# Whether a spell has ended is judged by the errors of this many last days.
_LATEST_DAYS = 3
# It has ended if those are this many times as large as its own.
_ENDED_RATIO = 4.0
# This many days after a spell are left out too, as their lags are still those of an idle load.
_RESTART_DAYS = 7


def in_ended_quiet_spells(errors: Floats, per_hour: int) -> Flags:
    """Which errors (days, slots) lie in or just after an ended quiet spell of their slot."""
    is_inside = np.zeros(errors.shape, bool)
    found = ~np.isnan(errors)
    days = np.flatnonzero(found.any(axis=1))
    if len(days) <= _SPELL_DAYS:
        return is_inside
    pooling = neighbour_weights(errors.shape[1], _POOLING_HOURS * per_hour).T
    sums, counts = np.where(found, np.abs(errors), 0) @ pooling, found.astype(float) @ pooling
    sizes = (sums / np.maximum(counts, 1e-9))[days]
    # Row i is the mean size in the spell that begins on day i.
    spells = trailing_mean(sizes, _SPELL_DAYS)[_SPELL_DAYS - 1 :]
    if spells.min() < _QUIET:
        latest = sizes[-_LATEST_DAYS:].mean(axis=0)
        begins = (spells < _QUIET) & (_ENDED_RATIO * spells < latest)
        begins_by_day = np.pad(begins, ((0, _SPELL_DAYS - 1), (0, 0))).astype(float)
        is_inside[days] = trailing_mean(begins_by_day, _SPELL_DAYS + _RESTART_DAYS) > 0
    return is_inside
