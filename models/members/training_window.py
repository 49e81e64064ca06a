"""Which rows of a design a fit may learn from."""

import numpy as np

from ridgecast.features.design import Design

# With fewer days of load than this, the noise of a slot cannot be estimated.
LEAST_ROWS = 10
# A day's load is flat if its range is under this share of the usual one.
_FLAT = 0.01


def training_rows(design: Design, day: int) -> slice:
    """The rows that a fit on `day` may learn from.

    The flat days before a meter was connected are left out, if enough remain.
    """
    stop = day - design.days_until_known + 1
    window = design.rows(stop - design.gridded.window_days, stop)
    load = design.target[:, window]
    ranges = np.fmax.reduce(load) - np.fmin.reduce(load)
    if not len(ordered := np.sort(ranges[~np.isnan(ranges)])):
        return window
    usual_range = ordered[-min(LEAST_ROWS, len(ordered))]
    if ordered[0] > _FLAT * usual_range:
        return window
    first_moving = int(np.argmax(ranges > _FLAT * usual_range))
    if np.isnan(ranges[:first_moving]).all():
        return window
    # The lags of the first days that move are still flat.
    rows = slice(window.start + first_moving + design.days_until_known, window.stop)
    return rows if can_fit(design, rows) else window


def can_fit(design: Design, rows: slice) -> bool:
    """Whether each slot has load on enough of these rows."""
    return bool((~np.isnan(design.target[:, rows])).sum(axis=1).min() >= LEAST_ROWS)
