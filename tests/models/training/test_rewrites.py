"""What counts as a revision of a load that hardly varies."""

from ridgecast.models.training.rewrites import LOAD, compare
from tests.support.portfolios import TIMES, noise


def test_two_steady_loads_of_one_size_are_told_apart():
    ours, theirs = 100 + noise(0), 100 + noise(1)

    assert compare(LOAD, ours, theirs, None, TIMES[-1]).is_whole
    assert compare(LOAD, ours, ours + 0.05, None, TIMES[-1]) is None
