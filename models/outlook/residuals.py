"""What the outlook's model gets wrong from hour to hour and week to week, given the weather.

A path repeats a run of the fit's own residuals from the same season and weekday. They are enlarged
by as much as earlier fits did worse on new days than this one does on its own.
"""

from collections.abc import Sequence

import numpy as np

from ridgecast.arrays import Floats, Ints
from ridgecast.features.time.spans import LEAST_DAYS
from ridgecast.models.outlook.draws import Draws
from ridgecast.models.outlook.past import Past
from ridgecast.models.outlook.regression import Fit
from ridgecast.models.outlook.seasons import YEAR, first_usable
from ridgecast.models.outlook.trials import Trial, by_month

# An error's size is in proportion to the load's, plus this share of the mean load.
_BASE_SHARE = 0.25
# Before any trial, errors out of sample are taken to be 1 + p / n times the residuals of a fit to n
# days. This is p, roughly the effective number of its coefficients.
_FITTED_TERMS = 120
# That guess counts as this many days of errors out of sample.
_GUESS_DAYS = 60
_KINDS_OF_DAY = 3


class Residuals:
    """The residuals of a `fit`, prepared for some consecutive `target_days` of its `past`.

    Attributes
    ----------
    daily_deviation, monthly_deviation : the standard deviation of the mean error that it gives a
        day and a month, as a share of the load.
    """

    def __init__(self, past: Past, fit: Fit, trials: Sequence[Trial], target_days: Ints) -> None:
        has_load = ~np.isnan(fit.residuals).all(axis=1)
        self._days, residuals = fit.days[has_load], fit.residuals[has_load]
        self._base, self._first_target = _BASE_SHARE * (fit.size or 1), int(target_days[0])
        shares = residuals / (fit.size or 1)
        _, monthly_means, spreads = by_month(shares, self._days)
        inflation = _inflation(spreads, self._days, trials)
        self.monthly_deviation = inflation * float(
            np.sqrt(monthly_means @ monthly_means / max(len(monthly_means), 1))
        )
        self.daily_deviation = inflation * float(np.sqrt(np.mean(np.nanmean(shares, axis=1) ** 2)))

        # Holidays are harder than other days, so a residual is rescaled to the kind of its new day.
        relative = residuals / (np.abs(fit.fitted[has_load]) + self._base)
        kinds, squares = _kinds(past, self._days), np.nanmean(relative**2, axis=1)
        sums = np.bincount(kinds, squares, _KINDS_OF_DAY) + LEAST_DAYS * squares.mean()
        counts = np.bincount(kinds, minlength=_KINDS_OF_DAY) + LEAST_DAYS
        deviations = np.sqrt(sums / counts).clip(np.finfo(np.float32).tiny)
        self._scores = np.nan_to_num(relative / deviations[kinds, None]).astype(np.float32)
        self._deviations = (inflation * deviations[_kinds(past, target_days)]).astype(np.float32)
        self._daily_scores = np.zeros(self._days[-1] - self._days[0] + 1, np.float32)
        self._daily_scores[self._days - self._days[0]] = self._scores.mean(axis=1)

    def around(
        self, means: np.ndarray, days: Ints, draws: Draws, last_known: int, memory: Floats
    ) -> np.ndarray:
        """The errors (paths, days, slots) for some `means` of that shape, in single precision.

        The error of the day `last_known` is already in the means, with the weights `memory`
        (days,). So each path loses as much of the error that its own run had on that day.
        """
        places = first_usable(days, draws.error_lags, self._days)
        rows = self._days[places] - (days - last_known) - self._days[0]
        errors = self._scores[places]
        errors -= (memory.astype(np.float32) * self._daily_scores.take(rows, mode="clip"))[
            ..., None
        ]
        # There are only a few dozen runs, whose mean would be noise in the outlook's.
        if draws.count > draws.error_lags.shape[1]:
            errors -= errors.mean(axis=0)
        errors *= self._deviations[days - self._first_target, None]
        errors *= np.abs(means) + np.float32(self._base)
        return errors


def _kinds(past: Past, days: Ints) -> Ints:
    """(days,) 0 for a working day, 1 for a weekend day, and 2 for a holiday or a day of leave."""
    calendar = past.gridded.calendar
    kinds = np.where(calendar.holiday | calendar.on_leave, 2, calendar.weekend)
    return kinds[days - past.grid.first_day]


def _inflation(spreads: Floats, days: Ints, trials: Sequence[Trial]) -> float:
    """How many times as large as the residuals' `spreads` (days,) the errors on new days are.

    Both are taken around their monthly means, as the wandering of the level is a part of its own.
    """
    in_sample = _GUESS_DAYS * spreads.mean()
    out_of_sample = in_sample * (1 + _FITTED_TERMS / len(days))
    for trial in trials:
        early = trial.days[trial.days < trial.days[0] + YEAR / 2]
        _, ours, theirs = np.intersect1d(days, early, return_indices=True)
        in_sample += spreads[ours].sum()
        out_of_sample += trial.spreads[theirs].sum()
    return max(out_of_sample / in_sample, 1.0) if in_sample else 1.0
