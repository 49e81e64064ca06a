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
# Two loads are alike in level, shape or noise if they differ in it by less than this share.
_ALIKE_SHARE = 0.5
# Flat loads have no shape, so two are alike if they differ by less than this share of their level.
_NEGLIGIBLE_SHARE = 0.05
# The noise of two loads is compared only on at least this many hours.
_LEAST_NOISE_HOURS = 24
# Noise is compared with this many series at a time, so that the arrays stay in the CPU's cache.
_SERIES_AT_ONCE = 256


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
        shares_noise = _share_noise(weeks[olds, :_WEEK], weeks[:, :_WEEK], later)
        for old, is_candidate in zip(olds, shares_noise | is_new, strict=True):
            # That test leaves few series, of perhaps thousands, for the full comparison.
            candidates = later[is_candidate]
            misfits = _misfits(weeks[old, :_WEEK], weeks[candidates], is_new[is_candidate])
            found[old] = candidates[np.argsort(misfits)[: np.isfinite(misfits).sum()]].tolist()
    return found


def _share_noise(olds: Floats, loads: Floats, tested: Ints) -> Flags:
    """Which pairs (olds, tested) of an old load and a `tested` row of `loads` have the same noise.

    Both arrays of loads are (series, hours), over the same week. The other load must be at a
    similar level, and is scaled to the old one's.
    """
    shares = np.zeros((len(olds), len(tested)), bool)
    old_found, old_sizes, old_noise = np.isfinite(olds), _sizes(olds), _noise(olds)
    for start in range(0, len(tested), _SERIES_AT_ONCE):
        others = loads[tested[start : start + _SERIES_AT_ONCE]]
        noise = _noise(others)
        with np.errstate(divide="ignore", invalid="ignore"):
            ratios = (old_found @ _sizes(others).T) / (old_sizes @ np.isfinite(others).T)
        for old, ours in enumerate(old_noise):
            similar = np.flatnonzero(_is_similar(ratios[old]))
            shares[old, start + similar] = _agree(ours, noise[similar] / ratios[old, similar, None])
    return shares


def _agree(ours: Floats, theirs: Floats) -> Flags:
    """Which rows of noise in `theirs` (series, hours) are close to `ours` (hours,).

    The median gap is compared with our median noise. Medians pass over the few large changes that
    weekends bring to all sites alike.
    """
    gaps, sizes = np.abs(ours - theirs), np.abs(ours)
    # An hour says nothing if either noise is missing, or if both are zero.
    is_compared = gaps + sizes > 0
    counts = _row_counts(is_compared)
    # Sorting is slow, so hopeless rows are ruled out first. Half of the gaps must be small even
    # beside the largest median that our noise can have on this many hours.
    descending = -np.sort(-sizes)
    limits = _ALIKE_SHARE * descending[(counts - 1) // 2]
    is_small = is_compared & (gaps < limits[:, None])
    may_agree = 2 * _row_counts(is_small) >= counts
    agrees = np.zeros(len(theirs), bool)
    for row in np.flatnonzero(may_agree & (counts >= _LEAST_NOISE_HOURS)):
        hours = is_compared[row]
        agrees[row] = np.median(gaps[row, hours]) < _ALIKE_SHARE * np.median(sizes[hours])
    return agrees


def _noise(loads: Floats) -> Floats:
    """Each hour's change in load (series, hours), less that of the same hour a day earlier.

    Two sites of one kind track each other through the day and the weather. What this leaves is
    mostly a site's own.
    """
    changes = np.diff(loads)
    return changes[:, 24:] - changes[:, :-24]


def _sizes(loads: Floats) -> Floats:
    """The absolute loads, and 0 where they are missing."""
    return np.fmax(np.abs(loads), 0)


def _misfits(old: Floats, others: Floats, is_new: Flags) -> Floats:
    """How far each other load lies from the old one, as a share of it. NaN if it is no successor.

    `old` (hours,) is the last week of the series that has stopped. `others` (series, hours) has
    that week and the two after it. A series `is_new` if it began within a week of the stop.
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
        tolerance = np.maximum(_ALIKE_SHARE * variation, _NEGLIGIBLE_SHARE * level)
        tracks = _mean(abs(ours - theirs / ratio[:, None])) <= tolerance
        goes_on = np.isfinite(after).any(axis=1)
        is_successor = goes_on & _is_similar(ratio) & np.where(overlaps, tracks, is_new)
        return np.where(is_successor, _mean(abs(ours - theirs)) / level, np.nan)


def _row_counts(flags: Flags) -> Ints:
    """How many of each row's flags are true. A week's hours fit in a byte, which sums fastest."""
    return flags.view(np.uint8).sum(axis=1, dtype=np.uint8).astype(int)


def _is_similar(ratios: Floats) -> Flags:
    return (ratios >= 1 / (1 + _ALIKE_SHARE)) & (ratios <= 1 + _ALIKE_SHARE)


def _mean(values: Floats) -> Floats:
    """The mean of each row's values that are not missing, or 0 if it has none."""
    return np.asarray(np.nansum(values, axis=-1) / np.maximum(np.isfinite(values).sum(axis=-1), 1))
