"""How far the load of the last 24 hours before an origin was from what the ledger expected."""

from typing import NamedTuple

import numpy as np

from ridgecast.arrays import Flags, Floats
from ridgecast.features.design import forecast_slots
from ridgecast.features.gridded_history import Conditions, GriddedHistory
from ridgecast.features.time.periods import IGNORED
from ridgecast.models.ledger.ledger import Ledger
from ridgecast.models.robust import SPELL_HOURS

# Errors are a surprise if they average more standard deviations than this over 24 hours.
_LIMIT = 4.0


class Surprise(NamedTuple):
    """Of the 24 hours before each origin. Each array is (origins,).

    Attributes
    ----------
    is_large : whether the errors were a surprise.
    error, size : the mean error, and the larger of the mean absolute load and forecast, in MW.
    """

    is_large: Flags
    error: Floats
    size: Floats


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

    def of_last_day(self, days_back: int = 0) -> Surprise:
        """Of the 24 hours that ended so many days before each origin. Ignored days do not count."""
        return self._surprise(~self._is_ignored, self._ledger.own_scale, days_back)

    def is_large_while_ignored(self, row: int) -> bool:
        """Whether an ignored target day follows 24 hours of surprises on ignored days.

        The model's own scale grows with the oddness of its lags there, so its usual one is taken.
        """
        if not self._is_ignored[row, 0]:
            return False
        scales = self._ledger.own_scale[:row][self._ledger.is_scored[:row]]
        # After long enough, only ignored days are left to go by.
        usual = np.nanmedian(scales if np.isfinite(scales).any() else self._ledger.own_scale[row])
        return bool(self._surprise(self._is_ignored, usual, 0).is_large[row])

    def _surprise(self, among: Flags, scale: Floats | float, days_back: int) -> Surprise:
        ended = self.ended - days_back * self._day
        first, stop = np.searchsorted(self._cells, [ended - self._day, ended])
        # The places (origins, a day's cells) of those hours in the flattened ledger.
        places = first[:, None] + np.arange(self._day)
        errors = np.where(among, self._load - self._ledger.own_mean, np.nan)
        found = (places < stop[:, None]) & ~np.isnan(errors.take(places, mode="clip"))

        def mean(values: Floats) -> Floats:
            sums = np.where(found, values.take(places, mode="clip"), 0).sum(axis=1)
            return sums / np.maximum(found.sum(axis=1), 1)

        # Errors are capped so that it takes a spell of them, and not a brief spike, to surprise.
        is_large = mean(np.minimum(np.abs(errors) / scale, _LIMIT * 24 / SPELL_HOURS)) > _LIMIT
        size = np.maximum(mean(np.abs(self._load)), mean(np.abs(self._ledger.own_mean)))
        return Surprise(is_large, mean(errors), size)
