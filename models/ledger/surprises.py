"""How far the load of the last 24 hours before an origin was from what the ledger expected."""

from typing import NamedTuple

import numpy as np

from ridgecast.arrays import Flags, Floats
from ridgecast.features.design import forecast_slots
from ridgecast.features.gridded_history import Conditions, GriddedHistory
from ridgecast.features.levels import CHANGE
from ridgecast.features.time.periods import IGNORED
from ridgecast.models.ledger.ledger import Ledger
from ridgecast.models.robust import SPELL_HOURS

# Errors are a surprise if they average more standard deviations than this over 24 hours.
_LIMIT = 4.0


class Surprise(NamedTuple):
    """Of the 24 hours before each origin. Each array is (origins,).

    Attributes
    ----------
    score : the mean absolute error, in standard deviations.
    error, size : the mean error, and the larger of the mean absolute load and forecast, in MW.
    """

    score: Floats
    error: Floats
    size: Floats

    @property
    def is_large(self) -> Flags:
        return self.score > _LIMIT

    def is_beyond(self, share: float) -> Flags:
        """Whether the mean error was over a `share` of the load."""
        return np.abs(self.error) > share * self.size

    @property
    def speaks_for_a_change(self) -> Flags:
        """A noisy load's errors are never many deviations, so a very large one needs fewer."""
        is_gross = self.is_beyond(3 * CHANGE) & (2 * self.score > _LIMIT)
        return (self.is_large & self.is_beyond(CHANGE)) | is_gross


class Surprises:
    """The surprises of a ledger's origins.

    Errors are of the load as it came, outliers and all, since a new level begins as outliers. They
    are those of Ridgecast's own members, as an outside one that knows of a change would hide it.

    Attributes
    ----------
    ended : (origins,) how many cells of the grid each origin knew.
    """

    def __init__(self, gridded: GriddedHistory, conditions: Conditions, ledger: Ledger) -> None:
        grid, self._ledger = gridded.grid, ledger
        days = np.arange(ledger.first_day, ledger.stop_day)
        self.ended = grid.ended_cells(gridded.cutoffs(days, conditions.issue_minute))
        cells = grid.cells(days + conditions.ahead)[:, forecast_slots(gridded, conditions)]
        self._load = np.where(cells < 0, np.nan, gridded.by_cell(gridded.actual)[cells.clip(0)])
        self._cells, self._day = cells.ravel(), grid.slots
        periods = gridded.periods_under(conditions)[cells[:, :1].clip(0) // grid.slots]
        self._is_ignored = periods == IGNORED

    def of_last_day(self) -> Surprise:
        """Of the 24 hours before each origin. Ignored days do not count."""
        return self._surprise(~self._is_ignored, self._ledger.own_scale)

    def is_large_while_ignored(self, row: int) -> bool:
        """Whether an ignored target day follows 24 hours of surprises on ignored days.

        The model's own scale grows with the oddness of its lags there, so its usual one is taken.
        """
        if not self._is_ignored[row, 0]:
            return False
        scales = self._ledger.own_scale[:row][self._ledger.is_scored[:row]]
        # After long enough, only ignored days are left to go by.
        usual = np.nanmedian(scales if np.isfinite(scales).any() else self._ledger.own_scale[row])
        return bool(self._surprise(self._is_ignored, usual).is_large[row])

    def _surprise(self, among: Flags, scale: Floats | float) -> Surprise:
        first, stop = np.searchsorted(self._cells, [self.ended - self._day, self.ended])
        # The places (origins, a day's cells) of those hours in the flattened ledger.
        places = first[:, None] + np.arange(self._day)
        errors = np.where(among, self._load - self._ledger.own_mean, np.nan)
        found = (places < stop[:, None]) & ~np.isnan(errors.take(places, mode="clip"))

        def mean(values: Floats) -> Floats:
            sums = np.where(found, values.take(places, mode="clip"), 0).sum(axis=1)
            return sums / np.maximum(found.sum(axis=1), 1)

        # Errors are capped so that it takes a spell of them, and not a brief spike, to surprise.
        score = mean(np.minimum(np.abs(errors) / scale, _LIMIT * 24 / SPELL_HOURS))
        size = np.maximum(mean(np.abs(self._load)), mean(np.abs(self._ledger.own_mean)))
        return Surprise(score, mean(errors), size)
