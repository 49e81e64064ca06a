"""Fits from earlier origins, tried on the months that followed them in the weather that came."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ridgecast.arrays import Floats, Ints
from ridgecast.errors import ShortHistoryError
from ridgecast.features.time.spans import RECENT_DAYS
from ridgecast.models.outlook.draws import MOST_MONTHS
from ridgecast.models.outlook.past import Past
from ridgecast.models.outlook.regression import Fit, choose_variables, fit_before
from ridgecast.models.outlook.seasons import first_day_of, month_of

# The earlier fits are made at the start of every fourth month.
_MONTHS_BETWEEN_TRIALS = 4
# An earlier fit is tried only if the mean load then was within this factor of the present one.
_LARGEST_RATIO = 2


class Trial(NamedTuple):
    """The errors of a fit from the start of `first_month`, as shares of the load's size then.

    Attributes
    ----------
    leads : (months,) how long after that lies each month with enough days to judge.
    means : (months,) their mean errors.
    days, spreads : (days,) all days, and the mean distance of their errors from their month's mean.
    """

    first_month: int
    leads: Ints
    means: Floats
    days: Ints
    spreads: Floats


class Fits:
    """The fits of one series. Each is made once, however many origins it serves."""

    def __init__(self, past: Past) -> None:
        self.past = past
        self._made: dict[tuple[tuple[str, ...], int], Fit] = {}

    def before(self, day: int, variables: tuple[str, ...] | None = None) -> Fit:
        """The fit to the days before `day`, by default with the `choose_variables` of that day."""
        if variables is None:
            variables = choose_variables(self.past, day)
        if (variables, day) not in self._made:
            self._made[variables, day] = fit_before(self.past, variables, day)
        return self._made[variables, day]

    def trials_before(self, fit: Fit, count: int) -> list[Trial]:
        """Up to `count` trials of the same model, as far as the day of a `fit` knew them."""
        newest = (month_of(fit.day) - 1) // _MONTHS_BETWEEN_TRIALS * _MONTHS_BETWEEN_TRIALS
        past, trials = self.past, []
        for month in newest - _MONTHS_BETWEEN_TRIALS * np.arange(count):
            start, stop = first_day_of(month), min(first_day_of(month + MOST_MONTHS), fit.day)
            if not len(days := past.days_to_learn_from(fit.variables, start, stop)):
                continue
            with suppress(ShortHistoryError):
                earlier = self.before(start, fit.variables)
                # A fit from when the site was idle, or of another size, says nothing of this one.
                if not fit.size / _LARGEST_RATIO < earlier.size < fit.size * _LARGEST_RATIO:
                    continue
                errors = past.load[days - past.grid.first_day] - earlier.given_readings(past, days)
                months, means, spreads = by_month(errors / earlier.size, days)
                if len(months):
                    trials.append(Trial(int(month), months - month, means, days, spreads))
        return trials


def by_month(errors: Floats, days: Ints) -> tuple[Ints, Floats, Floats]:
    """Split some errors (days, slots) into their monthly means and the rest.

    Returns the months that have enough days, their means, and each day's mean absolute rest.
    """
    months, places, counts = np.unique(month_of(days), return_inverse=True, return_counts=True)
    means = np.bincount(places, np.nanmean(errors, axis=1)) / counts
    spreads = np.nanmean(np.abs(errors - means[places, None]), axis=1)
    return months[counts >= RECENT_DAYS], means[counts >= RECENT_DAYS], spreads
