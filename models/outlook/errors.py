"""What the outlook's model gets wrong even when it is given the weather.

There are two parts. From hour to hour and week to week, a path repeats a run of the fit's own
residuals from the same season. And its level wanders off from the present one. The sizes of both
come from earlier fits, which are tested on all the months that followed them.
"""

from collections.abc import Sequence
from itertools import product

import numpy as np

from ridgecast.arrays import Floats, Ints
from ridgecast.features.time.spans import LEAST_DAYS, RECENT_DAYS
from ridgecast.models.outlook.draws import MOST_MONTHS, PAST_MONTHS, Draws
from ridgecast.models.outlook.past import Past
from ridgecast.models.outlook.regression import Fit
from ridgecast.models.outlook.seasons import YEAR, first_usable, month_of

# A month's mean error is the sum of a noise of its own, a random walk and a steady drift. These are
# the prior medians of their standard deviations a month, as shares of that of the daily residuals.
_PRIOR_MEDIANS = (0.7, 0.35, 0.1)
# The prior standard deviation of their logarithms.
_PRIOR_SPREAD = 0.7
# The posterior is worked out at these multiples of that spread.
_GRID = np.linspace(-3, 3, 9)
# New errors exceed the residuals by about this many rows' share of the fit's rows.
_FITTED_TERMS = 120
# That guess counts as this many days of errors out of sample.
_GUESS_DAYS = 60


class Run:
    """The errors of one earlier fit on the days since, as shares of the load's size then.

    Attributes
    ----------
    days : (rows,) those days, and `errors` (rows, slots) the errors.
    months : the months with enough days to judge, and `means` their mean errors.
    """

    def __init__(self, past: Past, fit: Fit, stop_day: int) -> None:
        span = fit.day, min(stop_day, fit.day + round(MOST_MONTHS / 12 * YEAR))
        days = np.intersect1d(
            past.days_with_load(*span), past.days_with_weather(fit.variables, *span)
        )
        self.first_month, self.days = int(month_of(fit.day)), days
        self.errors = np.empty((0, past.grid.slots))
        if len(days):
            errors = past.load[days - past.grid.first_day] - fit.given_readings(past, days)
            self.errors = errors / (fit.size or 1)
        daily = np.nanmean(self.errors, axis=1)
        months, places, counts = np.unique(month_of(days), return_inverse=True, return_counts=True)
        means = np.bincount(places, daily, len(months)) / counts
        self.within_months = self.errors - means[places, None]
        self.months, self.means = months[counts >= RECENT_DAYS], means[counts >= RECENT_DAYS]


class Errors:
    """The errors to expect of a `fit`, judging by the `runs` of earlier ones.

    Attributes
    ----------
    tested_months : for how many months ahead the model has been tested out of sample.
    """

    def __init__(self, past: Past, fit: Fit, runs: Sequence[Run], target_days: Ints) -> None:
        self._series, self._fit_day = past.name, fit.day
        runs = [run for run in runs if len(run.months)]
        self.tested_months = max(
            (int(run.months[-1]) - run.first_month + 1 for run in runs), default=0
        )

        # Holidays are harder than other days, so a residual is rescaled to the kind of its new day.
        calendar, first_day = past.gridded.calendar, past.grid.first_day
        kinds = np.where(calendar.holiday | calendar.on_leave, 2, calendar.weekend)
        has_load = ~np.isnan(fit.residuals).all(axis=1)
        self._days, residuals = fit.days[has_load], fit.residuals[has_load]
        own_kinds, squares = kinds[self._days - first_day], np.nanmean(residuals**2, axis=1)
        sums = np.bincount(own_kinds, squares, 3) + LEAST_DAYS * squares.mean()
        sizes = np.sqrt(sums / (np.bincount(own_kinds, minlength=3) + LEAST_DAYS)).clip(1e-30)
        self._residuals = np.nan_to_num(residuals / sizes[own_kinds, None]).astype(np.float32)
        self._daily = np.zeros(self._days[-1] - self._days[0] + 1)
        self._daily[self._days - self._days[0]] = self._residuals.mean(axis=1)
        self._first_target = int(target_days[0])
        relative = residuals / (fit.size or 1)
        inflation = _inflation(relative, self._days, runs)
        self._sizes = (
            inflation * sizes[kinds[target_days[0] - first_day : target_days[-1] - first_day + 1]]
        )

        daily_spread = inflation * np.sqrt(np.mean(np.nanmean(relative, axis=1) ** 2))
        self._spreads, self._posterior = _wandering(runs, max(daily_spread, 1e-9))
        self._monthly_scores = _monthly_scores(runs, int(month_of(fit.day)))

    def residuals(self, days: Ints, draws: Draws, last_known: int, memory: Floats) -> np.ndarray:
        """(paths, days, slots) runs of residuals in MW, in single precision.

        The error of the day `last_known` is already in the mean, with the weights `memory` (days,).
        So each path loses as much of the error that its own run had on that day.
        """
        places = first_usable(days, draws.error_lags, self._days)
        rows = self._days[places] - (days - last_known) - self._days[0]
        known = (memory * self._daily.take(rows, mode="clip")).astype(np.float32)
        residuals = self._residuals[places] - known[:, :, None]
        # A few dozen runs do not average to zero, and would put their noise into the mean.
        shares = np.array([np.bincount(own, minlength=len(self._days)) for own in places.T])
        means = (
            shares.astype(np.float32) @ self._residuals / len(places) - known.mean(axis=0)[:, None]
        )
        if draws.count > draws.error_lags.shape[1]:
            residuals -= means
        residuals *= self._sizes[days - self._first_target, None].astype(np.float32)
        return residuals

    def levels(self, days: Ints, draws: Draws) -> Floats:
        """(paths, days) how far the level has moved, as a share of the load."""
        picks = np.searchsorted(np.cumsum(self._posterior), draws.ranks).clip(
            max=len(self._posterior) - 1
        )
        _, walk, drift = self._spreads[picks].T[:, :, None]
        shocks = draws.level_shocks(self._series, self._monthly_scores)
        at_months = walk * np.cumsum(shocks[:, 1:], axis=1)
        at_months += drift * shocks[:, :1] * np.arange(at_months.shape[1])
        month, share = np.divmod(np.maximum(days - self._fit_day, 0) / (YEAR / 12), 1)
        before, after = (at_months[:, month.astype(int) + each] for each in (0, 1))
        return (1 - share) * before + share * after


