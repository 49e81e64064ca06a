"""Lasting steps in a series' level, and its load as it would have been at the present one.

A regression through a site's doubling is wrong in every term. The steps are found by forward
selection in a regression of the daily mean load, so the weather is not taken for one. Spells that
end or recur are usually dropped: they stay in the load, as a part of its seasons or its errors.
"""

from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter
from scipy.special import ndtri

from ridgecast.arrays import Flags, Floats, Ints
from ridgecast.features.levels import CHANGE
from ridgecast.features.time.spans import LEAST_DAYS, RECENT_DAYS
from ridgecast.models.forecasts.bounds import METER_NOISE
from ridgecast.models.outlook.seasons import YEAR

# A step must be this many standard errors large. That is far more than a test would ask, as the
# errors of neighbouring days are much alike.
_LEAST_T = 10.0
_MOST_STEPS = 16
# A new level must hold on this share of the days of its first year.
_LEAST_SHARE_HELD = 0.8
# The ridge penalty on the standardised features.
_PENALTY = 10.0
# A site that ran at under this share of another level was idle, and shows nothing of that level.
IDLE_SHARE = 0.05


class Step(NamedTuple):
    """On `day`, the mean load rose by `size` MW.

    Until then it was `offset` plus `gain` times what it would have been at the present level.
    """

    day: int
    size: float
    gain: float
    offset: float


def at_present_level(
    load: Floats, features: Floats, days: Ints, with_spells: bool
) -> tuple[Floats, list[Step]]:
    """Some load (slots, days) with its steps taken out, and those steps in order.

    `features` (features, days) are the daily means of the regressors. Load that is never negative
    is multiplied to the present level. Net load has no natural zero, and is shifted. The steps at
    the ends of spells count only `with_spells`.
    """
    usual = np.nansum(load, axis=1) / np.maximum((~np.isnan(load)).sum(axis=1), 1)
    # Gaps must not make a day seem high or low, so each value counts against its slot's mean.
    daily = usual.mean() + np.nanmean(load - usual[:, None], axis=0)
    size = np.nanmean(np.abs(load))
    if not size:
        return load, []
    gains, offsets = np.ones(len(days)), np.zeros(len(days))
    if is_never_negative(load):
        logarithms = np.log(np.maximum(daily, IDLE_SHARE / 4 * size))
        gains = np.exp(_level(logarithms, features, -np.log(1 - CHANGE), with_spells))
    else:
        offsets = _level(daily, features, CHANGE * size, with_spells)
    changes = np.diff(offsets) + np.diff(gains) * daily.sum() / gains.sum()
    steps = [
        Step(days[row + 1], changes[row], gains[row], offsets[row])
        for row in np.flatnonzero(changes)
    ]
    return np.where(gains > IDLE_SHARE, (load - offsets) / gains, np.nan), steps


def is_never_negative(load: Floats) -> bool:
    """Whether the load never falls below zero by more than a meter's noise."""
    return bool(np.nanmin(load) >= -METER_NOISE * np.nanmax(load))


def _level(daily: Floats, features: Floats, least_step: float, with_spells: bool) -> Floats:
    """(days,) a step function that ends at 0, and explains what the `features` leave of `daily`."""
    count, deviations = len(daily), features.std(axis=1)
    varies = deviations > 1e-9 * np.abs(features).max(axis=1)
    centred = features[varies] - features[varies].mean(axis=1, keepdims=True)
    standardised = centred / deviations[varies, None]
    factor = np.linalg.cholesky(standardised @ standardised.T + _PENALTY * np.eye(varies.sum()))
    # The regression's hat matrix is `basis.T @ basis`.
    basis = np.vstack([np.full(count, count**-0.5), np.linalg.solve(factor, standardised)])
    starts = _forward_selection(daily, basis, least_step)
    # A step that was chosen early may have been explained away by later ones.
    is_left = np.abs(_sizes(daily, basis, starts)) >= least_step / 2
    starts = sorted(compress(starts, is_left))
    sizes, steps = _sizes(daily, basis, starts), _step_functions(starts, count)
    adjusted = daily - basis.T @ (basis @ (daily - sizes @ steps))
    is_kept = (
        np.ones(len(starts), bool)
        if with_spells
        else _is_lasting(adjusted, starts, sizes, least_step)
    )
    # A step in the last days has yet to show that it lasts. It only keeps the others' sizes right.
    is_kept &= steps.sum(axis=1) >= LEAST_DAYS
    level = sizes[is_kept] @ steps[is_kept]
    return level - level[-1]


