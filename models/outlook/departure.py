"""A level that is too young to be sure of. It lasts in some paths, and fades in the others."""

from typing import NamedTuple, Self

import numpy as np
from scipy.ndimage import uniform_filter1d

from ridgecast.arrays import Floats, Ints
from ridgecast.features.levels import CHANGE
from ridgecast.features.time.spans import LEAST_DAYS
from ridgecast.models.outlook.regression import Fit

# Some days depart from the model if their mean error is this many of a day's standard deviations,
# and this share of the load. For only a day or two, it must be a `CHANGE`.
_DEVIATIONS = 3.0
_LEAST_SHARE = 0.03
# A level that is unlike any before is as likely to last as not after this many days.
_EVEN_ODDS_DAYS = 3
# A departure is in proportion to the load, but only up to this many times that of its own days. So
# one that was seen in an idle season cannot multiply the busy one.
_LARGEST_RATIO = 2


def chance_of_lasting(days: int, days_in_spells: int = 0) -> float:
    """For a level of so many `days`, if it was as far off on `days_in_spells` and came back."""
    return days / (days + _EVEN_ODDS_DAYS + days_in_spells)


class Departure(NamedTuple):
    """From `first_day` on, the load has lain `share` times `base` MW above a fit on all `days`."""

    first_day: int
    days: int
    share: float
    base: float
    chance_of_lasting: float

    @classmethod
    def find(
        cls,
        fit: Fit,
        days: Ints,
        means: Floats,
        effects: Floats,
        errors: Floats,
        daily_deviation: float,
    ) -> Self | None:
        """The departure that runs up to the last of the `days`, if there is one.

        `means`, `effects` and `errors` are (days, slots), as a `Lately` holds them.
        """
        newest_first = np.nanmean(errors, axis=1)[::-1] / (fit.size or 1)
        if not len(newest_first):
            return None
        # Of all the runs that end with the last day, this is the one whose mean stands out most.
        lengths = np.arange(1, len(newest_first) + 1)
        run_means = np.cumsum(newest_first) / lengths
        count = int(np.argmax(run_means**2 * lengths)) + 1
        least = max(
            _DEVIATIONS * daily_deviation, CHANGE if count < _EVEN_ODDS_DAYS else _LEAST_SHARE
        )
        size = run_means[count - 1]
        if abs(size) <= least or newest_first[0] / size < 1 / 2:
            return None
        found, error = ~np.isnan(errors[-count:]), float(np.nanmean(errors[-count:]))
        base = float(np.abs(means[-count:][found]).mean() if fit.is_positive else fit.size) or 1
        # Apart from the weather, the load may have had such weeks before, as in another season.
        earlier = (fit.fitted - fit.effects).mean(axis=1) + fit.daily_residuals
        weekly = uniform_filter1d(earlier[fit.days < days[-count]], LEAST_DAYS)
        expected = (means - effects)[-LEAST_DAYS:].mean()
        is_alike = np.sign(error) * (weekly - expected) > max(abs(error) / 2, CHANGE * fit.size)
        is_alike |= fit.daily_residuals[fit.days < days[-count]] / error > 2 / 3
        chance = chance_of_lasting(count, int(is_alike.sum()))
        return cls(int(days[-count]), count, error / base, base, chance)

    def of(self, load: np.ndarray, is_positive: bool) -> np.ndarray | float:
        """Its size in MW where the model has some `load`."""
        return self.share * (load.clip(0, _LARGEST_RATIO * self.base) if is_positive else self.base)
