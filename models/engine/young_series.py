"""What is particular to the forecasts of a series that has not had eight weeks of load."""

import numpy as np

from ridgecast.arrays import Flags
from ridgecast.features.conditions import has_history
from ridgecast.features.gridded_history import GriddedHistory
from ridgecast.models.forecasts.fallbacks import Caveat
from ridgecast.models.ledger.ledger import Ledger
from ridgecast.models.members.contract import RECENT_MEMBER


def youth(gridded: GriddedHistory, ledger: Ledger, day: int) -> Caveat | None:
    """Why the origin of a day counts as that of a new series, if it does."""
    done = "so the forecast rests mostly on its recent days"
    if not has_history(gridded, np.array([day]))[0]:
        return Caveat(f"the series has under eight weeks of load, {done}")
    row = day - ledger.first_day
    if (
        RECENT_MEMBER in ledger.priors
        and ledger.priors[RECENT_MEMBER][row] == 1
        and not ledger.is_restart[row]
    ):
        return Caveat(f"some time of day has had too little load for the main model, {done}")
    return None


def logged_so_far(gridded: GriddedHistory, target_day: int, ended: int) -> Flags:
    """The slots (slots,) in which a target day can be expected to have load.

    That goes by the earlier days of its weekday within the `ended` cells. A single such day without
    load may have been an outage, unless the site also closes at night, for four hours or more.
    """
    grid, target = gridded.grid, target_day - gridded.grid.first_day
    found = ~np.isnan(gridded.by_cell(gridded.actual)) & (np.arange(grid.size) < ended)
    found = found.reshape(-1, grid.slots)
    ever = found.any(axis=0)
    days = np.arange(1, ended // grid.slots)  # The first day may have begun late.
    alike = days[(days % 7 == target % 7) & ~gridded.calendar.holiday[days]]
    if (~ever).sum() >= 4 * grid.per_hour:
        return np.asarray(found[alike].any(axis=0) if len(alike) else ever)
    return np.full(grid.slots, len(alike) < 2 or found[alike].any())