def _forward_selection(daily: Floats, basis: Floats, least_step: float) -> list[int]:
    """The rows at which steps begin. Each that is chosen adds a row to the regression's `basis`."""
    count = len(daily)

    def from_each_day_on(values: Floats) -> Floats:
        """The products (..., days) of some values with the step that begins on each day."""
        return np.cumsum(values[..., ::-1], axis=-1)[..., ::-1]

    rows, starts = np.arange(count), list[int]()
    while len(starts) < _MOST_STEPS:
        residuals = daily - basis.T @ (basis @ daily)
        information = np.maximum(count - rows - (from_each_day_on(basis) ** 2).sum(axis=0), 1e-9)
        sizes = from_each_day_on(residuals) / information
        gains = sizes**2 * information
        is_apart = (np.abs(rows[:, None] - [0, *starts]) >= LEAST_DAYS).all(axis=1)
        gains[~is_apart | (np.abs(sizes) < least_step)] = 0
        best = int(gains.argmax())
        if gains[best] <= max(_LEAST_T**2 * (residuals @ residuals - gains[best]) / count, 0):
            # One end of a spell gains little by itself, but shows in the weeks on either side.
            edges = np.abs(_edges(residuals)) * is_apart
            best, noise = int(edges.argmax()), np.median(np.abs(residuals)) / ndtri(0.75)
            if edges[best] < max(least_step, _LEAST_T * noise * np.sqrt(2 / RECENT_DAYS)):
                break
        starts.append(best)
        step = 1.0 * (rows >= best)
        unexplained = step - basis.T @ (basis @ step)
        basis = np.vstack([basis, unexplained / np.sqrt(information[best])])
    return starts


def _edges(values: Floats) -> Floats:
    """(days,) the mean of the two weeks from each day on, less that of the two before it."""
    kernel = np.repeat([1, -1], RECENT_DAYS) / RECENT_DAYS
    return np.pad(np.convolve(values, kernel, "valid"), (RECENT_DAYS, RECENT_DAYS - 1))


def _is_lasting(adjusted: Floats, starts: Sequence[int], sizes: Floats, least_step: float) -> Flags:
    """(steps,) which steps last, as opposed to beginning or ending a passing spell.

    `adjusted` (days,) is the daily load less the effects of the calendar and the weather.
    """
    weekly, midpoints = (
        median_filter(adjusted, LEAST_DAYS, mode="nearest"),
        sizes.cumsum() - sizes / 2,
    )
    separates = [_separates(weekly - midpoints[i], starts[i], sizes[i]) for i in range(len(starts))]
    is_lasting, first = np.array(separates, bool), 0
    # Two steps in opposite directions stand or fall together. They are a spell if they cancel.
    while first + 1 < len(starts):
        pair = sizes[first : first + 2]
        if pair.prod() < 0:
            cancel = abs(pair.sum()) < least_step
            is_lasting[first : first + 2] |= separates[first] or not cancel
        is_spell = pair.prod() < 0 and not is_lasting[first : first + 2].any()
        first += 2 if is_spell else 1
    return is_lasting


def _step_functions(starts: Sequence[int], count: int) -> Floats:
    """(steps, days) indicators that are 0 before each of the `starts`, and 1 from then on."""
    return (np.arange(count) >= np.array(starts, int)[:, None]).astype(float)


def _sizes(daily: Floats, basis: Floats, starts: Sequence[int]) -> Floats:
    """(steps,) their coefficients, beside the regression whose hat matrix is `basis.T @ basis`."""
    steps = _step_functions(starts, len(daily))
    unexplained = steps - (steps @ basis.T) @ basis
    return np.linalg.solve(unexplained @ steps.T, unexplained @ daily).astype(float)


def _separates(above_midpoint: Floats, start: int, size: float) -> bool:
    """Whether a step's new level has held since, and for far longer than in the year before it.

    That rules out both ends of a spell, such as a school holiday, and a shutdown that recurs.
    """
    is_new = above_midpoint * size > 0
    before, after = is_new[max(start - int(YEAR), 0) : start], is_new[start : start + int(YEAR)]
    return bool(after.mean() >= _LEAST_SHARE_HELD and after.sum() > 2 * before.sum())
