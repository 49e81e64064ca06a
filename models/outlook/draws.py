"""The random numbers behind an outlook's paths. All series share them, so paths can be added up."""

import numpy as np

from ridgecast.arrays import Floats, Ints
from ridgecast.models.forecasts.sample_paths import (
    ASSUMED_CORRELATION,
    PRIOR_DAYS,
    require_count,
    stream_key,
)
from ridgecast.models.outlook.regression import WINDOW_DAYS
from ridgecast.models.outlook.seasons import YEAR

MOST_MONTHS = 24
# An earlier year's weather is shifted by up to this many days, which makes many years of a few.
LARGEST_SHIFT = 15
# Errors are taken from the same weekday, up to this many weeks from the same date.
_ERROR_WEEKS = 5
# So many past months show how far the levels of several series move together.
PAST_MONTHS = 36
# Interpolating linearly between independent monthly numbers leaves a month's mean with about this
# share of their variance.
VARIANCE_OF_A_LINE = 0.55


class Draws:
    """The numbers of `count` paths.

    Attributes
    ----------
    error_lags : (paths, choices) how many days back each path looks for errors, in turn.
    monthly_warming, weekly_warming : (paths, knots) standard normal numbers, for the start of each
        month or week from a fit on.
    ranks : (paths,) evenly spread between 0 and 1. They pick how fast each path's level wanders.
    uniforms : (paths,) the same in another order.
    """

    def __init__(self, count: int, seed: int, weather_years: int) -> None:
        require_count(count)
        generator = np.random.default_rng(seed)
        self.count, self._seed = count, int(generator.integers(2**63))

        def in_random_orders(values: Ints) -> Ints:
            return generator.permuted(np.tile(values, (count, 1)), axis=1)

        # From the far end of an outlook, the oldest year lies further back than from its origin.
        years_ahead = MOST_MONTHS // 12
        self._years = in_random_orders(np.arange(1, weather_years + years_ahead + 1))
        self._shifts = generator.integers(-LARGEST_SHIFT, LARGEST_SHIFT + 1, (count, 1))
        years = np.arange(1, round(WINDOW_DAYS / YEAR) + years_ahead + 1)
        weeks = 52 * years[:, None] + np.arange(-_ERROR_WEEKS, _ERROR_WEEKS + 1)
        self.error_lags = in_random_orders(7 * weeks.ravel())
        self.monthly_warming = _in_opposite_pairs(generator, (count, MOST_MONTHS + 2))
        self.weekly_warming = _in_opposite_pairs(generator, (count, 53 * years_ahead + 1))
        self.ranks, self.uniforms = ((generator.permutation(count) + 0.5) / count for _ in range(2))
        self._for_levels = _in_opposite_pairs(
            generator, (count, MOST_MONTHS + 2, 3, PAST_MONTHS + 1)
        )

    def weather_lags(self, longest: int) -> Ints:
        """(paths, choices) how many days back each path looks for weather, up to `longest`.

        Two series with the same years of weather so take the same days from them.
        """
        years = self._years[(self._years * YEAR <= longest + LARGEST_SHIFT) | (self._years == 1)]
        return np.round(years.reshape(self.count, -1) * YEAR).astype(int) + self._shifts

    def level_shocks(self, series: str, monthly_scores: Floats, months: int) -> Floats:
        """Standard normal numbers (paths, months, 3) for a series' noise, walk and drift.

        As with a forecast's paths, each is a random sum of the series' standardised errors in the
        past months (`PAST_MONTHS`,), with the same weights for all series, plus a prior.
        """
        common = np.append(monthly_scores, np.sqrt(PRIOR_DAYS * ASSUMED_CORRELATION))
        shocks = self._for_levels[:, :months] @ common
        generator = np.random.default_rng([self._seed, stream_key(series)])
        own = np.stack([_in_opposite_pairs(generator, (self.count, 3)) for _ in range(months)], 1)
        shocks += np.sqrt(PRIOR_DAYS * (1 - ASSUMED_CORRELATION)) * own
        return shocks / np.sqrt(monthly_scores @ monthly_scores + PRIOR_DAYS)


def between_knots(values: Floats, places: Floats) -> Floats:
    """(paths, places) a line through `values` (paths, knots), which lie at 0, 1, 2 and so on."""
    before, share = places.astype(int), places % 1
    return (1 - share) * values[:, before] + share * values[:, before + 1]


def _in_opposite_pairs(generator: np.random.Generator, shape: tuple[int, ...]) -> Floats:
    """Antithetic standard normal numbers: the second half is the first with its signs changed."""
    half = generator.standard_normal(((shape[0] + 1) // 2, *shape[1:]))
    return np.concatenate([half, -half])[: shape[0]]
