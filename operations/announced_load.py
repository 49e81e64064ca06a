"""What a series' inputs tell the checks of its load."""

import numpy as np
import pandas as pd

from ridgecast.announcements import is_unusual
from ridgecast.arrays import runs
from ridgecast.config import Settings
from ridgecast.features.time.day_grid import shared_grid
from ridgecast.features.time.resampling import held_values
from ridgecast.ingest.quality.declared import Announced
from ridgecast.local_time import day_number


def announced_by(inputs: pd.DataFrame | None, settings: Settings) -> Announced | None:
    """The intervals in which any of a history's inputs is unusual, or None if there are none."""
    if inputs is None or inputs.empty:
        return None
    first, last = (day_number(time.date()) for time in inputs.index[[0, -1]])
    grid = shared_grid(first - 1, last + 2, settings.timezone, settings.forecast.step, 0)
    unusual, held = np.zeros((2, grid.size), bool)
    for name in inputs:
        cells = held_values(inputs[name], grid)
        own = is_unusual(cells.reshape(-1, grid.slots)).ravel()
        changed_at, _ = runs(np.diff(cells, prepend=np.nan) != 0)
        unusual, held = unusual | own, held | own[changed_at]
    if not unusual.any():
        return None
    edges = np.append(grid.starts, grid.starts[-1] + grid.step) // 10**9
    return Announced(edges, unusual[grid.cell_of], held[grid.cell_of])
