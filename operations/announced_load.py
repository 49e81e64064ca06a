"""What a series' inputs tell the checks of its load."""

import numpy as np
import pandas as pd

from ridgecast.announcements import announces
from ridgecast.arrays import runs
from ridgecast.config import Settings
from ridgecast.features.time.day_grid import shared_grid
from ridgecast.features.time.resampling import held_values
from ridgecast.ingest.quality.declared import Announced
from ridgecast.local_time import day_number


def announced_by(
    inputs: pd.DataFrame | None, rows: pd.DataFrame, settings: Settings
) -> Announced | None:
    """The intervals in which any input announces the load of the stored `rows`, or else None."""
    if inputs is None or inputs.empty:
        return None
    first, last = (day_number(time.date()) for time in inputs.index[[0, -1]])
    grid = shared_grid(first - 1, last + 2, settings.timezone, settings.forecast.step, 0)
    readings = rows[np.isfinite(rows["value"])].groupby("time")["value"].last()
    load = held_values(readings, grid).reshape(-1, grid.slots)
    unusual, held = np.zeros((2, grid.size), bool)
    for name in inputs:
        cells = held_values(inputs[name], grid)
        own = announces(cells.reshape(-1, grid.slots), load).ravel()
        changed_at, _ = runs(np.diff(cells, prepend=np.nan) != 0)
        unusual, held = unusual | own, held | own[changed_at]
    if not unusual.any():
        return None
    edges = np.append(grid.starts, grid.starts[-1] + grid.step) // 10**9
    return Announced(edges, unusual[grid.cell_of], held[grid.cell_of])
