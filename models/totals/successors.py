"""Finding the series that seem to carry on the load of one that has stopped.

A *successor* has load after the old series' last, at a similar level. It either began at about
that time, or has brought the meter's past with it, and then agrees with the old load even in its
noise. All positions and lengths here are in hours.
"""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from ridgecast.arrays import Flags, Floats, Ints

# The hours of a week.
_WEEK = 7 * 24
# Two loads are compared only on at least this many values. Fewer agree by chance.
LEAST_VALUES = 6
# The largest ratio between two loads of a similar level.
_SIMILAR_RATIO = 1.5
# Two loads track each other if they differ by less than this share of how much the old one varies.
_TRACKING_SHARE = 0.5
# Flat loads hardly vary, so two also do if they differ by less than this share of their level.
_NEGLIGIBLE_SHARE = 0.05
# The noise of two loads is compared only on at least this many hours.
_LEAST_NOISE_HOURS = 24


def successors(loads: Floats, began: Floats, stopped: Iterable[int]) -> dict[int, list[int]]:
    """For each of the `stopped` series, its possible successors, with the likeliest first.

    Series are known by their rows in `loads` (series, hours), which is NaN where there is no load.
    `began` (series,) is the position of each one's first load ever.
    """
    stops = (np.isfinite(loads) * np.arange(1, loads.shape[1] + 1)).max(axis=1)
    by_stop = defaultdict(list)
    for old in stopped:
        by_stop[stops[old]].append(old)
    # With empty weeks at both ends, the weeks around any stop can be cut out whole.
    padded = np.pad(loads, [(0, 0), (_WEEK, 2 * _WEEK)], constant_values=np.nan)
    found = {}
    for stop, olds in by_stop.items():
        weeks, later = padded[:, stop : stop + 3 * _WEEK], np.flatnonzero(stops > stop)
        is_new = np.abs(began[later] - stop) <= _WEEK
        going_on = _LastWeeks(weeks[later, :_WEEK])
        for old in olds:
            last_week = weeks[old, :_WEEK]
            # This cheap test leaves few series, of perhaps thousands, for the full comparison.
            is_candidate = is_new | going_on.share_noise_with(last_week)
            candidates = later[is_candidate]
            misfits = _misfits(last_week, weeks[candidates], is_new[is_candidate])
            found[old] = candidates[np.argsort(misfits)[: np.isfinite(misfits).sum()]].tolist()
    return found


class _LastWeeks:
    """The loads (series, hours) of many series in the week before another one stopped."""

    def __init__(self, loads: Floats) -> None:
        found = np.isfinite(loads)
        self._found, self._sizes = found.astype(float), np.where(found, np.abs(loads), 0)
        self._noise = _noise(loads)

    def share_noise_with(self, old: Floats) -> Flags:
        """Which series (series,) have the `old` load's level, and even its chance ups and downs."""
        found = np.isfinite(old)
        with np.errstate(divide="ignore", invalid="ignore"):
            ratios = (self._sizes @ found) / (self._found @ np.where(found, np.abs(old), 0))
        similar = np.flatnonzero(_is_similar(ratios))
        ours, theirs = _noise(old), self._noise[similar] / ratios[similar, None]
        gaps = np.abs(ours - theirs)
        # An hour says nothing if neither load has any noise in it.
        gaps[(ours == 0) & (theirs == 0)] = np.nan
        is_compared = ~np.isnan(gaps)
        counts = is_compared.sum(axis=1)
        # Medians pass over the few large changes that weekends bring to all sites alike.
        usual_gap = _medians(np.where(is_compared, gaps, np.inf), counts)
        usual_noise = _medians(np.where(is_compared, np.abs(ours), np.inf), counts)
        shares = np.zeros(len(ratios), bool)
        shares[similar] = (counts >= _LEAST_NOISE_HOURS) & (
            usual_gap < _TRACKING_SHARE * usual_noise
        )
        return shares


def _noise(loads: Floats) -> Floats:
    """Each hour's change in load, less that of the same hour a day earlier, along the last axis.

    Two sites of one kind track each other through the day and the weather. What this leaves is
    mostly a site's own.
    """
    changes = np.diff(loads)
    return changes[..., 24:] - changes[..., :-24]


def _misfits(old: Floats, others: Floats, is_new: Flags) -> Floats:
    """How far each other load lies from the old one, as a share of it. NaN if it is no successor.

    `old` (hours,) is the last week of the series that has stopped. `others` (series, hours) has that
    week and the two after it. A series `is_new` if it began within a week of the stop.
    """
    during, after = others[:, :_WEEK], others[:, _WEEK:]
    overlaps = np.isfinite(during - old).sum(axis=1) >= LEAST_VALUES
    # Loads that overlap are compared at the same times, and others at the same times of the week.
    old_without_gaps = np.where(np.isnan(old), _mean(old), old)
    ours = np.tile(np.where(overlaps[:, None], old, old_without_gaps), 2)
    theirs = np.where(overlaps[:, None], np.hstack([during, np.full_like(during, np.nan)]), after)
    is_unpaired = np.isnan(ours - theirs)
    ours[is_unpaired] = theirs[is_unpaired] = np.nan
    with np.errstate(divide="ignore", invalid="ignore"):
        level = _mean(abs(ours))
        ratio = _mean(abs(theirs)) / level
        variation = _mean(abs(ours - _mean(ours)[:, None]))
        tolerance = np.maximum(_TRACKING_SHARE * variation, _NEGLIGIBLE_SHARE * level)
        tracks = _mean(abs(ours - theirs / ratio[:, None])) <= tolerance
        goes_on = np.isfinite(after).any(axis=1)
        is_successor = goes_on & _is_similar(ratio) & np.where(overlaps, tracks, is_new)
        return np.where(is_successor, _mean(abs(ours - theirs)) / level, np.nan)


def _is_similar(ratios: Floats) -> Flags:
    return (ratios >= 1 / _SIMILAR_RATIO) & (ratios <= _SIMILAR_RATIO)


def _medians(values: Floats, counts: Ints) -> Floats:
    """The median (rows,) of the `counts` smallest values of each row. It sorts `values` in place."""
    values.sort(axis=1)
    rows = np.arange(len(values))
    return (values[rows, (counts - 1) // 2] + values[rows, counts // 2]) / 2


def _mean(values: Floats) -> Floats:
    """The mean of each row's values that are not missing, or 0 if it has none."""
    return np.asarray(np.nansum(values, axis=-1) / np.maximum(np.isfinite(values).sum(axis=-1), 1))
