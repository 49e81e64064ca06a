"""Whether the load of the last 24 hours before an origin was far from what the ledger expected."""

import numpy as np

from ridgecast.arrays import Flags, Floats, Ints
from ridgecast.features.design import forecast_slots
from ridgecast.features.gridded_history import Conditions, GriddedHistory
from ridgecast.features.time.periods import IGNORED
from ridgecast.models.ledger.ledger import Ledger

# Errors are a surprise if they average more standard deviations than this over 24 hours.
LIMIT = 4.0


class Surprises:
    """The score of each origin of a ledger: its last 24 hours' absolute errors over their scales.

    Errors are of the load as it came, outliers and all, since a new level begins as outliers.

    Attributes
    ----------
    ended : (origins,) how many cells of the grid each origin knew.
    """

    def __init__(self, gridded: GriddedHistory, conditions: Conditions, ledger: Ledger) -> None:
        grid, self._ledger = gridded.grid, ledger
        days = np.arange(ledger.first_day, ledger.stop_day)
        self.ended = grid.ended_cells(gridded.cutoffs(days, conditions.issue_minute))
        cells = grid.cells(days + conditions.ahead)[:, forecast_slots(gridded, conditions)]
        load = np.where(cells < 0, np.nan, gridded.by_cell(gridded.actual)[cells.clip(0)])
        self._sizes, self._cells, self._day = np.abs(load - ledger.mean), cells.ravel(), grid.slots
        self._is_ignored = (
            gridded.periods_under(conditions)[cells[:, :1].clip(0) // grid.slots] == IGNORED
        )

    def are_large(self, days_back: int = 0) -> Flags:
        """(origins,) whether the 24 hours that ended so many days before were a surprise."""
        sizes = np.where(self._is_ignored, np.nan, self._sizes)
        return self._exceed(sizes, self._ledger.scale, self.ended - days_back * self._day)

    def are_large_while_ignored(self, row: int) -> bool:
        """Whether an ignored target day follows 24 hours of surprises on ignored days.

        The model's own scale grows with the oddness of its lags there, so its usual one is taken.
        """
        if not self._is_ignored[row, 0]:
            return False
        scales = self._ledger.scale[:row][self._ledger.is_scored[:row]]
        # After long enough, only ignored days are left to go by.
        usual = np.nanmedian(scales if np.isfinite(scales).any() else self._ledger.scale[row])
        sizes = np.where(self._is_ignored, self._sizes, np.nan)
        return bool(self._exceed(sizes, np.array(usual), self.ended[row : row + 1])[0])

    def _exceed(self, sizes: Floats, scales: Floats, ended: Ints) -> Flags:
        """Whether the 24 hours before each of the `ended` cells had errors beyond the limit.

        An error counts for at most four times the limit, so that a brief spike is no surprise.
        """
        beyond = np.minimum(sizes / scales, 4 * LIMIT) - LIMIT
        totals = np.append(0, np.nancumsum(beyond))
        first, stop = np.searchsorted(self._cells, [ended - self._day, ended])
        return totals[stop] > totals[first]
