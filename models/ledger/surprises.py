"""Whether the load of the last 24 hours before an origin was far from what the ledger expected."""

import numpy as np

from ridgecast.arrays import Flags, Floats
from ridgecast.features.design import forecast_slots
from ridgecast.features.gridded_history import Conditions, GriddedHistory
from ridgecast.features.time.periods import IGNORED
from ridgecast.models.ledger.ledger import Ledger

# An error of more standard deviations than this is a surprise. A grid's hardest days stay within.
_SURPRISE = 8.0
# On ignored days the limit is lower, as the model learns nothing that would bring it back.
_SURPRISE_IF_IGNORED = 3.0


class Surprises:
    """The verdicts for each origin of a ledger.

    Attributes
    ----------
    is_ignored : (origins,) where the target day is of a kind that the model does not learn from.
    """

    def __init__(self, gridded: GriddedHistory, conditions: Conditions, ledger: Ledger) -> None:
        grid, self._ledger = gridded.grid, ledger
        days = np.arange(ledger.first_day, ledger.stop_day)
        target_rows = np.maximum(days + conditions.ahead - grid.first_day, 0)
        self.is_ignored: Flags = gridded.periods_under(conditions)[target_rows] == IGNORED
        self._errors = ledger.actual - ledger.mean
        self._target_cells = grid.cells(days + conditions.ahead)[
            :, forecast_slots(gridded, conditions)
        ]
        self._ended = grid.ended_cells(gridded.cutoffs(days, conditions.issue_minute))
        self._wait, self._cells_a_day = gridded.days_until_known(conditions), grid.slots

    def on_scored_days(self, row: int) -> bool:
        """Whether most of the errors of an origin's last 24 hours were surprises."""
        near, is_latest = self._last_24_hours(row, self._ledger.is_scored)
        errors = (self._errors[near] / self._ledger.scale[near])[is_latest]
        return _mostly_exceed(errors, _SURPRISE)

    def on_ignored_days(self, row: int) -> bool:
        """Whether an ignored target day follows 24 hours of mostly large errors on ignored days.

        Errors count as large by the model's usual scale on the scored days.
        """
        if not self.is_ignored[row]:
            return False
        scales = self._ledger.scale[:row][self._ledger.is_scored[:row]]
        scales = scales[np.isfinite(scales)]
        # After long enough, only ignored days are left to go by.
        usual_scale = np.median(scales if len(scales) else self._ledger.scale[row])
        near, is_latest = self._last_24_hours(row, self.is_ignored)
        return _mostly_exceed(self._errors[near][is_latest], _SURPRISE_IF_IGNORED * usual_scale)

    def _last_24_hours(self, row: int, among: Flags) -> tuple[slice, Flags]:
        """The rows that hold an origin's last 24 hours of load, and which of their slots do."""
        near = slice(max(row - self._wait - 1, 0), row)
        age = self._ended[row] - self._target_cells[near]
        return near, (age > 0) & (age <= self._cells_a_day) & among[near, None]


def _mostly_exceed(errors: Floats, limit: float) -> bool:
    return bool(2 * (np.abs(errors) > limit).sum() > (~np.isnan(errors)).sum())
