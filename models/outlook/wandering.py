"""How far a series' level wanders from the present one, judging by the errors of earlier fits.

A month's mean error is taken as the sum of a noise of its own, a random walk and a steady drift. A
few years of errors say little about the sizes of those three, so each path draws its own from their
posterior. That fattens the tails as far as the sizes are in doubt.
"""

from collections.abc import Sequence
from itertools import product

import numpy as np

from ridgecast.arrays import Floats
from ridgecast.models.outlook.draws import PAST_MONTHS, VARIANCE_OF_A_LINE, Draws, between_knots
from ridgecast.models.outlook.residuals import Residuals
from ridgecast.models.outlook.trials import Trial

# The prior medians of the three monthly standard deviations, as shares of the daily one.
_PRIOR_MEDIANS = (0.7, 0.2, 0.05)
# The prior standard deviation of their logarithms.
_PRIOR_SPREAD = 0.7
# The posterior is worked out at these multiples of that spread.
_GRID = np.linspace(-3, 4, 8)


class Wandering:
    """The level of a `series` from the `month` of a fit on, as a share of its load.

    The runs of `residuals` already hold some of the monthly noise, so only the rest is drawn here.

    Attributes
    ----------
    tested_months : for how many months ahead the model has been tested out of sample.
    """

    def __init__(
        self,
        series: str,
        month: int,
        trials: Sequence[Trial],
        residuals: Residuals,
        yearly_change: float,
    ) -> None:
        self._series, self._drawn_variance = series, residuals.monthly_deviation**2
        self.tested_months = max((int(trial.leads[-1]) + 1 for trial in trials), default=0)
        medians = np.array(_PRIOR_MEDIANS) * max(residuals.daily_deviation, 1e-9)
        # A trend that was cut off at the origin is as likely to go on as not.
        medians[-1] = np.hypot(medians[-1], yearly_change / 12 / 2)
        self._deviations, self._cumulative = _posterior(trials, medians)
        self._monthly_scores = _monthly_scores(trials, month)

    def levels(self, months_ahead: Floats, draws: Draws) -> Floats:
        """(paths, days) how far the level has moved, on days so many months after the fit."""
        noise, walk, drift = self._deviations[np.searchsorted(self._cumulative, draws.ranks)].T
        noise = np.sqrt((noise**2 - self._drawn_variance).clip(0) / VARIANCE_OF_A_LINE)
        shocks = draws.level_shocks(self._series, self._monthly_scores, int(months_ahead[-1]) + 2)
        knots = noise[:, None] * shocks[:, :, 0] + walk[:, None] * shocks[:, :, 1].cumsum(axis=1)
        return between_knots(knots, months_ahead) + np.outer(drift * shocks[:, 0, 2], months_ahead)


def _posterior(trials: Sequence[Trial], medians: Floats) -> tuple[Floats, Floats]:
    """Standard deviations (candidates, 3) of noise, walk and drift, and cumulative chances."""
    scores = np.array(list(product(_GRID, repeat=3)))
    deviations = medians * np.exp(_PRIOR_SPREAD * scores)
    noise, walk, drift = deviations.T[:, :, None, None] ** 2
    log_likelihood = np.zeros(len(deviations))
    for trial in trials:
        leads = trial.leads + 0.5
        covariance = noise * np.eye(len(leads)) + drift * np.outer(leads, leads)
        # The present level is itself an estimate, so the walk counts as having begun a month ago.
        covariance += walk * (1 + np.minimum.outer(leads, leads))
        solved = np.linalg.solve(covariance, trial.means)
        log_likelihood -= (solved @ trial.means + np.linalg.slogdet(covariance)[1]) / 2
    if trials:  # They overlap, and a month must count only once.
        months = np.concatenate([trial.first_month + trial.leads for trial in trials])
        log_likelihood *= len(np.unique(months)) / len(months)
    log_posterior = log_likelihood - (scores**2).sum(axis=1) / 2
    # They are ordered by the variance after a year, so a path that strays does so in every series.
    order = np.argsort((12 * walk + 12**2 * drift).ravel(), kind="stable")
    cumulative = np.cumsum(np.exp(log_posterior - log_posterior.max())[order])
    return deviations[order], cumulative / cumulative[-1]


def _monthly_scores(trials: Sequence[Trial], present_month: int) -> Floats:
    """(`PAST_MONTHS`,) by age, each month's standardised error under the newest fit before it."""
    errors = np.zeros(PAST_MONTHS)
    for trial in sorted(trials, key=lambda trial: trial.first_month):
        ages = present_month - trial.first_month - trial.leads
        errors[ages[ages < PAST_MONTHS]] = trial.means[ages < PAST_MONTHS]
    return errors / np.sqrt(errors @ errors / np.count_nonzero(errors)) if errors.any() else errors
