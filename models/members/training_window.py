"""Which rows of a design a fit may learn from."""

import numpy as np

from ridgecast.features.design import Design

# With fewer days of load than this, the noise of a slot cannot be estimated.
LEAST_ROWS = 10


def training_window(design: Design, day: int) -> tuple[int, int]:
    """The first origin that a fit on `day` may learn from, and the one after the last."""
    stop = day - design.days_until_known + 1
    return stop - design.gridded.window_days, stop


def training_rows(design: Design, day: int) -> slice:
    """The rows of that window, without the days before the meter was connected if enough remain."""
    start, stop = training_window(design, day)
    rows = design.rows(design.levels.first_connected(start, stop), stop)
    return rows if can_fit(design, rows) else design.rows(start, stop)


def can_fit(design: Design, rows: slice) -> bool:
    """Whether each slot has load on enough of these rows."""
    return bool((~np.isnan(design.target[:, rows])).sum(axis=1).min() >= LEAST_ROWS)
