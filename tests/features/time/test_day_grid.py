from datetime import date

import numpy as np
import pytest

from ridgecast.features.time.day_grid import DayGrid
from ridgecast.local_time import HOUR, day_number, local_instants


def grid_around(day, zone, step="1h"):
    return DayGrid(day_number(day) - 1, day_number(day) + 2, zone, step)


@pytest.mark.parametrize(
    ("zone", "day", "hours"),
    [
        ("Europe/Berlin", date(2023, 3, 26), 23),
        ("Europe/Berlin", date(2023, 10, 29), 25),
        ("America/Santiago", date(2023, 9, 3), 23),  # midnight itself is skipped
        ("America/Havana", date(2023, 11, 5), 25),  # midnight comes twice
        ("Asia/Kathmandu", date(2023, 3, 26), 24),
    ],
)
def test_a_day_has_its_real_intervals_and_always_the_same_cells(zone, day, hours):
    grid = grid_around(day, zone, "30min")
    times = grid.times(grid.starts[grid.intervals(day_number(day))])
    assert len(times) == 2 * hours
    assert set(times.date) == {day}
    assert grid.exists.sum() == 3 * 48 - 2 * max(24 - hours, 0)
    assert (np.diff(grid.cell_starts) >= 0).all()


def test_a_cell_has_ended_only_when_its_interval_has():
    day = date(2023, 3, 26)
    grid = grid_around(day, "Europe/Berlin")
    ten = local_instants(np.array([day_number(day)]), 600, "Europe/Berlin")
    assert grid.ended_cells(ten) == 24 + 10
    assert grid.ended_cells(ten - 1) == 24 + 9
    # Twelve elapsed hours before ten is 21:00 on the day of the change, not 22:00.
    assert grid.ended_cells(ten - 12 * HOUR) == 21