def _inflation(residuals: Floats, days: Ints, runs: Sequence[Run]) -> float:
    """How many times as large as the `residuals` (days, slots) the errors on new days are.

    Both are taken around their monthly means, as the wandering of the level is a part of its own.
    """
    _, places, counts = np.unique(month_of(days), return_inverse=True, return_counts=True)
    means = np.bincount(places, np.nanmean(residuals, axis=1)) / counts
    sizes = np.nanmean(np.abs(residuals - means[places, None]), axis=1)
    old = _GUESS_DAYS * sizes.mean()
    new = old * (1 + _FITTED_TERMS / len(days))
    for run in runs:
        # Each run's first months suffice, and count every day about once.
        is_early = run.days < run.days[0] + YEAR / 2
        _, ours, theirs = np.intersect1d(days, run.days[is_early], return_indices=True)
        old += sizes[ours].sum()
        new += np.nanmean(np.abs(run.within_months[theirs]), axis=1).sum()
    return max(new / old, 1.0) if old else 1.0


def _wandering(runs: Sequence[Run], daily_spread: float) -> tuple[Floats, Floats]:
    """Standard deviations (candidates, 3) of noise, walk and drift, and their posterior weights.

    Each path takes one candidate. Few errors leave the posterior wide, which fattens the tails.
    """
    scores = np.array(list(product(_GRID, repeat=3)))
    spreads = daily_spread * np.array(_PRIOR_MEDIANS) * np.exp(_PRIOR_SPREAD * scores)
    noise, walk, drift = spreads.T[:, :, None, None] ** 2
    log_likelihood = np.zeros(len(spreads))
    for run in runs:
        leads = run.months - run.first_month + 0.5
        covariance = noise * np.eye(len(leads)) + drift * np.outer(leads, leads)
        # The present level is itself an estimate, so the walk counts as having begun a month ago.
        covariance += walk * (1 + np.minimum.outer(leads, leads))
        solved = np.linalg.solve(covariance, run.means)
        log_likelihood -= (solved @ run.means + np.linalg.slogdet(covariance)[1]) / 2
    if runs:  # They overlap, and a month must count only once.
        months = np.concatenate([run.months for run in runs])
        log_likelihood *= len(np.unique(months)) / len(months)
    log_posterior = log_likelihood - (scores**2).sum(axis=1) / 2
    posterior = np.exp(log_posterior - log_posterior.max())
    # In this order, a path that wanders far does so in every series.
    order = np.argsort(spreads[:, 1] ** 2 + 12 * spreads[:, 2] ** 2, kind="stable")
    return spreads[order], posterior[order] / posterior.sum()


def _monthly_scores(runs: Sequence[Run], present_month: int) -> Floats:
    """(`PAST_MONTHS`,) by age, each month's standardised error under the newest fit before it."""
    errors = np.zeros(PAST_MONTHS)
    for run in sorted(runs, key=lambda run: run.first_month):
        ages = present_month - run.months
        errors[ages[ages < PAST_MONTHS]] = run.means[ages < PAST_MONTHS]
    return errors / np.sqrt(errors @ errors / np.count_nonzero(errors)) if errors.any() else errors
